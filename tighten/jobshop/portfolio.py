"""The tasks that the default solve runs side by side. Each takes a worker process to itself."""

import math
import time
from collections.abc import Iterator, Mapping

from tighten.jobshop.bounds.machines import machine_bound
from tighten.jobshop.formulations import orders
from tighten.jobshop.formulations.protocol import Formulation
from tighten.jobshop.heuristics.greedy import RULES, greedy_schedule
from tighten.jobshop.milp.running import run_formulation, run_model
from tighten.jobshop.network import Network
from tighten.jobshop.search import Search

_GREEDY_WORK = 3_000_000
"""The most operations times jobs times machines for which the greedy heuristics are worth their time."""

_INTERPRETED_OPERATIONS = 500
"""On a first run, a shop up to this size gets some plain Python search before the compiler starts."""

_LOAD_MODES = 20_000
_TINY_RIVALS = 100


def _take_turns(search: Search, shares: Mapping[Iterator[None], float], seconds: float = math.inf) -> None:
    """Advance the routines, each for its share of the time, until all have ended or the search has."""
    stop = time.monotonic() + seconds
    used = dict.fromkeys(shares, 0.0)
    while used and not search.finished and (now := time.monotonic()) < stop:
        routine = min(used, key=used.__getitem__)
        if next(routine, True):
            del used[routine]
        else:
            used[routine] += (time.monotonic() - now) / shares[routine]


def improve(search: Search, seed: int = 0, seconds: float = math.inf) -> None:
    """Local search alone."""
    if search.finished:
        return
    from tighten.jobshop.heuristics.evolution import evolve

    _take_turns(search, {evolve(search, seed): 1}, seconds)


def improve_and_refute(search: Search, learning: bool) -> None:
    """The greedy heuristics and local search for the makespan, with some time for raising the bound."""
    network = Network.of(search.shop)
    if len(network) * len(search.shop.jobs) * sum(network.units) <= _GREEDY_WORK:
        allocation = (search.schedule or network.dispatched()).allocation
        for rule in RULES:
            search.offer(greedy_schedule(search.shop, rule, allocation=allocation))
    from tighten.jobshop.heuristics.evolution import evolve
    from tighten.jobshop.heuristics.tabu import is_compiled
    from tighten.jobshop.makespan.proving import refute_from_below

    if not is_compiled() and len(network) <= _INTERPRETED_OPERATIONS:
        _take_turns(search, {evolve(search, interpret=True): 1}, min(2, search.remaining / 2))
    _take_turns(search, {evolve(search): 2, **({refute_from_below(search, network): 1} if learning else {})})


def bound_by_machines(search: Search) -> None:
    network = Network.of(search.shop)
    bound = machine_bound(network)
    search.note(machine_bound=float(bound * network.tick))
    search.prove(bound * network.tick if bound <= network.horizon else math.inf)


def solve_if_tiny(search: Search) -> None:
    """With few pairs to order, the solver is done before a first run has compiled anything."""
    tiny = Network.of(search.shop).count_rivals() <= _TINY_RIVALS
    if tiny and not search.finished and not orders.RESOURCE.objection(search.shop, search.objective):
        run_formulation(search, orders.RESOURCE, seconds=min(5, search.remaining / 2))


def prove_makespan(search: Search, formulation: Formulation | None, learning: bool) -> None:
    """The quick bounds, and then the formulation if there is one, or else the learning search."""
    from tighten.jobshop.makespan.proving import refute, refute_by_windows

    network = Network.of(search.shop)
    bound_by_machines(search)
    _take_turns(search, {refute_by_windows(search, network): 1}, search.remaining / 4)
    solve_if_tiny(search)
    flexible = any(len(operation.times) > 1 for operation in search.shop.operations)
    if flexible and sum(map(len, network.modes)) <= _LOAD_MODES and not search.finished:
        from tighten.jobshop.bounds.loads import Loads

        run_model(search, Loads(network), seconds=min(3, search.remaining / 5))
    if learning and not formulation:
        _take_turns(search, {refute(search, network, network.horizon): 1})
    prove_by_formulation(search, formulation)


def start_tardiness(search: Search, seconds: float) -> None:
    solve_if_tiny(search)
    improve(search, 2, seconds)


def prove_by_formulation(search: Search, formulation: Formulation | None) -> None:
    """A formulation, started from the best schedule, and more local search in any time that it leaves."""
    if formulation and not search.finished:
        run_formulation(search, formulation)
    improve(search, seed=1)
