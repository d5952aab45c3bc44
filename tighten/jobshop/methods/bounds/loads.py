"""A bound on the makespan from the best way to spread the work over the machines, whatever its order."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from tighten.jobshop.data.network import Mode, Network
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.formulations.configurations import add_configurations
from tighten.jobshop.formulations.pyomo_rows import add_rows

_THRESHOLDS = 6
"""The most heads, and the most tails, that get a row on each machine. It keeps the MILP small."""


class Loads:
    """A relaxation that chooses modes and nothing else."""

    bound_cap = math.inf

    def __init__(self, network: Network) -> None:
        self.network = network
        self.pyomo: Any = pyo.ConcreteModel()
        model, modes = self.pyomo, network.modes
        model.runs = pyo.Var(
            [(v, *mode[:2]) for v, own in enumerate(modes) for mode in own], within=pyo.Binary
        )
        model.makespan = pyo.Var(within=pyo.NonNegativeIntegers)
        add_rows(
            model, "one_mode", (sum(self.runs(v, mode) for mode in own) == 1 for v, own in enumerate(modes))
        )
        add_configurations(model, network, self.runs)
        add_rows(model, "work_fits", self.work_fits())
        model.cost = pyo.Objective(expr=float(network.tick) * model.makespan)

    def runs(self, v: int, mode: Mode) -> Any:
        return self.pyomo.runs[v, mode.machine, mode.amount]

    def work_fits(self) -> Iterator[Any]:
        """The work on a machine with at least some head and some tail fits between the two.

        If none of those operations runs there, the row still holds: each has such a head and tail elsewhere.
        """
        heads, tails = self.network.heads, self.network.tails
        for users, units in zip(self.network.users, self.network.units, strict=True):
            limits = [(head, 0) for head in _spread([heads[v] for v in users])]
            limits += [(0, tail) for tail in _spread([tails[v] for v in users])]
            groups = (
                tuple(v for v in users if heads[v] >= head and tails[v] >= tail) for head, tail in limits
            )
            for group in dict.fromkeys(groups):
                idle = min(heads[v] for v in group) + min(tails[v] for v in group)
                work = sum(mode.time * self.runs(v, mode) for v in group for mode in users[v])
                yield work <= units * (self.pyomo.makespan - idle)

    def set_start(self, schedule: Schedule) -> bool:
        return False

    def schedule(self) -> Schedule:
        network = self.network
        modes = [max(own, key=lambda mode: self.runs(v, mode).value) for v, own in enumerate(network.modes)]
        return network.schedule(modes, [-tail for tail in network.tails])


def _spread(values: Sequence[int]) -> list[int]:
    """A few of the values, the least among them."""
    distinct = sorted(set(values))
    return distinct[:: 1 + len(distinct) // _THRESHOLDS]
