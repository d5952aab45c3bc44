"""The search of ``porta_like.diagram`` in machine integers, compiled, and with a record of its reasons.

A state has three rows for the columns and three for the inequalities. States whose open columns and live rows
agree share a node. They are compared by a hash, which is safe because the check does not rely on it.
"""

from typing import Any

import numpy as np

from porta_like.compiling import allocating, compiled
from tighten.strengthening.certificate import INFEASIBLE, LEAF, ROOT

LOWER, UPPER, OPEN = range(3)
SLACK, EXCESS, FREE = range(3)
"""How far a row's activity can lie below and above its rhs, and the weight of its unfixed columns."""

_NODES, _ARCS, _REASONS, _ENTRIES, _TAKEN, _QUEUED = range(6)
"""What is counted: the four parts of the record, and the rows that have left and entered the queue."""

# Two rows can push each other's bounds one unit at a time. Propagation gives up after this many visits a row.
_VISITS = 10
# Each leaf's vertices are found outside compiled code, in time that grows quickly with its columns.
_MOST_LEAVES = 64
_MOST_LEAF_COLUMNS = 9
_MIX = 0x2545F4914F6CDD1D


@allocating
def explore(
    rows: Any, columns: Any, problem: Any, box: Any, activity: Any, record: Any, table: Any
) -> tuple[int, Any]:
    """Fill the record's arrays. Returns the number of nodes, or 0 past a limit, and the leaves' states.

    A node is recorded as its column, its split and its first arc, and an arc as its head and its two spans.
    ``rows`` and ``columns`` are the matrix both ways, each as starts, indices and values. ``problem`` has the
    integer columns, their order, the slack from which each row tightens nothing, and the weight of an integer
    column. A continuous one weighs 1, and a row is live only while its free columns outweigh an integer one.
    """
    integer, order, _, weight = problem
    nodes, arcs, reasons, entries = record
    queue, waiting = np.empty(activity.shape[1] + 1, np.int64), np.zeros(activity.shape[1], np.int64)
    count = np.zeros(6, np.int64)
    count[_NODES], nodes[0, 0] = 1, ROOT
    stack = [(0, box, activity)]
    leaves = stack[:0]
    while stack:
        node, parent_box, parent_activity = stack.pop()
        column, split = nodes[node, 0], nodes[node, 1]
        nodes[node, 2] = count[_ARCS]
        for side in range(1 if column == ROOT else 2):
            if (
                count[_NODES] == len(nodes)
                or count[_REASONS] + _VISITS * len(queue) > len(reasons)
                or count[_ENTRIES] + len(integer) > len(entries)
            ):
                return 0, leaves
            box, activity = parent_box.copy(), parent_activity.copy()
            count[_TAKEN] = count[_QUEUED] = 0
            work = (box, activity, queue, waiting, count)
            if column == ROOT:
                for i in range(len(waiting)):
                    queue[i], waiting[i] = i, 1
                count[_QUEUED] = len(waiting)
            elif side == 0:
                _narrow(columns, problem, work, column, box[LOWER, column], split)
            else:
                _narrow(columns, problem, work, column, split + 1, box[UPPER, column])

            arc = arcs[count[_ARCS]]
            count[_ARCS] += 1
            arc[0], arc[1], arc[3] = INFEASIBLE, count[_REASONS], count[_ENTRIES]
            if _propagate(rows, columns, problem, work, reasons):
                key = _settle(columns, work, entries, weight)
                slot = key % len(table)
                while table[slot, 1] and table[slot, 0] != key:
                    slot = (slot + 1) % len(table)
                if not table[slot, 1]:
                    child = count[_NODES]
                    count[_NODES] += 1
                    table[slot, 0], table[slot, 1], nodes[child, 0] = key, child, LEAF
                    for j in order:
                        if box[OPEN, j]:
                            nodes[child, 0], nodes[child, 1] = j, box[LOWER, j]
                            break
                    if nodes[child, 0] != LEAF:
                        stack.append((child, box, activity))
                    elif len(leaves) < _MOST_LEAVES and box[OPEN].sum() <= _MOST_LEAF_COLUMNS:
                        leaves.append((child, box, activity))
                    else:
                        return 0, leaves
                arc[0] = table[slot, 1]
            arc[2], arc[4] = count[_REASONS], count[_ENTRIES]
    return count[_NODES], leaves


@compiled
def _narrow(columns: Any, problem: Any, work: Any, column: int, low: int, high: int) -> None:
    """Give a column new bounds, and queue the rows that may now tighten others."""
    starts, indices, values = columns
    box, activity, queue, waiting, count = work
    integer, _, reach, weight = problem
    fixed = 0 if low < high else weight if integer[column] else 1
    rise, fall = low - box[LOWER, column], box[UPPER, column] - high
    box[LOWER, column], box[UPPER, column] = low, high
    for k in range(starts[column], starts[column + 1]):
        i, a = indices[k], values[k]
        lost = a * rise if a > 0 else -a * fall
        activity[SLACK, i] -= lost
        activity[EXCESS, i] -= a * fall if a > 0 else -a * rise
        activity[FREE, i] -= fixed
        if lost and activity[EXCESS, i] > 0 and activity[SLACK, i] < reach[i] and not waiting[i]:
            queue[count[_QUEUED] % len(queue)], waiting[i] = i, 1
            count[_QUEUED] += 1


@compiled
def _propagate(rows: Any, columns: Any, problem: Any, work: Any, reasons: Any) -> bool:
    """Empty the queue, and note each row that tightens a bound. False if a row cannot hold."""
    starts, indices, values = rows
    box, activity, queue, waiting, count = work
    integer = problem[0]
    feasible = True
    while count[_TAKEN] < count[_QUEUED]:
        i = queue[count[_TAKEN] % len(queue)]
        count[_TAKEN] += 1
        waiting[i] = 0
        if not feasible or count[_TAKEN] > _VISITS * len(queue):
            continue
        room = activity[SLACK, i]
        feasible, used = room >= 0, room < 0
        for k in range(starts[i], starts[i + 1] if feasible else 0):
            j, size = indices[k], abs(values[k])
            low, high = box[LOWER, j], box[UPPER, j]
            if size * (high - low) > room:
                width = room // size if integer[j] else -(-room // size)
                if width < high - low:
                    used = True
                    low = low if values[k] > 0 else high - width
                    _narrow(columns, problem, work, j, low, low + width)
        if used:
            reasons[count[_REASONS]] = i
            count[_REASONS] += 1
    return feasible


@compiled
def _settle(columns: Any, work: Any, entries: Any, weight: int) -> int:
    """Move to the arc each column that is fixed or that no live row holds. Returns the hash of the rest."""
    starts, indices, _ = columns
    box, activity, _, _, count = work
    key = 1
    for i in range(activity.shape[1]):
        if activity[EXCESS, i] > 0 and activity[FREE, i] > weight:
            key = _mixed(_mixed(key, i), activity[SLACK, i])
        else:
            activity[EXCESS, i] = 0
    for j in range(box.shape[1]):
        if not box[OPEN, j]:
            continue
        low, high = box[LOWER, j], box[UPPER, j]
        held = False
        for k in range(starts[j], starts[j + 1] if low < high else 0):
            if activity[EXCESS, indices[k]] > 0:
                held = True
                break
        if held:
            key = _mixed(_mixed(_mixed(key, j), low), high)
        else:
            box[OPEN, j] = 0
            entries[count[_ENTRIES], 0], entries[count[_ENTRIES], 1], entries[count[_ENTRIES], 2] = (
                j,
                low,
                high,
            )
            count[_ENTRIES] += 1
    return key


@compiled
def _mixed(key: int, value: int) -> int:
    key = (key + value + 1) * _MIX
    return key ^ (key >> 29)


@compiled
def longest_path(arcs: Any, entries: Any, weights: Any, length: Any, last: Any, point: Any) -> float:
    """The greatest weight of any point in a path's box. That point is left in ``point``.

    An arc is its tail, its head and the two ends of its stretch of entries. Arcs are in order of their tails.
    """
    length[:] = -np.inf
    length[0] = 0.0
    for arc in range(len(arcs)):
        total = length[arcs[arc, 0]]
        for k in range(arcs[arc, 2], arcs[arc, 3]):
            weight = weights[entries[k, 0]]
            total += weight * (entries[k, 2] if weight > 0 else entries[k, 1])
        if total > length[arcs[arc, 1]]:
            length[arcs[arc, 1]], last[arcs[arc, 1]] = total, arc
    point[:] = 0.0
    node = len(length) - 1
    while node:
        arc = last[node]
        for k in range(arcs[arc, 2], arcs[arc, 3]):
            point[entries[k, 0]] = entries[k, 2] if weights[entries[k, 0]] > 0 else entries[k, 1]
        node = arcs[arc, 0]
    return length[-1]
