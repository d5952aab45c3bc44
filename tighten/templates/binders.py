"""Building families over subsets: the choice and the chain, and index sets whose members can be swapped."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import sympy

from porta_like.errors import InputError
from tighten.templates.language import Chain, Choice, Count, Linear, Piece
from tighten.templates.scalars import Expr, as_condition, as_expression, as_span


def option(value: Any = 0, *, when: Any = sympy.true, weight: Any = 0) -> Piece:
    """A part of a choice or chain, with a condition or a weight.

    Parameters
    ----------
    value
        A sum of terms and numbers.
    when
        The condition under which it can be picked.
    weight
        The whole number, at least 0, that picking it adds to the count of a choice.

    Returns
    -------
    Piece
        To be passed to ``choice`` or ``chain``.
    """
    linear = value if isinstance(value, Linear) else Linear((), as_expression(value))
    if linear.binders:
        raise InputError("a choice or chain cannot stand inside another; add them up instead")
    return Piece(linear.terms, linear.constant, as_condition(when, "`when`"), as_expression(weight))


def choice(span: Sequence[Any], *options: Any, count: Count | None = None) -> Linear:
    """A sum in which each index of a range picks one of a few options. Every way to pick is a row.

    Parameters
    ----------
    span
        ``(index, first, last)`` or ``(index, first, last, step)``.
    *options
        Each is a sum of terms and numbers, or an ``option``.
    count
        What the weights of the picks must add up to. Time and size grow with the sums that can occur.

    Returns
    -------
    Linear
        A side of an inequality, to be added to others, scaled and compared.

    Raises
    ------
    InputError
        If there are weights without a count, or a count without weights.

    Examples
    --------
    >>> from tighten.templates import ODD, Family, Var, symbols
    >>> x, (i, n) = Var("x"), symbols("i n")
    >>> print(Family.of("odd", choice((i, 1, n), option(1 - x[i], weight=1), x[i], count=ODD) >= 1))
    choice(1 - x[i] counting 1 | x[i]  for i = 1 .. n, count odd) >= 1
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
    """A sum along a sequence of one or more indices of a range. Every such sequence is a row.

    Each part is a sum of terms and numbers, or an ``option``. For ``each``, ``link`` and ``last`` it may be a
    list of those, which take turns by a member's place in the sequence.

    Parameters
    ----------
    span
        ``(index, first, last)`` or ``(index, first, last, step)``. The index stands for a member.
    successor
        The symbol that stands for the next member in ``link``.
    first
        The part of the first member.
    each
        The part of every member.
    link
        The part of every member and its successor.
    last
        The part of the last member.
    key
        The members come in ascending order of this formula, and otherwise in the span's order.
    count
        How many members there may be.

    Returns
    -------
    Linear
        A side of an inequality, to be added to others, scaled and compared.

    Raises
    ------
    InputError
        If a part has a weight, or ``first`` takes turns.

    Examples
    --------
    >>> from tighten.templates import ODD, Family, Var, symbols
    >>> on, (i, j, n) = Var("on"), symbols("i j n")
    >>> print(Family.of("one_run", chain((i, 1, n), j, each=[on[i], -on[i]], count=ODD) <= 1))
    chain(each: on[i], then -on[i] by turns  for i = 1 .. n, count odd) <= 1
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
    """A guard: no two of the indices are equal. Rows that only swap them are given once.

    Parameters
    ----------
    *indices
        Running indices of the family.

    Returns
    -------
    sympy.Basic
        A condition.
    """
    return sympy.And(*(sympy.Ne(*two) for two in combinations(map(as_expression, indices), 2)))


def pair(one: Any, other: Any) -> tuple[Expr, Expr]:
    """Two indices in ascending order, for a variable that is indexed by the pairs i < j.

    Parameters
    ----------
    one, other
        The indices, in either order.

    Returns
    -------
    tuple
        The smaller and the larger, as in ``both[pair(i, j)]``.
    """
    both = as_expression(one), as_expression(other)
    return sympy.Min(*both), sympy.Max(*both)
