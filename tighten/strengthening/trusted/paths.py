"""That a graph's paths cover a system's solutions, and that a row holds on all of them."""

from collections.abc import Sequence
from itertools import product
from math import gcd
from typing import Any

import numpy as np

from porta_like.errors import EngineError
from tighten.milp.formulation import Row
from tighten.strengthening.certificate import INFEASIBLE, LEAF, Graph, System
from tighten.strengthening.trusted import replay
from tighten.strengthening.trusted.replay import LOWER, OPEN, UPPER

_MACHINE = 2**61


def require(condition: object, failure: str) -> None:
    if not condition:
        raise EngineError(f"the exact check refused a block: {failure}")


class Paths:
    """A graph that has been checked against its system."""

    def __init__(self, system: System, graph: Graph) -> None:
        self.system, self.graph = system, graph
        self._require_well_formed()
        entries = [(i, j, a) for i, (terms, _) in enumerate(system.rows) for j, a in terms]
        i, j, a = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        rhs = np.array([rhs for _, rhs in system.rows], dtype=np.int64)
        box = np.array([system.lower, system.upper, [1] * len(system.lower)], dtype=np.int64)
        rows, columns = _grouped(i, len(rhs), j, a), _grouped(j, box.shape[1], i, a)
        covered, leaves = replay.replay(rows, columns, np.array(system.integer), box, rhs, tuple(graph))
        require(covered, "its diagram may miss a solution")
        for node, box, rhs in leaves:
            self._require_vertices(node, box.tolist(), rhs.tolist())

        tails = np.repeat(np.arange(len(graph.column)), np.diff(graph.first_arc))
        self._arcs = np.column_stack([tails, graph.head])
        sizes = graph.entry_spans[:, 1] - graph.entry_spans[:, 0]
        on_arc = np.repeat(np.arange(len(sizes)), sizes)
        places = graph.entry_spans[on_arc, 0] + np.arange(len(on_arc)) - (np.cumsum(sizes) - sizes)[on_arc]
        listed = np.column_stack([on_arc, graph.entries[places]])
        self._entries = listed[listed[:, 2:].any(axis=1)]

    def _require_well_formed(self) -> None:
        """Compiled code checks neither indices nor overflow."""
        system, graph = self.system, self.graph
        nodes, arcs, width = len(graph.column), len(graph.head), len(system.lower)
        sizes = [max(1, -low, high) for low, high in zip(system.lower, system.upper, strict=True)]
        for terms, rhs in system.rows:
            require(all(a and 0 <= j < width for j, a in terms), "a term is out of place")
            require(len(dict(terms)) == len(terms), "a row has a column twice")
            require(abs(rhs) + sum(abs(a) * sizes[j] for j, a in terms) < _MACHINE, "a row could overflow")
        require(max(sizes) < _MACHINE and system.scale > 0, "a bound could overflow")
        require(all(map(int.__le__, system.lower, system.upper)), "a column has no value")
        ranges = [
            (graph.column, LEAF, width - 1),
            (np.diff(graph.first_arc), 0, arcs),
            (graph.head, INFEASIBLE, nodes - 1),
            (graph.reasons, 0, len(system.rows) - 1),
            (graph.reason_spans, 0, len(graph.reasons)),
            (graph.entry_spans, 0, len(graph.entries)),
            (np.diff(graph.entry_spans), 0, width),
            (graph.entries[:, 0], 0, width - 1),
        ]
        require(all(((low <= x) & (x <= high)).all() for x, low, high in ranges), "an index is out of range")
        require(len(graph.split) == nodes == len(graph.first_arc) - 1, "its nodes are miscounted")
        require(len(graph.reason_spans) == len(graph.entry_spans) == arcs, "its arcs are miscounted")
        require((graph.first_arc[0], graph.first_arc[-1]) == (0, arcs), "its arcs are miscounted")
        j, least, greatest = graph.entries.T
        inside = (np.array(system.lower)[j] <= least) & (greatest <= np.array(system.upper)[j])
        require((inside & (least <= greatest)).all(), "an entry is outside its bounds")

    def _require_vertices(self, node: int, box: list[list[int]], rhs: list[int]) -> None:
        """Each vertex of a leaf's polytope lies in the box of an arc from there to the sink."""
        graph, sink = self.graph, len(self.graph.column) - 1
        columns = [j for j, is_open in enumerate(box[OPEN]) if is_open]
        if node == sink:
            require(not columns, "its last node is no sink")
            return
        boxes = []
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            entries = sorted(graph.entries[slice(*graph.entry_spans[arc])].tolist())
            require(graph.head[arc] == sink and [j for j, *_ in entries] == columns, "a leaf's arc is astray")
            boxes.append(entries)
        rows = [
            (*(terms.get(j, 0) for j in columns), -limit)
            for (row, _), limit in zip(self.system.rows, rhs, strict=True)
            if (terms := dict(row)).keys() & columns
        ]
        for *point, denominator in _vertices([(box[LOWER][j], box[UPPER][j]) for j in columns], rows):
            require(
                any(
                    all(
                        low * denominator <= x <= high * denominator
                        for (_, low, high), x in zip(b, point, strict=True)
                    )
                    for b in boxes
                ),
                "a leaf lacks a vertex",
            )

    def require_rows(self, rows: Sequence[Row], helper_arcs: Sequence[int]) -> None:
        """The rows hold at each solution, with each helper at the flow that the solution sends on its arc."""
        system, width = self.system, len(self.system.lower)
        require(all(0 <= arc < len(self._arcs) for arc in helper_arcs), "a helper has no arc")
        flows = [(arc, width + k, 1, 1) for k, arc in enumerate(helper_arcs)]
        arcs, columns, least, greatest = np.vstack(
            [self._entries, np.array(flows, np.int64).reshape(-1, 4)]
        ).T
        by_column = _grouped(columns, width + len(flows), arcs, least, greatest)
        factors = [system.scale if whole else 1 for whole in (*system.integer, *[True] * len(flows))]
        sizes = [max(1, -low, high) for low, high in zip(system.lower, system.upper, strict=True)]
        sizes += [1] * len(flows)
        for row in rows:
            require(all(0 <= j < len(sizes) for j, _ in row.terms), "a row leaves its block")
            for sign in (1, -1) if row.sense == "==" else (1,):
                terms = [(j, sign * a * factors[j]) for j, a in row.terms]
                limit = sign * row.rhs * system.scale
                require(all(j >= width or a * system.rays[j] <= 0 for j, a in terms), "a ray violates a row")
                small = abs(limit) + sum(abs(a) * sizes[j] for j, a in terms) < _MACHINE
                require(self._holds(by_column, terms, limit, small), "a row cuts off a path")

    def _holds(self, by_column: Any, terms: list[tuple[int, int]], limit: int, small: bool) -> bool:
        """In machine integers if the numbers are small, and otherwise by the same code in Python's."""
        kind, holds = np.int64 if small else object, replay.holds_on_paths
        if not small:
            by_column, holds = [part.astype(object) for part in by_column], holds.py_func  # type: ignore[attr-defined]
        scratch = np.zeros(len(self._arcs), kind), np.zeros((2, len(self.graph.column)), kind)
        return holds(self._arcs, by_column, np.array(terms, kind).reshape(-1, 2), limit, *scratch)


def _grouped(keys: Any, count: int, *values: Any) -> tuple[Any, ...]:
    """Where each key begins, and the values in the order of their keys."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(count + 1)), *(part[order] for part in values)


def _vertices(box: list[tuple[int, int]], rows: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The vertices of a box under rows ``row @ (x, 1) <= 0``, each with a last entry to divide it by.

    This is the double description method. A vertex comes with the numbers of its tight rows.
    """
    size, corner = len(box), [low for low, _ in box]
    units = [[int(j == k) for j in range(size)] for k in range(size)]
    # It starts from a simplex around the box. Rows 0 to size - 1 are the lower bounds, and the next is the
    # simplex's far side. Each of its vertices is tight on all of those but one.
    reach, sides = 1 + sum(high - low for low, high in box), frozenset(range(size + 1))
    vertices = [((*corner, 1), sides - {size})]
    for k, unit in enumerate(units):
        vertices.append(((*(x + reach * step for x, step in zip(corner, unit, strict=True)), 1), sides - {k}))
    upper_bounds = [(*unit, -high) for unit, (_, high) in zip(units, box, strict=True)]
    for number, row in enumerate([*rows, *upper_bounds], size + 1):
        rated = [(vertex, sum(map(int.__mul__, row, vertex[0]))) for vertex in vertices]
        kept = [
            (point, tight if excess else tight | {number}) for (point, tight), excess in rated if excess <= 0
        ]
        inside, outside = [pair for pair in rated if pair[1] < 0], [pair for pair in rated if pair[1] > 0]
        for ((p, p_tight), below), ((q, q_tight), above) in product(inside, outside):
            # Two vertices span an edge if no third is tight on all the rows that both are.
            shared = p_tight & q_tight
            if len(shared) >= size - 1 and sum(shared <= t for _, t in vertices) == 2:
                point = [above * x - below * y for x, y in zip(p, q, strict=True)]
                divisor = gcd(*point)
                kept.append((tuple(x // divisor for x in point), shared | {number}))
        vertices = kept
    return [point for point, _ in vertices]
