"""Rows, and the index sets and ranges from which families build them."""

from __future__ import annotations

import gc
import sys
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import wraps
from typing import Any, NamedTuple, TypeVar, Union, cast

Index = tuple[Union[int, str], ...]
Real = Union[float, Fraction]
_Key = tuple[str, Index]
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

Rows = Generator[Row, None, Union[str, None]]
"""A family's rows. If its guard keeps it out, the generator returns the condition that fails."""


Premises = Iterator[tuple[Any, ...]]
"""A premise's rows: each has its terms, its sense, its right-hand side, and any entries that it is given.

A term is a coefficient, a name and the indices. The row must hold wherever no given entry is 0.
"""


class _Premise(NamedTuple):
    terms: dict[_Key, Any]
    sense: str
    rhs: Any
    given: list[_Key]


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
        for entry, axis in zip(index, self.axes):
            if (isinstance(axis, range) and not isinstance(entry, int)) or entry not in axis:
                return False
        pairs = zip(index, self.axes)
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
        key = name, index
        if coefficient and self.entries[key]:
            if key not in self.terms:
                self.terms[key] = coefficient
            elif total := coefficient + self.terms.pop(key):
                self.terms[key] = total

    def rows(self, family: str, sense: str, rhs: Any) -> list[Row]:
        """The row, unless all its terms have dropped out."""
        return [Row(family, self.terms, sense, rhs)] if self.terms else []


def _premise_rows(rows: Premises, entries: _Entries) -> Iterator[_Premise]:
    """A row stays even if all its terms drop out, since proofs assume that one too."""
    for listed, sense, rhs, *given in rows:
        terms: dict[_Key, Any] = {}
        for term in listed:
            key = term[1], term[2:]
            if term[0] and entries[key]:
                terms[key] = terms[key] + term[0] if key in terms else term[0]
        if not given or all(entries[key] for key in given):
            yield _Premise(terms, sense, rhs, given)


def _new(rows: Iterable[Row], given: set[Any]) -> Iterator[Row]:
    """The rows that are not among those ``given``, which they then join."""
    for row in rows:
        if (key := (row.family, frozenset(row.terms.items()), row.rhs)) not in given:
            given.add(key)
            yield row


def _warn(message: str) -> None:
    """Warn at the line that called the module, which is the one above the outermost frame of the runtime."""
    frame: Any = sys._getframe()
    level = outermost = 1
    while frame:
        if "_INTERFACE" in frame.f_globals and "RUNTIME_VERSION" in frame.f_globals:
            outermost = level
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=outermost + 1)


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
