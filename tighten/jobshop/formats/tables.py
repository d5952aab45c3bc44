"""CSV and Excel tables as people keep them: any separator, a title above, blank rows, commas in numbers."""

import csv
import difflib
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from porta_like.errors import InputError
from porta_like.files import MAX_FILE_BYTES, read_bytes
from tighten.jobshop.shop import MAX_OPERATIONS

Cells = list[tuple[int, list[Any]]]
"""Rows of cells, each with its number in the file."""

Columns = Mapping[str, Sequence[str]]
"""Each column with the headings that mean it, in lower case and without spaces or punctuation."""

_MAX_ROWS = 5 * MAX_OPERATIONS
_MAX_COLUMNS = 256
_HEADER_WITHIN = 50
_FORMULA_MARKS = ("=", "+", "-", "@", "'")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_PLAIN = re.compile(
    r"[+-]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][+-]?[0-9]{1,2})?|[0-9]{1,30}/[1-9][0-9]{0,30}"
)


@dataclass(frozen=True)
class Record:
    """The cells of one row that are not blank, by column."""

    row: int
    cells: Mapping[str, Any]
    noun: str = "row"

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.noun} {self.row}: {cause}")

    def _cell(self, column: str) -> Any:
        if column not in self.cells:
            raise self.fault(f"the {column} is missing")
        return self.cells[column]

    def text(self, column: str) -> str:
        """A name, without the apostrophe that keeps a spreadsheet from taking it for a formula."""
        cell = self._cell(column)
        name = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        return name[1:] if name[0] == "'" and name[1:].lstrip().startswith(_FORMULA_MARKS) else name

    def number(self, column: str) -> int | Fraction:
        cell = self._cell(column)
        written = f"{cell:.15g}" if isinstance(cell, float) else str(cell).replace("\u2212", "-")
        if isinstance(cell, str) and (grouped := _GROUPED.fullmatch(written)):
            raise self.fault(
                f"the {column} {cell} is ambiguous; write {written.replace(grouped[1], '')}, "
                f"or {written}0 if it has decimals"
            )
        if not _PLAIN.fullmatch(written := written.replace(",", ".")):
            raise self.fault(f"the {column} must be a plain number, not {str(cell)[:30]!r}")
        value = Fraction(written)
        return value.numerator if value.denominator == 1 else value


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Whether the file is a zip archive, as .xlsx is. A pipe, which can be read only once, is not."""
    if not os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises where this gives False)
        return False
    start = read_bytes(path)[:4]
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or password-protected Excel file; save it as plain .xlsx or CSV")
    return start == b"PK\x03\x04"


def workbook_records(data: bytes, columns: Columns, required: Sequence[str]) -> list[Record]:
    """The records of the one sheet that has the required columns."""
    sheets = {title: cells for title, cells in _sheets(data) if _header(cells, columns, required) is not None}
    if len(sheets) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, sheets))} each hold such a table; keep one")
    return _records(next(iter(sheets.values()), []), columns, required)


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


def separator_of(text: str, columns: Columns, required: Sequence[str]) -> str | None:
    """The separator under which the text has a header with the required columns, if there is one."""
    for separator in ",;\t|":
        head = _filled(islice(_csv_rows(text[:1_000_000], separator, complete=False), 1000))
        if _header(head, columns, required) is not None:
            return separator
    return None


def text_records(text: str, columns: Columns, required: Sequence[str]) -> list[Record]:
    """The records of a CSV file."""
    separator = separator_of(text, columns, required)
    cells = _filled(_csv_rows(text, separator, complete=True)) if separator else []
    if (
        len(cells) > 2
        and not text.endswith("\n")
        and len(cells[-1][1]) < len(cells[-2][1]) == len(cells[-3][1])
    ):
        raise InputError(
            f"row {cells[-1][0]}: the last row is short and has no line end; the file may be cut off"
        )
    return _records(cells, columns, required)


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


def _meanings(row: Sequence[Any], columns: Columns) -> list[str | None]:
    """What each heading means. A remark in brackets, such as a unit, does not count."""
    meaning = {heading: column for column, headings in columns.items() for heading in headings}
    return [meaning.get(re.sub(r"\(.*|\[.*|[\W_]", "", str(cell)[:100].lower())) for cell in row]


def _header(cells: Cells, columns: Columns, required: Sequence[str]) -> int | None:
    heads = enumerate(cells[:_HEADER_WITHIN])
    return next((at for at, (_, row) in heads if set(required) <= set(_meanings(row, columns))), None)


def _records(cells: Cells, columns: Columns, required: Sequence[str]) -> list[Record]:
    at = _header(cells, columns, required)
    if at is None:
        raise InputError(f"found no header row with the columns {', '.join(required)}")
    number, header = cells[at]
    meanings = _meanings(header, columns)
    _check_headings(number, header, columns)
    records = []
    for number, row in cells[at + 1 :]:
        if any(cell is not None for cell in row[len(header) :]):
            raise InputError(
                f"row {number}: more cells than headings; put a cell that holds the separator in quotes"
            )
        found = {
            column: cell for column, cell in zip(meanings, row, strict=False) if column and cell is not None
        }
        if found and row != header:
            records.append(Record(number, found))
    return records


def _check_headings(number: int, header: Sequence[Any], columns: Columns) -> None:
    """Other columns are ignored, so one that looks like a misspelling of a missing column is refused."""
    meanings = _meanings(header, columns)
    others = [str(cell).lower() for cell, meaning in zip(header, meanings, strict=True) if meaning is None]
    for column in columns:
        found = [repr(cell) for cell, meaning in zip(header, meanings, strict=True) if meaning == column]
        if len(found) > 1:
            raise InputError(
                f"row {number}: the headings {' and '.join(found)} both mean {column}; rename one"
            )
        alike = [other for other in others if other[0] == column[0]]
        if not found and (close := difflib.get_close_matches(column, alike, 1, 0.8)):
            raise InputError(
                f"row {number}: the heading {close[0]!r} is nearly {column!r}; correct it or rename it"
            )


def csv_text(headers: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can be taken for a formula."""

    def guarded(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_MARKS) else cell

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([map(guarded, row) for row in (headers, *rows)])
    return output.getvalue()
