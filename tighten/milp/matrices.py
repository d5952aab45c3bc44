"""Between a formulation's sparse, named rows and the plain matrices of ``porta_like``."""

import math
from collections.abc import Iterable, Mapping, Sequence

from porta_like.rationals import IntegerVector, Number, quotient
from porta_like.representations import HRepresentation, VRepresentation, check_entries
from tighten.milp.formulation import Formulation, Row, Sense, Variable

_LONG = 10**6


def dense(row: Row, columns: int) -> IntegerVector:
    vector = [0] * columns + [row.rhs]
    for column, coefficient in row.terms:
        vector[column] += coefficient
    return tuple(vector)


def sparse(vector: IntegerVector, sense: Sense) -> Row:
    return Row(
        tuple([(column, entry) for column, entry in enumerate(vector[:-1]) if entry]), sense, vector[-1]
    )


def decimal_divisor(row: Row) -> int:
    """The power of ten by which to divide a row for a solver, since decimal data make its integers long."""
    sizes = [abs(a) for _, a in row.terms]
    return 10 ** int(math.log10(min(sizes))) if max(sizes, default=0) > _LONG else 1


def bound_rows(variables: Sequence[Variable]) -> list[Row]:
    rows = []
    for column, variable in enumerate(variables):
        if variable.lower is not None and variable.lower == variable.upper:
            rows.append(Row.scaled({column: 1}, "==", variable.lower))
            continue
        for sign, bound in ((-1, variable.lower), (1, variable.upper)):
            if bound is not None:
                rows.append(Row.scaled({column: sign}, "<=", sign * bound))
    return rows


def system_of(rows: Iterable[Row], columns: int) -> HRepresentation:
    rows = list(rows)
    check_entries(len(rows), columns + 1)
    return HRepresentation(
        columns,
        [dense(row, columns) for row in rows if row.sense == "<="],
        [dense(row, columns) for row in rows if row.sense == "=="],
    )


def relaxation_of(formulation: Formulation) -> HRepresentation:
    """The rows and bounds, without integrality."""
    return system_of([*formulation.rows, *bound_rows(formulation.variables)], len(formulation.variables))


def elimination_order(variables: Sequence[Variable]) -> list[int]:
    """The order in which equations remove variables from facets. Binaries go last, so they stay."""
    return sorted(range(len(variables)), key=lambda j: (variables[j].integer, variables[j].binary))


def ranged_rows(terms: Mapping[int, Number], lower: Number | None, upper: Number | None) -> list[Row]:
    """The rows for ``lower <= terms <= upper``, without those that hold trivially."""
    rows = []
    if lower is not None and lower == upper:
        rows.append(Row.scaled(terms, "==", lower))
    else:
        if lower is not None:
            rows.append(Row.scaled({column: -a for column, a in terms.items()}, "<=", -lower))
        if upper is not None:
            rows.append(Row.scaled(terms, "<=", upper))
    return [row for row in rows if row.terms or row.rhs < 0 or (row.rhs and row.sense == "==")]


def with_scale(rows: Iterable[Row], terms: Mapping[int, Number]) -> list[Row]:
    """The rows that were made from these terms, each with the scale that gives them back."""
    scaled = []
    for row in rows:
        if row.terms:
            column, size = row.terms[0]
            row = Row(
                row.terms, row.sense, row.rhs, scale=quotient(max(terms[column], -terms[column]), abs(size))
            )
        scaled.append(row)
    return scaled


def renumbered(rows: Iterable[Row], places: Mapping[int, int]) -> list[Row]:
    """The rows whose columns all have a new place, with the columns moved there."""
    return [
        Row(tuple([(places[column], a) for column, a in row.terms]), row.sense, row.rhs)
        for row in rows
        if all(column in places for column, _ in row.terms)
    ]


def projected(generators: VRepresentation, columns: Sequence[int]) -> VRepresentation:
    if list(columns) == list(range(generators.columns)):
        return generators
    kinds = (generators.points, generators.rays, generators.lines)
    return VRepresentation(len(columns), *([[v[j] for j in columns] for v in vectors] for vectors in kinds))
