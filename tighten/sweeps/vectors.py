"""The vectors of a grid: their indices, and conditions that hold at every one of those."""

import ast
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from porta_like.errors import InputError
from tighten.milp.parameters import Parameters, VectorValue
from tighten.sweeps.arithmetic import Algebra, evaluate, is_fractional, names_in, parse_expression
from tighten.templates.language import symbol
from tighten.templates.vectors import Entry, ForAll, MaxOver, MinOver, Shape, SumOver

MAX_ENTRIES = 100_000
_REDUCTIONS = {"sum": SumOver, "min": MinOver, "max": MaxOver}


@dataclass(frozen=True)
class Indices:
    """From ``first`` to ``last``. The model gets a dict if they are ``own``, and otherwise a list."""

    first: ast.expr
    last: ast.expr
    own: bool

    @classmethod
    def parse(cls, name: str, text: str) -> "Indices":
        """From ``T`` or ``1..T``."""
        first, dots, last = text.partition("..")
        try:
            ends = [*map(parse_expression, (first, last) if dots else ("0", f"({text}) - 1"))]
        except ValueError:
            ends = []
        if not ends or any(map(is_fractional, ends)):
            raise InputError(f"{name}[{text[:60]}] is not a vector such as {name}[T] or {name}[1..T]")
        return cls(ends[0], ends[1], bool(dots))

    @classmethod
    def of(cls, vector: VectorValue) -> "Indices":
        indices = vector.indices
        return cls(ast.Constant(indices.start), ast.Constant(indices.stop - 1), vector.first is not None)

    @property
    def names(self) -> set[str]:
        return names_in(self.first) | names_in(self.last)

    def at(self, case: Parameters) -> range:
        return range(evaluate(self.first, case), evaluate(self.last, case) + 1)

    def holding(self, entries: Any, case: Parameters) -> VectorValue:
        return VectorValue(tuple(entries), self.at(case).start if self.own else None)


def algebra(shapes: Mapping[str, Shape]) -> Algebra:
    """Arithmetic in sympy, where the vectors have these indices."""

    def whole(function: str, vector: Any) -> Any:
        shape, index = shapes[vector.name], sympy.Dummy(integer=True)
        return _REDUCTIONS[function](Entry(vector, index), index, shape.first, shape.last)

    return Algebra({"min": sympy.Min, "max": sympy.Max}, sympy.Rel, sympy.And, sympy.Or, Entry, whole)


def free_index(condition: ast.expr, parameters: Container[str]) -> str | None:
    """The name, such as the t of ``supply[t] <= most``, for all of whose values a condition is to hold."""
    indexed = (name for entry in _entries(condition) for name in sorted(names_in(entry.slice)))
    return next((name for name in indexed if name not in parameters), None)


def is_shifted(condition: ast.expr, index: str) -> bool:
    """Whether every entry that names the index is at a fixed distance from it, as ``v[t + 1]`` is."""
    symbols = {name: symbol(name) for name in names_in(condition)}
    places = [entry.slice for entry in _entries(condition) if index in names_in(entry.slice)]
    if any(isinstance(part, ast.Subscript | ast.Call) for place in places for part in ast.walk(place)):
        return False
    return not any((evaluate(place, symbols) - symbols[index]).has(symbols[index]) for place in places)


def holds(condition: ast.expr, case: Parameters) -> bool:
    """For each value of its free index, if it has one, at which all of its entries exist."""
    if (index := free_index(condition, case)) is None:
        return bool(evaluate(condition, case))
    ends = [(case[name].indices, offset) for name, offset in _offsets(condition, index, case)]
    first, stop = max(own.start - at for own, at in ends), min(own.stop - at for own, at in ends)
    return all(evaluate(condition, {**case, index: value}) for value in range(first, stop))


def symbolic(condition: ast.expr, symbols: Mapping[str, Any], shapes: Mapping[str, Shape]) -> Any:
    """The same in sympy."""
    if (index := free_index(condition, symbols)) is None:
        return evaluate(condition, symbols, algebra(shapes))
    ends = [(shapes[name], offset) for name, offset in _offsets(condition, index, symbols)]
    first = sympy.Max(*(own.first - at for own, at in ends))
    last = sympy.Min(*(own.last - at for own, at in ends))
    body = evaluate(condition, {**symbols, index: symbol(index)}, algebra(shapes))
    return ForAll(body, symbol(index), first, last)


def _entries(node: ast.expr) -> list[Any]:
    return [part for part in ast.walk(node) if isinstance(part, ast.Subscript)]


def _offsets(condition: ast.expr, index: str, known: Mapping[str, Any]) -> list[tuple[str, Any]]:
    moving = (entry for entry in _entries(condition) if index in names_in(entry.slice))
    return [(entry.value.id, evaluate(entry.slice, {**known, index: 0})) for entry in moving]
