"""Grids of parameters, written as ``p=1..4``, ``K=8,12,20`` or ``K=p+2..12``."""

import ast
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import chain, islice
from random import Random
from typing import Any

from porta_like.errors import InputError

Parameters = Mapping[str, Any]

MAX_VALUE = 10**12
_MAX_LISTED = 20_000
_OPERATORS: dict[type, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Grid:
    """For each parameter, ranges whose ends are arithmetic in the other parameters."""

    ranges: Mapping[str, Sequence[tuple[ast.expr, ast.expr]]]
    order: tuple[str, ...]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Grid":
        """From text as on the command line, integers, or collections of integers."""
        ranges = {name: _ranges(name, value) for name, value in values.items()}
        needs = {name: sorted(_names(found)) for name, found in ranges.items()}
        for name, needed in needs.items():
            if unknown := [other for other in needed if other not in values]:
                raise InputError(f"{name}={values[name]}: {unknown[0]} is neither a number nor a parameter")
        try:
            return cls(ranges, tuple(TopologicalSorter(needs).static_order()))
        except CycleError as error:
            raise InputError(
                f"the ranges of {' and '.join(error.args[1][1:])} depend on themselves"
            ) from None

    def cases(self, most: int, seed: int) -> list[Parameters]:
        """Every case, or a seeded sample of ``most`` where there are more."""
        generator = Random(seed)
        walked = list(islice(self._walk({}), _MAX_LISTED + most + 1))
        found = {self._key(case) for case in walked if case is not None}
        if len(walked) > _MAX_LISTED + most:
            drawn = (self._draw(generator) for _ in range(20 * most))
            found = {self._key(case) for case in drawn if case is not None}
        if not found:
            raise InputError("the grid has no case; a range is written from low to high, as in K=6..12")
        chosen = sorted(found) if len(found) <= most else sorted(generator.sample(sorted(found), most))
        return [dict(zip(self.ranges, key, strict=True)) for key in chosen]

    def tied(self) -> dict[str, Callable[[Mapping[str, Any]], Any]]:
        """The parameters that are one expression in others, as in ``K=2*p``, with that expression."""

        def function(node: ast.expr) -> Callable[[Mapping[str, Any]], Any]:
            return lambda values: _value(node, values)

        single = {name: self.ranges[name] for name in self.order if len(self.ranges[name]) == 1}
        return {
            name: function(ends[0][0])
            for name, ends in single.items()
            if _names(ends) and ends[0][0] is ends[0][1]
        }

    def _key(self, case: Parameters) -> tuple[int, ...]:
        return tuple(case[name] for name in self.ranges)

    def _values(self, name: str, known: Parameters) -> list[range]:
        try:
            ends = [(_value(first, known), _value(last, known)) for first, last in self.ranges[name]]
        except ZeroDivisionError:
            raise InputError(f"the range of {name} divides by zero") from None
        if any(abs(end) > MAX_VALUE for pair in ends for end in pair):
            raise InputError(f"the range of {name} is past the limit of {MAX_VALUE:,}")
        return [range(first, last + 1) for first, last in ends if first <= last]

    def _walk(self, known: Parameters) -> Iterator[Parameters | None]:
        """The cases in order, with None for each dead end so that a long search for none still ends."""
        if len(known) == len(self.order):
            yield known
            return
        name = self.order[len(known)]
        choices = self._values(name, known)
        if not choices:
            yield None
        for value in chain.from_iterable(choices):
            yield from self._walk({**known, name: value})

    def _draw(self, generator: Random) -> Parameters | None:
        known: dict[str, int] = {}
        for name in self.order:
            choices = self._values(name, known)
            if not choices:
                return None
            known[name] = generator.choice(generator.choices(choices, list(map(len, choices)))[0])
        return known


def case_text(parameters: Mapping[str, object]) -> str:
    return " ".join(f"{name}={value}" for name, value in parameters.items()) or "no parameters"


def ranges_text(cases: Sequence[Mapping[str, int]]) -> str:
    """The least and greatest value of each parameter."""
    ends = {name: sorted({case[name] for case in cases}) for name in cases[0]}
    spans = {name: f"{v[0]}..{v[-1]}" if len(v) > 1 else v[0] for name, v in ends.items()}
    return case_text(spans)


def _ranges(name: str, value: Any) -> list[tuple[ast.expr, ast.expr]]:
    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}..{value.stop - 1}"
    elif isinstance(value, Iterable) and not isinstance(value, str):
        value = ",".join(map(str, islice(value, _MAX_LISTED)))
    found = []
    for part in str(value).split(","):
        try:
            ends = [_parse(end) for end in part.split("..", 1)]
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            examples = f"{name}=3, {name}=1..4 or {name}=8,12,20"
            raise InputError(f"{name}={str(value)[:60]} is not whole numbers such as {examples}") from None
        found.append((ends[0], ends[-1]))
    return found


def _parse(text: str) -> ast.expr:
    node = ast.parse(text.strip(), mode="eval").body
    for part in ast.walk(node):
        number = isinstance(part, ast.Constant) and type(part.value) is int
        if not (number or isinstance(part, (ast.BinOp, ast.UnaryOp, ast.Name, ast.Load, *_OPERATORS))):
            raise ValueError(text)
    return node


def _names(ranges: Sequence[tuple[ast.expr, ast.expr]]) -> set[str]:
    return {
        part.id for ends in ranges for end in ends for part in ast.walk(end) if isinstance(part, ast.Name)
    }


def _value(node: Any, known: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Constant):
        return node.value
    if isinstance(node, ast.Name):
        return known[node.id]
    operands = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
    return _OPERATORS[type(node.op)](*(_value(operand, known) for operand in operands))
