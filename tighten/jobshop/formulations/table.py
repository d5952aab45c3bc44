"""The formulations by name. Each is imported when it is first asked for."""

from importlib import import_module

from porta_like.errors import InputError
from tighten.jobshop.formulations.protocol import Formulation
from tighten.jobshop.validation import unknown

FORMULATIONS = {
    "yan-a": "yan:ORIGINAL",
    "yan-b": "yan:PROCESSING",
    "yan-c": "yan:BEGINNING",
    "yan-d": "yan:ROOM",
    "yan-e": "yan:TARDINESS",
    "yan-f": "yan:CONTIGUITY",
    "hull": "hull:HULL",
}


def formulation_named(name: str) -> Formulation:
    if name not in FORMULATIONS:
        raise InputError(unknown("formulation", name, FORMULATIONS))
    module, attribute = FORMULATIONS[name].split(":")
    formulation: Formulation = getattr(import_module(f"{__package__}.{module}"), attribute)
    return formulation
