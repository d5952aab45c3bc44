"""Reads the formulas of a row's numbers off one case, by Kronecker substitution.

Near generic parameters a facet's coefficients are polynomials in them, with small whole factors. Each
parameter is moved by a hair, to a fraction whose numerator is a power of a large base modulo a still larger
number. Different monomials then land on different powers, so the factors of a coefficient are the digits of
its remainder. Nothing is searched or regressed, and each reading is confirmed by evaluating it exactly.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, count
from math import prod
from typing import Any

from tighten.fitting.formulas.formula import ZERO, Formula, product_of
from tighten.fitting.settings import DECODING

Monomial = tuple[str, ...]
Polynomial = tuple[tuple[Monomial, int], ...]
"""Sorted monomials with their factors, of which none is 0."""

_SPARE_BITS = 48
"""The modulus is so much longer than any polynomial's digits, so a chance remainder is not taken for one."""


def polynomial(factors: Mapping[Monomial, int]) -> Polynomial:
    return tuple(sorted((monomial, factor) for monomial, factor in factors.items() if factor))


def difference(one: Polynomial, other: Polynomial, times: int = 1) -> Polynomial:
    """``one - times * other``."""
    factors = dict(one)
    for monomial, factor in other:
        factors[monomial] = factors.get(monomial, 0) - times * factor
    return polynomial(factors)


def value_at(terms: Polynomial, values: Mapping[str, Any]) -> Any:
    return sum(factor * prod(values[name] for name in monomial) for monomial, factor in terms)


def as_formula(terms: Polynomial) -> Formula:
    formula = ZERO
    for monomial, factor in terms:
        formula = formula.plus(product_of(*map(Formula.of, monomial)), factor)
    return formula


class Code:
    """``values`` are the given parameters, moved so that polynomials up to a degree can be read."""

    def __init__(self, near: Mapping[str, Fraction], degree: int, bits: int) -> None:
        self.degree, self._bits = degree, bits
        # The common denominator is one more symbol, with no name, that makes every row homogeneous.
        self._powers = dict(zip(["", *near], _powers(len(near) + 1, degree), strict=True))
        self._length = bits * (degree * max(self._powers.values()) + 1)
        self._modulus = (1 << self._length + _SPARE_BITS) + 1
        scale = DECODING.closeness + 37
        self._numerators = {
            name: round({"": Fraction(1), **near}[name] * scale) * self._modulus + (1 << bits * power)
            for name, power in self._powers.items()
        }
        self.values = {name: Fraction(self._numerators[name], self._numerators[""]) for name in near}

    @classmethod
    def for_products(cls, near: Mapping[str, Fraction]) -> "Code | None":
        """The code of the highest degree that is affordable, if any above 1 is."""
        best = None
        for degree in range(2, DECODING.max_degree + 1):
            if DECODING.product_bits * degree * max(_powers(len(near) + 1, degree)) > DECODING.max_length:
                break
            best = cls(near, degree, DECODING.product_bits)
        return best

    def decode(self, row: Sequence[int]) -> list[Polynomial] | None:
        """Polynomials whose values are a positive multiple of the coprime row, if there are short ones."""
        degree = round(max(map(abs, row)).bit_length() / self._numerators[""].bit_length())
        if degree > self.degree:
            return None
        # A common divisor may have been taken out by accident. With it back, every remainder is small.
        largest = max(row, key=abs) % self._modulus
        for divisor in range(1, DECODING.max_divisor + 1):
            if abs(self._balanced(largest * divisor)).bit_length() <= self._length:
                found = [self._polynomial(entry * divisor, degree) for entry in row]
                if None not in found:
                    return [terms for terms in found if terms is not None]
        return None

    def _balanced(self, number: int) -> int:
        return (number + self._modulus // 2) % self._modulus - self._modulus // 2

    def _polynomial(self, number: int, degree: int) -> Polynomial | None:
        if not number:
            return ()
        rest, base = self._balanced(number), 1 << self._bits
        monomials = _monomials(tuple(self._powers.items()), degree)
        factors: dict[Monomial, int] = {}
        while rest:
            power = ((rest & -rest).bit_length() - 1) // self._bits
            if power not in monomials:
                return None
            digit = ((rest >> self._bits * power) + base // 2) % base - base // 2
            factors[monomials[power]] = digit
            rest -= digit << self._bits * power
        if value_at(tuple(factors.items()), self._numerators) != number:
            return None
        return polynomial({tuple(sorted(filter(None, names))): factor for names, factor in factors.items()})


@cache
def _powers(symbols: int, degree: int) -> tuple[int, ...]:
    """Exponents of which any ``degree``, with repeats, have a sum of their own: a greedy Sidon sequence."""
    if symbols == 1:
        return (0,)
    known = _powers(symbols - 1, degree)

    def fits(power: int) -> bool:
        sums = [*map(sum, combinations_with_replacement((*known, power), degree))]
        return len(set(sums)) == len(sums)

    return (*known, next(filter(fits, count(known[-1] + 1))))


@cache
def _monomials(powers: tuple[tuple[str, int], ...], degree: int) -> dict[int, Monomial]:
    choices = combinations_with_replacement(powers, degree)
    return {sum(power for _, power in choice): tuple(name for name, _ in choice) for choice in choices}
