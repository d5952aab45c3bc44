"""The body of a pattern's family: the pattern with a formula for each of its numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tighten.fitting.candidates.candidate import Names, Ranges
from tighten.fitting.formulas.conditions import Guard
from tighten.fitting.formulas.formula import Array, Formula
from tighten.fitting.patterns.pattern import PARTS, Pattern, Size
from tighten.fitting.patterns.ways import Batch, Lister
from tighten.fitting.patterns.writing import written
from tighten.fitting.settings import COSTS, MATCHING, WORDS
from tighten.fitting.shapes.sample import BlockKey, Sample
from tighten.milp.formulation import Sense
from tighten.templates.language import Family


@dataclass(frozen=True)
class PatternBody:
    """A pattern with its formulas. With a ``key`` the picks are a chain, in ascending order of it."""

    pattern: Pattern
    key: Formula | None
    sizes: tuple[Size, ...]
    rhs: Formula
    lister: Lister = field(compare=False, repr=False)

    is_read = False

    @property
    def sense(self) -> Sense:
        return self.pattern.sense

    @property
    def blocks(self) -> list[BlockKey]:
        return [spot.block for _, spot in self.pattern.spots]

    @property
    def has_binder(self) -> bool:
        return self.pattern.has_binder

    @cached_property
    def formulas(self) -> list[Formula]:
        return [*(formula for size in self.sizes for _, formula in size), self.rhs]

    @cached_property
    def cost(self) -> float:
        binder = WORDS.binder_cost * self.pattern.has_binder + (self.key.cost if self.key else 0)
        return (
            COSTS.declaration * self.pattern.weight + binder + sum(formula.cost for formula in self.formulas)
        )

    def numbers(self, batch: Batch) -> tuple[list[Array], Array, Array]:
        """Each spot's size, the right-hand sides, and which rows there are: all that are defined."""
        values, sizes = batch.values(self.key), []
        rhs = np.broadcast_to(self.rhs(values), batch.size)
        exists = ~np.isnan(rhs) & ((batch.picks >= 0).any(axis=0) if self.key else True)
        for size, columns in zip(self.sizes, batch.columns, strict=True):
            sizes.append(sum((np.where(values[PARTS][part], f(values), 0) for part, f in size), np.zeros(1)))
            exists = exists & ~(np.isnan(sizes[-1]) & (columns >= 0)).any(axis=0)
        return sizes, rhs, exists

    def overfit_cost(self, ranges: Ranges, guard: Guard) -> float:
        """Halved, since each of its rows has many numbers to get right."""
        long = sum(max(0, formula.cost - MATCHING.plain_cost) for formula in self.formulas)
        return (long + sum(test.cost for test in guard)) / 2

    def rows_in(
        self, ranges: Ranges, guard: Guard, samples: Sequence[Sample]
    ) -> Iterator[tuple[Sample, Array, Array]]:
        """The guard may name indices, data and picks."""
        for batch in self.lister.batches(replace(self.pattern, ranges=ranges), samples):
            sizes, rhs, kept = self.numbers(batch)
            for test in guard:
                kept = kept & test(batch.values(self.key))
            for (sample, rows), part in zip(batch.rows(sizes, rhs, kept), batch.slices, strict=True):
                yield sample, batch.running[:, part][:, kept[part]], rows

    def family(self, ranges: Ranges, guard: Guard, names: Names) -> Family:
        pattern = replace(self.pattern, ranges=ranges)
        return written(pattern, self.key, self.sizes, self.rhs, guard, self.lister.scene, names)
