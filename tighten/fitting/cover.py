"""Chooses a short set of candidates that gives as many of the missing facets and equations as they all do."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Protocol, TypeVar

import numpy as np

from porta_like.rationals import IntegerVector
from tighten.fitting.candidates.candidate import Candidate, Outcome
from tighten.fitting.candidates.ranges import may_switch
from tighten.fitting.candidates.restating import unpinned, with_linear_ends
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import Array
from tighten.fitting.settings import COVERING
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.sample import BlockKey, Sample
from tighten.milp.formulation import Sense
from tighten.templates.language import Expr, Family, IndexSet


class Proposal(Protocol):
    """A candidate family, of whichever proposer. One that keeps its ``body`` has only been repaired."""

    @property
    def body(self) -> Hashable: ...
    @property
    def sense(self) -> Sense: ...
    @property
    def blocks(self) -> Sequence[BlockKey]: ...
    @property
    def cost(self) -> float: ...
    @property
    def oddity(self) -> float: ...
    @property
    def is_read(self) -> bool: ...
    @property
    def guard(self) -> Sequence[Condition]: ...
    @property
    def refuted_at(self) -> Sequence[Sample]: ...
    def admits(self, values: Mapping[str, float]) -> bool: ...
    def outcome(self, sample: Sample) -> Outcome: ...
    def outcomes(self, samples: Sequence[Sample]) -> list[Outcome]: ...
    def gain(self, samples: Iterable[Sample]) -> int: ...
    def waste(self, samples: Sequence[Sample]) -> float: ...
    def family(
        self, name: str, free: Sequence[Expr], taken: Collection[str], index_sets: Mapping[BlockKey, IndexSet]
    ) -> Family: ...


P = TypeVar("P", bound=Proposal)


class Coverage:
    """What some candidates give together: facets by their number, and equations as an orthonormal basis."""

    def __init__(self, samples: Sequence[Sample], candidates: Sequence[Proposal] = ()) -> None:
        self.samples = samples
        self.facets: dict[Sample, set[int]] = {sample: set() for sample in samples if sample.targets}
        self.bases = {sample: sample.quotient[:0] for sample in samples if sample.deficit}
        for candidate in candidates:
            self.add(candidate)

    def add(self, candidate: Proposal) -> None:
        if candidate.sense == "<=":
            for sample, given in self.facets.items():
                given |= candidate.outcome(sample).targets
        else:
            for sample, basis in self.bases.items():
                self.bases[sample] = np.vstack(
                    [basis, self._new_directions(sample, candidate.outcome(sample).span)]
                )

    def gains(self, candidate: Proposal, among: Sequence[Sample] | None = None) -> list[int]:
        """What the candidate would add, in each sample where it adds anything."""
        samples = self.samples if among is None else among
        if candidate.sense == "<=":
            found = (len(candidate.outcome(s).targets - self.facets[s]) for s in samples if s in self.facets)
        else:
            found = (
                len(self._new_directions(s, candidate.outcome(s).span)) for s in samples if s in self.bases
            )
        return [gain for gain in found if gain]

    def earned_by(self, candidate: Proposal) -> int:
        """The targets that the candidate would add, or 0 if they are too few to rule out overfitting.

        The odder a candidate is, the more targets it needs, and in the more cases. One that only happens to
        fit is the likeliest to be invalid outside the cases tried.
        """
        gains = self.gains(candidate)
        if candidate.is_read:
            return sum(gains)
        doubt = candidate.oddity + COVERING.waste_doubt * max(0, candidate.waste(self.samples) - 2)
        # Chance seldom explains nearly all that is left.
        doubt *= 1 - COVERING.relief * sum(gains) / max(1, sum(map(self.lack, self.samples)))
        possible = sum(sample.case.has_hull for sample in self.samples)
        enough = (
            len(gains) >= min(possible, COVERING.least_evidence) + doubt / COVERING.doubt_a_case - 1
            and sum(gains) >= min(possible, COVERING.least_evidence) + doubt
        )
        return sum(gains) if enough else 0

    def has(self, sample: Sample, target: int | IntegerVector) -> bool:
        if isinstance(target, int):
            return target in self.facets[sample]
        return not len(self._new_directions(sample, sample.floats([target]) @ sample.quotient))

    def lack(self, sample: Sample) -> int:
        return len(sample.targets) - len(self.facets.get(sample, ())) + self.equations_lacking(sample)

    def equations_lacking(self, sample: Sample) -> int:
        return sample.deficit - len(self.bases.get(sample, ()))

    def _new_directions(self, sample: Sample, rows: Array) -> Array:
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


def choose(candidates: Sequence[P], samples: Sequence[Sample]) -> list[P]:
    """Lazy greedy weighted set cover. A choice that later ones make needless is dropped, dearest first."""
    prices = {
        candidate: COVERING.family_price
        + candidate.cost
        + COVERING.waste_price * max(0, candidate.waste(samples) - 1)
        for candidate in candidates
    }
    coverage = Coverage(samples)
    chosen: list[P] = []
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
        if not Coverage(samples, _others(candidate, chosen)).earned_by(candidate):
            chosen.remove(candidate)
    return chosen[: COVERING.max_families]


def restated(
    chosen: Sequence[Candidate], samples: Sequence[Sample], grid: Sequence[Sample]
) -> list[Candidate]:
    """The same cover as a paper would state it: conditions in guards, and running indices where rows hold.

    A family may give up targets that others give. One that a widened family makes needless is dropped.
    """
    odd = [c for c in chosen if c.body.pins or any(may_switch(end) for ends in c.ranges for end in ends)]
    families = list(chosen)
    if not odd:
        return families
    axes = Axes.of(samples, list(samples[0].values))
    for old in odd:
        if old not in families:
            continue
        rivals = _others(old, families)
        needed = {
            sample: old.outcome(sample).targets.difference(*(one.outcome(sample).targets for one in rivals))
            for sample in samples
        }
        new = unpinned(with_linear_ends(old, needed, grid, axes), needed, axes)
        if new is not old:
            families[families.index(old)] = new
            for other in sorted(rivals, key=lambda found: -found.cost):
                if not Coverage(samples, _others(other, families)).gains(other):
                    families.remove(other)
    return families


def _others(candidate: P, families: Sequence[P]) -> list[P]:
    sense = candidate.sense
    return [other for other in families if other is not candidate and other.sense == sense]
