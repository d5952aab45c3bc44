"""Any other solver that Pyomo knows. It reports once, at its end."""

import logging
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from porta_like.errors import EngineError, InputError
from tighten.display import unknown
from tighten.solvers.outcome import Outcome, Request

# The names of the time limit and the relative gap. Several interfaces ignore Pyomo's own ``timelimit``.
_OPTIONS = {
    "cbc": ("sec", "ratio"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "highs": ("time_limit", "mip_rel_gap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("timelimit", "miprelstop"),  # Its ``maxtime`` runs on to a first solution.
}

# CBC counts processor time, and Xpress passes over solutions that are better by less than 0.01%.
_SETTINGS: dict[str, dict[str, Any]] = {"cbc": {"timeMode": "elapsed"}, "xpress": {"miprelcutoff": 0.0}}

_ROOT_ONLY = {"cbc": {"maxNodes": 0}, "gurobi": {"NodeLimit": 1}, "scip": {"limits/nodes": 1}}

_FAILED = (
    TerminationCondition.error,
    TerminationCondition.solverFailure,
    TerminationCondition.internalSolverError,
    TerminationCondition.licensingProblems,
)
_INFEASIBLE = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)

_LOGGED_DIGITS = 1e-7
"""Pyomo reads the bound of an unfinished CBC run from its log, which has eight digits."""


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep back Pyomo's complaints, which say nothing that the outcome does not."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@_quiet()
def available_solver(name: str) -> str:
    """The name of Pyomo's interface to that solver. Where a program is absent, its Python package serves."""
    if name not in pyo.SolverFactory:
        raise InputError(unknown("solver", name, sorted(n for n in pyo.SolverFactory if n[0] != "_")))
    for interface in (name, f"{name}_direct"):
        if interface in pyo.SolverFactory and pyo.SolverFactory(interface).available(exception_flag=False):
            return interface
    raise InputError(f"the solver {name!r} is not installed, or Pyomo cannot find it")


def highs_interface() -> str:
    """What a user's own program calls HiGHS. Older versions of Pyomo know only the longer name."""
    return "highs" if "highs" in pyo.SolverFactory else "appsi_highs"


def needs_instance(interface: str) -> bool:
    """Whether the solver must be given the model by ``set_instance`` before each solve."""
    return interface.endswith("_persistent")


def stops_at_root(name: str) -> bool:
    return not _ROOT_ONLY.keys().isdisjoint(name.split("_"))


@_quiet()
def solve_with(name: str, model: Any, request: Request) -> Outcome:
    """Minimise. The solution, of the relaxation if that was asked for, is left in the variables."""
    solver = pyo.SolverFactory(available_solver(name))
    seconds = max(1, int(min(request.seconds, 10**6)))
    keywords = _limits(name, seconds, request)
    if request.warm and getattr(solver, "warm_start_capable", bool)():
        keywords["warmstart"] = True
    relaxed = [v for v in model.component_data_objects(pyo.Var) if request.relax and v.is_integer()]
    domains = [variable.domain for variable in relaxed]
    for variable in relaxed:
        variable.bounds, variable.domain = variable.bounds, pyo.Reals
    started = time.monotonic()
    try:
        # In a child both streams are one, and Pyomo's capturing of a solver's output then waits for ever.
        with redirect_stdout(sys.__stdout__ if sys.stdout is sys.stderr else sys.stdout):
            if needs_instance(name) and hasattr(solver, "set_instance"):
                solver.set_instance(model)
            answer = solver.solve(model, load_solutions=False, **keywords)
    except Exception as error:  # Each solver has exceptions of its own, for its licence among other things.
        raise _failure(name, str(error) or type(error).__name__) from error
    finally:
        for variable, domain in zip(relaxed, domains, strict=True):
            variable.domain = domain
    condition = answer.solver.termination_condition
    if condition in _FAILED + _INFEASIBLE and time.monotonic() - started >= seconds:
        # Out of time and with no solution, CPLEX and Xpress come as an error, and CBC may say infeasible.
        return Outcome()
    return _outcome(name, model, answer, request)


def _limits(name: str, seconds: int, request: Request) -> dict[str, Any]:
    for word in name.split("_"):
        if word in _OPTIONS:
            options = dict(zip(_OPTIONS[word], (seconds, request.relative_gap), strict=True))
            options |= _SETTINGS.get(word, {})
            if request.root_only:
                options |= _ROOT_ONLY[word]
            return {"options": options}
    return {"timelimit": seconds}


def _failure(name: str, cause: object) -> EngineError:
    return EngineError(f"the solver {name!r} failed: {' '.join(str(cause).split())[:300].rstrip('.')}")


def _outcome(name: str, model: Any, answer: Any, request: Request) -> Outcome:
    condition = answer.solver.termination_condition
    if condition in _INFEASIBLE:
        return Outcome(math.inf, True)
    if condition in _FAILED:
        raise _failure(name, answer.solver.message or condition)
    solved = condition == TerminationCondition.optimal
    if len(answer.solution) and condition != TerminationCondition.intermediateNonInteger:
        model.solutions.load_from(answer)
        request.on_solution()
    if request.relax:
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        return Outcome(pyo.value(objective) if solved else -math.inf, solved)
    # "Optimal" alone proves nothing, since a solver may stop at a gap of its own. Only its bound does.
    bound = answer.problem.lower_bound
    if not (isinstance(bound, int | float) and math.isfinite(bound)):
        return Outcome(-math.inf, solved)
    if "cbc" in name and bound != answer.problem.upper_bound:
        bound -= _LOGGED_DIGITS * abs(bound)
    return Outcome(float(bound), solved)
