"""The search for families with real parameters: read a row off one case, and grow it while it stays valid."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from math import log2
from random import Random

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.drafts import Draft, Drafter, Move, Steps, compatible
from tighten.fitting.candidates.factors import varying_factors
from tighten.fitting.candidates.regions import Guard, RegionFinder
from tighten.fitting.cover import Coverage, choose
from tighten.fitting.evidence.falsifier import Falsifier
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.evidence.reader import Reader
from tighten.fitting.settings import GROWING, RANKING, THROUGHOUT
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.reading import Read, Seed
from tighten.fitting.shapes.sample import Frame, Sample
from tighten.fitting.shapes.sketches import Shape, Sketcher, Slot


class Growth:
    """The proposer for real parameters. Its budget is counted in seeds."""

    needs_outside_cases = True

    def __init__(self, reader: Reader, ranker: Ranker, seed: int, seconds: float) -> None:
        self.samples: list[Sample] = []
        self.chosen: list[Candidate] = []
        self.timed_out = False
        self.sample = reader.sample
        self._reader, self._ranker, self._falsifier = reader, ranker, Falsifier(reader, seed)
        self._random, self._seconds_left, self._rounds = Random(seed), seconds, 0
        self._drafts: dict[Candidate, tuple[Draft, int]] = {}
        """Each candidate that is valid in all samples, its draft, and how often that has been repaired."""
        self._reads: list[Read] = []
        self._tried: Counter[object] = Counter()
        self._groups: dict[Shape, list[Seed]] = {}
        self._steps: Steps = {}
        self._seeds = cache(partial(Read.seeds, sketcher=cache(Sketcher)))
        self._ranked: list[Candidate] = []
        """The last choice by strength, if one was made."""

    def add(self, samples: Sequence[Sample]) -> None:
        """Take in new samples. A family that they refute has its region found again."""
        self.samples += samples
        for old in [found for found in self._drafts if not all(o.valid for o in found.outcomes(samples))]:
            draft, repairs = self._drafts.pop(old)
            new = self._finish(draft, repairs + 1) if repairs < GROWING.repairs else None
            self.chosen = [one for one in (new if c == old else c for c in self.chosen) if one]
        self.chosen = list(dict.fromkeys(self.chosen))

    def run(self, patience: int) -> None:
        deadline = time.monotonic() + self._seconds_left
        # Once strength has decided, more facets in more corners are not worth a second ranking.
        if not self._ranked:
            self._read_more()
            self._grow(max(GROWING.seeds >> self._rounds, GROWING.seeds // 4), deadline)
            self._rounds += 1
            self._choose()
        self._seconds_left = deadline - time.monotonic()
        self._confirm()
        # Families that were mended may have left gaps, for which others are next in line.
        if self._ranked and not set(self._ranked) <= set(self.chosen):
            self._rank([found for found in self.chosen if found in self._ranked])
            self._confirm()

    def lack(self, samples: Sequence[Sample]) -> int:
        coverage = Coverage(samples, self.chosen)
        return sum(map(coverage.lack, samples))

    def confined(self, grid: Sequence[Sample]) -> list[Candidate]:
        return self.chosen

    def throughout(self, candidate: Candidate) -> int:
        return self._falsifier.passed(candidate)

    @property
    def _finder(self) -> RegionFinder:
        data = list(self._reader.data)
        return RegionFinder([name for name in self.samples[0].values if name not in data], data)

    def _read_more(self) -> None:
        coverage = Coverage(self.samples, list(self._drafts))
        generic, nearby = self._reader.choose([sample for sample in self.samples if coverage.lack(sample)])
        self.add(nearby)
        reads = self._reader.read(generic, Coverage(generic, list(self._drafts)))
        self._reads += reads
        for seed in (seed for read in reads for seed in self._seeds(read)):
            self._groups.setdefault(seed.sketch.shape, []).append(seed)

    def _grow(self, budget: int, deadline: float) -> None:
        """Grow the sparsest and commonest rows that are still lacking."""
        reader = self._reader
        frames = [Frame(case, reader.probes.free, reader.origins) for case in reader.study.cases.values()]
        axes = Axes.of(frames, self._finder.structure)
        coverage = Coverage(self.samples, list(self._drafts))
        counts = Counter(read.stencil for read in self._reads)
        spent = 0
        for read in sorted(self._reads, key=lambda read: read.size - log2(counts[read.stencil])):
            # A row that is valid on both sides of some condition, and not on it, needs a family for each.
            if self._tried[read] or self._tried[read.stencil] > 1 or coverage.has(read.sample, read.target):
                continue
            if spent == budget or time.monotonic() > deadline:
                self.timed_out |= spent < budget
                return
            self._tried.update([read, read.stencil])
            spent += 1
            reader.study.sweep.progress("growing", spent, budget)
            drafters = [Drafter(seed, axes, self._steps) for seed in self._seeds(read)]
            self._grow_row([drafter for drafter in drafters if drafter.knows_axes], read.sample, coverage)

    def _grow_row(self, drafters: Sequence[Drafter], home: Sample, coverage: Coverage) -> None:
        """Keep the row as it is, shifted, and each more general form that gives a facet of its own."""
        screen = self._screen(home)
        plain = [d.draft(frozenset(), ()) for d in drafters if d.seed.is_stencil]
        shifted = [
            self._adopt(draft, guard, screen, coverage)
            for draft, guard in self._regions(plain, screen, coverage)
        ]
        for opened in (False, True):
            drafts = (draft for drafter in drafters for draft in self._drafts_of(drafter, opened, screen))
            for draft, guard in self._regions(drafts, screen, coverage):
                if found := self._adopt(draft, guard, screen, coverage):
                    coverage.add(found)
            # A sum that is left open must do better than the plain row. One that grows need only do as well.
            for found in filter(None, shifted):
                coverage.add(found)

    def _screen(self, home: Sample) -> list[Sample]:
        """A few samples of each kind: with facets to explain, and large ones that are only points."""
        hulls = [sample for sample in self.samples if sample.targets or sample.deficit]
        others = sorted((s for s in self.samples if s not in hulls), key=lambda sample: -sample.width)
        hulls.sort(key=lambda sample: -sample.width)
        kinds = (
            hulls[: len(hulls) // 3 + 1],
            hulls[len(hulls) // 3 :],
            others[: len(others) // 2 + 1],
            others,
        )
        chosen = [s for kind in kinds for s in self._random.sample(kind, min(len(kind), GROWING.screen))]
        return list(dict.fromkeys([home, *chosen]))

    def _drafts_of(self, drafter: Drafter, open_ends: bool, screen: Sequence[Sample]) -> Iterator[Draft]:
        """The seed's more general drafts, the most general first.

        With ``open_ends`` some sums run to the end of their variable, and otherwise none does.
        """
        for opened in (opened for opened in drafter.openings() if bool(opened) == open_ends):
            options = [*drafter.moves(opened), *drafter.extensions(opened)]
            alive: dict[Move, list[Draft]] = {}
            for move in options:
                variants, offset = self._variants(drafter, opened, [move]), drafter.offset(move)
                if drafts := [d for d in variants if self._finder.grows(d, screen[::2], offset)]:
                    alive[move] = drafts
            self._steps |= {key: step for move in alive for key, step in drafter.step_of(move)}
            for pair in compatible([move for move in alive if move.grows_a_sum]):
                yield drafter.draft(opened, pair)
            yield from (draft for move, drafts in alive.items() if move.step is None for draft in drafts)
            *varying, own = self._variants(drafter, opened, ())
            # Two terms are a sum only by accident, unless it grows.
            yield from (
                [*varying, own]
                if opened or any(map(drafter.seed.is_long, range(len(drafter.outlines))))
                else varying
            )

    def _variants(self, drafter: Drafter, opened: frozenset[Slot], moves: Sequence[Move]) -> list[Draft]:
        """With factors that vary, if other rows of the shape suggest any, and last with the seed's own."""
        others = [seed for seed in self._groups[drafter.seed.sketch.shape] if seed is not drafter.seed]
        extends_a_term, finder = any(move.step is not None for move in moves), self._finder
        varying = (
            []
            if extends_a_term
            else varying_factors(drafter, opened, moves, others, finder.structure, finder.data)
        )
        return [drafter.draft(opened, moves, factors) for factors in (*varying, None)]

    def _regions(
        self, drafts: Iterable[Draft], screen: Sequence[Sample], coverage: Coverage
    ) -> Iterator[tuple[Draft, Guard]]:
        """The drafts that may give a new target, each with its guard.

        Before each come its special cases with an offset fixed at one end of its range, which have fewer
        rows.
        """
        for draft in drafts:
            draft.candidate.outcomes(screen)
            if not coverage.gains(draft.candidate, screen):
                continue
            if (guard := self._finder.region(draft, self.samples if draft.offsets else screen)) is not None:
                yield from self._regions(self._finder.collapses(draft, guard), screen, coverage)
                if draft.offsets < GROWING.max_offsets:
                    yield draft, guard

    def _adopt(
        self, draft: Draft, guard: Guard, screen: Sequence[Sample], coverage: Coverage
    ) -> Candidate | None:
        """The finished candidate, if it gives a facet that none before it does."""
        rough = self._finder.finished(draft, guard)
        rough.outcomes(screen)
        if not coverage.gains(rough, screen):
            return None
        return self._finish(draft, 0, guard)

    def _finish(self, draft: Draft, repairs: int, guard: Guard | None = None) -> Candidate | None:
        """Learn the draft's guard on all samples, clip its coefficients at 0, and keep it if it is valid."""
        finder = self._finder
        guard = finder.region(draft, self.samples) if guard is None else guard
        hinged = finder.hinged(draft, guard or (), self.samples)
        if (guard := finder.region(hinged, self.samples)) is None:
            return None
        found = finder.finished(hinged, guard)
        if not all(outcome.valid for outcome in found.outcomes(self.samples)):
            return None
        self._drafts.setdefault(found, (draft, repairs))
        return found

    def _choose(self) -> None:
        """The shortest cover of the facets if that is within reach, and otherwise the strongest families."""
        self.chosen = choose(list(self._drafts), self.samples)
        grid = set(self._reader.study.in_grid())
        stuck = self._rounds >= GROWING.rounds and self.lack([s for s in self.samples if s.case in grid])
        if stuck or (len(self.chosen) > RANKING.max_families and self.lack(self.samples)):
            self._rank([])

    def _rank(self, start: Sequence[Candidate]) -> None:
        standing = [found for found in self._drafts if not self._falsifier.has_refuted(found)]
        self.chosen = self._ranker.strongest(standing, start) or self.chosen[: RANKING.max_families]
        self._ranked = self.chosen

    def _confirm(self) -> None:
        """Seek violations of the chosen families over all real parameters. Repair or drop those that fail."""
        for _ in range(THROUGHOUT.rounds):
            if not (cases := self._falsifier.counter_examples(self.chosen)):
                break
            self.add([*map(self.sample, cases)])
        self._falsifier.counter_examples(self.chosen)
        self.chosen = [found for found in self.chosen if not self._falsifier.has_refuted(found)]
