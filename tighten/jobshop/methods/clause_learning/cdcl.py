"""Conflict-driven clause learning on the bounds of integers: the compiled core of lazy clause generation.

It knows integer variables, differences ``target >= source + weight`` that hold while a switch is on, nogoods,
and a limit on one weighted sum. All arithmetic is in whole numbers. ``state`` defines the terms, the arrays
and their invariants; begin there, and then at ``search``.

The parts are those of a SAT solver: two watched literals and VSIDS activities (Moskewicz et al. 2001),
learning at the first unique implication point (Zhang et al. 2001), and forgetting by literal block distance
(Audemard and Simon 2009).
"""

import numpy as np

from porta_like.compiling import compiled, int64
from tighten.jobshop.methods.clause_learning.state import State

UNDECIDED, SOLVED, REFUTED, FULL = range(4)

# The columns of the trail, of an edge and of a watch, and the counters.
VARIABLE, OLD, NEW, PREVIOUS, REASON, LEVEL, NEEDED = range(7)
SOURCE, TARGET, WEIGHT, SWITCH = range(4)
THRESHOLD, NOGOOD, BLOCKER, BLOCKER_VALUE = range(4)
EVENTS, PROPAGATED, DEPTH, LITERALS, WATCHES, HEAP, OVERFLOW, LIMIT = range(8)

# A reason is 4 * index + kind.
BY_EDGE, BY_BROKEN_EDGE, BY_NOGOOD, BY_SUM = range(4)
NOTHING = -(2**62)

_ACTIVITY_GROWTH = 1.05
"""Each conflict counts this much more than the last, as in MiniSat."""

_GLUE = 2
"""A learnt nogood over at most so many levels is kept for good."""


@compiled
def raise_bound(s: State, x: int, value: int, reason: int) -> bool:
    """Record ``x >= value``. False if that empties the domain or fills the trail."""
    event = s.counters[EVENTS]
    if event == len(s.trail):
        s.counters[OVERFLOW] = 1
        return False
    s.trail[event, VARIABLE], s.trail[event, OLD], s.trail[event, NEW] = x, s.lower[x], value
    s.trail[event, PREVIOUS], s.trail[event, REASON] = s.latest[x], reason
    s.trail[event, LEVEL], s.trail[event, NEEDED] = s.counters[DEPTH], NOTHING
    s.lower[x], s.latest[x] = value, event
    s.counters[EVENTS] = event + 1
    return value + s.lower[x ^ 1] <= 0


@compiled
def _watch(s: State, nogood: int, which: int) -> None:
    """Watch the nogood's first or second literal, as ``which`` is 1 or 2."""
    x, other = s.literals[nogood + which, 0], nogood + 3 - which
    start, size, room = s.watch_lists[x, 0], s.watch_lists[x, 1], s.watch_lists[x, 2]
    if size == room:
        moved, room = s.counters[WATCHES], 2 * room + 4
        if moved + room > len(s.watches):
            s.counters[OVERFLOW] = 1
            return
        for entry in range(size):
            for column in range(4):
                s.watches[moved + entry, column] = s.watches[start + entry, column]
        start = moved
        s.watch_lists[x, 0], s.watch_lists[x, 2], s.counters[WATCHES] = start, room, moved + room
    entry = start + size
    s.watches[entry, THRESHOLD], s.watches[entry, NOGOOD] = s.literals[nogood + which, 1], nogood
    s.watches[entry, BLOCKER], s.watches[entry, BLOCKER_VALUE] = s.literals[other, 0], s.literals[other, 1]
    s.watch_lists[x, 1] = size + 1


@compiled
def _swap(literals: np.ndarray, one: int, other: int) -> None:
    literals[one, 0], literals[other, 0] = literals[other, 0], literals[one, 0]
    literals[one, 1], literals[other, 1] = literals[other, 1], literals[one, 1]


@compiled
def _propagate_nogoods(s: State, x: int) -> bool:
    """Visit the nogoods whose watched literal on ``x`` has come true. False on a conflict.

    Each moves that watch to a literal that is not true. If it has none, its other watched literal must be
    false.
    """
    lower, literals, watches = s.lower, s.literals, s.watches
    entry = s.watch_lists[x, 0]
    end = entry + s.watch_lists[x, 1]
    while entry < end:
        if watches[entry, THRESHOLD] > lower[x] or (
            watches[entry, BLOCKER_VALUE] + lower[watches[entry, BLOCKER] ^ 1] > 0
        ):
            entry += 1
            continue
        nogood = watches[entry, NOGOOD]
        if literals[nogood + 1, 0] == x:
            _swap(literals, nogood + 1, nogood + 2)
        other, value = literals[nogood + 1, 0], literals[nogood + 1, 1]
        watches[entry, BLOCKER], watches[entry, BLOCKER_VALUE] = other, value
        if value + lower[other ^ 1] > 0:
            continue
        row, last = nogood + 3, nogood + literals[nogood, 0]
        while row <= last and lower[literals[row, 0]] >= literals[row, 1]:
            row += 1
        if row <= last:
            _swap(literals, nogood + 2, row)
            _watch(s, nogood, int64(2))
            end -= 1
            for column in range(4):
                watches[entry, column] = watches[end, column]
            s.watch_lists[x, 1] -= 1
        elif not raise_bound(s, other ^ 1, 1 - value, 4 * nogood + BY_NOGOOD):
            return False
    return True


@compiled
def _propagate_sum(s: State) -> bool:
    """Bound each term from above by what the others leave of the limit. False on a conflict."""
    slack = s.counters[LIMIT]
    for term in range(len(s.terms)):
        slack -= s.terms[term, 1] * s.lower[s.terms[term, 0]]
    for term in range(len(s.terms)):
        x = s.terms[term, 0]
        most = s.lower[x] + slack // s.terms[term, 1]
        if -most > s.lower[x ^ 1] and not raise_bound(s, x ^ 1, -most, 4 * term + BY_SUM):
            return False
    return True


@compiled
def propagate(s: State) -> bool:
    """Draw all consequences of the new events. False if the last event is a conflict, or on overflow.

    An edge that is on raises its target. An undecided one that would empty its target's domain is switched
    off.
    """
    lower, edges = s.lower, s.edges
    while True:
        if s.counters[PROPAGATED] == s.counters[EVENTS] and not _propagate_sum(s):
            return False
        if s.counters[PROPAGATED] == s.counters[EVENTS]:
            return s.counters[OVERFLOW] == 0
        event = s.counters[PROPAGATED]
        s.counters[PROPAGATED] = event + 1
        x = s.trail[event, VARIABLE]
        if s.latest[x] != event:
            continue
        for edge in range(s.first_edge[x], s.first_edge[x + 1]):
            target, switch = edges[edge, TARGET], edges[edge, SWITCH]
            value = lower[edges[edge, SOURCE]] + edges[edge, WEIGHT]
            if value <= lower[target] or lower[switch ^ 1] >= switch & 1:
                continue
            if lower[switch] > -(switch & 1):
                if not raise_bound(s, target, value, 4 * edge + BY_EDGE):
                    return False
            elif value + lower[target ^ 1] > 0 and not raise_bound(
                s, switch ^ 1, switch & 1, 4 * edge + BY_BROKEN_EDGE
            ):
                return False
        if not _propagate_nogoods(s, x):
            return False


@compiled
def _sift_up(s: State, binary: int) -> None:
    """Restore the heap's order after a binary's activity has grown."""
    place = s.place[binary]
    while place > 0 and s.activity[s.heap[(place - 1) // 2]] < s.activity[binary]:
        s.heap[place] = s.heap[(place - 1) // 2]
        s.place[s.heap[place]] = place
        place = (place - 1) // 2
    s.heap[place], s.place[binary] = binary, place


@compiled
def _most_active(s: State) -> int:
    """Take the most active undecided binary from the heap, or -1."""
    while s.counters[HEAP] > 0:
        s.counters[HEAP] -= 1
        size = s.counters[HEAP]
        top, last, place = s.heap[0], s.heap[size], 0
        while 2 * place + 1 < size:
            child = 2 * place + 1
            if child + 1 < size and s.activity[s.heap[child + 1]] > s.activity[s.heap[child]]:
                child += 1
            if s.activity[s.heap[child]] <= s.activity[last]:
                break
            s.heap[place] = s.heap[child]
            s.place[s.heap[place]], place = place, child
        s.heap[place], s.place[last] = last, place
        s.place[top] = -1
        if s.lower[2 * top] + s.lower[2 * top + 1] < 0:
            return top
    return -1


@compiled
def backtrack(s: State, level: int) -> None:
    """Undo the events above a level, and put their binaries back on the heap."""
    event = s.counters[EVENTS]
    while event > 0 and s.trail[event - 1, LEVEL] > level:
        event -= 1
        x = s.trail[event, VARIABLE]
        s.lower[x], s.latest[x] = s.trail[event, OLD], s.trail[event, PREVIOUS]
        if s.phase[x >> 1] >= 0 and s.place[x >> 1] < 0:
            s.place[x >> 1] = s.counters[HEAP]
            s.counters[HEAP] += 1
            _sift_up(s, x >> 1)
    s.counters[EVENTS], s.counters[DEPTH] = event, level
    s.counters[PROPAGATED] = min(event, s.counters[PROPAGATED])


@compiled
def _bound_before(s: State, x: int, event: int) -> int:
    """The lower bound that ``x`` had when the event, which is of another variable, took place."""
    value, later = s.lower[x], s.latest[x]
    while later > event:
        value, later = s.trail[later, OLD], s.trail[later, PREVIOUS]
    return value


@compiled
def _explain(s: State, event: int, value: int) -> int:
    """Put in ``reasons`` literals that held before the event and imply ``value``. Return their number."""
    index, kind = s.trail[event, REASON] // 4, s.trail[event, REASON] % 4
    size = 0
    if kind == BY_SUM:
        for term in range(len(s.terms)):
            s.reasons[size, 0], s.reasons[size, 1] = (
                s.terms[term, 0],
                _bound_before(s, s.terms[term, 0], event),
            )
            size += term != index
        return size
    if kind == BY_NOGOOD:
        for row in range(index + 1, index + 1 + s.literals[index, 0]):
            if s.literals[row, 0] != s.trail[event, VARIABLE] ^ 1:
                s.reasons[size, 0], s.reasons[size, 1] = s.literals[row, 0], s.literals[row, 1]
                size += 1
        return size
    source, weight, switch = s.edges[index, SOURCE], s.edges[index, WEIGHT], s.edges[index, SWITCH]
    if kind == BY_EDGE:
        s.reasons[0, 0], s.reasons[0, 1] = source, value - weight
        s.reasons[1, 0], s.reasons[1, 1] = switch, 1 - (switch & 1)
        return 2
    then = _bound_before(s, source, event)
    s.reasons[0, 0], s.reasons[0, 1] = source, then
    s.reasons[1, 0], s.reasons[1, 1] = s.edges[index, TARGET] ^ 1, 1 - weight - then
    return 2


@compiled
def _is_implied(s: State, event: int) -> bool:
    """Whether earlier literals of the nogood imply the one at this event: clause minimisation."""
    if s.trail[event, REASON] < 0:
        return False
    for reason in range(_explain(s, event, s.trail[event, NEEDED])):
        value, other = s.reasons[reason, 1], s.latest[s.reasons[reason, 0]]
        while other >= 0 and s.trail[other, LEVEL] > 0:
            if other < event and s.trail[other, NEEDED] >= value:
                break
            if s.trail[other, OLD] < value:
                return False
            other = s.trail[other, PREVIOUS]
    return True


@compiled
def _analyse(s: State) -> int:
    """Resolve the conflict back to its first unique implication point, and count the events marked.

    That point is the one literal left at the conflict's level, and is marked last. The marked events keep in
    ``NEEDED`` the weakest bound that still gives the conflict.
    """
    trail, depth = s.trail, s.counters[DEPTH]
    event = s.counters[EVENTS] - 1
    opposite = trail[event, VARIABLE] ^ 1
    size = _explain(s, event, 1 - s.lower[opposite])
    s.reasons[size, 0], s.reasons[size, 1] = opposite, s.lower[opposite]
    size += 1
    marked = unresolved = 0
    while True:
        for reason in range(size):
            x, value = s.reasons[reason, 0], s.reasons[reason, 1]
            cause = s.latest[x]
            while cause >= 0 and trail[cause, OLD] >= value:
                cause = trail[cause, PREVIOUS]
            if cause < 0 or trail[cause, LEVEL] == 0:
                continue
            if trail[cause, NEEDED] == NOTHING:
                s.activity[x >> 1] += s.activity[-1]
                if s.place[x >> 1] >= 0:
                    _sift_up(s, x >> 1)
                if trail[cause, LEVEL] == depth:
                    unresolved += 1
                else:
                    s.marked[marked] = cause
                    marked += 1
            trail[cause, NEEDED] = max(trail[cause, NEEDED], value)
        if unresolved == 0:
            return marked
        event -= 1
        while trail[event, NEEDED] == NOTHING:
            event -= 1
        if unresolved == 1:
            s.marked[marked] = event
            return marked + 1
        size = _explain(s, event, trail[event, NEEDED])
        if trail[event, REASON] % 4 == BY_NOGOOD:
            used = trail[event, REASON] // 4
            s.literals[used, 1] = min(s.literals[used, 1], _GLUE + 1)
        trail[event, NEEDED] = NOTHING
        unresolved -= 1


@compiled
def _learn(s: State) -> bool:
    """Store the conflict's nogood, jump back to where it propagates, and apply it. False on a conflict.

    Literals that others imply are dropped, and of two on one variable the weaker. The two latest go first, to
    be watched. A nogood of one literal becomes a bound at the root and is not stored.
    """
    trail, literals, nogood = s.trail, s.literals, s.counters[LITERALS]
    marked = _analyse(s)
    for index in range(marked - 1):
        if _is_implied(s, s.marked[index]):
            s.marked[index] = ~s.marked[index]
    for index in range(marked - 1):
        if s.marked[index] < 0:
            s.marked[index] = ~s.marked[index]
            trail[s.marked[index], NEEDED] = NOTHING
    size, first, second, levels = 0, -1, -1, 0
    for index in range(marked):
        event = s.marked[index]
        stronger = s.latest[trail[event, VARIABLE]]
        while stronger > event and trail[stronger, NEEDED] == NOTHING:
            stronger = trail[stronger, PREVIOUS]
        if stronger > event or trail[event, NEEDED] == NOTHING:
            continue
        size += 1
        literals[nogood + size, 0], literals[nogood + size, 1] = trail[event, VARIABLE], trail[event, NEEDED]
        levels |= 1 << (trail[event, LEVEL] % 62)
        if event > second:
            _swap(literals, nogood + size, nogood + min(size, 2))
            second = event
            if second > first:
                _swap(literals, nogood + min(size, 2), nogood + 1)
                first, second = second, first
    for index in range(marked):
        trail[s.marked[index], NEEDED] = NOTHING
    literals[nogood, 0], literals[nogood, 1] = size, 0
    while levels:  # Count the bits, for the literal block distance.
        levels &= levels - 1
        literals[nogood, 1] += 1
    level = trail[second, LEVEL] if size > 1 else 0
    asserting = size > 0 and trail[first, LEVEL] > level
    backtrack(s, level if asserting else 0)
    if not asserting:
        return True
    if size > 1:
        s.counters[LITERALS] += size + 1
        _watch(s, nogood, int64(1))
        _watch(s, nogood, int64(2))
    return raise_bound(s, literals[nogood + 1, 0] ^ 1, 1 - literals[nogood + 1, 1], 4 * nogood + BY_NOGOOD)


@compiled
def forget(s: State, staleness: int) -> None:
    """At the root, age the learnt nogoods, drop the stale and the satisfied, and watch the rest."""
    literals, end = s.literals, s.counters[LITERALS]
    for x in range(len(s.lower)):
        s.watch_lists[x, 1] = s.watch_lists[x, 2] = 0
    s.counters[WATCHES] = nogood = kept = 0
    while nogood < end:
        rows = literals[nogood, 0] + 1
        keep = literals[nogood, 1] <= staleness
        for row in range(nogood + 1, nogood + rows):
            keep &= literals[row, 1] + s.lower[literals[row, 0] ^ 1] <= 0
        if keep:
            for row in range(rows):
                _swap(literals, kept + row, nogood + row)
            literals[kept, 1] += 2 * (literals[kept, 1] > _GLUE)
            _watch(s, kept, int64(1))
            _watch(s, kept, int64(2))
            kept += rows
        nogood += rows
    s.counters[LITERALS] = kept


@compiled
def search(s: State, conflicts: int) -> int:
    """Search from the root for so many conflicts. After ``SOLVED`` the lower bounds are a solution."""
    consistent = True
    while True:
        consistent = consistent and propagate(s)
        if s.counters[OVERFLOW] or s.counters[LITERALS] + len(s.lower) >= len(s.literals):
            return FULL if consistent or s.counters[OVERFLOW] or s.counters[DEPTH] else REFUTED
        if not consistent:
            if s.counters[DEPTH] == 0:
                return REFUTED
            consistent = _learn(s)
            conflicts -= 1
            s.activity[-1] *= _ACTIVITY_GROWTH
        elif conflicts <= 0:
            return UNDECIDED
        else:
            binary = _most_active(s)
            if binary < 0:
                return SOLVED
            s.counters[DEPTH] += 1
            raise_bound(s, 2 * binary + 1 - s.phase[binary], s.phase[binary], int64(-1))
