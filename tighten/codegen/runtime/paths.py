"""Families over subsets. Their rows are the paths of an acyclic graph.

The most violated row is then a longest path, and the dual of that problem is a compact extended formulation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Union

from tighten.codegen.runtime.rows import _HELPER, Index, Row, _Entries

_Piece = tuple[Any, Sequence[tuple[Any, int]]]
"""A constant, and pairs of a coefficient and a column. None stands for a piece that is not there."""

_Arc = tuple[int, int, _Piece]
"""Its tail, its head, and what it puts in a row."""

_NOTHING: _Piece = (0, ())

_MAX_ARCS = 2_000_000
"""A choice that counts weights is a knapsack problem. A larger graph takes many seconds and gigabytes."""


class _Columns:
    """Numbers for the variables' entries, which are faster than keys. 0 is any that does not exist."""

    def __init__(self, entries: _Entries) -> None:
        self.entries = entries
        self.keys: list[Any] = [None]
        self.values: list[Any] = [0]

    def at(self, point: Any) -> list[Any]:
        """Each column's value. It is always the same point, so only new columns are looked up."""
        self.values += [point[key] for key in self.keys[len(self.values) :]]
        return self.values


class _Variable(dict[Any, int]):
    """The column of each index."""

    def __init__(self, name: str, columns: _Columns) -> None:
        self.name, self.columns = name, columns

    def __missing__(self, index: int | str | Index) -> int:
        key, keys = (self.name, index if isinstance(index, tuple) else (index,)), self.columns.keys
        self[index] = len(keys) if self.columns.entries[key] else 0
        keys += [key] * bool(self[index])
        return self[index]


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
    """A path from node 0 to the node ``end``, with one piece of each stage, is a row: it sums to at most 0.

    Every node can be reached, and its incoming arcs are listed before its outgoing ones. The stages are
    parallel arcs in series, kept apart because the longest way through them is found stage by stage.
    """

    def __init__(self, family: str, columns: _Columns) -> None:
        self.family, self.columns = family, columns
        self.arcs: list[_Arc] = []
        self.stages: list[Sequence[_Piece | None]] = []
        self.nodes = 1
        self.end: int | None = 0

    def _join(self, ways: Sequence[tuple[int, _Piece]]) -> int:
        """A new node, with an arc from each of these tails."""
        self.arcs += [(tail, self.nodes, piece) for tail, piece in ways]
        self.nodes += 1
        return self.nodes - 1

    def choice(self, stages: Iterable[Sequence[_Piece | None]]) -> None:
        """Go on by one option of each stage."""
        self.stages += stages

    def counted_choice(self, stages: Iterable[Sequence[tuple[int, _Piece] | None]], count: _Count) -> None:
        """Go on by one option of each stage, so that their weights are as the count says."""
        layer = {} if self.end is None else {0: self.end}
        options = [list(filter(None, stage)) for stage in stages]
        heaviest = [max([weight for weight, _ in stage], default=0) for stage in options]
        # A sum that cannot reach a least count any more gets no node.
        needed = count.value - sum(heaviest) if count.relation != "<=" and not count.modulus else -math.inf
        for at, stage in enumerate(options):
            needed += heaviest[at]
            ways: dict[int, list[tuple[int, _Piece]]] = {}
            for weight, piece in stage:
                for state, node in layer.items():
                    after = count.step(state, weight)
                    if after is not None and after >= needed:
                        ways.setdefault(after, []).append((node, piece))
            if len(self.arcs) + len(ways) > _MAX_ARCS:
                raise ValueError(
                    f"{self.family} is too costly here: the sums of its weights up to {count.value} take "
                    f"more than {_MAX_ARCS:,} steps. Leave it out, or round the data to a coarser unit"
                )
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

    def closed(self, piece: _Piece) -> list[_Graph]:
        """The graph with what all its rows share, unless it has no row."""
        self.stages.append([piece])
        return [self] if self.end is not None and all(map(any, self.stages)) else []

    def live(self) -> list[_Arc]:
        """The arcs that lie on a path, with the stages. The last one's head ends every path."""
        useful, arcs = {self.end}, []
        for arc in reversed(self.arcs):
            if arc[1] in useful:
                useful.add(arc[0])
                arcs.append(arc)
        stages = enumerate(self.stages, self.nodes - 1)
        return arcs[::-1] + [(tail, tail + 1, piece) for tail, stage in stages for piece in stage if piece]

    def row(self, pieces: Iterable[_Piece]) -> Row:
        sums: dict[int, Any] = {}
        rhs, keys = 0, self.columns.keys
        for constant, pairs in pieces:
            rhs -= constant
            for coefficient, column in pairs:
                sums[column] = sums[column] + coefficient if column in sums else coefficient
        return Row(self.family, {keys[column]: a for column, a in sums.items() if a and column}, "<=", rhs)

    def longest(self, point: Any) -> tuple[Any, list[_Piece]]:
        """By how much the worst row is violated at a point, and its pieces."""
        values = self.columns.at(point)
        lengths: list[Any] = [0] * self.nodes
        reached_by: list[Any] = [None] * self.nodes
        for arc in self.arcs:
            tail, head, (length, pairs) = arc
            length += lengths[tail]
            for coefficient, column in pairs:
                length += coefficient * values[column]
            if length > lengths[head] or reached_by[head] is None:
                lengths[head], reached_by[head] = length, arc
        pieces, node, total = [], self.end, lengths[-1]
        while node:
            node, _, piece = reached_by[node]
            pieces.append(piece)
        pieces.reverse()
        for stage in self.stages:
            best, most = None, 0
            for piece in stage:
                if piece:
                    length, pairs = piece
                    for coefficient, column in pairs:
                        length += coefficient * values[column]
                    if best is None or length > most:
                        best, most = piece, length
            pieces.append(best)
            total += most
        return total, pieces

    def rows(self) -> Iterator[Row]:
        """Every row. One without terms is left out only if it is true."""
        leaving: dict[int, list[_Arc]] = {}
        for arc in reversed(self.live()):
            leaving.setdefault(arc[0], []).append(arc)
        waiting: list[tuple[int, tuple[_Piece, ...]]] = [(0, ())]
        while waiting:
            node, pieces = waiting.pop()
            if node in leaving:
                waiting += [(head, (*pieces, piece)) for _, head, piece in leaving[node]]
            elif (row := self.row(pieces)).terms or row.rhs < 0:
                yield row

    def extended(self, number: int) -> Iterator[Row]:
        """A row for each arc, with a helper variable for each inner node that bounds the paths to it."""
        name, arcs = f"{_HELPER}{self.family}_path", self.live()
        for tail, head, piece in arcs:
            row = self.row([piece])
            if tail:
                row.terms[name, (number, tail)] = 1
            if head != arcs[-1][1]:
                row.terms[name, (number, head)] = -1
            if row.terms or row.rhs < 0:
                yield row


def _both(one: _Piece, other: _Piece) -> _Piece:
    return one if other is _NOTHING else (one[0] + other[0], [*one[1], *other[1]])


Graphs = Generator[_Graph, None, Union[str, None]]
"""The graphs of a family over subsets. If its guard keeps it out, it returns the condition that fails."""
