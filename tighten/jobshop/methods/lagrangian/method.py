"""The default method for the tardiness objective on job chains.

With a price on each machine type and slot, each job is a shortest path over its own hull. One process
raises the bound that the prices give, and the other turns prices into schedules. Only those two import
numba, so the deadline holds even while it compiles.
"""

from functools import partial

from tighten.jobshop.data.horizon import count_starts
from tighten.jobshop.formulations.running import run_formulation
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import Task, in_parallel

_FEW_STARTS = 1_000
"""A hull this small is usually solved before the compiled loops are loaded."""


def has_small_hull(search: Search) -> bool:
    """Whether a MILP solver will prove the optimum at once."""
    starts = count_starts(search.shop, search.objective, search.schedule)
    return starts <= _FEW_STARTS and search.precision.floats_can_prove


def solve_by_relaxation(search: Search, fallback: Task | None = None) -> None:
    """Improve the search's schedule and bound until it is finished.

    With few jobs and long times the hull is weak. If a wide gap stays, or the prices are too coarse to close
    any, one core goes over to ``fallback``.
    """
    if not search.finished and has_small_hull(search):
        with search.despite_failure():
            in_parallel(search, _solve_hull)
    if not search.finished:
        in_parallel(search, _raise_bound, partial(_find_schedules, fallback=fallback))


def _solve_hull(search: Search) -> None:
    from tighten.jobshop.formulations.hull import HULL

    run_formulation(search, HULL, seconds=min(5.0, search.remaining / 2), by="hull")


def _raise_bound(search: Search) -> None:
    from tighten.jobshop.methods.lagrangian.tasks import raise_bound

    raise_bound(search)


def _find_schedules(search: Search, fallback: Task | None) -> None:
    from tighten.jobshop.methods.lagrangian.tasks import find_schedules

    find_schedules(search, fallback=fallback)
