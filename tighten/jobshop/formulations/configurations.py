"""The rows that share a resource among the stations (Sawkmie and Linderoth)."""

from collections.abc import Callable, Mapping
from typing import Any

import pyomo.environ as pyo

from tighten.jobshop.data.network import Mode, Network
from tighten.jobshop.formulations.pyomo_rows import add_rows, assign


def add_configurations(model: Any, network: Network, runs: Callable[[int, Mode], Any]) -> None:
    """``gets[station, amount]``, with (4b), (4c) and (4e). Stations are numbered in the resource's order.

    ``runs(v, mode)`` is 1 if an operation runs in a mode. A shop without a resource needs no rows.
    """
    if (resource := network.shop.resource) is None:
        return
    stations = list(resource.configurations.values())
    number = {name: station for station, name in enumerate(resource.configurations)}
    gets = model.gets = pyo.Var(
        [(i, k) for i, amounts in enumerate(stations) for k in amounts], within=pyo.Binary
    )
    add_rows(
        model, "one_amount", (sum(gets[i, k] for k in amounts) == 1 for i, amounts in enumerate(stations))
    )
    add_rows(model, "total_amount", [sum(amount * gets[i, amount] for i, amount in gets) <= resource.total])
    add_rows(
        model,
        "configured",
        (
            runs(v, mode) <= gets[number[network.types[mode.machine]], mode.amount]
            for v, modes in enumerate(network.modes)
            for mode in modes
            if mode.amount
        ),
    )


def set_configurations(model: Any, network: Network, allocation: Mapping[str, int]) -> None:
    if resource := network.shop.resource:
        assign(model.gets, {(i, allocation[name]): 1 for i, name in enumerate(resource.configurations)})
