"""Find the convex hull of a small MILP, generalise its facets, and use them in large models."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from porta_like.errors import EngineError, InputError, LimitError
    from tighten.jobshop import compare, draw, export, solve, verify
    from tighten.reports.fit import read_report
    from tighten.workbench.check import check
    from tighten.workbench.fit import fit
    from tighten.workbench.generate import generate
    from tighten.workbench.hull import hull
    from tighten.workbench.measure import measure
    from tighten.workbench.prove import prove
    from tighten.workbench.rewrite import rewrite
    from tighten.workbench.strengthen import strengthen

__version__ = "0.2.0"

# Names load on first use, so that solving a shop imports neither sympy nor a polyhedral engine.
# Editors and type checkers read the imports above.
_HOMES = {
    "strengthen": "tighten.workbench.strengthen",
    "hull": "tighten.workbench.hull",
    "fit": "tighten.workbench.fit",
    "read_report": "tighten.reports.fit",
    "check": "tighten.workbench.check",
    "measure": "tighten.workbench.measure",
    "prove": "tighten.workbench.prove",
    "rewrite": "tighten.workbench.rewrite",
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

__all__ = [
    "EngineError",
    "InputError",
    "LimitError",
    "check",
    "compare",
    "draw",
    "export",
    "fit",
    "generate",
    "hull",
    "measure",
    "prove",
    "read_report",
    "rewrite",
    "solve",
    "strengthen",
    "verify",
]

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
