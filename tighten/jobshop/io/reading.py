"""Reading a shop from a file, whose content decides the format."""

import os
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from porta_like.errors import InputError
from porta_like.files import read_bytes, read_text
from tighten.display import unknown
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.io.benchmark_layouts import LAYOUTS, looks_numeric, parse_any_layout
from tighten.jobshop.io.json_text import is_json
from tighten.jobshop.io.notices import about, notice
from tighten.jobshop.io.shop_json import parse_shop
from tighten.jobshop.io.shop_table import COLUMNS, shop_from
from tighten.jobshop.io.tables import best_separator, is_workbook, text_table, workbook_table

ShopSource = Shop | str | os.PathLike[str]

_NONSENSE = re.compile(r"[^\x00-\x7f\xa0]{3}|\xc3[\xa0-\xbf]")
"""Three accented letters in a row, or what UTF-8 looks like in Windows-1252."""

FORMATS = {
    "json": parse_shop,
    "table": lambda text: shop_from(text_table(text, COLUMNS, {})),
    **LAYOUTS,
}


def read_shop(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    origin: date | str | None = None,
) -> Shop:
    """The shop in a file. Whatever is left out or assumed is said in a warning.

    Parameters
    ----------
    path
        A file of JSON, CSV or Excel, or in one of the literature's layouts of bare numbers.
    format
        "json", "table", "orlib", "taillard", "fjs" or "graph", to overrule what the content suggests.
    encoding
        The code page of a text that is not UTF-8, UTF-16 or Windows-1252.
    columns
        For a table: headings, each with its meaning or "ignore", as in ``{"Kunde": "job"}``.
    time_unit
        For a table: the unit to count in, such as "h" or "min". It is that of times which name none.
    origin
        For a table: the date, perhaps with a time of day, that is time 0.

    Returns
    -------
    Shop
        Checked, as any shop is when it is made.

    Raises
    ------
    InputError
        With the place and the cause, if the file is no shop or could be read in two ways.
    """
    if format is not None and format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    named = COLUMNS.checked(columns)
    if format in (None, "table") and is_workbook(path):
        data = read_bytes(path)
        with about(path):
            return _warn_of_zero_times(shop_from(workbook_table(data, COLUMNS, named), time_unit, origin))
    text = decoded(path, encoding)
    with about(path):
        if not text.strip():
            raise InputError("the file is empty")
        format = format or _format_of(text, named)
        if format == "table":
            return _warn_of_zero_times(shop_from(text_table(text, COLUMNS, named), time_unit, origin))
        if named or time_unit or origin:
            notice(
                "this is no table, so the options for columns, the unit of time and the origin are not used"
            )
        return _warn_of_zero_times(FORMATS[format](text) if format else parse_any_layout(text))


def _warn_of_zero_times(shop: Shop) -> Shop:
    """Some files write 0 for a machine that cannot do an operation."""
    for job in shop.jobs:
        if any(0 in times.values() and any(times.values()) for times in job.operations):
            notice(f"job {job.name!r} has a time of 0 among its alternatives, read as a free choice")
            break
    return shop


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


def _format_of(text: str, named: Mapping[str, str]) -> str | None:
    """None for bare numbers, whose layout only reading them can tell. A table may yet lack a column."""
    if is_json(text):
        return "json"
    separator, missing = best_separator(text, COLUMNS, named)
    if (
        missing
        and looks_numeric(text)
        and not (missing == 1 and separator == "\t" and _starts_with_header(text))
    ):
        return None
    if missing < len(COLUMNS.required) or text.count(separator) >= 4:
        return "table"
    raise InputError(
        "not a shop: it is not JSON, not a table with the columns job, machine and time, "
        "and has no header of numbers"
    )


def _starts_with_header(text: str) -> bool:
    """Whether the first lines have equally many tabs, as a table of numbers has and no layout does."""
    return len({line.count("\t") for line in text.strip().split("\n", 4)[:4]}) == 1


def as_shop(source: ShopSource) -> Shop:
    if not isinstance(source, Shop | str | os.PathLike):
        raise InputError(f"expected a Shop or the path of a file, not a {type(source).__name__}")
    return source if isinstance(source, Shop) else read_shop(source)
