"""What PORTA's commands compute, in this process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from porta_like.canonical import canonical_system
from porta_like.conversion import facets_of, generators_of
from porta_like.errors import InputError
from porta_like.formats.porta_writing import porta_order
from porta_like.incidence import homogeneous, products
from porta_like.lattice import integer_points
from porta_like.linear import Subspace, negated
from porta_like.rationals import IntegerVector
from porta_like.representations import HRepresentation, Representation, VRepresentation, empty_system


@dataclass(frozen=True)
class RowTest:
    """The generators that violate an inequality and those on it.

    If none violates it, ``dimension`` is that of the face which it defines. Otherwise it is ``None``.
    """

    row: IntegerVector
    violating: VRepresentation
    tight: VRepresentation
    dimension: int | None
    is_facet: bool


def transform(polyhedron: Representation, engine: str) -> Representation:
    if isinstance(polyhedron, HRepresentation):
        return generators_of(polyhedron, engine)
    return facets_of(polyhedron, engine)


def affine_hull(polyhedron: Representation) -> HRepresentation:
    """The equations that hold on a polyhedron, or ``0 <= -1`` if it is empty."""
    columns = polyhedron.columns
    if isinstance(polyhedron, HRepresentation):
        from porta_like.programs import with_implicit_equations

        system = with_implicit_equations(polyhedron)
        return system if system == empty_system(columns) else HRepresentation(columns, (), system.equations)
    if not polyhedron.points:
        return empty_system(columns)
    span = Subspace(homogeneous(polyhedron) + [(*line, 0) for line in polyhedron.lines], range(columns + 1))
    return canonical_system(HRepresentation(columns, (), span.complement()))


def dimension_of(polyhedron: Representation) -> int:
    return dimension_of_flat(affine_hull(polyhedron))


def dimension_of_flat(hull: HRepresentation) -> int:
    return -1 if hull.inequalities else hull.columns - len(hull.equations)


def projection(system: HRepresentation, removed: Sequence[int]) -> HRepresentation:
    from porta_like.projection import project

    return project(system, removed)


def lattice_points(
    system: HRepresentation, lower: Sequence[int] | None, upper: Sequence[int] | None
) -> VRepresentation:
    """The integer solutions within the bounds. Bounds that are not given come from linear programs."""
    columns = system.columns
    if lower is None or upper is None:
        from porta_like.programs import Program

        units = [tuple(int(j == k) for k in range(columns)) for j in range(columns)]
        box = [(*negated(unit), -end) for unit, end in zip(units, lower or (), strict=False)]
        box += [(*unit, end) for unit, end in zip(units, upper or (), strict=False)]
        program = Program(columns, [*system.inequalities, *box], system.equations)
        if not program.is_feasible():
            return VRepresentation(columns)
        ends = [program.maximum(direction) for direction in (*map(negated, units), *units)]
        if None in ends:
            raise InputError(f"x{ends.index(None) % columns + 1} is unbounded; give lower and upper bounds")
        whole = [math.floor(end or 0) for end in ends]
        lower, upper = negated(whole[:columns]), whole[columns:]
    return VRepresentation(columns, integer_points(system, lower, upper))


def satisfying_generators(system: HRepresentation, generators: VRepresentation) -> VRepresentation:
    generators = _as_listed(system, generators)
    rows = (*system.inequalities, *system.equations, *map(negated, system.equations))
    vectors = homogeneous(generators)
    kept = [True] * len(vectors)
    for slacks in products(rows, vectors):
        kept = [keep and slack >= 0 for keep, slack in zip(kept, slacks, strict=True)]
    return _chosen(generators, kept)


def valid_rows(system: HRepresentation, generators: VRepresentation) -> HRepresentation:
    vectors = homogeneous(_as_listed(system, generators))
    return HRepresentation(
        system.columns,
        compress(
            system.inequalities, (min(s, default=0) >= 0 for s in products(system.inequalities, vectors))
        ),
        compress(system.equations, (not any(slacks) for slacks in products(system.equations, vectors))),
    )


def row_tests(system: HRepresentation, generators: VRepresentation) -> list[RowTest]:
    generators = _as_listed(system, generators)
    whole = dimension_of(generators)
    tests = []
    for row, slacks in zip(
        system.inequalities, products(system.inequalities, homogeneous(generators)), strict=True
    ):
        violating = _chosen(generators, [slack < 0 for slack in slacks])
        tight = _chosen(generators, [slack == 0 for slack in slacks])
        dimension = None if violating.points or violating.rays else dimension_of(tight)
        tests.append(RowTest(row, violating, tight, dimension, whole > 0 and dimension == whole - 1))
    return tests


def porta_sorted(polyhedron: Representation) -> Representation:
    if isinstance(polyhedron, HRepresentation):
        groups = (polyhedron.inequalities, polyhedron.equations)
        return HRepresentation(
            polyhedron.columns,
            *(sorted(rows, key=lambda row: porta_order(row[:-1], row[-1])) for rows in groups),
        )
    kinds = (polyhedron.points, polyhedron.rays, polyhedron.lines)
    return VRepresentation(polyhedron.columns, *(sorted(vectors, key=porta_order) for vectors in kinds))


def _as_listed(system: HRepresentation, generators: VRepresentation) -> VRepresentation:
    """The generators with each line as two rays, which a row may treat differently."""
    if system.columns != generators.columns:
        raise InputError(f"the rows have {system.columns} variables and the points have {generators.columns}")
    return generators.without_lines()


def _chosen(generators: VRepresentation, marks: Sequence[bool]) -> VRepresentation:
    rays = compress(generators.rays, marks[len(generators.points) :])
    return VRepresentation(generators.columns, compress(generators.points, marks), rays)
