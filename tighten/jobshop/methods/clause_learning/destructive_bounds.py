"""Destructive lower bounds (Klein and Scholl 1999): suppose that a schedule meets a target, and refute it.

A target counts steps of the objective, which for the makespan are the network's ticks. Each routine is a
generator that pauses often, so that several can take turns in one process.
"""

import math
import time
from collections.abc import Iterator

from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.methods.bounds.edge_finding import narrowed
from tighten.jobshop.run.search import Search

_FIRST_SHARE, _FIRST_SECONDS, _MORE_TIME = 0.5, 0.5, 1.5
"""The first target from below is this share of the way across the gap, and gets so many seconds.

Each time that a target is given up, the share is halved and the seconds grow by the last factor.
"""


def worst_target(search: Search, network: Network) -> int:
    """A target that every schedule within the network's horizon meets."""
    if search.objective is Objective.MAKESPAN:
        return network.horizon
    return int(sum(network.cost(job, network.horizon) for job in range(len(network.dues))) / search.step)


def _open_range(search: Search, network: Network, incumbent: Schedule | None) -> tuple[int, int]:
    """The least and greatest targets that a better schedule could just meet."""
    if incumbent:
        greatest = int(search.objective.of(search.shop, incumbent) / search.step) - 1
    else:
        greatest = worst_target(search, network)
    return round(min(search.exact_bound / search.step, greatest)), greatest


def _narrowed_to(search: Search, network: Network, target: int, incumbent: Schedule | None) -> Network | None:
    if search.objective is Objective.MAKESPAN:
        return narrowed(network.until(target))
    return narrowed(network.no_worse_than(search.objective, incumbent))


def _refuted(search: Search, network: Network, target: int, by: str) -> None:
    search.prove(math.inf if target >= worst_target(search, network) else (target + 1) * search.step, by=by)


def refute_by_windows(search: Search, network: Network) -> Iterator[None]:
    """Bisect for the latest makespan that heads and tails alone rule out."""
    low, high = _open_range(search, network, search.schedule)
    target = high
    while low <= high:
        if narrowed(network.until(target)) is None:
            _refuted(search, network, target, "edge-finding")
            low = target + 1
        else:
            high = target - 1
        target = (low + high) // 2
        yield


def refute(
    search: Search, network: Network, target: int | None = None, interpret: bool = False
) -> Iterator[None]:
    """Search for ever better schedules, from a target down, and end when it is proved that none is left.

    With ``interpret`` the search runs without being compiled.
    """
    from tighten.jobshop.methods.clause_learning.encoding import DeadlineSearch

    complete: DeadlineSearch | None = None
    followed = None
    target = worst_target(search, network) if target is None else target
    while complete is None or not complete.solver.refuted:
        if complete is None or search.schedule is not followed:
            followed = search.schedule
            target = min(target, _open_range(search, network, followed)[1])
            if (narrower := _narrowed_to(search, network, target, followed)) is None:
                break
            complete = complete or DeadlineSearch(
                narrower, search.step if search.objective is Objective.TARDINESS else None, target, interpret
            )
            complete.restrict(narrower)
            complete.solver.limit(target)
            if followed:
                complete.follow(followed, network)
        if complete.solver.exhausted:
            return
        if found := complete.step():
            search.offer(found, by="clause-learning")
        yield
    _refuted(search, network, target, "edge-finding" if narrower is None else "clause-learning")


def refute_from_below(search: Search, network: Network) -> Iterator[None]:
    """Refute targets above the bound. One that resists gives way to a nearer one, with more time."""
    share, seconds = _FIRST_SHARE, _FIRST_SECONDS
    while True:
        least, greatest = _open_range(search, network, search.schedule)
        target = least + int(share * (greatest - least))
        spent, resumed = 0.0, time.monotonic()
        for _ in refute(search, network, target):
            spent += time.monotonic() - resumed
            if (spent > seconds and target > least) or search.exact_bound > target * search.step:
                share, seconds = share / 2, seconds * _MORE_TIME
                break
            yield
            resumed = time.monotonic()
        yield
