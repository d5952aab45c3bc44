"""Whether a model without vectors needs patterns: for facets over subsets, or for variables on pairs.

Its other families are left to the recognisers that regress across cases, which state them better.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import islice
from math import comb

import numpy as np

from tighten.fitting.candidates.candidate import values_at
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.patterns.guarding import PatternCandidate
from tighten.fitting.patterns.pattern import COUNT, OTHERS, Pattern
from tighten.fitting.patterns.recogniser import PatternRecogniser
from tighten.fitting.pool import Pool
from tighten.fitting.settings import MATCHING
from tighten.fitting.shapes.representatives import Representatives
from tighten.fitting.shapes.sample import Sample
from tighten.sweeps.sweep import Progress


class GatedPatterns(PatternRecogniser):
    """Keeps to the families that only patterns can state, and gives up unless they explain much.

    That is judged once, by a short search, on the samples in ``telling``.
    """

    def __init__(
        self, pool: Pool, probes: Probes, seed: int, progress: Progress, telling: Sequence[Sample]
    ) -> None:
        super().__init__(pool, probes, "<=", seed, progress)
        self._telling = telling
        self._is_open: bool | None = None

    def search(self, patience: int) -> None:
        if self._is_open is None:
            self._is_open = self._pays()
        if self._is_open:
            super().search(patience)

    def is_wanted(self, pattern: Pattern) -> bool:
        """Whether it has a binder, or swaps the indices of a variable on pairs."""
        pairs = self._guarder.lister.scene.pairs
        return pattern.has_binder or (pattern.distinct and any(s.block in pairs for s in pattern.points))

    def is_worthy(self, candidate: PatternCandidate) -> bool:
        return super().is_worthy(candidate) and is_exponential(candidate, self.samples)

    def _pays(self) -> bool:
        pool = self.pool
        richest = sorted(self._telling, key=lambda sample: -self._lack(sample))[: MATCHING.gate_cases]
        at_work = any(isinstance(entry.owner, GatedPatterns) for entry in pool.entries.values())
        if at_work or pool.ranked or not any(may_need_patterns(one) for one in richest if self._lack(one)):
            return False
        lacking, before = sum(map(self._lack, self._telling)), pool.chosen
        self._try_batches(MATCHING.gate_attempts, MATCHING.gate_promise)
        # Facets on pairs grow so fast that the first few families give only a small share of them.
        on_pairs = any(found.body.pattern.distinct for found in pool.chosen_by(self))
        if on_pairs or sum(map(self._lack, self._telling)) <= (1 - MATCHING.gate_share) * lacking:
            return True
        pool.withdraw(pool.offered_by(self))
        pool.settle(before)
        return False


def may_need_patterns(sample: Sample) -> bool:
    """Whether it has a variable on pairs, or many facets with the same variables and signs.

    Those are many if a stretch has more of them than positions, or if they take all subsets of some sizes.
    """
    places: dict[int, tuple[int, int | None]] = {}
    for at, block in enumerate(sample.blocks.values()):
        if len(block.extents) == 2 and len(block.cells) > 1 and all(i != j for i, j in block.cells):
            return True
        pairs = zip(block.columns.tolist(), block.cells, strict=True)
        places |= {column: (at, cell[-1] if cell else None) for column, cell in pairs}
    writer, alike = Representatives(sample), defaultdict[object, list[frozenset[int]]](list)
    for target in islice(sample.targets, MATCHING.gate_facets):
        for form in writer.eliminated(target):
            terms = [(*places[column], entry > 0) for column, entry in enumerate(form[:-1]) if entry]
            positions = frozenset(position for _, position, _ in terms if position is not None)
            alike[frozenset((block, sign) for block, _, sign in terms)] += [positions] * bool(positions)
    return any(_crowd_a_stretch(words) or _take_all_subsets(set(words)) for words in alike.values())


def _crowd_a_stretch(words: Sequence[frozenset[int]]) -> bool:
    stretches = Counter((min(word), max(word)) for word in words)
    return any(_is_many(count, last - first + 1) for (first, last), count in stretches.items())


def _take_all_subsets(words: set[frozenset[int]]) -> bool:
    """Of two sizes or more, and not only those that one running index could pick out or leave out."""
    length = len(frozenset().union(*words))
    sizes = [
        size for size, count in Counter(map(len, words)).items() if size > 1 and count == comb(length, size)
    ]
    return len(sizes) > 1 and min(sizes) < length - 1


def _is_many(count: int, single_changes: float) -> bool:
    """Whether there are more words than differ from one word at a single position."""
    return count >= MATCHING.least_words and count > single_changes


def is_exponential(candidate: PatternCandidate, samples: Sequence[Sample]) -> bool:
    """False for a sum, and for a binder that a few running indices could replace. True without a line."""
    line = candidate.body.pattern.line
    if line is None or line.options == 1:
        return line is None
    for test in candidate.guard:
        if test.formula.parts in (((-1, COUNT),), ((-1, OTHERS),)) and -test.level <= MATCHING.few_picks:
            return False
    if line.alternating:
        # Its windows have few facets while they are short, but no sum or run can state them when long.
        return True
    for sample, outcome in zip(samples, candidate.outcomes(samples), strict=True):
        facets = outcome.verdicts.targets >= 0
        pairs = set(
            zip(
                map(tuple, outcome.points.T[facets].tolist()),
                outcome.verdicts.targets[facets].tolist(),
                strict=True,
            )
        )
        for running, count in Counter(running for running, _ in pairs).items():
            values = values_at(sample.values, np.array(running))
            free = line.last(values) - line.first(values) + 1 - sum(line.tight)
            if _is_many(count, (line.options - 1) * free):
                return True
    return False
