"""The default method for the tardiness objective on job chains."""

from tighten.jobshop.formulations.table import formulation_named
from tighten.jobshop.milp.running import check_buildable, run_formulation
from tighten.jobshop.search import Search


def solve_by_decomposition(search: Search) -> None:
    """Improve the search's schedule and bound until it is finished."""
    hull = formulation_named("hull")
    check_buildable(search, hull, "hull")
    run_formulation(search, hull)
