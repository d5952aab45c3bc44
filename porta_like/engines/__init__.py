"""The engines that convert between the two representations. Each is one module with two functions."""

import threading
from collections.abc import Iterator
from importlib import import_module
from typing import Literal, Protocol, cast

from porta_like.errors import InputError
from porta_like.rationals import Vector
from porta_like.representations import HRepresentation, VRepresentation

Generator = tuple[Literal["point", "ray", "line"], Vector]


class Engine(Protocol):
    def generators(self, system: HRepresentation) -> Iterator[Generator]:
        """One point on each minimal face, each extreme ray once, and a basis of the lines, in any order."""

    def constraints(self, generators: VRepresentation) -> HRepresentation:
        """The equations and facets of a polyhedron that is not empty. Rows may repeat or be trivial."""


# Name, module, and what to do if it does not import.
ENGINES = {
    "auto": ("porta_like.engines.automatic", "install tighten again"),
    "cdd": ("porta_like.engines.cddlib", "install cddlib and then tighten's extra 'cdd'"),
    "lrs": ("porta_like.engines.lrs", "install passagemath-lrslib"),
    "ppl": ("porta_like.engines.parma", "install passagemath-ppl"),
}


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise InputError(f"unknown engine {name!r}; choose from {', '.join(ENGINES)}")


def load_engine(name: str) -> Engine:
    check_engine(name)
    module, remedy = ENGINES[name]
    if name == "ppl" and threading.current_thread() is not threading.main_thread():
        raise InputError("the engine ppl handles signals, so it runs only in a process's main thread")
    try:
        return cast(Engine, import_module(module))
    except ImportError as error:
        raise InputError(f"the engine {name} is not available ({error}); {remedy}") from None


def is_available(name: str) -> bool:
    try:
        load_engine(name)
    except InputError:
        return False
    return True
