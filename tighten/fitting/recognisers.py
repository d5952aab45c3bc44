"""Which recognisers a fit gets, and in which order."""

from functools import partial

from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.evidence.real_probes import RealProbes
from tighten.fitting.evidence.study import Study
from tighten.fitting.integers.recogniser import IntegerRecogniser
from tighten.fitting.patterns.covers import CoverRecogniser
from tighten.fitting.patterns.gate import GatedPatterns
from tighten.fitting.patterns.recogniser import PatternRecogniser
from tighten.fitting.pool import Pool, Recogniser
from tighten.fitting.reals.reader import Reader
from tighten.fitting.reals.recogniser import RealRecogniser
from tighten.fitting.shapes.cycles import cyclic_axes
from tighten.fitting.shapes.sample import Sample, far_origins


class Recognisers:
    """Makes the recognisers that a study's parameters call for. ``sample`` is how they want to see a case."""

    def __init__(self, study: Study, probes: Probes, seed: int) -> None:
        self.probes, self.seed, self.progress = probes, seed, study.sweep.progress
        origins, cycles = far_origins(study.in_grid()), cyclic_axes(study.in_grid())
        self.ranker = Ranker(study, probes, origins, seed)
        self.reader = Reader(study, probes, origins, cycles, seed) if isinstance(probes, RealProbes) else None
        plain = partial(Sample, free=probes.free, origins=origins, cycles=cycles)
        self.sample = self.reader.sample if self.reader else plain

    def for_facets(self, pool: Pool) -> list[Recogniser]:
        """Patterns go first, since plain families would spend the search on single members of theirs."""
        plain: Recogniser = IntegerRecogniser(pool, self.seed, self.progress)
        if self.reader:
            plain = RealRecogniser(pool, self.reader, self.ranker, self.seed)
        if self.probes.grid.vectors:
            covers = CoverRecogniser(pool, self.probes, "<=", self.seed, self.progress)
            return [covers, *self._patterns(pool), plain]
        # A small grid can hide subsets, which the larger cases outside it then show.
        on_grid, outside = (
            GatedPatterns(pool, self.probes, self.seed, self.progress, telling)
            for telling in (pool.grid, pool.samples)
        )
        return [on_grid, plain, outside]

    def for_small_rows(self, pool: Pool) -> list[Recogniser]:
        """None with reals alone, since their recogniser reads the sparsest facets first as it is."""
        if self.probes.grid.vectors:
            return self._patterns(pool)[:1]
        return [] if self.reader else [IntegerRecogniser(pool, self.seed, self.progress)]

    def _patterns(self, pool: Pool) -> list[Recogniser]:
        return [PatternRecogniser(pool, self.probes, one, self.seed, self.progress) for one in ("<=", "==")]
