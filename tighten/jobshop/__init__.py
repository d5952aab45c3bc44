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
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
