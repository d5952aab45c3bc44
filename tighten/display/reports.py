"""Reports as files: the suffix picks the format, and a bad path is found before any long work."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.files import check_writable, replacing, write_text
from tighten.display import Table

CHARTS = (".png", ".svg", ".pdf")
REPORTS = (".json", ".csv", *CHARTS)

FORMULA_MARKS = ("=", "+", "-", "@", "'")
"""A spreadsheet runs a cell that begins with one of these, except the quote that guards them."""


def check_output(path: str | os.PathLike[str], suffixes: Sequence[str]) -> str:
    """The suffix of a path that can be written, and that has one of these."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    if suffix in CHARTS and find_spec("matplotlib") is None:
        raise InputError(f"{path}: charts need matplotlib: pip install matplotlib")
    check_writable(path)
    return suffix


def write_report(
    path: str | os.PathLike[str],
    document: dict[str, Any],
    listed: str,
    table: Table,
    chart: Callable[[], Any],
) -> None:
    """Write the document as JSON, a line for each item of ``listed``; the table as CSV; or the chart."""
    suffix = check_output(path, REPORTS)
    if suffix == ".json":
        write_text(path, one_item_a_line(document, listed))
    elif suffix == ".csv":
        text = csv_text([*table.headers, "version"], ([*row, document["version"]] for row in table.rows))
        # Excel reads UTF-8 only after a byte-order mark.
        write_text(path, text if text.isascii() else "\ufeff" + text)
    else:
        from tighten.display.charts import save_chart

        with replacing(path) as scratch:
            save_chart(chart(), scratch)


def one_item_a_line(document: Mapping[str, Any], key: str) -> str:
    """JSON text in which the list under ``key`` comes last, with each of its items on a line."""
    head = json.dumps({name: value for name, value in document.items() if name != key}, ensure_ascii=False)
    items = ",\n".join("  " + json.dumps(item, ensure_ascii=False) for item in document[key])
    return f'{head[:-1]},\n "{key}": [\n{items}\n ]}}\n'


def csv_text(headers: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can be taken for a formula."""

    def guarded(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_MARKS) else cell

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([map(guarded, row) for row in (headers, *rows)])
    return output.getvalue()
