"""Reads the facets of chosen cases as rows of formulas, and splits those into terms and sums."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod

from porta_like.rationals import IntegerVector
from tighten.fitting.reals.decoding import Monomial, Polynomial, difference
from tighten.fitting.reals.symbolic_coefficients import Lifted
from tighten.fitting.settings import READING
from tighten.fitting.shapes.pieces import Piece
from tighten.fitting.shapes.sample import Cell, Sample
from tighten.fitting.shapes.sketches import Sketch, Sketcher
from tighten.milp.formulation import Sense

_STAND_IN = 2**30
"""The size of the integer that stands for the largest monomial. Two polynomials then seldom share one."""


@dataclass(frozen=True)
class Slope:
    """A piece's coefficient: ``value`` at the cell ``origin``, and ``steps`` more for one along each axis."""

    origin: Cell
    value: Polynomial
    steps: tuple[Polynomial, ...]

    def at(self, cell: Sequence[int]) -> Polynomial:
        value = self.value
        for step, start, place in zip(self.steps, self.origin, cell, strict=True):
            value = difference(value, step, start - place)
        return value


@dataclass(frozen=True, eq=False)
class Seed:
    """A sketch whose coefficients are known as polynomials in the parameters."""

    sketch: Sketch
    slopes: tuple[Slope, ...]
    lifted: Lifted

    @property
    def rhs(self) -> Polynomial:
        return self.lifted.numbers[-1]

    @property
    def is_stencil(self) -> bool:
        """Whether it is all single terms."""
        return _is_stencil(self.sketch)

    def is_long(self, piece: int) -> bool:
        """Whether a piece has more terms than could make a sum by accident."""
        return len(self.sketch.pieces[piece].terms) > 2


@dataclass(frozen=True, eq=False)
class Read:
    """One facet or equation of a sample, lifted."""

    sample: Sample
    target: int | IntegerVector
    lifted: Lifted

    @property
    def sense(self) -> Sense:
        return "<=" if isinstance(self.target, int) else "=="

    @cached_property
    def stencil(self) -> tuple[object, ...]:
        """What it shares with its shifts, in this sample and in others."""
        terms = [
            (key, cell, self.lifted.numbers[column])
            for key, block in self.sample.blocks.items()
            for cell, column in zip(block.cells, block.columns, strict=True)
            if self.lifted.numbers[column]
        ]
        firsts: dict[int, int] = {}
        for _, cell, _ in terms:
            firsts = dict(enumerate(cell)) | firsts
        shifted = ((key, tuple(at - firsts[a] for a, at in enumerate(cell)), c) for key, cell, c in terms)
        return self.sense, self.lifted.numbers[-1], *shifted

    @property
    def size(self) -> float:
        """Its terms, where one with a continuous variable counts double, and a little for their formulas."""
        pairs = zip(self.sample.case.variables, self.lifted.numbers, strict=False)
        return sum(2 - variable.integer for variable, terms in pairs if terms) + self.lifted.length / 20

    def seeds(self, sketcher: Callable[[Sample], Sketcher]) -> list[Seed]:
        """The row as single terms, and split into sums whose coefficients change evenly."""
        numbers = self.lifted.numbers
        weights = _stand_ins({m for terms in numbers for m, _ in terms}, self.sample.values)

        def whole(terms: Polynomial) -> int:
            return sum(factor * weights[monomial] for monomial, factor in terms)

        # The splitter compares and subtracts whole numbers, so each polynomial has one that stands for it.
        meant = {*numbers, ()}
        meanings = {whole(d): d for d in (difference(one, other) for one, other in product(meant, meant))}
        sketches = sketcher(self.sample).of_row(self.target, tuple(map(whole, numbers)), self.sense)
        found = []
        for sketch in sorted(sketches, key=lambda one: (not _is_stencil(one), one.shape.weight)):
            slopes = [slope for piece in sketch.pieces for slope in _slope(piece, meanings)]
            if len(slopes) == len(sketch.pieces):
                found.append(Seed(sketch, tuple(slopes), self.lifted))
            if len(found) == READING.sketches:
                break
        return found


def _stand_ins(monomials: set[Monomial], values: Mapping[str, float]) -> dict[Monomial, int]:
    sizes = {monomial: prod(values[name] for name in monomial) for monomial in monomials}
    scale = _STAND_IN / max(map(abs, sizes.values()))
    return {monomial: round(size * scale) or 1 for monomial, size in sizes.items()}


def _is_stencil(sketch: Sketch) -> bool:
    return all(len(piece.terms) == 1 for piece in sketch.pieces)


def _slope(piece: Piece, meanings: Mapping[int, Polynomial]) -> Iterator[Slope]:
    """The piece's slope, if it has one."""
    outline, origin = piece.outline, min(piece.terms)
    # Any two terms make a stride, so it takes three to tell.
    strided = {"up", "down"} & set(outline.kinds)
    if outline.ragged or (strided and len(piece.terms) < 3) or not set(piece.terms.values()) <= set(meanings):
        return
    terms = {cell: meanings[value] for cell, value in piece.terms.items()}
    neighbours = ((*origin[:axis], origin[axis] + 1, *origin[axis + 1 :]) for axis in range(len(origin)))
    steps = tuple(difference(terms.get(cell, terms[origin]), terms[origin]) for cell in neighbours)
    slope = Slope(origin, terms[origin], steps)
    if outline.sign and all(slope.at(cell) == value for cell, value in terms.items()):
        yield slope
