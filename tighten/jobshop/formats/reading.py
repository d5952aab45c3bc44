"""Reading a shop from a file, whose content decides the format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from porta_like.errors import InputError
from porta_like.files import read_text
from tighten.jobshop.formats.numeric import LAYOUTS, parse_any_layout
from tighten.jobshop.formats.shop_json import parse_shop
from tighten.jobshop.shop import Shop
from tighten.jobshop.validation import unknown

ShopSource = Shop | str | os.PathLike[str]

FORMATS = {"json": parse_shop, **LAYOUTS}


def read_shop(
    path: str | os.PathLike[str], *, format: str | None = None, encoding: str | None = None
) -> Shop:
    """The shop in a file. ``format`` and ``encoding`` overrule what the content suggests."""
    if format is not None and format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    text = read_text(path, encoding)
    with faults_in(path):
        if format:
            return FORMATS[format](text)
        return parse_shop(text) if text.lstrip().startswith("{") else parse_any_layout(text)


def as_shop(source: ShopSource) -> Shop:
    if not isinstance(source, Shop | str | os.PathLike):
        raise InputError(f"expected a Shop or the path of a file, not a {type(source).__name__}")
    return source if isinstance(source, Shop) else read_shop(source)


@contextmanager
def faults_in(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name before the message of any fault found in its content."""
    try:
        yield
    except InputError as error:
        separator = "," if str(error).startswith(("line ", "row ")) else ":"
        raise InputError(f"{path}{separator} {error}") from None
