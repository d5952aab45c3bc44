"""The times in a table, whatever their units, and its dates, as exact numbers of one unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.data.shop import Time, plain
from tighten.jobshop.io.dates import day_comes_first, is_date, moment
from tighten.jobshop.io.notices import notice
from tighten.jobshop.io.tables import Record, Table
from tighten.jobshop.io.units import SECONDS, UNIT_WORDS

_AMOUNT = r"([0-9][0-9.,]*)\s*([a-z]+)\.?\s*"
_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9]))?")
_COMPACT_DATE = re.compile(r"(20[0-9]{2})(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")
_SERIAL_DATE, _SERIAL_ZERO = re.compile(r"[45][0-9]{4}([.,][0-9]+)?"), datetime(1899, 12, 30)
"""A spreadsheet keeps the dates from 2009 to 2064 as such numbers of days."""

_MICROSECOND = timedelta(microseconds=1)


class Clock:
    """Reads ``lengths``, the columns of durations, and ``moments``, those that may also hold dates.

    All are counted in ``unit``, or else in the unit of the first column. A column that names no unit of its
    own has that of the first.
    """

    def __init__(
        self,
        table: Table,
        lengths: Sequence[str],
        moments: Sequence[str],
        unit: str | None,
        origin: date | str | None,
    ) -> None:
        self._headings = {c: table.headings[c] for c in (*lengths, *moments) if c in table.headings}
        self._moments = moments
        self._origin = _checked_origin(origin)
        first = next(iter(self._headings))
        asked = _checked_unit(unit)
        self._bare = self._headings[first].unit or asked or self._implied_unit(table, first)
        self.unit = asked or self._bare
        cells = [record.cells[c] for record in table.records for c in moments if c in record.cells]
        patterns = {h.remark[0] == "d" for h in self._headings.values() if re.match("[dm].*yy", h.remark)}
        self._day_first = patterns.pop() if len(patterns) == 1 else day_comes_first(cells)
        dated = (self._date_in(r, c) for r in table.records for c in moments if c in r.cells)
        if lengths and origin is not None and not any(dated):
            notice("the origin is not used, since no cell holds a date")
        remarks = {heading.remark for heading in self._headings.values() if "yy" not in heading.remark} - {""}
        for heading in self._headings.values():
            if heading.remark in remarks and not heading.unit and len(remarks) > 1:
                notice(f"the remark in {heading.text!r} is no known unit, so that column is not converted")

    def _implied_unit(self, table: Table, first: str) -> str | None:
        """The unit that the first column's cells all name, or else the only one among the headings."""
        cells = [record.cells[first] for record in table.records if first in record.cells]
        amounts = [
            _amounts(cell, "h") for cell in cells if str(cell) not in ("0", "0.0") and not is_date(cell)
        ]
        if amounts and all(amounts):
            units = {parts[0][1] for parts in amounts}
            unit = min(units, key=lambda unit: (SECONDS.get(unit, 0), unit))
            notice(f"times are counted in {unit}; --time-unit names another unit")
            return unit
        named = {heading.unit: heading.text for heading in self._headings.values() if heading.unit}
        heading = self._headings[first].text
        if len(named) > 1:
            raise InputError(
                f"the headings {' and '.join(map(repr, named.values()))} have different units, and "
                f"{heading!r} names none; give its unit with --time-unit"
            )
        for unit, text in named.items():
            notice(f"{heading!r} names no unit, and is taken to be in {unit} as {text!r} is")
        return next(iter(named), None)

    def read(self, record: Record, column: str) -> Time:
        cell = record.cell(column)
        own = self._headings[column].unit
        if column in self._moments and (when := self._date_in(record, column)):
            return self._since_origin(record, column, when)
        if not (amounts := _amounts(cell, own or "h")):
            return self._converted(record, column, record.time(column), own or self._bare)
        if (isinstance(cell, time) or _CLOCK.fullmatch(str(cell))) and not re.search(
            "[hm]:[ms]", self._headings[column].text.lower()
        ):
            parts = "hours and minutes" if amounts[0][1] == "h" else "minutes and seconds"
            notice(f"a {column} with a colon is read as {parts}{' from time 0' * (column in self._moments)}")
        numbers = ((replace(record, cells={column: n}).time(column), unit) for n, unit in amounts)
        return plain(sum(self._converted(record, column, number, unit) for number, unit in numbers))

    def _date_in(self, record: Record, column: str) -> Any:
        """A cell's date, if any. Given an origin, that may be 20260302 or a spreadsheet's 46083."""
        if is_date(cell := record.cell(column)):
            return cell
        heading, written = self._headings[column], record.text(column)
        compact = _COMPACT_DATE.fullmatch(written)
        serial = _SERIAL_DATE.fullmatch(written) and re.search("date|deadline", heading.key)
        if heading.unit or not (compact or serial):
            return None
        if self._origin is None:
            notice(f"the {column} column is read as numbers; if they are dates, give --origin")
            return None
        notice(f"the numbers under {heading.text!r} that look like dates are read as dates")
        if compact:
            return "-".join(compact.groups())
        return _SERIAL_ZERO + timedelta(seconds=round(record.number(column) * SECONDS["d"]))

    def _converted(self, record: Record, column: str, number: Time, unit: str | None) -> Time:
        if unit == self.unit:
            return number
        if self.unit is None:
            raise record.fault(
                f"the {column} {record.text(column)!r} has a unit, and other times have none; "
                "give theirs with --time-unit"
            )
        if unit not in SECONDS or self.unit not in SECONDS:
            raise record.fault(f"the {column} is in {unit}, which cannot be converted to {self.unit}")
        if max(SECONDS[unit], SECONDS[self.unit]) >= SECONDS["d"]:
            notice("a day counts as 24 hours, and a week as 7 days")
        return plain(number * Fraction(SECONDS[unit], SECONDS[self.unit]))

    def _since_origin(self, record: Record, column: str, cell: Any) -> Time:
        if self._origin is None or self.unit is None:
            needed = ["--origin DATE"] * (self._origin is None) + ["--time-unit UNIT"] * (self.unit is None)
            raise record.fault(
                f"the {column} must be a plain number, not the date {str(cell).removesuffix(' 00:00:00')}, "
                f"unless you give {' and '.join(needed)}"
            )
        try:
            when = moment(cell, self._day_first)
        except ValueError as error:
            raise record.fault(f"the {column} {cell} {error}") from None
        if (when.tzinfo is None) != (self._origin.tzinfo is None):
            raise record.fault(f"of the {column} {cell} and the origin, only one has a time zone")
        if column == "due" and when.time() == time():
            notice("a due date without a time of day is the start of that day")
        seconds = Fraction((when - self._origin) // _MICROSECOND, 10**6)
        return self._converted(record, column, plain(round(seconds, 2)), "s")


def _amounts(cell: Any, leading: str) -> list[tuple[Any, str]]:
    """The parts of a time that names its units: "1 h 30 min", "1h30" or, in the ``leading`` unit, "1:30"."""
    if isinstance(cell, time):
        cell = timedelta(
            hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond
        )
    if isinstance(cell, timedelta):
        return [(0, "h"), (f"{cell.total_seconds():.2f}", "s")]
    text = cell.lower() if isinstance(cell, str) and len(cell) < 60 else ""
    if not text or text.isdigit():
        return []
    if match := _CLOCK.fullmatch(text):
        units = ("min", "s") if leading in ("min", "s") and not match[3] else ("h", "min", "s")
        return [(int(part), unit) for part, unit in zip(match.groups(), units, strict=False) if part]
    text += "min" * bool(re.fullmatch(r"[0-9]+\s*h\s*[0-5][0-9]", text))
    parts = re.findall(_AMOUNT, text) if re.fullmatch(f"(?:{_AMOUNT})+", text) else []
    return (
        [(n, UNIT_WORDS[word]) for n, word in parts] if all(word in UNIT_WORDS for _, word in parts) else []
    )


def _checked_unit(word: str | None) -> str | None:
    if word is not None and str(word).lower() not in UNIT_WORDS:
        raise InputError(unknown("unit of time", word, SECONDS))
    return None if word is None else UNIT_WORDS[word.lower()]


def _checked_origin(origin: date | str | None) -> datetime | None:
    try:
        return None if origin is None else moment(origin, day_comes_first([origin]))
    except ValueError as error:
        raise InputError(f"the origin {origin} {error}") from None
