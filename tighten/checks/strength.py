"""How much of the gap between a model's LP bound and its optimum some rows close, on random objectives."""

from collections.abc import Iterator

import highspy
import numpy as np

from tighten.checks.programs import Array, Program, float_rows
from tighten.milp.formulation import Formulation

TOLERANCE = 1e-6
_MEMORY = 0.8
"""In a smooth objective, how much of one entry's deviation from its variable's mean carries to the next."""


class Bench:
    """One case's relaxation, with an endless supply of seeded objectives to maximise over it."""

    def __init__(self, formulation: Formulation, seed: int) -> None:
        variables = self.variables = formulation.variables
        self._lower = np.array([-np.inf if v.lower is None else float(v.lower) for v in variables])
        self._upper = np.array([np.inf if v.upper is None else float(v.upper) for v in variables])
        self._rows = float_rows(formulation.rows, len(variables))
        self.relaxation = self.program()
        self.objectives = self._objectives(np.random.default_rng(seed))

    def program(self) -> Program:
        return Program(self._lower, self._upper, self._rows)

    def _objectives(self, generator: np.random.Generator) -> Iterator[Array]:
        """Each variable has a weight and a mean of its own, and its entries scatter or drift around that.

        Costs are per share of an entry's range. One with no end on one side is pushed to the other.
        """
        units = np.eye(len(self.variables))
        highest, lowest = (np.array([s * self.relaxation.maximum(s * u) for u in units]) for s in (1, -1))
        with np.errstate(invalid="ignore"):
            spans = np.where(
                np.isfinite(highest - lowest) & (highest - lowest > TOLERANCE), highest - lowest, 1
            )
        kinds = np.unique([variable.name for variable in self.variables], return_inverse=True)[1]
        # ``drift`` turns independent noise into a first-order autoregression along each variable's entries.
        lags = np.subtract.outer(*[np.arange(len(kinds))] * 2)
        drift = np.where((lags >= 0) & np.equal.outer(kinds, kinds), _MEMORY ** np.abs(lags), 0)
        drift /= np.linalg.norm(drift, axis=1, keepdims=True)
        while True:
            weights, means = generator.normal(size=(2, kinds.max() + 1))[:, kinds]
            noise = generator.normal(size=len(kinds))
            costs = np.exp(weights) * (means / 2 + (drift @ noise if generator.random() < 0.5 else noise))
            costs /= np.linalg.norm(costs) * spans
            yield np.where(highest == np.inf, -abs(costs), np.where(lowest == -np.inf, abs(costs), costs))


def gaps(formulation: Formulation, rows: Array, objectives: int, seed: int, seconds: float) -> list[Array]:
    """For each objective that leaves a gap: the part that the rows close, and the whole of it.

    The rows may have free helper columns after the model's.
    If a MILP is not solved in so many seconds, its best point stands in for the optimum.
    """
    bench = Bench(formulation, seed)
    tight, milp = bench.program(), bench.program()
    helpers = rows.shape[1] - 1 - len(bench.variables)
    tight.highs.addVars(helpers, np.full(helpers, -np.inf), np.full(helpers, np.inf))
    tight.add(rows)
    for option, value in (("time_limit", seconds), ("presolve", "on"), ("mip_rel_gap", 0.0)):
        milp.highs.setOptionValue(option, value)
    integers = [column for column, variable in enumerate(bench.variables) if variable.integer]
    for column in integers:
        milp.highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
    found = []
    for _, costs in zip(range(objectives), bench.objectives, strict=False):
        loose, bound = bench.relaxation.maximum(costs), tight.maximum(costs)
        if not np.isfinite(loose + bound):
            continue
        # An integral optimum of the tightened LP is the MILP's too, since the rows are valid.
        best, values = bound, tight.point()[integers]
        if np.abs(values - np.round(values)).max(initial=0) > TOLERANCE:
            milp.maximum(costs)
            best = float(costs @ milp.point()) if milp.highs.getSolution().value_valid else np.inf
        if loose > best + TOLERANCE:
            found.append(np.array([loose - max(bound, best), loose - best]))
    return found
