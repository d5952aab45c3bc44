"""A candidate made from a body: its ranges and guard, and what it gives in each sample."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tighten.fitting.candidates.candidate import Outcome
from tighten.fitting.candidates.ranges import Ranges
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import Array, is_parameter
from tighten.fitting.patterns.body import PatternBody
from tighten.fitting.patterns.ways import Batch, Lister
from tighten.fitting.patterns.writing import written
from tighten.fitting.settings import COMPLETING, MATCHING, SAMPLING
from tighten.fitting.shapes.sample import BlockKey, Sample, Verdicts
from tighten.milp.formulation import Sense
from tighten.templates.language import Expr, Family, IndexSet


@dataclass(frozen=True)
class PatternCandidate:
    """A :class:`~tighten.fitting.cover.Proposal`. Its ``conditions`` may name indices, data and picks."""

    body: PatternBody
    ranges: Ranges
    conditions: tuple[Condition, ...]
    lister: Lister = field(compare=False, repr=False)
    _outcomes: dict[Sample, Outcome] = field(default_factory=dict, init=False, compare=False, repr=False)

    is_read = False
    refuted_at = ()

    @property
    def sense(self) -> Sense:
        return self.body.pattern.sense

    @property
    def blocks(self) -> list[BlockKey]:
        return [spot.block for _, spot in self.body.pattern.spots]

    @property
    def guard(self) -> tuple[Condition, ...]:
        """The conditions on the parameters that are numbers, and on nothing else."""
        return tuple(test for test in self.conditions if all(map(is_parameter, test.formula.names)))

    def admits(self, values: Mapping[str, float]) -> bool:
        return all(test(values) for test in self.guard)

    @cached_property
    def cost(self) -> float:
        return self.body.cost + sum(COMPLETING.condition_cost + test.cost for test in self.conditions)

    @cached_property
    def oddity(self) -> float:
        long = sum(max(0, formula.cost - MATCHING.plain_cost) for formula in self.body.formulas)
        return long / 2 + sum(test.cost for test in self.conditions) / 2

    def waste(self, samples: Sequence[Sample]) -> float:
        """Rows over subsets are never listed, and most of the others depend on the data."""
        return 0

    def gain(self, samples: Iterable[Sample]) -> int:
        return sum(len(outcome.targets) for outcome in self.outcomes(list(samples)))

    def outcome(self, sample: Sample) -> Outcome:
        return self._outcomes.get(sample) or self.outcomes([sample])[0]

    def outcomes(self, samples: Sequence[Sample]) -> list[Outcome]:
        waiting = [sample for sample in samples if sample not in self._outcomes]
        for batch in self.lister.batches(replace(self.body.pattern, ranges=self.ranges), waiting):
            sizes, rhs, exists = self.body.numbers(batch)
            kept = exists & self.admitted(batch)
            for (sample, rows), part in zip(batch.rows(sizes, rhs, kept), batch.slices, strict=True):
                verdicts = judged(sample, rows, self.body)
                span = (rows[verdicts.targets >= 0] if self.sense == "==" else rows[:0]) @ sample.quotient
                self._outcomes[sample] = Outcome(batch.running[:, part][:, kept[part]], verdicts, span)
        return [self._outcomes[sample] for sample in samples]

    def rows(self, samples: Sequence[Sample]) -> Iterator[tuple[Sample, Array]]:
        for batch in self.lister.batches(replace(self.body.pattern, ranges=self.ranges), samples):
            sizes, rhs, exists = self.body.numbers(batch)
            yield from batch.rows(sizes, rhs, exists & self.admitted(batch))

    def admitted(self, batch: Batch) -> Array:
        """Which of the pattern's rows meet the conditions."""
        values, kept = batch.values(self.body.key), np.ones(batch.size, bool)
        for test in self.conditions:
            kept &= test(values)
        return kept

    def family(
        self, name: str, free: Sequence[Expr], taken: Collection[str], index_sets: Mapping[BlockKey, IndexSet]
    ) -> Family:
        return written(name, self.body, self.ranges, self.conditions, self.lister.scene, free, taken)


def judged(sample: Sample, rows: Array, body: PatternBody) -> Verdicts:
    """A false row without terms makes a family over subsets invalid, since no helper can leave it out."""
    step = max(1, SAMPLING.max_slacks // max(sample.generators.shape))
    parts = [
        sample.judge(rows[at : at + step], body.pattern.sense) for at in range(0, max(1, len(rows)), step)
    ]
    valid, targets, useful = (
        np.concatenate(found) for found in zip(*(vars(one).values() for one in parts), strict=True)
    )
    return Verdicts(
        valid & (useful | (rows[:, -1] > -sample.noise) | (not body.pattern.has_binder)), targets, useful
    )
