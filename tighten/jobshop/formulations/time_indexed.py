"""The time-indexed formulations: their layouts, and the periods that they count in."""

import math
from dataclasses import dataclass

from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.formulations.protocol import Model
from tighten.jobshop.formulations.time_indexed_layout import Layout
from tighten.jobshop.run.dispatching import longest_tail_first

_COARSE_PERIODS = 100
"""How many periods a coarse model has, when the caller names no length for them."""

NO_RESOURCE = "it has no shared resource; try resource-disjunctive or resource-time-indexed"


def build_model(network: Network, objective: Objective, layout: Layout, bound_cap: float = math.inf) -> Model:
    """Pyomo is imported only now, so that asking for a model's size does not load it."""
    from tighten.jobshop.formulations.time_indexed_model import TimeIndexedModel

    return TimeIndexedModel(network, objective, layout, bound_cap)


def coarse_network(
    exact: Network, objective: Objective, incumbent: Schedule | None, ticks: int, rounding: str
) -> Network:
    """The network in periods of so many ticks.

    Rounding down takes each start ``s`` to ``floor(s / ticks)``, and so keeps an optimal schedule. The other
    roundings keep none for sure, and take their horizon as in section 5.1 of Thörnblad et al.
    """
    if rounding == "down":
        return exact.no_worse_than(objective, incumbent).coarsened(ticks, rounding)
    coarse = exact.coarsened(ticks, rounding)
    end = max(coarse.squeezed(incumbent or longest_tail_first(exact)).ends)
    longest = max(mode.time for modes in coarse.modes for mode in modes)
    return coarse.until(end if objective is Objective.MAKESPAN else end + longest)


@dataclass(frozen=True)
class TimeIndexed:
    """A time-indexed formulation. With a ``rounding`` it is coarse, in periods of length ``period``."""

    layout: Layout
    takes_resource: bool = False
    rounding: str | None = None
    period: int | None = None

    @property
    def exact(self) -> bool:
        return self.rounding is None

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        return NO_RESOURCE if shop.resource and not self.takes_resource else None

    def network(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> Network:
        exact = Network.of(shop)
        if self.rounding is None:
            return exact.no_worse_than(objective, incumbent)
        span = exact.no_worse_than(objective, incumbent).horizon * exact.tick
        period = self.period or math.ceil(span / _COARSE_PERIODS)
        return coarse_network(exact, objective, incumbent, int(period / exact.tick), self.rounding)

    def nonzeros(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
        return self.layout.nonzeros(self.network(shop, objective, incumbent))

    def build(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> Model:
        bound_cap = math.inf if self.rounding in (None, "down") else -math.inf
        return build_model(self.network(shop, objective, incumbent), objective, self.layout, bound_cap)


BY_PERIOD = TimeIndexed(Layout(aggregated=False))
AGGREGATED = TimeIndexed(Layout())
RESOURCE = TimeIndexed(Layout(windows=False), takes_resource=True)
SURROGATE = TimeIndexed(Layout(windows=False, surrogates=True), takes_resource=True)
DOWN, NEAREST, UP = (TimeIndexed(Layout(), True, rounding) for rounding in ("down", "nearest", "up"))
