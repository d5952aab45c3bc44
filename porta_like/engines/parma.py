"""The Parma Polyhedra Library's double description method."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import ppl

from porta_like.engines import Generator
from porta_like.rationals import IntegerVector, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation

_quotient = lru_cache(maxsize=2**16)(quotient)


def generators(system: HRepresentation) -> Iterator[Generator]:
    polyhedron = ppl.C_Polyhedron(system.columns, "universe")
    polyhedron.add_constraints(_constraint_system(system))
    for generator in polyhedron.minimized_generators():
        vector = _coefficients(generator, system.columns)
        if not generator.is_point():
            yield ("line" if generator.is_line() else "ray"), vector
        elif (divisor := int(generator.divisor())) == 1:
            yield "point", vector
        else:
            yield "point", tuple([_quotient(entry, divisor) for entry in vector])


def constraints(generators: VRepresentation) -> HRepresentation:
    system = ppl.Generator_System()
    for point in generators.points:
        *vector, divisor = primitive((*point, 1))
        system.insert(ppl.point(expression(vector), divisor))
    for vectors, kind in ((generators.rays, ppl.ray), (generators.lines, ppl.line)):
        for direction in filter(any, vectors):
            system.insert(kind(expression(direction)))
    polyhedron = ppl.C_Polyhedron(generators.columns, "empty")
    polyhedron.add_generators(system)
    inequalities: list[IntegerVector] = []
    equations: list[IntegerVector] = []
    for row in polyhedron.minimized_constraints():
        left = [-entry for entry in _coefficients(row, generators.columns)]
        (equations if row.is_equality() else inequalities).append((*left, int(row.inhomogeneous_term())))
    return HRepresentation(generators.columns, inequalities, equations)


def _constraint_system(system: HRepresentation) -> Any:
    rows = ppl.Constraint_System()
    for row in system.equations:
        rows.insert(expression(row[:-1], -row[-1]) == 0)
    for row in system.inequalities:
        rows.insert(expression(row[:-1], -row[-1]) <= 0)
    return rows


def expression(vector: Sequence[int], constant: int = 0) -> Any:
    return ppl.Linear_Expression({column: entry for column, entry in enumerate(vector) if entry}, constant)


def _coefficients(row: Any, columns: int) -> IntegerVector:
    vector = tuple(map(int, row.coefficients()))
    return vector + (0,) * (columns - len(vector))
