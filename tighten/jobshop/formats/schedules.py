"""Schedules as JSON and as tables. A time that is not whole is a fraction in text, such as "7/3"."""

import os
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from porta_like.files import read_bytes
from tighten.jobshop.formats.json_text import VERSION, check_version, fields, parse_json
from tighten.jobshop.formats.reading import decoded, faults_in
from tighten.jobshop.formats.shop_table import COLUMNS as SHOP_COLUMNS
from tighten.jobshop.formats.tables import Record, is_workbook, text_records, workbook_records
from tighten.jobshop.schedule import Entry, Schedule
from tighten.jobshop.shop import Time
from tighten.jobshop.validation import mapping, sequence, whole

_COLUMNS = {
    **{column: SHOP_COLUMNS[column] for column in ("job", "operation", "machine")},
    "unit": ("unit",),
    "start": ("start", "starttime", "begin"),
    "end": ("end", "endtime", "finish"),
    "resource": ("resource",),
    "version": ("version",),
}
_REQUIRED = ("job", "operation", "machine", "start", "end")

NO_UNIT = -1
"""The unit of every entry in a file that names no units."""


def schedule_document(schedule: Schedule) -> dict[str, Any]:
    entries = [{**e._asdict(), "start": _written(e.start), "end": _written(e.end)} for e in schedule]
    allocation = {"allocation": dict(schedule.allocation)} if schedule.allocation else {}
    return {"version": VERSION, **allocation, "schedule": entries}


def _written(time: Time) -> int | str:
    return int(time) if time == int(time) else str(time)


def schedule_rows(schedule: Schedule) -> tuple[list[str], list[list[object]]]:
    """Headings and rows. A station's resource stands in its rows, and an idle station has a row for it."""
    if not schedule.allocation:
        return list(Entry._fields), [list(entry) for entry in schedule]
    rows: list[list[object]] = [[*entry, schedule.allocation.get(entry.machine)] for entry in schedule]
    used = {entry.machine for entry in schedule}
    rows += [
        [None, None, m, None, None, None, amount]
        for m, amount in schedule.allocation.items()
        if m not in used
    ]
    return [*Entry._fields, "resource"], rows


def read_schedule(path: str | os.PathLike[str], encoding: str | None = None) -> Schedule:
    """The schedule in a JSON, CSV or Excel file. The JSON may be a whole result, or the bare list."""
    if is_workbook(path):
        data = read_bytes(path)
        with faults_in(path):
            return _from_table(workbook_records(data, _COLUMNS, _REQUIRED))
    text = decoded(path, encoding)
    with faults_in(path):
        if text.lstrip().startswith(("{", "[")):
            return _from_json(parse_json(text))
        return _from_table(text_records(text, _COLUMNS, _REQUIRED))


def _from_json(document: Any) -> Schedule:
    check_version(document)
    top = fields(
        {"schedule": document} if isinstance(document, list) else document, "the file", ["schedule"], None
    )
    records = []
    for number, item in enumerate(sequence(top["schedule"], "the schedule"), 1):
        cells = fields(item, f"entry {number}", _REQUIRED, None)
        records.append(Record(number, {key: cell for key, cell in cells.items() if cell != ""}, "entry"))
    given = (
        mapping(top["allocation"], "the allocation", "machines to amounts") if top.get("allocation") else {}
    )
    return Schedule(
        _entries(records), {m: whole(amount, f"the allocation of {m!r}") for m, amount in given.items()}
    )


def _from_table(records: Sequence[Record]) -> Schedule:
    allocation: dict[str, int] = {}
    for record in records:
        if "version" in record.cells and record.number("version") != VERSION:
            raise record.fault(
                f"the format version is {record.text('version')}, and this release reads {VERSION}"
            )
        if "resource" in record.cells:
            machine, amount = record.text("machine"), _count(record, "resource")
            if allocation.setdefault(machine, amount) != amount:
                raise record.fault(
                    f"machine {machine!r} has resource {amount} here, but {allocation[machine]} above"
                )
    placed = [
        r for r in records if "resource" not in r.cells or r.cells.keys() - {"machine", "resource", "version"}
    ]
    return Schedule(_entries(placed), allocation)


def _entries(records: Sequence[Record]) -> tuple[Entry, ...]:
    has_units = any("unit" in record.cells for record in records)
    return tuple(
        Entry(
            record.text("job"),
            _count(record, "operation"),
            record.text("machine"),
            _count(record, "unit") if has_units else NO_UNIT,
            _time(record, "start"),
            _time(record, "end"),
        )
        for record in records
    )


def _count(record: Record, column: str) -> int:
    number = record.number(column)
    if not isinstance(number, int) or number < 0:
        raise record.fault(f"the {column} must be a whole number from 0, not {record.text(column)}")
    return number


def _time(record: Record, column: str) -> Time:
    """Many decimals stand for the simple fraction that they are rounded from: 2.333333333 is 7/3."""
    time = Fraction(record.number(column))
    simple = time.limit_denominator(10_000)
    if abs(simple - time) < Fraction(1, 10**9) and "/" not in record.text(column):
        time = simple
    return time.numerator if time.denominator == 1 else time
