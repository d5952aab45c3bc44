"""Quantifier-free terms and formulas, and their text in SMT-LIB.

A term is a polynomial, so that ``t - (t - w)`` and ``w`` are the same term. Its numbers are exact.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

Number = int | Fraction


class Atom:
    """A symbol or an operator with its arguments. Two are equal if their texts are."""

    __slots__ = ("arguments", "head", "sort", "text")

    def __init__(
        self, head: str, sort: str, arguments: tuple[Any, ...] = (), text: str | None = None
    ) -> None:
        self.head, self.sort, self.arguments = head, sort, arguments
        self.text = text or (f"({head} {' '.join(map(text_of, arguments))})" if arguments else head)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Atom) and self.text == other.text

    def __lt__(self, other: "Atom") -> bool:
        return self.text < other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return self.text


Formula = bool | Atom
Monomial = tuple[Atom, ...]


class Term:
    """``sum(factor * product(monomial))``. It is ``whole`` if it is an integer by its form."""

    __slots__ = ("_text", "parts")

    def __init__(self, parts: Mapping[Monomial, Number]) -> None:
        self.parts = {monomial: factor for monomial, factor in parts.items() if factor}
        self._text = ""

    @property
    def whole(self) -> bool:
        for monomial, factor in self.parts.items():
            if factor.denominator != 1 or any(atom.sort != "Int" for atom in monomial):
                return False
        return True

    @classmethod
    def of(cls, value: "Term | Atom | Number") -> "Term":
        if isinstance(value, Term):
            return value
        return cls({(value,): 1} if isinstance(value, Atom) else {(): value})

    @property
    def constant(self) -> Number | None:
        """Its value, if it is a number."""
        return None if any(self.parts) else self.parts.get((), 0)

    def __add__(self, other: "Term | Number", sign: int = 1) -> "Term":
        parts = dict(self.parts)
        for monomial, factor in Term.of(other).parts.items():
            parts[monomial] = parts.get(monomial, 0) + sign * factor
        return Term(parts)

    def __sub__(self, other: "Term | Number") -> "Term":
        return self.__add__(other, -1)

    def __mul__(self, other: "Term | Number") -> "Term":
        parts: dict[Monomial, Number] = {}
        for right, by in Term.of(other).parts.items():
            for left, factor in self.parts.items():
                monomial = tuple(sorted(left + right)) if left and right else left or right
                parts[monomial] = parts.get(monomial, 0) + factor * by
        return Term(parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return self.text

    @property
    def text(self) -> str:
        self._text = self._text or self.written(not self.whole)
        return self._text

    def written(self, real: bool) -> str:
        """Its text, of the sort Real if ``real``."""
        summands = []
        for monomial, factor in sorted(self.parts.items(), key=lambda part: (not part[0], part[0])):
            factors = [_product(monomial, real)] if monomial else []
            factors = [_numeral(factor, real)] * (factor != 1 or not monomial) + factors
            summands.append(f"(* {' '.join(factors)})" if len(factors) > 1 else factors[0])
        return f"(+ {' '.join(summands)})" if len(summands) > 1 else (summands or [_numeral(0, real)])[0]


ZERO, ONE = Term.of(0), Term.of(1)


def times(monomial: Monomial) -> str:
    """The name of the function that multiplies so many numbers of their sort."""
    return f"n.{'Int' if all(atom.sort == 'Int' for atom in monomial) else 'Real'}.{len(monomial)}"


def _product(monomial: Monomial, real: bool) -> str:
    whole = all(atom.sort == "Int" for atom in monomial)
    texts = [f"(to_real {a.text})" if a.sort == "Int" and not whole else a.text for a in monomial]
    text = f"({times(monomial)} {' '.join(texts)})" if len(texts) > 1 else texts[0]
    return f"(to_real {text})" if real and whole else text


def _numeral(number: Number, real: bool) -> str:
    text = f"{abs(number.numerator)}.0" if real else str(abs(number.numerator))
    text = text if number.denominator == 1 else f"(/ {text} {number.denominator}.0)"
    return f"(- {text})" if number < 0 else text


def text_of(node: Term | Formula) -> str:
    return str(node).lower() if isinstance(node, bool) else node.text


def total(terms: Iterable[Term]) -> Term:
    return sum(terms, ZERO)


def _compared(relation: str, difference: Term) -> Atom:
    """``difference relation 0``, written with no negative factor."""
    left = Term({monomial: factor for monomial, factor in difference.parts.items() if factor > 0})
    real = not difference.whole
    sides = [side.written(real) for side in (left, left - difference)]
    sides = sorted(sides) if relation == "=" else sides
    return Atom(relation, "Bool", (difference,), f"({relation} {sides[0]} {sides[1]})")


def at_most(left: Term, right: Term) -> Formula:
    difference = left - right
    return _compared("<=", difference) if difference.constant is None else difference.constant <= 0


def less(left: Term, right: Term) -> Formula:
    return negation(at_most(right, left))


def equal(left: Term, right: Term) -> Formula:
    difference = left - right
    return _compared("=", difference) if difference.constant is None else difference.constant == 0


def negation(formula: Formula) -> Formula:
    if isinstance(formula, bool):
        return not formula
    return formula.arguments[0] if formula.head == "not" else Atom("not", "Bool", (formula,))


def _joined(word: str, neutral: bool, formulas: Iterable[Formula]) -> Formula:
    parts: set[Atom] = set()
    for formula in formulas:
        if not isinstance(formula, bool):
            parts.update(formula.arguments if formula.head == word else (formula,))
        elif formula != neutral:
            return formula
    return Atom(word, "Bool", tuple(sorted(parts))) if len(parts) > 1 else parts.pop() if parts else neutral


def every(*formulas: Formula) -> Formula:
    return _joined("and", True, formulas)


def some(*formulas: Formula) -> Formula:
    return _joined("or", False, formulas)


def implies(condition: Formula, consequence: Formula) -> Formula:
    return some(negation(condition), consequence)


def choose(condition: Formula, then: Term, otherwise: Term = ZERO) -> Term:
    if isinstance(condition, bool) or then == otherwise:
        return then if condition else otherwise
    real = not (then.whole and otherwise.whole)
    text = f"(ite {condition.text} {then.written(real)} {otherwise.written(real)})"
    return Term.of(Atom("ite", "Real" if real else "Int", (condition, then, otherwise), text))


def multiple(factor: Term, term: Term) -> Term:
    """``factor * term``. The factor goes inside a choice between counts, which keeps the product linear."""
    if factor.constant is not None or not _is_count(term):
        return factor * term
    found = ZERO
    for monomial, number in term.parts.items():
        if len(monomial) == 1 and monomial[0].head == "ite":
            condition, *branches = monomial[0].arguments
            found += choose(condition, *(multiple(factor, branch) for branch in branches)) * number
        else:
            found += factor * Term({monomial: number})
    return found


def _is_count(term: Term) -> bool:
    """Whether it is whole, and has no entry of a variable or a vector other than in conditions."""
    atoms = (atom for monomial in term.parts for atom in monomial)
    return term.whole and all(
        all(map(_is_count, atom.arguments[1:])) if atom.head == "ite" else not atom.arguments
        for atom in atoms
    )
