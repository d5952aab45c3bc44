"""The unknowns of one proof, and the facts that define some of them."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import NamedTuple, TypeVar

from tighten.checks.proofs.trusted.terms import (
    ONE,
    ZERO,
    Atom,
    Formula,
    Term,
    at_most,
    equal,
    every,
    implies,
    less,
    negation,
    some,
)

T = TypeVar("T")
Point = tuple[Term, ...]
Scope = Mapping[str, Term]
"""The values of the parameters, and of the indices that are bound."""
_NAME = re.compile(r"[a-z]\.[\w.]+")


class Fact(NamedTuple):
    """A formula that may be asserted. ``premise`` names the premise or family that it is a row of."""

    formula: Formula
    reason: str
    premise: str | None = None


@dataclass(frozen=True, eq=False)
class Sum:
    """``value`` is the sum of ``summand`` over all whole points, at finitely many of which it is not 0."""

    value: Term
    arity: int
    summand: Callable[[Point], Term]


class Symbols:
    """Every name is a letter, a point and a word, so that none is one of SMT-LIB's own.

    ``definitions`` say what a new constant stands for. Some value of it always meets its definition.
    ``universals`` has, for a constant that speaks of a whole range, what it says at any one index.

    The letter says what a name is: ``p`` a parameter, ``d`` a vector of data, ``x`` a variable, ``i`` an
    index of the violated row, ``c`` the picks of a choice or part of a chain, ``s`` a sum, ``m`` a maximum,
    ``a`` a condition on all indices, ``w`` a witness, ``q`` a quotient, ``r`` a reciprocal, ``g`` a generic
    index, and ``n`` a product.
    """

    def __init__(self) -> None:
        self.declarations: dict[str, str] = {}
        self.definitions: dict[str, Fact] = {}
        self.universals: dict[str, Callable[[Term], Fact]] = {}
        self.sums: dict[str, Sum] = {}
        self.quotients: dict[str, tuple[Term, Term]] = {}
        self._known: dict[Hashable, object] = {}
        self._depth = 0

    def fresh(self, letter: str, word: str, sort: str, arity: int = 0) -> str:
        name = stem = f"{letter}.{re.sub(r'[^A-Za-z0-9_]', '_', word)}"
        if name in self.declarations:
            name = f"{stem}.{len(self.declarations)}"
        self.declarations[name] = f"(declare-fun {name} ({' '.join(['Int'] * arity)}) {sort})"
        return name

    def declaration(self, name: str, multiplies: bool) -> str:
        """The name's SMT-LIB declaration. A product is an uninterpreted function unless ``multiplies``."""
        if name in self.declarations:
            return self.declarations[name]
        _, sort, count = name.split(".")
        if not multiplies:
            return f"(declare-fun {name} ({' '.join([sort] * int(count))}) {sort})"
        factors = [f"a{at}" for at in range(int(count))]
        arguments = " ".join(f"({factor} {sort})" for factor in factors)
        return f"(define-fun {name} ({arguments}) {sort} (* {' '.join(factors)}))"

    def constant(self, letter: str, word: str, whole: bool = True) -> Term:
        sort = "Int" if whole else "Real"
        return Term.of(Atom(self.fresh(letter, word, sort), sort))

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]  # type: ignore[return-value]

    def named_in(self, text: str) -> list[str]:
        return list(dict.fromkeys(_NAME.findall(text)))

    def floor(self, top: Term, bottom: Term) -> Term:
        """``floor(top / bottom)``. Nothing is said of it if the divisor is 0."""
        if bottom.constant and (ratio := top * (1 / Fraction(bottom.constant))).whole:
            return ratio
        if bottom.constant and top.constant is not None:
            return Term.of(floor(Fraction(top.constant) / bottom.constant))

        def make() -> Term:
            quotient = self.constant("q", "quotient")
            rest = top - bottom * quotient
            positive = implies(less(ZERO, bottom), every(at_most(ZERO, rest), less(rest, bottom)))
            negative = implies(less(bottom, ZERO), every(at_most(rest, ZERO), less(bottom, rest)))
            self.definitions[quotient.text] = Fact(every(positive, negative), "a quotient")
            self.quotients[quotient.text] = top, bottom
            return quotient

        return self.once(("floor", top, bottom), make)

    def remainder(self, top: Term, bottom: Term) -> Term:
        return top - bottom * self.floor(top, bottom)

    def modulo(self, top: Term, bottom: Term) -> Term:
        """The remainder, in a form that lets a linear solver follow an index round a cycle.

        Multiples of the divisor that earlier remainders left in the dividend are dropped. The quotient's
        definition also says what it is for a dividend within one turn of the cycle.
        """
        for name, (_, divisor) in self.quotients.items():
            multiple = divisor * Term.of(Atom(name, "Int"))
            if divisor == bottom and multiple.parts:
                monomial, factor = min(multiple.parts.items())
                top -= multiple * (top.parts.get(monomial, 0) // factor)
        quotient = self.floor(top, bottom)
        if self.quotients.get(quotient.text) == (top, bottom):
            self.once(("turns", quotient), lambda: self._define_turns(top, bottom, quotient))
        return top - bottom * quotient

    def _define_turns(self, top: Term, bottom: Term, quotient: Term) -> None:
        rest = bottom * quotient
        near = [
            implies(
                every(at_most(bottom * turn, top), less(top, bottom * (turn + 1))), equal(rest, bottom * turn)
            )
            for turn in (-1, 0, 1)
        ]
        not_negative = implies(every(less(ZERO, bottom), at_most(ZERO, top)), at_most(ZERO, rest))
        known = self.definitions[quotient.text]
        self.definitions[quotient.text] = Fact(every(known.formula, not_negative, *near), known.reason)

    def reciprocal(self, term: Term) -> Term:
        if term.constant:
            return Term.of(1 / Fraction(term.constant))

        def make() -> Term:
            found = self.constant("r", "reciprocal", whole=False)
            self.definitions[found.text] = Fact(
                some(equal(term, ZERO), equal(term * found, ONE)), "a reciprocal"
            )
            return found

        return self.once(("reciprocal", term), make)

    def generic(self, arity: int, function: Callable[[Point], T]) -> tuple[Point, T]:
        """A generic point, and the function's value there. Functions that agree at it are equal."""
        point = tuple(
            self.once(("generic", self._depth, axis), lambda: self.constant("g", "any"))
            for axis in range(arity)
        )
        self._depth += 1
        try:
            return point, function(point)
        finally:
            self._depth -= 1

    def sum(self, arity: int, summand: Callable[[Point], Term]) -> Term:
        """A constant for the sum, of which nothing is known until a rule speaks of it."""
        point, shape = self.generic(arity, summand)
        if shape == ZERO:
            return ZERO

        def make() -> Term:
            value = self.constant("s", "sum", shape.whole)
            self.sums[value.text] = Sum(value, arity, summand)
            return value

        return self.once(("sum", point, shape), make)

    def for_all(self, holds: Callable[[Term], Formula]) -> Formula:
        """Whether it holds at every integer. If not, there is one at which it fails."""
        point, shape = self.generic(1, lambda point: holds(point[0]))

        def make() -> Formula:
            truth = Atom(self.fresh("a", "all", "Bool"), "Bool")
            exception = negation(holds(self.constant("w", "exception")))
            self.definitions[truth.text] = Fact(some(truth, exception), "an exception")
            self.universals[truth.text] = lambda at: Fact(implies(truth, holds(at)), "one index of all")
            return truth

        return shape if isinstance(shape, bool) else self.once(("all", point, shape), make)

    def greatest(self, first: Term, last: Term, body: Callable[[Term], Term]) -> Term:
        """The greatest value over a range, or 0 if that is empty."""
        point, shape = self.generic(1, lambda point: body(point[0]))

        def make() -> Term:
            value, place = self.constant("m", "greatest", shape.whole), self.constant("w", "place")
            attained = every(between(first, place, last), equal(value, body(place)))
            self.definitions[value.text] = Fact(
                some(attained, every(less(last, first), equal(value, ZERO))), "a maximum is attained"
            )
            self.universals[value.text] = lambda at: Fact(
                implies(between(first, at, last), at_most(body(at), value)), "a maximum is a bound"
            )
            return value

        return self.once(("greatest", point, first, last, shape), make)


def between(first: Term, middle: Term, last: Term) -> Formula:
    return every(at_most(first, middle), at_most(middle, last))


def same(one: Sequence[Term], other: Sequence[Term]) -> Formula:
    return every(*(equal(a, b) for a, b in zip(one, other, strict=True)))
