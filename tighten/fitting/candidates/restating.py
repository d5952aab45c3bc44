"""Restates a chosen candidate: a guard for a range that only switches it off, and ``x[t]`` for ``x[1]``."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.ranges import (
    is_linear,
    linear_ends,
    may_switch,
    natural_ends,
)
from tighten.fitting.formulas.conditions import learn_conditions
from tighten.fitting.formulas.formula import Formula
from tighten.fitting.settings import GENERALISING, RESTATING
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import Slot


def with_linear_ends(
    candidate: Candidate, needed: Mapping[Sample, frozenset[int]], grid: Sequence[Sample], axes: Axes
) -> Candidate:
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
    candidate: Candidate, needed: Mapping[Sample, frozenset[int]], training: Sequence[Sample]
) -> Candidate | None:
    """With a short guard on the parameters, learnt on some samples, that makes it right in all."""
    values = {name: np.array([sample.values[name] for sample in training]) for name in candidate.home.values}
    wanted = np.array([len(needed[sample]) for sample in training])
    invalid = np.array([not candidate.outcome(sample).valid for sample in training])
    guard = learn_conditions(values, wanted, invalid, keep_all=True)
    if guard is None or sum(test.cost for test in guard) > RESTATING.guard_cost:
        return None
    found = replace(candidate, guard=(*candidate.guard, *guard)) if guard else candidate
    return found if _gives(found, needed) and all(found.outcome(sample).valid for sample in needed) else None


def _gives(candidate: Candidate, needed: Mapping[Sample, frozenset[int]]) -> bool:
    return all(targets <= candidate.outcome(sample).targets for sample, targets in needed.items() if targets)


def unpinned(candidate: Candidate, needed: Mapping[Sample, frozenset[int]], axes: Axes) -> Candidate:
    """With ``x[t]`` for ``x[1]`` or ``x[T - 1]``, over the widest range that is valid in all samples."""
    samples = list(needed)

    def size(found: Candidate) -> int:
        return sum(int(found.outcome(sample).verdicts.useful.sum()) for sample in samples)

    if len(candidate.ranges) < GENERALISING.max_running:
        for pin in candidate.body.pins:
            for option in _shifts(candidate, pin, axes, samples):
                valid = all(option.outcome(sample).valid for sample in samples)
                if valid and _gives(option, needed) and size(option) > size(candidate):
                    return unpinned(option, needed, axes)
    return candidate


def _shifts(candidate: Candidate, pin: Slot, axes: Axes, samples: Sequence[Sample]) -> Iterator[Candidate]:
    """The candidate with a running index at the pin, wide ranges first."""
    place = candidate.body.formula(pin)
    seed = (*candidate.seed, float(place(candidate.home.values)))
    for body in candidate.body.shifted(pin, axes):
        if natural := natural_ends(body, len(candidate.ranges), axes, samples):
            first, last = natural
            trims = sorted(product(range(RESTATING.trim + 1), repeat=2), key=sum)
            spans = [(first.plus(Formula(a)), last.plus(Formula(-b))) for a, b in trims]
            for span in dict.fromkeys([(first, last), (place, last), (first, place), *spans]):
                if not any(map(may_switch, span)):
                    yield replace(candidate, body=body, ranges=(*candidate.ranges, span), seed=seed)
