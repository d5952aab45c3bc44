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
    "yan-g": "yan_sparse:GENERATED",
    "hull": "hull:HULL",
    "disjunctive": "big_m:DISJUNCTIVE",
    "disjunctive-cuts": "cut_and_branch:CUT_AND_BRANCH",
    "flexible": "big_m:FLEXIBLE",
    "flexible-cuts": "big_m:FLEXIBLE_CUTS",
    "ooy": "big_m:OZGUVEN",
    "time-indexed": "time_indexed:BY_PERIOD",
    "time-indexed-aggregated": "time_indexed:AGGREGATED",
    "alternative": "big_m:ALTERNATIVE",
    "benchmark": "big_m:BENCHMARK",
    "iterative": "iterative:ITERATIVE",
    "resource-disjunctive": "big_m:RESOURCE",
    "resource-time-indexed": "time_indexed:RESOURCE",
    "resource-surrogate": "time_indexed:SURROGATE",
    "coarse-down": "time_indexed:DOWN",
    "coarse-nearest": "time_indexed:NEAREST",
    "coarse-up": "time_indexed:UP",
}


def formulation_named(name: str) -> Formulation | Procedure:
    if name not in FORMULATIONS:
        raise InputError(unknown("formulation", name, FORMULATIONS))
    module, attribute = FORMULATIONS[name].split(":")
    formulation: Formulation | Procedure = getattr(import_module(f"{__package__}.{module}"), attribute)
    return formulation
