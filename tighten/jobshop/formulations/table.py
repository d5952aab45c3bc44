"""The formulations by name. Each is imported when it is first asked for."""

from importlib import import_module

from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.formulations.protocol import Formulation, Procedure

FORMULATIONS = {
    "yan-a": "yan:ORIGINAL",
    "yan-b": "yan:PROCESSING",
    "yan-c": "yan:BEGINNING",
    "yan-d": "yan:ROOM",
    "yan-e": "yan:TARDINESS",
    "yan-f": "yan:CONTIGUITY",
    "hull": "hull:HULL",
    "disjunctive": "orders:DISJUNCTIVE",
    "disjunctive-cuts": "cut_and_branch:CUT_AND_BRANCH",
    "flexible": "orders:FLEXIBLE",
    "flexible-cuts": "orders:FLEXIBLE_CUTS",
    "ooy": "orders:OZGUVEN",
    "time-indexed": "periods:BY_PERIOD",
    "time-indexed-aggregated": "periods:AGGREGATED",
    "alternative": "orders:ALTERNATIVE",
    "benchmark": "orders:BENCHMARK",
    "iterative": "iterative:ITERATIVE",
    "resource-disjunctive": "orders:RESOURCE",
    "resource-time-indexed": "periods:RESOURCE",
    "resource-surrogate": "periods:SURROGATE",
    "coarse-down": "periods:DOWN",
    "coarse-nearest": "periods:NEAREST",
    "coarse-up": "periods:UP",
}


def formulation_named(name: str) -> Formulation | Procedure:
    if name not in FORMULATIONS:
        raise InputError(unknown("formulation", name, FORMULATIONS))
    module, attribute = FORMULATIONS[name].split(":")
    formulation: Formulation | Procedure = getattr(import_module(f"{__package__}.{module}"), attribute)
    return formulation
