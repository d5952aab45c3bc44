"""The default solve: pick a portfolio of methods for the shop and objective, and say which.

Sizes are counted in disjunctions: pairs of operations that may share a unit. In ``search.method``,
"decomposition" is Lagrangian relaxation and "learning" is clause learning.
"""

from functools import partial

from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations import big_m, time_indexed
from tighten.jobshop.formulations.protocol import Formulation
from tighten.jobshop.formulations.running import run_formulation
from tighten.jobshop.methods import portfolio
from tighten.jobshop.methods.lagrangian.method import has_small_hull, solve_by_relaxation
from tighten.jobshop.methods.portfolio import Named
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import Task, in_parallel

_LARGEST_NUMBER = 2**52
"""Local search mixes times with floats, which hold whole numbers up to this exactly."""

_LARGEST_SUM = 2**60
"""Clause learning adds costs in signed 64-bit words, and needs some room to spare."""

_MOST_OPTIONS = 3_000_000
"""Tabu search lists every unit that each operation can use, and the list must fit the memory."""

_LEARNING_PAIRS = 100_000
"""Clause learning has a binary for each pair, and its model is built in plain Python."""

_TARDINESS_PAIRS = 1_500
"""With more pairs to order, a sum of costs is seldom proved by search, and an LP gives the better bound."""

_TINY_PAIRS = 150
"""With so few pairs to order, a proof mostly comes before a first run has compiled anything."""

_UNSEEN_GAP = 1e-9
"""Where neither floats nor machine words can hold a proof, the search ends at this gap."""

_PERIOD_NONZEROS, _ORDER_NONZEROS = 3_000_000, 200_000
"""The largest time-indexed and big-M models worth a core. The latter's LP is weak, so it must be small."""

_MAKESPAN_FROM_BELOW, _TARDINESS_FROM_BELOW, _TARDINESS_FROM_ABOVE = 0.5, 0.3, 0.7
"""The time that refuting targets gets on the local search's core, where the local search gets 1."""

_TIME_INDEXED = time_indexed.TimeIndexed(time_indexed.Layout(), takes_resource=True)

_SMALL_ORDER_NONZEROS = _ORDER_NONZEROS // 50
"""Only up to this size is the big-M model preferred to the time-indexed one."""

_OPENING_PARTS, _OPERATIONS_A_SECOND, _MOST_OPENING_SECONDS = 8, 50, 5
"""The first annealing gets an eighth of the time, a second for 50 operations, or 5 s, whichever is least."""


def solve_by_default(search: Search) -> None:
    """Run the method that suits the search, and name it in ``search.method``."""
    shop = search.shop
    on_chains = search.objective is Objective.TARDINESS and shop.has_chains and shop.resource is None
    if (
        search.objective is Objective.TARDINESS
        and not search.finished
        and not (on_chains and has_small_hull(search))
    ):
        _solve_if_tiny(search, "decomposition" if on_chains else "disjunctive+learning")
        if search.method and search.finished:
            return
    if not (search.precision.floats_can_prove or _suits_learning(search, Network.of(shop))):
        search.gap = max(search.gap, _UNSEEN_GAP)
    if on_chains:
        _solve_tardiness_on_chains(search)
        return
    search.method = "dispatching"
    if search.finished:
        return
    network = Network.of(shop)
    if not _suits_local_search(search, network):
        _solve_without_local_search(search)
    elif search.objective is Objective.MAKESPAN:
        _solve_makespan(search, network)
    else:
        _solve_tardiness(search, network)


def _suits_local_search(search: Search, network: Network) -> bool:
    """Whether the numbers fit machine words, and a list of each operation's units fits the memory."""
    longest = max(network.releases) + sum(max(mode.time for mode in modes) for modes in network.modes)
    options = sum(network.units[mode.machine] for modes in network.modes for mode in modes)
    return longest * max(network.units) < _LARGEST_NUMBER and (
        search.objective is Objective.TARDINESS or options <= _MOST_OPTIONS
    )


def _suits_learning(search: Search, network: Network) -> bool:
    """Whether there are few enough pairs, and any cost fits a machine word when counted in steps."""
    if network.count_disjunctions() > _LEARNING_PAIRS:
        return False
    late, flow = network.rates
    span = network.horizon - min(0, *(due or 0 for due in network.dues))
    capped = sum(min(rate, search.exact_value) for rate in (*late, *[flow] * len(late)))
    return search.objective is Objective.MAKESPAN or capped * span < _LARGEST_SUM * search.step


def _solve_if_tiny(search: Search, method: str) -> None:
    """Give a tiny shop to the disjunctive MILP and to clause learning. Neither grows with the times."""
    if len(search.shop.operations) > _TINY_PAIRS:
        return
    network = Network.of(search.shop)
    if network.count_disjunctions() > _TINY_PAIRS:
        return
    search.method = method
    tasks: list[Task] = [portfolio.try_disjunctive_model]
    if _suits_local_search(search, network):
        tasks.append(partial(portfolio.try_clause_learning, large=not _suits_learning(search, network)))
    with search.despite_failure():
        in_parallel(search, *tasks)


def _fits(search: Search, formulation: Formulation, nonzeros: int) -> bool:
    shop, objective = search.shop, search.objective
    if formulation.objection(shop, objective):
        return False
    return formulation.nonzeros(shop, objective, search.schedule) <= nonzeros


def _solve_makespan(search: Search, network: Network) -> None:
    """Tabu search on one core, and bounds on the other.

    Identical units make clause learning search symmetric branches, so they get a time-indexed model.
    """
    learning = _suits_learning(search, network)
    formulation, prover = None, "learning" if learning else "bounds"
    if max(network.units) > 1 and _fits(search, _TIME_INDEXED, _PERIOD_NONZEROS):
        formulation, prover = Named("time-indexed", _TIME_INDEXED), "time-indexed"
    search.method = f"tabu-search+{prover}"
    tiny = learning and network.count_disjunctions() <= _TINY_PAIRS
    in_parallel(
        search,
        partial(portfolio.improve_makespan, below=_MAKESPAN_FROM_BELOW * learning),
        partial(portfolio.prove, formulation=formulation, learning=learning, tiny=tiny),
    )


def _solve_tardiness_on_chains(search: Search) -> None:
    """Lagrangian relaxation. On a small shop, clause learning takes over one core if a wide gap stays."""
    fallback = None
    if len(search.shop.operations) <= _TARDINESS_PAIRS:
        network = Network.of(search.shop)
        small = network.count_disjunctions() <= _TARDINESS_PAIRS
        if small and _suits_local_search(search, network) and _suits_learning(search, network):
            fallback = partial(portfolio.prove, formulation=None, learning=True)
    search.method = "decomposition"
    solve_by_relaxation(search, fallback)


def _solve_tardiness(search: Search, network: Network) -> None:
    """A good schedule comes first, because its cost sets the time windows and so the size of each model."""
    search.method = "annealing"
    seconds = min(
        search.remaining / _OPENING_PARTS, len(network) / _OPERATIONS_A_SECOND, _MOST_OPENING_SECONDS
    )
    with search.despite_failure():
        in_parallel(
            search,
            partial(portfolio.improve, seed=3, seconds=seconds),
            partial(portfolio.start_tardiness, seconds=seconds),
        )
    if search.finished:
        return
    learning = _suits_learning(search, network)
    learning_will_do = learning and network.count_disjunctions() <= _TARDINESS_PAIRS
    formulation = None if learning_will_do else _formulation_for_bound(search)
    prover = formulation.name if formulation else ""
    search.method = "+".join(filter(None, ["annealing", "learning" * learning, prover]))
    in_parallel(
        search,
        partial(
            portfolio.improve,
            seed=0,
            below=_TARDINESS_FROM_BELOW * learning,
            above=_TARDINESS_FROM_ABOVE * (learning and bool(prover)),
        ),
        partial(portfolio.prove, formulation=formulation, learning=learning),
    )


def _formulation_for_bound(search: Search) -> Named | None:
    """The first of these that is small enough."""
    candidates: list[tuple[str, Formulation, int]] = [
        ("disjunctive", big_m.RESOURCE, _SMALL_ORDER_NONZEROS),
        ("time-indexed", _TIME_INDEXED, _PERIOD_NONZEROS),
        ("coarse-down", time_indexed.DOWN, _PERIOD_NONZEROS),
    ]
    for name, formulation, nonzeros in candidates:
        if _fits(search, formulation, nonzeros):
            return Named(name, formulation)
    return None


def _solve_without_local_search(search: Search) -> None:
    if search.objective is Objective.MAKESPAN:
        search.method = "dispatching+bounds"
        in_parallel(search, portfolio.bound_by_machines)
    if not search.finished and _fits(search, big_m.RESOURCE, _ORDER_NONZEROS):
        search.method = "disjunctive"
        run_formulation(search, big_m.RESOURCE)
