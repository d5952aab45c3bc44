"""Job shops: instances, formulations, schedules with proven bounds, and an independent check."""

from importlib import import_module
from typing import Any

_HOMES = {
    "solve": "solving",
    "compare": "comparing",
    "export": "exporting",
    "verify": "verifying",
    "draw": "drawing",
    "read_shop": "formats.reading",
    "Shop": "shop",
    "Job": "shop",
    "Resource": "shop",
    "Schedule": "schedule",
    "Entry": "schedule",
    "Result": "result",
    "Comparison": "comparison",
    "Dag": "dag",
    "schrage": "bounds.one_machine",
    "phi": "bounds.one_machine",
    "carlier": "bounds.one_machine",
    "greedy_schedule": "heuristics.greedy",
    "cutting_planes": "bounds.cutting_planes",
    "solve_coarsely": "coarsening",
    "with_resource": "variants",
    "resource_variants": "variants",
    "with_due_dates": "variants",
    "assembly_shop": "variants",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
