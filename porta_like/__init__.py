"""Exact polyhedra, with the files and commands of PORTA."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from porta_like.errors import EngineError, InputError, LimitError

if TYPE_CHECKING:
    from porta_like.api import dim, fctp, fmel, iespo, portsort, posie, read, traf, vint, write
    from porta_like.representations import HRepresentation, VRepresentation

__all__ = [
    "EngineError",
    "HRepresentation",
    "InputError",
    "LimitError",
    "VRepresentation",
    "dim",
    "fctp",
    "fmel",
    "iespo",
    "portsort",
    "posie",
    "read",
    "traf",
    "vint",
    "write",
]


def __getattr__(name: str) -> Any:
    # Names load on first use, so that importing the errors or the file handling costs nothing.
    if name not in __all__:
        raise AttributeError(f"module 'porta_like' has no attribute {name!r}")
    return getattr(import_module("porta_like.api"), name)


def __dir__() -> list[str]:
    return __all__
