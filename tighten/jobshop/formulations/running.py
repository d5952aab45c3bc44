"""Running a formulation for a search: build it, start it from the best schedule, and report what it finds."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from porta_like.errors import InputError, LimitError
from tighten.jobshop.formulations.protocol import Formulation, Model, Procedure
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import in_parallel
from tighten.solvers.outcome import Outcome, Request

MAX_NONZEROS = 10_000_000


def check_expressible(search: Search, formulation: Formulation | Procedure, name: str) -> None:
    """Refuse a formulation that would have to ignore a feature of the shop."""
    if objection := formulation.objection(search.shop, search.objective):
        raise InputError(f"the formulation {name} cannot express this shop: {objection}")


def check_buildable(search: Search, formulation: Formulation, name: str) -> None:
    """Refuse a formulation that cannot express the shop, or whose model would be too large."""
    check_expressible(search, formulation, name)
    nonzeros = formulation.nonzeros(search.shop, search.objective, search.schedule)
    if nonzeros > MAX_NONZEROS:
        raise LimitError(
            f"the formulation {name} would have about {nonzeros:,} non-zeros, and the limit is "
            f"{MAX_NONZEROS:,}; solve without naming a formulation, or give the shop a shorter horizon "
            "or a coarser unit of time"
        )


def run_formulation(search: Search, formulation: Formulation, **settings: Any) -> Outcome:
    """Build and solve in a child process, so that the deadline and Ctrl-C hold whatever the solver does.

    The settings are those of ``run_model``.
    """
    (outcome,) = in_parallel(
        search, partial(_build_and_run, formulation=formulation, **settings), patient=True
    )
    return outcome or Outcome()


def warm_up(search: Search) -> None:
    """Have a child process ready, so that the next run is not timed with its imports."""
    in_parallel(search, _import_solvers, patient=True)


def _import_solvers(search: Search) -> None:
    for module in ("tighten.solvers.highs", "scipy.sparse"):
        import_module(module)


def _build_and_run(search: Search, formulation: Formulation, **settings: Any) -> Outcome:
    _import_solvers(search)
    started = time.monotonic()
    model = formulation.build(search.shop, search.objective, search.schedule)
    search.note(build_seconds=time.monotonic() - started)
    return run_model(search, model, **settings)


def run_model(
    search: Search,
    model: Model,
    *,
    seconds: float = math.inf,
    relax: bool = False,
    warm: bool = True,
    stop_when_settled: bool = True,
    highs_options: Mapping[str, Any] | None = None,
    by: str | None = None,
) -> Outcome:
    """Solve a built model in this process, which should be a child, with the search's solver.

    Schedules and bounds go to the search as they come, and the last solution stays in the variables. With
    ``relax`` the linear relaxation is solved instead. The outcome's bound is the model's own, not capped.
    ``by`` names the model, where it is only a part of the search's method.
    """
    deadline = min(search.deadline, time.monotonic() + seconds)
    start = search.schedule if warm and not relax else None
    unit = search.precision.solver_unit
    request = Request(
        seconds=0,
        relative_gap=search.gap,
        absolute_gap=search.margin / unit,
        relax=relax,
        warm=start is not None and model.set_start(start),
        highs_options=highs_options or {},
        on_solution=lambda: relax or search.offer(model.schedule(), by=by),
        on_bound=lambda bound: search.prove(min(bound * unit, model.bound_cap), by=by),
        should_stop=lambda: stop_when_settled and search.settled,
    )
    with _costs_in(unit, model.pyomo):
        outcome = _solve(search, model.pyomo, request, deadline)
    if outcome.nodes is not None:
        search.note(nodes=outcome.nodes)
    request.on_bound(outcome.bound)
    return replace(outcome, bound=outcome.bound * unit)


def objective_of(model: Any) -> Any:
    """A Pyomo model's one objective."""
    import pyomo.core

    (objective,) = model.component_data_objects(pyomo.core.Objective, active=True)
    return objective


@contextmanager
def _costs_in(unit: float, model: Any) -> Iterator[None]:
    """Scale the objective for the time of a solve, since solvers' tolerances are absolute."""
    objective = objective_of(model)
    cost = objective.expr
    objective.expr = cost / unit
    try:
        yield
    finally:
        objective.expr = cost


def _solve(search: Search, model: Any, request: Request, deadline: float) -> Outcome:
    from pyomo.common.errors import InfeasibleConstraintException

    from tighten.solvers.highs import Matrix, fill_unused
    from tighten.solvers.others import solve_with

    compiling = time.monotonic()
    try:
        matrix = Matrix(model)
    except InfeasibleConstraintException:
        return Outcome(math.inf, True, 0)
    search.note(**matrix.size)
    fill_unused(model, matrix.columns)
    left = deadline - time.monotonic()
    if search.solver == "highs":
        return matrix.solve(replace(request, seconds=max(0.0, left)))
    # Another solver's answer is lost if it comes late. Pyomo has yet to write the model and read the answer,
    # so keep back three times what the matrix took, and 5% of the time up to 3 s.
    left -= 3 * (time.monotonic() - compiling) + 0.05 * min(left, 60)
    return solve_with(search.solver, model, replace(request, seconds=left))
