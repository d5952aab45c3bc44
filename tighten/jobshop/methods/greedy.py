"""The five greedy heuristics of Fernandes et al. 2012, section 5.6.

Each step appends one ready operation to one machine. A rule gives each such pair a key, and the least key
wins; ties go to the first operation and then the first machine. Arithmetic is exact.
"""

import math
from collections.abc import Callable, Mapping

from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.data.network import Mode, Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.reduction import Reduction
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.io.reading import ShopSource, as_shop


class _Partial:
    """A schedule under construction. Expected times are multiplied by ``scale`` to keep them whole."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.scale = math.lcm(*map(len, network.modes))
        self.available = [0] * len(network.types)
        self.ready = list(network.releases)
        self.remaining = [0] * len(network.types)
        for v, modes in enumerate(network.modes):
            for mode in modes:
                self.remaining[mode.machine] += self.share(v, mode)
        mean = [sum(self.share(v, mode) for mode in modes) for v, modes in enumerate(network.modes)]
        self.longest_path = list(mean)
        for v, w in reversed(network.arcs):
            self.longest_path[v] = max(self.longest_path[v], mean[v] + self.longest_path[w])

    def share(self, v: int, mode: Mode) -> int:
        """An operation's term in the expected remaining time (5.27)."""
        return mode.time * self.scale // len(self.network.modes[v])

    def start(self, v: int, mode: Mode) -> int:
        return max(self.ready[v], self.available[mode.machine])

    def expected_total(self, v: int, mode: Mode) -> int:
        """(5.29) for the mode's machine, once it has taken the operation."""
        end = self.start(v, mode) + mode.time
        return end * self.scale + self.remaining[mode.machine] - self.share(v, mode)

    def expected_makespan(self, v: int, mode: Mode) -> int:
        """(5.28), once the mode's machine has taken the operation."""
        totals = [free * self.scale + left for free, left in zip(self.available, self.remaining, strict=True)]
        for other in self.network.modes[v]:
            totals[other.machine] -= self.share(v, other)
        totals[mode.machine] = self.expected_total(v, mode)
        return max(totals)

    def append(self, v: int, mode: Mode) -> None:
        end = self.available[mode.machine] = self.start(v, mode) + mode.time
        for other in self.network.modes[v]:
            self.remaining[other.machine] -= self.share(v, other)
        for w in self.network.shop.operations[v].successors:
            self.ready[w] = max(self.ready[w], end)


RULES: Mapping[str, Callable[[_Partial, int, Mode], tuple[int, ...]]] = {
    "P": lambda s, v, mode: (s.start(v, mode), -s.longest_path[v]),
    "F1": lambda s, v, mode: (s.expected_makespan(v, mode),),
    "PF1": lambda s, v, mode: (s.start(v, mode) * s.expected_makespan(v, mode), -s.longest_path[v]),
    "F2": lambda s, v, mode: (s.available[mode.machine], mode.machine, s.expected_makespan(v, mode)),
    "F3": lambda s, v, mode: (s.available[mode.machine], mode.machine, s.expected_total(v, mode)),
}
"""The keys of Figures 5.5 to 5.9."""


def greedy_schedule(shop: ShopSource, rule: str, *, allocation: Mapping[str, int] | None = None) -> Schedule:
    """Schedule a shop by one of the greedy heuristics of Fernandes et al. (2012), section 5.6.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    rule
        "P", "F1", "PF1", "F2" or "F3".
    allocation
        Each station's amount. A shop with a resource needs it, since the rules share out none.

    Returns
    -------
    Schedule
        It obeys every rule of the shop, but may end after its horizon.

    Raises
    ------
    InputError
        If the rule is unknown, or the allocation does not suit the resource.
    """
    shop = as_shop(shop)
    if rule not in RULES:
        raise InputError(unknown("rule", rule, RULES))
    allocation = dict(allocation or {})
    stations = shop.resource.configurations if shop.resource else {}
    if allocation.keys() != stations.keys() or any(allocation[m] not in stations[m] for m in stations):
        raise InputError(f"the allocation must give each station one of its amounts: {dict(stations)}")
    if shop.resource and sum(allocation.values()) > shop.resource.total:
        raise InputError(f"the allocation gives out more than the total of {shop.resource.total}")
    reduction = Reduction.of(shop, Objective.TARDINESS)
    return reduction.schedule(_greedy(Network.of(reduction.core).at(allocation).by_unit(), rule))


def _greedy(network: Network, rule: str) -> Schedule:
    shop = network.shop
    partial, key = _Partial(network), RULES[rule]
    waiting = [len(operation.predecessors) for operation in shop.operations]
    ready = {v for v, count in enumerate(waiting) if not count}
    modes, starts = [modes[0] for modes in network.modes], [0] * len(network)
    while ready:
        _, v, mode = min((key(partial, v, mode), v, mode) for v in ready for mode in network.modes[v])
        modes[v], starts[v] = mode, partial.start(v, mode)
        partial.append(v, mode)
        ready.remove(v)
        for w in shop.operations[v].successors:
            waiting[w] -= 1
            if not waiting[w]:
                ready.add(w)
    return network.schedule(modes, starts)
