"""What the models in continuous time share: the objective, the warm start and the way back to a schedule."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from tighten.jobshop.data.network import Mode, Network, Placement
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.formulations.pyomo_rows import add_rows, assign


class BigMModel(ABC):
    """A big-M model of a network whose machines are single units. Times are in the shop's own unit.

    The network's deadlines keep an optimal schedule, so every bound holds for the shop as given.
    """

    bound_cap = math.inf

    def __init__(self, network: Network, objective: Objective) -> None:
        self.network, self.objective = network, objective
        self.pyomo: Any = pyo.ConcreteModel()
        self.operations = range(len(network))
        self.big_m = self.time(max(network.horizon, *(m.time for modes in network.modes for m in modes)))

    def time(self, ticks: int) -> float:
        return ticks * self.network.tick.numerator / self.network.tick.denominator

    def start(self, v: int) -> Any:
        return self.pyomo.start[v]

    def end(self, v: int) -> Any:
        return self.start(v) + self.duration(v)

    def runs(self, v: int, mode: Mode) -> Any:
        """What is 1 if the operation runs in this mode, and 0 if not."""
        return self.pyomo.runs[v, mode.machine, mode.amount]

    @abstractmethod
    def place(self, placement: Placement, allocation: Mapping[str, int]) -> None:
        """Give values to the variables that the subclass made."""

    def add_choice(self) -> None:
        """Each operation runs in one mode: Fernandes (5.4), (5.18) and Thörnblad (3b)."""
        modes = self.network.modes
        self.pyomo.runs = pyo.Var(
            [(v, *mode[:2]) for v in self.operations for mode in modes[v]], within=pyo.Binary
        )
        add_rows(
            self.pyomo, "one_mode", (sum(self.runs(v, m) for m in modes[v]) == 1 for v in self.operations)
        )

    def duration(self, v: int) -> Any:
        """The time of the mode chosen, Fernandes (5.5)."""
        return sum(self.time(mode.time) * self.runs(v, mode) for mode in self.network.modes[v])

    def add_precedences(self) -> None:
        """Fernandes (3.7), (5.9), (5.25), Thörnblad (3f), and Sawkmie and Linderoth (3d)."""
        add_rows(self.pyomo, "precedence", (self.end(v) <= self.start(w) for v, w in self.network.arcs))

    def add_objective(self) -> None:
        if self.objective is Objective.MAKESPAN:
            self._minimise_makespan()
        else:
            self._minimise_tardiness()

    def _minimise_makespan(self) -> None:
        """Fernandes (3.1), (3.2) and their like. Only the last operations of a job need a row."""
        model = self.pyomo
        model.makespan = pyo.Var(bounds=(0, self.time(self.network.horizon)))
        add_rows(model, "last_end", (self.end(v) <= model.makespan for v in self.network.sinks))
        model.cost = pyo.Objective(expr=model.makespan)

    def _minimise_tardiness(self) -> None:
        """Thörnblad (9), (10b) and (10c). A job ends with the latest of its last operations."""
        model, network, shop = self.pyomo, self.network, self.network.shop
        latest = network.job_ends(network.deadlines)
        dated = {j: job.due for j, job in enumerate(shop.jobs) if job.due is not None}
        model.completion = pyo.Var(range(len(latest)), bounds=lambda _, j: (0, self.time(latest[j])))
        model.tardiness = pyo.Var(list(dated), within=pyo.NonNegativeReals)
        add_rows(
            model,
            "last_end",
            (self.end(v) <= model.completion[shop.operations[v].job] for v in network.sinks),
        )
        add_rows(model, "late", (model.completion[j] - due <= model.tardiness[j] for j, due in dated.items()))
        late, flow = network.rates
        model.cost = pyo.Objective(
            expr=sum(float(late[j] / network.tick) * model.tardiness[j] for j in dated)
            + float(flow / network.tick)
            * sum(model.completion[j] - job.release for j, job in enumerate(shop.jobs))
        )

    def set_start(self, schedule: Schedule) -> bool:
        network, model = self.network, self.pyomo
        placement = network.squeezed(schedule)
        if not network.meets_deadlines(placement):
            return False
        self.place(placement, schedule.allocation)
        if hasattr(model, "runs"):
            assign(model.runs, {(v, *mode[:2]): 1 for v, mode in enumerate(placement.modes)})
        ends = [self.time(end) for end in network.job_ends(placement.ends)]
        if self.objective is Objective.MAKESPAN:
            model.makespan.set_value(max(ends))
        else:
            assign(model.completion, dict(enumerate(ends)))
            assign(
                model.tardiness,
                {j: max(0, ends[j] - (network.shop.jobs[j].due or 0)) for j in model.tardiness},
            )
        return True

    def schedule(self) -> Schedule:
        modes = [
            max(self.network.modes[v], key=lambda m: pyo.value(self.runs(v, m))) for v in self.operations
        ]
        return self.network.schedule(modes, [pyo.value(self.start(v)) for v in self.operations])
