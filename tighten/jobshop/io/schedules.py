"""Schedules as JSON and as tables."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import Any
from unicodedata import normalize

from porta_like.files import read_bytes
from tighten.jobshop.data.schedule import Entry, Schedule
from tighten.jobshop.data.shop import Shop, Time, as_decimal
from tighten.jobshop.data.validation import mapping, sequence, whole
from tighten.jobshop.io.headings import Columns
from tighten.jobshop.io.json_text import VERSION, check_version, fields, is_json, parse_json
from tighten.jobshop.io.notices import about, notice, quoted
from tighten.jobshop.io.reading import decoded
from tighten.jobshop.io.routings import label_of
from tighten.jobshop.io.shop_table import COLUMNS as SHOP_COLUMNS
from tighten.jobshop.io.table_times import Clock
from tighten.jobshop.io.tables import Record, Table, is_workbook, text_table, workbook_table

_REQUIRED = ("job", "operation", "machine", "start", "end")
_COLUMNS = Columns(
    {
        **{column: SHOP_COLUMNS.keys[column] for column in ("job", "operation", "machine")},
        "unit": ("unit",),
        "start": ("start starttime begin", "startdate begintime plannedstart scheduledstart from"),
        "end": (
            "end endtime finish",
            "enddate finishtime finishdate completion completiontime plannedend to",
        ),
        "resource": ("resource",),
        "version": ("version",),
    },
    _REQUIRED,
)

NO_UNIT = -1
"""The unit of every entry in a file that names no units."""


def schedule_document(schedule: Schedule) -> dict[str, Any]:
    entries = [
        {
            name: str(cell) if isinstance(cell, Fraction) else cell
            for name, cell in zip(Entry._fields, row, strict=True)
        }
        for row in _written(schedule)
    ]
    allocation = {"allocation": dict(schedule.allocation)} if schedule.allocation else {}
    return {"version": VERSION, **allocation, "schedule": entries}


def _written(schedule: Schedule) -> list[list[object]]:
    """Times are decimals where that is exact. With a resource, all that are not whole stay fractions."""

    def shown(time: Time) -> Time | float:
        return int(time) if time == int(time) else time if schedule.allocation else as_decimal(time)

    return [[*entry[:4], shown(entry.start), shown(entry.end)] for entry in schedule]


def schedule_rows(schedule: Schedule) -> tuple[list[str], list[list[object]]]:
    """Headings and rows. A station's resource stands in its rows, and an idle station has a row for it."""
    rows = _written(schedule)
    if not schedule.allocation:
        return list(Entry._fields), rows
    rows = [[*row, schedule.allocation.get(entry.machine)] for row, entry in zip(rows, schedule, strict=True)]
    used = {entry.machine for entry in schedule}
    rows += [
        [None, None, m, None, None, None, amount]
        for m, amount in schedule.allocation.items()
        if m not in used
    ]
    return [*Entry._fields, "resource"], rows


def read_schedule(
    path: str | os.PathLike[str],
    encoding: str | None = None,
    *,
    shop: Shop | None = None,
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    origin: date | str | None = None,
) -> Schedule:
    """The schedule in a JSON, CSV or Excel file. The JSON may be a whole result, or the bare list.

    Operations may go by the labels of ``shop``. The other options are those of ``read_shop``.
    """
    named = _COLUMNS.checked(columns)
    if is_workbook(path):
        data = read_bytes(path)
        with about(path):
            return _from_table(workbook_table(data, _COLUMNS, named), shop, time_unit, origin)
    text = decoded(path, encoding)
    with about(path):
        if is_json(text):
            return _from_json(parse_json(text), shop)
        return _from_table(text_table(text, _COLUMNS, named), shop, time_unit, origin)


def _from_json(document: Any, shop: Shop | None) -> Schedule:
    check_version(document)
    top = fields(
        {"schedule": document} if isinstance(document, list) else document, "the file", ["schedule"], None
    )
    records = []
    for number, item in enumerate(sequence(top["schedule"], "the schedule"), 1):
        cells = fields(item, f"entry {number}", _REQUIRED, None)
        records.append(Record(number, {key: cell for key, cell in cells.items() if cell != ""}, "entry"))
    if others := {key for record in records for key in record.cells} - {*Entry._fields}:
        notice(f"ignored {quoted(sorted(others))} in the entries")
    given = (
        mapping(top["allocation"], "the allocation", "machines to amounts") if top.get("allocation") else {}
    )
    return Schedule(
        _entries(records, Record.time, shop),
        {m: whole(amount, f"the allocation of {m!r}") for m, amount in given.items()},
    )


def _from_table(
    table: Table, shop: Shop | None, time_unit: str | None, origin: date | str | None
) -> Schedule:
    clock, records = Clock(table, (), ("start", "end"), time_unit, origin), table.records
    if "version" in table.headings:  # This program wrote it, so 1.125 has decimals.
        records = [
            replace(record, marks={"start": ".", "end": ".", **{c: m for c, m in record.marks.items() if m}})
            for record in records
        ]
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
    return Schedule(_entries(placed, clock.read, shop), allocation)


def _entries(
    records: Sequence[Record], time: Callable[[Record, str], Time], shop: Shop | None
) -> tuple[Entry, ...]:
    records = _respelt(records, shop) if shop else records
    has_units = any("unit" in record.cells for record in records)
    return tuple(
        Entry(
            record.text("job"),
            position,
            record.text("machine"),
            _count(record, "unit") if has_units else NO_UNIT,
            time(record, "start"),
            time(record, "end"),
        )
        for record, position in zip(records, _positions(records, shop), strict=True)
    )


def _respelt(records: Sequence[Record], shop: Shop) -> list[Record]:
    """Unicode has two spellings of an accented letter, and a name in the other one is still the shop's."""
    names = {*shop.machines, *(name for job in shop.jobs for name in (job.name, *job.labels))}
    spellings = {normalize(form, name): name for name in names for form in ("NFC", "NFD")}

    def respelt(cell: Any) -> Any:
        return spellings.get(cell, cell) if isinstance(cell, str) and cell not in names else cell

    return [replace(r, cells={column: respelt(cell) for column, cell in r.cells.items()}) for r in records]


def _positions(records: Sequence[Record], shop: Shop | None) -> list[int]:
    """Operations go by the labels of the shop's table if more entries fit those than fit positions from 0."""
    jobs = shop.jobs if shop else ()
    by_label = {(job.name, label): position for job in jobs for position, label in enumerate(job.labels)}
    lengths = {job.name: len(job.operations) for job in jobs}
    names = [(record.text("job"), label_of(record)) for record in records]

    def is_position(job: str, label: str) -> bool:
        return label.isdecimal() and int(label) < lengths.get(job, 0)

    if sum(name in by_label for name in names) <= sum(is_position(*name) for name in names):
        return [_count(record, "operation") for record in records]
    for record, (job, label) in zip(records, names, strict=True):
        if (job, label) not in by_label and (is_position(job, label) or not label.isdecimal()):
            raise record.fault(f"the shop has no job {job!r} with an operation labelled {label!r}")
    return [by_label[name] if name in by_label else int(name[1]) for name in names]


def _count(record: Record, column: str) -> int:
    number = record.number(column)
    if not isinstance(number, int) or number < 0:
        raise record.fault(f"the {column} must be a whole number from 0, not {record.text(column)}")
    return number
