"""Chooses the families that raise LP bounds most, for a hull that no short list describes.

The choice is greedy, in stages. Each stage adds objectives on which the families chosen so far are still
beaten by the others, so that the last few are chosen on evidence as good as the first.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, islice
from math import ceil
from typing import NamedTuple

import numpy as np

from tighten.checks.programs import Array, float_rows
from tighten.checks.strength import TOLERANCE, Bench, gaps
from tighten.fitting.settings import RANKING
from tighten.milp.formulation import Formulation, Row
from tighten.milp.matrices import renumbered


class Closed(NamedTuple):
    """The shares of one case's LP gap that are closed: by all families, and then by each alone."""

    shares: list[float]
    objectives: int


def closed_gaps(
    model: Formulation,
    families: Sequence[tuple[int, Sequence[Row]]],
    objectives: int,
    seed: int,
    seconds: float,
) -> Closed | None:
    """Each family is its count of helper columns and its rows. None if no objective leaves a gap."""
    own, width, rows = len(model.variables), len(model.variables), list[Row]()
    for helpers, part in families:
        # Each family's helper columns go after those of the families before it.
        rows += renumbered(part, {at: at if at < own else at + width - own for at in range(own + helpers)})
        width += helpers
    if not (found := gaps(model, float_rows(rows, width), objectives, seed, seconds)):
        return None
    # Rounding can leave a rise of nothing a hair below 0.
    closed, whole = np.sum(found, axis=0).clip(0)
    bench = Bench(model, seed)
    costs = list(islice(bench.objectives, objectives))
    loose = np.array([*map(bench.relaxation.maximum, costs)])
    falls = [closed]
    for helpers, part in families:
        program = bench.program()
        program.highs.addVars(helpers, np.full(helpers, -np.inf), np.full(helpers, np.inf))
        program.add(float_rows(part, own + helpers))
        bounds = np.array([*map(program.maximum, costs)])
        finite = np.isfinite(loose) & np.isfinite(bounds)
        falls.append(np.clip((loose[finite] - bounds[finite]).sum(), 0, closed))
    return Closed([float(fall / whole) for fall in falls], len(found))


def strongest(
    formulations: Sequence[Formulation],
    large: int,
    rows: Sequence[Sequence[Array]],
    prices: Sequence[float],
    start: Sequence[int],
    seed: int,
) -> list[int]:
    """The places of the chosen families. ``rows[case][family]`` are inequalities ``(a..., b)``.

    The first ``large`` cases get most of the objectives. With a ``start``, only the last stage is run.
    """
    pools = [_Pool(Bench(model, seed + at), rows[at]) for at, model in enumerate(formulations)]
    choice = _Choice(prices, start)
    for stage in RANKING.stages[-1:] if start else RANKING.stages:
        for at, pool in enumerate(pools):
            choice.objectives += pool.objectives(choice.active, *(stage.large if at < large else stage.small))
        choice.fill(
            round(stage.share * RANKING.max_families),
            np.argsort(prices)[: ceil(stage.rivals * len(prices))],
            not start,
        )
    return [int(family) for family in np.flatnonzero(choice.active)]


class _Pool:
    """The rows of all families in one case, and the family that owns each."""

    def __init__(self, bench: Bench, rows: Sequence[Array]) -> None:
        self.bench, self.rows = bench, np.vstack(rows)
        self.owners = np.repeat(np.arange(len(rows)), [len(own) for own in rows])

    def violated(self, point: Array) -> Array:
        return self.rows[:, :-1] @ point > self.rows[:, -1] + TOLERANCE

    def objectives(self, active: Array, draws: int, most: int) -> list["_Objective"]:
        """Of ``draws`` objectives, the first ``most`` whose optimum an inactive family cuts off."""
        if not draws:
            return []
        program = self.bench.program()
        program.add(self.rows[active[self.owners]])
        found = []
        for costs in islice(self.bench.objectives, draws):
            if np.isfinite(program.maximum(costs)) and self.violated(program.point()).any():
                found.append(_Objective(self, costs, active))
                if len(found) == most:
                    break
        return found


class _Objective:
    """One objective in one case, with an LP of its own to which rows are added only once violated."""

    def __init__(self, pool: _Pool, costs: Array, active: Array) -> None:
        self.pool, self.program = pool, pool.bench.program()
        self.own = self.program.size
        self.held = np.zeros(0, int)
        self.bound = self.program.maximum(costs)
        self._note()
        self.resolve(active, keep=True)

    def _note(self) -> None:
        """Remember which families the optimum violates, and which hold it where it is."""
        solution = self.program.highs.getSolution()
        self.violated = self.pool.violated(np.array(solution.col_value))
        self.cutting = set(self.pool.owners[self.violated].tolist())
        self.binding = set(self.pool.owners[self.held[np.abs(solution.row_dual[self.own :]) > 0]].tolist())

    def resolve(self, active: Array, keep: bool) -> float:
        """The fall in the bound with just the active families. The LP is put back unless ``keep``."""
        pool, program = self.pool, self.program
        wanted = active[pool.owners]
        idle = np.flatnonzero(~wanted[self.held])
        program.set_limits(self.own + idle, np.full(len(idle), np.inf))
        held, bound, violated = self.held, self.bound, self.violated
        if len(idle):
            bound = program.maximum()
            violated = pool.violated(program.point())
        while np.isfinite(bound) and len(fresh := np.setdiff1d(np.flatnonzero(violated & wanted), held)):
            program.add(pool.rows[fresh])
            held, bound = np.append(held, fresh), program.maximum()
            violated = pool.violated(program.point())
        fall = self.bound - bound if np.isfinite(bound) else 0.0
        if keep:
            program.remove(self.own + idle)
            self.held, self.bound = np.delete(held, idle), program.maximum()
            self._note()
        else:
            program.truncate(self.own + len(self.held))
            program.set_limits(self.own + idle, pool.rows[self.held[idle], -1])
        return fall


class _Choice:
    """A family's worth is the fall in the bounds, added up over the objectives."""

    def __init__(self, prices: Sequence[float], start: Sequence[int]) -> None:
        self.prices = prices
        self.active = np.isin(np.arange(len(prices)), start)
        self.objectives: list[_Objective] = []

    def worth(self, family: int) -> float:
        """What it adds to the other active families."""
        return sum(self._falls(family))

    def _falls(self, family: int) -> Iterator[float]:
        other = self.active.copy()
        other[family] = not other[family]
        if self.active[family]:
            return (
                -objective.resolve(other, False)
                for objective in self.objectives
                if family in objective.binding
            )
        return (
            objective.resolve(other, False) for objective in self.objectives if family in objective.cutting
        )

    def switch(self, family: int) -> None:
        self.active[family] = not self.active[family]
        for objective in self.objectives:
            if family in objective.cutting or not self.active[family]:
                objective.resolve(self.active, keep=True)

    def fill(self, most: int, rivals: Array, prune: bool) -> None:
        """Add the best of some families, for their price, until there are so many.

        With ``prune``, those that later ones have made needless give up their places.
        """
        ratios = dict.fromkeys(rivals[~self.active[rivals]].tolist(), np.inf)
        while self._add(ratios, most) and prune and self._prune():
            pass

    def _add(self, ratios: dict[int, float], most: int) -> bool:
        """Lazy greedy additions, by worth over price. Returns whether any family was added."""
        before = self.active.sum()
        while ratios and self.active.sum() < most:
            # Worth mostly falls, so a family that still leads after its worth is refreshed is taken as best.
            leader = max(ratios, key=ratios.__getitem__)
            worth = self.worth(leader)
            ratios[leader] = round(worth / self.prices[leader], 7)
            if worth >= RANKING.least_worth and ratios[leader] >= max(ratios.values()):
                self.switch(leader)
            if worth < RANKING.least_worth or self.active[leader]:
                del ratios[leader]
        return bool(self.active.sum() > before)

    def _prune(self) -> bool:
        before = self.active.sum()
        for family in sorted(np.flatnonzero(self.active).tolist(), key=lambda at: -self.prices[at]):
            if self._is_needless(family):
                self.switch(family)
        return bool(self.active.sum() < before)

    def _is_needless(self, family: int) -> bool:
        return all(total < RANKING.least_worth for total in accumulate(self._falls(family)))
