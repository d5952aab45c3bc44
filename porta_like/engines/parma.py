"""The Parma Polyhedra Library's double description method."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import ppl

from porta_like.engines import Generator
from porta_like.rationals import IntegerVector, Vector, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation

_quotient = lru_cache(maxsize=2**16)(quotient)


def generators(system: HRepresentation) -> Iterator[Generator]:
    polyhedron = ppl.C_Polyhedron(system.columns, "universe")
    polyhedron.add_constraints(_constraint_system(system.inequalities, system.equations))
    return _generators_in(polyhedron)


def constraints(generators: VRepresentation) -> HRepresentation:
    polyhedron = ppl.C_Polyhedron(generators.columns, "empty")
    polyhedron.add_generators(_generator_system(generators.points, generators.rays, generators.lines))
    return _constraints_in(polyhedron)


def small_generators(system: HRepresentation, most: int) -> Iterator[Generator] | None:
    """Add the rows a few at a time, and give up if there are more than ``most`` generators on the way."""
    polyhedron = ppl.C_Polyhedron(system.columns, "universe")
    polyhedron.add_constraints(_constraint_system((), system.equations))
    for rows in _batches(sorted(system.inequalities)):
        if len(polyhedron.minimized_generators()) > most:
            return None
        polyhedron.add_constraints(_constraint_system(rows, ()))
    return _generators_in(polyhedron)


def small_constraints(generators: VRepresentation, most: int) -> HRepresentation | None:
    """Add the generators a few at a time, and give up if there are more than ``most`` facets on the way."""
    polyhedron = ppl.C_Polyhedron(generators.columns, "empty")
    polyhedron.add_generators(_generator_system(generators.points[:1], (), generators.lines))
    batches = [((), rays) for rays in _batches(generators.rays)] + [
        (p, ()) for p in _batches(generators.points)
    ]
    for points, rays in batches:
        if len(polyhedron.minimized_constraints()) > most:
            return None
        polyhedron.add_generators(_generator_system(points, rays, ()))
    return _constraints_in(polyhedron)


def _batches(rows: Sequence[Vector]) -> Iterator[Sequence[Any]]:
    """Slices that grow with what is done already, since each one costs a pass over all of that."""
    done = 0
    while done < len(rows):
        size = 2 + done // 16
        yield rows[done : done + size]
        done += size


def _generators_in(polyhedron: Any) -> Iterator[Generator]:
    columns = polyhedron.space_dimension()
    for generator in polyhedron.minimized_generators():
        vector = _coefficients(generator, columns)
        if not generator.is_point():
            yield ("line" if generator.is_line() else "ray"), vector
        elif (divisor := int(generator.divisor())) == 1:
            yield "point", vector
        else:
            yield "point", tuple([_quotient(entry, divisor) for entry in vector])


def _constraints_in(polyhedron: Any) -> HRepresentation:
    columns = polyhedron.space_dimension()
    inequalities: list[IntegerVector] = []
    equations: list[IntegerVector] = []
    for row in polyhedron.minimized_constraints():
        left = [-entry for entry in _coefficients(row, columns)]
        (equations if row.is_equality() else inequalities).append((*left, int(row.inhomogeneous_term())))
    return HRepresentation(columns, inequalities, equations)


def _constraint_system(inequalities: Sequence[IntegerVector], equations: Sequence[IntegerVector]) -> Any:
    system = ppl.Constraint_System()
    for row in equations:
        system.insert(expression(row[:-1], -row[-1]) == 0)
    for row in inequalities:
        system.insert(expression(row[:-1], -row[-1]) <= 0)
    return system


def _generator_system(
    points: Sequence[Vector], rays: Sequence[IntegerVector], lines: Sequence[IntegerVector]
) -> Any:
    system = ppl.Generator_System()
    for point in points:
        *vector, divisor = primitive((*point, 1))
        system.insert(ppl.point(expression(vector), divisor))
    for vectors, kind in ((rays, ppl.ray), (lines, ppl.line)):
        for direction in filter(any, vectors):
            system.insert(kind(expression(direction)))
    return system


def expression(vector: Sequence[int], constant: int = 0) -> Any:
    return ppl.Linear_Expression({column: entry for column, entry in enumerate(vector) if entry}, constant)


def _coefficients(row: Any, columns: int) -> IntegerVector:
    vector = tuple(map(int, row.coefficients()))
    return vector + (0,) * (columns - len(vector))
