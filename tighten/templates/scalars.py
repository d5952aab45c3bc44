"""Symbols, the expressions made of them, and ranges."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from porta_like.errors import InputError
from porta_like.rationals import exact

Expr = Any  # sympy ships no type information


def symbols(names: str, *, real: bool = False) -> Any:
    """Symbols for parameters and indices.

    Parameters
    ----------
    names
        Separated by spaces or commas.
    real
        Whether they take real values. Otherwise they are integers.

    Returns
    -------
    sympy.Symbol or tuple
        One symbol for each name, and no tuple for just one.

    Examples
    --------
    >>> symbols("low high", real=True)
    (low, high)
    """
    found = tuple(symbol(name, real) for name in names.replace(",", " ").split())
    return found[0] if len(found) == 1 else found


def symbol(name: str, real: bool = False) -> Expr:
    return sympy.Symbol(name, real=True) if real else sympy.Symbol(name, integer=True)


def is_real(found: Expr) -> bool:
    """Whether a symbol was declared real."""
    return bool(found.is_real and not found.is_integer)


def negated(expression: Expr) -> Expr:
    """Its negative, with a sum kept in brackets so that the sign that its author meant still shows."""
    return sympy.Mul(-1, expression, evaluate=False) if expression.is_Add else -expression


class Span(NamedTuple):
    """``index`` runs from ``first`` to ``last``, both included. A negative ``step`` runs downwards."""

    index: Expr
    first: Expr
    last: Expr
    step: Expr = sympy.S.One


def as_span(parts: Sequence[Any]) -> Span:
    if (
        not isinstance(parts, tuple | list)
        or len(parts) not in (3, 4)
        or not isinstance(parts[0], sympy.Symbol)
    ):
        raise InputError(f"a range is (index, first, last) or (index, first, last, step), not {parts!r}")
    return Span(*map(as_expression, parts))


def as_expression(value: Any) -> Expr:
    """A sympy expression whose symbols are known by name and kind alone. Text is never parsed."""
    try:
        found = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        raise InputError(f"{value!r} is neither a number nor a sympy expression") from None
    swaps = {old: symbol(old.name, is_real(old)) for old in found.free_symbols}
    swaps |= {number: sympy.Rational(exact(float(number))) for number in found.atoms(sympy.Float)}
    return found.xreplace(swaps)


def as_condition(value: Any, what: str) -> Expr:
    """A sympy condition. Python's ``==`` and ``!=`` give a truth value at once, which is never meant."""
    if isinstance(value, bool) or value is sympy.false:
        raise InputError(f"{what} is always {value}; for == and != write Eq and Ne")
    found = as_expression(value)
    if not isinstance(found, sympy.logic.boolalg.Boolean) or found.is_Symbol:
        raise InputError(f"{what} must be a condition, not {found}")
    return found
