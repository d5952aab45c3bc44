"""What only the model can tell about a grid: which lists are vectors, and which ranges are too large."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from statistics import median_low
from typing import Any

from porta_like.errors import InputError
from tighten.milp.loading import ModelSource
from tighten.milp.parameters import case_text, declaration, is_collection, is_number, value_of
from tighten.sweeps.grid import Grid
from tighten.sweeps.job import Failure
from tighten.sweeps.sweep import Sweep

_WRONG_KIND = ("TypeError", "AttributeError")
_MAX_LISTS = 6
"""Each subset of the lists costs a build of the model. Among more, they are all vectors or none is."""

_SMALL, _LARGE = 8, 1000
"""A whole parameter that is mostly larger than this may be a size. It is tried from the small value up."""

_TELLING_SIZE, _MAX_SIZE = 1000, 100_000
"""Variables and rows: enough to show how a model grows, and more than any case of a grid can have."""

_SAMPLE, _BUILD_SECONDS = 15, 10.0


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


def refuse_large_sizes(grid: Grid, model: Any, source: ModelSource) -> None:
    """Refuse a grid such as ``T=6..1000000000`` before any of its cases is built.

    A range that wide is fine for a coefficient. So the large parameters are doubled from a small value, for
    as long as the model grows with them.
    """
    large = _large_values(grid := replace(grid, assumptions=()))
    sweep, value, before = Sweep(jobs=1), _SMALL, 0
    while large:
        trial = {name: min(value, typical) for name, typical in large.items()}
        try:
            cases = grid.fixing(trial).cases(1, 0)
        except InputError:
            return
        (built,) = sweep.formulations(model, source, cases, _BUILD_SECONDS, "aside", quiet=True)
        if isinstance(built, Failure) or (size := len(built.variables) + len(built.rows)) <= before:
            return
        if before and size >= _TELLING_SIZE:
            if size * max(large.values()) / value <= _MAX_SIZE:
                return
            raise InputError(
                f"the grid is too large: already at {case_text(trial)} the model has {built.summary()}, and "
                f"half of the cases reach {case_text(large)}; hulls can be computed only for small sizes"
            )
        value, before = 2 * value, size


def _large_values(grid: Grid) -> dict[str, int]:
    """The median of each whole parameter, where that is large."""
    try:
        cases = grid.cases(_SAMPLE, 0)
    except InputError:
        return {}
    whole = [name for name, value in cases[0].items() if isinstance(value, int)]
    medians = {name: median_low(case[name] for case in cases) for name in whole}
    return {name: value for name, value in medians.items() if value > _LARGE}
