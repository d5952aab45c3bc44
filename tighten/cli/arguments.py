"""Reading the words that several commands take."""

import argparse
import json
from collections.abc import Iterable
from typing import Any

from porta_like.errors import InputError
from porta_like.rationals import excerpt
from tighten.milp.parameters import Value, VectorValue, declaration, parse_value, parse_vector

_MAX_DIGITS = 100


def parse_ranges(words: Iterable[str]) -> dict[str, str]:
    """``["p=1..4", "K=8"]`` as ``{"p": "1..4", "K": "8"}``."""
    ranges: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not equals or not declaration(name)[0].isidentifier():
            raise InputError(
                f"{excerpt(word)} is not a parameter; write NAME=VALUE without spaces, as in p=3"
            )
        if name in ranges:
            raise InputError(f"the parameter {name} is given twice")
        ranges[name] = value
    return ranges


def parse_parameters(words: Iterable[str]) -> dict[str, Value | VectorValue]:
    """``["p=3", "low=2.5", "demand=[3,5,7]"]`` as an integer, a real and a vector by name."""
    values: dict[str, Value | VectorValue] = {}
    for name, text in parse_ranges(words).items():
        if text.startswith(("[", "{")):
            values[name] = parse_vector(declaration(name)[0], text)
            continue
        try:
            values[name] = parse_value(text if len(text) <= _MAX_DIGITS else "")
        except InputError:
            raise InputError(f"the parameter {name} must be one number, not {excerpt(text)}") from None
    return values


def plain_value(text: str) -> Any:
    """A number or a list where the text is one, and else the text, such as a file's name."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def add_families_and_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "families",
        metavar="FAMILIES",
        help="a generated module, a file of templates, a fit report, or built-in names",
    )
    parser.add_argument("model", metavar="MODEL", help="a built-in name, or file.py[:function]")


def add_assume(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--assume",
        action="append",
        default=[],
        metavar="CONDITION",
        help="try only cases that meet it, such as '0 <= low <= high'; may be repeated",
    )
