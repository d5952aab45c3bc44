"""What stands for a Python value that depends on the parameters.

A number is a formula, and a truth value is a condition. A list or set is a list, in which an ``Each`` stands
for many members; a dict has an ``Each`` for many keys. Any other value is itself.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from types import SimpleNamespace
from typing import Any

import sympy

from porta_like.rounding import read_float
from tighten.milp.formulation import Sense
from tighten.templates.language import Expr, Span

Scope = tuple[Span | Expr, ...]
"""Loops and conditions, outermost first."""


class UnreadableError(Exception):
    """The source does something that has no symbolic meaning here."""


class Symbolic:
    """A frozen dataclass whose fields may hold formulas."""


@dataclass(frozen=True)
class Unknown(Symbolic):
    """The value of a name whose assignment could not be followed."""

    reason: str


@dataclass(frozen=True, eq=False)
class Each(Symbolic):
    """The value, once for each pass through the scope."""

    scope: Scope
    value: Any


@dataclass(frozen=True)
class Text(Symbolic):
    """A label with a number in it, such as ``f"week{t}"``. The pattern has ``{}`` for the number."""

    pattern: str
    number: Expr


@dataclass(frozen=True)
class Part(Symbolic):
    """``coefficient * variable[index]``, summed over the scope."""

    variable: str
    index: tuple[Any, ...]
    coefficient: Expr = sympy.S.One
    scope: Scope = ()


@dataclass(frozen=True)
class Form(Symbolic):
    """A linear expression in the model's variables."""

    parts: tuple[Part, ...] = ()
    constant: Expr = sympy.S.Zero

    def plus(self, other: "Form") -> "Form":
        return Form(self.parts + other.parts, self.constant + other.constant)

    def times(self, factor: Expr) -> "Form":
        parts = tuple(replace(part, coefficient=part.coefficient * factor) for part in self.parts)
        return Form(parts, self.constant * factor)


@dataclass(frozen=True)
class Relation(Symbolic):
    """``form sense 0``."""

    form: Form
    sense: Sense


@dataclass(frozen=True, eq=False)
class Indexed(Symbolic):
    """An indexed Pyomo component: its keys, and a function from a key, as a tuple, to the member."""

    keys: list[Any]
    at: Callable[[tuple[Any, ...]], Any]


@dataclass(frozen=True)
class Function(Symbolic):
    """A function that takes symbolic arguments. Calling it reads the model, and runs none of its code."""

    read: Callable[..., Any]
    name: str = ""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.read(*arguments, **keywords)


class Instance(SimpleNamespace):
    """An object of one of the model's own classes, which is its ``_kind``."""


def formula(value: Any) -> Expr:
    """A number as a formula. A float is read as it is in the model's rows."""
    if isinstance(value, sympy.Expr):
        return value
    if isinstance(value, Form) and not value.parts:
        return value.constant
    if isinstance(value, int):
        return sympy.Integer(value)
    if isinstance(value, Real):
        return sympy.Rational(read_float(value)[0])
    raise UnreadableError(f"{kind_of(value)} is used as a number")


def linear(value: Any) -> Form:
    return value if isinstance(value, Form) else Form((), formula(value))


def plain(value: Any) -> Any:
    """A formula that is an integer or a truth value, as Python's own."""
    if isinstance(value, sympy.Integer):
        return int(value)
    return bool(value) if value is sympy.true or value is sympy.false else value


def is_condition(value: Any) -> bool:
    return isinstance(value, sympy.Basic) and not isinstance(value, sympy.Expr)


def is_concrete(value: Any) -> bool:
    if isinstance(value, dict):
        return is_concrete(list(value.items()))
    if isinstance(value, list | tuple):
        return all(map(is_concrete, value))
    if isinstance(value, slice):
        return is_concrete((value.start, value.stop, value.step))
    return not isinstance(value, Symbolic | sympy.Basic)


def flat(key: Any) -> tuple[Any, ...]:
    """An index as one tuple, as Pyomo has it."""
    return tuple(entry for part in key for entry in flat(part)) if isinstance(key, tuple) else (key,)


def spans_in(scope: Scope) -> Iterator[Span]:
    return (step for step in scope if isinstance(step, Span))


def joined(one: Scope, other: Scope) -> Scope | None:
    """Two scopes as one, if they differ only in the answer to one question."""
    own, others = set(one) - set(other), set(other) - set(one)
    if len(own) != 1 or any(isinstance(step, Span) for step in own) or {sympy.Not(*own)} != others:
        return None
    return tuple(step for step in one if step in other)


def substituted(value: Any, swaps: Mapping[Expr, Expr]) -> Any:
    """The value with formulas in the place of some indices."""
    if not swaps:
        return value
    if isinstance(value, sympy.Basic):
        return value.xreplace(swaps)
    if isinstance(value, Span):
        return Span(*(part.xreplace(swaps) for part in value))
    if isinstance(value, Indexed):
        return Indexed(substituted(value.keys, swaps), lambda key: substituted(value.at(key), swaps))
    if isinstance(value, Symbolic):
        own: Any = value
        return replace(own, **{one.name: substituted(getattr(own, one.name), swaps) for one in fields(own)})
    if isinstance(value, SimpleNamespace):
        return type(value)(**substituted(vars(value), swaps))
    if isinstance(value, dict):
        return dict(substituted(list(value.items()), swaps))
    if isinstance(value, list | tuple):
        members = [substituted(member, swaps) for member in value]
        return members if isinstance(value, list) else tuple(members)
    return value


def kind_of(value: Any) -> str:
    """For a message."""
    if isinstance(value, Form):
        return "a variable"
    if isinstance(value, sympy.Basic):
        return "a condition" if is_condition(value) else "a number"
    return f"a value of type {type(value).__name__}"
