"""Exact numbers: reading them, writing them, and scaling vectors to coprime integers."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from porta_like.errors import InputError

Number = int | Fraction
Vector = tuple[Number, ...]
IntegerVector = tuple[int, ...]

MAX_EXPONENT = 10_000

# Fewer than one long decimal in 100,000 lies within rounding of so simple a fraction by chance.
_LONG_DECIMAL = 7
_SIMPLE_FRACTION = 10**10

_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
UNSIGNED_NUMBER = rf"{_DECIMAL}(?:/{_DECIMAL})?"
_NUMBER = re.compile(rf"[+-]?{UNSIGNED_NUMBER}")


def quotient(numerator: Number, denominator: Number) -> Number:
    """The exact quotient, as an ``int`` if it is whole."""
    if type(numerator) is int and type(denominator) is int and not numerator % denominator:
        return numerator // denominator
    value = Fraction(numerator, denominator)
    return value.numerator if value.denominator == 1 else value


def parse_number(text: str) -> Number:
    """An integer, decimal or fraction of any length, exactly."""
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{excerpt(text)} is not a number")
    whole, _, divisor = text.partition("/")
    if len(text) < 1000 and whole.lstrip("+-").isdigit() and (not divisor or divisor.strip("0").isdigit()):
        return quotient(int(whole), int(divisor)) if divisor else int(whole)
    parts = text.lower().split("/")
    for part in parts:
        exponent = part.partition("e")[2]
        if len(exponent) > 9 or abs(int(exponent or 0)) > MAX_EXPONENT:
            raise InputError(f"the exponent of {excerpt(text)} is past the limit of {MAX_EXPONENT:,}")
    # Decimal, unlike int, converts strings of any length.
    numerator, denominator = (Fraction(Decimal(part)) for part in [*parts, "1"][:2])
    if not denominator:
        raise InputError(f"{excerpt(text)} divides by zero")
    return quotient(numerator, denominator)


def excerpt(text: str) -> str:
    """The beginning of a user's text, quoted for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def number_text(value: Number) -> str:
    """``p`` or ``p/q``, at any length."""
    try:
        return str(value)
    except ValueError:
        return f"{Decimal(value.numerator):f}/{Decimal(value.denominator):f}".removesuffix("/1")


def exact(value: object) -> Number:
    """The number that a Python value stands for.

    A float is its shortest decimal, so 0.1 is 1/10, unless it lies within four units in the last place of a
    simple fraction: ``1 / 73`` is 1/73 and ``0.1 + 0.2`` is 3/10. Simple means that numerator times
    denominator is at most 10^10, or, for a float that needs 16 digits, a denominator up to 100,000.
    """
    if isinstance(value, numbers.Rational):
        return quotient(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Decimal):
        return parse_number(str(value).strip())
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{excerpt(str(value))} is not a finite number")
    shortest = Decimal(repr(float(value)))
    fraction: Number = Fraction(shortest)
    if (digits := len(shortest.as_tuple().digits)) >= _LONG_DECIMAL and fraction.denominator > 1:
        room = 4 * Fraction(math.ulp(float(value)))
        near = simplest_between(fraction - room, fraction + room)
        if near and abs(near.numerator) * near.denominator <= _SIMPLE_FRACTION:
            return near
        if digits >= 16 and abs((near := Fraction(shortest).limit_denominator(100_000)) - fraction) <= room:
            fraction = near
    return quotient(fraction, 1)


def simplest_between(low: Number, high: Number) -> Number:
    """The fraction with the least denominator in a closed interval, by its continued fraction."""
    if low <= 0:
        return -simplest_between(-high, -low) if high < 0 else 0
    a, b, c, d = low.numerator, low.denominator, high.numerator, high.denominator
    p, q, last_p, last_q = 1, 0, 0, 1
    while (above := -(-a // b)) * d > c:
        whole = above - 1
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        a, b, c, d = d, c - whole * d, b, a - whole * b
    return quotient(above * p + last_p, above * q + last_q)


def exact_vector(values: Iterable[object]) -> Vector:
    return tuple(value if type(value) is int else exact(value) for value in values)


def primitive(vector: Sequence[Number]) -> IntegerVector:
    """The positive multiple of a vector whose entries are coprime integers."""
    whole: Sequence[int]
    try:
        whole = vector  # type: ignore[assignment]
        divisor = math.gcd(*whole)
    except TypeError:
        scale = math.lcm(*[entry.denominator for entry in vector])
        whole = [entry.numerator * (scale // entry.denominator) for entry in vector]
        divisor = math.gcd(*whole)
    return tuple(whole) if divisor <= 1 else tuple([entry // divisor for entry in whole])
