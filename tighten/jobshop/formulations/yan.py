"""Yan, Bragin and Luh's model (1)-(18), and the ladder (a)-(f) of their Table III.

Slots count from 1, so an operation's ``b`` is its start plus 1 and its ``c`` is its end. Every tightening
row comes from ``tighten.generated``. The paper stops (43) at times of 3 and (28) at 4; here they serve all.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from tighten.generated import operation as one_operation
from tighten.generated import tardiness as one_due_date
from tighten.generated import two_operations
from tighten.jobshop.data.horizon import latest_ends, start_windows
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Entry, Schedule, tight_schedule
from tighten.jobshop.data.shop import Shop


@dataclass(frozen=True)
class Yan:
    """The model with the generated families of these names."""

    families: tuple[str, ...] = ()

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        if shop.resource:
            return "it has no shared resource"
        return None if shop.has_chains else "it has no precedence graphs"

    def nonzeros(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
        slots = max(latest_ends(shop, objective, incumbent))
        times = [time for operation in shop.operations for time in operation.times.values()]
        per_slot = 2 * len(shop.operations) + 4 * len(times)
        per_slot += len(times) * len({"residues", "beginning", "completion"} & set(self.families))
        if "no_gaps" in self.families:
            per_slot += sum(time + 1 for time in times)
        if "contiguity" in self.families:
            per_slot += sum(slots // time for time in times if time > 1)
        return slots * per_slot

    def build(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> "YanModel":
        return YanModel(
            shop, objective, [max(latest_ends(shop, objective, incumbent))] * len(shop.jobs), self.families
        )


ORIGINAL = Yan()
PROCESSING = Yan(("residues", "no_gaps"))
BEGINNING = Yan((*PROCESSING.families, "beginning", "completion"))
ROOM = Yan((*BEGINNING.families, "room_after", "room_before"))
TARDINESS = Yan((*ROOM.families, "tardiness"))
CONTIGUITY = Yan(tuple("contiguity" if family == "no_gaps" else family for family in TARDINESS.families))


class YanModel:
    """One block for each operation, and within it one block ``on[m]`` for each machine type that fits.

    ``horizons`` has the number of slots K for each job. The paper has one for all.
    """

    bound_cap = math.inf

    def __init__(
        self, shop: Shop, objective: Objective, horizons: list[int], families: tuple[str, ...]
    ) -> None:
        self.shop, self.families = shop, families
        self.slots = [horizons[operation.job] for operation in shop.operations]
        windows = start_windows(shop, horizons)
        self._times = [
            {machine: operation.times[machine] for machine in fitting}
            for operation, fitting in zip(shop.operations, windows, strict=True)
        ]
        self._last = [o for o, operation in enumerate(shop.operations) if not operation.successors]
        self.pyomo = pyo.ConcreteModel("yan")
        self.pyomo.operation = pyo.Block(range(len(shop.operations)))
        for o, block in self.pyomo.operation.items():
            self._add_variables(o, block)
            self._add_assignment(block)
            self._add_processing_time(o, block)
            self._add_precedence(o, block)
            self._tighten_operation(o, block)
            self._tighten_room(o, block)
        self._add_capacity()
        self.pyomo.objective = pyo.Objective(
            expr=self._makespan() if objective is Objective.MAKESPAN else self._tardiness()
        )

    def _modes(self, o: int) -> list[tuple[str, int, Any]]:
        """Each machine type of an operation, with its time and its block."""
        blocks = self.pyomo.operation[o].on
        return [(machine, time, blocks[m]) for m, (machine, time) in enumerate(self._times[o].items())]

    def _add_variables(self, o: int, block: Any) -> None:
        block.b = pyo.Var(domain=pyo.Integers, bounds=(1, self.slots[o]))
        block.c = pyo.Var(domain=pyo.Integers, bounds=(1, self.slots[o]))
        block.on = pyo.Block(range(len(self._times[o])))
        for mode in block.on.values():
            mode.x = pyo.Var(domain=pyo.Binary)
            mode.delta = pyo.Var(range(1, self.slots[o] + 1), domain=pyo.Binary)

    def _add_assignment(self, block: Any) -> None:
        """An operation takes one of its machine types, (8) and (9)."""
        if len(block.on) == 1:
            block.on[0].x.fix(1)
        else:
            block.assignment = pyo.Constraint(expr=sum(mode.x for mode in block.on.values()) == 1)

    def _add_processing_time(self, o: int, block: Any) -> None:
        """An operation is active in exactly the slots from b to c, (1) and (3)-(5), with N = K."""
        modes = self._modes(o)
        block.span = pyo.Constraint(
            expr=block.c == block.b + sum(time * mode.x for _, time, mode in modes) - 1
        )
        block.within = pyo.ConstraintList()
        for k in range(1, self.slots[o] + 1):
            active = sum(self.slots[o] * mode.delta[k] for *_, mode in modes)
            block.within.add(active - block.c <= self.slots[o] - k)
            block.within.add(active + block.b <= self.slots[o] + k)
        for _, time, mode in modes:
            mode.duration = pyo.Constraint(expr=pyo.quicksum(mode.delta.values()) == time * mode.x)

    def _add_precedence(self, o: int, block: Any) -> None:
        """An operation begins after the one before it, (6), and the first after the release, (7)."""
        operation = self.shop.operations[o]
        ready = self.pyomo.operation[o - 1].c if operation.position else self.shop.jobs[operation.job].release
        block.order = pyo.Constraint(expr=block.b >= ready + 1)

    def _add_capacity(self) -> None:
        """No more operations are active in a slot than there are units, (17)."""
        users = defaultdict(list)
        for o in self.pyomo.operation:
            for machine, _, mode in self._modes(o):
                users[machine].append(mode.delta)
        self.pyomo.capacity = pyo.ConstraintList()
        for machine, deltas in users.items():
            for k in range(1, max(map(len, deltas)) + 1):
                self.pyomo.capacity.add(
                    pyo.quicksum(delta[k] for delta in deltas if k in delta) <= self.shop.machines[machine]
                )

    def _makespan(self) -> Any:
        model = self.pyomo
        model.makespan = pyo.Var(bounds=(0, max(self.slots)))
        model.ends = pyo.Constraint(self._last, rule=lambda _, o: model.makespan >= model.operation[o].c)
        return model.makespan

    def _tardiness(self) -> Any:
        """Weighted tardiness and flow time, (18)."""
        share, terms = self.shop.tardiness_share, []
        for job, o in zip(self.shop.jobs, self._last, strict=True):
            block = self.pyomo.operation[o]
            terms.append((1 - share) * (block.c - job.release))
            if job.due is not None:
                self._add_linearised_tardiness(o, block, job.due)
                self._tighten_tardiness(o, block, job.due)
                terms.append(share * job.weight * block.T)
        return pyo.quicksum(terms)

    def _break_points(self, o: int, due: int) -> tuple[int, int]:
        """The paper's -K and 2K, moved out where the due date lies beyond them."""
        return min(-self.slots[o], -due), max(2 * self.slots[o], self.slots[o] - due)

    def _add_linearised_tardiness(self, o: int, block: Any, due: int) -> None:
        """T = max(0, c - d) as a mix of two neighbouring break points, (11)-(16)."""
        low, high = self._break_points(o, due)
        block.T = pyo.Var(bounds=(0, None))
        omega = block.omega = pyo.Var([1, 2, 3], bounds=(0, 1))
        alpha = block.alpha = pyo.Var([1, 2, 3], domain=pyo.Binary)
        block.lateness = pyo.Constraint(expr=block.c - due == low * omega[1] + high * omega[3])
        block.tardy = pyo.Constraint(expr=high * omega[3] == block.T)
        block.in_use = pyo.Constraint([1, 2, 3], rule=lambda _, point: alpha[point] >= omega[point])
        block.neighbours = pyo.Constraint(expr=alpha[1] + alpha[3] <= 1)
        block.mix = pyo.Constraint(expr=sum(omega.values()) == 1)
        block.two_points = pyo.Constraint(expr=sum(alpha.values()) == 2)

    def _chosen(self, *families: str) -> list[str]:
        return [family for family in families if family in self.families]

    def _tighten_operation(self, o: int, block: Any) -> None:
        """(20), (26) or (28), (36) and (37), on each machine type and switched by its x."""
        families = self._chosen("residues", "no_gaps", "contiguity", "beginning", "completion")
        shares = {"b": _shares(block, "b"), "c": _shares(block, "c")} if "beginning" in families else {}
        for m, (_, time, mode) in enumerate(self._modes(o)):
            variables = {"delta": mode.delta, **{name: parts[m] for name, parts in shares.items()}}
            self._add_operation_rows(
                mode, variables=variables, families=families, switch=mode.x, p=time, K=self.slots[o]
            )

    def _add_operation_rows(self, mode: Any, **arguments: Any) -> None:
        one_operation.add_to(mode, verify=False, **arguments)

    def _tighten_room(self, o: int, block: Any) -> None:
        """(40) and (41): all that follows, and all that precedes with the release, count as one operation."""
        head, tail = int(self.shop.heads[o]), int(self.shop.tails[o])
        for _, time, mode in self._modes(o):
            for family, delta, p1, p2 in (
                ("room_after", "delta1", time, tail),
                ("room_before", "delta2", head, time),
            ):
                if p1 and p2:
                    two_operations.add_to(
                        mode,
                        verify=False,
                        variables={delta: mode.delta},
                        families=self._chosen(family),
                        switch=mode.x,
                        p1=p1,
                        p2=p2,
                        K=self.slots[o],
                    )

    def _tighten_tardiness(self, o: int, block: Any, due: int) -> None:
        """(43), for any due date."""
        if "tardiness" in self.families:
            for (_, time, mode), share in zip(self._modes(o), _shares(block, "T"), strict=True):
                variables = {"delta": mode.delta, "T": share}
                one_due_date.add_to(
                    mode,
                    verify=False,
                    variables=variables,
                    families=["tardiness"],
                    switch=mode.x,
                    p=time,
                    K=self.slots[o],
                    d=due,
                )

    def set_start(self, schedule: Schedule) -> bool:
        if any(entry.end > slots for entry, slots in zip(schedule, self.slots, strict=True)):
            return False
        for o, entry in enumerate(schedule):
            self._place(o, entry)
        if self.pyomo.component("makespan") is not None:
            self.pyomo.makespan.value = schedule.makespan
        return True

    def _place(self, o: int, entry: Entry) -> None:
        block = self.pyomo.operation[o]
        block.b.value, block.c.value = entry.start + 1, entry.end
        due = self.shop.jobs[self.shop.operations[o].job].due
        if due is not None and block.component("T") is not None:
            block.T.value = max(0, entry.end - due)
        if due is not None and block.component("omega") is not None:
            low, high = self._break_points(o, due)
            early, late = min(0, entry.end - due), max(0, entry.end - due)
            block.omega.set_values({1: early / low, 2: 1 - early / low - late / high, 3: late / high})
            block.alpha.set_values({1: int(late == 0), 2: 1, 3: int(late > 0)})
        for machine, _, mode in self._modes(o):
            chosen = mode.x.value = int(machine == entry.machine)
            mode.delta.set_values({k: int(chosen and entry.start < k <= entry.end) for k in mode.delta})
            for name in "bcT":
                if mode.component(name) is not None:
                    mode.component(name).value = chosen * block.component(name).value

    def schedule(self) -> Schedule:
        machines = [max(self._modes(o), key=lambda mode: mode[2].x.value)[0] for o in self.pyomo.operation]
        return tight_schedule(self.shop, machines, [block.b.value for block in self.pyomo.operation.values()])


def _shares(block: Any, name: str) -> list[Any]:
    """An operation's variable as a sum of one part for each machine type, which is 0 unless it is chosen."""
    whole = block.component(name)
    if len(block.on) == 1:
        return [whole]
    for mode in block.on.values():
        mode.add_component(name, pyo.Var(bounds=(0, None)))
    parts = [mode.component(name) for mode in block.on.values()]
    block.add_component(f"{name}_is_shared", pyo.Constraint(expr=whole == sum(parts)))
    return parts
