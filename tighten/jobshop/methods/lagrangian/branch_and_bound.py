"""Best-first branch and bound on the time windows, with Lagrangian bounds in place of linear programs.

A split sends an operation's end to either side of a time, or the operation to a machine type or away from it.
Splits are ranked by pseudo-costs, and the first few are tried out, which is strong branching (Achterberg,
Koch and Martin 2005).
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tighten.jobshop.methods.lagrangian.grid import Floats, Integers, Plan
from tighten.jobshop.methods.lagrangian.shortest_paths import narrowed
from tighten.jobshop.methods.lagrangian.subgradient import DualSolution, LagrangianDual

_ROUNDS, _STEPS = 80, (1.5, 0.02)
"""A child's subgradient rounds, and their first and last step sizes. It starts from its parent's prices."""

_TRIALS, _EARLY_TRIALS, _EARLY_NODES = 3, 8, 30
"""More splits are tried near the root, where a choice matters most and least is known."""

_MEMORY = 0.8
"""The weight that a split's earlier gains keep after each new trial."""

_LEAST_SHIFT = 0.2
"""A split counts as fractional if both its ``shifts`` are above this."""


@dataclass(order=True)
class Node:
    """A subproblem: time windows, with the best prices found for them.

    Split ``o`` cuts the end of operation ``o`` at its middle. The later numbers each forbid or force a mode.
    """

    bound: float
    number: int
    windows: Integers = field(compare=False)
    prices: NDArray[np.float32] = field(compare=False)
    middles: Integers = field(compare=False)
    """For each operation, its mean end in the relaxation, rounded down."""
    shifts: NDArray[np.float32] = field(compare=False)
    """For each side and split, the square root of how far that side would move the averaged solution.

    It plays the part that a variable's distance from an integer has in pseudo-cost branching.
    """


class Tree:
    """The open nodes. Each feasible plan within every cutoff given so far is in one, or was met as a leaf."""

    def __init__(self, dual: LagrangianDual, windows: Integers, root: DualSolution) -> None:
        self.dual, self.grid = dual, dual.grid
        self.expanded = 0
        self._numbers = itertools.count()
        self._open = [self._node(windows, root)]
        self._least_leaf = math.inf
        slopes = np.diff(self.grid.chains.cost[:, -2:]).sum(axis=1)[self.grid.chains.job_of]
        self._first_pseudo_costs = np.sqrt(
            dual.unit * np.concatenate([slopes, slopes[self.grid.operation_of]])
        )
        # A pseudo-cost is the gain in bound over the shift that gave it, both summed over past trials.
        self._gains = np.zeros((2, len(self._first_pseudo_costs)))
        self._moved = np.zeros((2, len(self._first_pseudo_costs)))

    def __len__(self) -> int:
        return len(self._open)

    @property
    def best(self) -> Node:
        return self._open[0]

    @property
    def bound(self) -> float:
        """No plan costs less than the smaller of this and the least cutoff given."""
        return min(self._least_leaf, self.best.bound if self._open else math.inf)

    @property
    def nbytes(self) -> int:
        return len(self) * sum(getattr(part, "nbytes", 0) for part in vars(self.best).values())

    def _node(self, windows: Integers, priced: DualSolution) -> Node:
        by_operation = np.add.reduceat(priced.visits, self.grid.chains.first_mode[:-1])
        count = max(1, int(by_operation[0].sum()))
        ends = np.arange(by_operation.shape[1])
        middles = by_operation @ ends // count
        later = (by_operation * np.maximum(0, ends - middles[:, None])).sum(axis=1) / count
        earlier = (by_operation * np.maximum(0, middles[:, None] + 1 - ends)).sum(axis=1) / count
        shares = priced.visits.sum(axis=1) / count
        shifts = np.sqrt([np.concatenate([later, shares]), np.concatenate([earlier, 1 - shares])])
        prices = priced.prices.astype(np.float32)
        return Node(priced.bound, next(self._numbers), windows, prices, middles, shifts.astype(np.float32))

    def expand(self, cutoff: float) -> Plan | None:
        """Split the node of least bound. If it holds just one plan, which overloads nothing, return that."""
        node = heapq.heappop(self._open)
        self.expanded += 1
        prices = node.prices.astype(np.float64)
        windows = narrowed(self.grid.chains, node.windows, prices, cutoff)
        choices = np.add.reduceat(
            np.maximum(0, windows[1] - windows[0] + 1), self.grid.chains.first_mode[:-1]
        )
        if node.bound > cutoff or not choices.all():
            return None
        if (choices == 1).all():
            return self._leaf(windows)
        trials = (
            self._try(node, split, halves, prices, cutoff)
            for split, halves in self._splits(node, windows, choices)
        )
        best_score, best_children = -1.0, []
        for score, children in itertools.islice(
            trials, _EARLY_TRIALS if self.expanded < _EARLY_NODES else _TRIALS
        ):
            if score > best_score or not children:
                best_score, best_children = score, children
            if not children:
                break
        for part, priced in best_children:
            heapq.heappush(self._open, self._node(part, priced))
        return None

    def _leaf(self, windows: Integers) -> Plan | None:
        chains = self.grid.chains
        modes = np.flatnonzero(windows[0] <= windows[1])
        plan = Plan(modes, windows[0, modes])
        changes = np.zeros(self.dual.shape, dtype=np.int64)
        np.add.at(changes, (chains.machine[modes], plan.end - chains.time[modes]), 1)
        np.add.at(changes, (chains.machine[modes], plan.end), -1)
        if (changes[:, : self.grid.priced].cumsum(axis=1) > chains.units[:, None]).any():
            return None
        self._least_leaf = min(self._least_leaf, self.grid.cost_of(plan))
        return plan

    def _splits(
        self, node: Node, windows: Integers, choices: Integers
    ) -> Iterator[tuple[int, list[Integers]]]:
        """The splits that cut the relaxation's solution, best first; failing those, any proper one."""
        pseudo_costs = np.where(
            self._moved > 0, self._gains / np.maximum(self._moved, 1e-9), self._first_pseudo_costs
        )
        # The product rule. The small constant keeps a side that gains nothing from hiding the other.
        scores = (pseudo_costs * node.shifts + self.dual.unit / 100).prod(axis=0)
        fractional = np.flatnonzero(node.shifts.min(axis=0) > _LEAST_SHIFT)
        found = False
        for split in fractional[np.argsort(-scores[fractional])]:
            if halves := self._halves(windows, split, node.middles):
                found = True
                yield split, halves
        if not found:
            # Of the operations that still have a choice, the one with the largest pseudo-cost.
            operation = int((pseudo_costs[0, : len(choices)] * (choices > 1) + (choices > 1)).argmax())
            modes = np.flatnonzero((self.grid.operation_of == operation) & (windows[0] <= windows[1]))
            split = operation if len(modes) == 1 else len(choices) + int(modes[0])
            middles = np.clip(node.middles, windows[0, modes[0]], windows[1, modes[0]] - 1)
            yield split, self._halves(windows, split, middles)

    def _halves(self, windows: Integers, split: int, middles: Integers) -> list[Integers]:
        """The two sides of a split, or nothing if one of them would be empty."""
        operation = split if split < len(middles) else self.grid.operation_of[split - len(middles)]
        modes = slice(*self.grid.chains.first_mode[operation : operation + 2])
        down, up = windows.copy(), windows.copy()
        if split < len(middles):
            down[1, modes] = np.minimum(down[1, modes], middles[split])
            up[0, modes] = np.maximum(up[0, modes], middles[split] + 1)
        else:
            mode = split - len(middles)
            down[1, mode] = up[1, modes] = -1
            up[1, mode] = windows[1, mode]
        return [down, up] if all((half[0, modes] <= half[1, modes]).any() for half in (down, up)) else []

    def _try(
        self, node: Node, split: int, halves: list[Integers], prices: Floats, cutoff: float
    ) -> tuple[float, list[tuple[Integers, DualSolution]]]:
        """Strong branching on one split: the product of both sides' gains, and the sides left open."""
        score, children = 1.0, []
        for side, part in enumerate(halves):
            priced = self.dual.ascend(part, prices, _ROUNDS, _STEPS, cutoff)
            gain = max(0.0, min(priced.bound, cutoff) - node.bound + self.dual.unit / 10)
            self._gains[side, split] = _MEMORY * self._gains[side, split] + gain
            self._moved[side, split] = _MEMORY * self._moved[side, split] + node.shifts[side, split]
            score *= gain + self.dual.unit / 100
            if priced.bound <= cutoff:
                children.append((part, priced._replace(bound=max(priced.bound, node.bound))))
        return score, children
