"""A shop as the solvers need it, with whole times from 1, and the way back to the shop as given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Entry, Schedule
from tighten.jobshop.data.shop import Job, Shop, Time, common_measure, plain


@dataclass(frozen=True)
class Reduction:
    """``core`` is ``given`` in steps of ``unit``, and without the operations that take no time.

    Those need no machine, so they only pass their precedences on. ``places`` has the place in ``core`` of
    each other operation. The objective of ``given`` is ``unit`` times that of ``core``, plus ``offset``.
    """

    given: Shop
    core: Shop
    unit: Fraction
    offset: Fraction
    places: Mapping[int, int]

    @classmethod
    def of(cls, shop: Shop, objective: Objective, coarsest: bool = False) -> "Reduction":
        """A shop of whole numbers keeps its unit of time, unless the ``coarsest`` that fits is asked for."""
        unit = shop.time_step if coarsest else common_measure([1, shop.time_step])
        if unit == 1 and all(shop.shortest_times):
            return cls(shop, shop, unit, Fraction(0), {})
        kept = [o for o, time in enumerate(shop.shortest_times) if time]
        jobs = [_core_job(job, unit) for job in shop.jobs]
        idle = [job for job, core in zip(shop.jobs, jobs, strict=True) if core is None]
        machines, offset = dict(shop.machines), Fraction(0)
        if objective is Objective.TARDINESS:
            offset = objective.at(shop, [job.release for job in idle], idle)
        elif idle and (last := max(idle, key=lambda job: job.release)).release:
            # A job that takes no time ends at its release. So does this one, on a machine of its own.
            spare = max(machines, key=len) + "'"
            machines[spare] = 1
            jobs.append(Job(last.name, [{spare: 1}], int(last.release / unit) - 1))
        horizon = None if shop.horizon is None else int(shop.horizon / unit)
        core = replace(shop, machines=machines, jobs=[job for job in jobs if job], horizon=horizon)
        return cls(shop, core, unit, offset, {o: place for place, o in enumerate(kept)})

    def value(self, value: Fraction | float) -> float:
        """A value of the core's objective, as one of the given shop's."""
        return float(value * self.unit + self.offset)

    def schedule(self, schedule: Schedule) -> Schedule:
        """A schedule of the core, in the order of its operations, as one of the given shop."""
        if self.core is self.given:
            return schedule
        entries: dict[int, Entry] = {}
        for o in self.given.order:
            operation = self.given.operations[o]
            job = self.given.jobs[operation.job]
            if o in self.places:
                _, _, machine, unit, start, end = schedule.entries[self.places[o]]
                start, end = plain(start * self.unit), plain(end * self.unit)
            else:
                machine, unit = min(operation.times, key=operation.times.__getitem__), 0
                start = end = max([job.release, *(entries[before].end for before in operation.predecessors)])
            entries[o] = Entry(job.name, operation.position, machine, unit, start, end)
        return Schedule(tuple(entries[o] for o in range(len(entries))), schedule.allocation)


def _core_job(job: Job, unit: Fraction) -> Job | None:
    """None if the whole job takes no time."""

    def steps(time: Time) -> int:
        return int(time / unit)

    kept = [position for position, times in enumerate(job.operations) if all(times.values())]
    if not kept:
        return None
    return Job(
        job.name,
        [{machine: steps(time) for machine, time in job.operations[position].items()} for position in kept],
        steps(job.release),
        None if job.due is None else steps(job.due),
        job.weight,
        None if job.precedences is None else _bridged(job, kept),
    )


def _bridged(job: Job, kept: list[int]) -> list[tuple[int, int]]:
    """The precedences among the operations kept, with an arc for each path through the others."""
    renumbered = {position: number for number, position in enumerate(kept)}
    successors: list[list[int]] = [[] for _ in job.operations]
    for before, after in job.arcs:
        successors[before].append(after)
    arcs = []
    for first in kept:
        reached, waiting = set(), list(successors[first])
        while waiting:
            if (position := waiting.pop()) not in reached:
                reached.add(position)
                waiting += () if position in renumbered else successors[position]
        arcs += [(renumbered[first], renumbered[position]) for position in reached if position in renumbered]
    return arcs
