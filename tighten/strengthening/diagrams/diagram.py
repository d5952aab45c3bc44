"""A block's decision diagram: building it, and the greatest value of a sum on it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from porta_like.engines.automatic import fibre_generators
from porta_like.representations import HRepresentation
from tighten.milp.formulation import Row
from tighten.strengthening.certificate import INFEASIBLE, LEAF, ROOT, Graph, Integers, System
from tighten.strengthening.diagrams import branching
from tighten.strengthening.diagrams.branching import EXCESS, LOWER, OPEN, SLACK, UPPER
from tighten.strengthening.diagrams.ordering import branching_orders, positions

_MOST_RECORDS = 4_000_000
_EXACT_FLOATS = 2**53


class Diagram:
    """Every solution of the system lies in the box of some path, or beyond it along the system's rays.

    ``arcs`` are those of the graph that lie on a path to the sink. There are none if there is no solution.
    """

    def __init__(self, system: System, graph: Graph, exact: bool) -> None:
        self.system, self.graph, self.exact = system, graph, exact
        self.units = np.where(system.integer, 1, system.scale)
        self.lower, self.upper = system.lower / self.units, system.upper / self.units
        self.tails = np.repeat(np.arange(len(graph.column)), np.diff(graph.first_arc))
        self.arcs = np.flatnonzero(
            _reach_the_sink(graph, self.tails)[graph.head] & (graph.head != INFEASIBLE)
        )

        # An entry that is 0 adds nothing to any sum, and most are.
        counts = graph.entries[:, 1:].any(axis=1)
        before = np.concatenate([[0], np.cumsum(counts)])
        ends = [self.tails[self.arcs], graph.head[self.arcs]]
        self._arcs = np.column_stack([*ends, before[graph.entry_spans[self.arcs]]])
        self._entries = graph.entries[counts]
        self._scratch = np.empty(len(graph.column)), np.empty(len(graph.column), np.int64)

    @classmethod
    def of(cls, system: System, most_nodes: int, exact: bool) -> "Diagram | None":
        """None if it needs more nodes than that.

        Unless it is ``exact``, a row is dropped once its integers are fixed and it has tightened bounds.
        """
        matrix = _matrix_of(system)
        smallest = None
        for order in branching_orders(system, matrix):
            if found := _explore(system, matrix, order, most_nodes, exact):
                smallest, most_nodes = (order, *found), len(found[0][0])
        graph = smallest and _graph(system, *smallest)
        return cls(system, graph, exact) if graph else None

    @cached_property
    def sequence(self) -> Integers:
        """The columns from one end of the block to the other."""
        return np.argsort(positions(_matrix_of(self.system)))

    def best_point(self, weights: np.ndarray) -> np.ndarray:
        """A vertex at which the weighted sum is greatest, leaving the rays aside."""
        return self._longest_path(weights / self.units)[1] / self.units

    def supporting_row(self, coefficients: Sequence[int]) -> Row:
        """The valid row with these coefficients and the least right-hand side."""
        system = self.system
        weights = np.array(coefficients, dtype=float) * (system.scale // self.units)
        greatest = self._longest_path(weights)[0]
        size = np.abs(weights) @ np.maximum(np.abs(system.lower), np.abs(system.upper))
        rounding = 0 if size < _EXACT_FLOATS else math.ceil(size * len(weights) * 2 / _EXACT_FLOATS)
        rhs = Fraction(int(greatest) + rounding, system.scale)
        return Row.scaled(dict(enumerate(coefficients)), "<=", rhs)

    def _longest_path(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        point = np.empty(len(weights))
        return branching.longest_path(self._arcs, self._entries, weights, *self._scratch, point), point


def warm_up() -> None:
    """Compile or load the inner loops, so that the first block is not taken for a slow one."""
    at_most_one = System(((((0, 1), (1, 1)), 1),), (0, 0), (1, 1), (True, True), (0, 0), 1)
    if diagram := Diagram.of(at_most_one, 10, exact=True):
        diagram.best_point(np.ones(2))


def _matrix_of(system: System) -> sparse.csr_array:
    entries = [(i, j, a) for i, (terms, _) in enumerate(system.rows) for j, a in terms]
    i, j, a = np.array(entries, dtype=np.int64).reshape(-1, 3).T
    return sparse.csr_array((a, (i, j)), shape=(len(system.rows), len(system.lower)))


def _explore(
    system: System, matrix: Any, order: Integers, most_nodes: int, exact: bool
) -> tuple[Any, Any] | None:
    """The record of the search and the states of its leaves, unless it passes a limit."""
    lower, upper = np.array(system.lower), np.array(system.upper)
    rhs = np.array([rhs for _, rhs in system.rows], dtype=np.int64)
    positive, negative = matrix.maximum(0), matrix.minimum(0)
    slack, excess = rhs - positive @ lower - negative @ upper, positive @ upper + negative @ lower - rhs
    weight = 1 if exact else len(lower)
    free = matrix.astype(bool) @ ((lower < upper) * np.where(system.integer, weight, 1))
    # A row with this much slack can tighten nothing.
    reach = abs(matrix).multiply(upper - lower).max(axis=1).toarray().ravel()

    room = min(_MOST_RECORDS, 2 * most_nodes * len(lower)) + 16 * (len(rhs) + len(lower))
    shapes = ((most_nodes + 1, 3), (2 * most_nodes + 2, 5), room, (room, 3))
    nodes, arcs, reasons, entries = record = tuple(np.zeros(shape, np.int64) for shape in shapes)
    by_row, by_column = (
        tuple(part.astype(np.int64) for part in (m.indptr, m.indices, m.data))
        for m in (matrix, matrix.tocsc())
    )
    count, leaves = branching.explore(
        by_row,
        by_column,
        (np.array(system.integer), order, reach, weight),
        np.array([lower, upper, np.ones_like(lower)]),
        np.array([slack, excess, free]),
        record,
        np.zeros((2 * most_nodes + 3, 2), np.int64),
    )
    if not count:
        return None
    arcs = arcs[: 2 * (count - len(leaves)) - 1]
    return (nodes[:count], arcs, reasons[: arcs[-1, 2]].copy(), entries[: arcs[-1, 4]]), leaves


def _graph(system: System, order: Integers, record: Any, leaves: Any) -> Graph:
    """The record with its nodes in order, an arc for each vertex of each leaf, and a sink."""
    nodes, arcs, reasons, entries = record
    column, split, first = nodes.T.copy()
    sink = len(nodes)
    degree = np.where(column == ROOT, 1, 2)
    more_arcs: list[tuple[int, ...]] = []
    more_entries: list[tuple[int, int, int]] = []
    for node, box, activity in leaves:
        vertices = _vertices(system, box, activity)
        first[node], degree[node] = len(arcs) + len(more_arcs), len(vertices)
        for vertex in vertices:
            start = len(entries) + len(more_entries)
            more_arcs.append((sink, 0, 0, start, start + len(vertex)))
            more_entries += vertex
    arcs = np.vstack([arcs, np.array(more_arcs, np.int64).reshape(-1, 5)])
    entries = np.vstack([entries, np.array(more_entries, np.int64).reshape(-1, 3)])

    # A child branches on a later column than its parent, or higher up on the same.
    rank = np.empty(len(system.lower) + 2, np.int64)
    rank[order], rank[ROOT], rank[LEAF] = np.arange(len(order)), -1, len(order)
    sequence = np.lexsort((split, rank[column]))
    number = np.append(np.argsort(sequence), [sink, INFEASIBLE])
    first_arc = np.concatenate([[0], np.cumsum(degree[sequence])])
    arcs = arcs[np.repeat(first[sequence] - first_arc[:-1], degree[sequence]) + np.arange(len(arcs))]
    return Graph(
        np.append(column[sequence], LEAF),
        np.append(split[sequence], 0),
        np.append(first_arc, len(arcs)),
        number[arcs[:, 0]],
        arcs[:, 1:3].copy(),
        reasons,
        arcs[:, 3:5].copy(),
        entries,
    )


def _vertices(system: System, box: Integers, activity: Integers) -> list[list[tuple[int, int, int]]]:
    """The vertices of the polytope that is left at a leaf, each as entries that are rounded outwards."""
    columns = np.flatnonzero(box[OPEN]).tolist()
    if not columns:
        return [[]]
    lower, upper = box[LOWER].tolist(), box[UPPER].tolist()
    rows = []
    for i in np.flatnonzero(activity[EXCESS] > 0).tolist():
        terms = dict(system.rows[i][0])
        left = [terms.get(j, 0) for j in columns]
        least = sum(min(a * lower[j], a * upper[j]) for j, a in zip(columns, left, strict=True))
        rows.append((*left, least + int(activity[SLACK, i])))
    for j in columns:
        rows.append((*(int(k == j) for k in columns), upper[j]))
        rows.append((*(-int(k == j) for k in columns), -lower[j]))
    return [
        [(j, math.floor(x), math.ceil(x)) for j, x in zip(columns, vertex, strict=True)]
        for kind, vertex in fibre_generators(HRepresentation(len(columns), rows))
        if kind == "point"
    ]


def _reach_the_sink(graph: Graph, tails: Integers) -> np.ndarray:
    """For each node, whether a path leads from it to the sink."""
    size, feasible = len(graph.column), graph.head != INFEASIBLE
    backwards = sparse.csr_array(
        (np.ones(feasible.sum()), (graph.head[feasible], tails[feasible])), (size, size)
    )
    reached = np.zeros(size, bool)
    reached[sparse.csgraph.breadth_first_order(backwards, size - 1, return_predecessors=False)] = True
    return reached
