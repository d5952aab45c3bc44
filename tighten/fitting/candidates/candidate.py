"""A candidate family: a body with ranges and a guard, and what it gives in each sample."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, log2
from typing import TypeVar

import numpy as np
import sympy

from tighten.fitting.candidates.body import Body
from tighten.fitting.candidates.ranges import (
    Ranges,
)
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import Array, Formula, is_parameter, parameter_name, running_name
from tighten.fitting.settings import COMPLETING, SAMPLING
from tighten.fitting.shapes.sample import BlockKey, Frame, Sample, Verdicts
from tighten.fitting.shapes.sketches import RHS
from tighten.milp.formulation import Sense
from tighten.templates.language import Expr, Family, IndexSet, Span, symbol

F = TypeVar("F", bound=Frame)


@dataclass(frozen=True)
class Outcome:
    """A candidate's rows in one sample.

    ``points`` has their running indices, and ``span`` their equations modulo those already given.
    """

    points: Array
    verdicts: Verdicts
    span: Array

    @cached_property
    def valid(self) -> bool:
        return bool(self.verdicts.valid.all())

    @cached_property
    def targets(self) -> frozenset[int]:
        return frozenset(self.verdicts.targets[self.verdicts.targets >= 0].tolist())


@dataclass(frozen=True)
class Candidate:
    """A body with ranges for its running indices, and a guard."""

    body: Body
    ranges: Ranges
    seed: tuple[float, ...] = field(compare=False)
    home: Sample = field(compare=False)
    """The running indices and the sample of the row that it was generalised from."""
    guard: tuple[Condition, ...] = ()
    refuted_at: tuple[Sample, ...] = field(default=(), compare=False)
    """The samples that its guard keeps it from."""
    offsets: int | None = None
    """If its formulas were read off a facet and not guessed: how many running indices are not places."""
    _outcomes: dict[Sample, Outcome] = field(default_factory=dict, init=False, compare=False, repr=False)

    @cached_property
    def cost(self) -> float:
        ends = sum(end.cost for pair in self.ranges for end in pair)
        return (
            self.body.cost
            + ends
            + sum(COMPLETING.condition_cost + condition.cost for condition in self.guard)
        )

    @cached_property
    def oddity(self) -> float:
        """The part of its cost that could be there by accident: its guard, and what makes formulas long."""
        formulas = [formula for _, formula in self.body.entries if formula] + [
            e for pair in self.ranges for e in pair
        ]
        places = {
            slot.piece: formula.cost
            for slot, formula in self.body.entries
            if formula and slot.role == "at" and all(map(is_parameter, formula.names))
        }
        long = sum(max(0, formula.cost - COMPLETING.plain_cost) for formula in formulas)
        return (
            long
            + sum(places.values())
            + sum(test.cost for test in self.guard)
            + max(0, self.body.shape.weight - COMPLETING.plain_weight)
        )

    @property
    def sense(self) -> Sense:
        return self.body.shape.sense

    @property
    def blocks(self) -> list[BlockKey]:
        return [outline.block for outline in self.body.shape.outlines]

    @property
    def is_read(self) -> bool:
        return self.offsets is not None

    def outcome(self, sample: Sample) -> Outcome:
        if sample not in self._outcomes:
            self._outcomes[sample] = self._evaluate(sample, self.points(sample.values))
        return self._outcomes[sample]

    def outcomes(self, samples: Sequence[Sample]) -> list[Outcome]:
        """The same for many samples, and sooner."""
        waiting = [sample for sample in samples if sample not in self._outcomes]
        for sample, points, rows in self.rows_in(waiting, COMPLETING.max_shared):
            self._outcomes[sample] = self._judge(sample, points, rows)
        return [self.outcome(sample) for sample in samples]

    def rows_in(self, frames: Sequence[F], most: float = inf) -> Iterator[tuple[F, Array, Array]]:
        """The running indices and rows in each frame where they are defined, and at most so many numbers.

        The rows of frames with the same variables are written in one go.
        """
        formulas = [*(end for ends in self.ranges for end in ends), *(test.formula for test in self.guard)]
        names = sorted(name for formula in formulas for name in formula.names if is_parameter(name))
        known: dict[tuple[float, ...], Array | None] = {}
        groups: dict[int, dict[F, Array]] = {}
        for frame in frames:
            if (key := tuple(frame.values[name] for name in names)) not in known:
                known[key] = self.points(frame.values)
            if (points := known[key]) is not None and points.shape[1] * frame.width <= most:
                groups.setdefault(frame.layout, {})[frame] = points
        for group in groups.values():
            first, counts = next(iter(group)), [points.shape[1] for points in group.values()]
            values = {
                name: np.repeat([f.values[name] for f in group], counts)[:, None] for name in first.values
            }
            rows = self.body.rows(first, np.hstack(list(group.values())), values)
            yield from zip(group, group.values(), np.split(rows, np.cumsum(counts)[:-1]), strict=True)

    def admits(self, values: Mapping[str, float]) -> bool:
        """Whether the parameters meet the part of the guard that is about them alone."""
        return all(test(values) for test in self.guard if all(map(is_parameter, test.formula.names)))

    def _judge(self, sample: Sample, points: Array, rows: Array) -> Outcome:
        verdicts = sample.judge(rows, self.body.shape.sense)
        given = rows[verdicts.targets >= 0] if self.body.shape.sense == "==" else rows[:0]
        return Outcome(points, verdicts, given @ sample.quotient)

    def _evaluate(self, sample: Sample, points: Array | None) -> Outcome:
        if points is None:
            nowhere = Verdicts(np.zeros(1, bool), np.full(1, -1), np.ones(1, bool))
            return Outcome(np.zeros((len(self.ranges), 1)), nowhere, sample.quotient[:0])
        step = max(1, SAMPLING.max_slacks // max(sample.generators.shape))
        pieces = (points[:, start : start + step] for start in range(0, max(1, points.shape[1]), step))
        parts = [self._judge(sample, piece, self.body.rows(sample, piece)) for piece in pieces]
        if len(parts) == 1:
            return parts[0]
        columns = (
            np.concatenate([getattr(p.verdicts, name) for p in parts]) for name in vars(parts[0].verdicts)
        )
        return Outcome(points, Verdicts(*columns), np.concatenate([part.span for part in parts]))

    def points(self, parameters: Mapping[str, float]) -> Array | None:
        """The running indices of every row, or None if an end is undefined or the rows are too many."""
        if not self.admits(parameters):
            return np.zeros((len(self.ranges), 0))
        if (points := running_points(self.ranges, parameters, COMPLETING.max_rows)) is None:
            return None
        for condition in self.guard:
            points = points[:, np.broadcast_to(condition(values_at(parameters, points)), points.shape[1])]
        return points

    def gain(self, samples: Iterable[Sample]) -> int:
        return sum(len(self.outcome(sample).targets) for sample in samples)

    def waste(self, samples: Sequence[Sample]) -> float:
        """How many times the rows outnumber the targets, as a power of two, in the samples that have any."""
        outcomes = [outcome for sample in samples if (outcome := self.outcome(sample)).targets]
        rows = sum(int(outcome.verdicts.useful.sum()) for outcome in outcomes)
        return log2(max(1, rows / max(1, sum(len(outcome.targets) for outcome in outcomes))))

    def confined(self, samples: Sequence[Sample]) -> "Candidate":
        """With an upper bound on each parameter past which its rows touch none of several hulls."""
        touching = {}
        for sample in (sample for sample in samples if sample.case.has_hull):
            rows = self.body.rows(sample, self.outcome(sample).points)[self.outcome(sample).verdicts.useful]
            if len(rows):
                touching[sample] = (rows @ sample.generators[:, sample.generators[-1] > 0] == 0).any()
        caps = []
        for name in self.home.values:
            greatest = max(sample.values[name] for sample in touching if touching[sample])
            if sum(sample.values[name] > greatest for sample in touching) >= COMPLETING.idle_hulls:
                caps.append(Condition(Formula.linear([name], [-1]), ">=", -int(greatest)))
        return replace(self, guard=(*self.guard, *caps))

    def within(self, samples: Sequence[Sample]) -> "Candidate":
        """Kept to the box of parameters around these samples."""
        box = [
            Condition(
                Formula.linear([name], [sign]), ">=", int(min(sign * one.values[name] for one in samples))
            )
            for name in self.home.values
            for sign in (1, -1)
        ]
        return replace(self, guard=(*self.guard, *box))

    def family(
        self, name: str, free: Sequence[Expr], taken: Collection[str], index_sets: Mapping[BlockKey, IndexSet]
    ) -> Family:
        """The candidate in the template language. Its indices get letters that are not ``taken``."""
        running = [*index_letters("klm", taken)[: self.offsets or 0], *index_letters("tuv", taken)]
        summing = index_letters("ijklmn", [*taken, *(index.name for index in running[: self.offsets or 0])])
        symbols = {parameter_name(at): parameter for at, parameter in enumerate(free)}
        symbols |= {running_name(at): running[at] for at in range(len(self.ranges))}
        over = tuple(
            Span(running[at], first.symbolic(symbols), last.symbolic(symbols))
            for at, (first, last) in enumerate(self.ranges)
        )
        steps = [
            Condition(formula, ">=", 1)
            for slot, formula in self.body.entries
            if formula and slot.role == "step"
        ]
        guard = sympy.And(*(condition.symbolic(symbols) for condition in (*self.guard, *steps)))
        terms = tuple(
            self.body.term(piece, symbols, summing, index_sets[outline.block], self.home.origins)
            for piece, outline in enumerate(self.body.shape.outlines)
        )
        rhs = self.body.formula(RHS)
        negative = rhs(values_at(self.home.values, np.array(self.seed))) < 0
        return Family(name, terms, self.body.shape.sense, rhs.signed(symbols, bool(negative)), over, guard)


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


def values_at(parameters: Mapping[str, float], points: Array) -> dict[str, object]:
    return {**parameters, **{running_name(at): line for at, line in enumerate(points)}}
