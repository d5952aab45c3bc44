"""How much of the gap between a model's LP bound and its optimum some rows close, on random objectives."""

from collections.abc import Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from tighten.checks.programs import Array, Program, float_rows
from tighten.milp.formulation import Formulation

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Bench:
    """One case with objectives to maximise, and for each the LP's bound and the best feasible value."""

    lower: Array
    upper: Array
    rows: Array
    costs: Array
    loose: Array
    best: Array

    def program(self) -> Program:
        return Program(self.lower, self.upper, self.rows)


def bench_of(formulation: Formulation, objectives: int, seed: int, seconds: float) -> Bench:
    """Costs are normal, over each variable's range. Objectives that leave no gap are not kept."""
    variables = formulation.variables
    lower = np.array([-np.inf if v.lower is None else float(v.lower) for v in variables])
    upper = np.array([np.inf if v.upper is None else float(v.upper) for v in variables])
    rows = float_rows(formulation.rows, len(variables))
    relaxed, whole = Program(lower, upper, rows), Program(lower, upper, rows)
    for option, value in (("time_limit", seconds), ("presolve", "on"), ("mip_heuristic_effort", 0.0)):
        whole.highs.setOptionValue(option, value)
    for column in (column for column, variable in enumerate(variables) if variable.integer):
        whole.highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
    highest, lowest = (
        np.array([s * relaxed.maximum(s * unit) for unit in np.eye(len(variables))]) for s in (1, -1)
    )
    spans = np.where(np.isfinite(highest - lowest) & (highest - lowest > _TOLERANCE), highest - lowest, 1)
    kept = []
    for costs in np.random.default_rng(seed).normal(size=(objectives, len(variables))) / spans:
        # A variable with no end on one side is pushed to the other.
        costs = np.where(highest == np.inf, -abs(costs), np.where(lowest == -np.inf, abs(costs), costs))
        if np.isfinite(loose := relaxed.maximum(costs)):
            whole.maximum(costs)
            if whole.highs.getSolution().value_valid and loose > (best := costs @ whole.point()) + _TOLERANCE:
                kept.append((costs, loose, best))
    costs, bounds, optima = (np.array([entry[at] for entry in kept]) for at in range(3))
    return Bench(lower, upper, rows, costs, bounds, optima)


class Gauge:
    """The share of the gap that sets of families close. ``rows[family][bench]`` are inequalities.

    The share is that of the gaps added up over a bench's objectives, and then the mean over the benches.
    Rows join an LP only when its optimum violates them.
    """

    def __init__(self, benches: Sequence[Bench], rows: Sequence[Sequence[Array]]) -> None:
        self.rows = rows
        self.trials = [
            _Trial(bench, at, costs, 1 / len(benches) / (bench.loose - bench.best).sum(), best)
            for at, bench in enumerate(benches)
            for costs, best in zip(bench.costs, bench.best, strict=True)
        ]
        self.widths = [len(bench.lower) for bench in benches]
        self.use([])

    def use(self, families: Sequence[int]) -> float:
        """Take just these families, and return the share that they close."""
        self.families = list(families)
        self._held = self._stacked(self.families)
        return sum(trial.restart(self._held[trial.bench]) for trial in self.trials)

    def add(self, family: int) -> None:
        self.families.append(family)
        self._held = self._stacked(self.families)
        for trial in self.trials:
            trial.tighten(self.rows[family][trial.bench], self._held[trial.bench], keep=True)

    def gain(self, family: int) -> float:
        """The share that one more family would close."""
        rows = self.rows[family]
        return sum(
            trial.tighten(rows[trial.bench], self._held[trial.bench], keep=False) for trial in self.trials
        )

    def _stacked(self, families: Sequence[int]) -> list[Array]:
        return [
            np.vstack([np.zeros((0, width + 1)), *(self.rows[family][at] for family in families)])
            for at, width in enumerate(self.widths)
        ]


class _Trial:
    """One objective on one bench, with an LP of its own that stays at its optimum."""

    def __init__(self, bench: Bench, place: int, costs: Array, weight: float, best: float) -> None:
        self.bench, self.weight, self.best = place, weight, best
        self.program = bench.program()
        self.own = self.program.size
        self.loose = self.bound = self.program.maximum(costs)
        self.start = self.point = self.program.point()

    def restart(self, rows: Array) -> float:
        self.program.truncate(self.own)
        self.bound, self.point = self.loose, self.start
        return self.tighten(rows, rows[:0], keep=True)

    def tighten(self, rows: Array, held: Array, keep: bool) -> float:
        violated = _violated(rows, self.point)
        if not len(violated) or self.bound <= self.best + _TOLERANCE:
            return 0.0
        size, bound, point = self.program.size, self.bound, self.point
        every = np.vstack([rows, held])
        while len(violated):
            self.program.add(violated)
            if not np.isfinite(found := self.program.maximum()) or self.program.size > size + 2 * len(every):
                break
            bound, point = found, self.program.point()
            violated = _violated(every, point)
        closed = self.weight * (self.bound - max(bound, self.best))
        if keep:
            self.bound, self.point = bound, point
        else:
            self.program.truncate(size)
        return closed


def _violated(rows: Array, point: Array) -> Array:
    return rows[rows[:, :-1] @ point > rows[:, -1] + _TOLERANCE]


def closed_share(benches: Sequence[Bench], rows: Sequence[Array]) -> float:
    return Gauge(benches, [rows]).use([0])


def strongest(
    benches: Sequence[Bench],
    rows: Sequence[Sequence[Array]],
    prices: Sequence[float],
    most: int,
    least: float,
) -> list[int]:
    """At most ``most`` families, each of which closes the share ``least`` of the gap that the others leave.

    They are taken greedily by gain for price. Those that later ones have made needless are then dropped, and
    their places filled again.
    """
    gauge = Gauge(benches, rows)
    dropped: set[int] = set()
    while True:
        # Gains mostly fall, so a family that still leads after its gain is refreshed is taken for the best.
        hopes = {family: np.inf for family in range(len(rows)) if family not in {*gauge.families, *dropped}}
        before = len(gauge.families)
        while hopes and len(gauge.families) < most:
            leader = max(hopes, key=hopes.__getitem__)
            gain = gauge.gain(leader)
            hopes[leader] = round(gain / prices[leader], 7)
            if gain >= least and hopes[leader] >= max(hopes.values()):
                gauge.add(leader)
            if gain < least or leader in gauge.families:
                del hopes[leader]
        if len(gauge.families) == before:
            return gauge.families
        chosen = list(gauge.families)
        closed = gauge.use(chosen)
        for family in list(chosen):
            without = gauge.use([other for other in chosen if other != family])
            if closed - without < least:
                chosen.remove(family)
                dropped.add(family)
                closed = without
        if len(chosen) == most:
            return chosen
        gauge.use(chosen)
