"""The Lagrangian dual of the capacity rows (17), by the subgradient method (Held, Wolfe and Crowder 1974).

Any prices that are not negative give a lower bound. The jobs' subproblems have integral LPs, so at the best
prices that is the LP bound of the formulation ``hull`` (Geoffrion 1974).
"""

import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from porta_like.compiling import compiled
from tighten.jobshop.methods.lagrangian.grid import Chains, Floats, Grid, Integers, Plan
from tighten.jobshop.methods.lagrangian.shortest_paths import cheapest_path, scratch

_PRICE_SHARE = 0.3
"""A slot's step goes with the shop's price unit plus this share of the slot's own price."""

_NEWEST_WEIGHT = 0.06
"""The weight of the newest subgradient in the direction, which then looks ahead as in Nesterov's method."""

_OPENING_STEPS = (3.0, 0.02)
"""The first and last step sizes, in price units, when all prices start at 0."""


class DualSolution(NamedTuple):
    """The best multipliers found, and their bound.

    ``visits[mode, end]`` counts the later rounds whose subproblem solution had that end. Divided by their
    number it is the averaged primal solution, which stands in for the solution of an LP.
    """

    bound: float
    prices: Floats
    visits: NDArray[np.int32]


class LagrangianDual:
    """Raises the price of overloaded slots and lowers that of idle ones, by subgradients with momentum."""

    def __init__(self, grid: Grid, deadline: float = math.inf) -> None:
        self.grid, self.deadline = grid, deadline
        self.shape = (len(grid.chains.units), grid.slots + 1)
        self.unit = _price_unit(grid.chains)
        self._scratch = scratch(grid.chains)
        self._round_seconds = math.inf

    def affordable(self, rounds: int) -> int:
        """As many of these rounds as fit into half the time left, since a compiled loop cannot be stopped."""
        if self.deadline == math.inf:
            return rounds
        return max(2, min(rounds, int((self.deadline - time.monotonic()) / 2 / self._round_seconds)))

    def opening(self, windows: Integers, rounds: int, cutoff: float = math.inf) -> DualSolution:
        """The first ascent, from prices of 0."""
        prices = np.zeros(self.shape)
        self.ascend(windows, prices, 1, (1.0, 1.0))  # This one may be compiling, so the next is timed.
        self.ascend(windows, prices, 2, (1.0, 1.0))
        return self.ascend(windows, prices, rounds, _OPENING_STEPS, cutoff)

    def ascend(
        self,
        windows: Integers,
        prices: Floats,
        rounds: int,
        steps: tuple[float, float],
        cutoff: float = math.inf,
    ) -> DualSolution:
        """Start from ``prices``, with a step that falls geometrically, and stop above the cutoff."""
        chains = self.grid.chains
        best = prices.copy()
        visits = np.zeros((len(chains.time), self.shape[1]), dtype=np.int32)
        sizes = geometric(*steps, self.affordable(rounds))
        room = (
            np.zeros(self.shape),
            np.zeros(self.shape, dtype=np.int64),
            *self._scratch,
            self.grid.empty_plan(),
        )
        started = time.monotonic()
        bound = _ascend(
            chains, windows, sizes, self.unit, self.grid.priced, cutoff, prices.copy(), best, visits, *room
        )
        if bound <= cutoff:
            self._round_seconds = (time.monotonic() - started) / len(sizes) + 1e-9
        return DualSolution(bound, best, visits)


def geometric(first: float, last: float, count: int) -> Floats:
    """So many numbers from ``first`` to ``last``, in a constant ratio."""
    return first * (last / first) ** (np.arange(count) / max(1, count - 1))


def _price_unit(chains: Chains) -> float:
    """A small price for this shop, from what a typical job would pay to end one slot sooner."""
    slopes = chains.cost[:, -1] - chains.cost[:, max(0, chains.cost.shape[1] - 2)]
    typical = np.exp(np.log(slopes[slopes > 0]).mean()) if (slopes > 0).any() else 1.0
    return float(typical / max(1.0, chains.time.mean()) ** 0.5 / 2)


@compiled
def _ascend(
    chains: Chains,
    windows: Integers,
    steps: Floats,
    unit: float,
    priced: int,
    cutoff: float,
    prices: Floats,
    best_prices: Floats,
    visits: NDArray[np.int32],
    direction: Floats,
    changes: Integers,
    labels: Floats,
    via: Integers,
    plan: Plan,
) -> float:
    """One round for each step: solve the jobs' subproblems, take the bound, and move the prices.

    ``changes`` holds the differences of each machine type's load from slot to slot. Their running sum less
    the units is ``excess``, the subgradient, and ``direction`` is its moving average.
    """
    best = -np.inf
    for number in range(len(steps)):
        bound = 0.0
        for job in range(len(chains.release)):
            bound += cheapest_path(chains, job, windows, prices, labels, via, plan)
        if bound == np.inf:
            return bound
        for operation in range(len(plan.end)):
            mode, end = plan.mode[operation], plan.end[operation]
            changes[chains.machine[mode], end - chains.time[mode]] += 1
            changes[chains.machine[mode], end] -= 1
            visits[mode, end] += 3 * number >= len(steps) - 1  # The last two thirds of the rounds.
        for machine in range(len(chains.units)):
            total = 0.0
            for t in range(priced):
                total += prices[machine, t]
            bound -= total * chains.units[machine]
        improved = bound > best
        best = max(best, bound)
        for machine in range(len(chains.units)):
            excess = -chains.units[machine]
            step = steps[number] / np.sqrt(chains.units[machine])
            for t in range(priced):
                price = prices[machine, t]
                if improved:
                    best_prices[machine, t] = price
                excess += changes[machine, t]
                changes[machine, t] = 0
                direction[machine, t] += _NEWEST_WEIGHT * (excess - direction[machine, t])
                ahead = direction[machine, t] + _NEWEST_WEIGHT * (excess - direction[machine, t])
                prices[machine, t] = max(0.0, price + step * (unit + _PRICE_SHARE * price) * ahead)
        if best > cutoff:
            break
    return best
