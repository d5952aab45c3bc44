"""Vectors of data and lists of labels in formulas.

Either is an ordinary symbol that stands first in one of the nodes here. An entry outside
the vector is 0, and so are the sum, the minimum and the maximum over an empty range.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, count
from math import prod
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from porta_like.errors import InputError
from tighten.templates.scalars import Expr, as_condition, as_expression, as_span, symbol


class _Number(sympy.Expr):
    """A finite real number that sympy leaves as it is."""

    is_commutative = True
    is_real = True

    def __new__(cls, *arguments: Any) -> Any:
        if len(arguments) != cls.arity or not isinstance(arguments[0], sympy.Symbol):
            raise TypeError(f"{cls.__name__} takes a name and {cls.arity - 1} more")
        return super().__new__(cls, *(sympy.sympify(part, strict=True) for part in arguments))


class Entry(_Number):
    """``Entry(vector, index)``."""

    arity = 2

    def _eval_is_integer(self) -> bool | None:
        return self.args[0].is_integer or None


class Ranked(_Number):
    """``Ranked(vector, rank)``: the entry in that place, counted from 0, when they are sorted upwards."""

    arity = 2
    _eval_is_integer = Entry._eval_is_integer


class Length(_Number):
    """``Length(vector)``: how many entries or labels there are."""

    arity = 1
    is_integer = True


class Label(_Number):
    """``Label(labels, position)``, counted from 0. It can only be an index of a variable."""

    arity = 2
    is_integer = True


class Over(sympy.Basic):
    """``Over(body, index, first, last)``. The index is renamed, so that equal formulas compare equal."""

    def __new__(cls, body: Any, index: Any, first: Any, last: Any) -> Any:
        body, first, last = (sympy.sympify(part, strict=True) for part in (body, first, last))
        if not isinstance(index, sympy.Symbol):
            raise TypeError(f"{cls.__name__} runs over a symbol, not {index!r}")
        inner = max((int(part.index.name[1:]) for part in body.atoms(Over)), default=0)
        bound = _unused((f"_{depth}" for depth in count(inner + 1)), body.free_symbols - {index})
        return sympy.Basic.__new__(cls, body.xreplace({index: bound}), bound, first, last)

    body = property(lambda self: self.args[0])
    index = property(lambda self: self.args[1])
    first = property(lambda self: self.args[2])
    last = property(lambda self: self.args[3])

    @property
    def free_symbols(self) -> set[Expr]:
        return set(self.body.free_symbols - {self.index} | self.first.free_symbols | self.last.free_symbols)

    def at(self, index: Any) -> Expr:
        """The body at one value of the index."""
        return self.body.xreplace({self.index: sympy.sympify(index, strict=True)})

    def letter(self) -> Expr:
        """A symbol to write the index with."""
        return _unused(chain("ijkh", (f"i{number}" for number in count(1))), self.free_symbols)

    def vector(self) -> Expr | None:
        """The vector, if the body is just its entry at the index."""
        plain = isinstance(self.body, Entry) and self.body.args[1] == self.index
        return self.body.args[0] if plain else None


def _unused(names: Any, taken: set[Expr]) -> Expr:
    known = {found.name for found in taken}
    return symbol(next(name for name in names if name not in known))


class _NumberOver(Over, sympy.Expr):
    is_commutative = True
    is_real = True

    def _eval_is_integer(self) -> bool | None:
        return self.body.is_integer or None


class SumOver(_NumberOver):
    """The sum of the body from ``first`` to ``last``."""


class MinOver(_NumberOver):
    """The least value of the body from ``first`` to ``last``."""


class MaxOver(_NumberOver):
    """The greatest value of the body from ``first`` to ``last``."""


class ForAll(Over, Boolean):
    """Whether the body, a condition, holds from ``first`` to ``last``."""


def sum_over(summand: Any, span: Sequence[Any]) -> Expr:
    """The sum of a formula over a range. Sums of shifted entries of vectors take constant time.

    Parameters
    ----------
    summand
        A formula without variables.
    span
        ``(index, first, last)``, with both ends included.

    Returns
    -------
    sympy.Basic
        A formula in which the index is bound.
    """
    return SumOver(as_expression(summand), *_unit_span(span))


def min_over(formula: Any, span: Sequence[Any]) -> Expr:
    """The least value of a formula over a range, or 0 if that is empty.

    Parameters
    ----------
    formula
        A formula without variables.
    span
        ``(index, first, last)``, with both ends included.

    Returns
    -------
    sympy.Basic
        A formula in which the index is bound.
    """
    return MinOver(as_expression(formula), *_unit_span(span))


def max_over(formula: Any, span: Sequence[Any]) -> Expr:
    """The greatest value of a formula over a range, or 0 if that is empty.

    Parameters
    ----------
    formula
        A formula without variables.
    span
        ``(index, first, last)``, with both ends included.

    Returns
    -------
    sympy.Basic
        A formula in which the index is bound.
    """
    return MaxOver(as_expression(formula), *_unit_span(span))


def for_all(condition: Any, span: Sequence[Any]) -> Expr:
    """A guard: the condition holds for every index of a range.

    Parameters
    ----------
    condition
        A condition on the parameters and the index.
    span
        ``(index, first, last)``, with both ends included.

    Returns
    -------
    sympy.Basic
        A condition in which the index is bound.
    """
    return ForAll(as_condition(condition, "the condition of for_all"), *_unit_span(span))


def _unit_span(parts: Sequence[Any]) -> tuple[Expr, ...]:
    span = as_span(parts)
    if span.step != 1:
        raise InputError(f"a range over data is (index, first, last), without a step, not {parts!r}")
    return span[:3]


class Vector:
    """A parameter that is a vector of numbers. Index it to get an entry; outside its indices that is 0.

    Parameters
    ----------
    name
        The parameter's name in the model.
    real
        Whether the entries are real. Otherwise they are integers.

    Attributes
    ----------
    length
        The number of entries, as a formula.

    Examples
    --------
    >>> from tighten.templates import Family, Var, symbols
    >>> demand, (t, T) = Vector("demand"), symbols("t T")
    >>> print(Family.of("left", Var("make")[t] <= demand.sum(t, T), over=[(t, 1, T)]))
    make[t] <= sum(demand[t .. T])  for t = 1 .. T
    """

    def __init__(self, name: str, *, real: bool = False) -> None:
        self.symbol = symbol(name, real)
        self.length = Length(self.symbol)

    def __getitem__(self, index: Any) -> Expr:
        if isinstance(index, tuple):
            raise InputError(f"the vector {self.symbol} takes one index")
        return Entry(self.symbol, as_expression(index))

    __iter__ = None

    def sum(self, first: Any, last: Any) -> Expr:
        """The sum of the entries from ``first`` to ``last``, both included."""
        return self._over(SumOver, first, last)

    def min(self, first: Any, last: Any) -> Expr:
        """The least of the entries from ``first`` to ``last``."""
        return self._over(MinOver, first, last)

    def max(self, first: Any, last: Any) -> Expr:
        """The greatest of the entries from ``first`` to ``last``."""
        return self._over(MaxOver, first, last)

    def ranked(self, rank: Any) -> Expr:
        """The entry with that many before it, when they are sorted upwards."""
        return Ranked(self.symbol, as_expression(rank))

    def _over(self, kind: type[Over], first: Any, last: Any) -> Expr:
        index = sympy.Dummy(integer=True)
        return kind(Entry(self.symbol, index), index, as_expression(first), as_expression(last))


class Labels:
    """A parameter that is a list of labels. ``x[plants[i]]`` is x at the label in position i, from 0.

    Parameters
    ----------
    name
        The parameter's name in the model.

    Attributes
    ----------
    length
        The number of labels, as a formula.
    """

    def __init__(self, name: str) -> None:
        self.symbol = symbol(name)
        self.length = Length(self.symbol)

    def __getitem__(self, position: Any) -> Expr:
        return Label(self.symbol, as_expression(position))

    __iter__ = None


@dataclass(frozen=True)
class Shape:
    """A vector's indices. With ``labels`` it is keyed by that label set, and formulas count positions."""

    first: Expr
    last: Expr
    labels: str | None = None

    def __post_init__(self) -> None:
        for end in ("first", "last"):
            object.__setattr__(self, end, as_expression(getattr(self, end)))


@dataclass(frozen=True)
class LabelSet:
    """How many labels there are, and those of the fit, which serve where the caller gives none."""

    size: Expr
    seen: tuple[str | int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", as_expression(self.size))


_PLAIN_OPERATIONS: dict[type, Callable[..., Any]] = {
    sympy.Add: lambda *parts: sum(parts),
    sympy.Mul: lambda *parts: prod(parts),
    **{sympy.Le: operator.le, sympy.Lt: operator.lt, sympy.Ge: operator.ge, sympy.Gt: operator.gt},
}
"""The commonest operations, which Python does many times faster than sympy."""


def evaluate(e: Expr, values: Mapping[str, Any]) -> Any:
    """The exact value of a formula or condition. A vector is a list, or a mapping from its indices."""
    if isinstance(e, Over):
        first, last = evaluate(e.first, values), evaluate(e.last, values)
        parts = (evaluate(e.body, {**values, e.index.name: at}) for at in range(first, last + 1))
        if isinstance(e, MinOver | MaxOver):
            return (min if isinstance(e, MinOver) else max)(parts, default=0)
        return all(parts) if isinstance(e, ForAll) else sum(parts)
    if isinstance(e, Length):
        return len(values[e.args[0].name])
    if isinstance(e, Entry | Label | Ranked):
        given, at = values[e.args[0].name], evaluate(e.args[1], values)
        entries = given if isinstance(given, Mapping) else dict(enumerate(given))
        entries = dict(enumerate(sorted(entries.values()))) if isinstance(e, Ranked) else entries
        return entries.get(at, None if isinstance(e, Label) else 0)
    if e.is_Symbol:
        return values[e.name]
    if operation := _PLAIN_OPERATIONS.get(type(e)):
        found = operation(*(evaluate(part, values) for part in e.args))
        return int(found) if isinstance(found, Fraction) and found.denominator == 1 else found
    if e.args:
        e = e.func(*(as_expression(evaluate(part, values)) for part in e.args))
    if isinstance(e, Boolean):
        return bool(e)
    return int(e) if e.is_Integer else Fraction(e.p, e.q)
