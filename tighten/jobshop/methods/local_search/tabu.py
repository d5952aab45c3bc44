"""Tabu search for the makespan, on single machines and any precedence graph.

A move takes one operation of a critical path to an end of its block, or an end of the block into it: the
neighbourhood N7 of Zhang, Li, Guan and Rao (2007). Or it takes the operation to any place on another machine
(Mastrolilli and Gambardella 2000). Heads and tails estimate each move, and rule out those that could close a
cycle (Balas and Vazacopoulos 1998).
"""

from typing import NamedTuple

import numpy as np

from porta_like.compiling import compiled, int64, interpreted, is_on_disk
from tighten.jobshop.methods.local_search.arrays import Arrays

NEVER = 2**62
TABU_SLOTS = 2**16

_FREE, _TABU = 0, 5
"""Where ``_Graph.move`` holds the best allowed move, and a random tabu one for when none is allowed."""

_VALUE, _TIES, _OPERATION, _OPTION, _PREVIOUS = 0, 1, 2, 3, 4
"""A move's fields: its estimated makespan, how many it was drawn from, and what goes where, after whom."""

_LEAST_TENURE, _TENURE_SPREAD = 3, 8
"""A move may not be undone for 3 to 10 iterations. The number is random, which breaks cycles."""


class _Graph(NamedTuple):
    """Each machine's order as a linked list, with heads and tails. The index -1 is a dummy of no time."""

    option: np.ndarray
    time: np.ndarray
    before: np.ndarray  # the neighbours on the machine
    after: np.ndarray
    first: np.ndarray  # on each machine
    end: np.ndarray  # head plus time
    rest: np.ndarray  # time plus tail
    ready: np.ndarray  # the head by the job's arcs alone
    due: np.ndarray  # the tail by the job's arcs alone
    order: np.ndarray
    waiting: np.ndarray
    path: np.ndarray
    scratch: np.ndarray
    tabu: np.ndarray  # the iteration until which one operation may not again precede another, hashed
    barred: np.ndarray  # the iteration until which an option may not be taken again
    move: np.ndarray  # two moves, at _FREE and at _TABU


def is_compiled() -> bool:
    return is_on_disk(_search)


def tabu_search(
    arrays: Arrays,
    start: np.ndarray,
    option: np.ndarray,
    patience: int,
    moves: int,
    goal: int,
    seed: int,
    interpret: bool,
) -> tuple[int, bool]:
    """Improve ``start`` and ``option`` in place. On entry the starts need only order the operations.

    The search ends at ``goal``, after ``patience`` moves without a better schedule, or after ``moves`` in
    all. Returns the makespan, and whether it was the last of these that ended it.
    """
    sizes = {"first": len(arrays.units), "tabu": TABU_SLOTS, "barred": len(arrays.machine), "move": 10}
    graph = _Graph(*(np.zeros(sizes.get(name, len(start) + 1), np.int64) for name in _Graph._fields))
    graph.first[:], graph.order[:-1], graph.option[:-1] = -1, np.argsort(start), option
    search = interpreted(_search) if interpret else _search
    return search(arrays, graph, start, option, patience, moves, goal, seed)


@compiled
def _link(a: Arrays, g: _Graph, v: int, option: int, previous: int) -> None:
    """Put ``v`` on its option's machine, after ``previous`` or first if that is -1."""
    machine = a.machine[option]
    following = g.after[previous] if previous >= 0 else g.first[machine]
    g.option[v], g.time[v], g.before[v], g.after[v] = option, a.time[option], previous, following
    g.before[following] = v
    if previous >= 0:
        g.after[previous] = v
    else:
        g.first[machine] = v


@compiled
def _evaluate(a: Arrays, g: _Graph) -> int:
    """Find a topological order, the heads and the tails, and return the makespan."""
    size, count, makespan = len(a.release), 0, 0
    for v in range(size):
        g.ready[v] = a.release[v]
        g.waiting[v] = a.first_predecessor[v + 1] - a.first_predecessor[v] + (g.before[v] >= 0)
        g.order[count] = v
        count += g.waiting[v] == 0
    g.waiting[-1] = NEVER
    for place in range(size):
        v = g.order[place]
        end = max(g.ready[v], g.end[g.before[v]]) + g.time[v]
        g.end[v], makespan = end, max(makespan, end)
        for arc in range(a.first_successor[v], a.first_successor[v + 1]):
            w = a.successor[arc]
            g.ready[w] = max(g.ready[w], end)
            g.waiting[w] -= 1
            g.order[count] = w
            count += g.waiting[w] == 0
        w = g.after[v]
        g.waiting[w] -= 1
        g.order[count] = w
        count += g.waiting[w] == 0
    for place in range(size - 1, -1, -1):
        v, due = g.order[place], 0
        for arc in range(a.first_successor[v], a.first_successor[v + 1]):
            due = max(due, g.rest[a.successor[arc]])
        g.due[v], g.rest[v] = due, max(due, g.rest[g.after[v]]) + g.time[v]
    return makespan


@compiled
def _critical_path(a: Arrays, g: _Graph, makespan: int) -> int:
    """Put a random critical path in ``path``, last operation first, and return its length."""
    v, ties, length = -1, 0, 0
    for w in range(len(a.release)):
        if g.end[w] == makespan:
            ties += 1
            if np.random.random() * ties < 1:
                v = w
    while v >= 0:
        g.path[length] = v
        length += 1
        start = g.end[v] - g.time[v]
        previous = g.before[v] if g.end[g.before[v]] == start else -1
        for arc in range(a.first_predecessor[v], a.first_predecessor[v + 1]):
            if g.end[a.predecessor[arc]] == start and (previous < 0 or np.random.random() < 0.5):
                previous = a.predecessor[arc]
        v = previous
    return length


@compiled
def _may_reach(g: _Graph, u: int, w: int) -> bool:
    """False only if heads and tails show that no path leads from ``u`` to ``w``."""
    return u == w or (g.end[u] <= g.end[w] - g.time[w] and g.rest[w] <= g.rest[u] - g.time[u])


@compiled
def _can_follow(a: Arrays, g: _Graph, v: int, u: int) -> bool:
    """Whether no path leads from a successor of ``v`` in its job to ``u``."""
    arc = a.first_successor[v]
    while arc < a.first_successor[v + 1] and not _may_reach(g, a.successor[arc], u):
        arc += 1
    return arc == a.first_successor[v + 1]


@compiled
def _can_precede(a: Arrays, g: _Graph, v: int, w: int) -> bool:
    """Whether no path leads from ``w`` to a predecessor of ``v`` in its job."""
    arc = a.first_predecessor[v]
    while arc < a.first_predecessor[v + 1] and not _may_reach(g, w, a.predecessor[arc]):
        arc += 1
    return arc == a.first_predecessor[v + 1]


@compiled
def _slot(u: int, w: int) -> int:
    """The place of the pair in the tabu table. A collision only forbids one move too many."""
    return (u * 40503 + w) % TABU_SLOTS


@compiled
def _offer(g: _Graph, value: int, free: bool, v: int, option: int, previous: int) -> None:
    """Keep the best allowed move, and any one tabu move. Ties are broken by reservoir sampling."""
    at = _FREE if free else _TABU
    if free and value > g.move[_VALUE]:
        return
    if free and value < g.move[_VALUE]:
        g.move[_VALUE], g.move[_TIES] = value, 0
    g.move[at + _TIES] += 1
    if np.random.random() * g.move[at + _TIES] < 1:
        g.move[at + _OPERATION], g.move[at + _OPTION], g.move[at + _PREVIOUS] = v, option, previous


@compiled
def _offer_shift(a: Arrays, g: _Graph, here: int, there: int, now: int, best: int) -> None:
    """Offer to move the operation at one place of the critical path past the one at another, in its block."""
    v, other, later = g.path[here], g.path[there], there < here
    if not (_can_follow(a, g, v, other) if later else _can_precede(a, g, v, other)):
        return
    low, high = min(here, there), max(here, there)
    step, free = (-1 if later else 1), True
    end = g.end[g.before[g.path[high]]]
    for place in range(high, low - 1, -1):
        u = v if place == there else g.path[place + step]
        end = max(end, g.ready[u]) + g.time[u]
        g.scratch[place] = end
        free &= u == v or g.tabu[_slot(u, v) if later else _slot(v, u)] <= now
    rest, value = g.rest[g.after[g.path[low]]], 0
    for place in range(low, high + 1):
        u = v if place == there else g.path[place + step]
        rest = max(rest, g.due[u])
        value = max(value, g.scratch[place] + rest)
        rest += g.time[u]
    _offer(g, value, free or value < best, v, g.option[v], other if later else g.before[other])


@compiled
def _offer_transfers(a: Arrays, g: _Graph, v: int, now: int) -> None:
    """Offer the best place for ``v`` on each of its other machines."""
    closed = g.end[g.before[v]] + g.rest[g.after[v]]
    for option in range(a.first_option[v], a.first_option[v + 1]):
        if option == g.option[v]:
            continue
        least, place = NEVER, -1
        u, w = -1, g.first[a.machine[option]]
        while u < 0 or _can_follow(a, g, v, u):
            value = max(g.ready[v], g.end[u]) + a.time[option] + max(g.due[v], g.rest[w])
            if value < least and (w < 0 or _can_precede(a, g, v, w)):
                least, place = value, u
            if w < 0 or (least < NEVER and g.rest[w] <= g.due[v]):
                break
            u, w = w, g.after[w]
        if least < NEVER:
            least = max(least, closed)
            _offer(g, least, g.barred[option] <= now, v, option, place)


@compiled
def _offer_moves(a: Arrays, g: _Graph, length: int, now: int, best: int) -> None:
    """Offer all moves of the critical path. A block, ``low`` to ``high``, is a run of it on one machine."""
    g.move[_VALUE], g.move[_TIES], g.move[_TABU + _TIES] = NEVER, 0, 0
    low = int64(0)
    for high in range(length):
        _offer_transfers(a, g, g.path[high], now)
        if high + 1 < length and g.before[g.path[high]] == g.path[high + 1]:
            continue
        opens = g.end[g.path[high]] == g.time[g.path[high]]
        for place in range(low, high + 1):
            if place > low and low > 0:
                _offer_shift(a, g, place, low, now, best)
                if place > low + 1:
                    _offer_shift(a, g, low, place, now, best)
            if place < high and not opens:
                _offer_shift(a, g, place, high, now, best)
                if place < high - 1:
                    _offer_shift(a, g, high, place, now, best)
        low = high + 1


@compiled
def _apply(a: Arrays, g: _Graph, v: int, option: int, previous: int, until: int) -> None:
    """Make a move, and forbid undoing it before the iteration ``until``."""
    if option != g.option[v]:
        g.barred[g.option[v]] = until
    else:
        u = g.after[v]
        while u >= 0 and u != previous:
            u = g.after[u]
        later = u >= 0
        u = g.after[v] if later else g.before[v]
        while u != (g.after[previous] if later else previous):
            g.tabu[_slot(v, u) if later else _slot(u, v)] = until
            u = g.after[u] if later else g.before[u]
    g.before[g.after[v]] = g.before[v]
    if g.before[v] >= 0:
        g.after[g.before[v]] = g.after[v]
    else:
        g.first[a.machine[g.option[v]]] = g.after[v]
    _link(a, g, v, option, previous)


@compiled
def _search(
    a: Arrays,
    g: _Graph,
    start: np.ndarray,
    option: np.ndarray,
    patience: int,
    moves: int,
    goal: int,
    seed: int,
) -> tuple[int, bool]:
    np.random.seed(seed)
    for place in range(len(start) - 1, -1, -1):
        _link(a, g, g.order[place], g.option[g.order[place]], int64(-1))
    best, now, last = NEVER, int64(0), 0
    while now <= last + patience and now < moves:
        makespan = _evaluate(a, g)
        if makespan < best:
            best, last = makespan, now
            for v in range(len(start)):
                start[v], option[v] = g.end[v] - g.time[v], g.option[v]
        if best <= goal:
            break
        length = _critical_path(a, g, makespan)
        _offer_moves(a, g, length, now, best)
        at = _FREE if g.move[_TIES] else _TABU
        if g.move[at + _TIES] == 0:
            break
        now += 1
        tenure = _LEAST_TENURE + int(np.random.random() * _TENURE_SPREAD)
        if g.move[at + _OPTION] != g.option[g.move[at + _OPERATION]]:
            tenure += int(np.random.random() * length)
        _apply(a, g, g.move[at + _OPERATION], g.move[at + _OPTION], g.move[at + _PREVIOUS], now + tenure)
    return best, now == moves
