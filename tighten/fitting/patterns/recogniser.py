"""The search for patterns: parse a few facets, match the rest, and fit the pattern that most of them have."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from random import Random
from typing import NamedTuple

import numpy as np

from tighten.fitting.cover import Coverage
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.patterns.body import PatternBody
from tighten.fitting.patterns.guarding import Guarder, PatternCandidate, is_small, variants
from tighten.fitting.patterns.implied import imply_equations
from tighten.fitting.patterns.matching import Forms, Match, Target, matches
from tighten.fitting.patterns.numbers import BodyFitter
from tighten.fitting.patterns.parsing import patterns_of
from tighten.fitting.patterns.pattern import Pattern
from tighten.fitting.patterns.scene import Scene
from tighten.fitting.patterns.vocabulary import Vocabulary
from tighten.fitting.patterns.ways import Lister
from tighten.fitting.pool import Pool
from tighten.fitting.settings import LOOP, MATCHING, WORDS
from tighten.fitting.shapes.sample import Sample
from tighten.milp.formulation import Sense
from tighten.milp.parameters import VectorValue
from tighten.sweeps.sweep import Progress


class Guesses(NamedTuple):
    """Rival bodies for one pattern, the sample of the row that they were fitted to, and the work it took."""

    bodies: Sequence[PatternBody]
    home: Sample
    work: int


class PatternRecogniser:
    """Reads facets as words along an index set. There is one for inequalities, and one for equations."""

    def __init__(self, pool: Pool, probes: Probes, sense: Sense, seed: int, progress: Progress) -> None:
        self.pool, self.samples, self.sense = pool, pool.samples, sense
        self._probes, self._progress = probes, progress
        self._random, self._numbers = Random(seed), np.random.default_rng(abs(seed))
        self._fitted: dict[PatternCandidate, PatternBody] = {}
        """Each candidate's body as it was fitted, before it was made plainer."""
        self._misses: Counter[Pattern] = Counter()
        self._known: set[PatternBody] = set()
        self._implied_by: set[PatternCandidate] = set()

    def search(self, patience: int) -> None:
        self._try_batches(MATCHING.attempts * patience // LOOP.patience, MATCHING.promise_share)
        if self.sense == "<=" and (chosen := self.pool.chosen_by(self)):
            imply_equations(self.pool, chosen, fresh_only=set(chosen) == self._implied_by)
            self._implied_by = set(chosen)

    def repaired(self, old: PatternCandidate, refuting: Sequence[Sample]) -> PatternCandidate | None:
        if old not in self.pool.chosen:
            return None
        return self._completed(self._fitted[old], [*self._screen(), *refuting[: MATCHING.screen]])

    def is_wanted(self, pattern: Pattern) -> bool:
        """Whether to try a pattern at all."""
        return pattern.sense == "<=" or not pattern.has_binder

    def is_worthy(self, candidate: PatternCandidate) -> bool:
        """Whether to offer a candidate to the pool."""
        return bool(Coverage(self.samples).earned_by(candidate))

    def guesses(self, pattern: Pattern, found: Sequence[Match]) -> Guesses:
        """Formulas for the pattern's numbers, from the facets that match it."""
        fitter = BodyFitter(pattern, found, self._guarder.vocabulary, self._guarder.lister, self._numbers)
        return Guesses(fitter.bodies(), fitter.home, fitter.work // MATCHING.formulas_an_attempt)

    @cached_property
    def _guarder(self) -> Guarder:
        # The axes may not be what they seem in a case below the grid, where a size is 0 or 1.
        narrowest = min(sample.width for sample in self.pool.grid)
        scene = Scene([sample for sample in self.samples if sample.width >= narrowest], self._probes)
        return Guarder(Lister(scene), Vocabulary(scene), self._numbers)

    def _try_batches(self, attempts: int, share: float) -> None:
        """Only patterns that match this share of the lacking rows are tried."""
        self._known.clear()
        self._misses = Counter(dict.fromkeys(self._misses, MATCHING.tries - 1))
        idle, attempts = 0, max(1, attempts)
        for _ in range(MATCHING.batches):
            if not (lacking := self._lacking()) or idle >= attempts or self.pool.is_out_of_time():
                break
            self._guarder.lister.scene.include(self.samples)
            idle = self._try_batch(idle, attempts, share)
            idle += MATCHING.batch_price * (self._lacking() == lacking)

    def _lacking(self) -> int:
        return sum(map(self._lack, self.samples))

    def _lack(self, sample: Sample) -> int:
        coverage = self.pool.coverage
        if sample not in coverage.facets and sample not in coverage.bases:
            return 0
        equations = coverage.equations_lacking(sample)
        return equations if self.sense == "==" else coverage.lack(sample) - equations

    def _is_lacking(self, sample: Sample, target: Target) -> bool:
        return target is not None and not self.pool.coverage.has(sample, target)

    def _try_batch(self, idle: int, attempts: int, share: float) -> int:
        """Fit the patterns of some fresh seeds, the most promising first. Returns the idle attempts."""
        read = self._read()
        found = self._matched(read, share)
        promises = {pattern: _promise(pattern, own) for pattern, own in found.items()}
        least = _least_promise(read, share)
        while promises and idle < attempts:
            pattern = self._likeliest(promises)
            if (
                promises[pattern] < least
                or self._is_fragment(pattern)
                or self._misses[pattern] >= MATCHING.tries
            ):
                del promises[pattern]
                continue
            if self.pool.is_out_of_time():
                return attempts
            lacking, cells = self._lacking(), self._guarder.lister.cells
            work = self._attempt(pattern, found[pattern])
            work += (self._guarder.lister.cells - cells) // WORDS.max_cells
            gained = lacking - self._lacking()
            idle = 0 if gained > LOOP.real_gain * lacking else idle + work
            self._misses[pattern] += gained <= 0
            if gained:
                for forms in read:
                    forms.refresh(partial(self._is_lacking, forms.sample))
                least = _least_promise(read, share)
                promises = {one: _promise(one, found[one]) for one in promises}
            total = sum(
                sample.deficit if self.sense == "==" else len(sample.targets) for sample in self.samples
            )
            self._progress("patterns", total - lacking + gained, total)
        return idle

    def _matched(self, read: Sequence[Forms], share: float) -> dict[Pattern, list[Match]]:
        """Most patterns match little, so each meets a few samples first and the rest only if it does well."""
        first, rest = read[: MATCHING.first_cases], read[MATCHING.first_cases :]
        lister, found = self._guarder.lister, {}
        for pattern in self._parsed(read):
            if self.pool.is_out_of_time():
                break
            own = matches(pattern, first, lister)
            if _promise(pattern, own) >= _least_promise(first, share) / 2:
                found[pattern] = own + matches(pattern, rest, lister)
        return found

    def _likeliest(self, promises: Mapping[Pattern, int]) -> Pattern:
        """The most promising for its weight. A binder waits for a plain pattern that matches as much."""

        def merit(one: Pattern) -> float:
            return promises[one] / one.weight / (1 + LOOP.miss_penalty * self._misses[one])

        best = max(promises, key=merit)
        plain = (one for one in promises if not (one.has_binder or self._misses[one]))
        return max((one for one in plain if promises[one] >= promises[best]), key=merit, default=best)

    def _is_fragment(self, pattern: Pattern) -> bool:
        """Whether it keeps to one order of indices that a family has shown can be swapped."""
        pairs = self._guarder.lister.scene.pairs
        swapped = {
            key
            for one in self.pool.chosen_by(self)
            if one.body.pattern.distinct
            for key in one.body.blocks
            if key in pairs
        }
        return not pattern.distinct and any(spot.block in swapped for _, spot in pattern.spots)

    def _read(self) -> list[Forms]:
        """The samples that lack rows, of all sizes by turns, and those with no zeros in their data first."""
        by_width: dict[int, list[Sample]] = {}
        for sample in sorted(self._random.sample(self.samples, len(self.samples)), key=_has_zeros):
            if self._lack(sample):
                by_width.setdefault(sample.width, []).append(sample)
        widths = sorted(by_width)[: MATCHING.widths]
        widths = [width for width in widths if any(map(is_small, by_width[width]))] or widths[:1]
        turns = [(turn, width, s) for width in widths for turn, s in enumerate(by_width[width])]
        chosen = [sample for *_, sample in sorted(turns, key=lambda entry: entry[:2])[: MATCHING.cases]]
        signs = not self._guarder.lister.scene.signed
        return [Forms(s, self.sense, partial(self._is_lacking, s), self._random, signs) for s in chosen]

    def _parsed(self, read: Sequence[Forms]) -> list[Pattern]:
        """The patterns of some lacking rows. Rows with different variables and signs take turns."""
        kinds: dict[object, list[tuple[Forms, int]]] = {}
        for forms in read:
            for form in np.flatnonzero(forms.lacking).tolist():
                marks = Counter((mark.block, mark.sign) for mark in forms.marks(form))
                kind = frozenset((mark, min(count, LOOP.telling_length)) for mark, count in marks.items())
                kinds.setdefault(kind, []).append((forms, form))
        turns = [
            (turn / len(own) ** 0.5, seed)
            for own in kinds.values()
            for turn, seed in enumerate(self._random.sample(own, min(len(own), MATCHING.seeds)), 1)
        ]
        scene, votes = self._guarder.lister.scene, Counter[Pattern]()
        for _, (forms, form) in sorted(turns, key=lambda entry: entry[0])[: MATCHING.seeds]:
            votes.update(patterns_of(forms.marks(form), self.sense, scene, forms.sample.values))
        fresh = [one for one in votes if self._misses[one] < MATCHING.tries and self.is_wanted(one)]
        return sorted(fresh, key=lambda one: one.weight - np.log2(votes[one]))[: MATCHING.patterns]

    def _attempt(self, pattern: Pattern, found: Sequence[Match]) -> int:
        """Of rival bodies, one that needs no guard is taken, or else the likeliest. Returns the work done."""
        bodies, home, work = self.guesses(pattern, found)
        screen = list(dict.fromkeys([home, *self._screen()]))
        rivals = [body for body in bodies if body not in self._known]
        self._known.update(rivals)
        faults: dict[PatternBody, float] = {}
        lister = self._guarder.lister
        most_cells = lister.cells + MATCHING.rating_work * WORDS.max_cells
        for body in rivals:
            ratings = {one: self._rating(one, screen) for one in variants(body)}
            better = min(ratings, key=ratings.__getitem__)
            faults[better] = ratings[better][0]
            if not faults[better] or lister.cells > most_cells:
                break
        ranked = sorted(faults, key=lambda one: faults[one] + MATCHING.fault_price * one.cost)
        for body in ranked[: MATCHING.guarded_bodies]:
            work += MATCHING.guard_price
            if candidate := self._completed(body, screen):
                self.pool.offer(candidate, self)
                self.pool.choose()
                if not faults[body]:
                    break
        return 1 + work

    def _rating(self, body: PatternBody, screen: Sequence[Sample]) -> tuple[float, int]:
        """How badly the body does without a guard, and minus the facets that it gives. Less is better.

        A sample counts 0 if all rows are valid there, and else 1 plus the share that is invalid.
        """
        bare = self._guarder.bare(body)
        verdicts = [outcome.verdicts.valid for outcome in bare.outcomes(screen)]
        fault = float(np.mean([0 if valid.all() else 2 - valid.mean() for valid in verdicts]))
        return fault, -bare.gain(screen)

    def _screen(self) -> list[Sample]:
        """Small samples: some that lack rows, some others with facets, and some without."""
        small = [*filter(is_small, self.samples)] or sorted(self.samples, key=lambda one: one.width)[:2]
        hulls = [sample for sample in small if sample.case.has_hull]
        kinds = ([*filter(self._lack, hulls)], hulls, [s for s in small if not s.case.has_hull])
        return list(
            dict.fromkeys(
                s for kind in kinds for s in self._random.sample(kind, min(len(kind), MATCHING.screen))
            )
        )

    def _completed(self, body: PatternBody, screen: Sequence[Sample]) -> PatternCandidate | None:
        """With a guard that makes it valid in all samples, and stated as plainly as it can be."""
        found = self._guarder.guarded(body, screen, self.samples)
        if found is None or not self.is_worthy(found):
            return None
        plain = self._guarder.plainest(found, screen, self.samples)
        found = plain if self.is_worthy(plain) else found
        self._fitted.setdefault(found, body)
        return found


def _promise(pattern: Pattern, found: Sequence[Match]) -> int:
    """The lacking rows that it matches. One on scalars has a single row a case, and is quickly tried."""
    rows = sum(match.promise() for match in found)
    return rows if pattern.ranges or pattern.line else rows * MATCHING.facets


def _least_promise(read: Sequence[Forms], share: float) -> float:
    lacking = sum(len(np.unique(forms.numbers[forms.lacking])) for forms in read)
    return max(MATCHING.least_promise, share * lacking)


def _has_zeros(sample: Sample) -> bool:
    """Whether an entry of a vector is 0. Terms then vanish, and the rows show less of their pattern."""
    return any(
        0 in value.entries for value in sample.case.parameters.values() if isinstance(value, VectorValue)
    )
