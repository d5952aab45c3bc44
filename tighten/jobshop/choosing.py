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
    prover = "learning" if learning else None
    if max(network.units) > 1:
        prover = _exact_in_periods(search) or prover
    search.method = "+".join(["tabu-search", prover or "bounds"])
    in_parallel(
        search,
        partial(portfolio.improve_and_refute, learning=learning),
        partial(portfolio.prove_makespan, prover=prover),
    )


def _solve_tardiness(search: Search) -> None:
    """A good schedule comes first, because its cost sets the time windows and so the size of each model."""
    search.method = "annealing"
    seconds = min(search.remaining / 8, len(search.shop.operations) / 50, 5)
    in_parallel(search, *(partial(portfolio.improve, seed=seed, seconds=seconds) for seed in (2, 3)))
    if search.finished:
        return
    prover = _exact_in_periods(search)
    if not prover and _fits(search, orders.RESOURCE, _ORDER_NONZEROS):
        prover = "resource-disjunctive"
    if not prover and _fits(search, periods.DOWN, _PERIOD_NONZEROS):
        prover = "coarse-down"
    search.method += f"+{prover}" if prover else ""
    in_parallel(search, portfolio.improve, partial(portfolio.prove_by_formulation, name=prover))


def _exact_in_periods(search: Search) -> str | None:
    if search.shop.resource:
        return "resource-surrogate" if _fits(search, periods.SURROGATE, _PERIOD_NONZEROS // 10) else None
    return "time-indexed-aggregated" if _fits(search, periods.AGGREGATED, _PERIOD_NONZEROS) else None


def _solve_without_local_search(search: Search) -> None:
    if search.objective == "makespan":
        search.method = "dispatching+bounds"
        in_parallel(search, portfolio.bound_by_machines)
    if not search.finished and _fits(search, orders.RESOURCE, _ORDER_NONZEROS):
        search.method = "resource-disjunctive"
        run_formulation(search, orders.RESOURCE)
