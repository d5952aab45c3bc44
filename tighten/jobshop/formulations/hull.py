"""The convex hull of each job's schedules, in step variables: has this operation started by time t?

For a job whose operations form a chain, these rows are the hull with any choice of machine types. Its LP
bound is therefore the best that tightening single jobs can give.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from tighten.generated import steps
from tighten.jobshop.data.horizon import count_starts, latest_ends, start_windows
from tighten.jobshop.data.objectives import Objective, job_ends
from tighten.jobshop.data.schedule import Schedule, tight_schedule
from tighten.jobshop.data.shop import Job, Shop, Time

Starts = Sequence[Mapping[str, Sequence[int]]]
"""For each operation and machine type, the starts that the model allows, in increasing order."""

_NONZEROS_A_START = 6
"""A step variable is in about two rows each for staying started, precedence and capacity."""


@dataclass(frozen=True)
class Hull:
    def objection(self, shop: Shop, objective: Objective) -> str | None:
        return "it has no shared resource" if shop.resource else None

    def nonzeros(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
        return _NONZEROS_A_START * count_starts(shop, objective, incumbent)

    def build(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> "HullModel":
        return HullModel(shop, objective, start_windows(shop, latest_ends(shop, objective, incumbent)))


HULL = Hull()


@dataclass(frozen=True)
class _Mode:
    """One way to run an operation. ``started[k]`` is 1 if it runs this way and starts by ``starts[k]``."""

    machine: str
    time: int
    starts: Sequence[int]
    started: Sequence[Any]

    def started_by(self, time: int) -> Any:
        count = bisect_right(self.starts, time)
        return self.started[count - 1] if count else 0


class HullModel:
    """The hull over any sets of starts. ``bound_cap`` must be a bound on the schedules that they leave out.

    Where several operations may come last, a milestone of no duration follows them and carries the cost.
    """

    def __init__(self, shop: Shop, objective: Objective, starts: Starts, bound_cap: float = math.inf) -> None:
        self.shop, self.bound_cap = shop, bound_cap
        self.pyomo = pyo.ConcreteModel("hull")
        self.pyomo.operation = pyo.Block(range(len(shop.operations)))
        self.pyomo.milestone = pyo.Block(pyo.Any)
        self._operations = [
            _add_operation(
                self.pyomo.operation[o], {m: (op.times[m], allowed) for m, allowed in starts[o].items()}
            )
            for o, op in enumerate(shop.operations)
        ]
        self._milestones: dict[int | None, list[_Mode]] = {}
        last: dict[int, list[list[_Mode]]] = defaultdict(list)
        for o, operation in enumerate(shop.operations):
            for before in operation.predecessors:
                _add_precedence(self.pyomo.operation[o], self._operations[before], self._operations[o])
            if not operation.successors:
                last[operation.job].append(self._operations[o])
        _add_capacity(self.pyomo, shop, self._operations)
        if objective is Objective.MAKESPAN:
            costs = [
                _cost(self._after_all(None, [modes for job in last.values() for modes in job]), None, shop)
            ]
        else:
            costs = [
                _cost(self._after_all(j, operations), shop.jobs[j], shop) for j, operations in last.items()
            ]
        self.pyomo.objective = pyo.Objective(expr=pyo.quicksum(costs))

    def _after_all(self, job: int | None, operations: Sequence[list[_Mode]]) -> list[_Mode]:
        """Something that ends when the last of these does."""
        if len(operations) == 1:
            return operations[0]
        block = self.pyomo.milestone[len(self._milestones)]
        ends = [{start + mode.time for mode in modes for start in mode.starts} for modes in operations]
        earliest = max(map(min, ends))
        times = sorted(end for end in set().union(*ends) if end >= earliest)
        self._milestones[job] = _add_operation(block, {"": (0, times)})
        for modes in operations:
            _add_precedence(block, modes, self._milestones[job])
        return self._milestones[job]

    def set_start(self, schedule: Schedule) -> bool:
        ends = job_ends(self.shop, schedule)
        placed = [(modes, e.machine, e.start) for modes, e in zip(self._operations, schedule, strict=True)]
        placed += [
            (modes, "", max(ends) if job is None else ends[job]) for job, modes in self._milestones.items()
        ]
        return all(_place(*placing) for placing in placed)

    def schedule(self) -> Schedule:
        chosen = [max(modes, key=lambda mode: mode.started[-1].value) for modes in self._operations]
        starts = [mode.starts[sum(step.value < 0.5 for step in mode.started)] for mode in chosen]
        return tight_schedule(self.shop, [mode.machine for mode in chosen], starts)


def _add_operation(block: Any, choices: Mapping[str, tuple[int, Sequence[int]]]) -> list[_Mode]:
    """An operation starts once, on one machine type, and then stays started."""
    indices = [(number, start) for number, (_, starts) in enumerate(choices.values()) for start in starts]
    block.started = pyo.Var(indices, domain=pyo.Binary)
    modes = []
    for number, (machine, (time, starts)) in enumerate(choices.items()):
        started = [block.started[number, start] for start in starts]
        modes.append(_Mode(machine, time, starts, started))
        if len(starts) > 1:
            steps.add_to(
                block,
                verify=False,
                variables={"started": started},
                families=["stays_started"],
                switch=started[-1],
                K=len(starts) - 1,
            )
    block.assignment = pyo.Constraint(expr=sum(mode.started[-1] for mode in modes) == 1)
    return modes


def _add_precedence(block: Any, before: Sequence[_Mode], after: Sequence[_Mode]) -> None:
    """By each time at which the later one may start, it has started only if the earlier one has finished."""
    surely_finished = max(mode.starts[-1] + mode.time for mode in before)
    times = sorted({start for mode in after for start in mode.starts if start < surely_finished})
    variables = {
        "finished": [*(sum(mode.started_by(t - mode.time) for mode in before) for t in times), 1],
        "started": [*(sum(mode.started_by(t) for mode in after) for t in times), 1],
    }
    if times:
        steps.add_to(block, verify=False, variables=variables, families=["precedence"], K=len(times))


def _add_capacity(model: Any, shop: Shop, operations: Sequence[Sequence[_Mode]]) -> None:
    """No more operations run at once than there are units, Yan's (17). The count peaks only at starts."""
    model.capacity = pyo.ConstraintList()
    users: dict[str, list[_Mode]] = defaultdict(list)
    for modes in operations:
        for mode in modes:
            users[mode.machine].append(mode)
    for machine, modes in users.items():
        times = sorted({start for mode in modes for start in mode.starts})
        running: dict[int, list[Any]] = defaultdict(list)
        for mode in modes:
            for t in times[
                bisect_left(times, mode.starts[0]) : bisect_left(times, mode.starts[-1] + mode.time)
            ]:
                started, finished = mode.started_by(t), mode.started_by(t - mode.time)
                if started is not finished:
                    running[t].append(started - finished)
        for t in times:
            if len(running[t]) > shop.machines[machine]:
                model.capacity.add(pyo.quicksum(running[t]) <= shop.machines[machine])


def _cost(modes: Sequence[_Mode], job: Job | None, shop: Shop) -> Any:
    """The job's share of the objective (18), or with no job the makespan, when these modes end it."""

    def at(end: int) -> float:
        if job is None:
            return end
        late = 0 if job.due is None else max(0, end - job.due)
        return shop.tardiness_share * job.weight * late + (1 - shop.tardiness_share) * (end - job.release)

    total = 0
    for mode in modes:
        costs = [*(at(start + mode.time) for start in mode.starts), 0]
        total += sum((costs[k] - costs[k + 1]) * started for k, started in enumerate(mode.started))
    return total


def _place(modes: Sequence[_Mode], machine: str, start: Time) -> bool:
    for mode in modes:
        for time, started in zip(mode.starts, mode.started, strict=True):
            started.value = int(mode.machine == machine and start <= time)
    return any(mode.machine == machine and start in mode.starts for mode in modes)
