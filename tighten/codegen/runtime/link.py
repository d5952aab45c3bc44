"""What a module and the runtime expect of each other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from tighten.codegen.runtime.add_to import _add_to
from tighten.codegen.runtime.module import _Module
from tighten.codegen.runtime.paths import Graphs, _Columns, _Count, _Graph, _Variable
from tighten.codegen.runtime.remove_from import _remove_from
from tighten.codegen.runtime.rows import (
    Index,
    Premises,
    Real,
    Row,
    Rows,
    _ceiling,
    _Entries,
    _IndexSet,
    _new,
    _span,
    _Terms,
)
from tighten.codegen.runtime.values import _exact, _fraction
from tighten.codegen.runtime.vectors import _Labels, _labels, _Vector, _vector

RUNTIME_VERSION = 1
"""It rises with each release that changes the runtime. A runtime serves all modules that were written for
its own version or an earlier one, so nothing may leave the interface below or change its meaning."""

_INTERFACE: dict[str, Any] = {
    **{"Index": Index, "Real": Real, "Row": Row, "Rows": Rows, "Graphs": Graphs, "Premises": Premises},
    **{one.__name__: one for one in (_Terms, _Entries, _IndexSet, _span, _new, _ceiling)},
    **{one.__name__: one for one in (_exact, _fraction, _Vector, _vector, _Labels, _labels)},
    **{one.__name__: one for one in (_Graph, _Columns, _Variable, _Count, _add_to, _remove_from)},
}
"""All that a module's own code may use."""


def _link(namespace: dict[str, Any]) -> _Module:
    """Give a module the runtime's interface, and read its tables."""
    if namespace["_NEEDS_RUNTIME"] > RUNTIME_VERSION:
        name = namespace.get("__file__", "this module")
        raise ImportError(
            f"the runtime is too old: {name} needs version {namespace['_NEEDS_RUNTIME']}, and the one beside "
            f"it is version {RUNTIME_VERSION}. `tighten rewrite {name}` writes a new one"
        )
    namespace.update(_INTERFACE)
    explained = {"rows": _Module.rows, "separate": _Module.separate, "add_to": _add_to}
    for name, callee in {**explained, "remove_from": _remove_from}.items():
        namespace[name] = _naming(namespace[name], namespace["PARAMETERS"])
        namespace[name].__doc__ = callee.__doc__
    return _Module(namespace)


def _naming(function: Callable[..., Any], parameters: Sequence[str]) -> Callable[..., Any]:
    """Makes the error of a call with the wrong keywords say which are right."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except TypeError as error:
            if function.__name__ == "remove_from" or (error.__traceback__ and error.__traceback__.tb_next):
                raise
            raise TypeError(f"{error}; the parameters are {list(parameters)}") from None

    return call
