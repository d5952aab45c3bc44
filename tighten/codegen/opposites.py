"""Finds families whose guards are opposites, so that a caller who gets one is not warned of the other."""

import operator
from collections.abc import Sequence
from itertools import permutations, product, starmap

import sympy

from tighten.templates.expressions import conditions_of
from tighten.templates.language import Expr, Family

_TESTS = {
    **{"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt},
    **{"==": operator.eq, "!=": operator.ne},
}


def opposites(families: Sequence[Family]) -> dict[str, list[str]]:
    """For each family, those on its variables whose guard has the opposite of one of its conditions."""
    conditions = {}
    for family in families:
        running = {span.index for span in family.over}
        conditions[family.name] = [c for c in conditions_of(family.guard) if not c.free_symbols & running]
    found: dict[str, list[str]] = {}
    for one, other in permutations(families, 2):
        pairs = product(conditions[one.name], conditions[other.name])
        if set(one.variables) & set(other.variables) and any(starmap(_are_opposite, pairs)):
            found.setdefault(one.name, []).append(other.name)
    return found


def _are_opposite(one: Expr, other: Expr) -> bool:
    """Whether two conditions exclude each other, as ``up == 1`` and ``up >= 2``, or meet only at an edge."""
    if one == other or one.free_symbols != other.free_symbols:
        return False
    if not (one.is_Relational and other.is_Relational):
        return bool(sympy.to_nnf(~one) == sympy.to_nnf(other))
    (shift, first), (other_shift, second) = (
        sympy.expand(condition.lhs - condition.rhs).as_coeff_Add() for condition in (one, other)
    )
    scale = first.as_content_primitive()[0] / second.as_content_primitive()[0]
    scale = next((factor for factor in (scale, -scale) if first == sympy.expand(factor * second)), None)
    if scale is None:
        return False
    # Both now speak of the value of ``first``, and each changes its truth at one edge.
    low, high = sorted((-shift, -other_shift * scale))
    samples = {low - 1, (low + high) / 2, high + 1, low, high}
    if low == high and not {one.rel_op, other.rel_op} & {"==", "!="}:
        samples.remove(low)
    return not any(
        _TESTS[one.rel_op](at + shift, 0) and _TESTS[other.rel_op](at / scale + other_shift, 0)
        for at in samples
    )
