"""Splits one variable's part of a row into pieces: single terms, runs, strided runs and boxes of those."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, permutations
from math import inf
from typing import Literal, NamedTuple, TypeVar

from tighten.fitting.settings import SPLITTING
from tighten.fitting.shapes.sample import BlockKey, Cell

Kind = Literal["point", "run", "up", "down"]
"""Along one axis: a single index, every index in a range, or a stride counted from the first or the last."""

Role = Literal["at", "first", "last", "step", "coefficient", "rhs"]
T = TypeVar("T")
K = TypeVar("K")

_ROLES: dict[Kind, tuple[Role, ...]] = {
    "point": ("at",),
    "run": ("first", "last"),
    "up": ("step", "first", "last"),
    "down": ("step", "last", "first"),
}


class Outline(NamedTuple):
    """A piece without its numbers. ``nest`` lists the axes from the outermost sum inwards, as do ``kinds``.

    In a ``ragged`` piece the inner limits depend on the outer indices. In a ``varying`` one the coefficient
    depends on the indices. Its sign is 0 where the coefficients have both.
    """

    block: BlockKey
    sign: int
    kinds: tuple[Kind, ...]
    nest: tuple[int, ...]
    ragged: bool = False
    varying: bool = False

    @property
    def weight(self) -> float:
        sums = sum(
            {"point": 0.0, "run": SPLITTING.run_weight}.get(kind, SPLITTING.stride_weight)
            for kind in self.kinds
        )
        return (
            1
            + sums
            + SPLITTING.ragged_weight * self.ragged
            + (SPLITTING.varying_weight + SPLITTING.mixed_weight * (self.sign == 0)) * self.varying
        )

    def numbers(self) -> Iterator[tuple[int, Role]]:
        """Its numbers, each as a depth in the nest and a role."""
        for depth, kind in enumerate(self.kinds):
            yield from ((depth, role) for role in _ROLES[kind])
        yield len(self.kinds), "coefficient"

    def indices_seen_by(self, depth: int, role: Role) -> list[int]:
        """The depths whose summation index a number may depend on."""
        depends = self.varying if role == "coefficient" else self.ragged and role != "step"
        return [outer for outer in range(depth) if depends and self.kinds[outer] != "point"]


class Reading(NamedTuple):
    """A number at given summation indices. The row would be the same with any value in ``low..high``."""

    indices: tuple[int, ...]
    seen: float
    low: float
    high: float


@dataclass(frozen=True)
class Layout:
    """A block in one case. Its ``solid`` cells exist and vary on the hull, so their coefficients matter."""

    block: BlockKey
    solid: frozenset[Cell]
    extents: Sequence[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Piece:
    """Some terms of one block that a single term or sum can state."""

    outline: Outline
    terms: Mapping[Cell, int]
    layout: Layout = field(repr=False)

    @cached_property
    def readings(self) -> dict[tuple[int, Role], list[Reading]]:
        return {(depth, role): self._read(depth, role) for depth, role in self.outline.numbers()}

    def _read(self, depth: int, role: Role) -> list[Reading]:
        outer = [self.outline.nest[at] for at in self.outline.indices_seen_by(depth, role)]
        slices = _grouped(self.terms, lambda cell: tuple(cell[axis] for axis in outer))
        return [Reading(indices, *self._number(cells, depth, role)) for indices, cells in slices.items()]

    def _number(self, cells: list[Cell], depth: int, role: Role) -> tuple[float, float, float]:
        """One number of the piece, and the least and greatest values that would give the same row.

        The end of a sum can move outwards up to the next solid cell, and without limit if there is none.
        """
        if role == "coefficient":
            return (self.terms[cells[0]],) * 3
        axis, kind = self.outline.nest[depth], self.outline.kinds[depth]
        places = sorted({cell[axis] for cell in cells})
        step = places[1] - places[0] if kind in ("up", "down") else 1
        seen = step if role == "step" else places[-1] if role == "last" else places[0]
        if role in ("at", "step") or (kind, role) in (("up", "first"), ("down", "last")):
            return seen, seen, seen
        direction = 1 if role == "last" else -1
        edge = [cell for cell in cells if cell[axis] == seen]
        lowest, highest = self.layout.extents[axis]
        beyond = seen + direction * step
        while lowest <= beyond <= highest and not any(
            _moved(c, axis, beyond) in self.layout.solid for c in edge
        ):
            beyond += direction * step
        far = beyond - direction if lowest <= beyond <= highest else direction * inf
        return seen, min(seen, far), max(seen, far)


def splittings(terms: Mapping[Cell, int], layout: Layout) -> list[tuple[Piece, ...]]:
    """The distinct ways to write the terms in few pieces, lightest first."""
    found: dict[object, tuple[Piece, ...]] = {}
    for pieces in _Splitter(terms, layout).all():
        if len(pieces) <= SPLITTING.max_pieces:
            ordered = tuple(sorted(pieces, key=lambda piece: (piece.outline, min(piece.terms))))
            found.setdefault(
                tuple((piece.outline, tuple(sorted(piece.terms.items()))) for piece in ordered), ordered
            )
    return sorted(found.values(), key=lambda pieces: sum(piece.outline.weight for piece in pieces))


class _Splitter:
    def __init__(self, terms: Mapping[Cell, int], layout: Layout) -> None:
        self.terms, self.layout = terms, layout
        self.axes = tuple(range(len(layout.extents)))

    def all(self) -> Iterator[list[Piece]]:
        terms = self.terms
        if len(terms) <= SPLITTING.max_pieces:
            yield [self._piece({cell: terms[cell]}, self.axes, "up") for cell in terms]
        if len(terms) == 1:
            return
        for nest in list(permutations(self.axes))[:: 1 if len(self.axes) <= 2 else 2]:
            for likeness in (_same, _sign) if len(set(terms.values())) > 1 else (_same,):
                yield self._boxes(terms, nest, likeness, "run")
                yield self._boxes(terms, nest, likeness, "up")
                yield self._boxes(terms, nest, likeness, "down")
                if len(nest) > 1:
                    yield self._boxes(terms, nest, likeness, "run", merged=False)
                    yield from self._ragged(nest, likeness)
            yield from self._filled(nest)

    def _boxes(
        self,
        terms: Mapping[Cell, int],
        nest: Cell,
        likeness: Callable[[int], int],
        kind: Kind,
        merged: bool = True,
    ) -> list[Piece]:
        """Joins cells along the innermost axis, and then equal slices along each axis further out."""
        pieces = []
        for cells in _grouped(terms, lambda cell: likeness(terms[cell])).values():
            boxes = [[cell] for cell in cells]
            for axis in nest[::-1] if merged else nest[-1:]:
                alike: dict[tuple[Cell, ...], dict[int, list[Cell]]] = {}
                for box in boxes:
                    alike.setdefault(tuple(_moved(cell, axis, 0) for cell in box), {})[box[0][axis]] = box
                boxes = [
                    [cell for place in chain for cell in slices[place]]
                    for section, slices in alike.items()
                    for chain in self._chains(sorted(slices), section, axis, kind != "run")
                ]
            pieces += [
                self._piece({cell: terms[cell] for cell in box}, nest, kind)
                for box in boxes[: SPLITTING.max_pieces + 1]
            ]
        return pieces

    def _chains(
        self, places: list[int], section: Sequence[Cell], axis: int, strided: bool
    ) -> list[list[int]]:
        """The places as the fewest progressions with one step. Cells that need not match are passed over."""
        steps = [1]
        if strided:
            distances = {b - a for a in places[: SPLITTING.stride_starts] for b in places if b > a}
            steps = sorted(distances | {1})[: SPLITTING.strides]
        options = []
        for step in steps:
            chains: list[list[int]] = []
            for members in _grouped(places, step.__rmod__).values():  # By remainder.
                chains.append(members[:1])
                for before, place in pairwise(members):
                    gap = range(before + step, place, step)
                    if gap and (
                        step > 1
                        or any(_moved(c, axis, at) in self.layout.solid for at in gap for c in section)
                    ):
                        chains.append([])
                    chains[-1].append(place)
            options.append(chains)
        return min(options, key=len)

    def _ragged(self, nest: Cell, likeness: Callable[[int], int]) -> Iterator[list[Piece]]:
        """Slices that are each one run, joined although their ends differ."""
        pieces = []
        for cells in _grouped(self.terms, lambda cell: likeness(self.terms[cell])).values():
            terms = {cell: self.terms[cell] for cell in cells}
            boxes = self._boxes(terms, nest, likeness, "run")
            if len(boxes) > 1:
                lines = _grouped(cells, lambda cell: _moved(cell, nest[-1], 0))
                outer = sorted({cell[nest[0]] for cell in cells})
                broken = (
                    len(self._chains([c[nest[-1]] for c in line], [at], nest[-1], False)) > 1
                    for at, line in lines.items()
                )
                if outer[-1] - outer[0] >= len(outer) or any(broken):
                    return
                boxes = [self._piece(terms, nest, "run", ragged=True)]
            pieces += boxes
        yield pieces

    def _filled(self, nest: Cell) -> Iterator[list[Piece]]:
        """The box around all terms: with a coefficient that varies, or with one and some exceptions."""
        ends = [(min(places), max(places)) for places in zip(*self.terms, strict=True)]
        box = sorted(
            cell
            for cell in self.layout.solid
            if all(low <= at <= high for at, (low, high) in zip(cell, ends, strict=True))
        )
        terms = {cell: self.terms.get(cell, 0) for cell in box}
        (usual, count), *others = Counter(terms.values()).most_common()
        if not others:
            return
        if len(box) >= SPLITTING.least_varying:
            yield [self._piece(terms, nest, "run")]
        if usual and 2 * count >= len(box):
            exceptions = {cell: value - usual for cell, value in terms.items() if value != usual}
            yield [
                self._piece(dict.fromkeys(box, usual), nest, "run"),
                *self._boxes(exceptions, nest, _same, "run"),
            ]

    def _piece(self, terms: Mapping[Cell, int], nest: Cell, stride: Kind, ragged: bool = False) -> Piece:
        kinds: list[Kind] = []
        for depth, axis in enumerate(nest):
            outer = nest[:depth] if ragged else ()
            lines = _grouped(terms, lambda cell, outer=outer: tuple(cell[at] for at in outer)).values()  # type: ignore[misc]
            places = max((sorted({cell[axis] for cell in line}) for line in lines), key=len)
            gaps = {b - a for a, b in pairwise(places)}
            kinds.append("point" if not gaps else stride if len(gaps) == 1 and min(gaps) > 1 else "run")
        if not ragged:
            kinds, nest = [kinds[nest.index(axis)] for axis in self.axes], self.axes
        values = set(terms.values())
        signs = {_sign(value) for value in values if value}
        sign = signs.pop() if len(signs) == 1 else 0
        return Piece(
            Outline(self.layout.block, sign, tuple(kinds), nest, ragged, len(values) > 1), terms, self.layout
        )


def _same(value: int) -> int:
    return value


def _sign(value: int) -> int:
    return 1 if value > 0 else -1


def _moved(cell: Cell, axis: int, place: int) -> Cell:
    return (*cell[:axis], place, *cell[axis + 1 :])


def _grouped(members: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for member in members:
        groups.setdefault(key(member), []).append(member)
    return groups
