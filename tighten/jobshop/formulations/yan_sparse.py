"""``yan-g``: Yan's model with every generated family, sparse, and without the rows that those replace.

The families are those of (f), and the fitted ``precedence``. Together they are the hull of each job, so they
imply (1), (3)-(7) and the bounds of ``b``, ``c`` and ``delta``, and fix ``T`` without (11)-(16). What is left
of the paper's model is its variables, the assignment (8), the capacity (17) and the objective (18).
"""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from tighten.generated import operation as one_operation
from tighten.generated import two_operations
from tighten.jobshop.data.horizon import latest_ends
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Entry, Schedule
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.formulations.yan import CONTIGUITY, Yan, YanModel

_NONZEROS_A_SLOT = 10
"""Three for a running sum, two each for contiguity and precedence, and one each for b, c and capacity."""


@dataclass(frozen=True)
class SparseYan(Yan):
    """Each job has its own horizon, as in ``hull``: the latest end that it can have in an optimum."""

    def nonzeros(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
        ends = latest_ends(shop, objective, incumbent)
        # An operation with a choice of types has handovers, which about double its rows.
        weights = (len(op.times) * min(2, len(op.times)) * ends[op.job] for op in shop.operations)
        return _NONZEROS_A_SLOT * sum(weights)

    def build(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> "SparseYanModel":
        return SparseYanModel(shop, objective, latest_ends(shop, objective, incumbent), self.families)


GENERATED = SparseYan(CONTIGUITY.families)


class _RunningSum(NamedTuple):
    """A helper variable that a module made, which equals the sum of these multiples of other variables."""

    variable: Any
    terms: list[tuple[int, Any]]


class SparseYanModel(YanModel):
    def __init__(
        self, shop: Shop, objective: Objective, horizons: list[int], families: tuple[str, ...]
    ) -> None:
        self._sums: list[_RunningSum] = []
        super().__init__(shop, objective, horizons, families)
        self._move_integrality()

    def _add_variables(self, o: int, block: Any) -> None:
        super()._add_variables(o, block)
        for end in (block.b, block.c):
            end.domain, end.bounds = pyo.Reals, (None, None)

    def _add_processing_time(self, o: int, block: Any) -> None:
        """Replaced by ``residues``, ``contiguity``, ``beginning`` and ``completion``."""

    def _add_linearised_tardiness(self, o: int, block: Any, due: int) -> None:
        """Replaced by ``tardiness``."""
        block.T = pyo.Var()

    def _add_operation_rows(self, mode: Any, **arguments: Any) -> None:
        self._add_sparsely(one_operation, mode, **arguments)

    def _add_precedence(self, o: int, block: Any) -> None:
        """The fitted family in place of (6). ``room_before`` replaces (7)."""
        if not self.shop.operations[o].position:
            return
        earlier, later = self._modes(o - 1), self._modes(o)
        block.follows = pyo.Block(pyo.Any)
        if len(earlier) == len(later) == 1:
            ((_, p1, first),), ((_, p2, second),) = earlier, later
            self._order(o, first.delta, p1, second.delta, p2)
        else:
            self._add_handover(o, block)

    def _add_handover(self, o: int, block: Any) -> None:
        """Precedence where there is a choice of types, which the family was not fitted for.

        Think of an operation of one slot just after the earlier one, ``left``, and of another just before
        the later one, ``ready``. Each type has its own, which is 0 unless the type is chosen, and to which
        the family applies as it is. Summed over the types, ``left`` comes one slot after ``ready``.
        """
        slots = self.slots[o]
        for _, time, mode in self._modes(o - 1):
            mode.left = pyo.Var(range(2, slots + 1))
            self._order(o, mode.delta, time, mode.left, 1)
        for _, time, mode in self._modes(o):
            mode.ready = pyo.Var(range(1, slots + 1))
            self._order(o, mode.ready, 1, mode.delta, time)
        block.handover = pyo.ConstraintList()
        for k in range(1, slots + 1):
            left = sum(mode.left[k + 1] for *_, mode in self._modes(o - 1) if k < slots)
            block.handover.add(sum(mode.ready[k] for *_, mode in self._modes(o)) == left)

    def _order(self, o: int, first: Any, p1: int, second: Any, p2: int) -> None:
        follows = self.pyomo.operation[o].follows
        self._add_sparsely(
            two_operations,
            follows[len(follows)],
            variables={"delta1": first, "delta2": second},
            families=["precedence"],
            p1=p1,
            p2=p2,
            K=self.slots[o],
        )

    def _add_sparsely(self, module: Any, block: Any, **arguments: Any) -> None:
        """Add rows to a block that has no running sums yet, and note those that this makes."""
        module.add_to(block, verify=False, sparse=True, **arguments)
        if block.component("running_sum") is None:
            return
        for variable, equation in zip(block.running_sum.values(), block.running_sums.values(), strict=True):
            row = generate_standard_repn(equation.body, quadratic=False)
            terms = list(zip(row.linear_coefs, row.linear_vars, strict=True))
            (own,) = (factor for factor, other in terms if other is variable)
            others = [(-factor * own, other) for factor, other in terms if other is not variable]
            self._sums.append(_RunningSum(variable, others))

    def _move_integrality(self) -> None:
        """Make each sum ``S[k] = delta[k] + S[k + p]`` binary, and free that ``delta[k]``.

        ``S[k]`` says that the operation has not ended before slot k. A solver's presolve can then substitute
        ``delta`` away. With ``delta`` binary, HiGHS keeps both sets of variables and is many times slower.

        The solutions stay the same. ``residues`` makes ``S[k]`` 0 or 1 in every schedule. In turn
        ``delta[k]`` is a difference of two binaries, which ``contiguity`` keeps from being negative.
        """
        following: dict[int, Any] = {}  # By the id of delta[k]: delta[k + p].
        first: dict[int, Any] = {}  # By the id of S[k]: delta[k].
        for o in self.pyomo.operation:
            for _, time, mode in self._modes(o):
                entries = list(mode.delta.values())
                following.update(zip(map(id, entries), entries[time:], strict=False))
                # In the last p slots, S[k] is delta[k] itself.
                first.update((id(entry), entry) for entry in entries[-time:])
        for variable, terms in self._sums:
            if [factor for factor, _ in terms] != [1, 1]:
                continue
            for entry, rest in itertools.permutations(other for _, other in terms):
                if id(entry) in following and first.get(id(rest)) is following[id(entry)]:
                    first[id(variable)] = entry
                    variable.domain, entry.domain = pyo.Binary, pyo.Reals

    def set_start(self, schedule: Schedule) -> bool:
        if not super().set_start(schedule):
            return False
        for variable, terms in self._sums:
            variable.set_value(sum(factor * other.value for factor, other in terms), skip_validation=True)
        return True

    def _place(self, o: int, entry: Entry) -> None:
        """The handover from an operation is at its end."""
        super()._place(o, entry)
        for *_, mode in self._modes(o):
            if mode.component("left") is not None:
                mode.left.set_values({k: mode.x.value * (k == entry.end + 1) for k in mode.left})
            if mode.component("ready") is not None:
                end = self.pyomo.operation[o - 1].c.value
                mode.ready.set_values({k: mode.x.value * (k == end) for k in mode.ready})
