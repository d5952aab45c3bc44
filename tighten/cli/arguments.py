"""Reading the words that several commands take."""

import re
from collections.abc import Iterable

from porta_like.arguments import memory_size, seconds
from porta_like.errors import InputError
from porta_like.rationals import excerpt

__all__ = ["memory_size", "parse_parameters", "parse_ranges", "seconds"]


def parse_ranges(words: Iterable[str]) -> dict[str, str]:
    """``["p=1..4", "K=8"]`` as ``{"p": "1..4", "K": "8"}``."""
    ranges: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not equals or not name.isidentifier():
            raise InputError(
                f"{excerpt(word)} is not a parameter; write NAME=VALUE without spaces, as in p=3"
            )
        if name in ranges:
            raise InputError(f"the parameter {name} is given twice")
        ranges[name] = value
    return ranges


def parse_parameters(words: Iterable[str]) -> dict[str, int]:
    """``["p=3", "K=8"]`` as ``{"p": 3, "K": 8}``."""
    values = parse_ranges(words)
    for name, value in values.items():
        if not re.fullmatch(r"[+-]?[0-9]{1,100}", value):
            raise InputError(f"the parameter {name} must be one integer, not {excerpt(value)}")
    return {name: int(value) for name, value in values.items()}
