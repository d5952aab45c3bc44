"""The models of Fernandes et al. 2012 with one start an operation and one binary an ordered pair."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from tighten.jobshop.data.network import Mode, Network, Placement
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.big_m_model import BigMModel
from tighten.jobshop.formulations.pyomo_rows import add_rows, assign


class _Selection(BigMModel):
    """``before[v, w]`` is 1 if the two share a machine and ``v`` goes first."""

    def __init__(self, network: Network, objective: Objective) -> None:
        super().__init__(network, objective)
        self.disjunctions = network.disjunctions()
        self.pyomo.start = pyo.Var(
            self.operations, bounds=lambda _, v: (self.time(network.releases[v]), None)
        )
        self.pyomo.before = pyo.Var(
            [*self.disjunctions, *((w, v) for v, w in self.disjunctions)], within=pyo.Binary
        )

    def no_overlap(self) -> Iterator[Any]:
        """If ``v`` goes before ``w``, it ends before ``w`` starts: (3.6) and (5.8)."""
        ends = [self.end(v) for v in self.operations]
        for (v, w), before in self.pyomo.before.items():
            yield ends[v] - (1 - before) * self.big_m <= self.start(w)

    def place(self, placement: Placement, allocation: Mapping[str, int]) -> None:
        modes, starts = placement
        assign(self.pyomo.start, {v: self.time(start) for v, start in enumerate(starts)})
        together = ((v, w) for v, w in self.pyomo.before if modes[v].machine == modes[w].machine)
        assign(self.pyomo.before, {(v, w): starts[v] < starts[w] for v, w in together})


class Disjunctive(_Selection):
    """(3.1) to (3.7), for operations that each have one machine."""

    def __init__(self, network: Network, objective: Objective) -> None:
        super().__init__(network, objective)
        add_rows(self.pyomo, "one_order", self.one_order())
        add_rows(self.pyomo, "no_overlap", self.no_overlap())
        self.add_precedences()
        self.add_objective()

    def runs(self, v: int, mode: Mode) -> Any:
        return 1

    def one_order(self) -> Iterator[Any]:
        """Of two operations on a machine, exactly one goes first: (3.5)."""
        return (self.pyomo.before[v, w] + self.pyomo.before[w, v] == 1 for v, w in self.disjunctions)


class Flexible(_Selection):
    """(5.1) to (5.9), and with ``cuts`` also (5.10) to (5.13)."""

    def __init__(self, network: Network, objective: Objective, cuts: bool = False) -> None:
        super().__init__(network, objective)
        self.add_choice()
        add_rows(self.pyomo, "some_order", self.some_order())
        add_rows(self.pyomo, "no_overlap", self.no_overlap())
        self.add_precedences()
        self.add_objective()
        if cuts:
            add_rows(self.pyomo, "one_order", self.one_order())
            add_rows(self.pyomo, "no_triangle", self.no_triangle())
            add_rows(self.pyomo, "same_machine", self.same_machine())

    def _meetings(self) -> Iterator[tuple[int, int, Any, Any]]:
        """Each pair and machine that can run both, with the two binaries that put them on it."""
        for machine, users in enumerate(self.network.users):
            for v, w in combinations(users, 2):
                yield v, w, self.pyomo.runs[v, machine, 0], self.pyomo.runs[w, machine, 0]

    def some_order(self) -> Iterator[Any]:
        """Two operations that take the same machine have an order: (5.7)."""
        before = self.pyomo.before
        return (before[v, w] + before[w, v] >= one + other - 1 for v, w, one, other in self._meetings())

    def one_order(self) -> Iterator[Any]:
        """No pair has both orders: (5.10)."""
        return (self.pyomo.before[v, w] + self.pyomo.before[w, v] <= 1 for v, w in self.disjunctions)

    def no_triangle(self) -> Iterator[Any]:
        """No three operations precede each other in a cycle: (5.11)."""
        before = self.pyomo.before
        later: list[set[int]] = [set() for _ in self.operations]
        for v, w in self.disjunctions:
            later[v].add(w)
        for u, v in self.disjunctions:
            for w in sorted(later[u] & later[v]):
                yield before[u, v] + before[v, w] + before[w, u] <= 2
                yield before[v, u] + before[w, v] + before[u, w] <= 2

    def same_machine(self) -> Iterator[Any]:
        """A pair has an order only if it shares a machine: (5.12) and (5.13)."""
        for v, w, one, other in self._meetings():
            for before in (self.pyomo.before[v, w], self.pyomo.before[w, v]):
                yield before <= 1 - one + other
                yield before <= 1 + one - other
