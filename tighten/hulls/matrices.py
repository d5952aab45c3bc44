"""Between a formulation's sparse, named rows and the plain matrices of ``porta_like``."""

from collections.abc import Iterable, Sequence

from porta_like.rationals import IntegerVector
from porta_like.representations import HRepresentation, check_entries
from tighten.formulation import Formulation, Row, Sense, Variable


def dense(row: Row, columns: int) -> IntegerVector:
    vector = [0] * columns + [row.rhs]
    for column, coefficient in row.terms:
        vector[column] += coefficient
    return tuple(vector)


def sparse(vector: IntegerVector, sense: Sense) -> Row:
    return Row(
        tuple([(column, entry) for column, entry in enumerate(vector[:-1]) if entry]), sense, vector[-1]
    )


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
