"""The ranges of a premise's running indices, as limits on each and on the difference of each two."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import sympy

from tighten.checks.premises.settings import PREMISING
from tighten.fitting.formulas.features import linear_forms
from tighten.fitting.formulas.formula import Array
from tighten.templates.language import Expr, Span


@dataclass(frozen=True, eq=False)
class _Limit:
    """``index[upper] - index[lower] <= formula``, where index 0 is the number 0. ``values`` are by case."""

    upper: int
    lower: int
    formula: Expr
    values: Array
    cost: float


def ranges(
    running: Sequence[Expr], symbols: Sequence[Expr], parameters: Array, indices: Sequence[Array]
) -> tuple[Span, ...]:
    """Ranges that hold the ``indices`` of each case. ``parameters`` has a line of whole numbers for each."""
    points = [np.hstack([np.zeros((len(found), 1)), found]) for found in indices]
    limits = []
    for upper, lower in permutations(range(len(running) + 1), 2):
        reached = np.array([(found[:, upper] - found[:, lower]).max() for found in points])
        limits += [_Limit(upper, lower, *found) for found in _enclosing(symbols, parameters, reached)]
    for limit in sorted(limits, key=lambda one: (-one.cost, -min(one.upper, one.lower))):
        others = [other for other in limits if other is not limit]
        if any(_place(other) == _place(limit) for other in others) and _is_implied(limit, others):
            limits = others
    names = [sympy.S.Zero, *running]
    return tuple(
        Span(
            names[at],
            sympy.Max(*(names[one.upper] - one.formula for one in limits if _place(one) == (at, False))),
            sympy.Min(*(names[one.lower] + one.formula for one in limits if _place(one) == (at, True))),
        )
        for at in range(1, len(names))
    )


def _place(limit: _Limit) -> tuple[int, bool]:
    """The index whose range it ends, and whether that is the last end."""
    return max(limit.upper, limit.lower), limit.upper > limit.lower


def _enclosing(symbols: Sequence[Expr], parameters: Array, reached: Array) -> list[tuple[Expr, Array, float]]:
    """Short linear forms that are never passed, and of which one is reached in nearly every case."""
    forms, costs = linear_forms(len(symbols), PREMISING.limit_cost, 2)
    values = forms @ parameters.T
    shifts = (reached - values).max(axis=1)
    tight = values + shifts[:, None] == reached
    costs = costs + np.log2(1 + np.abs(shifts))
    found: list[tuple[Expr, Array, float]] = []
    left = np.ones(len(reached), dtype=bool)
    while True:
        gains = tight[:, left].sum(axis=1)
        best = np.lexsort((costs, costs - gains))[0]
        if found and gains[best] < PREMISING.least_tight:
            return found
        formula = sympy.Add(
            int(shifts[best]), *(int(a) * one for a, one in zip(forms[best], symbols, strict=True))
        )
        found.append((formula, values[best] + shifts[best], float(costs[best])))
        left &= ~tight[best]


def _is_implied(limit: _Limit, others: Sequence[_Limit]) -> bool:
    """Whether in every case a path of other limits is as short (Bellman and Ford)."""
    distance = {limit.lower: np.zeros(len(limit.values))}
    for _ in range(max(max(other.upper, other.lower) for other in others)):
        for other in (other for other in others if other.lower in distance):
            further = distance[other.lower] + other.values
            distance[other.upper] = np.minimum(distance.get(other.upper, further), further)
    return limit.upper in distance and bool((distance[limit.upper] <= limit.values).all())
