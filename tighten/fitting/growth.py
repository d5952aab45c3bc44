"""The search for families with real parameters: read a row off one case, and grow it while it stays valid."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, partial
from math import log2
from random import Random

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.drafts import Draft, Drafter, Move, Steps, compatible
from tighten.fitting.candidates.factors import varying_factors
from tighten.fitting.candidates.regions import Guard, Surveyor
from tighten.fitting.cover import Coverage, choose
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.evidence.reader import Reader
from tighten.fitting.evidence.throughout import Falsifier
from tighten.fitting.settings import GROWING, RANKING, THROUGHOUT
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.reading import Read, Seed
from tighten.fitting.shapes.sample import Frame, Sample
from tighten.fitting.shapes.sketches import Shape, Sketcher, Slot


class Growth:
    """A :class:`~tighten.fitting.loop.Proposer` for real parameters. Its budget is counted in seeds."""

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
        self._ranked = False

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

    def lack(self, samples: Sequence[Sample]) -> int:
        coverage = Coverage(samples, self.chosen)
        return sum(map(coverage.lack, samples))

    def confined(self, grid: Sequence[Sample]) -> list[Candidate]:
        return self.chosen

    def throughout(self, candidate: Candidate) -> int:
        return self._falsifier.passed(candidate)

    @property
    def _surveyor(self) -> Surveyor:
        data = list(self._reader.data)
        return Surveyor([name for name in self.samples[0].values if name not in data], data)

    def _read_more(self) -> None:
        coverage = Coverage(self.samples, list(self._drafts))
        generic, scouts = self._reader.choose([sample for sample in self.samples if coverage.lack(sample)])
        self.add(scouts)
        reads = self._reader.read(generic, Coverage(generic, list(self._drafts)))
        self._reads += reads
        for seed in (seed for read in reads for seed in self._seeds(read)):
            self._groups.setdefault(seed.sketch.shape, []).append(seed)

    def _grow(self, budget: int, deadline: float) -> None:
        """Grow the sparsest and commonest rows that are still lacking."""
        reader = self._reader
        frames = [Frame(case, reader.probes.free, reader.origins) for case in reader.study.cases.values()]
        axes = Axes.of(frames, self._surveyor.structure)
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
            screen = self._screen(read.sample)
            for seed in self._seeds(read):
                for draft, guard in self._regions(Drafter(seed, axes, self._steps), screen, coverage):
                    if found := self._adopt(draft, guard, screen, coverage):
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

    def _regions(
        self, drafter: Drafter, screen: Sequence[Sample], coverage: Coverage
    ) -> Iterator[tuple[Draft, Guard]]:
        """The seed's drafts that give facets, the most general first."""
        if not all(drafter.axis(slot) in drafter.axes.ends for slot in drafter.places):
            return
        for opened in drafter.openings():
            options = [*drafter.moves(opened), *drafter.sproutings(opened)]
            alive = [move for move in options if self._grows(drafter, opened, move, screen)]
            self._steps = {
                **self._steps,
                **{key: step for move in alive for key, step in drafter.step_of(move)},
            }
            singles = [(move,) for move in alive if move.step is None]
            for moves in (*compatible([move for move in alive if move.grows_a_sum]), *singles, ()):
                for draft in self._variants(drafter, opened, moves):
                    yield from self._collapsed(draft, screen, coverage)

    def _variants(self, drafter: Drafter, opened: frozenset[Slot], moves: Sequence[Move]) -> list[Draft]:
        others = [seed for seed in self._groups[drafter.seed.sketch.shape] if seed is not drafter.seed]
        sprouts, surveyor = any(move.step is not None for move in moves), self._surveyor
        varying = (
            []
            if sprouts
            else varying_factors(drafter, opened, moves, others, surveyor.structure, surveyor.data)
        )
        return [drafter.draft(opened, moves, factors) for factors in (*varying, None)]

    def _grows(self, drafter: Drafter, opened: frozenset[Slot], move: Move, screen: Sequence[Sample]) -> bool:
        drafts = self._variants(drafter, opened, [move])
        return any(self._surveyor.grows(draft, screen, drafter.offset(move)) for draft in drafts)

    def _collapsed(
        self, draft: Draft, screen: Sequence[Sample], coverage: Coverage
    ) -> Iterator[tuple[Draft, Guard]]:
        draft.candidate.outcomes(screen)
        if not coverage.gains(draft.candidate, screen):
            return
        if (guard := self._surveyor.region(draft, screen)) is not None:
            if draft.offsets:
                guard = self._surveyor.region(draft, self.samples) or guard
            for collapsed in self._surveyor.collapses(draft, guard):
                yield from self._collapsed(collapsed, screen, coverage)
            if draft.offsets < GROWING.max_offsets:
                yield draft, guard

    def _adopt(
        self, draft: Draft, guard: Guard, screen: Sequence[Sample], coverage: Coverage
    ) -> Candidate | None:
        """The finished candidate, if it gives a facet that none before it does."""
        rough = self._surveyor.finished(draft, guard)
        rough.outcomes(screen)
        if not coverage.gains(rough, screen):
            return None
        return self._finish(draft, 0, guard)

    def _finish(self, draft: Draft, repairs: int, guard: Guard | None = None) -> Candidate | None:
        surveyor = self._surveyor
        guard = surveyor.region(draft, self.samples) if guard is None else guard
        hinged = surveyor.hinged(draft, guard or (), self.samples)
        if (guard := surveyor.region(hinged, self.samples)) is None:
            return None
        found = surveyor.finished(hinged, guard)
        if not all(outcome.valid for outcome in found.outcomes(self.samples)):
            return None
        self._drafts.setdefault(found, (draft, repairs))
        return found

    def _choose(self) -> None:
        """The shortest cover of the facets if that is within reach, and otherwise the strongest families."""
        self.chosen = choose(list(self._drafts), self.samples)
        if len(self.chosen) > RANKING.max_families and self.lack(self.samples):
            self._ranked = True
            self.chosen = self._ranker.strongest(list(self._drafts)) or self.chosen[: RANKING.max_families]

    def _confirm(self) -> None:
        """Seek violations of the chosen families over all real parameters, until there is none."""
        for _ in range(THROUGHOUT.rounds):
            if not (cases := self._falsifier.counter_examples(self.chosen)):
                break
            self.add([*map(self.sample, cases)])
        self.chosen = [found for found in self.chosen if not self._falsifier.refutes(found)]
