"""A shop from a planner's table, with a row for each operation and each machine type that can do it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any
from unicodedata import normalize

from porta_like.errors import InputError
from tighten.jobshop.data.shop import MAX_WEIGHT, Job, Shop, Time, as_decimal, as_time
from tighten.jobshop.data.validation import MAX_NUMBER, real, text, whole
from tighten.jobshop.io.dates import is_date
from tighten.jobshop.io.headings import NAMING, Columns, Heading, notice_ignored
from tighten.jobshop.io.notices import notice
from tighten.jobshop.io.routings import Routing, is_description, machines_in, routing
from tighten.jobshop.io.table_times import Clock
from tighten.jobshop.io.tables import Record, Table

_PER_PIECE = (
    "cycletime unittime piecetime timeperpiece timeperunit timeperpart runtimeperunit runtimeperpiece"
)

COLUMNS = Columns(
    {
        "job": (
            "job",
            "part",
            "order workorder productionorder shoporder manufacturingorder joborder wo mo",
            "item product project article sku lot batch",
            "task activity",
        ),
        "operation": (
            "operation op step sequence seq",
            "oper opseq operationsequence operationseq routingstep routestep operationindex",
            "task activity stage",
        ),
        "machine": (
            "machine machinetype machinegroup workcenter workcentre station",
            "machines workstation wc workctr eligiblemachines alternativemachines",
            "resource resources equipment processor",
        ),
        "time": (
            "time duration processingtime processtime runtime",
            f"proctime operationtime optime machinetime machiningtime tasktime taskduration dur {_PER_PIECE}",
            "totaltime standardtime stdtime worktime operationduration processing hours",
        ),
        "setup": ("", "setup setuptime setupduration"),
        "quantity": ("", "quantity qty orderquantity orderqty lotsize batchsize pieces pcs"),
        "units": ("units machineunits capacity", "machinecount numberofmachines parallelmachines"),
        "release": (
            "release releasedate releasetime arrival arrivaltime",
            "ready readytime readydate arrivaldate earlieststart earlieststarttime earlieststartdate "
            "availablefrom availableat availabledate notbefore",
        ),
        "due": (
            "due duedate duetime",
            "deadline dueby dueat deliverydate needby needbydate needdate requireddate "
            "requiredby promisedate promiseddate latestfinish latestend",
        ),
        "weight": (
            "weight tardinessweight",
            "jobweight priorityweight tardinesspenalty tardinesscost",
        ),
        "after": ("after predecessor predecessors", "dependson precededby"),
        "horizon": ("horizon",),
        "tardiness_share": ("tardinessshare",),
    },
    required=("job", "machine", "time"),
)

_LENGTHS, _MOMENTS = ("time", "setup"), ("release", "due", "horizon")

_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "units": lambda value, place: whole(value, place, 1),
    "release": as_time,
    "due": lambda value, place: as_time(value, place, -MAX_NUMBER),
    "weight": lambda value, place: real(value, place, 0, MAX_WEIGHT),
    "horizon": as_time,
    "tardiness_share": lambda value, place: real(value, place, 0, 1),
}


@dataclass
class _Facts:
    """What the rows say of one job, one machine type or the shop. A fact may be repeated but not changed."""

    subject: str
    values: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)

    def learn(self, record: Record, clock: Clock, *columns: str) -> None:
        for column in columns:
            if column in record.cells:
                number = clock.read(record, column) if column in _MOMENTS else record.number(column)
                if column == "release" and number < 0 and is_date(record.cells[column]):
                    notice("a release before the origin counts as time 0")
                    number = 0
                value = _CHECKS[column](as_decimal(number), f"row {record.row}: the {column}")
                row = self.rows.setdefault(column, record.row)
                if self.values.setdefault(column, value) != value:
                    earlier = f"{float(self.values[column]):.12g} in row {row}"
                    raise record.fault(f"{self.subject} has {column} {float(value):.12g} here, but {earlier}")


@dataclass
class _Names:
    """The names in one column. Two that differ only by a slip of typing would silently become two things."""

    column: str
    seen: dict[str, tuple[str, int]] = field(default_factory=dict)

    def of(self, record: Record, written: str) -> str:
        name = normalize("NFC", text(written, f"row {record.row}: the {self.column}"))
        key = "".join(normalize("NFKC", name).casefold().split()).rstrip(".")
        first, row = self.seen.setdefault(key, (name, record.row))
        if first != name:
            raise record.fault(
                f"the {self.column} {name!r} is nearly {first!r} of row {row}; respell one of them"
            )
        return name


def shop_from(table: Table, time_unit: str | None = None, origin: date | str | None = None) -> Shop:
    """The shop in a table. A blank job is the one above."""
    table = _without_last_sum(table)
    if not table.records:
        raise InputError("the table has no rows below its header")
    table = _without(table, *_unused_columns(table.headings))
    clock = Clock(table, _LENGTHS, _MOMENTS, time_unit, origin)
    if (due := table.headings.get("due")) and due.key in ("deadline", "latestfinish", "latestend"):
        notice(f"{due.text!r} is read as a due date, which a job may miss at a cost")
    settings = _Facts("the shop")
    machines: dict[str, _Facts] = {}
    jobs: dict[str, _Facts] = {}
    rows: dict[str, list[Record]] = {}
    times: dict[int, dict[str, Time]] = {}
    name, job_names, machine_names = "", _Names("job"), _Names("machine")
    cells = {record.text("machine") for record in table.records}
    for record in table.records:
        if "job" in record.cells or not name:
            name = job_names.of(record, record.text("job"))
        listed = [machine_names.of(record, m) for m in machines_in(record, record.text("machine"), cells)]
        settings.learn(record, clock, "horizon", "tardiness_share")
        for machine in listed:
            machines.setdefault(machine, _Facts(f"machine {machine!r}")).learn(record, clock, "units")
        jobs.setdefault(name, _Facts(f"job {name!r}")).learn(record, clock, "release", "due", "weight")
        own = rows.setdefault(name, [])
        if own and "quantity" in own[-1].cells:
            record = replace(record, cells={"quantity": own[-1].cells["quantity"], **record.cells})
        own.append(record)
        times[record.row] = dict.fromkeys(
            listed, _time(record, clock, len(listed), "quantity" in table.headings)
        )
    labelled = _has_labels(table, rows)
    return Shop(
        {machine: facts.values.get("units", 1) for machine, facts in machines.items()},
        [_job(name, rows[name], labelled, times, facts) for name, facts in jobs.items()],
        **settings.values,
    )


def _without_last_sum(table: Table) -> Table:
    """Drop a last row that has no name at all, and whose time is the sum of the times above it."""
    if len(table.records) < 3 or not table.records[-1].cells.keys().isdisjoint(NAMING):
        return table
    *records, last = table.records
    try:
        is_sum = math.isclose(last.number("time"), sum(record.number("time") for record in records))
    except InputError:
        return table
    if not is_sum:
        return table
    notice(f"ignored row {last.row}, which holds the sum of the times")
    return Table(table.headings, records)


def _unused_columns(headings: Mapping[str, Heading]) -> list[str]:
    """Which of "setup" and "quantity" to ignore, unless the caller named them.

    A time headed "duration" or "total time" has the set-up in it already. The quantity multiplies only a time
    that is plainly for one piece.
    """
    time, setup, quantity = headings["time"], headings.get("setup"), headings.get("quantity")
    per_piece = time.key in _PER_PIECE.split() or {"pc", "piece", "unit", "each"} & set(time.remark.split())
    unused = []
    if setup and setup.rank >= 0 and time.key.endswith(("duration", "totaltime")):
        unused.append("setup")
    if quantity and quantity.rank >= 0 and not (per_piece or (setup and time.key == "runtime")):
        unused.append("quantity")
    notice_ignored([headings[column].text for column in unused])
    used = {column: repr(heading.text) for column, heading in headings.items() if column not in unused}
    product = " times ".join(used[column] for column in ("quantity", "time") if column in used)
    if used.keys() & {"setup", "quantity"}:
        total = f"{used['setup']} plus {product}" if "setup" in used else product
        notice(f"an operation takes {total}; --column HEADING=ignore leaves a column out")
    return unused


def _without(table: Table, *columns: str) -> Table:
    if not columns:
        return table
    records = (replace(r, cells={c: r.cells[c] for c in r.cells if c not in columns}) for r in table.records)
    headings = {column: heading for column, heading in table.headings.items() if column not in columns}
    return Table(headings, [record for record in records if record.cells])


def _time(record: Record, clock: Clock, machines: int, per_piece: bool) -> Time:
    place = f"row {record.row}: the"
    written = record.text("time")
    if machines > 1 and len(re.split(r"[,;|/]", written)) == machines:
        raise record.fault(f"the time {written!r} may be one number or a list; give each machine its own row")
    time = as_time(as_decimal(clock.read(record, "time")), f"{place} time")
    if per_piece:
        time *= as_time(as_decimal(record.number("quantity")), f"{place} quantity")
    if "setup" in record.cells:
        time += as_time(as_decimal(clock.read(record, "setup")), f"{place} setup")
    return time


def _has_labels(table: Table, rows: Mapping[str, Sequence[Record]]) -> bool:
    """Whether there are operation cells. Under a heading such as "Task" they may only describe the work."""
    if not any("operation" in record.cells for record in table.records):
        return False
    heading = table.headings["operation"]
    if heading.rank > 1 and any(map(is_description, rows.values())):
        notice_ignored([heading.text])
        return False
    return True


def _job(
    name: str,
    records: Sequence[Record],
    labelled: bool,
    times: Mapping[int, Mapping[str, Time]],
    facts: _Facts,
) -> Job:
    operations = routing(records) if labelled else [(str(record.row), [record]) for record in records]
    labels = [label for label, _ in operations]
    return Job(
        name,
        [_choices(name, rows, times) for _, rows in operations],
        precedences=_arcs(name, operations) or None,
        labels=labels if labelled and len(set(labels)) == len(labels) else (),
        **facts.values,
    )


def _arcs(name: str, operations: Routing) -> list[tuple[int, int]]:
    positions: dict[str, list[int]] = {}
    for position, (label, _) in enumerate(operations):
        positions.setdefault(label, []).append(position)
    arcs = []
    for position, (_, records) in enumerate(operations):
        for record in records:
            for item in re.split(r"\s*[,;]\s*", record.text("after")) if "after" in record.cells else ():
                for word in [item] if item in positions else item.split():
                    found = positions.get(word) or positions.get(word.lstrip("0").removesuffix(".0"), [])
                    if len(found) != 1:
                        count = "more than one" if found else "no"
                        raise record.fault(f"job {name!r} has {count} operation {word!r} to come after")
                    arcs.append((found[0], position))
    return arcs


def _choices(
    name: str, records: Sequence[Record], times: Mapping[int, Mapping[str, Time]]
) -> dict[str, Time]:
    choices: dict[str, Time] = {}
    for record in records:
        for machine, time in times[record.row].items():
            if machine in choices:
                cause = f"job {name!r} has this operation on {machine!r} twice; is the job name a duplicate?"
                raise record.fault(cause)
            choices[machine] = time
    return choices
