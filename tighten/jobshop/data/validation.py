"""Checks on single values from outside, each with a message that gives the place and the cause."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from porta_like.errors import InputError

MAX_NUMBER = 10**9


def whole(value: Any, place: str, least: int = -MAX_NUMBER) -> int:
    """``value`` as an integer from ``least`` to ``MAX_NUMBER``."""
    if real(value, place, least) != int(value):
        raise InputError(f"{place} must be a whole number, not {value}; count in a finer unit")
    return int(value)


def real(value: Any, place: str, least: float = 0, most: float = MAX_NUMBER) -> float:
    """``value`` as a float from ``least`` to ``most``."""
    if type(value) not in (int, float) and not _is_real(value):
        raise InputError(f"{place} must be a number, not {reprlib.repr(value)}")
    if value < least:
        raise InputError(f"{place} must be at least {least:,}, not {reprlib.repr(value)}")
    if value > most:
        raise InputError(f"{place} must be at most {most:,}, not {reprlib.repr(value)}")
    if math.isnan(value):
        raise InputError(f"{place} must be a number, not {value}")
    return float(value)


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def text(value: Any, place: str) -> str:
    """``value`` as a name: text that is not blank and that any file or terminal can hold."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{place} must be some text, not {reprlib.repr(value)}")
    if not value.isprintable() and any(
        c < " " or "\x7f" <= c < "\xa0" or "\ud800" <= c < "\ue000" for c in value
    ):
        raise InputError(f"{place} {reprlib.repr(value)} holds a control character")
    return value


def mapping(value: Any, place: str, content: str) -> Mapping[Any, Any]:
    """``value`` as a mapping with at least one item."""
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"{place} must map {content}, not be {reprlib.repr(value)}")
    return value


def sequence(value: Any, place: str) -> tuple[Any, ...]:
    """``value``, a list or the like, as a tuple."""
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{place} must be a list, not {reprlib.repr(value)}")
    return tuple(value)
