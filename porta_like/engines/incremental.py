"""A double description method of our own, for thousands of mixed-integer points and for their fibres.

PPL compares every row with every other after each batch, which dominates once there are thousands. Here a
point costs one product with the facets so far, and a test of adjacency for those that it violates (Fukuda and
Prodon, 1996). All arithmetic is in integers: the machine's while a bound shows that they suffice, and
Python's otherwise.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from porta_like.engines import Generator
from porta_like.engines.ridges import ridges
from porta_like.incidence import homogeneous
from porta_like.linear import negated
from porta_like.progress import report
from porta_like.rationals import IntegerVector, quotient
from porta_like.representations import HRepresentation, VRepresentation

_MACHINE = 2**63
_REPORT_EVERY = 64
# An order is set aside at this many facets, and then at half as many again each time.
_FIRST_CEILING = 750.0
# Reverse search is the better method where facets have hardly more points than a simplex has.
_DEGENERATE = 1.2


def degenerate_constraints(orders: Iterable[VRepresentation]) -> HRepresentation | None:
    """The equations and facets, unless very many facets turn up with few points on each.

    ``orders`` are the same generators with their points in different orders. No order suits every input, so
    they take turns, each for as long as its facets stay below a ceiling that rises after every round.
    """
    cones: Iterable[_Cone] = map(_Cone, map(_directions_first, orders))
    ceiling = _FIRST_CEILING
    while True:
        waiting = []
        for cone in cones:
            if cone.grow(ceiling):
                return HRepresentation(
                    cone.facets.shape[1] - 1, cone.facets.tolist(), cone.equations.tolist()
                )
            if cone.points_per_facet() < _DEGENERATE * cone.rank:
                return None
            waiting.append(cone)
        cones, ceiling = waiting, 1.5 * ceiling


def few_generators(system: HRepresentation, ceiling: int) -> list[Generator] | None:
    """A minimal set of generators, unless a result on the way has far more than ``ceiling``.

    They are the facets and equations of the cone that the rows span.
    """
    at_infinity = (0,) * system.columns + (1,)
    cone = _Cone(
        [at_infinity, *system.equations, *map(negated, system.equations), *sorted(system.inequalities)]
    )
    if not cone.grow(ceiling):
        return None
    found: list[Generator] = [("line", tuple(row[:-1])) for row in cone.equations.tolist()]
    for vector, divisor in zip((-cone.facets[:, :-1]).tolist(), cone.facets[:, -1].tolist(), strict=True):
        entries = [quotient(entry, divisor) for entry in vector] if divisor > 1 else vector
        found.append(("point" if divisor else "ray", tuple(entries)))
    return found


def _directions_first(generators: VRepresentation) -> list[IntegerVector]:
    vectors, points = homogeneous(generators.without_lines()), len(generators.points)
    return vectors[points:] + vectors[:points]


class _Cone:
    """The equations and facets of the cone of the vectors so far, and a bit for each vector on each facet."""

    def __init__(self, vectors: Sequence[IntegerVector]) -> None:
        self.vectors = _narrowed(np.array(vectors, dtype=object))
        self.norms = [sum(map(abs, vector)) for vector in vectors]
        self.equations: NDArray = np.eye(len(vectors[0]), dtype=np.int64)
        self.facets: NDArray = np.zeros((0, len(vectors[0])), dtype=np.int64)
        self.incidence: NDArray = np.zeros((0, 1), dtype=np.uint64)
        # The vectors that were looked at, those of them that got a bit, and the dimension of their span.
        self.done = self.count = self.rank = 0

    def grow(self, ceiling: float) -> bool:
        """Take in vectors until the facets pass the ceiling, and say whether all are in.

        A vector costs about the square of the facets, so the ceiling is eased as fewer vectors remain.
        """
        total = len(self.norms)
        while self.done < total and len(self.facets) ** 2 * (1 - self.done / total) <= ceiling**2:
            if self.done % _REPORT_EVERY == 0 or len(self.facets) > _FIRST_CEILING:
                report(f"{len(self.facets):,} rows after {self.done:,} of {total:,} insertions")
            vector, norm = self.vectors[self.done], self.norms[self.done]
            slacks = _products(self.facets, vector, norm)
            errors = _products(self.equations, vector, norm)
            if errors.any():
                self._lift(slacks, errors)
            elif (slacks < 0).any():
                self._extend(slacks)
            self.done += 1
        return self.done == total

    def points_per_facet(self) -> float:
        return int.from_bytes(self.incidence.tobytes()).bit_count() / len(self.facets)

    def _lift(self, slacks: NDArray, errors: NDArray) -> None:
        """The vector leaves the span: one equation becomes a facet, and every other row turns to meet it."""
        pivot = min(np.flatnonzero(errors), key=lambda i: abs(errors[i]))
        base = self.equations[[pivot]] * (1 if errors[pivot] > 0 else -1)
        height = abs(errors[[pivot]])
        others = np.arange(len(errors)) != pivot
        self.equations = _combined(self.equations[others], errors[others], base, height)
        self.facets = np.concatenate([_combined(self.facets, slacks, base, height), base])
        everything = np.full((1, self.incidence.shape[1]), 2**64 - 1, dtype=np.uint64)
        everything[0, -1] = (1 << self.count % 64) - 1
        self.incidence = np.concatenate([self.incidence, everything])
        self.rank += 1
        self._record(np.arange(len(self.facets)) < len(slacks))

    def _extend(self, slacks: NDArray) -> None:
        """Each ridge between a violated facet and a slack one gives a new facet through the vector."""
        violated, slack = slacks < 0, slacks > 0
        lost, kept = ridges(self.incidence, violated, slack, self.rank - 2)
        new = _combined(self.facets[lost], slacks[lost], self.facets[kept], slacks[kept])
        bits = self.incidence[lost] & self.incidence[kept]
        self.facets = _narrowed(np.concatenate([self.facets[~violated], new]))
        self.incidence = np.concatenate([self.incidence[~violated], bits])
        self._record(np.concatenate([~slack[~violated], np.ones(len(new), dtype=bool)]))

    def _record(self, tight: NDArray) -> None:
        self.incidence[:, -1] |= tight.astype(np.uint64) << np.uint64(self.count % 64)
        self.count += 1
        if self.count % 64 == 0:
            self.incidence = np.pad(self.incidence, ((0, 0), (0, 1)))


def _largest(array: NDArray) -> int:
    return int(np.abs(array).max(initial=1))


def _narrowed(array: NDArray) -> NDArray:
    """The array in machine integers, if they can hold it and its negative."""
    if array.dtype != object:
        return array
    try:
        narrow = array.astype(np.int64)
    except OverflowError:
        return array
    return array if narrow.min(initial=0) == -_MACHINE else narrow


def _products(rows: NDArray, vector: NDArray, norm: int) -> NDArray:
    """Each row's product with a vector whose entries add up to ``norm`` in absolute value."""
    if rows.dtype == vector.dtype == np.int64 and _largest(rows) * norm < _MACHINE:
        return rows @ vector
    used = np.flatnonzero(vector)
    return _narrowed(rows[:, used].astype(object) @ vector[used].astype(object))


def _combined(rows: NDArray, slacks: NDArray, others: NDArray, positive: NDArray) -> NDArray:
    """Each row plus the multiple of its partner in ``others`` that cancels its slack, in coprime integers."""
    common = np.gcd(slacks, positive)
    slacks, positive = slacks // common, positive // common
    if _largest(rows) * _largest(positive) + _largest(others) * _largest(slacks) >= _MACHINE:
        rows, others = rows.astype(object), others.astype(object)
    new = rows * positive[:, None] - others * slacks[:, None]
    return _narrowed(new // np.gcd.reduce(new, axis=1, keepdims=True))
