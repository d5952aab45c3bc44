"""One cut for each block, from the prices of column generation (Chen, Günlük and Lodi, 2024).

Together the cuts give the bound of the Dantzig-Wolfe decomposition, however large the blocks' diagrams are.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from porta_like.progress import report
from tighten.milp.formulation import Row
from tighten.solvers.problem import Problem, run_until
from tighten.strengthening.block import Block
from tighten.strengthening.forms.rounding import rounded_cut

# Blocks are priced this far from the master's duals towards the best ones so far (Wentges, 1997).
_SMOOTHING = 0.7
_GAP = 1e-6
_CENTRING_ROUNDS = 30
_TOLERANCE = 1e-7


def priced_cuts(
    problem: Problem, duals: np.ndarray, blocks: Sequence[Block], wanted: float, deadline: float
) -> list[Row | None]:
    """A cut for each of some disjoint blocks, or for none if the bound plainly stays below ``wanted``.

    ``duals`` are optimal for the problem's LP relaxation.
    """
    master = _Master(problem, duals, blocks)
    best, bound = master.start, master.price(master.start)
    while time.monotonic() < deadline and (solved := master.solve(deadline)):
        value, prices = solved
        if value <= wanted and not master.misses_a_row():
            return [None] * len(blocks)
        report(f"column generation: within {(value - bound) / max(1.0, abs(value)):.2%} of its limit")
        # If no new column helps the master at the smoothed prices, step towards its own.
        smoothing = _SMOOTHING
        while True:
            trial = smoothing * best + (1 - smoothing) * prices
            if (found := master.price(trial)) > bound:
                best, bound = trial, found
            if master.improves or not smoothing:
                break
            smoothing = max(0.0, smoothing - (1 - _SMOOTHING))
        converged = not master.improves or value - bound <= _GAP * max(1.0, abs(value))
        if converged and not master.widen(best):
            break
    else:
        return _cuts(master, best, blocks)
    return _cuts(master, master.central_prices(deadline, best), blocks)


def _cuts(master: "_Master", prices: np.ndarray, blocks: Sequence[Block]) -> list[Row | None]:
    reduced = master.reduced_costs(prices)
    return [rounded_cut(block.diagram, -reduced[block.columns] * block.visible) for block in blocks]


class _Master:
    """The LP with each block's columns replaced by weights on the vertices found so far.

    Each linking row may be missed at a price near its best dual so far. That keeps the LP feasible, and its
    duals within a box, which moves and widens for as long as it binds.
    """

    def __init__(self, problem: Problem, duals: np.ndarray, blocks: Sequence[Block]) -> None:
        self._blocks = blocks
        linking = np.flatnonzero(~_inside(problem, blocks))
        matrix = problem.matrix.tocsr()[linking].tocsc()
        self._problem = problem = replace(
            problem, matrix=matrix, row_lower=problem.row_lower[linking], row_upper=problem.row_upper[linking]
        )
        self._transposed = matrix.T.tocsr()
        self.start = duals[linking]

        # A block's own column stays only as its ray, if it has one.
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        replaced = np.zeros(len(problem.costs))
        for block in blocks:
            columns, rays = block.columns[block.visible], np.array(block.diagram.system.rays)[block.visible]
            self._lower[columns] = np.where(rays < 0, -np.inf, 0.0)
            self._upper[columns] = np.where(rays > 0, np.inf, 0.0)
            replaced[columns] = 1
        self._lp = replace(problem, lower=self._lower, upper=self._upper).highs(integral=False)
        self._lp.setOptionValue("simplex_strategy", 4)  # Primal, since columns are added.
        ones, none = np.ones(len(blocks)), np.zeros(0, np.int32)
        self._lp.addRows(len(blocks), ones, ones, 0, np.zeros(len(blocks), np.int32), none, np.zeros(0))

        self._soft = np.flatnonzero(abs(matrix) @ replaced)
        count = 2 * len(self._soft)
        self._misses = np.arange(len(problem.costs), len(problem.costs) + count, dtype=np.int32)
        places = (np.repeat([1.0, -1.0], count // 2), np.tile(self._soft, 2), np.arange(count + 1))
        self._add_columns(np.zeros(count), sparse.csc_array(places, (self._lp.getNumRow(), count)))
        sizes = np.abs(np.concatenate([self.start[self._soft], problem.costs]))
        self._width = 0.1 * (sizes[sizes > _TOLERANCE].mean() if sizes.max() > _TOLERANCE else 1.0)
        self._centre(self.start)
        self._duals: np.ndarray | None = None
        self.improves = True

    def reduced_costs(self, prices: np.ndarray) -> np.ndarray:
        return self._problem.costs - self._transposed @ prices

    def solve(self, deadline: float) -> tuple[float, np.ndarray] | None:
        if run_until(self._lp, deadline) != highspy.HighsModelStatus.kOptimal:
            return None
        self._duals = np.array(self._lp.getSolution().row_dual)
        return self._lp.getObjectiveValue(), self._duals[: len(self.start)]

    def price(self, prices: np.ndarray) -> float:
        """The Lagrangian bound. Each block's best vertex joins the master if it would improve that."""
        problem, reduced = self._problem, self.reduced_costs(prices)
        vertices = [
            block.diagram.best_point(-reduced[block.columns] * block.visible) * block.visible
            for block in self._blocks
        ]
        starts = np.cumsum([0, *map(len, vertices)])
        columns = np.concatenate([block.columns for block in self._blocks])
        points = sparse.csc_array((np.concatenate(vertices), columns, starts), (len(reduced), len(vertices)))
        points.eliminate_zeros()

        useful = np.ones(len(vertices), bool)
        if self._duals is not None:
            rows = len(self.start)
            gains = self._duals[rows:] - self.reduced_costs(self._duals[:rows]) @ points
            useful = gains > 10 * _TOLERANCE * (1 + np.abs(self._duals[rows:]))
        self.improves = bool(useful.any())
        entries = sparse.vstack([problem.matrix @ points, sparse.eye_array(len(vertices))]).tocsc()
        self._add_columns((problem.costs @ points)[useful], entries[:, np.flatnonzero(useful)])
        return (
            problem.offset
            + float((reduced @ points).sum())
            + _least(reduced, self._lower, self._upper)
            + _least(prices, problem.row_lower, problem.row_upper)
        )

    def central_prices(self, deadline: float, optimal: np.ndarray) -> np.ndarray:
        """Optimal prices from the inside of their set, at which the fewest vertices are tight on the cuts."""
        self._lp.setOptionValue("solver", "ipm")
        self._lp.setOptionValue("run_crossover", "off")
        for _ in range(_CENTRING_ROUNDS):
            if not (solved := self.solve(deadline)):
                break
            self.price(solved[1])
            if not self.improves:
                return solved[1]
        return optimal

    def misses_a_row(self) -> bool:
        return bool((np.array(self._lp.getSolution().col_value)[self._misses] > 10 * _TOLERANCE).any())

    def widen(self, prices: np.ndarray) -> bool:
        """Move the box to these prices and double it, unless no row is being missed."""
        if not self.misses_a_row():
            return False
        self._width *= 2
        self._centre(prices)
        return math.isfinite(self._width)

    def _centre(self, prices: np.ndarray) -> None:
        costs = np.concatenate([prices[self._soft], -prices[self._soft]]) + self._width
        self._lp.changeColsCost(len(costs), self._misses, costs)

    def _add_columns(self, costs: np.ndarray, entries: sparse.csc_array) -> None:
        count = len(costs)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._lp.addCols(count, costs, *bounds, entries.nnz, entries.indptr, entries.indices, entries.data)


def _inside(problem: Problem, blocks: Sequence[Block]) -> np.ndarray:
    """The rows that lie within a block, and that its diagram is known to imply."""
    owner = np.full(len(problem.costs), -1)
    loose = np.zeros(len(problem.costs))
    stated = np.zeros(len(problem.row_lower), bool)
    for number, block in enumerate(blocks):
        owner[block.columns[block.visible]] = number
        if not block.diagram.exact:
            loose[block.columns] = np.logical_not(block.embedding.system.integer)
        stated[[row for row, _ in block.embedding.sources if row < len(stated)]] = True
    entries = problem.matrix.tocoo()
    free = (problem.lower < problem.upper)[entries.col]
    lowest, highest = np.full(len(stated), len(blocks)), np.full(len(stated), -1)
    np.minimum.at(lowest, entries.row[free], owner[entries.col[free]])
    np.maximum.at(highest, entries.row[free], owner[entries.col[free]])
    return stated & (lowest == highest) & (lowest >= 0) & (problem.matrix.astype(bool) @ loose <= 1)


def _least(factors: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """The least value of a sum over a box. A factor within the LP's tolerance of 0 counts as 0."""
    counts = np.abs(factors) > 10 * _TOLERANCE
    return float(factors[counts] @ np.where(factors > 0, lower, upper)[counts])
