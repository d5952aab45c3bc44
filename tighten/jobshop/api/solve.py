"""``solve``: from a shop to a checked schedule and a proven bound."""

import math
import warnings
from collections.abc import Callable

from porta_like.errors import EngineError
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.validation import real
from tighten.jobshop.formulations.protocol import Procedure
from tighten.jobshop.formulations.running import check_buildable, check_expressible, run_formulation
from tighten.jobshop.formulations.table import formulation_named
from tighten.jobshop.io.reading import ShopSource, as_shop
from tighten.jobshop.run.dispatching import offer_dispatched
from tighten.jobshop.run.result import Result
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import in_parallel

DEFAULT = "default"


def solve(
    shop: ShopSource,
    *,
    formulation: str | None = None,
    objective: str | None = None,
    time_limit: float = 60.0,
    gap: float = 0.0,
    solver: str = "highs",
    progress: Callable[[Result], None] | None = None,
) -> Result:
    """Schedule a shop, and prove a bound on the best that is possible.

    The search ends at the time limit, at the gap asked for, or on Ctrl-C, and in each case returns the best
    that it has. If a solver fails once there is a schedule, that is a warning, and the result has the cause
    as ``details["failure"]``.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    formulation
        The name of one MILP to solve, such as "yan-g" or "hull". Without it, methods are picked to suit the
        shop.
    objective
        "makespan" or "tardiness". The default is tardiness if any job has a due date.
    time_limit
        In seconds, building the model included.
    gap
        Stop once ``(objective - bound) / objective`` is at most this.
    solver
        Any installed MILP solver that Pyomo knows.
    progress
        Called with the result so far, after each better schedule or bound.

    Returns
    -------
    Result
        Its schedule has passed the checker. Finding none is a status, and not an error.

    Raises
    ------
    InputError
        If the shop or an argument is wrong, or the formulation cannot express the shop.
    LimitError
        If the formulation's model would be too large.
    EngineError
        If a solver fails before there is any schedule.

    Examples
    --------
    >>> from tighten.jobshop import Job, Shop
    >>> shop = Shop({"Saw": 1}, [Job("A", [{"Saw": 3}], due=5), Job("B", [{"Saw": 2}], due=1)])
    >>> result = solve(shop)
    >>> result.status, result.objective
    ('optimal', 1.0)
    """
    search = open_search(
        shop, objective, time_limit, gap, solver, progress, coarsest=formulation in (None, DEFAULT)
    )
    interrupted = False
    try:
        offer_dispatched(search)
        with search.despite_failure():
            run_named(search, formulation or DEFAULT)
    except KeyboardInterrupt:
        interrupted = True
    result = search.result(interrupted)
    if failure := result.details.get("failure"):
        if result.status == "unknown":
            raise EngineError(failure)
        warnings.warn(f"{failure}; the result is the best that was found without it", stacklevel=2)
    return result


def run_named(search: Search, name: str) -> None:
    """Run the formulation or procedure that has this name in the table, or the default solve."""
    if name == DEFAULT:
        from tighten.jobshop.methods.default import solve_by_default

        solve_by_default(search)
        return
    search.method = name
    named = formulation_named(name)
    if isinstance(named, Procedure):
        check_expressible(search, named, name)
        in_parallel(search, named.run, patient=True)
    else:
        check_buildable(search, named, name)
        if not search.finished:
            run_formulation(search, named)


def open_search(
    source: ShopSource,
    objective: str | None,
    time_limit: float,
    gap: float = 0.0,
    solver: str = "highs",
    progress: Callable[[Result], None] | None = None,
    coarsest: bool = False,
) -> Search:
    """Check a caller's arguments and start the clock."""
    time_limit, gap = real(time_limit, "the time limit", 0, math.inf), real(gap, "the gap", 0, 1)
    shop = as_shop(source)
    chosen = Objective.chosen(shop, objective)
    if solver != "highs":
        in_parallel(Search(shop, chosen, 60, solver=solver), _find_solver, patient=True)
    return Search(shop, chosen, time_limit, gap=gap, solver=solver, progress=progress, coarsest=coarsest)


def _find_solver(search: Search) -> None:
    from tighten.solvers.others import available_solver

    available_solver(search.solver)
