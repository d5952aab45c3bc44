"""Parts of a plan to schedule again, while the rest may move only a little."""

import numpy as np
from numpy.typing import NDArray

from tighten.jobshop.methods.lagrangian.grid import Grid, Integers, Plan

Mask = NDArray[np.bool_]

_FREED_SHARES = (0.2, 0.55)
"""The share of the operations to free is drawn between these."""

_SLACKS = [0, 0.25, 0.7]
"""How far the others may move, in mean operation times. One is drawn."""

_PERIOD_REACH, _JOB_FACTOR = 0.65, 1.4
"""Times the share: how far a stretch of time reaches either way, and the chance that a job is freed."""


def around(grid: Grid, plan: Plan, slack: int) -> Integers:
    """Windows that keep each operation on its machine type, and its end within ``slack`` of the plan's."""
    windows = grid.windows()
    first, last = np.full_like(windows[0], grid.slots + 1), np.full_like(windows[1], -1)
    first[plan.mode] = np.maximum(windows[0, plan.mode], plan.end - slack)
    last[plan.mode] = np.minimum(windows[1, plan.mode], plan.end + slack)
    return np.array([first, last])


def spanning(one: Integers, other: Integers) -> Integers:
    """The least windows that hold both."""
    firsts = [
        np.where(windows[0] <= windows[1], windows[0], np.iinfo(np.int32).max) for windows in (one, other)
    ]
    return np.array([np.minimum(*firsts), np.maximum(one[1], other[1])])


def freed(grid: Grid, plan: Plan, wide: Integers, generator: np.random.Generator) -> Integers:
    """Windows that are ``wide`` for a random part of the operations."""
    choose = (_period, _machines, _machines, _jobs, _jobs)[generator.integers(5)]
    free = choose(grid, plan, generator.uniform(*_FREED_SHARES), generator)[grid.operation_of]
    slack = round(generator.choice(_SLACKS) * grid.chains.time.mean())
    return spanning(around(grid, plan, slack), np.array([wide[0], np.where(free, wide[1], -1)]))


def _period(grid: Grid, plan: Plan, share: float, generator: np.random.Generator) -> Mask:
    """The operations of one stretch of time."""
    ranks = (plan.end - grid.chains.time[plan.mode] / 2 + generator.random(len(plan.end))).argsort().argsort()
    return np.abs(ranks / len(ranks) - generator.random()) < _PERIOD_REACH * share


def _machines(grid: Grid, plan: Plan, share: float, generator: np.random.Generator) -> Mask:
    """The jobs on one machine type, then on one that those can use, and so on."""
    chains = grid.chains
    jobs = np.zeros(len(chains.release), dtype=bool)
    machines = chains.machine[plan.mode]
    for _ in range(2 * len(chains.units)):
        jobs[chains.job_of[chains.machine[plan.mode] == generator.choice(machines)]] = True
        if jobs.mean() >= share:
            break
        machines = chains.machine[jobs[chains.job_of[grid.operation_of]]]
    return jobs[chains.job_of]


def _jobs(grid: Grid, plan: Plan, share: float, generator: np.random.Generator) -> Mask:
    """Jobs at random."""
    return (generator.random(len(grid.chains.release)) < _JOB_FACTOR * share)[grid.chains.job_of]
