"""A sketch is one way to see one row: a shape, which is shared across cases, and the numbers that fill it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, islice, product
from typing import NamedTuple

import numpy as np

from porta_like.rationals import IntegerVector
from tighten.fitting.settings import SPLITTING
from tighten.fitting.shapes.pieces import Layout, Outline, Piece, Reading, Role, splittings
from tighten.fitting.shapes.representatives import Representatives
from tighten.fitting.shapes.sample import BlockKey, Sample
from tighten.milp.formulation import Sense

_LARGEST_ENTRY = 2**40
"""A row with a larger number is not sketched, so that sums of its entries stay exact as floats."""


class Slot(NamedTuple):
    """The place of one number: the piece, the depth in its nest of sums, and the role there."""

    piece: int
    depth: int
    role: Role


RHS = Slot(-1, 0, "rhs")


class Shape(NamedTuple):
    sense: Sense
    outlines: tuple[Outline, ...]

    @property
    def weight(self) -> float:
        return sum(outline.weight for outline in self.outlines)

    @property
    def kin(self) -> tuple[Sense, frozenset[tuple[BlockKey, int]]]:
        """What it shares with the shapes that have the same variables on the same sides."""
        return self.sense, frozenset((outline.block, outline.sign) for outline in self.outlines)

    def slots(self) -> list[Slot]:
        """In the order of fitting: first those that sort rows into families, or make good running indices."""
        slots = [
            Slot(at, *number) for at, outline in enumerate(self.outlines) for number in outline.numbers()
        ]
        rank = {"step": 0, "at": 1, "first": 2, "last": 2, "coefficient": 4}

        def turn(slot: Slot) -> int:
            """The far end of a stride follows the near one. What needs a summation index comes late."""
            return rank[slot.role] + self.follows_stride(slot) + 4 * bool(self.indices_seen_by(slot))

        return [*sorted(slots, key=turn), RHS]

    def axis(self, slot: Slot) -> tuple[BlockKey, int]:
        """The block and the axis that a place is on."""
        outline = self.outlines[slot.piece]
        return outline.block, outline.nest[slot.depth]

    def follows_stride(self, slot: Slot) -> bool:
        """Whether it is the end that a stride runs towards, which the row fixes only to within a step."""
        if slot.role not in ("first", "last"):
            return False
        return self.outlines[slot.piece].kinds[slot.depth] == ("down" if slot.role == "first" else "up")

    def indices_seen_by(self, slot: Slot) -> list[int]:
        return [] if slot == RHS else self.outlines[slot.piece].indices_seen_by(slot.depth, slot.role)


@dataclass(frozen=True, eq=False)
class Sketch:
    """``target`` is the facet's number in its sample, or the equation itself.

    ``rhs`` is what remains of the right-hand side once the fixed columns are moved over to it.
    """

    sample: Sample
    target: int | IntegerVector
    shape: Shape
    pieces: tuple[Piece, ...]
    rhs: int

    def readings(self, slot: Slot) -> list[Reading]:
        if slot == RHS:
            return [Reading((), self.rhs, self.rhs, self.rhs)]
        return self.pieces[slot.piece].readings[slot.depth, slot.role]


class Sketcher:
    """Draws the sketches of one sample's rows."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.representatives = Representatives(sample)
        self._layouts = {
            key: Layout(
                key,
                frozenset(compress(block.cells, np.isnan(sample.fixed[block.columns]))),
                block.extents,
            )
            for key, block in sample.blocks.items()
        }
        self._splittings: dict[tuple[BlockKey, IntegerVector], list[tuple[Piece, ...]]] = {}

    def of_facet(self, target: int) -> list[Sketch]:
        forms = self.representatives.of(self.sample.targets[target])
        return _lightest([sketch for form in forms for sketch in self.of_row(target, form, "<=")])

    def of_equation(self, equation: IntegerVector) -> list[Sketch]:
        return _lightest(list(self.of_row(equation, equation, "==")))

    def of_row(self, target: int | IntegerVector, row: IntegerVector, sense: Sense) -> Iterator[Sketch]:
        if max(map(abs, row)) > _LARGEST_ENTRY:
            return
        vector = np.array(row, dtype=np.int64)
        rhs = row[-1] - int(np.nansum(vector[:-1] * self.sample.fixed))
        choices = []
        for key, block in self.sample.blocks.items():
            part = tuple(vector[block.columns].tolist())
            if any(part):
                if (key, part) not in self._splittings:
                    terms = {cell: value for cell, value in zip(block.cells, part, strict=True) if value}
                    self._splittings[key, part] = splittings(terms, self._layouts[key])
                choices.append(self._splittings[key, part][: SPLITTING.splittings])
        for choice in islice(product(*choices), SPLITTING.combinations):
            pieces = tuple(piece for part in choice for piece in part)
            yield Sketch(self.sample, target, Shape(sense, tuple(p.outline for p in pieces)), pieces, rhs)


def _lightest(sketches: list[Sketch]) -> list[Sketch]:
    weighed = sorted(((sketch.shape.weight, sketch) for sketch in sketches), key=lambda entry: entry[0])
    limit = min(SPLITTING.max_weight, weighed[0][0] + SPLITTING.weight_margin) if weighed else 0
    return [sketch for weight, sketch in weighed[: SPLITTING.max_sketches] if weight <= limit]
