"""How the rows of one job in a planner's table become its operations, and which machines a cell lists."""

import re
from collections.abc import Collection, Sequence
from itertools import groupby

from tighten.jobshop.io.notices import notice, quoted
from tighten.jobshop.io.tables import Record

Routing = list[tuple[str, list[Record]]]
"""A job's operations in order, each with its label and its rows."""

_DIGITS = re.compile(r"([0-9]{1,30})")
_LISTING = re.compile(r"\s*[,;|/]\s*|\s+or\s+", re.IGNORECASE)
_JOINING = re.compile(r"\s*[+&]\s*|\s+and\s+", re.IGNORECASE)


def label_of(record: Record) -> str:
    """A row's operation as text, the same for 10, "010" and 10.0."""
    return str(record.number("operation")) if record.has_number("operation") else record.text("operation")


def routing(records: Sequence[Record]) -> Routing:
    """Numbers order the operations, also within labels of one pattern such as O1, O2. Words do not."""
    labels = [label_of(record) for record in records]
    operations: dict[str, list[Record]] = {}
    for label, record in zip(labels, records, strict=True):
        operations.setdefault(label, []).append(record)
    if all(record.has_number("operation") for record in records):
        return sorted(operations.items(), key=lambda item: item[1][0].number("operation"))
    if len({_pattern(label) for label in labels}) == 1 and _DIGITS.search(labels[0]):
        ordered = sorted(operations, key=lambda label: [int(n) for n in _DIGITS.findall(label)])
        if ordered != list(operations):
            notice("operations run in the order of the numbers in their labels, not in that of the rows")
        if len({tuple(map(int, _DIGITS.findall(label))) for label in ordered}) < len(ordered):
            raise records[0].fault(f"the labels {quoted(ordered)} spell one operation in two ways")
        return [(label, operations[label]) for label in ordered]
    runs = [(label, list(rows)) for label, rows in groupby(records, label_of)]
    if len(runs) > 1:
        notice("the labels of the operations give no order, so they run in the order of the rows")
    if len(runs) < len(records):
        notice("neighbouring rows with the same label are read as alternatives for one operation")
    return runs


def is_description(records: Sequence[Record]) -> bool:
    """Whether the operation cells of a job are remarks rather than labels: blank, or repeated words."""
    if not all("operation" in record.cells for record in records):
        return True
    labels = [label_of(record) for record in records]
    numbered = len({_pattern(label) for label in labels}) == 1 and _DIGITS.search(labels[0])
    return not numbered and len(set(labels)) < len(labels)


def _pattern(label: str) -> str:
    return re.sub(r"[\W_]", "", _DIGITS.sub("0", label).casefold())


def machines_in(record: Record, name: str, cells: Collection[str]) -> list[str]:
    """The alternatives that a machine cell lists. ``cells`` holds what the whole column says."""

    def are_machines(parts: Sequence[str]) -> bool:
        numbered = len(set(map(_pattern, parts))) == 1 and bool(_DIGITS.search(parts[0]))
        return len(parts) > 1 and (numbered or all(part in cells for part in parts))

    if are_machines(_JOINING.split(name)):
        raise record.fault(f"the machine {name!r} names several at once, and an operation runs on one")
    parts = [part.strip("'\" ") for part in _LISTING.split(name.strip("[](){}")) if part]
    if len(parts) < 2:
        words = name.split()
        if len(words) > 1 and all(word in cells for word in words):
            notice(f"{name!r} is read as the name of one machine; to list alternatives, separate them with |")
        return [name]
    # A slash, or a comma and a space, may also stand inside one name: "Cut/Weld", "Lathe, large".
    if are_machines(parts) or not re.search(r"/|,\s", name):
        notice("a cell that lists machines is read as a choice of one of them")
        return parts
    notice(f"{name!r} is read as the name of one machine; to list alternatives, separate them with |")
    return [name]
