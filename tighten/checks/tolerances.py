"""Which questions a solver in floating point can decide, judged by the numbers in them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import lcm

from tighten.milp.formulation import Formulation, Row, Variable

TOLERANCE = 1e-5
"""The least violation that HiGHS is asked for, in the row's ``unit``."""

_WHOLE_MARGIN = 0.5
"""A row on integers alone is violated by at least 1 if at all, so asking for this much loses nothing."""

_LEAST_NUMBER, _MAX_COEFFICIENT, _MAX_RHS = Fraction(1, 1000), 10**7, 10**10
"""Outside this range, in a row's unit, the solver's own tolerances are as large as a violation."""

_MAX_SPREAD = 10**4
"""Between one row's continuous variables. Past it, a tolerance on one is the whole range of another."""

_MAX_DENOMINATOR = 10**4
"""A violation that is a multiple of one over this is ten times the tolerance."""


def is_whole(row: Row, variables: Sequence[Variable]) -> bool:
    return all(variables[column].integer for column, _ in row.terms)


def margin(row: Row, variables: Sequence[Variable]) -> float:
    """The least violation to ask for, in the row's unit."""
    return _WHOLE_MARGIN if is_whole(row, variables) else TOLERANCE


def unit(row: Row, variables: Sequence[Variable]) -> int:
    """What the coprime row is divided by for the solver: its least coefficient of a continuous variable.

    A row on integers alone stays whole, so that a violation is at least 1, unless its numbers are long.
    """
    sizes = _continuous_sizes(row, variables)
    if not sizes and any(abs(factor) > _MAX_COEFFICIENT for _, factor in row.terms):
        sizes = [abs(factor) for _, factor in row.terms]
    return min(sizes, default=1)


def model_suits_floats(model: Formulation) -> bool:
    bounds_suit = all(abs(bound) >= _LEAST_NUMBER for bound in _bounds(model) if bound)
    return bounds_suit and all(_is_moderate(row, model.variables) for row in model.rows)


def row_suits_floats(row: Row, variables: Sequence[Variable]) -> bool:
    """A row on integers alone is valid exactly or not at all, which only small whole numbers can show."""
    if is_whole(row, variables) and unit(row, variables) > 1:
        return False
    return _is_moderate(row, variables)


def model_denominator(model: Formulation) -> int | None:
    """The common denominator of the continuous values at the model's vertices, or None if it is unknown.

    Where rows only add and subtract continuous variables, their values are sums of the model's constants.
    A factor such as an efficiency can make them as small as you like, and so can an integer without bounds.
    """
    variables = model.variables
    if any(one.integer and None in (one.lower, one.upper) for one in variables):
        return None
    sizes = [set(_continuous_sizes(row, variables)) for row in model.rows]
    if any(len(own) > 1 for own in sizes):
        return None
    return lcm(*(size for own in sizes for size in own), *(bound.denominator for bound in _bounds(model)))


def is_clear_cut(row: Row, variables: Sequence[Variable], denominator: int | None) -> bool:
    """Whether any violation of the row would be well above the tolerance."""
    if denominator is None:
        return False
    return is_whole(row, variables) or denominator * unit(row, variables) <= _MAX_DENOMINATOR


def _is_moderate(row: Row, variables: Sequence[Variable]) -> bool:
    size = unit(row, variables)
    factors = [abs(factor) for _, factor in row.terms]
    return (
        min(filter(None, [*factors, abs(row.rhs)]), default=size) >= _LEAST_NUMBER * size
        and max(factors, default=0) <= _MAX_COEFFICIENT * size
        and max(_continuous_sizes(row, variables), default=0) <= _MAX_SPREAD * size
        and abs(row.rhs) <= _MAX_RHS * size
    )


def _continuous_sizes(row: Row, variables: Sequence[Variable]) -> list[int]:
    return [abs(factor) for column, factor in row.terms if not variables[column].integer]


def _bounds(model: Formulation) -> Iterator[Fraction]:
    """Those of the continuous variables."""
    for variable in model.variables:
        if not variable.integer:
            yield from (bound for bound in (variable.lower, variable.upper) if bound is not None)
