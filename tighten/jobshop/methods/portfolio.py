"""The tasks that the default solve runs side by side. Each takes a worker process to itself."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations import big_m
from tighten.jobshop.formulations.protocol import Formulation
from tighten.jobshop.formulations.running import run_formulation, run_model
from tighten.jobshop.methods.bounds.machines import machine_bound
from tighten.jobshop.methods.greedy import RULES, greedy_schedule
from tighten.jobshop.run.dispatching import dispatch
from tighten.jobshop.run.search import Search

_GREEDY_WORK = 200_000
"""The most operations times jobs times units for which the greedy heuristics are worth their time."""

_INTERPRETED_OPERATIONS = 500
"""On a first run, a shop up to this size gets some plain Python search before the compiler starts."""

_HEAD_START = 0.3
"""Seconds in which the first of several routines runs alone, so that the others begin with its schedule."""

_LOAD_MODES = 20_000
"""The MILP that balances loads has a binary for each mode, and only a few seconds."""

_OPENING_SECONDS = 3.0
"""What a tiny shop gets before anything is compiled, which takes longer than this."""


class Named(NamedTuple):
    """A formulation, and what a result calls it."""

    name: str
    formulation: Formulation


def _take_turns(search: Search, shares: Mapping[Iterator[None], float], seconds: float = math.inf) -> None:
    """Advance the routines, each for its share of the time, until all have ended or the search has.

    The first has a head start. No first step is charged, since that is where code is loaded or compiled.
    """
    stop = time.monotonic() + seconds
    used = {routine: _HEAD_START * bool(n) for n, (routine, share) in enumerate(shares.items()) if share}
    loaded = set()
    while used and not search.finished and (now := time.monotonic()) < stop:
        routine = min(used, key=used.__getitem__)
        if next(routine, True):  # A routine yields None, so this is true only once it has ended.
            del used[routine]
        elif routine in loaded:
            used[routine] += (time.monotonic() - now) / shares[routine]
        loaded.add(routine)


def start(search: Search) -> None:
    """The heuristics that need no compiler: job after job by due date, and the five greedy ones."""
    shop = search.shop
    dues = [math.inf if job.due is None else job.due for job in shop.jobs]
    place = {job: place for place, job in enumerate(sorted(range(len(dues)), key=dues.__getitem__))}
    first = dispatch(shop, [place[operation.job] for operation in shop.operations])
    search.offer(first, by="dispatching")
    if len(shop.operations) * len(shop.jobs) * sum(shop.machines.values()) <= _GREEDY_WORK:
        for rule in RULES:
            search.offer(greedy_schedule(shop, rule, allocation=first.allocation), by="greedy")


def improve(search: Search, seed: int, seconds: float = math.inf, below: float = 0, above: float = 0) -> None:
    """Local search. Targets are refuted from ``below`` and ``above`` in these shares of its time."""
    if search.finished:
        return
    from tighten.jobshop.methods.clause_learning.destructive_bounds import refute, refute_from_below
    from tighten.jobshop.methods.local_search.memetic import evolve

    network = Network.of(search.shop)
    shares = {
        evolve(search, seed): 1,
        refute_from_below(search, network): below,
        refute(search, network): above,
    }
    _take_turns(search, shares, seconds)


def improve_makespan(search: Search, below: float) -> None:
    """The first schedules and then tabu search, which on a first run begins as plain Python."""
    start(search)
    from tighten.jobshop.methods.local_search.memetic import evolve
    from tighten.jobshop.methods.local_search.tabu import is_compiled

    if not is_compiled() and len(search.shop.operations) <= _INTERPRETED_OPERATIONS:
        _take_turns(search, {evolve(search, interpret=True): 1}, min(2, search.remaining / 2))
    improve(search, seed=0, below=below)


def start_tardiness(search: Search, seconds: float) -> None:
    """The first schedules, and then annealing for so many seconds."""
    start(search)
    improve(search, seed=2, seconds=seconds)


def bound_by_machines(search: Search) -> None:
    """The bound on the makespan from one machine type at a time."""
    network = Network.of(search.shop)
    bound, _ = machine_bound(network)
    search.note(machine_bound=float(bound * network.tick))
    search.prove(bound * network.tick if bound <= network.horizon else math.inf, by="machine-bounds")


def try_disjunctive_model(search: Search) -> None:
    """A few seconds of the disjunctive model, whose size does not depend on the unit of time."""
    if not search.finished and not big_m.RESOURCE.objection(search.shop, search.objective):
        with search.despite_failure():
            run_formulation(
                search, big_m.RESOURCE, seconds=min(_OPENING_SECONDS, search.remaining / 2), by="disjunctive"
            )


def try_clause_learning(search: Search, large: bool = False) -> None:
    """A few seconds of clause learning, as plain Python for ``large`` costs or on a first run."""
    from tighten.jobshop.methods.clause_learning.destructive_bounds import refute
    from tighten.jobshop.methods.clause_learning.differences import is_compiled

    refuting = refute(search, Network.of(search.shop), interpret=large or not is_compiled())
    _take_turns(search, {refuting: 1}, min(_OPENING_SECONDS, search.remaining / 2))


def _bound_makespan(
    search: Search, network: Network, refuting: Mapping[Iterator[None], float], tiny: bool
) -> None:
    """The bounds on the makespan, quickest first, each for a share of the time left.

    Clause learning comes before the MILPs, as it proves many shops in less time than Pyomo takes to load.
    """
    from tighten.jobshop.methods.clause_learning.destructive_bounds import refute_by_windows
    from tighten.jobshop.methods.clause_learning.differences import is_compiled

    bound_by_machines(search)
    _take_turns(search, {refute_by_windows(search, network): 1}, search.remaining / 4)
    if is_compiled():
        _take_turns(search, refuting, min(1, search.remaining / 10))
    elif tiny:
        try_clause_learning(search)
    if tiny:
        try_disjunctive_model(search)
    flexible = any(len(operation.times) > 1 for operation in search.shop.operations)
    if flexible and sum(map(len, network.modes)) <= _LOAD_MODES and not search.finished:
        with search.despite_failure():
            _balance_loads(search, network)


def _balance_loads(search: Search, network: Network) -> None:
    """Solve the load-balancing MILP. If that gives the best bound, run tabu search on its assignment."""
    from tighten.jobshop.methods.bounds.loads import Loads

    loads = Loads(network)
    outcome = run_model(search, loads, seconds=min(5, search.remaining / 5), by="load-balancing")
    if search.finished or outcome.bound < search.bound - search.step or loads.pyomo.makespan.value is None:
        return
    entries = iter(loads.schedule())
    jobs = [
        replace(job, operations=[{(m := next(entries).machine): times[m]} for times in job.operations])
        for job in search.shop.jobs
    ]
    assigned = Search(
        replace(search.shop, jobs=jobs, horizon=None), Objective.MAKESPAN, min(1, search.remaining / 5)
    )
    improve(assigned, seed=4)
    if assigned.schedule:
        search.offer(assigned.schedule, by="tabu-search")


def prove(search: Search, formulation: Named | None, learning: bool, tiny: bool = False) -> None:
    """The quick bounds, then the formulation or else clause learning, and last more local search."""
    from tighten.jobshop.methods.clause_learning.destructive_bounds import refute

    network = Network.of(search.shop)
    refuting = {refute(search, network): float(learning)}
    if search.objective is Objective.MAKESPAN:
        _bound_makespan(search, network, refuting, tiny)
    if formulation and not search.finished:
        with search.despite_failure():
            run_formulation(search, formulation.formulation, by=formulation.name)
    _take_turns(search, refuting)
    improve(search, seed=1)
