"""The state that all methods of one solve share: the deadline, the best schedule and the best bound."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from porta_like.errors import EngineError, LimitError
from tighten.jobshop.data.checker import violations
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.reduction import Reduction
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.run.precision import Precision
from tighten.jobshop.run.result import Result, Status

Exact = Fraction | float
"""A value of the objective. The only float is infinity."""

_SOLVER_TOLERANCE = 1e-6
"""The relative error of a solver's bound, which must not lift it to the next step."""

_MARGIN = 0.7
"""The absolute gap, in steps, that closes a search. Any share below 1 would do but for rounding errors."""


def is_failure(error: BaseException) -> bool:
    """Whether a solver broke down, as opposed to a request that was refused."""
    return isinstance(error, EngineError) or (isinstance(error, LimitError) and error.cause == "memory")


class Search:
    """A method offers schedules and proves bounds here until ``finished``.

    Whatever stops the method, Ctrl-C included, ``result`` has the best of both. Methods see the ``Reduction``
    of the shop, as ``shop``; results are of the shop as given.

    ``method`` names the plan for the whole solve. Where that has several parts, each signs its schedules and
    bounds with ``by``, so that ``ended_by`` can name the part that closed the gap.
    """

    def __init__(
        self,
        shop: Shop,
        objective: Objective,
        time_limit: float,
        *,
        gap: float = 0.0,
        solver: str = "highs",
        progress: Callable[[Result], None] | None = None,
        coarsest: bool = False,
    ) -> None:
        self.started = time.monotonic()
        self.deadline = self.started + time_limit
        self.reduction = Reduction.of(shop, objective, coarsest)
        self.shop, self.objective, self.gap, self.solver = self.reduction.core, objective, gap, solver
        self.precision = Precision.of(self.shop, objective)
        self.step = self.precision.step
        self.schedule: Schedule | None = None
        self.exact_value: Exact = math.inf
        self.exact_bound: Exact = self._uncapacitated_bound()
        self.method = ""
        self.ended_by: str | None = None
        self.details: dict[str, Any] = {}
        self._progress = progress
        self._restored: tuple[Schedule, Schedule] | None = None

    def _uncapacitated_bound(self) -> Fraction:
        """The objective if no job ever waited for a machine."""
        return self.objective.at(self.shop, self.shop.earliest_ends)

    @property
    def value(self) -> float:
        return float(self.exact_value)

    @property
    def bound(self) -> float:
        return float(self.exact_bound)

    @bound.setter
    def bound(self, bound: float) -> None:
        self.exact_bound = Fraction(bound)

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
        return self.exact_value - self.exact_bound <= self.gap * self.value

    @property
    def finished(self) -> bool:
        return self.settled or not self.remaining

    @property
    def margin(self) -> float:
        """A bound within this much of a schedule proves it optimal."""
        return max(_MARGIN * float(self.step), self._tolerance / 2)

    @property
    def _tolerance(self) -> float:
        return self.precision.tolerance(0.0 if self.schedule is None else self.value)

    def offer(self, schedule: Schedule, by: str | None = None) -> bool:
        """Keep a schedule if it is the best so far and ends by the horizon. Any other fault is an error."""
        if self.shop.horizon is not None and schedule.makespan > self.shop.horizon:
            return False
        value = self.objective.of(self.shop, schedule)
        if value >= self.exact_value:
            return False
        if faults := violations(self.shop, schedule):
            raise EngineError(f"a schedule failed its check: {faults[0]}")
        self.schedule, self.exact_value = schedule, value
        self.details["seconds_to_best"] = self.elapsed
        # If this schedule shows the bound to be wrong, that bound goes and the schedule stays.
        claimed, self.exact_bound = self.exact_bound, min(self.exact_bound, self._uncapacitated_bound())
        try:
            self.exact_bound = self._reconciled(claimed)
        finally:
            self._improved("offer", schedule, by)
        return True

    def prove(self, bound: float | Fraction, by: str | None = None) -> None:
        """Record that no schedule of the shop as given is below ``bound``. Infinity means there is none."""
        if bound > self.exact_bound and (rounded := self._next_step(bound)) > self.exact_bound:
            self.exact_bound = self._reconciled(rounded)
            self._improved("prove", self.exact_bound, by)

    def rounded_up(self, bound: float | Fraction) -> float:
        """The least value that the objective can take at or above a bound, less the noise of a float."""
        return float(self._next_step(bound))

    def _next_step(self, bound: float | Fraction) -> Exact:
        if math.isinf(bound):
            return bound
        least = Fraction(bound)
        if isinstance(bound, float):
            error = _SOLVER_TOLERANCE * max(abs(bound), float(self.precision.least_rate))
            least -= Fraction(max(self.precision.noise, min(error, float(self.step) / 4)))
        return math.ceil(least / self.step) * self.step

    def _reconciled(self, bound: Exact) -> Exact:
        """The bound, or the schedule's value if the two agree within the tolerance."""
        if self.schedule is None:
            return bound
        if bound - self.exact_value > self._tolerance:
            raise EngineError(f"the bound {float(bound)} is above a checked schedule of {self.value}")
        return self.exact_value if self.exact_value - bound <= self._tolerance else bound

    def note(self, **details: Any) -> None:
        """Add measurements to the result."""
        self.details.update(details)

    @contextmanager
    def despite_failure(self) -> Iterator[None]:
        """A block that the search can do without. A solver's failure ends it, and is noted as "failure"."""
        try:
            yield
        except Exception as error:
            if not is_failure(error):
                raise
            self.note(failure=str(error))

    def _improved(self, event: str, news: Schedule | Exact, by: str | None) -> None:
        """The first schedule or bound that settles the search is the one that ends it."""
        by = by or self.method
        self.ended_by = (self.ended_by or by) if self.settled else None
        self._announce(event, (news, by))

    def _announce(self, event: str, news: Any) -> None:
        """Report progress. A worker's copy sends the news to its parent instead."""
        if self._progress:
            self._progress(self.result())

    def _as_given(self, schedule: Schedule) -> Schedule:
        """The schedule for the shop as given, checked against that too. Progress asks for it often."""
        if self._restored is None or self._restored[0] is not schedule:
            given = self.reduction.schedule(schedule)
            if given is not schedule and (faults := violations(self.reduction.given, given)):
                raise EngineError(f"a schedule failed its check: {faults[0]}")
            self._restored = schedule, given
        return self._restored[1]

    def result(self, interrupted: bool = False) -> Result:
        """The best so far, for the shop as given."""
        status: Status
        if self.schedule is None:
            status = "infeasible" if self.bound == math.inf else "unknown"
        else:
            status = "optimal" if self.exact_bound == self.exact_value else "feasible"
        reduction = self.reduction
        schedule = self.schedule and self._as_given(self.schedule)
        bounds = {name: reduction.value(x) for name, x in self.details.items() if name.endswith("_bound")}
        return Result(
            status=status,
            objective=None if schedule is None else reduction.value(self.exact_value),
            bound=None if status == "infeasible" else reduction.value(self.exact_bound),
            seconds=self.elapsed,
            objective_name=self.objective.value,
            ended_by=self.ended_by,
            method=self.method,
            interrupted=interrupted,
            schedule=schedule,
            shop=reduction.given,
            details={**self.details, **bounds},
        )
