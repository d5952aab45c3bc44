"""Restates the chosen candidates: a guard for a range that only switches one off, and ``x[t]`` for ``x[1]``.

A doubtful one also gets a narrower form, for the event that it is not proved.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.cover import Coverage, others
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import Formula
from tighten.fitting.formulas.guard_learning import learn_conditions
from tighten.fitting.integers.ranges import (
    is_linear,
    linear_ends,
    may_switch,
    natural_ends,
)
from tighten.fitting.settings import COMPLETING, GENERALISING, RESTATING
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import Slot


def restated(
    chosen: Sequence[Candidate[SumBody]], samples: Sequence[Sample], grid: Sequence[Sample]
) -> list[Candidate[SumBody]]:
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
        rivals = others(old, families)
        needed = {
            sample: old.outcome(sample).targets.difference(*(one.outcome(sample).targets for one in rivals))
            for sample in samples
        }
        new = unpinned(with_linear_ends(old, needed, grid, axes), needed, axes)
        if new is not old:
            families[families.index(old)] = new
            for other in sorted(rivals, key=lambda found: -found.cost):
                if not Coverage(samples, others(other, families)).gains(other):
                    families.remove(other)
    return families


def with_linear_ends(
    candidate: Candidate[SumBody], needed: Mapping[Sample, frozenset[int]], grid: Sequence[Sample], axes: Axes
) -> Candidate[SumBody]:
    """With ``t = 1 .. T if UT >= 2`` for ``t = 1 .. min(T, T * (UT - 1))``, if that gives what is needed.

    ``needed`` has every sample. Half of those outside the grid have no part in the guard, and only test it.
    """
    samples, inside = list(needed), set(grid)
    wanting = [sample for sample in samples if needed[sample]]
    training = [*grid, *[sample for sample in samples if sample not in inside][::2]]
    for at, side in product(range(len(candidate.ranges)), (0, 1)):
        if not may_switch(end := candidate.ranges[at][side]):
            continue
        natural = natural_ends(candidate.body, at, axes, samples)
        ends = [*([natural[side]] if natural else []), *linear_ends(end, wanting)]
        for other in dict.fromkeys(filter(is_linear, ends)):
            first, last = candidate.ranges[at]
            pair = (first, other) if side else (other, last)
            option = replace(candidate, ranges=(*candidate.ranges[:at], pair, *candidate.ranges[at + 1 :]))
            if (
                _gives(option, needed)
                and (found := _switched(option, needed, training))
                and found.waste(samples) <= candidate.waste(samples) + RESTATING.extra_waste
            ):
                candidate = found
                break
    return candidate


def _switched(
    candidate: Candidate[SumBody], needed: Mapping[Sample, frozenset[int]], training: Sequence[Sample]
) -> Candidate[SumBody] | None:
    """With a short guard on the parameters, learnt on some samples, that makes it right in all."""
    values = {
        name: np.array([sample.values[name] for sample in training]) for name in candidate.body.home.values
    }
    wanted = np.array([len(needed[sample]) for sample in training])
    invalid = np.array([not candidate.outcome(sample).valid for sample in training])
    guard = learn_conditions(values, wanted, invalid, keep_all=True)
    if guard is None or sum(test.cost for test in guard) > RESTATING.guard_cost:
        return None
    found = replace(candidate, guard=(*candidate.guard, *guard)) if guard else candidate
    return found if _gives(found, needed) and not found.refuting(list(needed)) else None


def _gives(candidate: Candidate[SumBody], needed: Mapping[Sample, frozenset[int]]) -> bool:
    return all(targets <= candidate.outcome(sample).targets for sample, targets in needed.items() if targets)


def unpinned(
    candidate: Candidate[SumBody], needed: Mapping[Sample, frozenset[int]], axes: Axes
) -> Candidate[SumBody]:
    """With ``x[t]`` for ``x[1]`` or ``x[T - 1]``, over the widest range that is valid in all samples."""
    samples = list(needed)

    def size(found: Candidate[SumBody]) -> int:
        return sum(int(found.outcome(sample).verdicts.useful.sum()) for sample in samples)

    if len(candidate.ranges) < GENERALISING.max_running:
        for pin in candidate.body.pins:
            for option in _shifts(candidate, pin, axes, samples):
                valid = not option.refuting(samples)
                if valid and _gives(option, needed) and size(option) > size(candidate):
                    return unpinned(option, needed, axes)
    return candidate


def _shifts(
    candidate: Candidate[SumBody], pin: Slot, axes: Axes, samples: Sequence[Sample]
) -> Iterator[Candidate[SumBody]]:
    """The candidate with a running index at the pin, wide ranges first."""
    place = candidate.body.formula(pin)
    for body in candidate.body.shifted(pin, axes):
        if natural := natural_ends(body, len(candidate.ranges), axes, samples):
            first, last = natural
            trims = sorted(product(range(RESTATING.trim + 1), repeat=2), key=sum)
            spans = [(first.plus(Formula(a)), last.plus(Formula(-b))) for a, b in trims]
            for span in dict.fromkeys([(first, last), (place, last), (first, place), *spans]):
                if not any(map(may_switch, span)):
                    yield replace(candidate, body=body, ranges=(*candidate.ranges, span))


def confined(candidate: Candidate[SumBody], samples: Sequence[Sample]) -> Candidate[SumBody]:
    """With an upper bound on each parameter past which its rows touch none of several hulls."""
    touching: dict[Sample, bool] = {}
    for sample, _, rows in candidate.rows_in([sample for sample in samples if sample.case.has_hull]):
        if len(rows := rows[rows[:, :-1].any(axis=1)]):
            touches = sample.tight(rows)[:, sample.generators[-1] > 0].any()
            touching[sample] = touching.get(sample, False) or bool(touches)
    caps = []
    for name in samples[0].values:
        greatest = max((sample.values[name] for sample in touching if touching[sample]), default=np.inf)
        if sum(sample.values[name] > greatest for sample in touching) >= COMPLETING.idle_hulls:
            caps.append(Condition(Formula.linear([name], [-1]), ">=", -int(greatest)))
    return replace(candidate, guard=(*candidate.guard, *caps))


def within(candidate: Candidate[SumBody], samples: Sequence[Sample]) -> Candidate[SumBody]:
    """Kept to the box of parameters around these samples."""
    box = [
        Condition(Formula.linear([name], [sign]), ">=", int(min(sign * one.values[name] for one in samples)))
        for name in samples[0].values
        for sign in (1, -1)
    ]
    return replace(candidate, guard=(*candidate.guard, *box))
