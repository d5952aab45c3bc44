"""One machine with heads and tails (Fernandes et al. 2012, chapter 4).

Task ``v`` cannot start before ``heads[v]``, takes ``times[v]``, and is followed by ``tails[v]`` off the
machine. The makespan of an order is the latest end of a tail.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from porta_like.errors import InputError


@dataclass(frozen=True)
class Sequencing:
    """An order of tasks on one machine. It is optimal if its makespan equals the bound.

    Attributes
    ----------
    order
        The tasks' numbers, first to last.
    makespan
        The latest end of a tail.
    bound
        No order has a smaller makespan.
    """

    order: tuple[int, ...]
    makespan: int
    bound: int


def schrage(heads: Sequence[int], times: Sequence[int], tails: Sequence[int]) -> Sequencing:
    """Schrage's rule: whenever the machine is free, run the waiting task with the longest tail.

    The makespan is less than the longest time above the optimum: Fernandes et al., (4.1).

    Parameters
    ----------
    heads
        For each task, its earliest start.
    times
        For each task, its time on the machine.
    tails
        For each task, the time that must pass after its end.

    Returns
    -------
    Sequencing
        With ``phi`` as its bound.

    Raises
    ------
    InputError
        If the three differ in length, or hold a negative number.

    Examples
    --------
    >>> schrage([0, 1], [6, 2], [0, 9])
    Sequencing(order=(0, 1), makespan=17, bound=12)
    """
    _check(heads, times, tails)
    order = _longest_tail_first(heads, times, tails)
    return Sequencing(tuple(order), _makespan(order, heads, times, tails), phi(heads, times, tails))


def phi(heads: Sequence[int], times: Sequence[int], tails: Sequence[int]) -> int:
    """The largest ``least head + total time + least tail`` over all non-empty sets of tasks.

    That is (4.2) of Fernandes et al. It equals the makespan of Schrage's rule with preemption (Carlier 1982),
    which takes O(n log n) steps where their Figure 4.2 takes O(n^3).

    Parameters
    ----------
    heads
        For each task, its earliest start.
    times
        For each task, its time on the machine.
    tails
        For each task, the time that must pass after its end.

    Returns
    -------
    int
        A lower bound on the makespan.

    Raises
    ------
    InputError
        If the three differ in length, or hold a negative number.

    Examples
    --------
    >>> phi([0, 1], [6, 2], [0, 9])
    12
    """
    _check(heads, times, tails)
    unreleased = sorted(range(len(heads)), key=heads.__getitem__, reverse=True)
    waiting: list[tuple[int, int]] = []
    now = bound = 0
    while unreleased or waiting:
        if not waiting:
            now = heads[unreleased[-1]]
        while unreleased and heads[unreleased[-1]] <= now:
            task = unreleased.pop()
            heappush(waiting, (-tails[task], times[task]))
        minus_tail, left = heappop(waiting)
        run = min(left, heads[unreleased[-1]] - now) if unreleased else left
        now += run
        if run < left:
            heappush(waiting, (minus_tail, left - run))
        else:
            bound = max(bound, now - minus_tail)
    return bound


def carlier(
    heads: Sequence[int], times: Sequence[int], tails: Sequence[int], *, node_limit: int | None = None
) -> Sequencing:
    """Find an optimal order by the branch and bound of Carlier (1982): Fernandes et al., section 4.1.

    Schrage's order is optimal, or it has one task that a better order runs before or after a whole
    critical set. If ``node_limit`` ends the search, the bound is the least over the open nodes.

    Parameters
    ----------
    heads
        For each task, its earliest start.
    times
        For each task, its time on the machine.
    tails
        For each task, the time that must pass after its end.
    node_limit
        The most nodes to expand, if there is to be a limit.

    Returns
    -------
    Sequencing
        The best order found.

    Raises
    ------
    InputError
        If the three differ in length, or hold a negative number.

    Examples
    --------
    >>> carlier([0, 1], [6, 2], [0, 9])
    Sequencing(order=(1, 0), makespan=12, bound=12)
    """
    first = schrage(heads, times, tails)
    best, best_order = first.makespan, first.order
    nodes = [(first.bound, 0, list(heads), list(tails))]
    count = 0
    while nodes and nodes[0][0] < best and (node_limit is None or count < node_limit):
        count += 1
        bound, depth, node_heads, node_tails = heappop(nodes)
        order = _longest_tail_first(node_heads, times, node_tails)
        makespan = _makespan(order, heads, times, tails)
        if makespan < best:
            best, best_order = makespan, tuple(order)
        for child_heads, child_tails in _branches(order, node_heads, times, node_tails):
            child_bound = max(bound, phi(child_heads, times, child_tails))
            if child_bound < best:
                heappush(nodes, (child_bound, depth - 1, child_heads, child_tails))
    return Sequencing(best_order, best, min(best, nodes[0][0]) if nodes else best)


def _check(heads: Sequence[int], times: Sequence[int], tails: Sequence[int]) -> None:
    if not len(heads) == len(times) == len(tails):
        raise InputError(
            f"{len(heads)} heads, {len(times)} times and {len(tails)} tails: give one of each a task"
        )
    if min((*heads, *times, *tails), default=0) < 0:
        raise InputError("heads, times and tails cannot be negative")


def _longest_tail_first(heads: Sequence[int], times: Sequence[int], tails: Sequence[int]) -> list[int]:
    unreleased = sorted(range(len(heads)), key=heads.__getitem__, reverse=True)
    waiting: list[tuple[int, int]] = []
    order = []
    now = 0
    while unreleased or waiting:
        if not waiting:
            now = max(now, heads[unreleased[-1]])
        while unreleased and heads[unreleased[-1]] <= now:
            task = unreleased.pop()
            heappush(waiting, (-tails[task], task))
        _, task = heappop(waiting)
        order.append(task)
        now += times[task]
    return order


def _ends(order: Sequence[int], heads: Sequence[int], times: Sequence[int]) -> list[int]:
    ends = []
    now = 0
    for task in order:
        now = max(now, heads[task]) + times[task]
        ends.append(now)
    return ends


def _makespan(order: Sequence[int], heads: Sequence[int], times: Sequence[int], tails: Sequence[int]) -> int:
    ends = _ends(order, heads, times)
    return max((end + tails[task] for task, end in zip(order, ends, strict=True)), default=0)


def _branches(
    order: Sequence[int], heads: list[int], times: Sequence[int], tails: list[int]
) -> list[tuple[list[int], list[int]]]:
    """The heads and tails with the interfering task after the critical set, and before it."""
    ends = _ends(order, heads, times)
    last = max(range(len(order)), key=lambda place: ends[place] + tails[order[place]])
    place = last
    while tails[order[place]] >= tails[order[last]]:
        if place == 0 or ends[place - 1] < heads[order[place]]:
            return []
        place -= 1
    interfering, critical = order[place], order[place + 1 : last + 1]
    work = sum(times[task] for task in critical)
    later, longer = list(heads), list(tails)
    later[interfering] = max(heads[interfering], min(heads[task] for task in critical) + work)
    longer[interfering] = tails[order[last]] + work
    return [(later, tails), (heads, longer)]
