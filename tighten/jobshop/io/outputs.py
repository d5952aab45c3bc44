"""Files to write: the suffix picks the format, and a bad path is found before any long work."""

import os
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.files import check_writable, replacing, write_text
from tighten.display import Table
from tighten.jobshop.io.json_text import VERSION, one_item_a_line
from tighten.jobshop.io.tables import csv_text

CHARTS = (".png", ".svg", ".pdf")
REPORTS = (".json", ".csv", *CHARTS)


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
        text = csv_text([*table.headers, "version"], ([*row, VERSION] for row in table.rows))
        # Excel reads UTF-8 only after a byte-order mark.
        write_text(path, text if text.isascii() else "\ufeff" + text)
    else:
        from tighten.jobshop.io.charts import save_chart

        with replacing(path) as scratch:
            save_chart(chart(), scratch)
