"""Building families over subsets: the choice and the chain, and index sets whose members can be swapped."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import sympy

from porta_like.errors import InputError
from tighten.templates.language import Chain, Choice, Count, Linear, Piece
from tighten.templates.scalars import Expr, as_condition, as_expression, as_span


def option(value: Any = 0, *, when: Any = sympy.true, weight: Any = 0) -> Piece:
    """A part of a :func:`choice` or :func:`chain` that is there only ``when`` a condition holds.

    ``weight`` is the whole number, at least 0, that picking it adds to the count of a choice.
    """
    linear = value if isinstance(value, Linear) else Linear((), as_expression(value))
    if linear.binders:
        raise InputError("a choice or chain cannot stand inside another; add them up instead")
    return Piece(linear.terms, linear.constant, as_condition(when, "`when`"), as_expression(weight))


def choice(span: Sequence[Any], *options: Any, count: Count | None = None) -> Linear:
    """A sum over ``(index, first, last)`` in which each index picks one of the options.

    The family has a row for every way to pick, or for those whose weights add up as ``count`` says. An option
    is a sum of terms, a number, or an :func:`option`.

    >>> choice((i, 0, n - 1), option(1 - x[i], weight=1), x[i], count=ODD) >= 1
    """
    pieces = _pieces(options)
    if not pieces:
        raise InputError("a choice needs options")
    if (count is None) != all(piece.weight == 0 for piece in pieces):
        raise InputError("a choice's count adds up the options' weights, so give both or neither")
    return Linear(binders=[Choice(as_span(span), pieces, _checked(count))])


def chain(
    span: Sequence[Any],
    successor: Any,
    *,
    first: Any = 0,
    each: Any = (),
    link: Any = (),
    last: Any = (),
    key: Any = None,
    count: Count | None = None,
) -> Linear:
    """A sum along a sequence of one or more indices from ``(index, first, last)``, in ascending ``key``.

    The family has a row for every such sequence, or for those whose length is as ``count`` says. ``first``,
    ``each`` and ``last`` are terms of a member ``index``, and ``link`` those of a member and its
    ``successor``. A list takes turns along the sequence, so ``each=[x[i], -x[i]]`` alternates.

    >>> level + chain((i, 1, n), j, first=-h[i], link=(h[i] - h[j]) * z[i], last=h[i] * z[i], key=-h[i]) >= 0
    """
    if not isinstance(successor, sympy.Symbol):
        raise InputError(f"a chain's successor is a symbol, not {successor!r}")
    opening, *others = _pieces(first) or (Piece(),)
    if others:
        raise InputError("a chain has one first member, so `first` cannot take turns")
    turns = _pieces(each), _pieces(link), _pieces(last)
    order = None if key is None else as_expression(key)
    found = Chain(as_span(span), as_expression(successor), opening, *turns, order, _checked(count))
    if any(piece.weight != 0 for piece in found.pieces):
        raise InputError("a chain counts its members, so its parts have no weights")
    return Linear(binders=[found])


def _pieces(given: Any) -> tuple[Piece, ...]:
    parts = given if isinstance(given, list | tuple) else [given]
    return tuple(part if isinstance(part, Piece) else option(part) for part in parts)


def _checked(count: Any) -> Count | None:
    if count is not None and not isinstance(count, Count):
        raise InputError(f'a count is ODD, EVEN or such as Count("<=", k), not {count!r}')
    return count


def distinct(*indices: Any) -> Expr:
    """A guard: no two of the indices are equal. Rows that only swap them are given once."""
    return sympy.And(*(sympy.Ne(*two) for two in combinations(map(as_expression, indices), 2)))


def pair(one: Any, other: Any) -> tuple[Expr, Expr]:
    """Two indices in ascending order, for a variable that is indexed by the pairs i < j."""
    both = as_expression(one), as_expression(other)
    return sympy.Min(*both), sympy.Max(*both)
