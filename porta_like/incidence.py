"""Which generators lie on which rows, and what follows from that."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress
from operator import add

from porta_like.canonical import canonical_generators
from porta_like.errors import EngineError
from porta_like.linear import Subspace
from porta_like.rationals import IntegerVector, primitive
from porta_like.representations import HRepresentation, VRepresentation

# Below this many multiplications, importing numpy costs more than it saves.
_NUMPY_WORK = 1_000_000


def homogeneous(generators: VRepresentation) -> list[IntegerVector]:
    """Points and then rays, as integer vectors whose product with a row is a multiple of its slack."""
    lifted = [(*point, -1) for point in generators.points] + [(*ray, 0) for ray in generators.rays]
    return [tuple([-entry for entry in primitive(vector)]) for vector in lifted]


def products(rows: Sequence[IntegerVector], vectors: Sequence[IntegerVector]) -> Iterator[list[int]]:
    """For each row, its scalar product with each vector."""
    work = len(vectors) * sum(len(row) - row.count(0) for row in rows)
    if work > _NUMPY_WORK and _largest(rows) * _largest(vectors) * len(rows[0]) < 2**63:
        import numpy as np

        matrix = np.array(vectors, dtype=np.int64)
        for row in rows:
            yield (matrix @ np.array(row, dtype=np.int64)).tolist()
        return
    columns = list(zip(*vectors, strict=True))
    for row in rows:
        totals = [0] * len(vectors)
        for coefficient, column in zip(row, columns, strict=False):
            if coefficient:
                totals = list(map(add, totals, map(coefficient.__mul__, column)))
        yield totals


def _largest(vectors: Sequence[IntegerVector]) -> int:
    return max(1, max(map(abs, chain.from_iterable(vectors))))


def extreme_generators(generators: VRepresentation, hull: HRepresentation) -> VRepresentation:
    """The canonical vertices, extreme rays and lines among ``generators``, given their convex hull's facets.

    A generator is extreme if no other lies on all the facets that it lies on. On the way, every generator is
    checked against every row.
    """
    if not generators.points:
        return VRepresentation(generators.columns)
    rows = (*hull.equations, *hull.inequalities)
    lines: list[IntegerVector] = []
    if generators.rays or generators.lines:
        lines = Subspace([row[:-1] for row in rows], range(hull.columns)).complement()
    _check(not any(map(any, products(rows, [(*line, 0) for line in generators.lines]))))
    distinct = canonical_generators(VRepresentation(hull.columns, generators.points, generators.rays, lines))
    vectors = homogeneous(distinct)
    _check(not any(map(any, products(hull.equations, vectors))))

    at_infinity = (0,) * hull.columns + (1,)
    faces = [(1 << len(vectors)) - 1] * len(vectors)
    for slacks in products([*hull.inequalities, at_infinity], vectors):
        _check(min(slacks) >= 0)
        facet = int("".join(["0" if slack else "1" for slack in reversed(slacks)]), 2)
        faces = [face if slack else face & facet for face, slack in zip(faces, slacks, strict=True)]
    extreme = [face.bit_count() == 1 for face in faces]
    return VRepresentation(
        hull.columns,
        compress(distinct.points, extreme),
        compress(distinct.rays, extreme[len(distinct.points) :]),
        distinct.lines,
    )


def _check(holds: bool) -> None:
    if not holds:
        raise EngineError("the engine gave a row that cuts off a generator; try another engine")
