"""Parameters as exact numbers, and rows as floats."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any

from tighten.codegen.runtime.rows import Row


def _exact(*values: Any) -> tuple[Any, ...]:
    """How to hand out a number, and then the values as fractions. Only the finished numbers are rounded."""
    exact = any(isinstance(value, Fraction) or getattr(value, "exact", False) for value in values)
    return Fraction if exact else float, *(one if isinstance(one, dict) else _fraction(one) for one in values)


@lru_cache(maxsize=256, typed=True)
def _fraction(value: Any) -> Fraction:
    """A float is its shortest decimal or, if that is long, a simple fraction within its rounding error."""
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    found = Fraction(str(value))
    digits = len(str(value).partition("e")[0].replace(".", "").strip("-0"))
    if digits >= 7:
        near = found.limit_denominator(100_000)
        simple = digits >= 16 or abs(near.numerator) * near.denominator <= 10**10
        if simple and abs(near - found) <= 4 * math.ulp(value):
            return near
    return found


_LARGE = 2**24


def _has_large(rows: Sequence[Row]) -> bool:
    every = [*chain.from_iterable([row.terms.values() for row in rows]), *[row.rhs for row in rows]]
    return bool(every) and (max(every) > _LARGE or min(every) < -_LARGE)


def _moderate(row: Row) -> Row:
    """The row over a power of two, if floats so large would be rounded by more than a solver tolerates."""
    largest = max(map(abs, (row.rhs, *row.terms.values())))
    if largest <= _LARGE or not any(type(number) is float for number in (row.rhs, *row.terms.values())):
        return row
    scale = _LARGE / 2.0 ** math.frexp(largest)[1]
    return row._replace(terms={key: scale * a for key, a in row.terms.items()}, rhs=scale * row.rhs)


def _value(name: str, given: Any, real: bool) -> Any:
    """A parameter from a Python or numpy number, or from a Pyomo Param as it stands now."""
    if hasattr(given, "is_potentially_variable") and not given.is_indexed() and given.is_fixed():
        given = given()
    if hasattr(given, "ndim") and given.ndim == 0:
        given = given[()]
    if isinstance(given, numbers.Integral):
        return int(given)
    if not hasattr(given, "as_integer_ratio"):
        raise TypeError(f"parameter {name!r} must be {'a number' if real else 'an integer'}, not {given!r}")
    if not (isinstance(given, Fraction) or math.isfinite(given)):
        raise (ValueError if real else TypeError)(f"parameter {name!r} must be finite, not {given!r}")
    if not real and given != int(given):
        raise TypeError(f"parameter {name!r} must be an integer, not {given!r}")
    return given if real else int(given)
