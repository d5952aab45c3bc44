"""A block's hull as one unit of flow through its diagram. On a tree, that is weights on its points."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from porta_like.rationals import Number
from tighten.milp.formulation import Row
from tighten.strengthening.diagrams.diagram import Diagram


class Flows(NamedTuple):
    """Rows over a diagram's columns and then its helpers, each of which is the flow on one of ``arcs``."""

    rows: list[Row]
    arcs: tuple[int, ...]

    @property
    def nonzeros(self) -> int:
        return sum(len(row.terms) for row in self.rows)


class _Route(NamedTuple):
    """Consecutive arcs. A path takes them all exactly if it takes ``arc``."""

    tail: int
    head: int
    arc: int
    arcs: tuple[int, ...]


def flow_rows(diagram: Diagram, visible: np.ndarray) -> Flows:
    """The flow's conservation, and each variable as the mean of its values on the arcs."""
    routes = _routes(diagram)
    width, sink = len(visible), len(diagram.graph.column) - 1
    balances: dict[int, dict[int, Number]] = defaultdict(dict)
    for helper, route in enumerate(routes, width):
        balances[route.tail][helper], balances[route.head][helper] = 1, -1
    rows = [Row.scaled(terms, "==", int(node == 0)) for node, terms in balances.items() if node != sink]

    graph = diagram.graph
    entries = {arc: graph.entries[slice(*graph.entry_spans[arc])] for arc in diagram.arcs.tolist()}
    listed = [np.concatenate([entries[arc] for arc in route.arcs]) for route in routes]
    helpers = np.repeat(np.arange(width, width + len(routes)), list(map(len, listed)))
    columns, least, greatest = np.concatenate(listed).T
    order = np.argsort(columns, kind="stable")
    for j, own in enumerate(np.split(order, np.searchsorted(columns[order], np.arange(1, width)))):
        if visible[j]:
            rows += _links(diagram, j, helpers[own], least[own], greatest[own])
    return Flows(rows, tuple(route.arc for route in routes))


def count_helpers(diagram: Diagram) -> int:
    """At least how many helpers the flows need, without building them: the dimension of the flows, plus 1."""
    return len(diagram.arcs) - len(np.unique(diagram.tails[diagram.arcs])) + 1


def _routes(diagram: Diagram) -> list[_Route]:
    """The arcs, joined through every node that has only one way in or only one way out."""
    arcs = diagram.arcs.tolist()
    ends = zip(diagram.tails[arcs].tolist(), diagram.graph.head[arcs].tolist(), arcs, strict=True)
    routes = [_Route(tail, head, arc, (arc,)) for tail, head, arc in ends]
    sink = len(diagram.graph.column) - 1
    return _reversed(_joined(_reversed(_joined(routes, sink), sink), sink), sink)


def _joined(routes: list[_Route], sink: int) -> list[_Route]:
    """Without the nodes that have one way in. The routes are in the order of their tails."""
    ways_in = Counter(route.head for route in routes)
    only_way: dict[int, _Route] = {}
    kept = []
    for route in routes:
        if before := only_way.get(route.tail):
            route = _Route(before.tail, route.head, route.arc, before.arcs + route.arcs)
        if ways_in[route.head] == 1 and route.head != sink:
            only_way[route.head] = route
        else:
            kept.append(route)
    return kept


def _reversed(routes: list[_Route], sink: int) -> list[_Route]:
    return sorted(route._replace(tail=sink - route.head, head=sink - route.tail) for route in routes)


def _links(
    diagram: Diagram, column: int, helpers: np.ndarray, least: np.ndarray, greatest: np.ndarray
) -> list[Row]:
    """The rows that hold a variable between the means of its least and of its greatest values."""
    system, unit = diagram.system, int(diagram.units[column])

    def excess(values: np.ndarray, sign: int) -> tuple[dict[int, Number], Number]:
        # The flows on these arcs sum to 1, so the commonest value can go to the right-hand side.
        distinct, counts = np.unique(values, return_counts=True)
        common = int(distinct[counts.argmax()])
        others = values != common
        terms = zip(helpers[others].tolist(), (sign * (common - values[others])).tolist(), strict=True)
        return {column: sign * unit, **dict(terms)}, Fraction(sign * common)

    if (least == greatest).all() and not system.rays[column]:
        terms, rhs = excess(least, 1)
        return [Row.scaled(terms, "==", rhs)]
    sides = ((-1, least, system.lower[column]), (1, greatest, system.upper[column]))
    return [
        Row.scaled(terms, "<=", rhs)
        for sign, values, bound in sides
        if system.rays[column] != sign and (values != bound).any()
        for terms, rhs in [excess(values, sign)]
    ]
