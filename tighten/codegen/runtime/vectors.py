"""Parameters that are vectors of numbers or lists of labels."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

from tighten.codegen.runtime.values import _fraction, _value


class _Vector(dict[int, Any]):
    """Exact numbers at consecutive indices, and 0 elsewhere. It is ``exact`` if it was given in fractions."""

    __hash__ = object.__hash__  # type: ignore[assignment]

    def __init__(self, first: int, entries: Sequence[Any], exact: bool) -> None:
        super().__init__(enumerate(entries, first))
        self.first, self.end, self.exact = first, first + len(entries), exact
        # The prefix sums are integers over one denominator, since fractions are slow to subtract.
        self.denominator = math.lcm(*(entry.denominator for entry in entries))
        whole = (entry.numerator * (self.denominator // entry.denominator) for entry in entries)
        self.before = dict(enumerate(accumulate(whole, initial=0), first))
        self.upwards = dict(enumerate(sorted(entries)))
        self.extremes: dict[tuple[Any, int, int], Any] = {}

    def __missing__(self, index: int) -> int:
        return 0

    def sum(self, first: int, last: int, number: Any = None) -> Any:
        """It is exact, unless the kind of ``number`` asked for is float."""
        try:
            whole = self.before[last + 1] - self.before[first] if first <= last else 0
        except KeyError:
            return self.sum(max(first, self.first), min(last, self.end - 1), number)
        if number is None and self.denominator == 1:
            return whole
        return whole / self.denominator if number is float else Fraction(whole, self.denominator)

    def min(self, first: int, last: int) -> Any:
        return self._extreme(min, first, last)

    def max(self, first: int, last: int) -> Any:
        return self._extreme(max, first, last)

    def ranked(self, rank: int) -> Any:
        return self.upwards.get(rank, 0)

    def _extreme(self, pick: Callable[[Any, Any], Any], first: int, last: int) -> Any:
        """From two remembered ranges whose length is a power of two."""
        if first >= last:
            return self[first] if first == last else 0
        if (pick, first, last) not in self.extremes:
            reach = 2 ** ((last - first).bit_length() - 1) - 1
            parts = self._extreme(pick, first, first + reach), self._extreme(pick, last - reach, last)
            self.extremes[pick, first, last] = pick(*parts)
        return self.extremes[pick, first, last]


def _vector(name: str, given: Any, real: bool, indices: Any = None) -> _Vector:
    """A vector from a list, array, dict, series or indexed Param.

    ``indices`` is a range, a mapping from labels to positions, the first index of any number, or None.
    """
    keyed = hasattr(given, "items") and (not hasattr(given, "is_indexed") or given.is_indexed())
    listed = isinstance(given, Sequence) or getattr(given, "ndim", 0) > 0
    if not (keyed or listed) or isinstance(given, (str, bytes)):
        raise TypeError(f"parameter {name!r} must be a list or a dict of numbers, not {given!r:.60}")
    found = dict(given.items() if keyed else enumerate(given))
    if indices is None:
        indices = min((operator.index(key) for key in found if hasattr(key, "__index__")), default=0)
    if isinstance(indices, int):
        indices = range(indices, indices + len(found))
    if len(found) != len(indices):
        raise ValueError(f"parameter {name!r} must have {len(indices)} entries, but has {len(found)}")
    found = found if keyed else dict(zip(indices, found.values()))
    entries = []
    for index in indices:
        if index not in found:
            raise ValueError(f"parameter {name!r} has no entry {index!r}")
        entry = _value(f"{name}[{index!r}]", found[index], True)
        entries.append(entry if real else _value(f"{name}[{index!r}]", entry, False))
    exact = any(isinstance(entry, Fraction) for entry in entries)
    numbers = [int(one) if one.denominator == 1 else one for one in map(_fraction, entries)]
    return _Vector(indices.start if isinstance(indices, range) else 0, numbers, exact)


class _Labels(dict[int, Any]):
    """The label at each position from 0, and None elsewhere."""

    __hash__ = object.__hash__  # type: ignore[assignment]

    def __missing__(self, position: int) -> None:
        return None

    def positions(self, first: int = 0, last: int | None = None) -> Mapping[int | str, int]:
        """Each label with its position, between two positions."""
        return {label: at for at, label in self.items() if first <= at <= (at if last is None else last)}


def _labels(name: str, given: Any, size: int | None = None, seen: Sequence[int | str] = ()) -> _Labels:
    """The given labels, or else the first of those seen in the fit, counted onwards if they are numbered."""
    if given is None and size is not None:
        given = _counted_on(seen, size)[: max(size, 0)]
        if len(given) < size:
            raise ValueError(f"parameter {name!r} must be given: it needs {size} labels")
    unordered = isinstance(given, (set, frozenset)) or (hasattr(given, "isordered") and not given.isordered())
    if unordered or isinstance(given, (str, bytes)) or not hasattr(given, "__iter__"):
        raise TypeError(f"parameter {name!r} must be a list of labels, not {given!r:.60}")
    labels = []
    for label in given:
        if not (isinstance(label, str) or hasattr(label, "__index__")):
            raise TypeError(f"the labels in parameter {name!r} must be text or integers, not {label!r:.60}")
        labels.append(str(label) if isinstance(label, str) else operator.index(label))
    if size is not None and len(labels) != max(size, 0):
        raise ValueError(f"parameter {name!r} must have {size} labels, but has {len(labels)}")
    if len(set(labels)) < len(labels):
        raise ValueError(f"parameter {name!r} has the label {max(labels, key=labels.count)!r} twice")
    return _Labels(enumerate(labels))


def _counted_on(seen: Sequence[int | str], size: int) -> list[int | str]:
    parts = re.fullmatch(r"(.*?)([0-9]+)([^0-9]*)", seen[0]) if seen and isinstance(seen[0], str) else None
    if parts is None or len(seen) < 2:
        return list(seen)
    before, digits, after = parts.groups()
    numbers = range(int(digits), int(digits) + max(size, len(seen)))
    counted: list[int | str] = [f"{before}{number:0{len(digits)}}{after}" for number in numbers]
    return counted if counted[: len(seen)] == list(seen) else list(seen)
