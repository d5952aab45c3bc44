"""Sawkmie and Linderoth's disjunctive model (3), in linear form and for any alpha."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.environ as pyo

from tighten.jobshop.data.network import Network, Placement
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.big_m_model import BigMModel
from tighten.jobshop.formulations.configurations import add_configurations, set_configurations
from tighten.jobshop.formulations.pyomo_rows import add_rows, assign


class ResourceDisjunctive(BigMModel):
    """One binary for each amount stands in for the conic (3c): a time is the sum of (1) over those binaries.

    The big-M of (2) can cut off every optimum. Each pair here has the least that its two windows allow.
    """

    def __init__(self, network: Network, objective: Objective) -> None:
        super().__init__(network, objective)
        self.disjunctions = {
            pair: shared for pair, shared in network.disjunctions().items() if not network.are_ordered(*pair)
        }
        self.pyomo.start = pyo.Var(self.operations, bounds=lambda _, v: (self.time(network.heads[v]), None))
        self.pyomo.before = pyo.Var(list(self.disjunctions), within=pyo.Binary)
        self.add_choice()
        add_configurations(self.pyomo, network, self.runs)
        add_rows(self.pyomo, "no_overlap", self.no_overlap())
        self.add_precedences()
        self.add_objective()

    def no_overlap(self) -> Iterator[Any]:
        """(3e) and (3f). Where an operation has other machines, they hold only if both are on this one."""
        network = self.network
        ends = [self.end(v) for v in self.operations]
        for (v, w), machines in self.disjunctions.items():
            before = self.pyomo.before[v, w]
            for machine in machines:
                away = self._is_elsewhere(v, machine) + self._is_elsewhere(w, machine)
                for first, second, off in ((v, w, 1 - before), (w, v, before)):
                    big_m = self.time(max(0, network.latest_ends[first] - network.heads[second]))
                    yield ends[first] - big_m * (off + away) <= self.start(second)

    def _is_elsewhere(self, v: int, machine: int) -> Any:
        here = self.network.users[machine][v]
        return 0 if len(here) == len(self.network.modes[v]) else 1 - sum(self.runs(v, mode) for mode in here)

    def place(self, placement: Placement, allocation: Mapping[str, int]) -> None:
        starts = placement.starts
        assign(self.pyomo.start, {v: self.time(start) for v, start in enumerate(starts)})
        assign(self.pyomo.before, {(v, w): starts[v] < starts[w] for v, w in self.disjunctions})
        set_configurations(self.pyomo, self.network, allocation)
