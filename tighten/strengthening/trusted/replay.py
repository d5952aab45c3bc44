"""The inner loops of the check. The caller has made sure that no integer in them can overflow."""

from typing import Any

from porta_like.compiling import allocating, compiled
from tighten.strengthening.certificate import LEAF, ROOT

LOWER, UPPER, OPEN = range(3)


@allocating
def replay(rows: Any, columns: Any, integer: Any, box: Any, rhs: Any, graph: Any) -> tuple[bool, Any]:
    """Whether every solution follows a path to a leaf, within that path's box; and the leaves' problems.

    A node's problem is a box on its open columns, and for each row a limit on the sum of its open terms. It
    is the loosest of those that its arcs bring. So it holds all their solutions, whatever the search merged.
    """
    column, split, first_arc, head, reason_spans, reasons, entry_spans, entries = graph
    unreached = (box[:0].copy(), rhs[:0].copy())
    problems = [unreached] * len(column)
    problems[0] = (box, rhs)
    leaves = [(0, box, rhs)][:0]
    for node in range(len(column)):
        parent_box, parent_rhs = problems[node]
        problems[node] = unreached
        j, sides = column[node], first_arc[node + 1] - first_arc[node]
        if not len(parent_box):
            continue
        if j == LEAF:
            leaves.append((node, parent_box, parent_rhs))
            continue
        if sides != (1 if j == ROOT else 2) or (j != ROOT and not (integer[j] and parent_box[OPEN, j])):
            return False, leaves
        for side in range(sides):
            arc = first_arc[node] + side
            box, rhs = parent_box.copy(), parent_rhs.copy()
            if j != ROOT:
                if not box[LOWER, j] <= split[node] < box[UPPER, j]:
                    # The search's own bounds were tighter than its reasons show.
                    return False, leaves
                box[UPPER if side == 0 else LOWER, j] = split[node] + side
            if not _tighten(rows, integer, box, rhs, reasons[reason_spans[arc, 0] : reason_spans[arc, 1]]):
                continue
            settled = entries[entry_spans[arc, 0] : entry_spans[arc, 1]]
            if head[arc] <= node or not _settle(columns, box, rhs, settled):
                return False, leaves
            known_box, known_rhs = problems[head[arc]]
            if len(known_box) and not _loosen(box, rhs, known_box, known_rhs):
                return False, leaves
            problems[head[arc]] = (box, rhs)
    return True, leaves


@compiled
def _tighten(rows: Any, integer: Any, box: Any, rhs: Any, reasons: Any) -> bool:
    """Narrow the box by each of these rows in turn. False if one of them has no solution in it."""
    starts, indices, values = rows
    for i in reasons:
        room = rhs[i]
        for k in range(starts[i], starts[i + 1]):
            if box[OPEN, indices[k]]:
                room -= values[k] * box[LOWER if values[k] > 0 else UPPER, indices[k]]
        if room < 0:
            return False
        for k in range(starts[i], starts[i + 1]):
            j, size = indices[k], abs(values[k])
            if box[OPEN, j] and size * (box[UPPER, j] - box[LOWER, j]) > room:
                width = room // size if integer[j] else (room + size - 1) // size
                if values[k] > 0:
                    box[UPPER, j] = box[LOWER, j] + width
                else:
                    box[LOWER, j] = box[UPPER, j] - width
    return True


@compiled
def _settle(columns: Any, box: Any, rhs: Any, entries: Any) -> bool:
    """Close these columns at their most lenient values. False unless each is open and within its entry."""
    starts, indices, values = columns
    for entry in range(len(entries)):
        j = entries[entry, 0]
        if not box[OPEN, j] or box[LOWER, j] < entries[entry, 1] or box[UPPER, j] > entries[entry, 2]:
            return False
        box[OPEN, j] = 0
        for k in range(starts[j], starts[j + 1]):
            rhs[indices[k]] -= values[k] * box[LOWER if values[k] > 0 else UPPER, j]
    return True


@compiled
def _loosen(box: Any, rhs: Any, other_box: Any, other_rhs: Any) -> bool:
    """Make a problem hold another's solutions too. False unless they have the same open columns."""
    for j in range(box.shape[1]):
        if box[OPEN, j] != other_box[OPEN, j]:
            return False
        box[LOWER, j] = min(box[LOWER, j], other_box[LOWER, j])
        box[UPPER, j] = max(box[UPPER, j], other_box[UPPER, j])
    for i in range(len(rhs)):
        rhs[i] = max(rhs[i], other_rhs[i])
    return True


@compiled
def holds_on_paths(arcs: Any, by_column: Any, terms: Any, limit: int, weight: Any, length: Any) -> bool:
    """Whether a sum stays within the limit on every path from the first node to the last.

    ``by_column`` lists for each column the arcs that give it a value, with the least and the greatest.
    """
    starts, on_arc, least, greatest = by_column
    weight[:] = 0
    for term in range(len(terms)):
        j, a = terms[term, 0], terms[term, 1]
        for k in range(starts[j], starts[j + 1]):
            weight[on_arc[k]] += a * (greatest[k] if a > 0 else least[k])
    # Row 0 says whether a node is reached, and row 1 by how long a path.
    length[:] = 0
    length[0, 0] = 1
    for arc in range(len(arcs)):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        if head > tail and length[0, tail]:
            total = length[1, tail] + weight[arc]
            if not length[0, head] or total > length[1, head]:
                length[0, head], length[1, head] = 1, total
    return not length[0, -1] or length[1, -1] <= limit
