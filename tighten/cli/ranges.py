"""Reading a grid from the command line."""

from collections.abc import Iterable

from porta_like.errors import InputError
from porta_like.rationals import excerpt


def parse_ranges(words: Iterable[str]) -> dict[str, str]:
    """``["p=1..4", "K=8"]`` as ``{"p": "1..4", "K": "8"}``."""
    ranges: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not equals or not name:
            raise InputError(f"{excerpt(word)} is not a parameter; write p=3 or p=1..4, without spaces")
        if name in ranges:
            raise InputError(f"the parameter {name} is given twice")
        ranges[name] = value
    return ranges
