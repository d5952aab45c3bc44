"""A shop from a planner's table, with a row for each operation and each machine type that can do it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any
from unicodedata import normalize

from porta_like.errors import InputError
from tighten.jobshop.formats.tables import Record
from tighten.jobshop.shop import Job, Shop
from tighten.jobshop.validation import real, text, whole

COLUMNS = {
    "job": (
        "job",
        "jobname",
        "jobid",
        "jobno",
        "jobnumber",
        "part",
        "partname",
        "partid",
        "partno",
        "partnumber",
    ),
    "operation": (
        "operation",
        "op",
        "opno",
        "operationno",
        "operationnumber",
        "operationid",
        "step",
        "sequence",
        "seq",
    ),
    "machine": (
        "machine",
        "machinetype",
        "machinegroup",
        "machineid",
        "machinename",
        "workcenter",
        "workcentre",
        "station",
    ),
    "time": ("time", "duration", "processingtime", "processtime", "runtime"),
    "units": ("units", "machineunits", "capacity"),
    "release": ("release", "releasedate", "releasetime", "arrival", "arrivaltime"),
    "due": ("due", "duedate", "duetime"),
    "weight": ("weight", "tardinessweight"),
    "after": ("after", "predecessor", "predecessors"),
    "horizon": ("horizon",),
    "tardiness_share": ("tardinessshare",),
}
REQUIRED = ("job", "machine", "time")

_Choices = list[tuple[str, Record]]
"""The rows of one operation, each with its machine type."""

_CHECKS: dict[str, Callable[[float, str], float]] = {
    "units": lambda value, place: whole(value, place, 1),
    "release": lambda value, place: whole(value, place, 0),
    "due": whole,
    "weight": real,
    "horizon": lambda value, place: whole(value, place, 1),
    "tardiness_share": lambda value, place: real(value, place, 0, 1),
}


@dataclass
class _Facts:
    """What the rows say of one job, one machine type or the shop. A fact may be repeated but not changed."""

    subject: str
    values: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)

    def learn(self, record: Record, *columns: str) -> None:
        for column in columns:
            if column in record.cells:
                value = _CHECKS[column](_shown(record.number(column)), f"row {record.row}: the {column}")
                row = self.rows.setdefault(column, record.row)
                if self.values.setdefault(column, value) != value:
                    earlier = f"{self.values[column]:g} in row {row}"
                    raise record.fault(f"{self.subject} has {column} {value:g} here, but {earlier}")


@dataclass
class _Names:
    """The names in one column. Two that differ only by a slip of typing would silently become two things."""

    column: str
    seen: dict[str, tuple[str, int]] = field(default_factory=dict)

    def of(self, record: Record) -> str:
        name = normalize("NFC", text(record.text(self.column), f"row {record.row}: the {self.column}"))
        key = "".join(normalize("NFKC", name).casefold().split()).rstrip(".")
        first, row = self.seen.setdefault(key, (name, record.row))
        if first != name:
            raise record.fault(
                f"the {self.column} {name!r} is nearly {first!r} of row {row}; respell one of them"
            )
        return name


def _shown(number: int | Fraction) -> float:
    return number if isinstance(number, int) else float(number)


def shop_from(records: Sequence[Record]) -> Shop:
    """Operations run in the order of their numbers, or else of their rows. A blank job is the one above."""
    if not records:
        raise InputError("the table has no rows below its header")
    numbered = any("operation" in record.cells for record in records)
    settings = _Facts("the shop")
    machines: dict[str, _Facts] = {}
    jobs: dict[str, _Facts] = {}
    operations: dict[str, dict[int | Fraction, _Choices]] = {}
    name, job_names, machine_names = "", _Names("job"), _Names("machine")
    for record in records:
        if "job" in record.cells or not name:
            name = job_names.of(record)
        machine = machine_names.of(record)
        settings.learn(record, "horizon", "tardiness_share")
        machines.setdefault(machine, _Facts(f"machine {machine!r}")).learn(record, "units")
        jobs.setdefault(name, _Facts(f"job {name!r}")).learn(record, "release", "due", "weight")
        number = record.number("operation") if numbered else record.row
        operations.setdefault(name, {}).setdefault(number, []).append((machine, record))
    return Shop(
        {machine: facts.values.get("units", 1) for machine, facts in machines.items()},
        [_job(name, dict(sorted(operations[name].items())), facts) for name, facts in jobs.items()],
        **settings.values,
    )


def _job(name: str, operations: dict[int | Fraction, _Choices], facts: _Facts) -> Job:
    positions = {str(number): position for position, number in enumerate(operations)}
    arcs = []
    for position, records in enumerate(operations.values()):
        for _, record in records:
            for word in re.split(r"[\s,;]+", record.text("after")) if "after" in record.cells else ():
                if word not in positions:
                    raise record.fault(f"job {name!r} has no operation {word!r} to come after")
                arcs.append((positions[word], position))
    return Job(
        name,
        [_times(name, records) for records in operations.values()],
        precedences=arcs or None,
        **facts.values,
    )


def _times(name: str, records: _Choices) -> dict[str, int]:
    times: dict[str, int] = {}
    for machine, record in records:
        if machine in times:
            cause = f"job {name!r} has this operation on {machine!r} twice; is the job name a duplicate?"
            raise record.fault(cause)
        times[machine] = whole(_shown(record.number("time")), f"row {record.row}: the time", 1)
    return times
