"""The part of a guard that comes from where a family was checked, and not from where it failed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import sympy

from tighten.fitting.evidence.probes import Probes
from tighten.milp.parameters import Parameters, Value
from tighten.sweeps.grid import Grid
from tighten.templates.expressions import divisors
from tighten.templates.language import Expr, Family, IndexSet, Span, is_real, symbol
from tighten.templates.vectors import Entry, ForAll

_TOWARDS_ZERO = 4
"""A real that was checked so many times below the grid, but could not be at 0, only has to be positive."""


def guarded(
    family: Family,
    grid: Grid,
    probes: Probes,
    checked: Sequence[Parameters],
    infeasible: Sequence[Parameters] = (),
) -> Family:
    """The family, confined to the parameters that the checks speak for.

    What the grid fixed or tied stays so. A parameter keeps to the least value checked, unless the grid had
    negative ones, and to the greatest if no case beyond the grid could be checked. For the least value of a
    real, the ``infeasible`` cases count too: where the last feasible draw happened to fall is no condition.
    """
    symbols = {name: symbol(name, name in grid.reals) for name in checked[0]}
    parts = [sympy.Eq(symbols[name], value) for name, value in probes.fixed.items()] + grid.conditions()
    signed = _assumed_non_negative(grid.conditions())
    for name in probes.free:
        least, greatest = min(case[name] for case in checked), max(case[name] for case in checked)
        if name in grid.reals:
            least = min([least, *(case[name] for case in infeasible)])
        if name in grid.reals and 0 < least < probes.low[name] / _TOWARDS_ZERO:
            parts.append(symbols[name] > 0)
        elif not least < probes.low[name] < 0 and not (least == 0 and symbols[name] in signed):
            parts.append(symbols[name] >= least)
        parts += _upper_bounds(symbols[name], name in grid.reals, greatest, probes.high[name])
    for name in probes.vectors.names:
        parts += _entry_bounds(name, grid, probes, [entry for case in checked for entry in case[name]])
    return replace(
        family, guard=_without_weaker([*sympy.And.make_args(family.guard), *parts], grid.conditions())
    )


def _upper_bounds(number: Expr, real: bool, greatest: Value, high: Value) -> list[Expr]:
    """None once a case past the grid's ``high`` was checked, unless no positive value ever was."""
    if greatest > max(high, 0):
        return []
    if real and high / _TOWARDS_ZERO < greatest < 0:
        return [number < 0]
    return [number <= greatest]


def _entry_bounds(name: str, grid: Grid, probes: Probes, entries: Sequence[Value]) -> list[Expr]:
    """The same for every entry of a vector."""
    low, high, shape = probes.vectors.low[name], probes.vectors.high[name], grid.shapes()[name]
    least, greatest, index = min(entries, default=low), max(entries, default=high), sympy.Dummy(integer=True)
    entry = Entry(symbol(name, name in grid.reals), index)
    bounds = _upper_bounds(entry, name in grid.reals, greatest, high)
    if name in grid.reals and 0 < least < low / _TOWARDS_ZERO:
        bounds.append(entry > 0)
    elif not least < low < 0:
        bounds.append(entry >= least)
    return [ForAll(bound, index, shape.first, shape.last) for bound in bounds]


def _assumed_non_negative(assumed: Sequence[Expr]) -> set[Expr]:
    """The symbols in a chain such as ``0 <= low <= high``, of which a guard need not say so again."""
    orders = [
        (part.lts, part.gts)
        for part in assumed
        if isinstance(part, sympy.Ge | sympy.Le | sympy.Gt | sympy.Lt)
    ]
    found: set[Expr] = set()
    for _ in orders:
        found |= {upper for lower, upper in orders if lower in found or (lower.is_Number and lower >= 0)}
    return found


def defined(family: Family, index_sets: Iterable[IndexSet]) -> Family:
    """A fitted family, confined to where its divisors are positive."""
    expressions = [family.guard, *family.expressions()]
    for index_set in index_sets:
        expressions += [
            index_set.condition,
            *(end for axis in index_set.axes if isinstance(axis, Span) for end in axis),
        ]
    found = {divisor for expression in expressions for divisor in divisors(expression)}
    whole = [divisor.as_coeff_Add() for divisor in found if divisor.is_integer]
    parts = [rest >= 1 - constant for constant, rest in whole] + [d > 0 for d in found if not d.is_integer]
    return replace(family, guard=sympy.And(family.guard, *parts))


def _without_weaker(parts: Sequence[Expr], assumed: Sequence[Expr]) -> Expr:
    """The conjunction, less each inequality that one other part implies, or the lower bounds together.

    What the user assumed stays as it was written.
    """
    kept = sorted(set(parts), key=lambda part: (len(str(part)), str(part)))
    droppable = [part for part in kept if isinstance(part, sympy.Ge | sympy.Le) and part not in assumed]
    for part in reversed(droppable):
        margins = [sympy.S.Zero]
        # A real's own least value stays unless it has a higher one, so that all guards can share it.
        own = part.free_symbols if is_real(part.gts) and part.gts.is_Symbol and part.lts.is_Number else None
        lowest = {}
        for other in (other for other in kept if other != part and own in (None, other.free_symbols)):
            if isinstance(other, sympy.Eq):
                margins += [other.lhs - other.rhs, other.rhs - other.lhs]
            elif isinstance(other, sympy.Ge | sympy.Le | sympy.Gt | sympy.Lt):
                margins.append(other.gts - other.lts)
                if other.gts.is_Symbol and other.lts.is_Rational:
                    lowest[other.gts] = other.lts
        if any(_is_no_less(part.gts - part.lts, margin, frozenset(lowest.items())) for margin in margins):
            kept.remove(part)
    return sympy.And(*kept)


@lru_cache(maxsize=4096)
def _is_no_less(one: Expr, other: Expr, lowest: frozenset[tuple[Expr, Expr]]) -> bool:
    """Whether ``one >= other`` follows plainly from the ``lowest`` values of some symbols."""
    if not one.is_polynomial():
        return False
    gap, floors = (one - other).expand(), dict(lowest)
    if gap.is_polynomial() and any(gap.coeff(found).is_negative for found in gap.free_symbols if gap.is_Add):
        return False
    raised = {
        found: floors[found] + sympy.Dummy(nonnegative=True) for found in gap.free_symbols & set(floors)
    }
    return bool(gap.xreplace(raised).expand().is_nonnegative)
