"""Writes the indices with which a variable was declared as index sets: a box, and a condition within it."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import Any

import sympy

from tighten.checks.premises.reading.containers import matched
from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.ranges import within, without_nots
from tighten.checks.premises.reading.values import Each, Text, UnreadableError, formula, spans_in
from tighten.hulls.case import Case
from tighten.templates.language import Expr, IndexSet, Span, symbol


class Positions:
    """Turns an index that was read into a template's. A label from a list of labels becomes its position."""

    def __init__(self, paths: Paths, cases: Sequence[Case]) -> None:
        self._firsts = paths.firsts
        self._places = {
            (variable.name, axis, label): place
            for case in cases
            for variable, numbered in zip(case.variables, case.numbered, strict=False)
            for axis, (label, place) in enumerate(zip(variable.index, numbered.index, strict=True))
        }

    def __call__(self, variable: str, index: Sequence[Any]) -> tuple[Expr | str, ...]:
        return tuple(self._entry(variable, axis, entry) for axis, entry in enumerate(index))

    def _entry(self, variable: str, axis: int, entry: Any) -> Expr | str:
        if isinstance(entry, Text):
            if entry.pattern not in self._firsts or not isinstance(entry.number, sympy.Expr):
                raise UnreadableError(f"the labels of {variable} are not one numbered list")
            return entry.number - self._firsts[entry.pattern]
        if isinstance(entry, str):
            entry = self._places.get((variable, axis, entry), entry)
        return entry if isinstance(entry, str) else formula(entry)


def index_sets_of(
    variable: str, keys: Sequence[Any], paths: Paths, positions: Positions, taken: set[str]
) -> Iterator[IndexSet]:
    """One for each way in which fixed labels stand among its indices."""
    groups: dict[tuple[str | None, ...], list[Each]] = {}
    for each in map(paths.opened, keys):
        index = positions(variable, each.value)
        labels = tuple(entry if isinstance(entry, str) else None for entry in index)
        groups.setdefault(labels, []).append(Each(each.scope, index))
    for labels, members in groups.items():
        wishes = chain("ijklmn", (f"i{number}" for number in count(1)))
        letters = (symbol(wish) for wish in wishes if wish not in taken)
        axes = [
            _axis(next(letters), [_ends(paths, each, at) for each in members], paths)
            if label is None
            else label
            for at, label in enumerate(labels)
        ]
        box = tuple(axis for axis in axes if isinstance(axis, Span))
        key = tuple(axis.index if isinstance(axis, Span) else axis for axis in axes)
        condition = sympy.Or(*(matched(each, key)[1] for each in members))
        needed = list(sympy.ordered(sympy.And.make_args(without_nots(condition))))
        for part in needed[::-1]:
            if paths.ranges.implies((*box, *(other for other in needed if other != part)), part):
                needed.remove(part)
        yield IndexSet(variable, tuple(axes), sympy.And(*needed))


def _axis(letter: Expr, ends: Sequence[tuple[Expr, Expr]], paths: Paths) -> Span:
    first, last = sympy.Min(*(least for least, _ in ends)), sympy.Max(*(most for _, most in ends))
    return Span(letter, paths.ranges.simplified((), first), paths.ranges.simplified((), last))


def _ends(paths: Paths, each: Each, axis: int) -> tuple[Expr, Expr]:
    """The least and greatest index along an axis, if that only rises or falls with each loop's index."""
    spans, _, swaps = paths.ranges.tidy((), each.scope)
    ends = [each.value[axis].xreplace(swaps)] * 2
    for index, first, last, step in reversed(list(spans_in(spans))):
        low, high = (last, first) if step.is_negative else (first, last)
        for side, extreme in enumerate((sympy.Min, sympy.Max)):
            end, later = ends[side], ends[side].xreplace({index: index + 1})
            rises, falls = (paths.ranges.implies((), test) for test in (later >= end, later <= end))
            places = [(low, high)[side]] if rises else [(high, low)[side]] if falls else [low, high]
            ends[side] = extreme(*(end.xreplace({index: place}) for place in places))
    return ends[0], ends[1]


def membership(index_sets: Sequence[IndexSet], variable: str, index: Sequence[Expr | str]) -> Expr:
    """The condition that the variable has this entry. It is true if its indices are not known."""
    own = [one for one in index_sets if one.variable == variable]
    found = []
    for one in (one for one in own if len(one.axes) == len(index)):
        pairs = list(zip(one.axes, index, strict=True))
        if all(axis == at for axis, at in pairs if isinstance(axis, str) or isinstance(at, str)):
            spans = {axis: at for axis, at in pairs if isinstance(axis, Span)}
            inside = sympy.And(one.condition, *map(within, spans))
            found.append(inside.xreplace({span.index: at for span, at in spans.items()}))
    return sympy.Or(*found) if own else sympy.true
