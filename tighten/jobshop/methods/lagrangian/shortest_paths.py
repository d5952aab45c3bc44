"""The Lagrangian subproblem: one job alone against the prices, by dynamic programming over its ends.

Indices are cast to unsigned in the inner loops, which spares numba a test for negative ones. Numba's cache
does not see across files: after a change here, touch ``subgradient.py`` and ``coordinate_descent.py`` too.
"""

import numpy as np
from numpy import uint64

from porta_like.compiling import compiled
from tighten.jobshop.methods.lagrangian.grid import Chains, Floats, Integers, Plan


def scratch(chains: Chains) -> tuple[Floats, Integers]:
    """Room for the labels of any one job, and for the modes that give them."""
    shape = (int(np.diff(chains.first_operation).max()) + 1, chains.cost.shape[1] + 1)
    return np.zeros(shape), np.zeros(shape, dtype=np.int64)


@compiled
def cheapest_path(
    chains: Chains, job: int, windows: Integers, prices: Floats, labels: Floats, via: Integers, plan: Plan
) -> float:
    """Put the job's cheapest path within the windows into the plan, and return its cost with the prices.

    Afterwards ``labels[k, t + 1]`` is the least price of ending the first k operations by t, for each t at
    which the next may start. If there is no path the cost is infinite, and the plan is left as it was.
    """
    first, last = chains.first_operation[job], chains.first_operation[job + 1]
    low = high = chains.release[job]
    labels[0, low + 1] = 0.0
    for operation in range(first, last):
        k = operation - first
        modes = range(chains.first_mode[operation], chains.first_mode[operation + 1])
        earliest, latest = labels.shape[1], -1
        for mode in modes:
            opens = max(windows[0, mode], low + chains.time[mode])
            if opens <= windows[1, mode]:
                earliest, latest = min(earliest, opens), max(latest, windows[1, mode])
        if latest < 0:
            return np.inf
        label = labels[k, high + 1]
        for t in range(high + 1, latest + 1):
            labels[k, uint64(t + 1)] = label
        labels[k + 1, earliest] = np.inf
        merging = False  # Whether an earlier mode has filled the row, so that this one must beat it.
        for mode in modes:
            machine, time = chains.machine[mode], chains.time[mode]
            opens, closes = max(windows[0, mode], low + time), windows[1, mode]
            if opens > closes:
                continue
            price, least = 0.0, np.inf
            for t in range(opens - time, opens):
                price += prices[machine, uint64(t)]
            if not merging:
                for end in range(earliest, opens):
                    labels[k + 1, uint64(end + 1)] = np.inf
            for end in range(opens, latest + 1):
                if end <= closes:
                    label = labels[k, uint64(end - time + 1)] + price
                    least = label if label < least else least
                    price += prices[machine, uint64(end)] - prices[machine, uint64(end - time)]
                if not merging or least < labels[k + 1, uint64(end + 1)]:
                    labels[k + 1, uint64(end + 1)] = least
                    via[k, uint64(end)] = mode
            merging = True
        low, high = earliest, latest

    best, end = np.inf, low
    for t in range(low, high + 1):
        label = labels[last - first, uint64(t + 1)] + chains.cost[job, uint64(t)]
        if label < best:
            best, end = label, t
    # Trace the path back. Labels are running minima, so an operation ends where its label last fell.
    for operation in range(last - 1, first - 1, -1):
        k = operation - first
        while labels[k + 1, uint64(end)] == labels[k + 1, uint64(end + 1)]:
            end -= 1
        plan.mode[operation], plan.end[operation] = via[k, end], end
        end -= chains.time[via[k, end]]
    return best


def forced_bounds(chains: Chains, windows: Integers, prices: Floats) -> Floats:
    """For each mode and end, the bound that the prices give on all plans that use it."""
    reduced = np.full((len(chains.time), prices.shape[1]), np.inf)
    plan = Plan(np.zeros_like(chains.job_of), np.zeros_like(chains.job_of))
    totals = np.zeros_like(prices)
    np.cumsum(prices[:, :-1], axis=1, out=totals[:, 1:])
    paths = _fill_reduced_costs(chains, windows, prices, totals, *scratch(chains), plan, reduced)
    reduced += paths - prices.sum(axis=1) @ chains.units
    return reduced


def narrowed(chains: Chains, windows: Integers, prices: Floats, cutoff: float) -> Integers:
    """Reduced-cost fixing: drop the ends, at either side, that no plan of cost at most ``cutoff`` can use."""
    kept = forced_bounds(chains, windows, prices) <= min(cutoff, np.finfo(float).max)
    last = kept.shape[1] - 1 - kept[:, ::-1].argmax(axis=1)
    return np.array([np.maximum(windows[0], kept.argmax(axis=1)), np.where(kept.any(axis=1), last, -1)])


@compiled
def _fill_reduced_costs(
    chains: Chains,
    windows: Integers,
    prices: Floats,
    totals: Floats,
    labels: Floats,
    via: Integers,
    plan: Plan,
    reduced: Floats,
) -> float:
    """How much dearer than its job's cheapest path each mode and end is. Returns those paths' total.

    Once an operation's labels are used, their row takes the least cost of going on from each time.
    """
    slots, paths = prices.shape[1], 0.0
    for job in range(len(chains.release)):
        first, last = chains.first_operation[job], chains.first_operation[job + 1]
        for k in range(last - first + 1):
            for t in range(slots + 1):
                labels[k, t] = np.inf
        best = cheapest_path(chains, job, windows, prices, labels, via, plan)
        if best == np.inf:
            return best
        paths += best
        for t in range(slots):
            labels[last - first, t] = chains.cost[job, t]
        for operation in range(last - 1, first - 1, -1):
            k = operation - first
            modes = range(chains.first_mode[operation], chains.first_mode[operation + 1])
            for mode in modes:
                for end in range(windows[0, mode], windows[1, mode] + 1):
                    reduced[mode, end] = labels[k, end - chains.time[mode] + 1] - best
            for t in range(slots):
                labels[k, t] = np.inf
            for mode in modes:
                machine, time = chains.machine[mode], chains.time[mode]
                for end in range(windows[0, mode], windows[1, mode] + 1):
                    onward = totals[machine, end] - totals[machine, end - time] + labels[k + 1, end]
                    reduced[mode, end] += onward
                    labels[k, end - time] = min(labels[k, end - time], onward)
            for t in range(slots - 2, -1, -1):
                labels[k, t] = min(labels[k, t], labels[k, t + 1])
    return paths
