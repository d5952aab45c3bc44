"""Any other solver that Pyomo knows. It reports once, at its end."""

import logging
import math
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from porta_like.errors import EngineError, InputError
from tighten.jobshop.milp.outcome import Outcome, Request
from tighten.jobshop.validation import unknown

# The names of the time limit and the relative gap, for the solvers whose Pyomo interfaces differ on them.
_OPTIONS = {
    "cbc": ("sec", "ratio"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "highs": ("time_limit", "mip_rel_gap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("maxtime", "miprelstop"),
}

_FAILED = (
    TerminationCondition.error,
    TerminationCondition.solverFailure,
    TerminationCondition.licensingProblems,
)


def available_solver(name: str) -> Any:
    """Pyomo's solver of that name, if it is installed."""
    if name not in pyo.SolverFactory:
        raise InputError(unknown("solver", name, sorted(n for n in pyo.SolverFactory if n[0] != "_")))
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        raise InputError(f"the solver {name!r} is not installed, or Pyomo cannot find it")
    return solver


def solve_with(name: str, model: Any, request: Request) -> Outcome:
    """Minimise. The solution, of the relaxation if that was asked for, is left in the variables."""
    solver = available_solver(name)
    keywords = _limits(name, request)
    if request.warm and getattr(solver, "warm_start_capable", bool)():
        keywords["warmstart"] = True
    if name.endswith("_persistent") and hasattr(solver, "set_instance"):
        solver.set_instance(model)
    relaxed = [v for v in model.component_data_objects(pyo.Var) if request.relax and v.is_integer()]
    domains = [variable.domain for variable in relaxed]
    for variable in relaxed:
        variable.bounds, variable.domain = variable.bounds, pyo.Reals
    try:
        answer = solver.solve(model, load_solutions=False, **keywords)
    finally:
        for variable, domain in zip(relaxed, domains, strict=True):
            variable.domain = domain
    return _outcome(name, model, answer, request)


def _limits(name: str, request: Request) -> dict[str, Any]:
    seconds = max(1, int(min(request.seconds, 10**6)))
    for word in name.split("_"):
        if word in _OPTIONS:
            options = dict(zip(_OPTIONS[word], (seconds, request.relative_gap), strict=True))
            return {"options": {**options, "timeMode": "elapsed"} if word == "cbc" else options}
    return {"timelimit": seconds}


def _outcome(name: str, model: Any, answer: Any, request: Request) -> Outcome:
    condition = answer.solver.termination_condition
    if condition in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
        return Outcome(math.inf, True)
    if condition in _FAILED:
        raise EngineError(f"the solver {name!r} failed: {answer.solver.message or condition}")
    solved = condition == TerminationCondition.optimal
    if len(answer.solution) and condition != TerminationCondition.intermediateNonInteger:
        model.solutions.load_from(answer)
        request.on_solution()
    if request.relax:
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        return Outcome(pyo.value(objective) if solved else -math.inf, solved)
    # "Optimal" alone proves nothing, since a solver may stop at a gap of its own. Only its bound does.
    bound = answer.problem.lower_bound
    known = isinstance(bound, int | float) and math.isfinite(bound)
    return Outcome(bound if known else -math.inf, solved)
