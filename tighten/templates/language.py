"""The parts of a family: its terms, ranges and guard, and the operators that build them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import lcm
from typing import Any, NamedTuple

import sympy

from porta_like.errors import InputError
from porta_like.rationals import exact
from tighten.milp.formulation import Sense

Expr = Any  # sympy ships no type information


def symbols(names: str, *, real: bool = False) -> Any:
    """Symbols for parameters and indices, from names separated by spaces. They are whole unless ``real``."""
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


@dataclass(frozen=True)
class Term:
    """``coefficient * variable[index]``, summed over the spans, outermost first."""

    variable: str
    index: tuple[Expr | str, ...]
    coefficient: Expr
    over: tuple[Span, ...] = ()


class Linear:
    """A sum of terms and a constant. Compare two with ``<=``, ``>=`` or ``==`` to state a row."""

    def __init__(self, terms: Sequence[Term] = (), constant: Expr = sympy.S.Zero) -> None:
        self.terms, self.constant = tuple(terms), constant

    def __add__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.terms + other.terms, self.constant + other.constant)
        return Linear(self.terms, self.constant + _expression(other))

    def __mul__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            raise InputError("a row must be linear, but two variables are multiplied")
        factor = _expression(other)
        times = negated if factor == -1 else factor.__mul__
        terms = [replace(term, coefficient=times(term.coefficient)) for term in self.terms]
        return Linear(terms, factor * self.constant)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "Linear":
        return self * (1 / _expression(other))

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: Any) -> "Linear":
        return self + -other

    def __rsub__(self, other: Any) -> "Linear":
        return -self + other

    def __le__(self, other: Any) -> "Comparison":
        return Comparison(self - other, "<=")

    def __ge__(self, other: Any) -> "Comparison":
        return Comparison(-self + other, "<=")

    def __eq__(self, other: Any) -> "Comparison":  # type: ignore[override]
        return Comparison(self - other, "==")

    __hash__ = None  # type: ignore[assignment]


class Var(Linear):
    """A model's variable, by name. Use it as it is if it is a scalar, and index it otherwise."""

    def __init__(self, name: str) -> None:
        super().__init__([Term(name, (), sympy.S.One)])
        self.name = name

    def __getitem__(self, index: Any) -> Linear:
        parts = index if isinstance(index, tuple) else (index,)
        entries = tuple(part if isinstance(part, str) else _expression(part) for part in parts)
        return Linear([Term(self.name, entries, sympy.S.One)])

    __iter__ = None


@dataclass(frozen=True)
class Comparison:
    """``difference sense 0``."""

    difference: Linear
    sense: Sense

    def __bool__(self) -> bool:
        raise InputError("a row has one comparison; write a chain such as a <= x <= b as two families")


def total(summand: Linear, *spans: Sequence[Any]) -> Linear:
    """The sum over each ``(index, first, last)`` or ``(index, first, last, step)``, outermost first."""
    if not isinstance(summand, Linear) or summand.constant != 0:
        raise InputError(
            "every term inside total() needs a variable; write a sum of constants in closed form"
        )
    over = tuple(map(_span, spans))
    return Linear([replace(term, over=over + term.over) for term in summand.terms])


@dataclass(frozen=True)
class Family:
    """The rows ``sum(terms) sense rhs``, one for each value of the running indices where ``guard`` holds.

    The guard is a condition on the parameters, and may also name the running indices.
    """

    name: str
    terms: tuple[Term, ...]
    sense: Sense
    rhs: Expr
    over: tuple[Span, ...] = ()
    guard: Expr = sympy.true

    @classmethod
    def of(
        cls, name: str, row: Comparison, over: Sequence[Sequence[Any]] = (), guard: Any = sympy.true
    ) -> "Family":
        """A family from a comparison, its running indices ``(index, first, last[, step])`` and its guard."""
        if not isinstance(row, Comparison):
            raise InputError(f"family {name!r}: the row must compare variables with <=, >= or ==")
        if isinstance(guard, bool) or guard is sympy.false:
            raise InputError(f"family {name!r}: the guard is always {guard}; for == and != write Eq and Ne")
        difference = row.difference
        numbers = [difference.constant, *(term.coefficient for term in difference.terms)]
        denominators = [sympy.together(number).as_numer_denom()[1] for number in numbers]
        symbolic = [denominator for denominator in denominators if not denominator.is_Integer]
        if not all(any(map(is_real, denominator.free_symbols)) for denominator in symbolic):
            raise InputError(
                f"family {name!r}: an integer parameter is a divisor; multiply it out, use floor, "
                "or declare it with symbols(..., real=True)"
            )
        if (scale := lcm(*(int(number) for number in denominators if number.is_Integer))) > 1:
            difference = difference * scale
        guard = sympy.And(_expression(guard), *(sympy.Ne(denominator, 0) for denominator in symbolic))
        return cls(name, difference.terms, row.sense, -difference.constant, tuple(map(_span, over)), guard)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.variable for term in self.terms))

    @property
    def parameters(self) -> frozenset[str]:
        """The names of the symbols that no range binds."""
        running = {span.index for span in self.over}
        free = _free(self.over, (self.rhs, self.guard))
        for term in self.terms:
            free |= _free(term.over, (term.coefficient, *term.index)) - running
        return frozenset(found.name for found in free)

    @property
    def reals(self) -> frozenset[str]:
        """The parameters that were declared real."""
        found = sympy.Tuple(self.guard, *self.expressions()).free_symbols
        return frozenset(one.name for one in found if is_real(one))

    def mapped(self, change: Callable[[Expr], Expr]) -> "Family":
        """The family with a function applied to each of its expressions."""

        def spans(over: Sequence[Span]) -> tuple[Span, ...]:
            return tuple(Span(*map(change, span)) for span in over)

        terms = tuple(
            Term(
                term.variable,
                tuple(part if isinstance(part, str) else change(part) for part in term.index),
                change(term.coefficient),
                spans(term.over),
            )
            for term in self.terms
        )
        return Family(self.name, terms, self.sense, change(self.rhs), spans(self.over), change(self.guard))

    def expressions(self) -> Iterator[Expr]:
        """Every expression in the family, apart from its guard."""
        yield self.rhs
        for span in self.spans():
            yield from span
        for term in self.terms:
            yield from (part for part in (term.coefficient, *term.index) if not isinstance(part, str))

    def spans(self) -> Iterator[Span]:
        yield from self.over
        for term in self.terms:
            yield from term.over

    def __str__(self) -> str:
        from tighten.templates.notation import family_text

        return family_text(self)

    def _repr_latex_(self) -> str:
        from tighten.templates.notation import family_latex

        return f"$${family_latex(self)}$$"


@dataclass(frozen=True)
class IndexSet:
    """The indices of a variable: a box of spans and fixed labels, cut down by a condition.

    Where ``exact`` is false no formula was found, and the set is only known to hold the real one.
    """

    variable: str
    axes: tuple[Span | str, ...]
    condition: Expr = sympy.true
    exact: bool = True


def _free(spans: Sequence[Span], inside: Sequence[Expr | str]) -> set[Expr]:
    free = {found for part in inside if not isinstance(part, str) for found in part.free_symbols}
    for span in reversed(spans):
        free = free - {span.index} | span.first.free_symbols | span.last.free_symbols | span.step.free_symbols
    return free


def _span(parts: Sequence[Any]) -> Span:
    if (
        not isinstance(parts, tuple | list)
        or len(parts) not in (3, 4)
        or not isinstance(parts[0], sympy.Symbol)
    ):
        raise InputError(f"a range is (index, first, last) or (index, first, last, step), not {parts!r}")
    return Span(*map(_expression, parts))


def _expression(value: Any) -> Expr:
    """A sympy expression whose symbols are known by name and kind alone. Text is never parsed."""
    try:
        found = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        raise InputError(f"{value!r} is neither a number nor a sympy expression") from None
    swaps = {old: symbol(old.name, is_real(old)) for old in found.free_symbols}
    swaps |= {number: sympy.Rational(exact(float(number))) for number in found.atoms(sympy.Float)}
    return found.xreplace(swaps)
