"""A candidate family: a body with ranges and a guard, and what it gives in each sample."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import log2
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from tighten.fitting.formulas.conditions import Condition, Guard
from tighten.fitting.formulas.formula import Array, Formula, is_parameter, running_name
from tighten.fitting.settings import COSTS
from tighten.fitting.shapes.sample import BlockKey, Sample, Verdicts
from tighten.milp.formulation import Sense
from tighten.templates.language import Expr, Family, IndexSet, symbol

Ranges = tuple[tuple[Formula, Formula], ...]
"""The first and last value of each running index, outermost first."""


class Names(NamedTuple):
    """The user's words, which the search never sees: the ``free`` parameters in order, and all ``taken``."""

    free: Sequence[Expr]
    taken: Collection[str]
    index_sets: Mapping[BlockKey, IndexSet]


class Body(Protocol):
    """A row with a formula for each of its numbers. It is all that differs between kinds of family."""

    @property
    def sense(self) -> Sense: ...

    @property
    def blocks(self) -> Sequence[BlockKey]:
        """The variables that it names."""

    @property
    def has_binder(self) -> bool:
        """Whether it runs over subsets."""

    @property
    def is_read(self) -> bool:
        """Whether its formulas were read off a facet, and so cannot fit by chance."""

    @property
    def cost(self) -> float:
        """The length of its description."""

    def overfit_cost(self, ranges: Ranges, guard: Guard) -> float:
        """The part of a candidate's cost that could be there by accident."""

    def rows_in(
        self, ranges: Ranges, guard: Guard, samples: Sequence[Sample]
    ) -> Iterator[tuple[Sample, Array, Array]]:
        """For each sample, in one part or several: the running indices and the dense rows ``(a..., b)``."""

    def family(self, ranges: Ranges, guard: Guard, names: Names) -> Family:
        """In the template language."""


B = TypeVar("B", bound=Body, covariant=True)


@dataclass(frozen=True)
class Outcome:
    """A candidate's rows in one sample.

    ``points`` has their running indices, and ``span`` their equations modulo those already given.
    """

    points: Array
    verdicts: Verdicts
    span: Array

    @classmethod
    def joined(cls, parts: Sequence["Outcome"]) -> "Outcome":
        if len(parts) == 1:
            return parts[0]
        verdicts = Verdicts.joined([part.verdicts for part in parts])
        return cls(np.hstack([p.points for p in parts]), verdicts, np.vstack([p.span for p in parts]))

    @cached_property
    def valid(self) -> bool:
        return bool(self.verdicts.valid.all())

    @cached_property
    def targets(self) -> frozenset[int]:
        return frozenset(self.verdicts.targets[self.verdicts.targets >= 0].tolist())


@dataclass(frozen=True)
class Candidate(Generic[B]):
    """A body with ranges for its running indices, and a guard."""

    body: B
    ranges: Ranges
    guard: Guard = ()
    refuted_at: tuple[Sample, ...] = field(default=(), compare=False)
    """The samples that its guard keeps it from."""
    _outcomes: dict[Sample, Outcome] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Candidates are looked up by the million, and their formulas are deep."""
        return hash((self.body, self.ranges, self.guard))

    @cached_property
    def cost(self) -> float:
        ends = sum(end.cost for pair in self.ranges for end in pair)
        return self.body.cost + ends + sum(COSTS.declaration + test.cost for test in self.guard)

    @cached_property
    def overfit_cost(self) -> float:
        return self.body.overfit_cost(self.ranges, self.guard)

    @property
    def sense(self) -> Sense:
        return self.body.sense

    def admits(self, values: Mapping[str, float]) -> bool:
        """Whether the parameters meet the part of the guard that is about them alone."""
        return all(test(values) for test in on_parameters(self.guard))

    def rows_in(self, samples: Sequence[Sample]) -> Iterator[tuple[Sample, Array, Array]]:
        return self.body.rows_in(self.ranges, self.guard, samples)

    def outcome(self, sample: Sample) -> Outcome:
        return self._outcomes.get(sample) or self.outcomes([sample])[0]

    def outcomes(self, samples: Sequence[Sample]) -> list[Outcome]:
        """Many samples are sooner judged together than one by one."""
        if waiting := [sample for sample in dict.fromkeys(samples) if sample not in self._outcomes]:
            parts: dict[Sample, list[Outcome]] = {sample: [] for sample in waiting}
            for sample, points, rows in self.rows_in(waiting):
                verdicts = sample.judge(rows, self.sense, self.body.has_binder)
                equations = rows[verdicts.targets >= 0] if self.sense == "==" else rows[:0]
                parts[sample].append(Outcome(points, verdicts, equations @ sample.quotient))
            self._outcomes.update({sample: Outcome.joined(found) for sample, found in parts.items()})
        return [self._outcomes[sample] for sample in samples]

    def refuting(self, samples: Sequence[Sample]) -> list[Sample]:
        """Those in which it has an invalid row."""
        return [s for s, outcome in zip(samples, self.outcomes(samples), strict=True) if not outcome.valid]

    def gain(self, samples: Sequence[Sample]) -> int:
        return sum(len(outcome.targets) for outcome in self.outcomes(samples))

    def waste(self, samples: Sequence[Sample]) -> float:
        """How many times the rows outnumber the targets, as a power of two, in the samples that have any.

        Rows over subsets are never listed, so they waste nothing.
        """
        if self.body.has_binder:
            return 0
        outcomes = [outcome for outcome in self.outcomes(samples) if outcome.targets]
        rows = sum(np.count_nonzero(outcome.verdicts.useful) for outcome in outcomes)
        return log2(max(1, rows / max(1, sum(len(outcome.targets) for outcome in outcomes))))

    def family(self, names: Names) -> Family:
        """The candidate in the template language, still without a name."""
        return self.body.family(self.ranges, self.guard, names)


def on_parameters(guard: Guard) -> list[Condition]:
    """The conditions that name no index and no vector."""
    return [test for test in guard if all(map(is_parameter, test.formula.names))]


def running_points(ranges: Ranges, parameters: Mapping[str, float], most: float) -> Array | None:
    """A line for each index, or None if an end is undefined or there are more than ``most`` points."""
    points = np.zeros((0, 1))
    for first, last in ranges:
        values = values_at(parameters, points)
        low = np.broadcast_to(first(values), points.shape[1])
        counts = np.maximum(0, last(values) - low + 1)
        if not counts.sum() <= most:
            return None
        counts = counts.astype(int)
        inner = np.arange(counts.sum()) + np.repeat(low - (np.cumsum(counts) - counts), counts)
        points = np.vstack([np.repeat(points, counts, axis=1), inner])
    return points


def index_letters(letters: str, taken: Iterable[str]) -> list[Expr]:
    taken = set(taken)
    names = [letter + suffix for suffix in ("", *map(str, range(len(taken) + 2))) for letter in letters]
    return [symbol(name) for name in names if name not in taken]


def values_at(parameters: Mapping[str, float], points: Array) -> dict[str, Any]:
    return {**parameters, **{running_name(at): line for at, line in enumerate(points)}}
