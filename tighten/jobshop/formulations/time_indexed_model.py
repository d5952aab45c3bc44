"""One binary for each operation, mode and start: Thörnblad's model (1), and Sawkmie and Linderoth's (4)."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from tighten.generated import start_precedence
from tighten.jobshop.data.network import Mode, Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.formulations.configurations import add_configurations, set_configurations
from tighten.jobshop.formulations.pyomo_rows import add_rows, assign
from tighten.jobshop.formulations.time_indexed_layout import Layout


class TimeIndexedModel:
    """``starts[v, machine, amount, t]`` is 1 if operation ``v`` starts in that mode at tick ``t``.

    The network may be coarse. Its schedules are then re-timed on the shop's own data, in the same order.
    """

    def __init__(self, network: Network, objective: Objective, layout: Layout, bound_cap: float) -> None:
        self.network, self.objective, self.bound_cap = network, objective, bound_cap
        self.pyomo: Any = pyo.ConcreteModel()
        model = self.pyomo
        indices = [
            [(mode, t) for mode in modes for t in layout.starts(network, v, mode)]
            for v, modes in enumerate(network.modes)
        ]
        model.starts = pyo.Var(
            [(v, *mode[:2], t) for v, own in enumerate(indices) for mode, t in own], within=pyo.Binary
        )
        self.choices = [
            [(mode, t, model.starts[v, mode.machine, mode.amount, t]) for mode, t in own]
            for v, own in enumerate(indices)
        ]
        add_rows(model, "starts_once", self.starts_once())
        add_rows(model, "capacity", self.capacity())
        add_configurations(model, network, self.runs)
        if layout.aggregated:
            add_rows(model, "precedence", self.mean_precedence())
        elif all(self.choices):
            model.arc = pyo.Block(network.arcs, rule=self.precedence_by_period)
        if layout.surrogates:
            add_rows(model, "room_for_followers", self.room_for_followers())
        if objective is Objective.MAKESPAN:
            self.minimise_makespan()
        else:
            self.minimise_tardiness()

    def _sum(self, v: int, weight: Callable[[Mode, int], float]) -> Any:
        return pyo.quicksum(factor * x for mode, t, x in self.choices[v] if (factor := weight(mode, t)))

    def runs(self, v: int, mode: Mode) -> Any:
        return self._sum(v, lambda other, t: int(other == mode))

    def end(self, v: int) -> Any:
        """The operation's end as a sum over its binaries, Thörnblad (6)."""
        return self._sum(v, lambda mode, t: t + mode.time)

    def starts_once(self) -> Iterator[Any]:
        """Each operation has one mode and start: Thörnblad (1b), Sawkmie (4d)."""
        return (pyo.quicksum(x for _, _, x in own) == 1 for own in self.choices)

    def capacity(self) -> Iterator[Any]:
        """In each period a machine type runs no more than it has units: Thörnblad (1d), Sawkmie (4g)."""
        busy: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for own in self.choices:
            for mode, t, x in own:
                for period in range(t, t + mode.time):
                    busy[mode.machine, period].append(x)
        for (machine, _), running in busy.items():
            if len(running) > self.network.units[machine]:
                yield pyo.quicksum(running) <= self.network.units[machine]

    def mean_precedence(self) -> Iterator[Any]:
        """One aggregated row for each arc, end before start: Thörnblad (2), Sawkmie (4f)."""
        return (self.end(v) <= self._sum(w, lambda mode, t: t) for v, w in self.network.arcs)

    def precedence_by_period(self, block: Any, v: int, w: int) -> None:
        """(1e), as the workbench fitted it for two operations on one machine each.

        Only the end of ``v`` and the start of ``w`` matter, so both are given a length of one period. Ends
        before the first possible start count as one, and so do starts after the last possible end.
        """
        low = min(t for _, t, _ in self.choices[w])
        high = max(t + mode.time for mode, t, _ in self.choices[v])
        if high <= low:
            return
        first: list[Any] = [0] * (high - low + 2)
        second = list(first)
        for mode, t, x in self.choices[v]:
            first[max(t + mode.time, low) - low] += x
        for _, t, x in self.choices[w]:
            second[min(t, high) - low + 1] += x
        variables = {"first": first.__getitem__, "second": second.__getitem__}
        start_precedence.add_to(block, verify=False, variables=variables, K=len(first), p=1, q=1)

    def room_for_followers(self) -> Iterator[Any]:
        """Sawkmie and Linderoth (7), for the longest chain from each operation, which implies the others."""
        return (self.end(v) <= end for v, end in enumerate(self.network.latest_ends))

    def minimise_makespan(self) -> None:
        """The makespan is at least each last operation's end: Thörnblad (1f), Sawkmie (4h)."""
        model = self.pyomo
        model.makespan = pyo.Var(within=pyo.NonNegativeIntegers)
        add_rows(model, "last_end", (self.end(v) <= model.makespan for v in self.network.sinks))
        model.cost = pyo.Objective(expr=float(self.network.tick) * model.makespan)

    def minimise_tardiness(self) -> None:
        """Thörnblad (7). A job with several last operations costs as much as the dearest of them."""
        model, network = self.pyomo, self.network
        lasts: dict[int, list[int]] = defaultdict(list)
        for v in network.sinks:
            lasts[network.shop.operations[v].job].append(v)
        branching = [job for job in lasts if len(lasts[job]) > 1 and self._rate(job)]
        model.job_cost = pyo.Var(branching, within=pyo.NonNegativeReals)
        rows = (
            self._cost_if_last(v, self._rate(job)) <= model.job_cost[job]
            for job in model.job_cost
            for v in lasts[job]
        )
        add_rows(model, "dearest", rows)
        model.cost = pyo.Objective(
            expr=sum(
                float(self._rate(job)) * model.job_cost[job]
                if job in model.job_cost
                else self._cost_if_last(last[0])
                for job, last in lasts.items()
            )
        )

    def _rate(self, job: int) -> Fraction:
        """The unit of ``job_cost``: a late tick. It keeps the size of the weights out of the rows."""
        late, flow = self.network.rates
        return late[job] + flow

    def _cost_if_last(self, v: int, unit: Fraction = Fraction(1)) -> Any:
        job = self.network.shop.operations[v].job
        return self._sum(v, lambda mode, t: float(self.network.cost(job, t + mode.time) / unit))

    def set_start(self, schedule: Schedule) -> bool:
        model, network = self.pyomo, self.network
        placement = network.squeezed(schedule)
        if not network.meets_deadlines(placement):
            return False
        assign(model.starts, {(v, *m[:2], t): 1 for v, (m, t) in enumerate(zip(*placement, strict=True))})
        set_configurations(model, network, schedule.allocation)
        ends = network.job_ends(placement.ends)
        if self.objective is Objective.MAKESPAN:
            model.makespan.set_value(max(ends))
        else:
            assign(
                model.job_cost,
                {job: float(network.cost(job, ends[job]) / self._rate(job)) for job in model.job_cost},
            )
        return True

    def schedule(self) -> Schedule:
        """The tight schedule in the solution's order: the optimum of Sawkmie and Linderoth's LP (6)."""
        taken = [max(own, key=lambda choice: choice[2].value or 0) for own in self.choices]
        # A time that was rounded to 0 goes before the others that start in its period.
        return self.network.schedule(
            [mode for mode, _, _ in taken], [t + min(mode.time, 0.5) for mode, t, _ in taken]
        )
