"""Whether one row of a model and its variables' bounds imply a given row, perhaps by way of equations."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from fractions import Fraction
from typing import Any

from tighten.codegen.runtime.values import _fraction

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


class _Equations:
    """Equations, each solved for one variable. Rows that differ by multiples of them reduce to the same row.

    Where there is a choice, the variables to ``keep`` are not solved for. The arithmetic is exact.
    """

    def __init__(self, equations: Iterable[tuple[Mapping[Any, Any], Any]], keep: Container[Any]) -> None:
        self.solved: dict[Any, tuple[dict[Any, Any], Any]] = {}
        for equation in equations:
            terms, rhs = self.reduced(*equation)
            if terms:
                pivot = min(terms, key=lambda variable: (variable in keep, abs(terms[variable]) != 1))
                scale = terms[pivot] if abs(terms[pivot]) == 1 else 1 / Fraction(terms[pivot])
                self.solved[pivot] = {variable: scale * a for variable, a in terms.items()}, scale * rhs

    def reduced(self, terms: Mapping[Any, Any], rhs: Any) -> tuple[dict[Any, Any], Any]:
        """The row without the variables that were solved for."""
        left = {variable: a if type(a) is int else _fraction(a) for variable, a in terms.items()}
        rhs = rhs if type(rhs) is int else _fraction(rhs)
        # An equation has no variable that an earlier one was solved for, so one pass is enough.
        for pivot, (own, limit) in self.solved.items():
            if factor := left.get(pivot):
                rhs -= factor * limit
                for variable, a in own.items():
                    left[variable] = left.get(variable, 0) - factor * a
        return {variable: a for variable, a in left.items() if a}, rhs
