"""Whether one row of a model and its variables' bounds imply a given row."""

from collections.abc import Callable, Mapping
from typing import Any

_Bounds = Callable[[Any], tuple[Any, Any]]
"""A variable's least and greatest value, or None where it has none."""

_MOST_SLACK = 10**6
"""Rounding is allowed for in numbers up to this size, so that huge ones that cancel hide no looser row."""

_SCALES = 4
"""The most multiples of a row that are tried, which keeps the time linear in its length."""


def _within_bounds(terms: Mapping[Any, Any], rhs: Any, bounds: _Bounds, slack: float = 0) -> bool:
    """Whether the bounds alone give ``terms <= rhs``, but for a share ``slack`` of its numbers."""
    most, size = 0, abs(rhs)
    for variable, factor in terms.items():
        if factor:
            end = bounds(variable)[factor > 0]
            if end is None:
                return False
            most, size = most + factor * end, max(size, abs(factor * end))
    return bool(most <= rhs + min(slack * size, _MOST_SLACK * slack))


def _follows(
    terms: Mapping[Any, Any],
    rhs: Any,
    known: Mapping[Any, Any],
    limit: Any,
    bounds: _Bounds,
    slack: float = 0,
) -> bool:
    """Whether ``terms <= rhs`` is a multiple of ``known <= limit``, or weaker than one within the bounds."""
    if terms == known and limit <= rhs:
        return True
    shared = [variable for variable in terms if terms[variable] * known.get(variable, 0) > 0]
    # A variable with no bound has to cancel, so its multiple is tried first.
    shared.sort(key=lambda variable: None not in bounds(variable))
    for top, bottom in [*dict.fromkeys((abs(terms[x]), abs(known[x])) for x in shared)][:_SCALES]:
        rest = {x: bottom * terms.get(x, 0) - top * known.get(x, 0) for x in (*terms, *known)}
        rest = {x: a for x, a in rest.items() if abs(a) > slack * abs(bottom * terms.get(x, 0))}
        if _within_bounds(
            rest, bottom * (rhs + slack * min(abs(rhs), _MOST_SLACK)) - top * limit, bounds, slack
        ):
            return True
    return False
