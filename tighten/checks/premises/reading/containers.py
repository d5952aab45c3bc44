"""Lists, sets and dicts whose members are known by formulas."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import Any

import sympy

from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.ranges import solved, within
from tighten.checks.premises.reading.values import (
    Each,
    Form,
    Indexed,
    Scope,
    Symbolic,
    Text,
    UnreadableError,
    flat,
    formula,
    is_concrete,
    is_condition,
    joined,
    kind_of,
    linear,
    spans_in,
    substituted,
)
from tighten.templates.language import Expr, Span

_MOST_MEMBERS = 2000
"""Of a list that is written out."""
_LARGEST_TABLE = 12
"""A lookup by a symbol in a table of the model's own becomes one case for each entry."""


def members(value: Any) -> list[Any]:
    """What a loop over the value runs through."""
    if isinstance(value, Indexed):
        return value.keys
    if isinstance(value, Symbolic | sympy.Basic) or not isinstance(value, Iterable):
        raise UnreadableError(f"it loops over {kind_of(value)}")
    if isinstance(value, range) and len(value) > _MOST_MEMBERS:
        raise UnreadableError(f"it lists more than {_MOST_MEMBERS:,} numbers")
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def as_range(paths: Paths, value: Any) -> list[Any]:
    """The members, with two or more consecutive integers as one ``Each``."""
    if isinstance(value, range) and len(value) > 1:
        return [paths.counting(value[0], value[-1], value.step)]
    found = members(value)
    whole = len(found) > 1 and all(isinstance(one, int | sympy.Integer) for one in found)
    if whole and all(later == earlier + 1 for earlier, later in pairwise(found)):
        return [paths.counting(found[0], found[-1])]
    return found


def is_listed(value: Any) -> bool:
    """Whether its members stand one by one."""
    return not any(isinstance(member, Each) for member in members(value))


def repeated(scope: Scope, value: Any) -> Any:
    """A member of a list: the value, or the ``Each`` that it is, once for each pass through the scope."""
    if isinstance(value, Each):
        return Each(scope + value.scope, value.value)
    return Each(scope, value) if scope else value


def flat_mapped(paths: Paths, value: Any, change: Callable[[Any], Iterable[Any]]) -> list[Any]:
    """``[new for member in value for new in change(member)]``."""
    found: list[Any] = []
    for each in map(paths.opened, _rejoined(members(value))):
        if not each.scope:
            found += change(each.value)
            continue
        for scope, news in paths.ways(each.scope, lambda: list(change(each.value))):  # noqa: B023
            found += (repeated(scope, new) for new in news)
    if len(found) > _MOST_MEMBERS:
        raise UnreadableError(f"it lists more than {_MOST_MEMBERS:,} things")
    return found


def mapped(paths: Paths, value: Any, change: Callable[[Any], Any]) -> list[Any]:
    return flat_mapped(paths, value, lambda member: [change(member)])


def provided(paths: Paths, test: Any, rest: Callable[[], Iterable[Any]]) -> list[Any]:
    """The members that ``rest`` gives, where the test holds."""
    condition = paths.condition(test)
    if condition is sympy.true or condition is sympy.false:
        return list(rest()) if condition else []
    return [repeated(scope, one) for scope, found in paths.ways((condition,), rest) for one in found]


def filtered(paths: Paths, value: Any, test: Callable[[Any], Any]) -> list[Any]:
    return flat_mapped(paths, value, lambda member: provided(paths, test(member), lambda: [member]))


def product(paths: Paths, factors: Sequence[Any]) -> list[Any]:
    """Tuples with one member of each."""
    if not factors:
        return [()]
    return flat_mapped(
        paths, factors[0], lambda one: mapped(paths, product(paths, factors[1:]), lambda rest: (one, *rest))
    )


def summed(paths: Paths, value: Any, closed: bool = False) -> Any:
    found = Form()
    for each in map(paths.opened, _rejoined(members(value))):
        form = linear(_counted(paths, each))
        parts = tuple(replace(part, scope=each.scope + part.scope) for part in form.parts)
        found = found.plus(Form(parts, paths.ranges.total(paths.scope, each.scope, form.constant, closed)))
    return found if found.parts else found.constant


def _rejoined(found: list[Any]) -> list[Any]:
    """The members, with any two that only a branch has parted as one again."""
    for one, other in combinations([member for member in found if isinstance(member, Each)], 2):
        if one.value == other.value and (scope := joined(one.scope, other.scope)) is not None:
            both = Each(scope, one.value)
            return _rejoined([both if member is one else member for member in found if member is not other])
    return found


def _counted(paths: Paths, each: Each) -> Any:
    """A member as something to add up: a condition counts 1 where it holds."""
    if is_condition(each.value):
        return paths.ranges.total((*paths.scope, *each.scope), (each.value,), sympy.S.One)
    return each.value


def length(paths: Paths, value: Any) -> Any:
    if isinstance(value, range):
        return len(value)
    return summed(paths, [Each(one.scope, 1) if isinstance(one, Each) else 1 for one in members(value)])


def line(paths: Paths, value: Any) -> tuple[Span, Any]:
    """A sequence as one range, and its member at the range's index."""
    found = as_range(paths, value)
    if len(found) == 1 and isinstance(found[0], Each):
        each = paths.opened(found[0])
        spans, conditions, swaps = paths.ranges.tidy(paths.scope, each.scope)
        if len(spans) == 1 and not conditions:
            return spans[0], substituted(each.value, swaps)
    raise UnreadableError("it counts positions in a list that is not one run")


def equal(one: Any, other: Any) -> Expr:
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return sympy.And(len(one) == len(other), *map(equal, one, other))
    if isinstance(one, Text) and isinstance(other, Text):
        return sympy.And(one.pattern == other.pattern, sympy.Eq(one.number, other.number))
    if isinstance(one, Text | str) and isinstance(other, Text | str) and type(one) is not type(other):
        text, label = (one, other) if isinstance(one, Text) else (other, one)
        before, _, after = text.pattern.partition("{}")  # type: ignore[union-attr]
        digits = str(label).removeprefix(before).removesuffix(after)
        return equal(text, Text(f"{before}{{}}{after}", int(digits))) if digits.isdigit() else sympy.false
    if all(isinstance(side, sympy.Expr | int | float) for side in (one, other)):
        return sympy.Eq(formula(one), formula(other))
    return sympy.sympify(is_concrete((one, other)) and bool(one == other))


def matched(each: Each, key: Any) -> tuple[dict[Expr, Expr], Expr]:
    """The values of a member's indices at which it is the key, and the condition that it has those."""
    swaps: dict[Expr, Expr] = {}
    for own, wanted in zip(flat(each.value), flat(key), strict=False):
        own, wanted = (side.number if isinstance(side, Text) else side for side in (own, wanted))
        if not (isinstance(own, sympy.Expr) and isinstance(wanted, sympy.Expr | int)):
            continue
        open_indices = [span.index for span in spans_in(each.scope) if own.xreplace(swaps).has(span.index)]
        if len(open_indices) == 1 and (found := solved(own.xreplace(swaps) - wanted, open_indices[0])):
            swaps[open_indices[0]] = found[1]
    if len(swaps) < len([*spans_in(each.scope)]):
        raise UnreadableError("it looks for a member whose indices do not follow from it")
    conditions = (within(step) if isinstance(step, Span) else step for step in each.scope)
    same = equal(flat(substituted(each.value, swaps)), flat(key))
    return swaps, sympy.And(same, *(part.xreplace(swaps) for part in conditions))


def contains(paths: Paths, value: Any, key: Any) -> Expr:
    return sympy.Or(*(matched(paths.opened(member), key)[1] for member in as_range(paths, value)))


def item(paths: Paths, value: Any, key: Any) -> Any:
    """``value[key]``."""
    if isinstance(value, Indexed):
        return _component_item(paths, value, flat(key))
    if isinstance(value, dict):
        return _looked_up(paths, value, key)
    if isinstance(key, sympy.Integer):
        key = int(key)
    if is_concrete(key) and (isinstance(value, range) or is_listed(value)):
        return value[key]
    if isinstance(key, slice):
        return _sliced(paths, value, key)
    if not isinstance(value, range) and is_listed(value):
        return _looked_up(paths, dict(enumerate(value)), key)
    span, member = line(paths, value)
    if formula(key).is_negative:
        at = span.last + key + 1 if span.step == 1 else span.first + span.step * (length(paths, value) + key)
    else:
        at = span.first + span.step * formula(key)
    return substituted(member, {span.index: at})


def _component_item(paths: Paths, component: Indexed, key: tuple[Any, ...]) -> Any:
    """One member or, with a colon in the key, all those that have its other entries."""
    if not any(isinstance(entry, slice) or entry is Ellipsis for entry in key):
        return component.at(key)

    def fits(own: Any) -> Expr:
        pairs = zip(flat(own), key, strict=False)
        return sympy.And(*(equal(a, b) for a, b in pairs if not (isinstance(b, slice) or b is Ellipsis)))

    return mapped(paths, filtered(paths, component, fits), lambda own: component.at(flat(own)))


def _looked_up(paths: Paths, table: dict[Any, Any], key: Any) -> Any:
    if is_concrete(key) and key in table:
        return table[key]
    if len(table) > _LARGEST_TABLE and is_concrete(list(table)):
        raise UnreadableError("it looks up a table that is no parameter")
    for number, (own, value) in enumerate(table.items(), 1):
        each = paths.opened(Each(own.scope, (own.value, value)) if isinstance(own, Each) else (own, value))
        swaps, condition = matched(Each(each.scope, each.value[0]), key)
        # The model would fail on a key that it lacks, so the last entry needs no test.
        if (number == len(table) and condition is not sympy.false) or paths.decide(condition):
            return substituted(each.value[1], swaps)
    raise UnreadableError("it looks up a key that is not there")


def _sliced(paths: Paths, value: Any, cut: slice) -> list[Any]:
    size = formula(length(paths, value))
    if cut.step == -1 and cut.start is cut.stop is None:
        span, member = line(paths, value)
        return [Each((Span(span.index, span.last, span.first, -span.step),), member)]
    start, stop = (None if end is None else formula(end) for end in (cut.start, cut.stop))
    start, stop = (end if end is None or not end.is_negative else size + end for end in (start, stop))
    start, step = start or sympy.S.Zero, formula(cut.step or 1)
    if not isinstance(value, range) and is_listed(value) and step == 1:
        tests = ((start <= at) & (stop is None or stop > at) for at in range(len(value)))
        return [one for at, test in enumerate(tests) for one in provided(paths, test, lambda: [value[at]])]  # noqa: B023
    span, member = line(paths, value)
    if not span.step.is_positive or step.is_negative:
        raise UnreadableError("it slices a list backwards")
    last = span.last if stop is None else sympy.Min(span.last, span.first + span.step * (stop - 1))
    return [Each((Span(span.index, span.first + span.step * start, last, span.step * step),), member)]
