"""A Lagrangian heuristic: block coordinate descent on an augmented Lagrangian, with a job as a block.

Jobs take turns to re-route, at a growing penalty for overloading a slot. After each round the plan,
overloaded or not, sets the order for list scheduling, and the best such schedule is kept.
"""

from typing import NamedTuple

import numpy as np

from porta_like.compiling import compiled
from tighten.jobshop.methods.lagrangian.grid import Chains, Floats, Integers, Plan
from tighten.jobshop.methods.lagrangian.shortest_paths import cheapest_path, scratch
from tighten.jobshop.methods.lagrangian.subgradient import LagrangianDual, geometric

_PRICE_SHARE = 0.15
"""A slot's penalty goes with the shop's price unit plus this share of the slot's own price."""

_RESPONSE = 0.3
"""The share of the penalty by which a price moves after a round."""

_PULL = 0.01
"""How strongly prices are drawn back to where they began."""

_ORDERS = 31
"""How many random orders of the jobs take turns."""

_FIRST_PENALTY, _LAST_PENALTY = 0.15, 2.0
"""The penalty grows geometrically between these, so that early rounds may overload and late ones seldom do.
"""


class Found(NamedTuple):
    """A plan that overloads nothing. If the cost is infinite, none was found and the plan means nothing."""

    cost: float
    plan: Plan


def coordinate_descent(
    dual: LagrangianDual,
    windows: Integers,
    prices: Floats,
    rounds: int,
    generator: np.random.Generator,
    penalty_scale: float = 1.0,
) -> Found:
    """The best feasible plan met in so many rounds. It fits the grid, but may leave the windows."""
    grid, chains = dual.grid, dual.grid.chains
    plan, listed, best = grid.empty_plan(), grid.empty_plan(), grid.empty_plan()
    orders = generator.permuted(np.tile(np.arange(len(chains.release)), (_ORDERS, 1)), axis=1)
    penalties = penalty_scale * geometric(_FIRST_PENALTY, _LAST_PENALTY, dual.affordable(rounds))
    charges = np.array([prices, prices, prices, prices, prices, dual.unit + _PRICE_SHARE * prices])
    loads = np.zeros((2, *dual.shape), dtype=np.int64)
    links = np.zeros(dual.shape[1] + len(chains.job_of), dtype=np.int64)
    cost = _coordinate_descent(
        chains, windows, orders, penalties, charges, loads, links, *scratch(chains), plan, listed, best
    )
    return Found(cost, best)


@compiled
def _coordinate_descent(
    chains: Chains,
    windows: Integers,
    orders: Integers,
    penalties: Floats,
    charges: Floats,
    loads: Integers,
    links: Integers,
    labels: Floats,
    via: Integers,
    plan: Plan,
    listed: Plan,
    best: Plan,
) -> float:
    """Each round updates the multipliers, re-routes every job, and list-schedules the result.

    A slot costs its price less the penalty while a unit is free, and its price plus the penalty if it is
    full. ``charges`` is six arrays by machine type and slot: the prices, their first values, those two costs,
    whichever of the two applies now, and the scale of the penalty.
    """
    prices, anchor, free, full, asked, scale = (
        charges[0],
        charges[1],
        charges[2],
        charges[3],
        charges[4],
        charges[5],
    )
    load, least = loads[0], np.inf
    for number in range(len(penalties)):
        for machine in range(len(chains.units)):
            units = chains.units[machine]
            for t in range(prices.shape[1]):
                penalty = penalties[number] * scale[machine, t]
                overload = max(-1, load[machine, t] - units)
                price = prices[machine, t] + (number > 0) * _RESPONSE * penalty * overload
                price = prices[machine, t] = max(0.0, price + _PULL * (anchor[machine, t] - price))
                free[machine, t], full[machine, t] = max(0.0, price - penalty), price + penalty
                asked[machine, t] = full[machine, t] if load[machine, t] >= units else free[machine, t]
        for job in orders[number % len(orders)]:
            # Take the job out, unless this is the first round; then route it and put it in.
            for change in range(-1 if number else 1, 2, 2):
                if change == 1 and cheapest_path(chains, job, windows, asked, labels, via, plan) == np.inf:
                    return np.inf
                for operation in range(chains.first_operation[job], chains.first_operation[job + 1]):
                    mode, end = plan.mode[operation], plan.end[operation]
                    machine = chains.machine[mode]
                    for t in range(end - chains.time[mode], end):
                        load[machine, t] += change
                        is_full = load[machine, t] >= chains.units[machine]
                        asked[machine, t] = full[machine, t] if is_full else free[machine, t]
        cost = _list_schedule(chains, plan, loads[1], links, listed)
        if cost < least:
            least = cost
            for operation in range(len(plan.end)):
                best.mode[operation], best.end[operation] = listed.mode[operation], listed.end[operation]
    return least


@compiled
def _list_schedule(chains: Chains, plan: Plan, load: Integers, links: Integers, listed: Plan) -> float:
    """Put each operation, in the order of the plan's starts, into the first gap that holds it.

    ``links`` chains the operations that start in the same slot, and after them holds each slot's first.
    """
    count, slots = len(plan.end), load.shape[1]
    for t in range(slots):
        links[count + t] = -1
    for machine in range(len(load)):
        for t in range(slots):
            load[machine, t] = 0
    for operation in range(count - 1, -1, -1):
        head = count + plan.end[operation] - chains.time[plan.mode[operation]]
        links[operation], links[head] = links[head], operation
    cost = 0.0
    for head in range(count, count + slots):
        operation = links[head]
        while operation >= 0:
            job, mode = chains.job_of[operation], plan.mode[operation]
            machine, time = chains.machine[mode], chains.time[mode]
            t = start = (
                chains.release[job] if operation == chains.first_operation[job] else listed.end[operation - 1]
            )
            while t < start + time:
                if start + time >= slots:
                    return np.inf
                if load[machine, t] >= chains.units[machine]:
                    start = t + 1
                t += 1
            for t in range(start, start + time):
                load[machine, t] += 1
            listed.mode[operation], listed.end[operation] = mode, start + time
            if operation + 1 == chains.first_operation[job + 1]:
                cost += chains.cost[job, start + time]
            operation = links[operation]
    return cost
