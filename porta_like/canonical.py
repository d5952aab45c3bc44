"""One form for each polyhedron, so that results are equal whichever engine found them."""

from collections.abc import Iterable, Sequence
from itertools import chain, compress

from porta_like.linear import Subspace
from porta_like.rationals import IntegerVector, Vector, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation, empty_system


def equation_space(system: HRepresentation, order: Sequence[int] | None = None) -> Subspace:
    """The span of a system's equations, solved for the variables that come first in ``order``."""
    return Subspace(system.equations, [*(order or range(system.columns)), system.columns])


def canonical_system(system: HRepresentation, order: Sequence[int] | None = None) -> HRepresentation:
    """Equations in reduced echelon form, and sorted inequalities without the variables that those eliminate.

    If no inequality is redundant or an implicit equation, the result depends on the polyhedron alone.
    """
    equations = equation_space(system, order)
    rows = set(map(equations.reduce, system.inequalities) if system.equations else system.inequalities)
    constants = {row for row in rows if not any(row[:-1])}
    if system.columns in equations.pivots or any(row[-1] < 0 for row in constants):
        return empty_system(system.columns)
    return HRepresentation(system.columns, sorted(rows - constants, key=_reading_order), equations.basis)


def _reading_order(row: IntegerVector) -> tuple[int, list[int], IntegerVector]:
    """Rows that differ by a shift of the indices come out next to each other."""
    return row[-1], list(compress(range(len(row) - 1), row)), row


def canonical_generators(generators: VRepresentation) -> VRepresentation:
    """Lines in reduced echelon form, and distinct sorted points and rays that are zero at their pivots."""
    if not generators.points:
        return VRepresentation(generators.columns)
    points: Sequence[Vector] = generators.points
    lines = Subspace([(*line, 0) for line in generators.lines], range(generators.columns + 1))
    if lines.pivots:
        reduced = (lines.reduce(primitive((*point, 1))) for point in points)
        points = [tuple(quotient(entry, row[-1]) for entry in row[:-1]) for row in reduced]
    rays = {lines.reduce((*ray, 0))[:-1] for ray in generators.rays}
    return VRepresentation(
        generators.columns,
        _sorted_distinct(points),
        sorted(filter(any, rays)),
        [line[:-1] for line in lines.basis],
    )


def _sorted_distinct(points: Sequence[Vector]) -> Iterable[Vector]:
    if set(map(type, chain.from_iterable(points))) <= {int}:
        return sorted(set(points))
    # Comparing or hashing fractions is slow. Engines share one object between equal entries, so rank the
    # objects.
    objects = dict(zip(map(id, chain.from_iterable(points)), chain.from_iterable(points), strict=True))
    ranks = {value: rank for rank, value in enumerate(sorted(set(objects.values())))}
    rank_of = {identity: ranks[value] for identity, value in objects.items()}.__getitem__
    keyed = {tuple(map(rank_of, map(id, point))): point for point in points}
    return [keyed[key] for key in sorted(keyed)]
