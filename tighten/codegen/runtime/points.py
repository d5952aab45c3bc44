"""The point at which rows are separated."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from tighten.codegen.runtime.rows import Index, Row, _Entries

_TOLERANCE = 1e-6
"""Ten times the feasibility tolerance of common LP solvers, so that a row once added does not come back."""


class _Point(dict[tuple[str, Index], Any]):
    """The caller's values as Python's own numbers. An entry that the variable does not have is 0."""

    def __init__(self, given: Mapping[tuple[str, Index], Any], entries: _Entries) -> None:
        self.given, self.entries = given, entries

    def __missing__(self, key: tuple[str, Index]) -> Any:
        try:
            value = self.given[key] if self.entries[key] else 0
        except KeyError:
            parts = self.entries.index_sets.get(key[0])
            if parts and all(part.exact for part in parts):
                raise ValueError(f"the point has no value for the key {key!r}") from None
            value = 0
        if isinstance(value, numbers.Integral):
            value = int(value)
        elif not isinstance(value, Fraction):
            if not hasattr(value, "as_integer_ratio") or not math.isfinite(value):
                raise ValueError(f"the point's value for {key!r} must be a finite number, not {value!r:.60}")
            value = float(value)
        self[key] = value
        return value

    def violation(self, row: Row) -> Any:
        excess = sum([coefficient * self[key] for key, coefficient in row.terms.items()]) - row.rhs
        return abs(excess) if row.sense == "==" else excess


def _counts(violation: Any, tolerance: Any) -> bool:
    """Whether a violation passes the tolerance. By default there is one only where floats took part."""
    if tolerance is None:
        tolerance = _TOLERANCE if isinstance(violation, float) else 0
    return bool(violation > tolerance)
