"""The default solve: pick a method for the shop and objective, and say which."""

from tighten.jobshop.search import Search


def solve_by_default(search: Search) -> None:
    """Run the method that suits the search, and name it in ``search.method``."""
    from tighten.jobshop.decomposition.method import solve_by_decomposition

    search.method = "decomposition"
    solve_by_decomposition(search)
