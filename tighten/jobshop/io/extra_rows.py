"""The rows of a planner's table that hold no data: one of units below the header, and totals."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from porta_like.errors import InputError
from tighten.jobshop.io.headings import NAMING, Columns, Heading

_PLACEHOLDER = re.compile(r"[\W_]*(text|name|id|no|nr|number|code|n/?a|units?)?[\W_]*", re.IGNORECASE)
"""What a row of units may have under a column of names."""

_SUM = r"(?:(?:grand ?|sub-? ?)?(?:totals?|sum)|(?:gesamt|zwischen)?summe|gesamt|totaal|totale|\u03a3)"
_BARE_TOTAL = re.compile(rf"{_SUM}\W*", re.IGNORECASE)
_TOTAL = re.compile(rf"{_SUM}(\W.*)?|.*\s{_SUM}\W*", re.IGNORECASE)


def header_with_units(
    header: Sequence[Any], below: Sequence[Any], columns: Columns, named: Mapping[str, str]
) -> list[Any] | None:
    """The header with "Time (min)" for a "Time" above "min", or None if the row below is not one of units."""
    if not all(cell is None or isinstance(cell, str) for cell in below) or any(below[len(header) :]):
        return None
    cells = {place: cell for place, cell in enumerate(below) if cell and header[place] is not None}
    found = columns.candidates(header, named)
    names = {heading.place for column in NAMING for heading in found.get(column, ())}
    if any(re.search("[0-9]", cell) for cell in cells.values()):
        return None
    if not all(_PLACEHOLDER.fullmatch(cells[place]) for place in names & cells.keys()):
        return None
    merged, has_unit = list(header), False
    for place in cells.keys() - names:
        remark = cells[place].strip("()[] ")
        own, given = (columns.heading(place, text).unit for text in (header[place], f"({remark})"))
        if own and given and own != given:
            raise InputError(
                f"the heading {header[place]!r} has another unit than the {cells[place]!r} below it"
            )
        has_unit = has_unit or given is not None
        if not own and re.search(r"\w", remark):
            merged[place] = f"{header[place]} ({remark})"
    return merged if has_unit or merged == list(header) else None


def is_total(row: Sequence[Any], headings: Mapping[str, Heading]) -> bool:
    """Whether the row is labelled as a sum, in the place of a machine or an operation."""
    cells = {column: row[heading.place] for column, heading in headings.items() if heading.place < len(row)}
    job, operation, machine = (cells.get(column) for column in ("job", "operation", "machine"))
    # A sheet that sums every column of numbers sums those of the operations too.
    if operation is not None and not (_matches(_TOTAL, operation) or _matches(_BARE_TOTAL, job)):
        return False
    if machine is not None:
        return _matches(_BARE_TOTAL, machine) and (job is None or _matches(_TOTAL, job))
    return any(_matches(_TOTAL, cell) for cell in row)


def _matches(pattern: re.Pattern[str], cell: Any) -> bool:
    return isinstance(cell, str) and bool(pattern.fullmatch(cell[:200]))
