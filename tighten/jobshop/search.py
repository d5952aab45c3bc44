"""The state that all methods of one solve share: the deadline, the best schedule and the best bound."""

import math
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from porta_like.errors import EngineError
from tighten.jobshop.checker import violations
from tighten.jobshop.objectives import objective_step, objective_value, value_at
from tighten.jobshop.result import Result, Status
from tighten.jobshop.schedule import Schedule
from tighten.jobshop.shop import Shop

_NOISE = 1e-6
"""The relative error that a floating-point bound may carry."""


class Search:
    """A method offers schedules and proves bounds here until ``finished``.

    Whatever stops the method, Ctrl-C included, ``result`` has the best of both.
    """

    def __init__(
        self,
        shop: Shop,
        objective: str,
        time_limit: float,
        *,
        gap: float = 0.0,
        solver: str = "highs",
        progress: Callable[[Result], None] | None = None,
    ) -> None:
        self.started = time.monotonic()
        self.deadline = self.started + time_limit
        self.shop, self.objective, self.gap, self.solver = shop, objective, gap, solver
        self.step = objective_step(shop, objective)
        self.schedule: Schedule | None = None
        self.value = math.inf
        self.bound = float(value_at(shop, objective, shop.earliest_ends))
        self.method = ""
        self.details: dict[str, Any] = {}
        self._progress = progress

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def settled(self) -> bool:
        """Whether the gap asked for is reached, or the shop is proved infeasible."""
        if self.schedule is None:
            return self.bound == math.inf
        return self.value - self.bound <= self.gap * self.value

    @property
    def finished(self) -> bool:
        return self.settled or not self.remaining

    @property
    def margin(self) -> float:
        """A bound within this much of a schedule proves it optimal."""
        return max(0.7 * float(self.step), self._tolerance / 2)

    @property
    def _tolerance(self) -> float:
        """What counts as no gap, for weights such as 0.3333333333 whose step is too fine for floats."""
        value = 0.0 if self.schedule is None else self.value
        return max(1e-12 * value, min(1e-9 * value, _NOISE))

    def offer(self, schedule: Schedule) -> bool:
        """Keep a schedule if it is the best so far and ends by the horizon. Any other fault is an error."""
        if self.shop.horizon is not None and schedule.makespan > self.shop.horizon:
            return False
        value = float(objective_value(self.shop, self.objective, schedule))
        if value >= self.value:
            return False
        if faults := violations(self.shop, schedule):
            raise EngineError(f"a schedule failed its check: {faults[0]}")
        self.schedule, self.value = schedule, value
        self.details["seconds_to_best"] = self.elapsed
        self._reconcile()
        self._announce("offer", schedule)
        return True

    def prove(self, bound: float | Fraction) -> None:
        """Record that no schedule of the shop as given is below ``bound``. Infinity means there is none."""
        if not bound > self.bound:
            return
        rounded = self.rounded_up(bound)
        if rounded > self.bound:
            self.bound = rounded
            self._reconcile()
            self._announce("prove", self.bound)

    def rounded_up(self, bound: float | Fraction) -> float:
        """The least value that the objective can take at or above a bound, allowing for float noise."""
        if math.isinf(bound):
            return float(bound)
        noise = min(_NOISE * max(1.0, abs(float(bound))), float(self.step) / 4)
        return float(math.ceil(Fraction(bound - noise) / self.step) * self.step)

    def note(self, **details: Any) -> None:
        """Add measurements to the result."""
        self.details.update(details)

    def _reconcile(self) -> None:
        if self.schedule is None:
            return
        if self.bound > self.value + _NOISE * max(1.0, self.value):
            raise EngineError(f"the bound {self.bound} is above a checked schedule of {self.value}")
        if self.bound > self.value - self._tolerance:
            self.bound = self.value

    def _announce(self, event: str, news: Any) -> None:
        if self._progress:
            self._progress(self.result())

    def result(self, interrupted: bool = False) -> Result:
        status: Status
        if self.schedule is None:
            status = "infeasible" if self.bound == math.inf else "unknown"
        else:
            status = "optimal" if self.bound == self.value else "feasible"
        return Result(
            status=status,
            objective=None if self.schedule is None else self.value,
            bound=None if status == "infeasible" else self.bound,
            seconds=self.elapsed,
            objective_name=self.objective,
            method=self.method,
            interrupted=interrupted,
            schedule=self.schedule,
            shop=self.shop,
            details=dict(self.details),
        )
