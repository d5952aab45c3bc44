"""The decorator of the inner loops, which numba compiles on first use and keeps on disk."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compile without the GIL, so that a worker still hears from its parent."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # There is no folder to write the cache to.
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
