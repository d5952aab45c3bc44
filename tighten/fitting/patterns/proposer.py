"""The search for patterns: parse a few facets, match the rest, and fit the pattern that most of them have."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from random import Random

import numpy as np

from tighten.fitting.cover import Coverage, choose
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.patterns.body import BodyFitter, PatternBody
from tighten.fitting.patterns.candidate import PatternCandidate
from tighten.fitting.patterns.guarding import Guarder, is_small, variants
from tighten.fitting.patterns.matching import Forms, Match, Target, matches
from tighten.fitting.patterns.parsing import patterns_of
from tighten.fitting.patterns.pattern import Pattern
from tighten.fitting.patterns.scene import Scene
from tighten.fitting.patterns.vocabulary import Vocabulary
from tighten.fitting.patterns.ways import Lister
from tighten.fitting.settings import LOOP, MATCHING
from tighten.fitting.shapes.sample import Sample
from tighten.hulls.case import Case
from tighten.milp.formulation import Sense
from tighten.milp.parameters import VectorValue


class Patterns:
    """The proposer of patterns, for inequalities or for equations.

    It tries the patterns that ``wanted`` allows, and keeps the candidates that ``worthy`` does.
    """

    needs_outside_cases = True

    def __init__(
        self,
        sample: Callable[[Case], Sample],
        probes: Probes,
        sense: Sense,
        seed: int,
        seconds: float,
        progress: Callable[[int, int], None],
        wanted: Callable[[Pattern, Scene], bool] = lambda pattern, scene: True,
        worthy: Callable[[PatternCandidate, Sequence[Sample]], bool] = lambda candidate, samples: True,
    ) -> None:
        self.sample, self.sense = sample, sense
        self.samples: list[Sample] = []
        self.chosen: list[PatternCandidate] = []
        self.timed_out = False
        self._probes, self._seconds_left, self._progress = probes, seconds, progress
        self._wanted, self._worthy = wanted, worthy
        self._random, self._numbers = Random(seed), np.random.default_rng(abs(seed))
        self._candidates: dict[PatternCandidate, tuple[PatternBody, int]] = {}
        """Each candidate that is valid in all samples, its body as fitted, and how often it was repaired."""
        self._coverage = Coverage([])
        self._misses: Counter[Pattern] = Counter()
        self._known: set[PatternBody] = set()

    def add(self, samples: Sequence[Sample]) -> None:
        """Take in new samples. A candidate that they refute gets a new guard."""
        if not samples:
            return
        if not self.samples:
            scene = Scene(samples, self._probes)
            self._guarder = Guarder(Lister(scene), Vocabulary(scene), self._numbers)
        self.samples += samples
        self._guarder.lister.scene.include(samples)
        self._known.clear()
        self._misses = Counter(dict.fromkeys(self._misses, MATCHING.tries - 1))
        refuted = []
        for old in list(self._candidates):
            if wrong := [s for s, one in zip(samples, old.outcomes(samples), strict=True) if not one.valid]:
                body, repairs = self._candidates.pop(old)
                refuted += [(body, wrong, repairs)] * (old in self.chosen and repairs < MATCHING.repairs)
        self._choose()
        for body, wrong, repairs in refuted:
            self._keep(body, [*self._screen(), *wrong[: MATCHING.screen]], repairs + 1)

    def run(self, patience: int, share: float = MATCHING.promise_share) -> None:
        """Only patterns that match this share of the lacking rows are tried."""
        deadline = time.monotonic() + self._seconds_left
        attempts = max(1, MATCHING.attempts * patience // LOOP.patience)
        idle = 0
        for _ in range(MATCHING.batches):
            if not (lacking := self.lack(self.samples)) or idle >= attempts:
                break
            idle = self._try_batch(idle, attempts, share, deadline)
            idle += MATCHING.batch_price * (self.lack(self.samples) == lacking)
        self._seconds_left = deadline - time.monotonic()

    def lack(self, samples: Sequence[Sample]) -> int:
        return sum(map(self._lack, samples))

    def confined(self, grid: Sequence[Sample]) -> list[PatternCandidate]:
        return self.chosen

    def throughout(self, candidate: object) -> int:
        return 0

    def _lack(self, sample: Sample) -> int:
        equations = self._coverage.equations_lacking(sample)
        return equations if self.sense == "==" else self._coverage.lack(sample) - equations

    def _is_lacking(self, sample: Sample, target: Target) -> bool:
        return target is not None and not self._coverage.has(sample, target)

    def _try_batch(self, idle: int, attempts: int, share: float, deadline: float) -> int:
        """Fit the patterns of some fresh seeds, the most promising first. Returns the idle attempts."""
        read = self._read()
        found = {pattern: matches(pattern, read, self._guarder.lister) for pattern in self._parsed(read)}
        promises = {pattern: sum(match.promise() for match in own) for pattern, own in found.items()}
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
            if time.monotonic() > deadline:
                self.timed_out = True
                return attempts
            lacking = self.lack(self.samples)
            work = self._attempt(pattern, found[pattern])
            gained = lacking - self.lack(self.samples)
            idle = 0 if gained > MATCHING.real_gain * lacking else idle + work
            self._misses[pattern] += gained <= 0
            if gained:
                for forms in read:
                    forms.refresh(partial(self._is_lacking, forms.sample))
                least = _least_promise(read, share)
                promises = {one: sum(match.promise() for match in found[one]) for one in promises}
            total = sum(
                sample.deficit if self.sense == "==" else len(sample.targets) for sample in self.samples
            )
            self._progress(total - lacking + gained, total)
        return idle

    def _likeliest(self, promises: Mapping[Pattern, int]) -> Pattern:
        """The most promising for its weight. A binder waits for a plain pattern that matches as much."""

        def merit(one: Pattern) -> float:
            return promises[one] / one.weight / (1 + MATCHING.miss_penalty * self._misses[one])

        best = max(promises, key=merit)
        plain = (one for one in promises if not (one.has_binder or self._misses[one]))
        return max((one for one in plain if promises[one] >= promises[best]), key=merit, default=best)

    def _is_fragment(self, pattern: Pattern) -> bool:
        """Whether it keeps to one order of indices that a family has shown can be swapped."""
        pairs = self._guarder.lister.scene.pairs
        swapped = {
            key for one in self.chosen if one.body.pattern.distinct for key in one.blocks if key in pairs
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
        return [Forms(s, self.sense, partial(self._is_lacking, s), self._random) for s in chosen]

    def _parsed(self, read: Sequence[Forms]) -> list[Pattern]:
        """The patterns of some lacking rows. Rows with different variables and signs take turns."""
        kinds: dict[object, list[tuple[Forms, int]]] = {}
        for forms in read:
            for form in np.flatnonzero(forms.lacking).tolist():
                marks = Counter((mark.block, mark.sign) for mark in forms.marks(form))
                kind = frozenset((mark, min(count, MATCHING.telling_length)) for mark, count in marks.items())
                kinds.setdefault(kind, []).append((forms, form))
        turns = [
            (turn / len(own) ** 0.5, seed)
            for own in kinds.values()
            for turn, seed in enumerate(self._random.sample(own, min(len(own), MATCHING.seeds)), 1)
        ]
        scene, votes = self._guarder.lister.scene, Counter[Pattern]()
        for _, (forms, form) in sorted(turns, key=lambda entry: entry[0])[: MATCHING.seeds]:
            votes.update(patterns_of(forms.marks(form), self.sense, scene, forms.sample.values))
        fresh = [one for one in votes if self._misses[one] < MATCHING.tries and self._wanted(one, scene)]
        return sorted(fresh, key=lambda one: one.weight - np.log2(votes[one]))[: MATCHING.patterns]

    def _attempt(self, pattern: Pattern, found: Sequence[Match]) -> int:
        """Of rival bodies, one that needs no guard is taken, or else the likeliest. Returns the work done."""
        fitter = BodyFitter(pattern, found, self._guarder.vocabulary, self._numbers)
        screen = list(dict.fromkeys([fitter.home, *self._screen()]))
        rivals = [body for body in fitter.bodies() if body not in self._known]
        self._known.update(rivals)
        faults: dict[PatternBody, float] = {}
        for body in rivals:
            ratings = {one: self._rating(one, screen) for one in variants(body)}
            better = min(ratings, key=ratings.__getitem__)
            faults[better] = ratings[better][0]
            if not faults[better]:
                break
        ranked = sorted(faults, key=lambda one: faults[one] + MATCHING.fault_price * one.cost)
        work = 1 + fitter.work // MATCHING.formulas_an_attempt
        for body in ranked[: MATCHING.guarded_bodies]:
            work += MATCHING.guard_price
            if self._keep(body, screen, 0) and not faults[body]:
                break
        return work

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

    def _keep(self, body: PatternBody, screen: Sequence[Sample], repairs: int) -> bool:
        found = self._guarder.guarded(body, screen, self.samples)
        if (
            found is None
            or not Coverage(self.samples).earned_by(found)
            or not self._worthy(found, self.samples)
        ):
            return False
        plain = self._guarder.plainest(found, screen, self.samples)
        self._candidates.setdefault(plain if self._worthy(plain, self.samples) else found, (body, repairs))
        self._choose()
        return True

    def _choose(self) -> None:
        self.chosen = choose(list(self._candidates), self.samples)
        self._coverage = Coverage(self.samples, self.chosen)


def _least_promise(read: Sequence[Forms], share: float) -> float:
    lacking = sum(len(np.unique(forms.numbers[forms.lacking])) for forms in read)
    return max(MATCHING.least_promise, share * lacking)


def _has_zeros(sample: Sample) -> bool:
    """Whether an entry of a vector is 0. Terms then vanish, and the rows show less of their pattern."""
    return any(
        0 in value.entries for value in sample.case.parameters.values() if isinstance(value, VectorValue)
    )
