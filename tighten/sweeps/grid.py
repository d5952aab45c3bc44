"""Grids of parameters, written as ``K=8,12,20``, ``K=p+2..12``, ``low=2.0..4.0`` or ``d[T]=1..9``."""

import ast
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import chain, count, cycle, islice
from math import floor, log10
from random import Random
from typing import Any

import sympy

from porta_like.errors import InputError
from porta_like.rationals import excerpt
from tighten.milp.loading import suggestion
from tighten.milp.parameters import (
    Parameters,
    Value,
    VectorValue,
    declaration,
    declared_names,
    is_collection,
    is_number,
    numbers_in,
    parse_vector,
    value_of,
    value_text,
)
from tighten.sweeps.arithmetic import (
    entrywise,
    evaluate,
    is_fractional,
    names_in,
    parse_condition,
    parse_expression,
    vector_uses,
)
from tighten.sweeps.vectors import MAX_ENTRIES, Indices, algebra, free_index, holds, is_shifted, symbolic
from tighten.templates.language import symbol
from tighten.templates.vectors import Entry, ForAll, Shape

MAX_VALUE = 10**12
_MAX_LISTED = 20_000
_LEAST_DRAWS = 60
"""A grid with an interval of reals has so many cases, or one for each setting of the rest if that is more."""
_CORNER_SHARE = 0.15
"""So many of those cases have their reals at the ends of the intervals."""
_TRIES = 200
_DIGITS = 3
"""A drawn real has so many digits more than the length of its interval, so that ties are rare."""

_PLACE = "index "
"""The index of the entry that a vector's range is asked about. No parameter can have this name."""

Ends = tuple[ast.expr, ast.expr]


@dataclass(frozen=True)
class Grid:
    """For each parameter, ranges whose ends are arithmetic in the other parameters.

    The range of one of the ``reals`` is an interval. Only cases that meet the ``assumptions`` belong to it.
    The range of one of the ``vectors`` is that of each entry, unless all entries are ``given``.
    """

    ranges: Mapping[str, Sequence[Ends]]
    order: tuple[str, ...]
    reals: frozenset[str] = frozenset()
    assumptions: tuple[ast.expr, ...] = ()
    vectors: Mapping[str, Indices] = field(default_factory=dict)
    given: Mapping[str, VectorValue] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Mapping[str, Any], assume: str | Iterable[str] = ()) -> "Grid":
        """From text as on the command line, numbers, collections of numbers, or vectors."""
        vectors, given = _vectors(values)
        values = dict(zip(declared_names(values), values.values(), strict=True))
        ranges = {name: [] if name in given else _ranges(name, value) for name, value in values.items()}
        for name in vectors:
            ranges[name] = [
                (entrywise(a, vectors, _PLACE), entrywise(b, vectors, _PLACE)) for a, b in ranges[name]
            ]
        needs = {name: sorted(_names(found) - {_PLACE}) for name, found in ranges.items()}
        for name, needed in needs.items():
            if unknown := [other for other in needed if other not in values]:
                raise InputError(f"{name}={values[name]}: {unknown[0]} is neither a number nor a parameter")
            for end in chain(*ranges[name]):
                _check_uses(end, vectors, f"the range of {name}")
        for name, indices in vectors.items():
            needs[name] += sorted(indices.names)
            for other in sorted(indices.names - (set(values) - set(vectors))):
                raise InputError(f"the length of {name} names {other}, which is no whole parameter")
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
            if name in given and any(isinstance(entry, Fraction) for entry in given[name]):
                reals.add(name)
            for other in sorted(vectors[name].names & reals) if name in vectors else ():
                raise InputError(f"the length of {name} names {other}, which is no whole parameter")
        texts = [assume] if isinstance(assume, str) else assume
        assumptions = tuple(_assumption(text, list(values), vectors) for text in texts)
        return cls(ranges, order, frozenset(reals), assumptions, vectors, given)

    def cases(self, most: int, seed: int) -> list[Parameters]:
        """Every case, or a seeded sample of ``most``. Intervals and vectors are always sampled."""
        generator = Random(seed)
        listed = self._listed()
        walked = list(islice(self._walk({}, listed), _MAX_LISTED + most + 1))
        settings = [case for case in walked if case is not None]
        drawn: Iterable[Parameters | None] = settings
        if len(walked) > _MAX_LISTED + most:
            drawn = (self._draw({}, generator) for _ in range(20 * most))
        elif len(listed) < len(self.order) and settings:
            generator.shuffle(settings)
            wanted = min(most, max(_LEAST_DRAWS, len(settings)))
            turns = islice(cycle(settings), max(len(settings), 4 * wanted))
            drawn = islice(filter(None, (self._admitted_draw(one, generator) for one in turns)), wanted)
        found = {self._key(case) for case in drawn if case is not None and self.admits(case)}
        if not found and self.assumptions and settings:
            raise InputError("no case of the grid meets the assumptions; to make two reals equal, write b=a")
        if not found:
            raise InputError("the grid has no case; a range is written from low to high, as in K=6..12")
        chosen = sorted(found) if len(found) <= most else sorted(generator.sample(sorted(found), most))
        return [dict(zip(self.ranges, key, strict=True)) for key in chosen]

    def fixing(self, values: Mapping[str, int]) -> "Grid":
        """The grid with one value in the place of some parameters' ranges."""
        points = {name: _ranges(name, value) for name, value in values.items()}
        return replace(self, ranges={**self.ranges, **points})

    def admits(self, case: Parameters) -> bool:
        """Whether a case, in the grid or not, meets the assumptions."""
        try:
            return all(holds(assumption, case) for assumption in self.assumptions)
        except (ZeroDivisionError, ValueError):
            return False

    def tied(self) -> dict[str, ast.expr]:
        """The parameters that are one expression in others, as in ``K=2*p``, with that expression."""
        single = {
            name: self.ranges[name]
            for name in self.order
            if len(self.ranges[name]) == 1 and name not in self.vectors
        }
        return {name: ends[0][0] for name, ends in single.items() if _names(ends) and _is_point(ends[0])}

    def typed(self, name: str, value: Value) -> Value:
        return Fraction(value) if name in self.reals else value

    def conditions(self) -> list[Any]:
        """The ties and the assumptions, in sympy."""
        symbols, shapes = self._symbols(), self.shapes()
        ties = [sympy.Eq(symbols[name], symbolic(end, symbols, shapes)) for name, end in self.tied().items()]
        for name, vector in self.given.items():
            ties += [sympy.Eq(Entry(symbols[name], at), vector.at(at)) for at in vector.indices]
        assumed = (symbolic(assumption, symbols, shapes) for assumption in self.assumptions)
        return [*ties, *chain.from_iterable(map(sympy.And.make_args, assumed))]

    def shapes(self) -> dict[str, Shape]:
        """The first and last index of each vector, in sympy."""
        symbols = self._symbols()
        return {
            name: Shape(*(sympy.S(evaluate(end, symbols, algebra({}))) for end in (own.first, own.last)))
            for name, own in self.vectors.items()
        }

    def membership(self) -> list[Any]:
        """That each parameter is in one of its ranges, in sympy."""
        symbols, shapes, parts = self._symbols() | {_PLACE: sympy.Dummy(integer=True)}, self.shapes(), []
        for name, ranges in self.ranges.items():
            value = Entry(symbols[name], symbols[_PLACE]) if name in shapes else symbols[name]
            ends = ([evaluate(end, symbols, algebra(shapes)) for end in pair] for pair in ranges)
            inside = sympy.Or(*(sympy.And(value >= first, value <= last) for first, last in ends))
            if name not in shapes:
                parts += sympy.And.make_args(inside)
            elif name not in self.given:
                parts.append(ForAll(inside, symbols[_PLACE], shapes[name].first, shapes[name].last))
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
            needed = _names(self.ranges[name])
            if name in self.vectors:
                discrete, needed = name in self.given, self.vectors[name].names
            if discrete and needed <= set(listed):
                listed.append(name)
        return listed

    def _ends(self, name: str, known: Parameters) -> list[tuple[Any, Any]]:
        try:
            ends = [(evaluate(first, known), evaluate(last, known)) for first, last in self.ranges[name]]
        except ZeroDivisionError:
            raise InputError(f"the range of {name} divides by zero") from None
        except ValueError:
            raise InputError(f"the range of {name} names an entry that its vector lacks") from None
        if any(abs(end) > MAX_VALUE for pair in ends for end in pair):
            raise InputError(f"the range of {name} is past the limit of {MAX_VALUE:,}")
        return [(self.typed(name, first), self.typed(name, last)) for first, last in ends if first <= last]

    def _walk(self, known: Parameters, names: Sequence[str]) -> Iterator[Parameters | None]:
        """The cases in order, with None for each dead end so that a long search for none still ends."""
        if len(known) == len(names):
            yield known
            return
        name = names[len(known)]
        if name in self.given:
            yield from self._walk({**known, name: self._given(name, known)}, names)
            return
        choices = self._ends(name, known)
        if not choices:
            yield None
        for first, last in choices:
            for value in [first] if name in self.reals else range(first, last + 1):
                yield from self._walk({**known, name: value}, names)

    def _admitted_draw(self, setting: Parameters, generator: Random) -> Parameters | None:
        corner = generator.random() < _CORNER_SHARE
        # A vector is seldom in order by chance, so the later tries sort it for the assumptions that want so.
        draws = (
            self._draw(setting, generator, corner and 2 * at < _TRIES, (2 * at >= _TRIES) * (at % 3 - 1))
            for at in range(_TRIES)
        )
        return next((case for case in draws if case is not None and self.admits(case)), None)

    def _draw(
        self, setting: Parameters, generator: Random, corner: bool = False, order: int = 0
    ) -> Parameters | None:
        known = dict(setting)
        for name in (name for name in self.order if name not in setting):
            if name in self.vectors:
                known[name] = self.draw_vector(name, known, generator, corner, order)
            else:
                known[name] = self._draw_number(name, known, generator, corner)
            if known[name] is None:
                return None
        return known

    def draw_vector(
        self, name: str, known: Parameters, generator: Random, corner: bool = False, order: int = 0
    ) -> VectorValue | None:
        """Each entry by itself, from its range. They are then sorted up or down if ``order`` is 1 or -1."""
        if name in self.given:
            return self._given(name, known)
        places = self._indices(name, known)
        drawn = [self._draw_number(name, {**known, _PLACE: at}, generator, corner) for at in places]
        if len(entries := [entry for entry in drawn if entry is not None]) < len(drawn):
            return None
        return self.vectors[name].holding(sorted(entries)[::order] if order else entries, known)

    def _draw_number(self, name: str, known: Parameters, generator: Random, corner: bool) -> Value | None:
        if not (choices := self._ends(name, known)):
            return None
        if name in self.reals:
            ends = generator.choice(choices)
            return generator.choice(ends) if corner else draw_real(*ends, generator)
        ranges = [range(first, last + 1) for first, last in choices]
        return generator.choice(generator.choices(ranges, list(map(len, ranges)))[0])

    def _indices(self, name: str, known: Parameters) -> range:
        try:
            indices = self.vectors[name].at(known)
        except ZeroDivisionError:
            raise InputError(f"the length of {name} divides by zero") from None
        if indices.stop - indices.start > MAX_ENTRIES:
            raise InputError(f"the length of {name} is past the limit of {MAX_ENTRIES:,}")
        return indices

    def _given(self, name: str, known: Parameters) -> VectorValue:
        vector, indices = self.given[name], self._indices(name, known)
        if len(vector) != len(indices):
            raise InputError(f"the vector {name} must have {len(indices)} entries, but has {len(vector)}")
        if vector.first not in (None, indices.start):
            raise InputError(f"the vector {name} must start at index {indices.start}, not {vector.first}")
        return self.vectors[name].holding(vector, known)


def draw_real(low: Value, high: Value, generator: Random) -> Fraction:
    """A short decimal in the interval."""
    if low == high:
        return Fraction(low)
    step = Fraction(10) ** (floor(log10(high - low)) - _DIGITS)
    return generator.randint(-(-low // step), high // step) * step


def ranges_text(cases: Sequence[Parameters]) -> str:
    """The least and greatest value of each parameter, or of any entry. A fixed vector is shown whole."""
    spans = []
    for name, first in cases[0].items():
        numbers = sorted({number for case in cases for number in numbers_in(case[name])})
        span = "..".join(map(value_text, sorted({*numbers[:1], *numbers[-1:]})))
        if isinstance(first, VectorValue) and all(case[name] == first for case in cases):
            spans.append(f"{name}={value_text(first)}")
        else:
            spans.append(f"{name}{'[]' * isinstance(first, VectorValue)}={span}")
    return " ".join(spans) or "no parameters"


def _vectors(values: Mapping[str, Any]) -> tuple[dict[str, Indices], dict[str, VectorValue]]:
    """The indices of each vector, and the entries of those that are written out."""
    vectors, given = {}, {}
    for key, value in values.items():
        name, indices = declaration(key)
        listed = indices and is_collection(value) and not isinstance(value, range)
        if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
            given[name] = parse_vector(name, value)
        elif listed or isinstance(value, VectorValue) or hasattr(value, "items"):
            given[name] = value_of(name, value)
        if indices or name in given:
            vectors[name] = Indices.parse(name, indices) if indices else Indices.of(given[name])
    return vectors, given


def _check_uses(node: ast.expr, vectors: Mapping[str, Indices], place: str) -> None:
    used = vector_uses(node)
    for name in (part for part in ast.walk(node) if isinstance(part, ast.Name)):
        if name in used and name.id not in vectors:
            raise InputError(f"{place} takes {name.id} for a vector; declare one as in {name.id}[T]=1..9")
        if name not in used and name.id in vectors:
            raise InputError(f"{place} needs a number, such as {name.id}[0] or max({name.id}), for {name.id}")


def _ranges(name: str, value: Any) -> list[Ends]:
    def text(entry: object) -> str:
        return (
            value_text(value_of(name, entry)) if is_number(entry) or isinstance(entry, float) else str(entry)
        )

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


def _assumption(text: str, parameters: Sequence[str], vectors: Mapping[str, Indices]) -> ast.expr:
    try:
        node = parse_condition(str(text))
    except ValueError:
        raise InputError(
            f"the assumption {excerpt(str(text))} is not a comparison such as '0 <= low <= high'"
        ) from None
    unused = next(
        name for length in count() if (name := "i" + "_" * length) not in {*parameters, *names_in(node)}
    )
    node = entrywise(node, vectors, free_index(node, parameters) or unused)
    index = free_index(node, parameters)
    for name in sorted(names_in(node).difference(parameters, [index])):
        hint = suggestion(name, parameters)
        raise InputError(f"the assumption {excerpt(text)} names {name}, which is no parameter{hint}")
    _check_uses(node, vectors, f"the assumption {excerpt(text)}")
    if index and not is_shifted(node, index):
        raise InputError(f"the assumption {excerpt(text)} may only shift {index}, as in {index} + 1")
    return node


def _is_point(ends: Ends) -> bool:
    return ends[0] is ends[1]


def _names(ranges: Sequence[Ends]) -> set[str]:
    return {name for end in chain(*ranges) for name in names_in(end)}
