"""The default solve: pick a method for the shop and objective, and say which."""

from functools import partial

from tighten.jobshop import portfolio
from tighten.jobshop.formulations import orders, periods
from tighten.jobshop.formulations.protocol import Formulation
from tighten.jobshop.milp.running import run_formulation
from tighten.jobshop.network import Network
from tighten.jobshop.search import Search
from tighten.jobshop.workers import in_parallel

_LEARNING_RIVALS = 100_000
_MOST_OPTIONS = 3_000_000
_LARGEST_NUMBER = 2**52
_PERIOD_NONZEROS = 3_000_000
_ORDER_NONZEROS = 200_000

_TIME_INDEXED = periods.Periods(periods.Layout(), takes_resource=True)
_TARDINESS_PROVERS: tuple[tuple[str, Formulation, int], ...] = (
    ("disjunctive", orders.RESOURCE, 3_000),
    ("time-indexed", _TIME_INDEXED, _PERIOD_NONZEROS),
    ("coarse-down", periods.DOWN, _PERIOD_NONZEROS),
)
"""The first of these that has no more non-zeros than its limit gives the bound."""


def solve_by_default(search: Search) -> None:
    """Run the method that suits the search, and name it in ``search.method``."""
    shop = search.shop
    if search.objective == "tardiness" and shop.has_chains and shop.resource is None:
        from tighten.jobshop.decomposition.method import solve_by_decomposition

        search.method = "decomposition"
        solve_by_decomposition(search)
        return
    search.method = "dispatching"
    if search.finished:
        return
    network = Network.of(shop)
    if not _suits_local_search(search, network):
        _solve_without_local_search(search)
    elif search.objective == "makespan":
        _solve_makespan(search, network)
    else:
        _solve_tardiness(search)


def _suits_local_search(search: Search, network: Network) -> bool:
    """Whether the numbers fit machine words, and a list of each operation's units fits the memory."""
    longest = max(network.releases) + sum(max(mode.time for mode in modes) for modes in network.modes)
    options = sum(network.units[mode.machine] for modes in network.modes for mode in modes)
    return longest * max(network.units) < _LARGEST_NUMBER and (
        search.objective == "tardiness" or options <= _MOST_OPTIONS
    )


def _fits(search: Search, formulation: Formulation, nonzeros: int) -> bool:
    shop, objective = search.shop, search.objective
    if formulation.objection(shop, objective):
        return False
    return formulation.nonzeros(shop, objective, search.schedule) <= nonzeros


def _solve_makespan(search: Search, network: Network) -> None:
    """A time-indexed model knows that identical units are interchangeable; a search over units does not."""
    learning = network.count_rivals() <= _LEARNING_RIVALS
    formulation, prover = None, "learning" if learning else "bounds"
    if max(network.units) > 1 and _fits(search, _TIME_INDEXED, _PERIOD_NONZEROS):
        formulation, prover = _TIME_INDEXED, "time-indexed"
    search.method = f"tabu-search+{prover}"
    in_parallel(
        search,
        partial(portfolio.improve_and_refute, learning=learning),
        partial(portfolio.prove_makespan, formulation=formulation, learning=learning),
    )


def _solve_tardiness(search: Search) -> None:
    """A good schedule comes first, because its cost sets the time windows and so the size of each model."""
    search.method = "annealing"
    seconds = min(search.remaining / 8, len(search.shop.operations) / 50, 5)
    in_parallel(
        search,
        partial(portfolio.improve, seed=3, seconds=seconds),
        partial(portfolio.start_tardiness, seconds=seconds),
    )
    if search.finished:
        return
    formulation = None
    for name, candidate, nonzeros in _TARDINESS_PROVERS:
        if _fits(search, candidate, nonzeros):
            formulation, search.method = candidate, f"annealing+{name}"
            break
    in_parallel(search, portfolio.improve, partial(portfolio.prove_by_formulation, formulation=formulation))


def _solve_without_local_search(search: Search) -> None:
    if search.objective == "makespan":
        search.method = "dispatching+bounds"
        in_parallel(search, portfolio.bound_by_machines)
    if not search.finished and _fits(search, orders.RESOURCE, _ORDER_NONZEROS):
        search.method = "disjunctive"
        run_formulation(search, orders.RESOURCE)
