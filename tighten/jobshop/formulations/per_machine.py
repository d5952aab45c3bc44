"""Models in which an operation has a start on each of its machines, 0 on those that it does not use."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from tighten.jobshop.data.network import Mode, Network, Placement
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.big_m_model import BigMModel
from tighten.jobshop.formulations.pyomo_rows import add_rows, assign


class _PerMachine(BigMModel):
    """``before[v, w, k]`` is 1 if ``v`` goes first on machine ``k``. One that runs elsewhere goes first.

    With ``both_ways`` each ordered pair has a binary. Otherwise only ``v < w`` has one, and operations that
    the precedences already order have none.
    """

    def __init__(self, network: Network, objective: Objective, both_ways: bool) -> None:
        super().__init__(network, objective)
        self.choices = [(v, mode) for v in self.operations for mode in network.modes[v]]
        self.meetings = [
            (v, w, machine)
            for machine, users in enumerate(network.users)
            for v, w in combinations(users, 2)
            if both_ways or not network.are_ordered(v, w)
        ]
        reverse = [(w, v, machine) for v, w, machine in self.meetings if both_ways]
        self.pyomo.before = pyo.Var(self.meetings + reverse, within=pyo.Binary)
        self.pyomo.start = self.per_choice()
        self.add_choice()

    def per_choice(self) -> Any:
        return pyo.Var([(v, mode.machine) for v, mode in self.choices], within=pyo.NonNegativeReals)

    def start(self, v: int) -> Any:
        return sum(self.pyomo.start[v, mode.machine] for mode in self.network.modes[v])

    def end(self, v: int) -> Any:
        return sum(self.end_on(v, mode) for mode in self.network.modes[v])

    def end_on(self, v: int, mode: Mode) -> Any:
        return self.pyomo.start[v, mode.machine] + self.time(mode.time) * self.runs(v, mode)

    def add_shared_rows(self) -> None:
        add_rows(self.pyomo, "no_start_elsewhere", self.zero_elsewhere(self.pyomo.start))
        add_rows(self.pyomo, "released", self.released())
        add_rows(self.pyomo, "no_overlap", self.no_overlap())
        self.add_precedences()
        self.add_objective()

    def zero_elsewhere(self, times: Any) -> Iterator[Any]:
        """A time is 0 on a machine that is not chosen: Fernandes (5.19) and (5.20), Thörnblad (3c)."""
        return (times[v, mode.machine] <= self.big_m * self.runs(v, mode) for v, mode in self.choices)

    def released(self) -> Iterator[Any]:
        """No start before the release or, for tardiness, the head: Thörnblad (10a)."""
        earliest = self.network.releases if self.objective is Objective.MAKESPAN else self.network.heads
        for v, mode in self.choices:
            if earliest[v]:
                yield self.time(earliest[v]) * self.runs(v, mode) <= self.pyomo.start[v, mode.machine]

    def no_overlap(self) -> Iterator[Any]:
        """The first of a pair ends before the second starts: Fernandes (5.24), Thörnblad (3d) and (3e)."""
        model = self.pyomo
        for v, w, machine in self.meetings:
            (one,), (other,) = self.network.users[machine][v], self.network.users[machine][w]
            first = model.before[v, w, machine]
            second = model.before[w, v, machine] if (w, v, machine) in model.before else 1 - first
            yield self.end_on(v, one) - self.big_m * (1 - first) <= model.start[w, machine]
            yield self.end_on(w, other) - self.big_m * (1 - second) <= model.start[v, machine]

    def times_on_machines(self, placement: Placement, ticks: list[int]) -> dict[tuple[int, int], float]:
        return {(v, mode.machine): self.time(ticks[v]) for v, mode in enumerate(placement.modes)}

    def place(self, placement: Placement, allocation: Mapping[str, int]) -> None:
        starts = self.times_on_machines(placement, placement.starts)
        assign(self.pyomo.start, starts)
        assign(
            self.pyomo.before,
            {
                (v, w, k): (starts.get((v, k), -1), v) < (starts.get((w, k), -1), w)
                for v, w, k in self.pyomo.before
            },
        )


class Alternative(_PerMachine):
    """The alternative model (3) of Thörnblad et al. 2013."""

    def __init__(self, network: Network, objective: Objective) -> None:
        super().__init__(network, objective, both_ways=False)
        self.add_shared_rows()


class Ozguven(_PerMachine):
    """The model of Özgüven, Özbakir and Yavuz, which also has an end on each machine.

    With ``both_ways`` it is (5.14) to (5.25) of Fernandes et al. Without, it is Thörnblad's benchmark model.
    """

    def __init__(self, network: Network, objective: Objective, both_ways: bool) -> None:
        super().__init__(network, objective, both_ways)
        self.pyomo.end = self.per_choice()
        add_rows(self.pyomo, "no_end_elsewhere", self.zero_elsewhere(self.pyomo.end))
        add_rows(self.pyomo, "takes_its_time", self.takes_its_time())
        if both_ways:
            add_rows(self.pyomo, "one_order", self.one_order())
        self.add_shared_rows()

    def end_on(self, v: int, mode: Mode) -> Any:
        return self.pyomo.end[v, mode.machine]

    def takes_its_time(self) -> Iterator[Any]:
        """On its chosen machine, an operation ends at least its time after its start: (5.21)."""
        for v, mode in self.choices:
            earliest = self.pyomo.start[v, mode.machine] + self.time(mode.time)
            yield earliest - self.big_m * (1 - self.runs(v, mode)) <= self.end_on(v, mode)

    def one_order(self) -> Iterator[Any]:
        """On each machine, exactly one of a pair goes first: (5.23)."""
        return (self.pyomo.before[v, w, k] + self.pyomo.before[w, v, k] == 1 for v, w, k in self.meetings)

    def place(self, placement: Placement, allocation: Mapping[str, int]) -> None:
        super().place(placement, allocation)
        assign(self.pyomo.end, self.times_on_machines(placement, placement.ends))
