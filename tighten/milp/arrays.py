"""A formulation in floats, for a solver."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from porta_like.errors import InputError
from tighten.milp.formulation import Formulation, Row
from tighten.milp.matrices import decimal_divisor
from tighten.solvers.problem import Problem

_HUGE = 10**14


def problem_of(formulation: Formulation) -> Problem:
    """With the objective turned into one to minimise."""
    variables, objective = formulation.variables, formulation.objective
    if objective is None:
        raise InputError("the model must have a linear objective")
    sign = -1 if objective.maximize else 1
    costs = np.zeros(len(variables))
    for column, cost in objective.terms:
        costs[column] = sign * cost
    matrix, row_lower, row_upper = row_arrays(formulation.rows, len(variables))
    return Problem(
        matrix.tocsc(),
        row_lower,
        row_upper,
        costs,
        float(sign * objective.constant),
        np.array([-math.inf if one.lower is None else one.lower for one in variables], dtype=float),
        np.array([math.inf if one.upper is None else one.upper for one in variables], dtype=float),
        np.array([one.integer for one in variables], dtype=bool),
    )


def row_arrays(rows: Sequence[Row], width: int) -> tuple[csr_array, np.ndarray, np.ndarray]:
    """The matrix and the two ends of its rows."""
    written = [_as_written(row) for row in rows]
    starts = np.cumsum([0, *(len(row.terms) for row in rows)])
    columns = np.array([column for row in rows for column, _ in row.terms], dtype=int)
    factors = np.array([factor for factors, _ in written for factor in factors], dtype=float)
    upper = np.array([rhs for _, rhs in written], dtype=float)
    lower = np.where([row.sense == "==" for row in rows], upper, -math.inf)
    return csr_array((factors, columns, starts), shape=(len(rows), width)), lower, upper


def _as_written(row: Row) -> tuple[list[float], float]:
    """The coefficients and the right-hand side, at the size that the user gave them."""
    if row.scale is None:
        times, over = 1, decimal_divisor(row)
    else:
        times, over = abs(row.scale.numerator), row.scale.denominator
    # Solvers refuse huge coefficients, which a row has if it was written in the integers of long decimals.
    largest = max((abs(factor) for _, factor in row.terms), default=0) * times // over
    if largest > _HUGE:
        over *= 10 ** int(math.log10(largest))
    return [factor * times / over for _, factor in row.terms], row.rhs * times / over
