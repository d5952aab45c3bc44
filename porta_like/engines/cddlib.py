"""Fukuda's double description method, through pycddlib in GMP rationals."""

import sys
from collections.abc import Iterator, Sequence

import cdd
import cdd.gmp

from porta_like.engines import Generator
from porta_like.rationals import Number, Vector, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation


def generators(system: HRepresentation) -> Iterator[Generator]:
    # With 1 >= 0 among the rows the matrix is never empty, and a cone is not denied its origin.
    rows = [(0,) * system.columns + (1,), *system.inequalities]
    ordinary, linear = _convert(
        [(row[-1], *(-entry for entry in row[:-1])) for row in rows],
        [(row[-1], *(-entry for entry in row[:-1])) for row in system.equations],
        cdd.RepType.INEQUALITY,
    )
    for row in linear:
        yield "line", primitive(row[1:])
    for row in ordinary:
        if row[0]:
            yield "point", tuple(quotient(entry, row[0]) for entry in row[1:])
        else:
            yield "ray", primitive(row[1:])


def constraints(generators: VRepresentation) -> HRepresentation:
    ordinary, linear = _convert(
        [(1, *point) for point in generators.points] + [(0, *ray) for ray in generators.rays],
        [(0, *line) for line in generators.lines],
        cdd.RepType.GENERATOR,
    )
    return HRepresentation(
        generators.columns,
        [(*(-entry for entry in row[1:]), row[0]) for row in ordinary],
        [(*(-entry for entry in row[1:]), row[0]) for row in linear],
    )


def _convert(
    ordinary: Sequence[Vector], linear: Sequence[Vector], kind: cdd.RepType
) -> tuple[list[Sequence[Number]], list[Sequence[Number]]]:
    # pycddlib passes long integers as decimal text, which Python limits to 4,300 digits.
    digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        matrix = cdd.gmp.matrix_from_array([*linear, *ordinary], lin_set=range(len(linear)), rep_type=kind)
        output = cdd.gmp.copy_output(cdd.gmp.polyhedron_from_matrix(matrix))
        rows, linearity = output.array, output.lin_set
    finally:
        sys.set_int_max_str_digits(digits)
    return [row for i, row in enumerate(rows) if i not in linearity], [rows[i] for i in linearity]
