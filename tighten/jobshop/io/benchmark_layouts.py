"""The literature's layouts of bare numbers: OR-Library, Taillard, ``.fjs`` and precedence graphs.

Jobs are named J1, J2, ... and machines keep the file's numbers: M0 or M1 is the first.
"""

import graphlib
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from porta_like.errors import InputError
from tighten.jobshop.data.shop import MAX_OPERATIONS, Job, Shop
from tighten.jobshop.io.notices import notice

_NUMBER = re.compile(r"[+-]?[0-9]+([.,][0-9]*)?")
_WHOLE = re.compile(r"([+-]?[0-9]{1,18})([.,]0*)?")


class _LayoutError(InputError):
    """A fault at a line. Of several layouts, the one that reads furthest is the one the file was meant as."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


class _Row(NamedTuple):
    line: int
    numbers: list[int]


class _Rows:
    """The lines of a file from its header on, without comments and blank lines."""

    def __init__(self, text: str) -> None:
        lines = [(n, line.partition("#")[0].split()) for n, line in enumerate(text.split("\n"), 1)]
        self._lines = [(number, words) for number, words in lines if words]
        self._next = next(
            (i for i, (_, words) in enumerate(self._lines) if _is_numeric(words)), len(self._lines)
        )

    def header(self, names: str, lengths: Sequence[int], counts: int) -> _Row:
        """The first ``counts`` numbers of the first numeric line."""
        if self._next == len(self._lines):
            raise _LayoutError(1, f"expected a header of numbers: {names}")
        line, words = self._lines[self._next]
        if len(words) not in lengths:
            raise _LayoutError(line, f"expected a header of numbers: {names}")
        self._lines[self._next] = line, words[:counts]
        row = self.take("the header")
        if (
            min(row.numbers[0], row.numbers[-1]) < 1
            or min(row.numbers) < 0
            or max(row.numbers) > 10 * MAX_OPERATIONS
        ):
            raise _LayoutError(line, f"the counts in the header ({names}) are out of range")
        return row

    def skip(self, heading: str) -> None:
        if self._next < len(self._lines) and self._lines[self._next][1][0].lower().rstrip(":") == heading:
            self._next += 1

    def take(self, what: str, lengths: Sequence[int] = ()) -> _Row:
        if self._next == len(self._lines):
            raise _LayoutError(self._lines[-1][0] + 1, f"{what} is missing; the file may be cut off")
        line, words = self._lines[self._next]
        self._next += 1
        numbers = []
        for word in words:
            if not (match := _WHOLE.fullmatch(word)) or match[2] in (".000", ",000"):
                raise _LayoutError(line, f"{word[:20]!r} in {what} is not a plain whole number")
            numbers.append(int(match[1]))
        if lengths and len(numbers) not in lengths:
            hint = self.hint() if len(numbers) < lengths[0] else ""
            raise _LayoutError(line, f"{what} has {len(numbers)} numbers, not {lengths[0]}{hint}")
        return _Row(line, numbers)

    def hint(self) -> str:
        return "; the file may be cut off" if self._next == len(self._lines) else ""

    def close(self) -> None:
        for line, words in self._lines[self._next :]:
            if _is_numeric(words):
                raise _LayoutError(line, "more data than the header announces; a file holds one shop")


def _is_numeric(words: Sequence[str]) -> bool:
    return all(_NUMBER.fullmatch(word) for word in words)


def _operation(line: int, pairs: Sequence[int], first: int, count: int) -> dict[str, int]:
    """One operation from its machine and time pairs."""
    times = {}
    for machine, time in zip(pairs[::2], pairs[1::2], strict=True):
        if not first <= machine < first + count:
            raise _LayoutError(
                line, f"unknown machine {machine}; they run from {first} to {first + count - 1}"
            )
        if time < 0:
            raise _LayoutError(line, f"the time on machine {machine} must be at least 0, not {time}")
        if f"M{machine}" in times:
            raise _LayoutError(line, f"an operation lists machine {machine} twice")
        times[f"M{machine}"] = time
    return times


def _machines(first: int, count: int) -> dict[str, int]:
    return {f"M{machine}": 1 for machine in range(first, first + count)}


def _shop(last_line: int, machines: dict[str, int], jobs: Sequence[Job]) -> Shop:
    if not any(all(times.values()) for job in jobs for times in job.operations):
        raise _LayoutError(last_line, "no operation takes any time")
    return Shop(machines, jobs)


def _chains(jobs: Sequence[tuple[int, list[list[int]]]], count: int) -> Shop:
    """A shop from each job's line and pairs. Machines count from 0 if there is a machine 0."""
    first = int(not any(0 in pairs[::2] for _, operations in jobs for pairs in operations))
    try:
        named = [
            Job(f"J{number}", [_operation(line, pairs, first, count) for pairs in operations])
            for number, (line, operations) in enumerate(jobs, 1)
        ]
    except _LayoutError as error:
        error.line = jobs[-1][0] + 1  # The whole file had this layout, so it outranks the others' faults.
        raise
    return _shop(jobs[-1][0], _machines(first, count), named)


def parse_or_library(text: str, ragged: bool = True) -> Shop:
    """``jobs machines``, then for each job a line of ``machine time`` pairs, perhaps closed by -1 -1.

    Unless ``ragged``, each job must have as many pairs as there are machines.
    """
    rows = _Rows(text)
    jobs, machines = rows.header("jobs, machines", [2], 2).numbers
    read: list[tuple[int, list[list[int]]]] = []
    for job in range(1, jobs + 1):
        line, numbers = rows.take(f"job {job} of {jobs}", () if ragged else [2 * machines])
        # Without a line end, a last job that alone is short cannot be told from a file that was cut off.
        cut = job == jobs and line > text.count("\n") and len(numbers) < 2 * machines
        cut = cut and numbers[-2:] != [-1, -1] and all(len(pairs) == machines for _, pairs in read)
        while numbers[-2:] == [-1, -1]:
            del numbers[-2:]
        if len(numbers) % 2 or not numbers or cut:
            raise _LayoutError(
                line, f"job {job} of {jobs} has {len(numbers)} numbers, not {2 * machines}{rows.hint()}"
            )
        read.append((line, [numbers[i : i + 2] for i in range(0, len(numbers), 2)]))
    rows.close()
    shop = _chains(read, machines)
    if odd := [(line, len(pairs)) for line, pairs in read if len(pairs) != machines]:
        notice(
            f"read as orlib with jobs of unequal length: "
            f"line {odd[0][0]} has {odd[0][1]} operation(s) for {machines} machines"
        )
    return shop


def parse_taillard(text: str) -> Shop:
    """``jobs machines`` and perhaps seeds and bounds, a matrix of times, and a matrix of machines."""
    rows = _Rows(text)
    jobs, machines = rows.header("jobs, machines, seeds and bounds", [2, 4, 6], 2).numbers
    rows.skip("times")
    times = [rows.take(f"the row of times of job {job + 1} of {jobs}", [machines]) for job in range(jobs)]
    rows.skip("machines")
    routes = [rows.take(f"the route of job {job + 1} of {jobs}", [machines]) for job in range(jobs)]
    rows.close()
    for line, row in times:
        if min(row) < 0:
            raise _LayoutError(line, f"a time must be at least 0, not {min(row)}")
    paired = [
        (route.line, [list(pair) for pair in zip(route.numbers, row.numbers, strict=True)])
        for route, row in zip(routes, times, strict=True)
    ]
    return _chains(paired, machines)


def parse_fjs(text: str) -> Shop:
    """``jobs machines``, then for each job its operations, each a count and that many pairs."""
    rows = _Rows(text)
    jobs, machines = rows.header("jobs, machines and perhaps flexibility", [2, 3], 2).numbers
    read = []
    for job in range(1, jobs + 1):
        line, numbers = rows.take(f"job {job} of {jobs}")
        operations, at = [], 1
        while at < len(numbers) and numbers[at] > 0:
            operations.append(numbers[at + 1 : at + 1 + 2 * numbers[at]])
            at += 1 + 2 * numbers[at]
        if at != len(numbers) or len(operations) != numbers[0] or not operations:
            raise _LayoutError(
                line, f"job {job} does not hold the {numbers[0]} operations it announces{rows.hint()}"
            )
        read.append((line, operations))
    rows.close()
    return _chains(read, machines)


def parse_graph(text: str) -> Shop:
    """``operations arcs machines``, the arcs, then the operations. A job is a connected component."""
    rows = _Rows(text)
    count, arc_count, machines = rows.header("operations, arcs, machines", [3], 3).numbers
    arcs: dict[tuple[int, int], int] = {}
    for arc in range(arc_count):
        line, (before, after, *_) = rows.take(f"arc {arc + 1} of {arc_count}", [2, 3])
        if not (0 <= before < count and 0 <= after < count):
            raise _LayoutError(line, f"an arc must join operations from 0 to {count - 1}")
        arcs[before, after] = line
    operations = []
    for operation in range(count):
        line, (choices, *pairs) = rows.take(f"operation {operation}")
        if choices < 1 or len(pairs) != 2 * choices:
            raise _LayoutError(
                line, f"operation {operation} does not hold the {choices} machines it announces{rows.hint()}"
            )
        operations.append(_operation(line, pairs, 0, machines))
    rows.close()
    _refuse_cycle(arcs, line)
    return _shop(line, _machines(0, machines), _components(operations, list(arcs)))


def _refuse_cycle(arcs: dict[tuple[int, int], int], last_line: int) -> None:
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for before, after in arcs:
        sorter.add(after, before)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        line = max(arcs[arc] for arc in pairwise(cycle))
        fault = _LayoutError(line, f"the precedences form a cycle, operations {' -> '.join(map(str, cycle))}")
        fault.line = last_line + 1
        raise fault from None


def _components(operations: Sequence[dict[str, int]], arcs: Sequence[tuple[int, int]]) -> list[Job]:
    leaders = list(range(len(operations)))

    def leader(o: int) -> int:
        while leaders[o] != o:
            leaders[o] = leaders[leaders[o]]
            o = leaders[o]
        return o

    for before, after in arcs:
        leaders[leader(before)] = leader(after)
    members: dict[int, list[dict[str, int]]] = {}
    positions = []
    for o, times in enumerate(operations):
        job = members.setdefault(leader(o), [])
        positions.append(len(job))
        job.append(times)
    inner: dict[int, list[tuple[int, int]]] = {key: [] for key in members}
    for before, after in arcs:
        inner[leader(before)].append((positions[before], positions[after]))
    return [Job(f"J{n}", job, precedences=inner[key]) for n, (key, job) in enumerate(members.items(), 1)]


LAYOUTS: dict[str, Callable[[str], Shop]] = {
    "orlib": parse_or_library,
    "taillard": parse_taillard,
    "fjs": parse_fjs,
    "graph": parse_graph,
}


def _parse_even_jobs(text: str) -> Shop:
    return parse_or_library(text, ragged=False)


def parse_any_layout(text: str) -> Shop:
    """The shop under the one layout that the whole file fits.

    Jobs of unequal length and times of 0 fit many a file by chance, so a reading without them goes first.
    """
    shops, faults = {}, {}
    for name, parse in (LAYOUTS | {"orlib": _parse_even_jobs}).items():
        try:
            shops[name] = parse(text)
        except _LayoutError as fault:
            faults[name] = fault
    if not shops:
        try:
            return parse_or_library(text)
        except _LayoutError as fault:
            faults["orlib"] = fault
        name = max(faults, key=lambda name: faults[name].line)
        raise InputError(f"{faults[name]} (read as {name}; --format names another layout)")
    shops = {name: shop for name, shop in shops.items() if all(shop.shortest_times)} or shops
    first, *others = shops.values()
    if any(other != first for other in others):
        raise InputError(f"the numbers fit the layouts {' and '.join(shops)}; choose one with --format")
    return first


def looks_numeric(text: str) -> bool:
    """Whether one of the first lines that are no comments is a header of bare numbers."""
    lines = (line.partition("#")[0].split() for line in text[:100_000].split("\n"))
    return any(len(words) > 1 and _is_numeric(words) for words in [words for words in lines if words][:20])
