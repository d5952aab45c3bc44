"""The number that a float or a printed decimal was meant to be."""

import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from porta_like.rationals import Number, exact, parse_number, quotient, simplest_between

# A difference such as 1 - 0.95 has lost digits. It shows as a long float this close to a much shorter number.
_CANCELLATION = Fraction(1, 10**11)
_SUSPECT_DIGITS = 12
_CERTAIN_DIGITS = 15
_SHORT_DIGITS = 6
_SHORT_FRACTION = 10**6
# What is left of 0.1 + 0.2 - 0.3 is tiny, and has only a few binary digits.
_RESIDUE = 1e-12
_RESIDUE_BITS = 10

# Writers print from 9 to 17 digits. A decimal with fewer was probably typed, and is taken at its word.
_TYPED_DIGITS = 5
_PRINTED_DIGITS = 9
_DOUBLE_DIGITS = 17
# About this share of all decimals lie as close to so simple a fraction by chance.
_COINCIDENCE = Fraction(1, 10**4)


class Reading(NamedTuple):
    """A number and, if there is room for doubt, a sentence that says what was done."""

    value: Number
    doubt: str = ""


def read_float(given: Any) -> Reading:
    """A number of a model in Python, which may carry the errors of arithmetic in floats."""
    if isinstance(given, float) and not hasattr(given, "denominator"):
        return _read_float(float(given))
    return Reading(exact(given))


@lru_cache(maxsize=4096)
def _read_float(given: float) -> Reading:
    value, digits = exact(given), _digits(repr(given))
    if digits < _SUSPECT_DIGITS or value.denominator == 1 or value != Fraction(repr(given)):
        return Reading(value)
    if abs(given) < _RESIDUE and given.as_integer_ratio()[0].bit_length() <= _RESIDUE_BITS:
        return _doubted(repr(given), value, 0, True)
    room = abs(Fraction(value)) * _CANCELLATION
    fraction = simplest_between(value - room, value + room)
    if abs(fraction.numerator) * fraction.denominator > _SHORT_FRACTION:
        fraction = parse_number(f"{given:.{_SHORT_DIGITS}g}")
    if not value - room <= fraction <= value + room:
        return Reading(value)
    return _doubted(repr(given), value, fraction, digits >= _CERTAIN_DIGITS)


@lru_cache(maxsize=4096)
def read_decimal(text: str) -> Reading:
    """A number of a file, which its writer may have cut off after some digits. An integer is as it stands."""
    value = parse_number(text)
    if value.denominator == 1 or (digits := _digits(text)) < _TYPED_DIGITS:
        return Reading(value)
    reading = Reading(value)
    if _SUSPECT_DIGITS <= digits <= _DOUBLE_DIGITS and 0 < abs(double := float(text)) < math.inf:
        reading = _read_float(double)
    if reading.value == value and (fraction := rounded_fraction(text)):
        return _doubted(text, value, fraction, digits >= _PRINTED_DIGITS)
    return reading


@lru_cache(maxsize=4096)
def rounded_fraction(text: str) -> Number | None:
    """The simple fraction of which a decimal shows the first digits, if there is one."""
    value, digits = parse_number(text), _digits(text)
    if not _TYPED_DIGITS <= digits <= _DOUBLE_DIGITS:
        return None
    # The last digits of a double are noise.
    unit = Fraction(10) ** (Decimal(text).adjusted() + 1 - min(digits, _CERTAIN_DIGITS))
    fraction = simplest_between(value - unit / 2, value + unit / 2)
    return fraction if fraction != value and fraction.denominator**2 * unit <= _COINCIDENCE else None


def _doubted(text: str, value: Number, simpler: Number, taken: bool) -> Reading:
    simpler = quotient(simpler, 1)
    if taken:
        return Reading(simpler, f"{text} is within rounding of {simpler}, and is read as that")
    return Reading(value, f"{text} is within rounding of {simpler}, but is read as it stands")


def _digits(text: str) -> int:
    """How many significant digits a decimal has."""
    return len(text.lower().partition("e")[0].replace(".", "").lstrip("+-").strip("0"))
