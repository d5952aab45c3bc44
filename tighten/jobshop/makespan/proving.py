"""Raising the bound on the makespan by refuting deadlines. Each routine pauses often."""

import time
from collections.abc import Iterator

from tighten.jobshop.bounds.windows import narrowed
from tighten.jobshop.network import Network
from tighten.jobshop.search import Search


def _open_range(search: Search, network: Network) -> tuple[int, int]:
    """The least and greatest makespans, in ticks, that a better schedule could have."""
    schedule = search.schedule
    greatest = int(schedule.makespan / network.tick) - 1 if schedule else network.horizon
    return round(min(search.bound / network.tick, greatest)), greatest


def _refuted(search: Search, network: Network, deadline: int) -> None:
    """Record that no schedule ends by the deadline. Nothing is lost beyond the network's own horizon."""
    search.prove(float("inf") if deadline >= network.horizon else (deadline + 1) * network.tick)


def refute_by_windows(search: Search, network: Network) -> Iterator[None]:
    """Bisect for the latest deadline that heads and tails alone rule out."""
    low, high = _open_range(search, network)
    deadline = high
    while low <= high:
        if narrowed(network.until(deadline)) is None:
            _refuted(search, network, deadline)
            low = deadline + 1
        else:
            high = deadline - 1
        deadline = (low + high) // 2
        yield


def refute(search: Search, network: Network, deadline: int) -> Iterator[None]:
    """Search for ever better schedules within a deadline, and end when it is proved that none is left."""
    from tighten.jobshop.makespan.deadlines import DeadlineSearch

    complete: DeadlineSearch | None = None
    followed = None
    while complete is None or not complete.solver.refuted:
        if complete is None or search.schedule is not followed:
            followed = search.schedule
            deadline = min(deadline, _open_range(search, network)[1])
            if (narrower := narrowed(network.until(deadline))) is None:
                break
            complete = complete or DeadlineSearch(narrower)
            complete.restrict(narrower)
            if followed:
                complete.follow(followed, network)
        if complete.solver.exhausted:
            return
        if found := complete.step():
            search.offer(found)
        yield
    _refuted(search, network, deadline)


def refute_from_below(search: Search, network: Network) -> Iterator[None]:
    """Refute deadlines above the bound. One that resists gives way to a nearer one, with more time."""
    share, seconds = 0.5, 0.5
    while True:
        least, greatest = _open_range(search, network)
        deadline = least + int(share * (greatest - least))
        spent, resumed = 0.0, time.monotonic()
        for _ in refute(search, network, deadline):
            spent += time.monotonic() - resumed
            if (spent > seconds and deadline > least) or _open_range(search, network)[0] > deadline:
                share, seconds = share / 2, seconds * 1.5
                break
            yield
            resumed = time.monotonic()
        yield
