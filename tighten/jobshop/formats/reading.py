"""Reading a shop from a file, whose content decides the format."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from porta_like.errors import InputError
from porta_like.files import read_bytes, read_text
from tighten.jobshop.formats.numeric import LAYOUTS, looks_numeric, parse_any_layout
from tighten.jobshop.formats.shop_json import parse_shop
from tighten.jobshop.formats.shop_table import COLUMNS, REQUIRED, shop_from
from tighten.jobshop.formats.tables import is_workbook, separator_of, text_records, workbook_records
from tighten.jobshop.shop import Shop
from tighten.jobshop.validation import unknown

ShopSource = Shop | str | os.PathLike[str]

_NONSENSE = re.compile(r"[^\x00-\x7f\xa0]{3}|\xc3[\xa0-\xbf]")
"""Three accented letters in a row, or what UTF-8 looks like in Windows-1252."""

FORMATS = {
    "json": parse_shop,
    "table": lambda text: shop_from(text_records(text, COLUMNS, REQUIRED)),
    **LAYOUTS,
}


def read_shop(
    path: str | os.PathLike[str], *, format: str | None = None, encoding: str | None = None
) -> Shop:
    """The shop in a file. ``format`` and ``encoding`` overrule what the content suggests."""
    if format is not None and format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    if format in (None, "table") and is_workbook(path):
        data = read_bytes(path)
        with faults_in(path):
            return shop_from(workbook_records(data, COLUMNS, REQUIRED))
    text = decoded(path, encoding)
    with faults_in(path):
        if not text.strip():
            raise InputError("the file is empty")
        return FORMATS[format](text) if format else _parse_by_content(text)


def decoded(path: str | os.PathLike[str], encoding: str | None) -> str:
    """A file's text. Windows-1252 is only a guess, so it is refused where it gives nonsense."""
    text = read_text(path, encoding)
    if encoding is None and (odd := _NONSENSE.search(text)) and Path(path).is_file():
        data = read_bytes(path)
        if b"\0" not in data and odd[0].encode() not in data:
            line = text.count("\n", 0, odd.start()) + 1
            raise InputError(
                f"{path}, line {line}: not UTF-8 or Western text; name its code page with --encoding"
            )
    return text


def _parse_by_content(text: str) -> Shop:
    if text.lstrip().startswith(("{", "[")):
        return parse_shop(text)
    if separator_of(text, COLUMNS, REQUIRED):
        return FORMATS["table"](text)
    if looks_numeric(text):
        return parse_any_layout(text)
    raise InputError(
        "not a shop: it is not JSON, not a table with the columns job, machine and time, "
        "and has no header of numbers"
    )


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
        separator = "," if str(error).startswith(("line ", "row ", "entry ")) else ":"
        raise InputError(f"{path}{separator} {error}") from None
