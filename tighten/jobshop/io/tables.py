"""CSV and Excel tables as people keep them: any separator, a title above, blank rows, commas in numbers."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from typing import Any

from porta_like.errors import InputError
from porta_like.files import MAX_FILE_BYTES, read_bytes
from tighten.display import counted
from tighten.display.reports import FORMULA_MARKS
from tighten.jobshop.data.shop import MAX_OPERATIONS, Time, plain
from tighten.jobshop.io.extra_rows import header_with_units, is_total
from tighten.jobshop.io.headings import Columns, Heading, assigned, lacking, renamed
from tighten.jobshop.io.notices import notice, quoted

Cells = list[tuple[int, list[Any]]]
"""Rows of cells, each with its number in the file."""

_MAX_ROWS = 5 * MAX_OPERATIONS
_MAX_COLUMNS = 256
_HEADER_WITHIN = 50
"""The header must be among so many first rows that are not blank."""

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'\xa0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_DECIMAL = re.compile(r"[0-9]([.,])[0-9]")
_PLAIN = re.compile(
    r"[+-]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][+-]?[0-9]{1,2})?|[0-9]{1,30}/[1-9][0-9]{0,30}"
)


@dataclass(frozen=True)
class Record:
    """The cells of one row that are not blank, by column.

    ``marks`` has the decimal marks that a column is known to use, so that 1.125 beside 0.5 is no thousand.
    """

    row: int
    cells: Mapping[str, Any]
    noun: str = "row"
    marks: Mapping[str, str] = field(default_factory=dict)

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.noun} {self.row}: {cause}")

    def cell(self, column: str) -> Any:
        if column not in self.cells:
            raise self.fault(f"the {column} is missing")
        return self.cells[column]

    def text(self, column: str) -> str:
        """A name, without the apostrophe that keeps a spreadsheet from taking it for a formula."""
        cell = self.cell(column)
        name = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        return name[1:] if name[0] == "'" and name[1:].lstrip().startswith(FORMULA_MARKS) else name

    def has_number(self, column: str) -> bool:
        return bool(_PLAIN.fullmatch(self.text(column).replace(",", ".")))

    def number(self, column: str) -> int | Fraction:
        cell = self.cell(column)
        if isinstance(cell, str) and len(cell) < 30 and cell.isascii() and cell.isdigit():
            return int(cell)
        written = f"{cell:.15g}" if isinstance(cell, float) else str(cell).replace("\u2212", "-")
        if isinstance(cell, str) and (grouped := _GROUPED.fullmatch(written)):
            if not (mark := self.marks.get(column)):
                raise self.fault(
                    f"the {column} {cell} is ambiguous; write {written.replace(grouped[1], '')}, "
                    f"or {written}0 if it has decimals"
                )
            written = written if mark == grouped[1] else written.replace(grouped[1], "")
        elif isinstance(cell, str) and (thousands := _THOUSANDS.fullmatch(written)):
            written = written.replace(thousands[1], "")
        if not _PLAIN.fullmatch(written := written.replace(",", ".")):
            raise self.fault(f"the {column} must be a plain number, not {str(cell)[:30]!r}")
        return plain(Fraction(written))

    def time(self, column: str) -> Time:
        """Many decimals stand for the simple fraction that they are rounded from: 2.333333333 is 7/3."""
        time = self.number(column)
        if time.denominator <= 10**6 or "/" in self.text(column):
            return time
        simple = Fraction(time).limit_denominator(10_000)
        if abs(simple - time) >= min(1e-9, 1e-7 * abs(float(time))):
            return time
        if self.noun == "row":
            notice(f"a {column} with many decimals is read as the simple fraction that it is rounded from")
        return plain(simple)


@dataclass(frozen=True)
class Table:
    """The rows below a header, and the heading of each column that they have."""

    headings: Mapping[str, Heading]
    records: Sequence[Record]


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Whether the file is a zip archive, as .xlsx is. A pipe, which can be read only once, is not."""
    if not os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises where this gives False)
        return False
    start = read_bytes(path)[:4]
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain .xlsx or CSV")
    return start == b"PK\x03\x04"


def workbook_table(data: bytes, columns: Columns, named: Mapping[str, str]) -> Table:
    """The one sheet that has the required columns."""
    sheets = {title: cells for title, cells in _sheets(data) if cells}
    lacks = {title: len(_header(cells, columns, named)[1]) for title, cells in sheets.items()}
    if len(whole := [title for title in sheets if not lacks[title]]) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, whole))} each hold such a table; keep one")
    cells = sheets.pop(min(lacks, key=lacks.__getitem__)) if sheets else []
    if sheets:
        notice(f"ignored the sheet{'s' * (len(sheets) > 1)} {quoted(sheets)}")
    return _table(cells, columns, named)


def _sheets(data: bytes) -> list[tuple[str, Cells]]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "reading Excel needs openpyxl: pip install openpyxl, or save the sheet as CSV"
        ) from None
    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise InputError(f"the workbook unpacks to more than {MAX_FILE_BYTES // 2**20} MiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=flag)
                for flag in (True, False)
            )
            return [
                (sheet.title, _filled(_sheet_rows(sheet, formulas[sheet.title])))
                for sheet in values.worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile or the XML parser raises.
        raise InputError(f"not a readable Excel workbook; it may be cut off ({error})") from None


def _sheet_rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
    """A formula that was never calculated comes as its text, so that it is not mistaken for a blank."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (cells, written) in enumerate(pairs, 1):
        row = zip(cells[:_MAX_COLUMNS], written, strict=False)
        yield (
            number,
            [text if cell.value is None and cell.data_type == "n" else cell.value for cell, text in row],
        )


def best_separator(text: str, columns: Columns, named: Mapping[str, str]) -> tuple[str, int]:
    """The separator under which the text has the fullest header, and how many required columns that lacks."""
    lacks = {}
    for separator in ",;\t|":
        head = _filled(islice(_csv_rows(text[:1_000_000], separator, complete=False), 1000))
        at, missing = _header(head, columns, named)
        if not missing:
            return separator, 0
        lacks[separator] = len(missing), -len(head[at][1]) if head else 0
    best = min(lacks, key=lacks.__getitem__)
    return best, lacks[best][0]


def text_table(text: str, columns: Columns, named: Mapping[str, str]) -> Table:
    """The table in a CSV file."""
    cells = _filled(_csv_rows(text, best_separator(text, columns, named)[0], complete=True))
    if (
        len(cells) > 2
        and not text.endswith("\n")
        and len(cells[-1][1]) < len(cells[-2][1]) == len(cells[-3][1])
    ):
        raise InputError(
            f"row {cells[-1][0]}: the last row is short and has no line end; the file may be cut off"
        )
    return _table(cells, columns, named)


def _csv_rows(text: str, separator: str, complete: bool) -> Iterator[tuple[int, list[Any]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        if complete:
            raise InputError(f"row {reader.line_num}: {error}") from None


def _filled(rows: Iterable[tuple[int, list[Any]]]) -> Cells:
    """The rows that hold anything, with text trimmed and None for each blank."""
    cells = []
    for number, row in rows:
        trimmed = [
            (cell.strip().strip("\u200b\ufeff") or None) if isinstance(cell, str) else cell for cell in row
        ]
        if any(cell is not None for cell in trimmed):
            cells.append((number, trimmed))
        if len(cells) > _MAX_ROWS:
            raise InputError(f"the table has more than {_MAX_ROWS:,} rows")
    return cells


def _header(cells: Cells, columns: Columns, named: Mapping[str, str]) -> tuple[int, Sequence[str]]:
    """The place of the first row that lacks the fewest required columns, and those that it lacks."""
    best: tuple[int, Sequence[str]] = 0, columns.required
    for at, (_, row) in enumerate(cells[:_HEADER_WITHIN]):
        if len(missing := columns.missing(row[:_MAX_COLUMNS], named)) < len(best[1]):
            best = at, missing
        if not missing:
            break
    return best


def _table(cells: Cells, columns: Columns, named: Mapping[str, str]) -> Table:
    at, missing = _header(cells, columns, named)
    if not cells:
        raise InputError("the file is empty")
    number, header = cells[at]
    rows = [(n, row) for n, row in cells[at + 1 :] if row != header]
    try:
        if missing:
            raise lacking(missing, header)
        if rows and (merged := header_with_units(header, rows[0][1], columns, named)):
            notice(f"row {rows[0][0]} is read as the units of the columns")
            named, header = renamed(named, header, merged), merged
            rows = [(n, row) for n, row in rows if row != rows[0][1]]
        headings = assigned(columns, header, [row for _, row in rows], named)
    except InputError as error:
        raise InputError(f"row {number}: {error}") from None
    if any(not str(row[0]).lower().startswith("sep=") for _, row in cells[:at]):
        notice(f"ignored what stands above the header in row {number}")
    records, totals = [], []
    marks: dict[str, str] = {}
    for number, row in rows:
        if any(cell is not None for cell in row[len(header) :]):
            raise InputError(
                f"row {number}: more cells than headings; put a cell that holds the separator in quotes"
            )
        if "machine" in columns.required and is_total(row, headings):
            totals.append(number)
            continue
        places = ((column, heading.place) for column, heading in headings.items() if heading.place < len(row))
        if found := {column: row[place] for column, place in places if row[place] is not None}:
            records.append(Record(number, found, marks=marks))
    if totals:
        notice(f"ignored {counted(len(totals), 'row')} of totals, from row {totals[0]}")
    marks.update((column, _decimal_mark(records, column)) for column in headings)
    return Table(headings, records)


def _decimal_mark(records: Sequence[Record], column: str) -> str:
    """The mark in those numbers of a column in which it cannot separate thousands, if they agree on one."""
    cells = {cell for record in records if isinstance(cell := record.cells.get(column), str)}
    plain_cells = (c for c in cells if _PLAIN.fullmatch(c.replace(",", ".")) and not _GROUPED.fullmatch(c))
    marks = {mark for cell in plain_cells for mark in _DECIMAL.findall(cell)}
    return marks.pop() if len(marks) == 1 else ""
