"""Grids of parameters, written as ``p=1..4``, ``K=8,12,20``, ``K=p+2..12`` or ``low=2.0..4.0``."""

import ast
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import chain, cycle, islice
from math import floor, log10
from random import Random
from typing import Any

import sympy

from porta_like.errors import InputError
from porta_like.rationals import excerpt
from tighten.milp.loading import suggestion
from tighten.milp.parameters import Parameters, Value, is_number, value_of, value_text
from tighten.sweeps.arithmetic import (
    Algebra,
    evaluate,
    is_fractional,
    names_in,
    parse_condition,
    parse_expression,
)
from tighten.templates.language import symbol

MAX_VALUE = 10**12
_MAX_LISTED = 20_000
_LEAST_DRAWS = 60
"""A grid with an interval of reals has so many cases, or one for each setting of the rest if that is more."""
_CORNER_SHARE = 0.15
"""So many of those cases have their reals at the ends of the intervals."""
_TRIES = 200
_DIGITS = 3
"""A drawn real has so many digits more than the length of its interval, so that ties are rare."""

_SYMPY = Algebra({"min": sympy.Min, "max": sympy.Max}, sympy.Rel, sympy.And, sympy.Or)

Ends = tuple[ast.expr, ast.expr]


@dataclass(frozen=True)
class Grid:
    """For each parameter, ranges whose ends are arithmetic in the other parameters.

    The range of one of the ``reals`` is an interval. Only cases that meet the ``assumptions`` belong to it.
    """

    ranges: Mapping[str, Sequence[Ends]]
    order: tuple[str, ...]
    reals: frozenset[str] = frozenset()
    assumptions: tuple[ast.expr, ...] = ()

    @classmethod
    def of(cls, values: Mapping[str, Any], assume: str | Iterable[str] = ()) -> "Grid":
        """From text as on the command line, numbers, or collections of numbers."""
        ranges = {name: _ranges(name, value) for name, value in values.items()}
        needs = {name: sorted(_names(found)) for name, found in ranges.items()}
        for name, needed in needs.items():
            if unknown := [other for other in needed if other not in values]:
                raise InputError(f"{name}={values[name]}: {unknown[0]} is neither a number nor a parameter")
        try:
            order = tuple(TopologicalSorter(needs).static_order())
        except CycleError as error:
            raise InputError(
                f"the ranges of {' and '.join(error.args[1][1:])} depend on themselves"
            ) from None
        reals: set[str] = set()
        for name in order:
            if reals.intersection(needs[name]) or any(map(is_fractional, chain(*ranges[name]))):
                reals.add(name)
        texts = [assume] if isinstance(assume, str) else assume
        return cls(ranges, order, frozenset(reals), tuple(_assumption(text, values) for text in texts))

    def cases(self, most: int, seed: int) -> list[Parameters]:
        """Every case, or a seeded sample of ``most`` where there are more. Intervals are always sampled."""
        generator = Random(seed)
        listed = self._listed()
        walked = list(islice(self._walk({}, listed), _MAX_LISTED + most + 1))
        settings = [case for case in walked if case is not None]
        drawn: Iterable[Parameters | None] = settings
        if len(walked) > _MAX_LISTED + most:
            drawn = (self._draw({}, generator) for _ in range(20 * most))
        elif len(listed) < len(self.order) and settings:
            generator.shuffle(settings)
            count = min(most, max(_LEAST_DRAWS, len(settings)))
            turns = islice(cycle(settings), max(len(settings), 4 * count))
            drawn = islice(filter(None, (self._admitted_draw(one, generator) for one in turns)), count)
        found = {self._key(case) for case in drawn if case is not None and self.admits(case)}
        if not found and self.assumptions and settings:
            raise InputError("no case of the grid meets the assumptions; to make two reals equal, write b=a")
        if not found:
            raise InputError("the grid has no case; a range is written from low to high, as in K=6..12")
        chosen = sorted(found) if len(found) <= most else sorted(generator.sample(sorted(found), most))
        return [dict(zip(self.ranges, key, strict=True)) for key in chosen]

    def admits(self, case: Parameters) -> bool:
        """Whether a case, in the grid or not, meets the assumptions."""
        try:
            return all(evaluate(assumption, case) for assumption in self.assumptions)
        except ZeroDivisionError:
            return False

    def tied(self) -> dict[str, ast.expr]:
        """The parameters that are one expression in others, as in ``K=2*p``, with that expression."""
        single = {name: self.ranges[name] for name in self.order if len(self.ranges[name]) == 1}
        return {name: ends[0][0] for name, ends in single.items() if _names(ends) and _is_point(ends[0])}

    def typed(self, name: str, value: Value) -> Value:
        return Fraction(value) if name in self.reals else value

    def conditions(self) -> list[Any]:
        """The ties and the assumptions, in sympy."""
        symbols = self._symbols()
        ties = [sympy.Eq(symbols[name], evaluate(end, symbols, _SYMPY)) for name, end in self.tied().items()]
        assumed = (evaluate(assumption, symbols, _SYMPY) for assumption in self.assumptions)
        return [*ties, *chain.from_iterable(map(sympy.And.make_args, assumed))]

    def membership(self) -> list[Any]:
        """That each parameter is in one of its ranges, in sympy."""
        symbols, parts = self._symbols(), []
        for name, ranges in self.ranges.items():
            ends = ([evaluate(end, symbols, _SYMPY) for end in pair] for pair in ranges)
            options = (sympy.And(symbols[name] >= first, symbols[name] <= last) for first, last in ends)
            parts += sympy.And.make_args(sympy.Or(*options))
        return parts

    def _symbols(self) -> dict[str, Any]:
        return {name: symbol(name, name in self.reals) for name in self.ranges}

    def _key(self, case: Parameters) -> tuple[Value, ...]:
        return tuple(case[name] for name in self.ranges)

    def _listed(self) -> list[str]:
        """The parameters whose values can be listed: those that are no interval and depend on none."""
        listed: list[str] = []
        for name in self.order:
            discrete = name not in self.reals or all(map(_is_point, self.ranges[name]))
            if discrete and _names(self.ranges[name]) <= set(listed):
                listed.append(name)
        return listed

    def _ends(self, name: str, known: Parameters) -> list[tuple[Any, Any]]:
        try:
            ends = [(evaluate(first, known), evaluate(last, known)) for first, last in self.ranges[name]]
        except ZeroDivisionError:
            raise InputError(f"the range of {name} divides by zero") from None
        if any(abs(end) > MAX_VALUE for pair in ends for end in pair):
            raise InputError(f"the range of {name} is past the limit of {MAX_VALUE:,}")
        return [(self.typed(name, first), self.typed(name, last)) for first, last in ends if first <= last]

    def _walk(self, known: Parameters, names: Sequence[str]) -> Iterator[Parameters | None]:
        """The cases in order, with None for each dead end so that a long search for none still ends."""
        if len(known) == len(names):
            yield known
            return
        name = names[len(known)]
        choices = self._ends(name, known)
        if not choices:
            yield None
        for first, last in choices:
            for value in [first] if name in self.reals else range(first, last + 1):
                yield from self._walk({**known, name: value}, names)

    def _admitted_draw(self, setting: Parameters, generator: Random) -> Parameters | None:
        corner = generator.random() < _CORNER_SHARE
        draws = (self._draw(setting, generator, corner and 2 * at < _TRIES) for at in range(_TRIES))
        return next((case for case in draws if case is not None and self.admits(case)), None)

    def _draw(self, setting: Parameters, generator: Random, corner: bool = False) -> Parameters | None:
        known = dict(setting)
        for name in (name for name in self.order if name not in setting):
            choices = self._ends(name, known)
            if not choices:
                return None
            if name in self.reals:
                ends = generator.choice(choices)
                known[name] = generator.choice(ends) if corner else draw_real(*ends, generator)
            else:
                ranges = [range(first, last + 1) for first, last in choices]
                known[name] = generator.choice(generator.choices(ranges, list(map(len, ranges)))[0])
        return known


def draw_real(low: Value, high: Value, generator: Random) -> Fraction:
    """A short decimal in the interval."""
    if low == high:
        return Fraction(low)
    step = Fraction(10) ** (floor(log10(high - low)) - _DIGITS)
    return generator.randint(-(-low // step), high // step) * step


def ranges_text(cases: Sequence[Parameters]) -> str:
    """The least and greatest value of each parameter."""
    ends = {name: sorted({case[name] for case in cases}) for name in cases[0]}
    spans = {name: "..".join(map(value_text, sorted({v[0], v[-1]}))) for name, v in ends.items()}
    return " ".join(f"{name}={span}" for name, span in spans.items()) or "no parameters"


def _ranges(name: str, value: Any) -> list[Ends]:
    def text(entry: object) -> str:
        return value_text(value_of(name, entry)) if is_number(entry) else str(entry)

    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}..{value.stop - 1}"
    elif isinstance(value, Iterable) and not isinstance(value, str):
        value = ",".join(map(text, islice(value, _MAX_LISTED)))
    found = []
    for part in _outside_brackets(text(value)):
        try:
            ends = [parse_expression(end) for end in part.split("..", 1)]
        except ValueError:
            examples = f"{name}=3, {name}=1..4, {name}=8,12,20 or {name}=0.5..2.0"
            raise InputError(f"{name}={text(value)[:60]} is not numbers such as {examples}") from None
        found.append((ends[0], ends[-1]))
    return found


def _outside_brackets(text: str) -> list[str]:
    """The text split at its commas, but for those of ``min(a, b)``."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _assumption(text: str, parameters: Iterable[str]) -> ast.expr:
    try:
        node = parse_condition(str(text))
    except ValueError:
        raise InputError(
            f"the assumption {excerpt(str(text))} is not a comparison such as '0 <= low <= high'"
        ) from None
    for name in sorted(names_in(node).difference(parameters)):
        hint = suggestion(name, parameters)
        raise InputError(f"the assumption {excerpt(text)} names {name}, which is no parameter{hint}")
    return node


def _is_point(ends: Ends) -> bool:
    return ends[0] is ends[1]


def _names(ranges: Sequence[Ends]) -> set[str]:
    return {name for end in chain(*ranges) for name in names_in(end)}
