"""Linear subspaces in exact integers."""

from collections.abc import Iterable, Sequence
from math import gcd, lcm

from porta_like.rationals import IntegerVector, primitive


class Subspace:
    """The span of some integer vectors, in reduced echelon form.

    Pivots go to the columns that come first in ``order``, which lists every column. The basis depends on the
    span and on that order alone.
    """

    def __init__(self, vectors: Iterable[Sequence[int]], order: Iterable[int]) -> None:
        self._order = list(order)
        self._rows: dict[int, IntegerVector] = {}
        for vector in vectors:
            if len(self._rows) == len(self._order):
                break
            self._add(vector)

    @property
    def pivots(self) -> list[int]:
        return [column for column in self._order if column in self._rows]

    @property
    def basis(self) -> list[IntegerVector]:
        return [self._rows[column] for column in self.pivots]

    def reduce(self, vector: Sequence[int]) -> IntegerVector:
        """A positive multiple of ``vector`` modulo the span: the one that is primitive and 0 at pivots."""
        for column, row in self._rows.items():
            if vector[column]:
                vector = eliminate(vector, row, column)
        return primitive(vector)

    def __contains__(self, vector: Sequence[int]) -> bool:
        return not any(self.reduce(vector))

    def complement(self) -> list[IntegerVector]:
        """A basis of the vectors that are orthogonal to the span."""
        scale = lcm(*(row[pivot] for pivot, row in self._rows.items()))
        vectors = []
        for column in self._order:
            if column not in self._rows:
                vector = [0] * len(self._order)
                vector[column] = scale
                for pivot, row in self._rows.items():
                    vector[pivot] = -row[column] * (scale // row[pivot])
                vectors.append(primitive(vector))
        return vectors

    def _add(self, vector: Sequence[int]) -> None:
        new = self.reduce(vector)
        if not any(new):
            return
        pivot = next(column for column in self._order if new[column])
        if new[pivot] < 0:
            new = negated(new)
        for column, row in self._rows.items():
            if row[pivot]:
                self._rows[column] = primitive(eliminate(row, new, pivot))
        self._rows[pivot] = new


def eliminate(vector: Sequence[int], row: Sequence[int], column: int) -> list[int]:
    """A positive multiple of ``vector`` plus the multiple of ``row`` that makes it zero in ``column``."""
    divisor = gcd(vector[column], row[column]) * (1 if row[column] > 0 else -1)
    scale, factor = row[column] // divisor, vector[column] // divisor
    return [scale * x - factor * y for x, y in zip(vector, row, strict=True)]


def negated(vector: Sequence[int]) -> IntegerVector:
    return tuple([-entry for entry in vector])
