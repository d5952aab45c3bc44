"""A schedule: for each operation its machine type, unit and exact times."""

import heapq
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tighten.jobshop.data.shop import Shop, Time, as_decimal


class Entry(NamedTuple):
    """One operation in a schedule.

    Attributes
    ----------
    job
        The job's name.
    operation
        The position in that job, from 0.
    machine
        The machine type.
    unit
        Which of its units, from 0.
    start
        An int, or a ``Fraction`` where it is not whole.
    end
        Likewise. The unit is free again at this time.
    """

    job: str
    operation: int
    machine: str
    unit: int
    start: Time
    end: Time


@dataclass(frozen=True, repr=False)
class Schedule:
    """When and where each operation runs. Iterating gives the entries, and ``verify`` checks them.

    Parameters
    ----------
    entries
        One for each operation.
    allocation
        The amount of the shared resource that each station gets, if there is one.
    """

    entries: Sequence[Entry]
    allocation: Mapping[str, int] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def makespan(self) -> Time:
        """The end of the last operation."""
        return max((entry.end for entry in self.entries), default=0)

    def to_pandas(self) -> Any:
        """A row for each operation."""
        from tighten.jobshop.io.views import schedule_table

        return schedule_table(self).to_pandas()

    def plot(self) -> Any:
        """A Gantt chart, as a matplotlib figure."""
        from tighten.jobshop.io.charts import gantt_chart

        return gantt_chart(self, f"Makespan {as_decimal(self.makespan)}")

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as .json or .csv, or the Gantt chart as .png, .svg or .pdf."""
        from tighten.display.reports import write_report
        from tighten.jobshop.io.schedules import schedule_document
        from tighten.jobshop.io.views import schedule_table

        write_report(path, schedule_document(self), "schedule", schedule_table(self), self.plot)

    def _repr_html_(self) -> str:
        from tighten.jobshop.io.views import schedule_table

        return schedule_table(self)._repr_html_()

    def __repr__(self) -> str:
        return f"<Schedule: {len(self)} operations, makespan {as_decimal(self.makespan)}>"


def tight_schedule(
    shop: Shop,
    machines: Sequence[str],
    priorities: Sequence[float | Time],
    allocation: Mapping[str, int] | None = None,
) -> Schedule:
    """The semi-active schedule of a priority list, which Fernandes et al. call tight.

    Each operation, least priority first, gets the unit of its machine type that comes free first.
    Arguments and entries are in the order of ``shop.operations``. The result obeys every rule but,
    perhaps, the horizon. If the priorities are the starts of a feasible schedule then no operation starts
    later than it did there, so this also turns a solver's floating-point starts into exact times.
    """
    allocation = dict(allocation or {})
    operations = shop.operations
    free: dict[str, list[tuple[Time, int]]] = {machine: [] for machine in shop.machines}
    for machine in machines:
        if len(free[machine]) < shop.machines[machine]:
            free[machine].append((0, len(free[machine])))
    waiting = [len(operation.predecessors) for operation in operations]
    ready: list[Time] = [shop.jobs[operation.job].release for operation in operations]
    queue = sorted((priorities[o], o) for o, count in enumerate(waiting) if not count)
    entries: dict[int, Entry] = {}
    while queue:
        o = heapq.heappop(queue)[1]
        operation, machine = operations[o], machines[o]
        available, unit = free[machine][0]
        start = max(ready[o], available)
        end = start + shop.effective_time(machine, operation.times[machine], allocation)
        heapq.heapreplace(free[machine], (end, unit))
        entries[o] = Entry(shop.jobs[operation.job].name, operation.position, machine, unit, start, end)
        for successor in operation.successors:
            ready[successor] = max(ready[successor], end)
            waiting[successor] -= 1
            if not waiting[successor]:
                heapq.heappush(queue, (priorities[successor], successor))
    return Schedule(tuple(entries[o] for o in range(len(operations))), allocation)
