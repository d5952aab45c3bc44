"""Chooses a short set of candidates that gives as many of the missing facets and equations as they all do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from porta_like.rationals import IntegerVector
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.formulas.formula import Array
from tighten.fitting.settings import COVERING
from tighten.fitting.shapes.sample import Sample


class Coverage:
    """What some candidates give together: facets by their number, and equations as an orthonormal basis."""

    def __init__(self, samples: Sequence[Sample], candidates: Sequence[Candidate[Any]] = ()) -> None:
        self.samples = samples
        self.facets: dict[Sample, set[int]] = {sample: set() for sample in samples if sample.targets}
        self.bases = {sample: sample.implied for sample in samples if sample.deficit}
        for candidate in candidates:
            self.add(candidate)

    def add(self, candidate: Candidate[Any]) -> None:
        candidate.outcomes(self.samples)
        if candidate.sense == "<=":
            for sample, given in self.facets.items():
                given |= candidate.outcome(sample).targets
        else:
            for sample, basis in self.bases.items():
                self.bases[sample] = np.vstack(
                    [basis, self.new_directions(sample, candidate.outcome(sample).span)]
                )

    def gains(self, candidate: Candidate[Any], among: Sequence[Sample] | None = None) -> list[int]:
        """What the candidate would add, in each sample where it adds anything."""
        samples = self.samples if among is None else among
        candidate.outcomes(samples)
        if candidate.sense == "<=":
            found = (len(candidate.outcome(s).targets - self.facets[s]) for s in samples if s in self.facets)
        else:
            found = (
                len(self.new_directions(s, candidate.outcome(s).span)) for s in samples if s in self.bases
            )
        return [gain for gain in found if gain]

    def earned_by(self, candidate: Candidate[Any]) -> int:
        """The targets that the candidate would add, or 0 if they are too few to rule out overfitting.

        The odder a candidate is, the more targets it needs, and in the more cases. One that only happens to
        fit is the likeliest to be invalid outside the cases tried.
        """
        gains = self.gains(candidate)
        if candidate.body.is_read:
            return sum(gains)
        doubt = candidate.overfit_cost + COVERING.waste_doubt * max(0, candidate.waste(self.samples) - 2)
        # Chance seldom explains nearly all that is left.
        doubt *= 1 - COVERING.relief * sum(gains) / max(1, sum(gains), sum(map(self.lack, self.samples)))
        least = min(sum(sample.case.has_hull for sample in self.samples), COVERING.least_evidence)
        # Its own targets must be many, but those that it shares with others also show that it is general.
        cases = sum(bool(outcome.targets) for outcome in candidate.outcomes(self.samples))
        enough = cases >= least + doubt / COVERING.doubt_a_case - 1 and sum(gains) >= least + doubt
        return sum(gains) if enough else 0

    def has(self, sample: Sample, target: int | IntegerVector) -> bool:
        if not sample.is_sought:
            return True
        if isinstance(target, int):
            return target in self.facets[sample]
        return not len(self.new_directions(sample, sample.floats([target]) @ sample.quotient))

    def lack(self, sample: Sample) -> int:
        if not sample.is_sought:
            return 0
        return len(sample.targets) - len(self.facets.get(sample, ())) + self.equations_lacking(sample)

    def equations_lacking(self, sample: Sample) -> int:
        return sample.deficit - len(self.bases.get(sample, ())) if sample.is_sought else 0

    def new_directions(self, sample: Sample, rows: Array) -> Array:
        """An orthonormal basis of what these equations add to those that the sample has so far."""
        basis = self.bases[sample]
        if not len(rows) or len(basis) >= sample.deficit:
            return rows[:0]
        rest = (rows - rows @ basis.T @ basis) / max(1.0, float(np.abs(rows).max()))
        if len(rest) == 1:
            size = float(np.linalg.norm(rest))
            return rest / size if size > COVERING.tolerance else rest[:0]
        _, sizes, directions = np.linalg.svd(rest, full_matrices=False)
        return directions[sizes > COVERING.tolerance]


def choose(candidates: Sequence[Candidate[Any]], samples: Sequence[Sample]) -> list[Candidate[Any]]:
    """Lazy greedy weighted set cover. A choice that later ones make needless is dropped, dearest first."""
    prices = {
        candidate: COVERING.family_price
        + candidate.cost
        + COVERING.waste_price * max(0, candidate.waste(samples) - 1)
        for candidate in candidates
    }
    coverage = Coverage(samples)
    chosen: list[Candidate[Any]] = []
    # Each candidate's gain over its price when it was last worked out.
    ratios = dict.fromkeys(candidates, np.inf)
    while ratios and len(chosen) < COVERING.overshoot * COVERING.max_families:
        # Gains only fall, so a candidate that still leads after its gain is refreshed is the best.
        leader = max(ratios, key=ratios.__getitem__)
        ratios[leader] = coverage.earned_by(leader) / prices[leader]
        if not ratios[leader]:
            del ratios[leader]
        elif ratios[leader] >= max(ratios.values()):
            chosen.append(leader)
            coverage.add(leader)
            del ratios[leader]
    for candidate in sorted(chosen, key=lambda found: found.gain(samples) / prices[found]):
        if not Coverage(samples, others(candidate, chosen)).earned_by(candidate):
            chosen.remove(candidate)
    return chosen[: COVERING.max_families]


def others(candidate: Candidate[Any], families: Sequence[Candidate[Any]]) -> list[Candidate[Any]]:
    """The rest of the families of its sense."""
    sense = candidate.sense
    return [other for other in families if other is not candidate and other.sense == sense]
