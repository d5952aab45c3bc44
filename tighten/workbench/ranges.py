"""Tells a vector from a collection of values, where a caller's list could be either."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from porta_like.errors import InputError
from tighten.milp.loading import ModelSource
from tighten.milp.parameters import declaration, is_collection, is_number, value_of
from tighten.sweeps.grid import Grid
from tighten.sweeps.job import Failure
from tighten.sweeps.sweep import Sweep

_WRONG_KIND = ("TypeError", "AttributeError")
_MAX_LISTS = 6
"""Each subset of the lists costs a build of the model. Among more, they are all vectors or none is."""


def with_vectors(
    ranges: Mapping[str, Any], model: Any, source: ModelSource, seconds: float, memory_limit: int | None
) -> dict[str, Any]:
    """A list is the values of a number, as in ``K=[8, 12]``, unless the model fails on a number there."""
    lists = [
        key
        for key, value in ranges.items()
        if is_collection(value)
        and not (declaration(key)[1] or isinstance(value, range) or hasattr(value, "items"))
        and all(is_number(entry) or isinstance(entry, float) for entry in value)
    ]
    sizes = range(len(lists) + 1) if len(lists) <= _MAX_LISTS else (0, len(lists))
    sweep = Sweep(jobs=1, memory_limit=memory_limit)
    for chosen in (chosen for size in sizes for chosen in combinations(lists, size)) if lists else ():
        trial = {key: value_of(key, value) if key in chosen else value for key, value in ranges.items()}
        try:
            cases = Grid.of(trial).cases(1, 0)
        except InputError:
            continue
        (built,) = sweep.formulations(model, source, cases, seconds, "aside", quiet=True)
        if not (isinstance(built, Failure) and any(sign in built.message for sign in _WRONG_KIND)):
            return trial
    return dict(ranges)
