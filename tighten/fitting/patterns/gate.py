"""Whether a model without vectors needs patterns: for facets over subsets, or for variables on pairs.

Its other families are left to the proposers that regress across cases, which state them better.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np

from tighten.fitting.candidates.candidate import values_at
from tighten.fitting.formulas.formula import Array
from tighten.fitting.patterns.candidate import PatternCandidate
from tighten.fitting.patterns.pattern import COUNT, OTHERS, Pattern
from tighten.fitting.patterns.scene import Scene
from tighten.fitting.settings import MATCHING
from tighten.fitting.shapes.representatives import Representatives
from tighten.fitting.shapes.sample import Sample


def may_need_patterns(sample: Sample) -> bool:
    """Whether it has a variable on pairs, or more facets alike on some stretch than that has positions."""
    for block in sample.blocks.values():
        gaps = np.diff(block.indices, axis=0) if len(block.extents) == 2 else np.zeros(1)
        if gaps.size > 1 and (gaps != 0).all():
            return True
    places = np.full((2, sample.width), np.nan)
    for at, block in enumerate(sample.blocks.values()):
        places[:, block.columns] = np.broadcast_arrays(
            at, block.indices[-1] if block.extents else np.nan, block.columns
        )[:2]
    writer, alike = Representatives(sample), Counter[tuple[float, float, object]]()
    for target in islice(sample.targets, MATCHING.gate_facets):
        alike.update({_kind(form, places) for form in writer.eliminated(target)})
    return any(_is_many(count, kind[0]) for kind, count in alike.items())


def _kind(form: Sequence[int], places: Array) -> tuple[float, float, object]:
    """The length of a row's stretch, where that ends, and its variables with their signs."""
    columns = [at for at, entry in enumerate(form[:-1]) if entry]
    positions = [place for place in places[1, columns].tolist() if not np.isnan(place)] or [0]
    signs = frozenset((places[0, at], form[at] > 0) for at in columns)
    return max(positions) - min(positions) + 1, max(positions), signs


def _is_many(count: int, single_changes: float) -> bool:
    """Whether there are more words than differ from one word at a single position."""
    return count >= MATCHING.least_words and count > single_changes


def is_special(pattern: Pattern, scene: Scene) -> bool:
    return pattern.has_binder or (
        pattern.line is None and any(spot.block in scene.pairs for spot in pattern.points)
    )


def is_exponential(candidate: PatternCandidate, samples: Sequence[Sample]) -> bool:
    """Of a family over subsets: whether no few running indices would do in the place of its binder."""
    line = candidate.body.pattern.line
    if line is None or line.options == 1:
        return line is None
    for test in candidate.conditions:
        if test.formula.parts in (((-1, COUNT),), ((-1, OTHERS),)) and -test.level <= MATCHING.few_picks:
            return False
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
            if _is_many(count, (line.options - 1) * (line.last(values) - line.first(values) + 1)):
                return True
    return False
