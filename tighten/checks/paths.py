"""Judges a family over subsets on a case's points without listing its rows, which are paths in graphs.

The worst row at a point is a longest path, and one pass over the arcs finds that for all points at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tighten.codegen.named_family import Arc, NamedFamily, path_row
from tighten.hulls.case import Array, Case, exact_products
from tighten.milp.formulation import Row, Variable
from tighten.milp.parameters import Parameters

_TIGHT_PATHS = 200
"""Rows of a graph that hold with equality on the whole hull, from which its equations may follow. With more,
one through each arc is added, and an equation that needs yet others counts as missing."""


@dataclass(frozen=True)
class Paths:
    """A family over subsets at one case: its graphs, and how many rows they hold."""

    graphs: Sequence[Sequence[Arc]]
    count: int

    def __bool__(self) -> bool:
        return bool(self.count)


Stated = list[Row] | Paths


def stated(
    family: NamedFamily, variables: Sequence[Variable], parameters: Parameters, lenient: bool = False
) -> Stated:
    """A family's rows or, if it runs over subsets, its graphs."""
    if not family.over_subsets:
        return family.rows(variables, parameters, lenient=lenient)
    graphs = family.graphs(variables, parameters, lenient=lenient)
    return Paths([graph for graph in graphs if graph], family.count(parameters))


def row_count(rows: Stated) -> int:
    return rows.count if isinstance(rows, Paths) else len(rows)


def deciding_rows(case: Case, rows: Stated) -> list[Row]:
    """A few rows that get the same verdict as the whole family.

    For a family over subsets that is one violated row, or else a row for each facet and equation that it
    gives.
    """
    if not isinstance(rows, Paths):
        return rows
    points = case.generators
    for arcs in rows.graphs:
        lengths, taken = _longest(arcs, _excess(arcs, points))
        if (lengths > 0).any():
            return [path_row(_path(arcs, taken[:, np.argmax(lengths > 0)]))]
    # A valid row is tight on a whole face if it is at the sum of the face's generators.
    faces = [np.unpackbits(np.frombuffer(face, np.uint8), count=len(points)) for face in case.facets.faces]
    centres = exact_products(np.array([np.ones(len(points), np.uint8), *faces]), points.T)
    centres = centres if centres.dtype == object else centres.astype(np.int64)
    found: list[Row] = []
    for arcs in rows.graphs:
        excess = _excess(arcs, centres)
        # Among the rows that are tight on a facet, the slackest overall defines it, if any does.
        lengths, taken = _longest(arcs, excess, -excess[:, :1])
        found += [path_row(_path(arcs, taken[:, at])) for at in (0, *np.flatnonzero(lengths == 0))]
        found += map(path_row, _tight_paths(arcs, excess[:, 0].tolist())) if lengths[0] == 0 else ()
    return [row for row in dict.fromkeys(found) if row.terms]


def _excess(arcs: Sequence[Arc], generators: Array) -> Array:
    """What each arc adds to a row's violation at each generator, in numbers that any path can add exactly."""
    table = np.zeros((len(arcs), generators.shape[1]), object)
    for line, (_, _, terms, constant) in zip(table, arcs, strict=True):
        line[[*terms, -1]] = [*(-factor for factor in terms.values()), constant]
    return exact_products(table, generators, len(arcs))


def _longest(arcs: Sequence[Arc], lengths: Array, ties: Array | None = None) -> tuple[Array, Array]:
    """For each column of lengths: the longest path's, and the arc by which it reaches each node.

    Between paths of one length, the sum of the ``ties`` decides.
    """
    zero = np.zeros(lengths.shape[1], lengths.dtype)
    best = {0: (zero, zero)}
    taken = np.zeros((1 + max(head for _, head, _, _ in arcs), len(zero)), np.int32)
    for at, (tail, head, _, _) in enumerate(arcs):
        new = best[tail][0] + lengths[at], best[tail][1] if ties is None else best[tail][1] + ties[at]
        old = best.get(head, new)
        better = (new[0] > old[0]) | ((new[0] == old[0]) & (new[1] >= old[1]))
        best[head] = np.where(better, new[0], old[0]), np.where(better, new[1], old[1])
        taken[head, better] = at
    return best[arcs[-1][1]][0], taken


def _path(arcs: Sequence[Arc], taken: Array) -> list[Arc]:
    path, node = [], arcs[-1][1]
    while node:
        path.append(arcs[taken[node]])
        node = path[-1][0]
    return path


def _tight_paths(arcs: Sequence[Arc], lengths: Sequence[int]) -> Iterator[list[Arc]]:
    """Longest paths: the first few, and one through each arc that lies on any."""
    best = {0: 0}
    into: dict[int, list[Arc]] = {}
    for arc, length in zip(arcs, lengths, strict=True):
        total, head = best[arc[0]] + length, arc[1]
        if head not in best or total > best[head]:
            best[head], into[head] = total, []
        into[head] += [arc] * (total == best[head])

    def ending(node: int, rest: list[Arc]) -> Iterator[list[Arc]]:
        waiting = [(node, rest)]
        while waiting:
            node, rest = waiting.pop()
            waiting += [(arc[0], [arc, *rest]) for arc in into.get(node, ())]
            yield from [rest] * (node == 0)

    yield from islice(ending(arcs[-1][1], []), _TIGHT_PATHS)
    onward: dict[int, list[Arc]] = {arcs[-1][1]: []}
    for arc in reversed(arcs):
        if arc[1] in onward and arc in into[arc[1]]:
            onward.setdefault(arc[0], [arc, *onward[arc[1]]])
            yield next(ending(arc[0], [arc, *onward[arc[1]]]))
