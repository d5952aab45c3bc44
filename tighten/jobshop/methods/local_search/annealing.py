"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) for tardiness, on any precedence graph.

A schedule is a list of the operations and a machine type for each. A move takes one operation up or down
the list, with those that have to stay before or after it, and may change its machine type.
"""

from typing import NamedTuple

import numpy as np

from porta_like.compiling import compiled
from tighten.jobshop.data.network import Network
from tighten.jobshop.methods.local_search.arrays import Arrays, whole_array

_COOLING = 30
"""The first temperature over the last."""

_MACHINE_CHANCE = 0.3
"""The share of moves that also draw a machine type for the operation."""


class Costs(NamedTuple):
    """The tardiness objective, less a constant. Ending after the horizon costs more than anything else."""

    job: np.ndarray
    due: np.ndarray
    late_rate: np.ndarray
    flow_rate: float
    horizon: int
    overrun_rate: float

    @classmethod
    def of(cls, network: Network) -> "Costs":
        late, flow = network.rates
        return cls(
            whole_array(operation.job for operation in network.shop.operations),
            np.array([due or 0 for due in network.dues], dtype=float),
            np.array(late, dtype=float),
            float(flow),
            network.horizon,
            100 * float(sum(late) + flow * len(late)) + 1,
        )


class _Lists(NamedTuple):
    """The working arrays, which compiled code cannot allocate.

    ``order`` is the current list and ``trial`` the list after a move. ``dragged`` has the last move that took
    each operation along. ``free`` is when each unit comes free, with a type's units from ``first_unit`` on.
    """

    order: np.ndarray
    trial: np.ndarray
    option: np.ndarray
    end: np.ndarray
    dragged: np.ndarray
    job_end: np.ndarray
    first_unit: np.ndarray
    free: np.ndarray


def anneal(
    arrays: Arrays, costs: Costs, start: np.ndarray, option: np.ndarray, moves: int, heat: float, seed: int
) -> float:
    """Improve ``start`` and ``option`` in place, and return their cost.

    On entry the starts need only order the operations. The first temperature is ``heat`` times the cost of
    delaying an average job by an average operation, and the last is a thirtieth of that.
    """
    order, first_unit = np.argsort(start), np.cumsum(whole_array([0, *arrays.units]))
    end, dragged, job_end, free = (
        np.zeros(size, np.int64) for size in (len(order), len(order), len(costs.due), first_unit[-1])
    )
    lists = _Lists(order, order.copy(), option.copy(), end, dragged, job_end, first_unit, free)
    temperature = heat * arrays.time.mean() * (costs.late_rate.mean() + costs.flow_rate)
    return _anneal(arrays, costs, lists, start, option, moves, temperature, seed)


@compiled
def _cost(a: Arrays, c: Costs, s: _Lists) -> float:
    """Schedule the trial list, each operation on the unit that it leaves idle least."""
    for unit in range(len(s.free)):
        s.free[unit] = 0
    for job in range(len(s.job_end)):
        s.job_end[job] = 0
    for place in range(len(s.trial)):
        v = s.trial[place]
        ready, machine = a.release[v], a.machine[s.option[v]]
        for arc in range(a.first_predecessor[v], a.first_predecessor[v + 1]):
            ready = max(ready, s.end[a.predecessor[arc]])
        best = s.first_unit[machine]
        for unit in range(best + 1, s.first_unit[machine + 1]):
            if s.free[best] < s.free[unit] <= ready or (ready < s.free[best] > s.free[unit]):
                best = unit
        s.end[v] = s.free[best] = max(ready, s.free[best]) + a.time[s.option[v]]
        s.job_end[c.job[v]] = max(s.job_end[c.job[v]], s.end[v])
    cost = 0.0
    for job in range(len(s.job_end)):
        end = s.job_end[job]
        cost += c.late_rate[job] * max(0.0, end - c.due[job]) + c.flow_rate * end
        cost += c.overrun_rate * max(0, end - c.horizon)
    return cost


@compiled
def _drag(s: _Lists, here: int, there: int, first: np.ndarray, neighbour: np.ndarray, mark: int) -> None:
    """Make the trial list: the operation at ``here`` and what it drags go past the others up to ``there``."""
    step = 1 if there > here else -1
    s.dragged[s.order[here]] = mark
    filled = here
    for place in range(here, there + step, step):
        v = s.order[place]
        if s.dragged[v] == mark:
            for arc in range(first[v], first[v + 1]):
                s.dragged[neighbour[arc]] = mark
        else:
            s.trial[filled] = v
            filled += step
    for place in range(here, there + step, step):
        if s.dragged[s.order[place]] == mark:
            s.trial[filled] = s.order[place]
            filled += step


@compiled
def _anneal(
    a: Arrays, c: Costs, s: _Lists, start: np.ndarray, option: np.ndarray, moves: int, heat: float, seed: int
) -> float:
    np.random.seed(seed)
    size, best, current = len(start), np.inf, np.inf
    here = there = 0
    v, previous = 0, s.option[0]
    cooling = (1 / _COOLING) ** (1 / moves)
    for move in range(1, moves + 1):
        cost = _cost(a, c, s)
        if cost < best:
            best = cost
            for w in range(size):
                start[w], option[w] = s.end[w] - a.time[s.option[w]], s.option[w]
        accepted = cost <= current - heat * np.log(1 - np.random.random())
        if accepted:
            current = cost
        else:
            s.option[v] = previous
        for place in range(min(here, there), max(here, there) + 1):
            s.order[place] = s.trial[place] = s.trial[place] if accepted else s.order[place]
        heat *= cooling
        here = int(np.random.random() * size)
        v = s.order[here]
        previous = s.option[v]
        if np.random.random() < _MACHINE_CHANCE:
            s.option[v] = a.first_option[v] + int(
                np.random.random() * (a.first_option[v + 1] - a.first_option[v])
            )
        # Mostly a short way, and at most half the list.
        distance = int(size * np.random.random() ** 2 / 2 + 1.5 * np.random.random())
        if np.random.random() < 0.5:
            there = min(size - 1, here + distance)
            _drag(s, here, there, a.first_successor, a.successor, move)
        else:
            there = max(0, here - distance)
            _drag(s, here, there, a.first_predecessor, a.predecessor, move)
    return best
