"""Schedules of a precedence graph with heads and tails (Fernandes et al. 2012, chapter 2)."""

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass

from porta_like.errors import InputError
from tighten.jobshop.data.checker import violations
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop, Time
from tighten.jobshop.data.validation import sequence


@dataclass(frozen=True)
class Dag:
    """A precedence graph with heads and tails. Its operations are numbered from 0.

    Parameters
    ----------
    times
        Each operation's time.
    arcs
        Pairs (before, after).
    heads
        Each operation's earliest start; 0 if left out.
    tails
        The time that must pass after each operation's end; 0 if left out.

    Raises
    ------
    InputError
        If the lengths differ, a number is negative, or the arcs form a cycle.

    Examples
    --------
    >>> Dag(times=[3, 2, 4], arcs=[(0, 2), (1, 2)]).tight_schedule()
    [0, 0, 3]
    """

    times: Sequence[Time]
    arcs: Sequence[tuple[int, int]] = ()
    heads: Sequence[Time] = ()
    tails: Sequence[Time] = ()

    def __post_init__(self) -> None:
        if not (size := len(self.times)):
            raise InputError("the graph has no operations")
        for name in ("times", "heads", "tails"):
            values = tuple(getattr(self, name)) or (0,) * size
            if len(values) != size or min(values) < 0:
                raise InputError(f"{name} must be {size} numbers, none of them negative")
            object.__setattr__(self, name, values)
        object.__setattr__(
            self, "arcs", tuple(sequence(arc, "an arc") for arc in sequence(self.arcs, "arcs"))
        )
        for arc in self.arcs:
            if len(arc) != 2 or not all(end in range(size) for end in arc):
                raise InputError(f"the arc {arc} must be two operations from 0 to {size - 1}")
        self._predecessors()

    @classmethod
    def of(cls, shop: Shop, schedule: Schedule) -> "Dag":
        """The shop's precedences and the order on each unit. Operation ``v`` is ``schedule.entries[v]``.

        Its head is the earliest start that its job's release and precedences allow, at the times chosen.
        """
        if faults := violations(shop, schedule):
            raise InputError(f"the schedule is not feasible: {faults[0]}")
        entries = schedule.entries
        number = {(entry.job, entry.operation): v for v, entry in enumerate(entries)}
        releases = {job.name: job.release for job in shop.jobs}
        arcs = {(number[job.name, i], number[job.name, j]) for job in shop.jobs for i, j in job.arcs}
        times = [entry.end - entry.start for entry in entries]
        heads = cls(times, tuple(arcs), [releases[entry.job] for entry in entries]).tight_schedule()
        last: dict[tuple[str, int], int] = {}
        for v in sorted((v for v in number.values() if times[v]), key=lambda v: entries[v].start):
            if (unit := (entries[v].machine, entries[v].unit)) in last:
                arcs.add((last[unit], v))
            last[unit] = v
        return cls(times, tuple(sorted(arcs)), heads)

    def _predecessors(self) -> dict[int, list[int]]:
        """Each operation's predecessors, in a topological order."""
        before: dict[int, list[int]] = {v: [] for v in range(len(self.times))}
        for v, w in self.arcs:
            before[w].append(v)
        try:
            return {v: before[v] for v in graphlib.TopologicalSorter(before).static_order()}
        except graphlib.CycleError as error:
            raise InputError(f"the arcs form a cycle: {' -> '.join(map(str, error.args[1]))}") from None

    def tight_schedule(self) -> list[Time]:
        """The earliest start of each operation (2.5). No schedule is better by any measure here."""
        starts = list(self.heads)
        for w, before in self._predecessors().items():
            starts[w] = max([starts[w], *(starts[v] + self.times[v] for v in before)])
        return starts

    def critical_path(self) -> list[int]:
        """A path whose first head, times and last tail add up to the least makespan."""
        starts, before = self.tight_schedule(), self._predecessors()
        path = [max(before, key=lambda v: starts[v] + self.times[v] + self.tails[v])]
        while tight := [v for v in before[path[-1]] if starts[v] + self.times[v] == starts[path[-1]]]:
            path.append(tight[0])
        return path[::-1]

    def makespan(self, starts: Sequence[Time] | None = None) -> Time:
        """The latest end of a tail, under these starts or else the tight ones."""
        return max(end + tail for end, tail in zip(self._ends(starts), self.tails, strict=True))

    def lead_times(self, starts: Sequence[Time] | None = None) -> list[Time]:
        """Each operation's end less its head. Section 2.3 measures their maximum and their sum."""
        return [end - head for end, head in zip(self._ends(starts), self.heads, strict=True)]

    def _ends(self, starts: Sequence[Time] | None) -> list[Time]:
        if starts is None:
            starts = self.tight_schedule()
        if len(starts) != len(self.times):
            raise InputError(f"there are {len(starts)} starts for {len(self.times)} operations")
        return [start + time for start, time in zip(starts, self.times, strict=True)]
