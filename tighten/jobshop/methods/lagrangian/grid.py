"""A shop of job chains as flat arrays on a grid of slots, for the compiled loops."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tighten.jobshop.data.schedule import Schedule, tight_schedule
from tighten.jobshop.data.shop import Shop

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

_MAX_CELLS = 4_000_000
"""Operations times slots. A finer grid than this takes too long for each round of prices."""

_MAX_SLOTS = 4_000
"""The same limit for a shop with few operations and long times."""


class Chains(NamedTuple):
    """The jobs in compressed rows. A mode is an operation on one machine type.

    Job ``j`` has the operations from ``first_operation[j]`` up to ``first_operation[j + 1]``, and
    ``first_mode`` likewise gives each operation's modes. ``machine`` and ``time`` are by mode, ``release`` by
    job and ``units`` by machine type.
    """

    first_operation: Integers
    first_mode: Integers
    job_of: Integers
    machine: Integers
    time: Integers
    release: Integers
    units: Integers
    cost: Floats
    """``cost[job, end]``. It never falls with the end."""


class Plan(NamedTuple):
    """A mode and an end for each operation. Jobs keep their order, but machines may be overloaded."""

    mode: Integers
    end: Integers


class Grid:
    """The shop on slots of ``step`` time units, in which capacity counts for the first ``priced`` slots.

    If ``relaxed``, all times are rounded down. Then start -> floor(start / step) takes any schedule to a
    plan that costs no more and overloads nothing. Nor need a job wait once capacity has ceased to count,
    so some such plan fits ``windows``. A bound over these windows therefore holds for the shop as given.

    Otherwise times are rounded to the nearest slot, which suits heuristics. If ``exact``, both are the same.
    """

    def __init__(self, shop: Shop, makespan: int, relaxed: bool = True) -> None:
        self.shop = shop
        self.origin = min(job.release for job in shop.jobs)
        self._modes = [(machine, time) for op in shop.operations for machine, time in op.times.items()]
        lengths = np.array([sum(max(times.values()) for times in job.operations) for job in shop.jobs])
        times = np.array([time for _, time in self._modes])
        releases = np.array([job.release for job in shop.jobs]) - self.origin

        # Capacity counts until a quarter beyond the known makespan. After that the longest job must fit.
        priced = (makespan - self.origin) * 5 // 4 + 1
        limit = priced + int(lengths.max())
        if shop.horizon is not None:
            limit = min(limit, shop.horizon - self.origin)
        measure = math.gcd(*times.tolist(), *releases.tolist())
        slots = max(4, min(_MAX_SLOTS, _MAX_CELLS // len(self._modes)))
        self.step = measure * math.ceil(limit / measure / slots)
        self.exact = self.step == measure
        self.priced = min(priced, limit) // self.step
        self.slots = limit // self.step

        numbers = {name: number for number, name in enumerate(dict.fromkeys(name for name, _ in self._modes))}
        first_operation = np.cumsum([0, *(len(job.operations) for job in shop.jobs)])
        self.chains = Chains(
            first_operation=first_operation,
            first_mode=np.cumsum([0, *(len(operation.times) for operation in shop.operations)]),
            job_of=np.array([operation.job for operation in shop.operations]),
            machine=np.array([numbers[name] for name, _ in self._modes]),
            time=times // self.step if relaxed else np.maximum(1, (times + self.step // 2) // self.step),
            release=releases // self.step,
            units=np.array([min(shop.machines[name], len(shop.operations)) for name in numbers]),
            cost=self._costs(),
        )
        self.operation_of = np.repeat(np.arange(len(shop.operations)), np.diff(self.chains.first_mode))
        if not relaxed and not self.exact:
            self._make_room()

    def _costs(self) -> Floats:
        shop = self.shop
        ends = self.origin + self.step * np.arange(self.slots + 1.0)
        costs = np.empty((len(shop.jobs), len(ends)))
        for row, job, earliest in zip(costs, shop.jobs, shop.earliest_ends, strict=True):
            end = np.maximum(ends, int(earliest))
            late = 0 if job.due is None else np.maximum(0, end - job.due)
            flow = end - job.release
            row[:] = shop.tardiness_share * job.weight * late + (1 - shop.tardiness_share) * flow
        return costs

    def _make_room(self) -> None:
        """Rounding up lengthens jobs, and each must still fit."""
        chains = self.chains
        longest = np.maximum.reduceat(chains.time, chains.first_mode[:-1])
        ends = chains.release + np.add.reduceat(longest, chains.first_operation[:-1])
        self.slots = max(self.slots, int(ends.max()))
        self.chains = chains._replace(cost=self._costs())

    def windows(self) -> Integers:
        """For each mode, the first end (row 0) and the last (row 1). A mode is ruled out if they cross."""
        chains = self.chains
        shortest = np.minimum.reduceat(chains.time, chains.first_mode[:-1])
        done = np.concatenate([[0], np.cumsum(shortest)])
        head = chains.release[chains.job_of] + done[:-1] - done[chains.first_operation[chains.job_of]]
        tail = done[chains.first_operation[chains.job_of + 1]] - done[1:]
        return np.array([head[self.operation_of] + chains.time, self.slots - tail[self.operation_of]])

    def empty_plan(self) -> Plan:
        return Plan(self.chains.first_mode[:-1].copy(), np.zeros_like(self.chains.job_of))

    def plan_of(self, schedule: Schedule) -> Plan:
        """A schedule on the grid. It keeps each job's order only if the grid is exact or relaxed."""
        pairs = zip(self.shop.operations, schedule, strict=True)
        choices: Integers = np.array([list(op.times).index(entry.machine) for op, entry in pairs])
        mode = self.chains.first_mode[:-1] + choices
        starts = np.array([entry.start for entry in schedule])
        return Plan(mode, (starts - self.origin) // self.step + self.chains.time[mode])

    def schedule_of(self, plan: Plan) -> Schedule:
        """The tight schedule that takes the operations in the order of a plan's starts."""
        starts = plan.end - self.chains.time[plan.mode]
        return tight_schedule(self.shop, [self._modes[mode][0] for mode in plan.mode], starts.tolist())

    def cost_of(self, plan: Plan) -> float:
        ends = plan.end[self.chains.first_operation[1:] - 1]
        return float(self.chains.cost[np.arange(len(ends)), ends].sum())

    def time_at(self, slot: int) -> int:
        return self.origin + self.step * slot

    def machine_name(self, mode: int) -> str:
        return self._modes[mode][0]
