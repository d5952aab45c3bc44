"""Compiling inner loops with numba. Only worker processes import this, so a deadline holds on a first run."""

from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

int64 = cast(Callable[[int], int], np.int64)
"""Wraps a constant argument, for which numba would otherwise compile the function once more."""


def compiled(function: _Function) -> _Function:
    """Compile on first call and keep the code on disk, if there is anywhere to write it.

    The function may not allocate arrays: reference counting is off, as it would cost more than the loops.
    """
    return _compiled(function, _nrt=False)


def allocating(function: _Function) -> _Function:
    """Like ``compiled``, for a function that makes arrays or lists."""
    return _compiled(function)


def _compiled(function: _Function, **more: Any) -> _Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **more}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**options)(function))


def is_on_disk(function: Any) -> bool:
    """Whether an earlier run seems to have left this function compiled, so that calling it will not stall."""
    if not (folder := function.stats.cache_path):
        return False
    source = Path(function.py_func.__code__.co_filename)
    indices = Path(folder).glob(f"{source.stem}.{function.__name__}-*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indices)


def interpreted(function: _Function) -> _Function:
    """The function and those that it calls in its module as plain Python: slow, but it starts at once."""
    scope = dict(cast(Any, function).py_func.__globals__)
    for name, value in scope.items():
        if hasattr(value, "py_func"):
            scope[name] = FunctionType(value.py_func.__code__, scope)
    return cast(_Function, scope[function.__name__])
