"""The LP relaxation of a model, as rows come and go."""

import math
import time
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from tighten.milp.arrays import row_arrays
from tighten.milp.formulation import Row
from tighten.solvers.problem import Problem, run_until

Status = highspy.HighsModelStatus
_TIGHT = 1e-6
_WARM_SECONDS = 1.0
_FEW_HELPERS = 0.1


class Relaxation:
    """``bound``, ``point`` and ``duals`` are from the last solve that reached the optimum."""

    def __init__(self, problem: Problem) -> None:
        self._highs = problem.highs(integral=False)
        self._first_seconds: float | None = None
        self._warm = True
        self.bound = -math.inf
        self.point = self.duals = np.empty(0)

    @property
    def size(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    @property
    def helpers_for_a_warm_start(self) -> float:
        return _FEW_HELPERS * self.size[1]

    def solve(self, deadline: float) -> Any:
        """The solver's status. Added rows can stall the simplex method, so a warm start gets only so long."""
        started = time.monotonic()
        if self._first_seconds is None:
            status = self._run("simplex", deadline)
            self._first_seconds = time.monotonic() - started
        else:
            patience = max(_WARM_SECONDS, self._first_seconds)
            status = self._run("simplex", min(deadline, started + patience)) if self._warm else None
            if status not in (Status.kOptimal, Status.kInfeasible) and time.monotonic() < deadline:
                self._highs.clearSolver()
                status = self._run("ipm", deadline)
        if status == Status.kOptimal:
            solution = self._highs.getSolution()
            self.bound = self._highs.getObjectiveValue()
            self.point, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
            # Devex pricing, since steepest edge would compute every weight anew after each change.
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
            self._warm = True
        return status

    def _run(self, method: str, deadline: float) -> Any:
        self._highs.setOptionValue("solver", method)
        return run_until(self._highs, deadline)

    def add(self, rows: Sequence[Row], helpers: int = 0) -> None:
        self._highs.addVars(helpers, np.zeros(helpers), np.ones(helpers))
        matrix, lower, upper = row_arrays(rows, self.size[1])
        self._highs.addRows(len(rows), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        # Many flows make the LP so degenerate that the old basis is not worth trying.
        self._warm = helpers <= self.helpers_for_a_warm_start

    def drop_slack_rows(self, first: int) -> np.ndarray:
        """Remove the rows from ``first`` on that the solution does not touch. Returns which ones stay."""
        lp_rows = np.arange(first, self.size[0], dtype=np.int32)
        problem = self.problem()
        upper = problem.row_upper[first:]
        stay = upper - (problem.matrix @ self.point)[first:] <= _TIGHT * (1 + np.abs(upper))
        stay |= self.duals[first:] != 0
        self._highs.deleteRows(int((~stay).sum()), lp_rows[~stay])
        self.duals = np.delete(self.duals, lp_rows[~stay])
        return stay

    def save(self) -> Any:
        return self.size, self._highs.getBasis(), self.bound, self.point, self.duals

    def restore(self, saved: Any) -> None:
        """Take out all that was added since ``save``."""
        (rows, columns), basis, self.bound, self.point, self.duals = saved
        self._highs.deleteRows(self.size[0] - rows, np.arange(rows, self.size[0], dtype=np.int32))
        self._highs.deleteCols(self.size[1] - columns, np.arange(columns, self.size[1], dtype=np.int32))
        self._highs.setBasis(basis)
        self._warm = True

    def copy(self) -> "Relaxation":
        other = Relaxation(self.problem())
        other._first_seconds = self._first_seconds
        other.restore(self.save())
        return other

    def problem(self) -> Problem:
        """The LP as it now stands."""
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        matrix = sparse.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), self.size)
        arrays = {
            "row_lower": lp.row_lower_,
            "row_upper": lp.row_upper_,
            "costs": lp.col_cost_,
            "lower": lp.col_lower_,
            "upper": lp.col_upper_,
            "integral": [False] * lp.num_col_,
        }
        return Problem(
            matrix, offset=lp.offset_, **{name: np.array(values) for name, values in arrays.items()}
        )
