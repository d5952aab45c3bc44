"""The search for families with real parameters: read a row off one case, and grow it while it stays valid."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from math import isqrt, log2
from random import Random

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.cover import Coverage
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.formulas.conditions import Guard
from tighten.fitting.pool import Pool
from tighten.fitting.reals.drafts import Draft, Drafter, Move, Steps, compatible
from tighten.fitting.reals.factors import varying_factors
from tighten.fitting.reals.falsifier import Falsifier
from tighten.fitting.reals.reader import Reader
from tighten.fitting.reals.regions import RegionFinder
from tighten.fitting.reals.seeds import Read, Seed
from tighten.fitting.settings import EARNING, GROWING, LOOP, RANKING, THROUGHOUT
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.sample import Frame, Sample
from tighten.fitting.shapes.sketches import Shape, Sketcher, Slot


class RealRecogniser:
    """Reads rows as polynomials and grows them.

    Its budget is counted in seeds, which fall more slowly than patience.
    """

    def __init__(self, pool: Pool, reader: Reader, ranker: Ranker, seed: int) -> None:
        self.pool, self.samples = pool, pool.samples
        self._reader, self._ranker, self._falsifier = reader, ranker, Falsifier(reader, seed)
        self._random, self._rounds = Random(seed), 0
        self._drafts: dict[Candidate[SumBody], Draft] = {}
        self._reads: list[Read] = []
        self._tried: Counter[object] = Counter()
        self._groups: dict[Shape, list[Seed]] = {}
        self._steps: Steps = {}
        self._seeds = cache(partial(Read.seeds, sketcher=cache(Sketcher)))
        self._ranked: list[Candidate[SumBody]] = []
        """The last choice by strength, if one was made."""

    def search(self, patience: int) -> None:
        # Once strength has decided, more facets in more corners are not worth a second ranking.
        if not self.pool.ranked:
            self._read_more()
            self._grow(max(GROWING.seeds * isqrt(patience) // isqrt(LOOP.patience), GROWING.seeds // 4))
            self._rounds += 1
            self._choose()
        self._confirm()
        # Families that were mended may have left gaps, for which others are next in line.
        if self.pool.ranked and not set(self._ranked) <= set(self.pool.chosen):
            self._rank([found for found in self.pool.chosen if found in self._ranked])
            self._confirm()

    def repaired(self, old: Candidate[SumBody], refuting: Sequence[Sample]) -> Candidate[SumBody] | None:
        """Even one that is not chosen, since a choice by strength may want it yet."""
        return self._finish(self._drafts.pop(old))

    @property
    def _finder(self) -> RegionFinder:
        data = list(self._reader.data)
        return RegionFinder([name for name in self.samples[0].values if name not in data], data)

    def _read_more(self) -> None:
        coverage = Coverage(self.samples, list(self.pool.entries))
        generic, nearby = self._reader.choose([sample for sample in self.samples if coverage.lack(sample)])
        self.pool.add(nearby)
        reads = self._reader.read(generic, Coverage(generic, list(self.pool.entries)))
        self._reads += reads
        for seed in (seed for read in reads for seed in self._seeds(read)):
            self._groups.setdefault(seed.sketch.shape, []).append(seed)

    def _grow(self, budget: int) -> None:
        """Grow the sparsest and commonest rows that are still lacking."""
        reader = self._reader
        frames = [Frame(case, reader.probes.free, reader.origins) for case in reader.study.cases.values()]
        axes = Axes.of(frames, self._finder.structure)
        coverage = Coverage(self.samples, list(self.pool.entries))
        counts = Counter(read.stencil for read in self._reads)
        spent = 0
        for read in sorted(self._reads, key=lambda read: read.size - log2(counts[read.stencil])):
            # A row that is valid on both sides of some condition, and not on it, needs a family for each.
            if self._tried[read] or self._tried[read.stencil] > 1 or coverage.has(read.sample, read.target):
                continue
            if spent == budget or self.pool.is_out_of_time():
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
    ) -> Candidate[SumBody] | None:
        """The finished candidate, if it gives a facet that none before it does."""
        rough = self._finder.finished(draft, guard)
        rough.outcomes(screen)
        if not coverage.gains(rough, screen):
            return None
        if found := self._finish(draft, guard):
            self.pool.offer(found, self)
        return found

    def _finish(self, draft: Draft, guard: Guard | None = None) -> Candidate[SumBody] | None:
        """Learn the draft's guard on all samples, clip its coefficients at 0, and keep it if it is valid."""
        finder = self._finder
        guard = finder.region(draft, self.samples) if guard is None else guard
        hinged = finder.hinged(draft, guard or (), self.samples)
        if (guard := finder.region(hinged, self.samples)) is None:
            return None
        found = finder.finished(hinged, guard)
        if found.refuting(self.samples):
            return None
        # A vector's entries are read as constants, so a row that serves one case alone only holds its data.
        cases = sum(bool(outcome.targets) for outcome in found.outcomes(self.samples))
        if self._reader.probes.vectors.names and cases < EARNING.cases_with_facets:
            return None
        self._drafts.setdefault(found, draft)
        return found

    def _choose(self) -> None:
        """The shortest cover of the facets if that is within reach, and otherwise the strongest families."""
        pool = self.pool
        pool.choose()
        stuck = self._rounds >= GROWING.rounds and pool.lack(pool.grid)
        if stuck or (len(pool.chosen) > RANKING.max_families and pool.lack()):
            self._rank([])

    def _rank(self, start: Sequence[Candidate[SumBody]]) -> None:
        covering = self.pool.chosen_by(self)[: RANKING.max_families]
        self._ranked = self._ranker.strongest(self.pool.offered_by(self), start) or covering
        self.pool.ranked = bool(self._ranked)
        self.pool.replace_chosen(self, self._ranked)

    def _confirm(self) -> None:
        """Seek violations of the chosen families over all real parameters. Repair or drop those that fail."""
        pool, falsifier = self.pool, self._falsifier
        for _ in range(THROUGHOUT.rounds):
            if not (cases := falsifier.counter_examples(pool.chosen_by(self))):
                break
            pool.add([*map(pool.sample, cases)])
        falsifier.counter_examples(pool.chosen_by(self))
        pool.withdraw([found for found in pool.offered_by(self) if falsifier.has_refuted(found)])
        for found in pool.chosen_by(self):
            pool.entries[found].sizes_checked = falsifier.passed(found)
