"""Template expressions as Python source, as plain text and as JSON. All three mean the same numbers."""

from collections.abc import Callable, Container
from fractions import Fraction
from itertools import combinations
from typing import Any, Literal

import sympy

from porta_like.errors import InputError
from tighten.milp.parameters import value_text
from tighten.templates.language import Expr, is_real, negated, symbol
from tighten.templates.vectors import Entry, ForAll, Label, Length, MaxOver, MinOver, Over, Ranked, SumOver

_EITHER, _BOTH, _COMPARISON, _SUM, _PRODUCT, _ATOM = range(6)
_BRACKETS = {
    sympy.floor: ("\N{LEFT FLOOR}", "\N{RIGHT FLOOR}"),
    sympy.ceiling: ("\N{LEFT CEILING}", "\N{RIGHT CEILING}"),
}
OVER_WORDS = {SumOver: "sum", MinOver: "min", MaxOver: "max", ForAll: "all"}


class Printer:
    """Writes an expression with as few brackets as it needs. ``name`` spells each symbol."""

    def __init__(self, name: Callable[[str], str], style: Literal["python", "text", "typeset"]) -> None:
        self.name, self.style = name, style

    def __call__(self, expression: Expr) -> str:
        return self._write(expression)[0]

    def factor(self, expression: Expr) -> str:
        """The expression, fit to stand to the left of a multiplication sign."""
        return self._within(expression, _PRODUCT)

    def _within(self, expression: Expr, level: int) -> str:
        text, own = self._write(expression)
        return text if own >= level else f"({text})"

    def _write(self, e: Expr) -> tuple[str, int]:
        if e.is_Symbol:
            return self.name(e.name), _ATOM
        if e.is_Integer:
            return str(e), _ATOM if e >= 0 else _PRODUCT
        if e.is_Add:
            return self._sum(e), _SUM
        if e.is_Rational and self.style != "python":
            return value_text(Fraction(e.p, e.q)), _PRODUCT
        if _is_fraction(e):
            return self._fraction(e)
        if e.is_Mul:
            return self._product(e), _PRODUCT
        if e.is_Pow and e.exp.is_Integer and e.exp > 0:
            return " * ".join([self._within(e.base, _ATOM)] * int(e.exp)), _PRODUCT
        if isinstance(e, sympy.floor | sympy.ceiling):
            return self._quotient(e)
        if isinstance(e, sympy.Mod):
            return f"{self._within(e.args[0], _ATOM)} % {self._within(e.args[1], _ATOM)}", _PRODUCT
        if isinstance(e, sympy.Min | sympy.Max | sympy.Abs):
            arguments = ", ".join(map(self, sympy.ordered(e.args)))
            return f"{type(e).__name__.lower()}({arguments})", _ATOM
        if isinstance(e, Entry | Label):
            return f"{self(e.args[0])}[{self(e.args[1])}]", _ATOM
        if isinstance(e, Ranked):
            vector, rank = map(self, e.args)
            return (
                f"{vector}.ranked({rank})" if self.style == "python" else f"sorted({vector})[{rank}]",
                _ATOM,
            )
        if isinstance(e, Length):
            return f"len({self(e.args[0])})", _ATOM
        if isinstance(e, Over):
            return self._over_code(e) if self.style == "python" else (self._over_text(e), _ATOM)
        return self._condition(e)

    def _over_text(self, e: Over) -> str:
        word, ends, index = OVER_WORDS[type(e)], f"{self(e.first)} .. {self(e.last)}", e.letter()
        if (vector := e.vector()) is not None:
            return f"{word}({self(vector)}[{ends}])"
        return f"{word}({self(e.at(index))} for {self(index)} = {ends})"

    def _over_code(self, e: Over) -> tuple[str, int]:
        word, ends, index = OVER_WORDS[type(e)], f"{self(e.first)}, {self(e.last)}", e.letter()
        if (vector := e.vector()) is not None:
            return f"{self(vector)}.{word}({ends})", _ATOM
        if isinstance(e, SumOver) and (split := _by_prefix_sums(e)) is not None:
            return self._within(split, _ATOM), _ATOM
        values = f"{self(e.at(index))} for {self(index)} in _span({ends})"
        return f"{word}(({values}), default=0)" if word in ("min", "max") else f"{word}({values})", _ATOM

    def _condition(self, e: Expr) -> tuple[str, int]:
        if e is sympy.true or e is sympy.false:
            return str(bool(e)), _ATOM
        if e.is_Relational:
            scale = sympy.together(e.lhs - e.rhs).as_numer_denom()[1]
            scale = scale if scale.is_Integer and not any(map(is_real, e.free_symbols)) else 1
            return f"{self(e.lhs * scale)} {e.rel_op} {self(e.rhs * scale)}", _COMPARISON
        if isinstance(e, sympy.And | sympy.Or):
            word, level = (" and ", _BOTH) if isinstance(e, sympy.And) else (" or ", _EITHER)
            # Divisions come last, after the conditions that keep their divisors from being 0.
            apart = kept_apart(e) if self.style != "python" else []
            rest = [p for p in e.args if not (isinstance(p, sympy.Ne) and set(p.args) <= set(apart))]
            parts = sorted((bool(divisors(part)), self._within(part, _COMPARISON)) for part in rest)
            if apart:
                parts.insert(0, (False, f"distinct({', '.join(map(self, apart))})"))
            return word.join(text for _, text in parts), level
        if isinstance(e, sympy.Not):
            return f"not ({self(e.args[0])})", _COMPARISON
        raise InputError(f"{e} is not built from numbers, + - * /, floor, ceiling, Mod, Min and Max")

    def _sum(self, e: Expr) -> str:
        parts = sorted(e.as_ordered_terms(), key=lambda part: (part.is_Number, is_negative(part)))
        if is_negative(parts[0]) and not is_negative(parts[-1]):
            parts.insert(0, parts.pop())
        text = self(parts[0])
        for part in parts[1:]:
            text += f" - {self.factor(-part)}" if is_negative(part) else f" + {self.factor(part)}"
        return text

    def _product(self, e: Expr) -> str:
        number, rest = e.as_coeff_Mul()
        factors = [self._within(part, _ATOM) for part in rest.as_ordered_factors()]
        if abs(number) != 1:
            factors.insert(0, self(abs(number)))
        return ("-" if number < 0 else "") + " * ".join(factors)

    def _fraction(self, e: Expr) -> tuple[str, int]:
        top, bottom = sympy.fraction(e)
        if self.style == "python":
            return f"Fraction({self(top)}, {self(bottom)})", _ATOM
        return f"{self.factor(top)} / {self._within(bottom, _ATOM)}", _PRODUCT

    def _quotient(self, e: Expr) -> tuple[str, int]:
        top, bottom = sympy.together(e.args[0]).as_numer_denom()
        divisor = self._within(bottom, _ATOM)
        if self.style != "python":
            opening, closing = (
                _BRACKETS[type(e)] if self.style == "typeset" else (f"{type(e).__name__}(", ")")
            )
            inside = self(top) if bottom == 1 else f"{self._within(top, _ATOM)} / {divisor}"
            return f"{opening}{inside}{closing}", _ATOM
        if isinstance(e, sympy.floor):
            return f"{self._within(top, _ATOM)} // {divisor}", _PRODUCT
        return f"_ceiling({self(top)}, {self(bottom)})", _ATOM


def _by_prefix_sums(e: SumOver) -> Expr | None:
    """A sum of multiples of shifted entries, as multiples of plain sums of entries."""
    parts = []
    for part in sympy.Add.make_args(e.body):
        factor, entry = part.as_independent(e.index, as_Add=False)
        if entry == 1:
            parts.append(factor * sympy.Max(0, e.last - e.first + 1))
        elif isinstance(entry, Entry) and not (shift := entry.args[1] - e.index).has(e.index):
            body = Entry(entry.args[0], e.index)
            parts.append(factor * SumOver(body, e.index, e.first + shift, e.last + shift))
        else:
            return None
    return sympy.Add(*parts)


def unequal_pairs(guard: Expr) -> set[frozenset[Expr]]:
    """The pairs of symbols that a conjunction says are not equal."""
    parts = (part for part in sympy.And.make_args(guard) if isinstance(part, sympy.Ne))
    return {frozenset(part.args) for part in parts if all(side.is_Symbol for side in part.args)}


def kept_apart(guard: Expr) -> list[Expr]:
    """The three or more symbols of which a conjunction says that no two are equal, if there are such."""
    pairs = unequal_pairs(guard)
    members = sorted({found for two in pairs for found in two}, key=str)
    return members if len(members) > 2 and pairs == set(map(frozenset, combinations(members, 2))) else []


def _is_fraction(e: Expr) -> bool:
    parts = sympy.Mul.make_args(e)
    return any((part.is_Rational and part.q > 1) or (part.is_Pow and part.exp.is_negative) for part in parts)


def is_whole(e: Expr, reals: Container[str]) -> bool:
    """Whether the expression is an integer by its form, if all symbols but the ``reals`` are."""
    if e.is_Symbol:
        return e.name not in reals
    if isinstance(e, sympy.floor | sympy.ceiling | Length):
        return True
    return not _is_fraction(e) and all(is_whole(part, reals) for part in e.args)


def conditions_of(guard: Expr) -> list[Expr]:
    """The parts of a conjunction. Divisions come after the conditions that keep their divisors from 0."""
    parts = [part for part in sympy.And.make_args(guard) if part is not sympy.true]
    return sorted(parts, key=lambda part: (bool(divisors(part)), Printer(str, "text").factor(part)))


def is_negative(expression: Expr) -> bool:
    """Whether the expression is written with nothing but minus signs."""
    return all(part.as_coeff_Mul()[0] < 0 for part in sympy.Add.make_args(expression))


def divisors(expression: Expr) -> set[Expr]:
    """Everything that the expression divides by."""
    found = {remainder.args[1] for remainder in expression.atoms(sympy.Mod)}
    found |= {power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative}
    for quotient in expression.atoms(sympy.floor, sympy.ceiling):
        found.add(sympy.together(quotient.args[0]).as_numer_denom()[1])
    return found - {sympy.S.One}


_OPERATORS = {
    kind.__name__: kind
    for kind in (
        *(sympy.Add, sympy.Mul, sympy.Pow, sympy.Rational, sympy.Abs, sympy.Min, sympy.Max),
        *(sympy.floor, sympy.ceiling, sympy.Mod, sympy.And, sympy.Or, sympy.Not),
        *(sympy.Eq, sympy.Ne, sympy.Le, sympy.Lt, sympy.Ge, sympy.Gt),
        *(Entry, Length, Label, Ranked, *OVER_WORDS),
    )
}


def to_tree(e: Expr) -> Any:
    """A JSON value: a number, a truth value, a symbol's name, or ``[operator, argument, ...]``."""
    if e is sympy.true or e is sympy.false:
        return bool(e)
    if e.is_Symbol:
        return e.name
    if e.is_Rational:
        return int(e) if e.is_Integer else ["Rational", e.p, e.q]
    unordered = isinstance(e, sympy.And | sympy.Or | sympy.Min | sympy.Max)
    return [type(e).__name__, *map(to_tree, sympy.ordered(e.args) if unordered else e.args)]


def from_tree(tree: Any, reals: Container[str] = ()) -> Expr:
    """The inverse of :func:`to_tree`. Nothing is parsed or evaluated as code."""
    if isinstance(tree, str):
        return symbol(tree, tree in reals)
    if isinstance(tree, int):
        return sympy.sympify(tree, strict=True)
    operator, *arguments = tree
    if operator == "Pow" and not (isinstance(arguments[1], int) and abs(arguments[1]) <= 16):
        raise ValueError("an exponent is at most 16")
    operands = [from_tree(argument, reals) for argument in arguments]
    if operator == "Mul" and len(operands) == 2 and operands[0] == -1:
        return negated(operands[1])
    as_written = {"evaluate": False} if operator in ("floor", "ceiling") else {}
    return _OPERATORS[operator](*operands, **as_written)
