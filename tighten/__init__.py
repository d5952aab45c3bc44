"""Find the convex hull of a small MILP, generalise its facets, and use them in large models."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that solving a shop imports neither sympy nor a polyhedral engine.
_HOMES = {
    "hull": "tighten.workbench.hull",
    "fit": "tighten.workbench.fit",
    "read_report": "tighten.codegen.report",
    "check": "tighten.workbench.check",
    "generate": "tighten.workbench.generate",
    "solve": "tighten.jobshop",
    "compare": "tighten.jobshop",
    "export": "tighten.jobshop",
    "verify": "tighten.jobshop",
    "draw": "tighten.jobshop",
    "InputError": "porta_like.errors",
    "LimitError": "porta_like.errors",
    "EngineError": "porta_like.errors",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tighten' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
