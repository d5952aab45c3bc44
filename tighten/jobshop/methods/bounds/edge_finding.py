"""Narrowing time windows by edge finding (Carlier and Pinson 1989), detectable precedences and overload.

What is deduced holds for every schedule within the network's deadlines.
"""

from dataclasses import replace

import numpy as np

from tighten.jobshop.data.network import Mode, Network

_MOST_TASKS = 300
"""Edge finding takes quadratic time, so it leaves machines with more tasks alone."""

_MOST_ROUNDS = 30
"""Windows may shrink by one tick a round, so the rounds stop here even short of a fixed point."""

_NEVER = -(2**61)


def narrowed(network: Network) -> Network | None:
    """Later releases, earlier deadlines and fewer modes that keep every schedule. None if there is none."""
    for _ in range(_MOST_ROUNDS):
        heads, ends = np.array(network.heads), np.array(network.latest_ends)
        for machine, units in enumerate(network.units):
            if units == 1 and 1 < len(tasks := list(network.dedicated_to(machine))) <= _MOST_TASKS:
                times = np.array([network.shortest[v] for v in tasks])
                heads[tasks] = _raised_heads(heads[tasks], times, ends[tasks])
                ends[tasks] = -_raised_heads(-ends[tasks], times, -heads[tasks])
        modes = _modes_that_fit(network, heads, ends)
        if not all(modes):
            return None
        narrower = replace(
            network, modes=modes, releases=tuple(heads.tolist()), deadlines=tuple(ends.tolist())
        )
        if narrower == network:
            break
        network = narrower
    return network


def _completions(heads: np.ndarray, times: np.ndarray, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on when sets of tasks can end. Tasks are in order of heads, and each row of ``sets`` is a mask.

    At ``[i, j]``: the work of set i from task j on, and, if j is a member, the head of j plus that work.
    """
    work = np.cumsum((sets * times)[:, ::-1], axis=1)[:, ::-1]
    return work, np.where(sets, heads + work, _NEVER)


def _raised_heads(heads: np.ndarray, times: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
    """Start each task after a set that it must follow: edge finding.

    A task follows all those due by some deadline if they cannot end by then together with it, and it follows
    each task that must start before it can end. Overload pushes a head past its deadline.
    """
    order = np.argsort(heads, kind="stable")
    r, p, d = heads[order], times[order], deadlines[order]
    # Row i is the set of tasks due by d[i], and column j is the task whose head may rise.
    due = d <= d[:, None]
    work, ends = _completions(r, p, due)
    finish = ends.max(axis=1, keepdims=True)  # The set's earliest end, with preemption.
    # The same with task j added.
    together = np.maximum(np.maximum.accumulate(ends, axis=1), r + work) + p
    follows = np.where(due, finish > d[:, None], together > d[:, None])
    # Detectable precedences: row i has the tasks that must start before task i can end.
    earlier = ((r + p)[:, None] > d - p) & ~np.eye(len(r), dtype=bool)
    raised = np.maximum(np.where(follows, finish, r).max(axis=0), _completions(r, p, earlier)[1].max(axis=1))
    return np.maximum(heads, raised[np.argsort(order)])


def _overloaded(heads: np.ndarray, times: np.ndarray, deadlines: np.ndarray, units: int) -> bool:
    """Whether some interval holds more work than the units can do in it."""
    order = np.argsort(heads)
    _, ends = _completions(units * heads[order], times[order], deadlines[order] <= deadlines[:, None])
    return bool((ends.max(axis=1) > units * deadlines).any())


def _modes_that_fit(network: Network, heads: np.ndarray, ends: np.ndarray) -> tuple[tuple[Mode, ...], ...]:
    """Drop modes longer than their window, amounts too small for a station's load, and amounts too dear."""
    amounts = [set(network.amounts(machine)) for machine in range(len(network.types))]
    for machine, allowed in enumerate(amounts):
        dedicated = network.dedicated_to(machine)
        for modes in dedicated.values():
            allowed &= {mode.amount for mode in modes}
        for amount in list(allowed) if 0 < len(tasks := list(dedicated)) <= _MOST_TASKS else ():
            times = np.array([m.time for modes in dedicated.values() for m in modes if m.amount == amount])
            if _overloaded(heads[tasks], times, ends[tasks], network.units[machine]):
                allowed.remove(amount)
    if not all(amounts):
        return ((),)
    spare = network.shop.resource.total - sum(map(min, amounts)) if network.shop.resource else 0
    amounts = [{amount for amount in allowed if amount - min(allowed) <= spare} for allowed in amounts]
    return tuple(
        tuple(mode for mode in modes if mode.time <= room and mode.amount in amounts[mode.machine])
        for modes, room in zip(network.modes, (ends - heads).tolist(), strict=True)
    )
