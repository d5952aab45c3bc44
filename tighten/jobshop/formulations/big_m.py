"""The formulations that order pairs of operations: what each can express, and how large it is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.formulations.protocol import Model
from tighten.jobshop.formulations.time_indexed import NO_RESOURCE

_LARGEST_BIG_M = 10**7
"""Beyond this a solver's tolerances span several units of time, and its bounds cannot be trusted."""


@dataclass(frozen=True)
class BigM:
    """A big-M formulation. Its ``model``, as "module:class", and with it Pyomo, are imported to build it."""

    model: str
    options: Mapping[str, Any] = field(default_factory=dict)
    takes_choices: bool = True
    takes_resource: bool = False

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        if shop.resource and not self.takes_resource:
            return NO_RESOURCE
        network = Network.of(shop)
        if not self.takes_choices and (max(network.units) > 1 or max(map(len, network.modes)) > 1):
            return "it has no choice of machines or units; try flexible"
        if (span := network.horizon * network.tick) > _LARGEST_BIG_M:
            return (
                f"a big-M of up to {math.ceil(span):,} is too large for a solver's tolerances; "
                "count time in a coarser unit"
            )
        return None

    def nonzeros(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
        """A rough count of the rows' terms: by mode, by pair on a unit, and by the modes of each pair."""
        network = Network.of(shop)
        modes = sum(network.units[mode.machine] for modes in network.modes for mode in modes)
        meetings = network.count_disjunctions()
        pairs = meetings if self.takes_resource else min(meetings, math.comb(len(network), 2))
        count = 8 * modes + 10 * meetings + 2 * pairs * modes // len(network)
        if self.options.get("cuts"):
            count += 12 * meetings + 2 * pairs * min(len(network), 2 * pairs // len(network))
        return count

    def build(self, shop: Shop, objective: Objective, incumbent: Schedule | None) -> Model:
        module, name = self.model.split(":")
        network = Network.of(shop).no_worse_than(objective, incumbent).by_unit()
        model: Model = getattr(import_module(f"{__package__}.{module}"), name)(
            network, objective, **self.options
        )
        return model


DISJUNCTIVE = BigM("disjunctive:Disjunctive", takes_choices=False)
FLEXIBLE = BigM("disjunctive:Flexible")
FLEXIBLE_CUTS = BigM("disjunctive:Flexible", {"cuts": True})
OZGUVEN = BigM("per_machine:Ozguven", {"both_ways": True})
BENCHMARK = BigM("per_machine:Ozguven", {"both_ways": False})
ALTERNATIVE = BigM("per_machine:Alternative")
RESOURCE = BigM("resource_disjunctive:ResourceDisjunctive", takes_resource=True)
