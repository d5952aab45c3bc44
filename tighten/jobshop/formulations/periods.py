"""The time-indexed formulations: which starts and rows each has, on which periods, and how large it is."""

import math
from dataclasses import dataclass

from tighten.jobshop.formulations.protocol import Model
from tighten.jobshop.network import Mode, Network
from tighten.jobshop.schedule import Schedule
from tighten.jobshop.shop import Shop

_COARSE_PERIODS = 100
"""How many periods a coarse model has, when the caller names no length for them."""

NO_RESOURCE = "it has no shared resource; try resource-disjunctive or resource-time-indexed"


@dataclass(frozen=True)
class Layout:
    """``aggregated`` is Thörnblad's (2) for (1e), ``windows`` is (1g), ``surrogates`` is Sawkmie's (7)."""

    aggregated: bool = True
    windows: bool = True
    surrogates: bool = False

    def starts(self, network: Network, v: int, mode: Mode) -> range:
        if self.windows:
            return range(network.heads[v], network.latest_ends[v] - mode.time + 1)
        return range(network.releases[v], network.deadlines[v] - mode.time + 1)

    def nonzeros(self, network: Network) -> int:
        count = 0
        for v, modes in enumerate(network.modes):
            for mode in modes:
                starts = self.starts(network, v, mode)
                count += max(0, starts.stop - starts.start) * (mode.time + 4)
        for v, w in () if self.aggregated else network.arcs:
            periods = max(0, network.latest_ends[v] - network.heads[w])
            count += periods**2 * (len(network.modes[v]) + len(network.modes[w])) // 2
        return count

    def build(self, network: Network, objective: str, bound_cap: float = math.inf) -> Model:
        from tighten.jobshop.formulations.time_indexed import TimeIndexed

        return TimeIndexed(network, objective, self, bound_cap)


def coarse_network(
    exact: Network, objective: str, incumbent: Schedule | None, ticks: int, rounding: str
) -> Network:
    """The network in periods of so many ticks.

    Rounding down takes each start ``s`` to ``floor(s / ticks)``, and so keeps an optimal schedule. The other
    roundings keep none for sure, and take their horizon as in section 5.1 of Thörnblad et al.
    """
    if rounding == "down":
        return exact.no_worse_than(objective, incumbent).coarsened(ticks, rounding)
    coarse = exact.coarsened(ticks, rounding)
    end = max(coarse.squeezed(incumbent or exact.dispatched()).ends)
    longest = max(mode.time for modes in coarse.modes for mode in modes)
    return coarse.until(end if objective == "makespan" else end + longest)


@dataclass(frozen=True)
class Periods:
    """A time-indexed formulation. With a ``rounding`` it is coarse, in periods of length ``period``."""

    layout: Layout
    takes_resource: bool = False
    rounding: str | None = None
    period: int | None = None

    @property
    def exact(self) -> bool:
        return self.rounding is None

    def objection(self, shop: Shop, objective: str) -> str | None:
        return NO_RESOURCE if shop.resource and not self.takes_resource else None

    def network(self, shop: Shop, objective: str, incumbent: Schedule | None) -> Network:
        exact = Network.of(shop)
        if self.rounding is None:
            return exact.no_worse_than(objective, incumbent)
        span = exact.no_worse_than(objective, incumbent).horizon * exact.tick
        period = self.period or math.ceil(span / _COARSE_PERIODS)
        return coarse_network(exact, objective, incumbent, int(period / exact.tick), self.rounding)

    def nonzeros(self, shop: Shop, objective: str, incumbent: Schedule | None) -> int:
        return self.layout.nonzeros(self.network(shop, objective, incumbent))

    def build(self, shop: Shop, objective: str, incumbent: Schedule | None) -> Model:
        bound_cap = math.inf if self.rounding in (None, "down") else -math.inf
        return self.layout.build(self.network(shop, objective, incumbent), objective, bound_cap)


BY_PERIOD = Periods(Layout(aggregated=False))
AGGREGATED = Periods(Layout())
RESOURCE = Periods(Layout(windows=False), takes_resource=True)
SURROGATE = Periods(Layout(windows=False, surrogates=True), takes_resource=True)
DOWN, NEAREST, UP = (Periods(Layout(), True, rounding) for rounding in ("down", "nearest", "up"))
