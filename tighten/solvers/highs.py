"""HiGHS through highspy itself, since Pyomo's interfaces pass on neither incumbents nor bounds."""

import math
import time
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from porta_like.errors import EngineError
from tighten.solvers.outcome import Outcome, Request

_Status = highspy.HighsModelStatus
_STOPPED = (
    _Status.kTimeLimit,
    _Status.kInterrupt,
    _Status.kSolutionLimit,
    _Status.kIterationLimit,
    _Status.kUnknown,
)


class Matrix:
    """A linear Pyomo model as arrays. ``columns`` are its variables that are used and not fixed."""

    def __init__(self, model: Any) -> None:
        self._form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        self.columns = self._form.columns

    @property
    def size(self) -> dict[str, int]:
        return {
            "variables": len(self.columns),
            "rows": len(self._form.rows),
            "nonzeros": int(self._form.A.nnz),
        }

    def solve(self, request: Request) -> Outcome:
        """Minimise. The solution, of the relaxation if that was asked for, is left in the variables."""
        deadline = time.monotonic() + request.seconds
        if not self.columns:
            request.on_solution()
            return Outcome(float(self._form.c_offset[0]), True, 0)
        integral = [not request.relax and column.is_integer() for column in self.columns]
        highs = self._loaded(integral)
        options = {"mip_rel_gap": request.relative_gap, "mip_abs_gap": request.absolute_gap}
        for name, value in {**options, **request.highs_options}.items():
            highs.setOptionValue(name, value)
        if any(integral):
            if request.warm:
                self._start(highs, integral, request.seconds / 4)
            self._follow(highs, request)
        highs.setOptionValue("time_limit", max(0.0, deadline - time.monotonic()))
        highs.run()
        return self._outcome(highs, request, any(integral))

    def _loaded(self, integral: Sequence[bool]) -> Any:
        form = self._form
        matrix = form.A.tocsc()
        senses = np.array([row.bound_type for row in form.rows])
        bounds = np.array([column.bounds for column in self.columns], dtype=float)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
        lp.col_lower_ = np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0])
        lp.col_upper_ = np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1])
        lp.row_lower_ = np.where(senses <= 0, form.rhs, -math.inf)
        lp.row_upper_ = np.where(senses >= 0, form.rhs, math.inf)
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data
        if any(integral):
            kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
            lp.integrality_ = [kinds[flag] for flag in integral]
        highs = highspy.Highs()
        highs.silent()
        if highs.passModel(lp) == highspy.HighsStatus.kError:
            raise EngineError("HiGHS refused the model; its numbers may be too large")
        return highs

    def _start(self, highs: Any, integral: Sequence[bool], seconds: float) -> None:
        """Pass on the variables' values as the first solution, completing them if need be.

        HiGHS can complete a start itself, but its callbacks then report the bounds of that restricted
        problem as if they were the model's. So a second instance, which nobody follows, does it.
        """
        values = np.array([column.value for column in self.columns], dtype=float)
        if np.isnan(values).any():
            fixed = np.flatnonzero(~np.isnan(values) & np.array(integral)).astype(np.int32)
            completer = self._loaded(integral)
            completer.changeColsBounds(len(fixed), fixed, values[fixed], values[fixed])
            completer.setOptionValue("mip_max_nodes", 100)
            completer.setOptionValue("time_limit", seconds)
            completer.run()
            if completer.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
                return
            values = np.array(completer.getSolution().col_value)
        solution = highspy.HighsSolution()
        solution.col_value = np.where(integral, np.rint(values), values)
        highs.setSolution(solution)

    def _follow(self, highs: Any, request: Request) -> None:
        def improved(event: Any) -> None:
            self._store(event.data_out.mip_solution)
            request.on_solution()

        def polled(event: Any) -> None:
            # Before the first relaxation is solved this is minus infinity; only the end proves infeasibility.
            if math.isfinite(event.data_out.mip_dual_bound):
                request.on_bound(event.data_out.mip_dual_bound)
            event.interrupt(request.should_stop())

        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(polled)

    def _outcome(self, highs: Any, request: Request, integral: bool) -> Outcome:
        status, info = highs.getModelStatus(), highs.getInfo()
        nodes = max(0, info.mip_node_count) if integral else None
        # No objective of a shop is unbounded below.
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return Outcome(math.inf, True, nodes)
        solved = status == _Status.kOptimal
        if not solved and status not in _STOPPED:
            raise EngineError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if solved or (integral and info.primal_solution_status == highspy.kSolutionStatusFeasible):
            self._store(highs.getSolution().col_value)
            request.on_solution()
        if integral:
            return Outcome(info.mip_dual_bound, solved, nodes)
        return Outcome(info.objective_function_value if solved else -math.inf, solved)

    def _store(self, values: Any) -> None:
        for column, value in zip(self.columns, np.asarray(values).tolist(), strict=True):
            column.set_value(value, skip_validation=True)


def fill_unused(model: Any, columns: Sequence[Any]) -> None:
    """Give a value to each variable that no row uses, since no solver will."""
    used = set(map(id, columns))
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None and id(variable) not in used:
            variable.set_value(variable.lb or 0, skip_validation=True)
