"""Makes a valid candidate of a body: learns where its rows hold, and then states it as plainly as it can."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tighten.fitting.candidates.candidate import Candidate, Ranges
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import ZERO, Array, Formula, Operator, combine, hinge, running_name
from tighten.fitting.formulas.guard_learning import learn_conjunction
from tighten.fitting.patterns.body import PatternBody
from tighten.fitting.patterns.pattern import COUNT, OTHERS, PICKS, weighed_picks
from tighten.fitting.patterns.vocabulary import Vocabulary, anchors_of, floored
from tighten.fitting.patterns.ways import Batch, Lister, Ways
from tighten.fitting.settings import GUARDS, LOOP, MATCHING
from tighten.fitting.shapes.sample import Sample

PatternCandidate = Candidate[PatternBody]
_INVALID, _FACET, _VALID = range(3)


class Guarder:
    """Turns bodies into valid candidates."""

    def __init__(self, lister: Lister, vocabulary: Vocabulary, random: np.random.Generator) -> None:
        self.lister, self.vocabulary, self._random = lister, vocabulary, random

    def bare(self, body: PatternBody) -> PatternCandidate:
        return Candidate(body, body.pattern.ranges)

    def guarded(
        self, body: PatternBody, screen: Sequence[Sample], samples: Sequence[Sample]
    ) -> PatternCandidate | None:
        """Valid in all samples. Its guard is learnt on the screen, and on whichever others then refute it."""
        seen = list(screen)
        for _ in range(LOOP.repairs):
            if (conditions := self._learnt(body, seen)) is None or len(
                conditions
            ) > GUARDS.max_whole_conditions:
                return None
            found = Candidate(body, *self._with_ranges(body.pattern.ranges, conditions))
            if (body.pattern.distinct and _orders_indices(found)) or _counts_twice(found.guard):
                return None
            wrong = _first_refuting(found, [*seen, *sorted(samples, key=lambda one: not is_small(one))])
            if not wrong:
                return found
            seen += [sample for sample in wrong if sample not in seen][: MATCHING.screen]
        return None

    def _learnt(self, body: PatternBody, samples: Sequence[Sample]) -> tuple[Condition, ...] | None:
        if not self.bare(body).refuting(samples):
            return ()
        batch, kinds = self._labelled(body, samples)
        facets, valid = kinds == _FACET, kinds == _VALID
        weights = facets / max(1, facets.sum()) + GUARDS.valid_weight * valid / max(1, valid.sum())
        pattern, words = body.pattern, self.vocabulary
        lined = [
            dict(size)
            for size, (letter, _) in zip(body.sizes, pattern.spots, strict=True)
            if letter is not None
        ]
        own = [one for size in body.sizes[len(lined) :] for _, one in size] + [body.rhs]
        others = [ZERO, *words.data(anchors_of(pattern), ())]
        gaps = [one.plus(other, -1) for one in own if PICKS not in one.names for other in others]
        boundaries = [*words.boundaries(anchors_of(pattern)), *gaps, *(ZERO.plus(gap, -1) for gap in gaps)]
        boundaries += words.pick_boundaries(pattern, lined, body.key is not None)
        # A choice has one count, which either its formulas or the weight of its picks may use.
        if body.key is None and not any(COUNT in one.names for one in body.formulas):
            boundaries += words.cover_boundaries(pattern)
        values = batch.values(body.key)
        return learn_conjunction(
            values, words.whole_forms(pattern), (), boundaries, weights, kinds == _INVALID
        )

    def _labelled(self, body: PatternBody, samples: Sequence[Sample]) -> tuple[Batch, Array]:
        """Rows of each kind, spread evenly over the samples, and the kind of each."""
        parts: dict[Sample, Ways] = {}
        labels = []
        most = 1 + GUARDS.rows // len(samples)
        for batch in self.lister.batches(body.pattern, samples):
            sizes, rhs, exists = body.numbers(batch)
            for (sample, rows), part in zip(batch.rows(sizes, rhs, exists), batch.slices, strict=True):
                verdicts = sample.judge(rows, body.sense, body.has_binder)
                kinds = np.where(verdicts.valid, np.where(verdicts.targets >= 0, _FACET, _VALID), _INVALID)
                order = self._random.permutation(len(kinds))
                chosen = np.concatenate(
                    [order[kinds[order] == kind][: most << (kind == _INVALID)] for kind in range(3)]
                )
                parts[sample] = batch.parts[sample].take(np.flatnonzero(exists[part])[chosen])
                labels.append(kinds[chosen])
        return Batch(self.lister.scene, body.pattern, parts), np.concatenate(labels)

    def _with_ranges(
        self, ranges: Ranges, conditions: Sequence[Condition]
    ) -> tuple[Ranges, tuple[Condition, ...]]:
        """A condition that bounds a running index by whole numbers becomes an end of its range."""
        ends, rest = [list(pair) for pair in ranges], []
        running = [running_name(at) for at in range(len(ranges))]
        for test in conditions:
            factors = {atom: factor for factor, atom in test.formula.parts}
            at = max((at for at, name in enumerate(running) if name in factors), default=None)
            plain = test.relation == ">=" and set(factors) <= {*running, *self.lister.scene.whole}
            if at is None or not plain or abs(sign := factors[running[at]]) != 1:
                rest.append(test)
                continue
            bound = Formula.of(running[at]).plus(test.formula.plus(Formula(-test.level)), -sign)
            ends[at][sign < 0] = _stricter(ends[at][sign < 0], bound, "min" if sign < 0 else "max")
        return tuple((first, last) for first, last in ends), tuple(rest)

    def plainest(
        self, found: PatternCandidate, screen: Sequence[Sample], samples: Sequence[Sample]
    ) -> PatternCandidate:
        """The candidate with fewer rows, or with no binder, as long as it gives the same."""
        for rewrite in (_narrowed, _summed, _collapsed, _collapsed):
            found = next(
                (
                    one
                    for one in rewrite(found)
                    if _serves(one, found, screen) and _serves(one, found, samples)
                ),
                found,
            )
        return found


def _orders_indices(found: PatternCandidate) -> bool:
    """Whether it tells its running indices apart by their values, so that they cannot be swapped."""
    running = set(map(running_name, range(len(found.ranges))))
    named = {atom for test in found.guard for _, atom in test.formula.parts}
    return found.ranges != found.body.pattern.ranges or bool(running & named)


def _first_refuting(found: PatternCandidate, samples: Sequence[Sample]) -> list[Sample]:
    """Some samples that refute it, if any does. Most guesses fail, so they meet the samples in lots."""
    lot = 3 * MATCHING.screen
    return next(
        filter(None, (found.refuting(samples[at : at + lot]) for at in range(0, len(samples), lot))), []
    )


def _counts_twice(guard: Sequence[Condition]) -> bool:
    weighing = [test for test in guard if weighed_picks(test.formula)]
    counting = [test for test in guard if test.formula.names & {COUNT, OTHERS}]
    return len(weighing) + bool(counting) > 1


def is_small(sample: Sample) -> bool:
    """Whether it is quick to judge every row of a pattern there."""
    return max(sample.generators.shape[1], len(sample.targets)) <= MATCHING.small


def _serves(new: PatternCandidate, old: PatternCandidate, samples: Sequence[Sample]) -> bool:
    pairs = zip(new.outcomes(samples), old.outcomes(samples), strict=True)
    return all(one.valid and one.targets >= other.targets for one, other in pairs)


def _stricter(one: Formula, other: Formula, operator: Operator) -> Formula:
    if (gap := other.plus(one, -1)).parts:
        return combine(operator, one, other)
    return other if (gap.constant > 0) == (operator == "max") else one


def _narrowed(found: PatternCandidate) -> Iterator[PatternCandidate]:
    """Without the rows whose line is empty."""
    pattern = found.body.pattern
    ranges = tuple(
        (
            _stricter(own[0], narrow[0], "max") if wide[0] != narrow[0] else own[0],
            _stricter(own[1], narrow[1], "min") if wide[1] != narrow[1] else own[1],
        )
        for own, wide, narrow in zip(found.ranges, pattern.ranges, pattern.narrow, strict=True)
    )
    if ranges != found.ranges:
        yield replace(found, ranges=ranges)


def _summed(found: PatternCandidate) -> Iterator[PatternCandidate]:
    """A choice between one term and nothing, as a sum: as it is, or with the term where it has its sign."""
    body, line = found.body, found.body.pattern.line
    if not (line and line.sparse and len(line.letters) == 1 and body.key is None):
        return
    names = {name for one in (*body.formulas, *(test.formula for test in found.guard)) for name in one.names}
    if not names & {COUNT, OTHERS}:
        plain = replace(
            body, pattern=replace(body.pattern, line=replace(line, sparse=False, tight=(False, False)))
        )
        conditions = tuple(test for test in found.guard if PICKS not in test.formula.names)
        for one in (plain, _hinged(plain)):
            yield replace(found, body=one, guard=conditions)


def _collapsed(found: PatternCandidate) -> Iterator[PatternCandidate]:
    """With an end of the line as far out as it may go, where the shorter lines add nothing."""
    body, line = found.body, found.body.pattern.line
    for at, (first, last) in enumerate(found.ranges):
        index = Formula.of(running_name(at))
        if line and first != last and index in (line.first, line.last):
            loose = replace(
                line, tight=(line.tight[0] and index != line.first, line.tight[1] and index != line.last)
            )
            end = first if index == line.first else last
            ranges = (*found.ranges[:at], (end, end), *found.ranges[at + 1 :])
            for one in dict.fromkeys([replace(loose, tight=(False, False)), loose]):
                yield replace(
                    found, body=replace(body, pattern=replace(body.pattern, line=one)), ranges=ranges
                )


def variants(body: PatternBody) -> list[PatternBody]:
    """The body, and those that agree with it on most facets: rounded down, or with ``max(0, ...)``."""
    sizes = tuple(tuple((part, floored(one)) for part, one in size) for size in body.sizes)
    down = replace(body, key=body.key and floored(body.key), sizes=sizes, rhs=floored(body.rhs))
    return list(dict.fromkeys([body, down, _hinged(body), _hinged(down)]))


def _hinged(body: PatternBody) -> PatternBody:
    """With 0 in the place of each coefficient that depends on data, wherever it would change its sign."""
    sizes = tuple(
        tuple((part, hinge(one, 1) if _may_turn(one) else one) for part, one in size) for size in body.sizes
    )
    return replace(body, sizes=sizes)


def _may_turn(formula: Formula) -> bool:
    signs = {factor > 0 for factor in (formula.constant, *(factor for factor, _ in formula.parts)) if factor}
    return len(signs) == 2 and PICKS not in formula.names
