"""Which recognisers a fit gets, and in which order."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.evidence.real_probes import RealProbes
from tighten.fitting.evidence.study import Study
from tighten.fitting.integers.recogniser import IntegerRecogniser
from tighten.fitting.patterns.gate import GatedPatterns
from tighten.fitting.patterns.recogniser import PatternRecogniser
from tighten.fitting.pool import Pool, Recogniser
from tighten.fitting.reals.reader import Reader
from tighten.fitting.reals.recogniser import RealRecogniser
from tighten.fitting.shapes.sample import Origins, Sample


def pool_for(
    study: Study,
    probes: Probes,
    origins: Origins,
    seed: int,
    seconds: float,
    announce: Callable[[Candidate[Any]], None],
) -> Pool:
    """Patterns go first, since plain families would spend the search on single members of theirs."""
    progress = study.sweep.progress
    plain: Recogniser
    if isinstance(probes, RealProbes):
        reader = Reader(study, probes, origins, seed)
        pool = Pool(reader.sample, seconds, announce)
        plain = RealRecogniser(pool, reader, Ranker(study, probes, origins, seed), seed)
    else:
        pool = Pool(partial(Sample, free=probes.free, origins=origins), seconds, announce)
        plain = IntegerRecogniser(pool, seed, progress)
    if probes.grid.vectors:
        inequalities, equations = (PatternRecogniser(pool, probes, s, seed, progress) for s in ("<=", "=="))
        pool.recognisers = [inequalities, equations, plain]
        return pool
    # A small grid can hide subsets, which the larger cases outside it then show.
    on_grid, outside = (GatedPatterns(pool, probes, seed, progress, on) for on in (pool.grid, pool.samples))
    pool.recognisers = [on_grid, plain, outside]
    return pool
