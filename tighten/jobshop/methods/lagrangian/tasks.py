"""The two halves of the method, one for each core: raising the bound, and finding schedules."""

import math

import numpy as np

from tighten.jobshop.data.horizon import latest_ends, start_windows
from tighten.jobshop.formulations.running import MAX_NONZEROS, run_model
from tighten.jobshop.methods.lagrangian import NAME
from tighten.jobshop.methods.lagrangian.branch_and_bound import Tree
from tighten.jobshop.methods.lagrangian.grid import Grid, Plan
from tighten.jobshop.methods.lagrangian.neighbourhood_search import NeighbourhoodSearch
from tighten.jobshop.methods.lagrangian.shortest_paths import forced_bounds
from tighten.jobshop.methods.lagrangian.subgradient import DualSolution, LagrangianDual
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import Task

_WIDE_GAP, _EPISODES_BEFORE_FALLBACK = 0.05, 6
"""A gap this wide after so many episodes comes from a weak bound, which more episodes will not mend."""

_MAX_TREE_BYTES = 600 * 2**20
"""Each open node keeps its own prices. Past this the tree stops growing, and its core seeks schedules."""

_DIVE_EVERY = 4
"""One node in so many gets a descent, so that most of the core's time still goes to the bound."""

_MAX_BINARIES = 3_000
"""Beyond this size HiGHS seldom closes a gap sooner than the tree does. Other solvers are given any size."""

_QUICK_ROUNDS, _ROOT_ROUNDS, _ROOT_STEPS = 200, 1000, (1.0, 0.003)
"""Subgradient rounds at the root: a few for an early bound, and then many, with these first and last steps.
"""

_HEURISTIC_ROUNDS = 400
"""Subgradient rounds for the prices that guide the neighbourhood search."""

_FIRST_DESCENT_ROUNDS, _DIVE_ROUNDS = 100, 200
"""Rounds of coordinate descent for an early schedule, and in a node of the tree."""

_HULL_EVERY = 4
"""After so many episodes, see whether reduced-cost fixing has left a hull small enough to solve."""


def open_dual(search: Search, relaxed: bool) -> LagrangianDual:
    makespan = search.shop.horizon if search.schedule is None else search.schedule.makespan
    assert makespan is not None, "only a horizon keeps dispatching from giving a schedule"
    return LagrangianDual(Grid(search.shop, int(makespan), relaxed), search.deadline)


def _cutoff(search: Search, grid: Grid) -> float:
    """The most that a better schedule can cost. With none known, that is every job ending at the horizon."""
    if search.schedule is None:
        return float(grid.chains.cost[:, -1].sum()) * (1 + 1e-9) + search.margin
    return search.value - search.margin


def _rounded(grid: Grid, priced: DualSolution) -> Plan:
    """The averaged solution, rounded: each operation's most used mode and its mean end.

    It gives a first run a schedule while coordinate descent is still being compiled.
    """
    counts = priced.visits.sum(axis=1)
    modes = np.lexsort((-counts, grid.operation_of))[grid.chains.first_mode[:-1]]
    ends = priced.visits[modes] @ np.arange(grid.slots + 1) / np.maximum(1, counts[modes])
    return Plan(modes, np.rint(ends).astype(np.int64))


def raise_bound(search: Search) -> None:
    """Price the slots, then branch. Now and then, seek a schedule in the node of least bound."""
    dual = open_dual(search, relaxed=True)
    grid, windows = dual.grid, dual.grid.windows()

    def prove(bound: float) -> None:
        cutoff = _cutoff(search, grid)
        search.prove(math.inf if search.schedule is None and bound > cutoff else min(bound, cutoff), by=NAME)

    root = dual.opening(windows, _QUICK_ROUNDS, _cutoff(search, grid))
    prove(root.bound)
    if not search.finished:
        search.offer(grid.schedule_of(_rounded(grid, root)), by=NAME)
        again = dual.ascend(windows, root.prices, _ROOT_ROUNDS, _ROOT_STEPS, _cutoff(search, grid))
        root = max(root, again, key=lambda priced: priced.bound)
        search.note(price_bound=root.bound, time_step=grid.step)
    tree, diver = Tree(dual, windows, root), NeighbourhoodSearch(search, dual, root, seed=0)
    prove(tree.bound)
    while tree and tree.nbytes < _MAX_TREE_BYTES and not search.finished:
        if tree.expanded % _DIVE_EVERY == _DIVE_EVERY - 1:
            diver.attempt(tree.best.windows, tree.best.prices.astype(np.float64), _DIVE_ROUNDS)
        if leaf := tree.expand(_cutoff(search, grid)):
            search.offer(grid.schedule_of(leaf), by=NAME)
        prove(tree.bound)
    search.note(tree_nodes=tree.expanded)
    if not search.finished:
        find_schedules(search, seed=2)


def find_schedules(search: Search, seed: int = 1, fallback: Task | None = None) -> None:
    """Search neighbourhoods. Once the gap leaves few enough starts, give their hull to the MILP solver."""
    dual = open_dual(search, relaxed=False)
    windows = dual.grid.windows()
    improver = NeighbourhoodSearch(search, dual, dual.opening(windows, _HEURISTIC_ROUNDS), seed)
    improver.attempt(windows, improver.root.prices, _FIRST_DESCENT_ROUNDS)
    limit = _MAX_BINARIES if search.solver == "highs" else MAX_NONZEROS // 6  # Non-zeros a start.
    episodes = 0
    while not search.finished:
        improver.episode()
        episodes += 1
        wide = episodes >= _EPISODES_BEFORE_FALLBACK and search.bound < (1 - _WIDE_GAP) * search.value
        if fallback and (wide or not (dual.grid.exact and search.precision.floats_can_prove)):
            fallback(search)
        if episodes % _HULL_EVERY == 0 and dual.grid.exact and not search.finished:
            allowed, limit = limit, 0  # A solver that fails is not asked again.
            with search.despite_failure():
                limit = close_gap(search, dual.grid, improver.root, allowed)


def close_gap(search: Search, grid: Grid, root: DualSolution, limit: int) -> int:
    """Solve the hull over the starts that a schedule as good as the best can use, if there are few enough.

    Returns the size that the next attempt must get under.
    """
    incumbent, cutoff = search.schedule, search.value * (1 + 1e-9) + search.precision.noise
    shop, chains = search.shop, grid.chains
    usable = forced_bounds(chains, grid.windows(), root.prices) <= min(cutoff, np.finfo(float).max)
    if usable.sum() > limit:
        return limit
    safe = start_windows(shop, latest_ends(shop, search.objective, incumbent))
    starts: list[dict[str, list[int]]] = [{} for _ in safe]
    size = 0
    for mode, operation in enumerate(grid.operation_of):
        machine = grid.machine_name(mode)
        span = safe[operation].get(machine, range(0))
        slots = np.flatnonzero(usable[mode]) - chains.time[mode]
        # The grid stands for all starts after its priced slots by the earliest of them.
        beyond = range(grid.time_at(grid.priced), span.stop if (slots >= grid.priced).any() else 0, grid.step)
        size += len(slots) + len(beyond)
        if size > limit:
            return limit
        times = [*(grid.time_at(slot) for slot in slots[slots < grid.priced].tolist()), *beyond]
        if allowed := [time for time in times if time in span]:
            starts[operation][machine] = allowed
    if all(starts):
        from tighten.jobshop.formulations.hull import HullModel

        run_model(search, HullModel(shop, search.objective, starts), seconds=search.remaining / 2, by="hull")
    return size // 2
