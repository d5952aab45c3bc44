"""A shop in whole ticks, with every way to run each operation spelt out. Models and searches share it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from tighten.jobshop.data.horizon import latest_ends
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule, tight_schedule
from tighten.jobshop.data.shop import Shop, exact


class Mode(NamedTuple):
    """One way to run an operation. ``amount`` is the machine's share of the resource, 0 if it has none."""

    machine: int
    amount: int
    time: int


class Placement(NamedTuple):
    """A schedule in a network's terms: each operation's mode and start."""

    modes: list[Mode]
    starts: list[int]

    @property
    def ends(self) -> list[int]:
        return [start + mode.time for mode, start in zip(self.modes, self.starts, strict=True)]


def _nearest(number: Fraction) -> int:
    return math.floor(number + Fraction(1, 2))


ROUNDINGS: Mapping[str, tuple[Callable[[Fraction], int], Callable[[Fraction], int]]] = {
    "down": (math.floor, math.ceil),
    "nearest": (_nearest, _nearest),
    "up": (math.ceil, math.floor),
}
"""How each rounding treats times and releases, and how it treats due dates."""


@dataclass(frozen=True)
class Network:
    """A shop as a precedence graph whose operations have modes and time windows.

    All times are whole numbers of ticks, and ``tick`` is the length of one in the shop's unit. Operations are
    numbered as in ``shop.operations``, and machines by their place in ``types``. ``modes``, ``releases`` and
    ``deadlines`` have an entry for each operation.
    """

    shop: Shop
    tick: Fraction
    types: tuple[str, ...]
    units: tuple[int, ...]
    modes: tuple[tuple[Mode, ...], ...]
    releases: tuple[int, ...]
    dues: tuple[int | None, ...]  # one a job
    deadlines: tuple[int, ...]  # the latest ends

    @classmethod
    def of(cls, shop: Shop) -> "Network":
        """The shop itself, with a tick so short that every effective time is whole."""
        scale = Objective.MAKESPAN.step(shop).denominator
        number = {name: machine for machine, name in enumerate(shop.machines)}
        speeds = {name: [(0, scale)] for name in shop.machines}
        if resource := shop.resource:
            for name, amounts in resource.configurations.items():
                speeds[name] = [(amount, int(scale * resource.factor(amount))) for amount in amounts]
        modes = tuple(
            tuple(
                Mode(number[name], amount, time * ticks)
                for name, time in operation.times.items()
                for amount, ticks in speeds[name]
            )
            for operation in shop.operations
        )
        users = dict.fromkeys(shop.machines, 0)
        for operation in shop.operations:
            for name in operation.times:
                users[name] += 1
        releases = tuple(shop.jobs[operation.job].release * scale for operation in shop.operations)
        # No tight schedule ends later than one that runs a single operation at a time.
        end = max(releases) + sum(max(mode.time for mode in choice) for choice in modes)
        return cls(
            shop,
            Fraction(1, scale),
            tuple(shop.machines),
            tuple(max(1, min(units, users[name])) for name, units in shop.machines.items()),
            modes,
            releases,
            tuple(None if job.due is None else job.due * scale for job in shop.jobs),
            (end if shop.horizon is None else min(end, shop.horizon * scale),) * len(modes),
        )

    def until(self, end: int) -> "Network":
        """The same data with one deadline for all operations."""
        return replace(self, deadlines=(end,) * len(self))

    def no_worse_than(self, objective: Objective, incumbent: Schedule | None) -> "Network":
        """With deadlines that every tight schedule meets if it is as good as the incumbent."""
        if incumbent is None:
            return self
        if objective is Objective.MAKESPAN:
            return self.until(int(incumbent.makespan / self.tick))
        # Those ends are rounded down to whole times, and with a resource a job may end between two.
        spare = 1 / self.tick - 1
        latest = [int(end / self.tick + spare) for end in latest_ends(self.shop, objective, incumbent)]
        jobs = (operation.job for operation in self.shop.operations)
        return replace(self, deadlines=tuple(map(min, self.deadlines, (latest[job] for job in jobs))))

    def by_unit(self) -> "Network":
        """The same shop with each unit as a machine of its own."""
        types = tuple(name for name, units in zip(self.types, self.units, strict=True) for _ in range(units))
        first = [types.index(name) for name in self.types]
        modes = tuple(
            tuple(
                Mode(first[mode.machine] + unit, mode.amount, mode.time)
                for mode in modes
                for unit in range(self.units[mode.machine])
            )
            for modes in self.modes
        )
        return replace(self, types=types, units=(1,) * len(types), modes=modes)

    def at(self, allocation: Mapping[str, int]) -> "Network":
        """Only the modes that this allocation of the resource leaves."""
        amounts = [allocation.get(name, 0) for name in self.types]
        modes = tuple(tuple(m for m in modes if m.amount == amounts[m.machine]) for modes in self.modes)
        return replace(self, modes=modes)

    def coarsened(self, ticks: int, rounding: str) -> "Network":
        """The data rounded to periods of so many ticks: Sawkmie and Linderoth's (5), Thörnblad's (11)."""
        rounded, due_rounded = ROUNDINGS[rounding]
        return replace(
            self,
            tick=self.tick * ticks,
            modes=tuple(
                tuple(mode._replace(time=rounded(Fraction(mode.time, ticks))) for mode in modes)
                for modes in self.modes
            ),
            releases=tuple(rounded(Fraction(release, ticks)) for release in self.releases),
            dues=tuple(None if due is None else due_rounded(Fraction(due, ticks)) for due in self.dues),
            deadlines=tuple(rounded(Fraction(deadline, ticks)) for deadline in self.deadlines),
        )

    def __len__(self) -> int:
        return len(self.modes)

    @cached_property
    def arcs(self) -> list[tuple[int, int]]:
        """The precedences, each after all those into its first operation."""
        return [(v, w) for v in self.shop.order for w in self.shop.operations[v].successors]

    @cached_property
    def sinks(self) -> list[int]:
        """The operations that nothing follows."""
        return [v for v, operation in enumerate(self.shop.operations) if not operation.successors]

    @cached_property
    def shortest(self) -> list[int]:
        return [min(mode.time for mode in modes) for modes in self.modes]

    @cached_property
    def heads(self) -> list[int]:
        """Each operation's earliest start, by its release and its predecessors' shortest times."""
        heads = list(self.releases)
        for v, w in self.arcs:
            heads[w] = max(heads[w], heads[v] + self.shortest[v])
        return heads

    @cached_property
    def tails(self) -> list[int]:
        """For each operation, the least time from its end to the end of its job."""
        tails = [0] * len(self)
        for v, w in reversed(self.arcs):
            tails[v] = max(tails[v], self.shortest[w] + tails[w])
        return tails

    @cached_property
    def horizon(self) -> int:
        return max(self.deadlines)

    @cached_property
    def latest_ends(self) -> list[int]:
        """The deadlines, brought forward by what has to follow."""
        ends = list(self.deadlines)
        for v, w in reversed(self.arcs):
            ends[v] = min(ends[v], ends[w] - self.shortest[w])
        return ends

    @cached_property
    def users(self) -> list[dict[int, list[Mode]]]:
        """For each machine, the operations that it can run, with their modes on it."""
        users: list[dict[int, list[Mode]]] = [{} for _ in self.types]
        for v, modes in enumerate(self.modes):
            for mode in modes:
                users[mode.machine].setdefault(v, []).append(mode)
        return users

    def amounts(self, machine: int) -> Sequence[int]:
        """The shares of the resource that a machine may get; only 0 if it takes none."""
        return (
            self.shop.resource.configurations.get(self.types[machine], (0,)) if self.shop.resource else (0,)
        )

    def disjunctions(self) -> dict[tuple[int, int], list[int]]:
        """The pairs ``v < w`` that may need an order, each with the machines that can run both."""
        shared: dict[tuple[int, int], list[int]] = {}
        for machine, users in enumerate(self.users):
            for pair in combinations(users, 2):
                shared.setdefault(pair, []).append(machine)
        return shared

    def count_disjunctions(self) -> int:
        """How many pairs of operations can meet on a unit, summed over the units."""
        return sum(
            units * math.comb(len(users), 2) for units, users in zip(self.units, self.users, strict=True)
        )

    def dedicated_to(self, machine: int) -> dict[int, list[Mode]]:
        """Those of a machine's operations that can run nowhere else."""
        return {v: modes for v, modes in self.users[machine].items() if len(modes) == len(self.modes[v])}

    def are_ordered(self, v: int, w: int) -> bool:
        """Whether a path of precedences leads from one of the two to the other."""
        one, other = self.shop.operations[v], self.shop.operations[w]
        if one.job != other.job:
            return False
        return bool((self._descendants[v] >> other.position | self._descendants[w] >> one.position) & 1)

    @cached_property
    def _descendants(self) -> list[int]:
        """For each operation, a bit mask of the positions in its job that it precedes, and of its own."""
        below = [1 << operation.position for operation in self.shop.operations]
        for v, w in reversed(self.arcs):
            below[v] |= below[w]
        return below

    @cached_property
    def rates(self) -> tuple[list[Fraction], Fraction]:
        """What one tick adds to the tardiness objective: of each job's tardiness, and of any job's flow."""
        share = exact(self.shop.tardiness_share)
        late = [self.tick * share * exact(job.weight) * (job.due is not None) for job in self.shop.jobs]
        return late, self.tick * (1 - share)

    def cost(self, job: int, end: int) -> Fraction:
        """A job's part of the tardiness objective."""
        late, flow = self.rates
        release = self.shop.jobs[job].release / self.tick
        return late[job] * max(0, end - (self.dues[job] or 0)) + flow * (end - release)

    def job_ends(self, ends: Sequence[int]) -> list[int]:
        """For each job, the latest of its operations' ends."""
        latest = [0] * len(self.shop.jobs)
        for operation, end in zip(self.shop.operations, ends, strict=True):
            latest[operation.job] = max(latest[operation.job], end)
        return latest

    def squeezed(self, schedule: Schedule) -> Placement:
        """The schedule's machine types and order, with each operation as early as these data allow.

        This is the squeezing of Thörnblad et al., section 5.1. On the shop's own data nothing starts later.
        """
        entries, operations = schedule.entries, self.shop.operations
        free = [[0] * units for units in self.units]
        ready = list(self.releases)
        chosen = [modes[0] for modes in self.modes]
        for v in sorted(range(len(self)), key=lambda v: entries[v].start):
            name = entries[v].machine
            wanted = name, schedule.allocation.get(name, 0)
            fitting = (mode for mode in self.modes[v] if (self.types[mode.machine], mode.amount) == wanted)
            mode = chosen[v] = min(fitting, key=lambda mode: min(free[mode.machine]))
            units = free[mode.machine]
            unit = units.index(min(units))
            ready[v] = max(ready[v], units[unit])
            units[unit] = ready[v] + mode.time
            for w in operations[v].successors:
                ready[w] = max(ready[w], units[unit])
        return Placement(chosen, ready)

    def meets_deadlines(self, placement: Placement) -> bool:
        """Whether a squeezed schedule meets the deadlines."""
        return all(end <= deadline for end, deadline in zip(placement.ends, self.deadlines, strict=True))

    def schedule(self, modes: Sequence[Mode], priorities: Sequence[float]) -> Schedule:
        """The shop's tight schedule in these modes and this order. An idle station gets its least amount."""
        stations = self.shop.resource.configurations if self.shop.resource else {}
        allocation = {name: amounts[0] for name, amounts in stations.items()}
        allocation.update((self.types[mode.machine], mode.amount) for mode in modes if mode.amount)
        return tight_schedule(self.shop, [self.types[mode.machine] for mode in modes], priorities, allocation)
