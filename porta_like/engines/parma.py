"""The Parma Polyhedra Library's double description method.

Rows go in a few at a time, in lexicographic order. That keeps the intermediate results far smaller than PPL's
own order does, and lets the work be watched and given up.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import ppl

from porta_like.engines import Generator
from porta_like.progress import report
from porta_like.rationals import IntegerVector, Vector, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation

SizeTest = Callable[[int, int], bool]
"""Whether to give up, from the rows of the result so far and the rows of the input that led to it."""

_REPORTED = 1000

_quotient = lru_cache(maxsize=2**16)(quotient)


def generators(system: HRepresentation) -> Iterator[Generator]:
    found = small_generators(system, lambda size, done: False)
    assert found is not None
    return found


def constraints(generators: VRepresentation) -> HRepresentation:
    found = small_constraints(generators, lambda size, done: False)
    assert found is not None
    return found


def small_generators(system: HRepresentation, too_large: SizeTest) -> Iterator[Generator] | None:
    """The generators, unless a result on the way is too large."""
    polyhedron = ppl.C_Polyhedron(system.columns, "universe")
    polyhedron.add_constraints(_constraint_system((), system.equations))
    rows, done = sorted(system.inequalities), 0
    while done < len(rows):
        if too_large(size := len(polyhedron.minimized_generators()), done):
            return None
        if size > _REPORTED:
            report(f"ppl: {size:,} vertices and rays after {done:,} of {len(rows):,} inequalities")
        batch = rows[done : done + 1 + done // 16]
        polyhedron.add_constraints(_constraint_system(batch, ()))
        done += len(batch)
    return _generators_in(polyhedron)


def small_constraints(generators: VRepresentation, too_large: SizeTest) -> HRepresentation | None:
    """The equations and facets, unless a result on the way is too large."""
    polyhedron = ppl.C_Polyhedron(generators.columns, "empty")
    polyhedron.add_generators(_generator_system(generators.points[:1], (), generators.lines))
    rays, total, done = len(generators.rays), len(generators.rays) + len(generators.points), 0
    while done < total:
        if too_large(size := len(polyhedron.minimized_constraints()), done):
            return None
        if size > _REPORTED or done > _REPORTED:
            report(f"ppl: {size:,} facets after {done:,} of {total:,} points and rays")
        # With fewer facets than points, a pass over what is done costs more than the new points do.
        end = done + 1 + (min(done // 2, 400) if size < done else done // 16)
        points = generators.points[max(done - rays, 0) : max(end - rays, 0)]
        polyhedron.add_generators(_generator_system(points, generators.rays[done:end], ()))
        done = end
    return _constraints_in(polyhedron)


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
