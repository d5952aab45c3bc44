"""The parts of a formula that look into a vector of data, for many rows of many cases at once."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy

from tighten.fitting.formulas.formula import Array, Formula, Values
from tighten.fitting.settings import WORDS
from tighten.milp.parameters import VectorValue
from tighten.templates.language import Expr
from tighten.templates.vectors import Entry, MaxOver, MinOver, Ranked, SumOver

Kind = Literal["entry", "sum", "min", "max", "ranked"]
SignedPart = Literal["positive", "negative", "absolute"]
"""Of an entry x: max(0, x), max(0, -x), or their sum."""


def vector_name(position: int) -> str:
    return f"v{position:02}"


class VectorTable:
    """One vector in many cases, a line each, with zeros to either side of its entries."""

    def __init__(self, vectors: Sequence[VectorValue]) -> None:
        self.firsts = np.array([vector.indices.start for vector in vectors])
        self.lasts = np.array([vector.indices.stop - 1 for vector in vectors])
        self.base = int(self.firsts.min()) - 1
        self.entries = np.zeros((len(vectors), int(self.lasts.max()) - self.base + 2))
        self.sorted = self.entries.copy()
        for at, vector in enumerate(vectors):
            start, numbers = vector.indices.start - self.base, [*map(float, vector)]
            self.entries[at, start : start + len(vector)] = numbers
            self.sorted[at, 1 : 1 + len(vector)] = sorted(numbers)

    @cached_property
    def parts(self) -> dict[SignedPart, "VectorTable"]:
        """The same table for each part of the entries."""
        positive, negative = np.maximum(self.entries, 0), np.maximum(-self.entries, 0)
        parts: dict[SignedPart, Array] = {
            "positive": positive,
            "negative": negative,
            "absolute": positive + negative,
        }
        tables = {part: copy(self) for part in parts}
        for part, table in tables.items():
            table.entries = parts[part]
            vars(table).pop("ranges", None)
        return tables

    def column(self, index: Any) -> Array:
        return np.clip(np.asarray(index) - self.base, 0, self.entries.shape[1] - 1).astype(int)

    @cached_property
    def ranges(self) -> dict[Kind, Array]:
        """By case, first column and last column. Sums run from their own start, so that none cancels."""
        width = self.entries.shape[1]
        found: dict[Kind, Array] = {}
        functions: dict[Kind, np.ufunc] = {"sum": np.add, "min": np.minimum, "max": np.maximum}
        for kind, function in functions.items():
            found[kind] = np.zeros((len(self.entries), width, width))
            for first in range(width):
                found[kind][:, first, first:] = function.accumulate(self.entries[:, first:], axis=1)
        return found


class VectorRows(NamedTuple):
    """The value of a vector's name: its table, and the case of each row."""

    table: VectorTable
    cases: Array


@dataclass(frozen=True)
class Lookup:
    """An end of None is the vector's own. An entry, or the entry of a rank, is at ``first``."""

    kind: Kind
    vector: str
    first: Formula | None
    last: Formula | None = None
    part: SignedPart | None = None

    def __call__(self, values: Values) -> Any:
        table, cases = values[self.vector]
        table = table.parts[self.part] if self.part else table
        first = table.firsts[cases] if self.first is None else self.first(values)
        if self.kind == "entry":
            return table.entries[cases, table.column(first)]
        if self.kind == "ranked":
            return table.sorted[cases, table.column(first + table.base + 1)]
        last = table.lasts[cases] if self.last is None else self.last(values)
        return table.ranges[self.kind][cases, table.column(first), table.column(last)] * (last >= first)

    @property
    def cost(self) -> float:
        return WORDS.entry_cost if self.kind == "entry" else WORDS.range_cost

    @property
    def names(self) -> frozenset[str]:
        return frozenset([self.vector]).union(*(end.names for end in (self.first, self.last) if end))

    def symbolic(self, symbols: Mapping[str, Expr]) -> Expr:
        """A vector's name stands for its symbol and its shape."""
        vector, shape = symbols[self.vector]
        first = shape.first if self.first is None else self.first.symbolic(symbols)
        if self.kind in ("entry", "ranked"):
            return self._part_of(Entry(vector, first)) if self.kind == "entry" else Ranked(vector, first)
        last, index = (
            shape.last if self.last is None else self.last.symbolic(symbols),
            sympy.Dummy(integer=True),
        )
        return {"sum": SumOver, "min": MinOver, "max": MaxOver}[self.kind](
            self._part_of(Entry(vector, index)), index, first, last
        )

    def _part_of(self, entry: Expr) -> Expr:
        if self.part is None:
            return entry
        rivals = {"positive": (0, entry), "negative": (0, -entry), "absolute": (entry, -entry)}
        return sympy.Max(*rivals[self.part])
