"""HiGHS through highspy itself, since Pyomo's interfaces pass on neither incumbents nor bounds."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins import standard_form

from porta_like.errors import EngineError, InputError
from tighten.solvers.outcome import Basis, Outcome, Request
from tighten.solvers.problem import Problem

_Status = highspy.HighsModelStatus
_STOPPED = (
    _Status.kTimeLimit,
    _Status.kInterrupt,
    _Status.kSolutionLimit,
    _Status.kIterationLimit,
    _Status.kUnknown,
)


def _mixed_form() -> dict[str, Any]:
    """The option for rows of all three senses, which Pyomo 6.11 has renamed."""
    if hasattr(standard_form, "StandardFormFormat"):
        return {"format": standard_form.StandardFormFormat.MIXED_STANDARD_FORM}
    return {"mixed_form": True}


class Matrix:
    """A linear Pyomo model as arrays. ``columns`` are its variables that are used and not fixed."""

    def __init__(self, model: Any) -> None:
        self._form = standard_form.LinearStandardFormCompiler().write(model, **_mixed_form())
        self.columns, self.rows = self._form.columns, self._form.rows

    @property
    def size(self) -> dict[str, int]:
        return {"variables": len(self.columns), "rows": len(self.rows), "nonzeros": int(self._form.A.nnz)}

    def problem(self) -> Problem:
        return Problem.of(self._form)

    def solve(self, request: Request) -> Outcome:
        """Minimise. The solution, of the relaxation if that was asked for, is left in the variables."""
        start = np.array([column.value for column in self.columns], dtype=float) if request.warm else None
        return solve_arrays(self.problem(), request, self.store, start)

    def store(self, values: Any) -> None:
        for column, value in zip(self.columns, np.asarray(values).tolist(), strict=True):
            column.set_value(value, skip_validation=True)


def solve_arrays(
    problem: Problem, request: Request, store: Callable[[Any], object], start: Any = None
) -> Outcome:
    """Minimise, and give each solution to ``store``. In ``start``, a value that is not known is NaN."""
    deadline = time.monotonic() + request.seconds
    if not len(problem.costs):
        store(problem.costs)
        request.on_solution()
        return Outcome(problem.offset, True, 0)
    integral = not request.relax and bool(problem.integral.any())
    highs = problem.highs(integral)
    options = {"mip_rel_gap": request.relative_gap, "mip_abs_gap": request.absolute_gap}
    for name, value in {**options, **request.highs_options}.items():
        highs.setOptionValue(name, value)
    if integral:
        if start is not None:
            _start(highs, problem, start, request.seconds / 4)
        _follow(highs, request, store)
    elif request.basis is not None:
        _resume(highs, request.basis)
    highs.setOptionValue("time_limit", max(0.0, deadline - time.monotonic()))
    highs.run()
    return _outcome(highs, request, store, integral)


def _start(highs: Any, problem: Problem, values: Any, seconds: float) -> None:
    """Pass on the values as the first solution, completing them if need be.

    HiGHS can complete a start itself, but its callbacks then report the bounds of that restricted
    problem as if they were the model's. So a second instance, which nobody follows, does it.
    """
    if np.isnan(values).any():
        fixed = np.flatnonzero(~np.isnan(values) & problem.integral).astype(np.int32)
        completer = problem.highs(integral=True)
        completer.changeColsBounds(len(fixed), fixed, values[fixed], values[fixed])
        completer.setOptionValue("mip_max_nodes", 100)
        completer.setOptionValue("time_limit", seconds)
        completer.run()
        if completer.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return
        values = np.array(completer.getSolution().col_value)
    solution = highspy.HighsSolution()
    solution.col_value = np.where(problem.integral, np.rint(values), values)
    highs.setSolution(solution)


def _resume(highs: Any, given: Basis) -> None:
    """Begin at the basis of a smaller model. HiGHS mends one that does not fit, or does without."""
    kinds = {int(kind): kind for kind in highspy.HighsBasisStatus.__members__.values()}
    basis = highspy.HighsBasis()
    basis.col_status = [kinds.get(status, highspy.HighsBasisStatus.kNonbasic) for status in given.columns]
    basis.row_status = [kinds.get(status, highspy.HighsBasisStatus.kBasic) for status in given.rows]
    basis.alien = True
    highs.setBasis(basis)
    # Devex pricing, since the weights of steepest edge cost a solve for each row of such a basis.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)


def _follow(highs: Any, request: Request, store: Callable[[Any], object]) -> None:
    def improved(event: Any) -> None:
        store(event.data_out.mip_solution)
        request.on_solution()

    def polled(event: Any) -> None:
        # Before the first relaxation is solved this is minus infinity; only the end proves infeasibility.
        if math.isfinite(event.data_out.mip_dual_bound):
            request.on_bound(event.data_out.mip_dual_bound)
            if not event.data_out.mip_node_count:
                request.on_root_bound(event.data_out.mip_dual_bound)
        event.interrupt(request.should_stop())

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.cbMipInterrupt.subscribe(polled)


def _outcome(highs: Any, request: Request, store: Callable[[Any], object], integral: bool) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    nodes = max(0, info.mip_node_count) if integral else None
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Outcome(math.inf, True, nodes)
    if status == _Status.kUnbounded:
        raise InputError("the model's objective is unbounded, at least in its LP relaxation")
    solved = status == _Status.kOptimal
    if not solved and status not in _STOPPED:
        raise EngineError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    if solved or (integral and info.primal_solution_status == highspy.kSolutionStatusFeasible):
        store(highs.getSolution().col_value)
        request.on_solution()
    if integral:
        return Outcome(info.mip_dual_bound, solved, nodes)
    basis = highs.getBasis()
    statuses = Basis([*map(int, basis.col_status)], [*map(int, basis.row_status)]) if basis.valid else None
    return Outcome(info.objective_function_value if solved else -math.inf, solved, basis=statuses)


def fill_unused(model: Any, columns: Sequence[Any]) -> None:
    """Give a value to each variable that no row uses, since no solver will."""
    used = set(map(id, columns))
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None and id(variable) not in used:
            variable.set_value(variable.lb or 0, skip_validation=True)
