"""The schedule checker. It reads the shop's plain fields and shares no code with any solver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise

from tighten.jobshop.data.schedule import Entry, Schedule
from tighten.jobshop.data.shop import Job, Shop, as_decimal


def violations(shop: Shop, schedule: Schedule) -> list[str]:
    """Every rule of the shop that the schedule breaks, in words. Arithmetic is exact."""
    return [
        *_allocation_faults(shop, schedule),
        *_job_faults(shop, schedule),
        *_overlaps(shop, schedule),
    ]


def _operation(job: Job | None, position: int) -> str:
    label = job.labels[position] if job and 0 <= position < len(job.labels) else str(position)
    return f"operation {position}" + (f" (labelled {label})" if label != str(position) else "")


def _named(entry: Entry, jobs: Mapping[str, Job]) -> str:
    return f"job {entry.job!r}, {_operation(jobs.get(entry.job), entry.operation)}"


def _allocation_faults(shop: Shop, schedule: Schedule) -> Iterator[str]:
    stations = shop.resource.configurations if shop.resource else {}
    for machine in schedule.allocation:
        if machine not in stations:
            yield f"machine {machine!r} is given a resource that it cannot use"
    for machine, amounts in stations.items():
        if schedule.allocation.get(machine) not in amounts:
            given = schedule.allocation.get(machine, "none")
            yield f"machine {machine!r} is given {given} of the resource, not one of {list(amounts)}"
    if shop.resource and (used := sum(schedule.allocation.values())) > shop.resource.total:
        yield f"{used} of the resource is given out, but the total is {shop.resource.total}"


def _job_faults(shop: Shop, schedule: Schedule) -> Iterator[str]:
    jobs = {job.name: job for job in shop.jobs}
    placed: dict[tuple[str, int], Entry] = {}
    for entry in schedule.entries:
        job = jobs.get(entry.job)
        if job is None or not 0 <= entry.operation < len(job.operations):
            yield f"{_named(entry, jobs)} is not in the shop"
        elif (entry.job, entry.operation) in placed:
            yield f"{_named(entry, jobs)} is scheduled more than once"
        else:
            placed[entry.job, entry.operation] = entry
            for fault in _entry_faults(shop, job, entry, schedule.allocation.get(entry.machine, 1)):
                yield f"{_named(entry, jobs)} {fault}"
    for job in shop.jobs:
        positions = range(len(job.operations))
        for position in positions:
            if (job.name, position) not in placed:
                yield f"job {job.name!r}, {_operation(job, position)} is missing"
        chain = pairwise(positions)
        for i, j in chain if job.precedences is None else job.precedences:
            before, after = placed.get((job.name, i)), placed.get((job.name, j))
            if before and after and after.start < before.end:
                ending = f"{_operation(job, i)} ends at {as_decimal(before.end)}"
                yield f"{_named(after, jobs)} starts at {as_decimal(after.start)}, before {ending}"


def _entry_faults(shop: Shop, job: Job, entry: Entry, amount: int) -> Iterator[str]:
    times = job.operations[entry.operation]
    if entry.machine not in times:
        yield f"cannot run on machine {entry.machine!r}"
        return
    if not 0 <= entry.unit < (units := shop.machines[entry.machine]):
        yield f"is on unit {entry.unit} of machine {entry.machine!r}, whose units are 0 to {units - 1}"
    needed: int | Fraction = times[entry.machine]
    if shop.resource and amount > 1:
        needed -= needed * Fraction(str(shop.resource.alpha)) * (amount - 1) / amount
    if entry.end - entry.start != needed:
        span = f"from {as_decimal(entry.start)} to {as_decimal(entry.end)}"
        yield f"runs {span}, but takes {as_decimal(needed)} on machine {entry.machine!r}"
    if entry.start < job.release:
        yield f"starts at {as_decimal(entry.start)}, before its release at {as_decimal(job.release)}"
    if shop.horizon is not None and entry.end > shop.horizon:
        yield f"ends at {as_decimal(entry.end)}, after the horizon {as_decimal(shop.horizon)}"


def _overlaps(shop: Shop, schedule: Schedule) -> Iterator[str]:
    jobs = {job.name: job for job in shop.jobs}
    units: dict[tuple[str, int], list[Entry]] = defaultdict(list)
    for entry in schedule.entries:
        if entry.end != entry.start:  # What takes no time does not occupy its machine.
            units[entry.machine, entry.unit].append(entry)
    for (machine, unit), entries in units.items():
        latest, *others = sorted(entries, key=lambda entry: entry.start)
        for entry in others:
            if entry.start < latest.end:
                place = f"on unit {unit} of machine {machine!r} at {as_decimal(entry.start)}"
                yield f"{_named(entry, jobs)} overlaps {_named(latest, jobs)} {place}"
            if entry.end > latest.end:
                latest = entry
