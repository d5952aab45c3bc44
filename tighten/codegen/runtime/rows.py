"""Rows, and the index sets and ranges from which families build them."""

import gc
import sys
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

Index = tuple[int | str, ...]
Real = float | Fraction
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Row(NamedTuple):
    """``sum(coefficient * name[index] for (name, index), coefficient in terms.items()) sense rhs``.

    The index is a tuple, empty for a scalar. The sense is ``"<="`` or ``"=="``. Numbers that depend on a
    real parameter are floats, or exact fractions if any parameter was given as a ``Fraction``.
    """

    family: str
    terms: dict[tuple[str, Index], Any]
    sense: str
    rhs: Any


_HELPER = "."
"""Starts the name of a continuous variable without bounds that ``add_to`` makes for the rows of one call."""

Rows = Generator[Row, None, str | None]
"""A family's rows. If its guard keeps it out, the generator returns the condition that fails."""


class _IndexSet(NamedTuple):
    """A box of ranges and labels, less what ``holds`` rejects. If not ``exact``, a model may have less.

    An axis that is a dict gives each label's position, which is what ``holds`` gets.
    """

    axes: tuple[Collection[int | str], ...]
    holds: Callable[..., bool] | None = None
    exact: bool = True

    def has(self, index: Index) -> bool:
        if len(index) != len(self.axes):
            return False
        for entry, axis in zip(index, self.axes, strict=True):
            if (isinstance(axis, range) and not isinstance(entry, int)) or entry not in axis:
                return False
        pairs = zip(index, self.axes, strict=True)
        return not self.holds or self.holds(
            *(axis[at] if isinstance(axis, dict) else at for at, axis in pairs)
        )


class _Entries(dict[tuple[str, Index], bool]):
    """Whether each variable exists at an index. Answers are remembered."""

    def __init__(self, index_sets: Mapping[str, Sequence[_IndexSet]]) -> None:
        self.index_sets = index_sets

    def __missing__(self, key: tuple[str, Index]) -> bool:
        parts = self.index_sets.get(key[0])
        self[key] = found = parts is None or any(part.has(key[1]) for part in parts)
        return found


class _Terms:
    """The left-hand side of one row. A reference outside its variable's index set drops out."""

    def __init__(self, entries: _Entries) -> None:
        self.entries = entries
        self.terms: dict[tuple[str, Index], Any] = {}

    def add(self, coefficient: Any, name: str, *index: int | str) -> None:
        if coefficient and self.entries[key := (name, index)]:
            if key not in self.terms:
                self.terms[key] = coefficient
            elif total := coefficient + self.terms.pop(key):
                self.terms[key] = total

    def rows(self, family: str, sense: str, rhs: Any) -> list[Row]:
        """The row, unless all its terms have dropped out."""
        return [Row(family, self.terms, sense, rhs)] if self.terms else []


def _new(rows: Iterable[Row], given: set[Any]) -> Iterator[Row]:
    """The rows that are not among those ``given``, which they then join."""
    for row in rows:
        if (key := (row.family, frozenset(row.terms.items()), row.rhs)) not in given:
            given.add(key)
            yield row


def _warn(message: str) -> None:
    """Warn at the line that called this module."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals is globals():
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _uncollected(function: _Function) -> _Function:
    """Rows hold no cycles, and beside a large model the collector's passes would take most of the time."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return function(*arguments, **keywords)
        finally:
            if collecting:
                gc.enable()

    return cast(_Function, call)


def _span(first: int, last: int, step: int = 1, within: tuple[int, int] | None = None) -> range:
    """From first to last, both included, leaving out what is not ``within`` the given ends."""
    if within is not None:
        near, far = within if step > 0 else within[::-1]
        first += step * max(0, _ceiling(near - first, step))
        last = min(last, far) if step > 0 else max(last, far)
    return range(first, last + (1 if step > 0 else -1), step)


def _ceiling(top: Any, bottom: Any) -> int:
    return int(-(-top // bottom))
