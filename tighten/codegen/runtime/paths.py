"""Families over subsets. Their rows are the paths of an acyclic graph.

The most violated row is then a longest path, and the dual of that problem is a compact extended formulation.
"""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from tighten.codegen.runtime.rows import _HELPER, Row

_Piece = tuple[Any, Sequence[tuple[Any, Any]]]
"""A constant, and pairs of a coefficient and a variable's key. None stands for a piece that is not there."""

_Arc = tuple[int, int, _Piece]
"""Its tail, its head, and what it puts in a row."""

_NOTHING: _Piece = (0, ())


class _Count(NamedTuple):
    """What the picks must add up to. A state is as much of their sum so far as matters."""

    relation: str
    value: int
    modulus: int = 0

    def step(self, state: int, weight: int) -> int | None:
        if self.modulus:
            return (state + weight) % self.modulus
        if weight < 0:
            raise ValueError(f"a choice's weights are at least 0, but one is {weight}")
        if self.relation == ">=":
            return min(state + weight, max(self.value, 0))
        return state + weight if state + weight <= self.value else None

    def accepts(self, state: int) -> bool:
        if self.modulus:
            return state == self.value % self.modulus
        return {"==": state == self.value, "<=": state <= self.value, ">=": state >= self.value}[
            self.relation
        ]


class _Graph:
    """Each path from node 0 to the node ``end`` is a row: its pieces add up to at most 0.

    Every node can be reached, and its incoming arcs are listed before its outgoing ones.
    """

    def __init__(self, family: str, entries: Any) -> None:
        self.family, self.entries = family, entries
        self.arcs: list[_Arc] = []
        self.nodes = 1
        self.end: int | None = 0

    def _join(self, ways: Sequence[tuple[int, _Piece]]) -> int:
        """A new node, with an arc from each of these tails."""
        self.arcs += [(tail, self.nodes, piece) for tail, piece in ways]
        self.nodes += 1
        return self.nodes - 1

    def choice(self, stages: Iterable[Sequence[_Piece | None]]) -> None:
        """Go on by one option of each stage."""
        if self.end is None:
            return
        stages = list(stages)
        arcs = [(at, at + 1, piece) for at, stage in enumerate(stages, self.end) for piece in stage if piece]
        self.arcs += arcs
        self.nodes += len(stages)
        self.end = self.nodes - 1 if all(map(any, stages)) else None

    def counted_choice(self, stages: Iterable[Sequence[tuple[int, _Piece] | None]], count: _Count) -> None:
        """Go on by one option of each stage, so that their weights are as the count says."""
        layer = {} if self.end is None else {0: self.end}
        for stage in stages:
            ways: dict[int, list[tuple[int, _Piece]]] = {}
            for weight, piece in filter(None, stage):
                for state, node in layer.items():
                    if (after := count.step(state, weight)) is not None:
                        ways.setdefault(after, []).append((node, piece))
            layer = {state: self._join(found) for state, found in ways.items()}
        self._finish([(node, _NOTHING) for state, node in layer.items() if count.accepts(state)])

    def chain(
        self,
        members: Iterable[int],
        first: Callable[[int], _Piece | None] = lambda _: _NOTHING,
        each: Sequence[Callable[[int], _Piece | None]] = (lambda _: _NOTHING,),
        link: Sequence[Callable[[int, int], _Piece | None]] = (),
        last: Sequence[Callable[[int], _Piece | None]] = (lambda _: _NOTHING,),
        count: _Count = _Count("==", 0, 1),  # noqa: B008
    ) -> None:
        """Go on by one or more of the members, in order. The pieces of each role take turns."""
        if self.end is None:
            return
        turns = math.lcm(len(each), len(link) or 1, len(last))
        taken: list[tuple[int, int, int, int]] = []  # a member, its turn, the count's state and their node
        ends = []
        for member in members:
            ways: dict[tuple[int, int | None], list[tuple[int, _Piece]]] = {}
            own = [piece(member) for piece in each]
            if own[0] and (piece := first(member)):
                ways[0, count.step(0, 1)] = [(self.end, _both(piece, own[0]))]
            for before, turn, state, node in taken:
                after = (turn + 1) % turns
                if mine := own[after % len(own)]:
                    piece = link[turn % len(link)](before, member) if link else _NOTHING
                    if piece:
                        ways.setdefault((after, count.step(state, 1)), []).append((node, _both(piece, mine)))
            for (turn, reached), found in ways.items():
                if reached is not None:
                    taken.append((member, turn, reached, node := self._join(found)))
                    if count.accepts(reached) and (piece := last[turn % len(last)](member)):
                        ends.append((node, piece))
            if not link:
                taken = self._merged(taken)
        self._finish(ends)

    def _merged(self, taken: Sequence[tuple[int, int, int, int]]) -> list[tuple[int, int, int, int]]:
        """One node for each turn and state. Without links it does not matter which member came last."""
        alike: dict[tuple[int, int], list[tuple[int, _Piece]]] = {}
        for _, turn, state, node in taken:
            alike.setdefault((turn, state), []).append((node, _NOTHING))
        return [(0, *key, self._join(ways) if ways[1:] else ways[0][0]) for key, ways in alike.items()]

    def _finish(self, ways: Sequence[tuple[int, _Piece]]) -> None:
        self.end = self._join(ways) if ways else None

    def closed(self, piece: _Piece) -> list["_Graph"]:
        """The graph with what all its rows share as the last arc, unless it has no path."""
        self._finish([] if self.end is None else [(self.end, piece)])
        return [] if self.end is None else [self]

    def live(self) -> list[_Arc]:
        """The arcs that lie on a path."""
        useful, arcs = {self.end}, []
        for arc in reversed(self.arcs):
            if arc[1] in useful:
                useful.add(arc[0])
                arcs.append(arc)
        return arcs[::-1]

    def row(self, pieces: Iterable[_Piece]) -> Row:
        terms: dict[Any, Any] = {}
        rhs, entries = 0, self.entries
        for constant, pairs in pieces:
            rhs -= constant
            for coefficient, key in pairs:
                if coefficient and entries[key]:
                    if key not in terms:
                        terms[key] = coefficient
                    elif total := coefficient + terms.pop(key):
                        terms[key] = total
        return Row(self.family, terms, "<=", rhs)

    def longest(self, values: Any) -> tuple[Any, list[_Piece]]:
        """By how much the worst row is violated at these values of the variables, and its pieces."""
        lengths: list[Any] = [0] * self.nodes
        reached_by: list[Any] = [None] * self.nodes
        for arc in self.arcs:
            tail, head, (length, pairs) = arc
            length += lengths[tail]
            for coefficient, key in pairs:
                length += coefficient * values[key]
            if length > lengths[head] or reached_by[head] is None:
                lengths[head], reached_by[head] = length, arc
        pieces, node = [], self.end
        while node:
            node, _, piece = reached_by[node]
            pieces.append(piece)
        return lengths[-1], pieces[::-1]

    def rows(self) -> Iterator[Row]:
        """Every row. One without terms is left out only if it is true."""
        leaving: dict[int, list[_Arc]] = {}
        for arc in reversed(self.live()):
            leaving.setdefault(arc[0], []).append(arc)
        waiting: list[tuple[int, tuple[_Piece, ...]]] = [(0, ())]
        while waiting:
            node, pieces = waiting.pop()
            if node != self.end:
                waiting += [(head, (*pieces, piece)) for _, head, piece in leaving[node]]
            elif (row := self.row(pieces)).terms or row.rhs < 0:
                yield row

    def extended(self, number: int) -> Iterator[Row]:
        """A row for each arc, with a helper variable for each inner node that bounds the paths to it."""
        name = f"{_HELPER}{self.family}_path"
        for tail, head, piece in self.live():
            row = self.row([piece])
            if tail:
                row.terms[name, (number, tail)] = 1
            if head != self.end:
                row.terms[name, (number, head)] = -1
            if row.terms or row.rhs < 0:
                yield row


def _both(one: _Piece, other: _Piece) -> _Piece:
    return one if other is _NOTHING else (one[0] + other[0], [*one[1], *other[1]])


Graphs = Generator[_Graph, None, str | None]
"""The graphs of a family over subsets. If its guard keeps it out, it returns the condition that fails."""
