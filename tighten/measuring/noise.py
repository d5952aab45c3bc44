"""Whether one variant is faster than another, given how much the seeds differ."""

import math
from collections.abc import Sequence
from statistics import fmean, variance
from typing import NamedTuple

from tighten.measuring.variants import Variant

_CONFIDENCE = 0.90

_LEAST_SPREAD = 0.05
"""Of the logarithms. The same solve varies by about this much, even where a few seeds happen to agree."""

_LEAST_SECONDS = 0.1
"""A smaller difference is within the noise, whatever the ratio."""

_LEAST_GAIN = 0.1
"""A variant must save this share to be worth a change to the model."""

_TINY = 1e-6
"""Stands for zero, which has no logarithm."""

_NO_SOLUTION = 1.0
"""The gap of a solve that found none."""


class Contrast(NamedTuple):
    """The ratio of two variants' geometric means: of their time, or of their gap if neither ever finished."""

    of: str
    ratio: float
    interval: tuple[float, float] | None
    slight: bool

    @property
    def noise(self) -> bool:
        return self.slight or self.interval is None or self.interval[0] <= 1 <= self.interval[1]


def middle(values: Sequence[float]) -> float:
    """The geometric mean."""
    return math.exp(fmean(_logarithms(values)))


def _logarithms(values: Sequence[float]) -> list[float]:
    return [math.log(max(_TINY, _NO_SOLUTION if value == math.inf else value)) for value in values]


def contrast(variant: Variant, other: Variant, clock: str) -> Contrast | None:
    """With Welch's interval on the logarithms, where each has two seeds or more."""
    from scipy.special import stdtrit

    if not (variant.runs and other.runs):
        return None
    by_gap = variant.unfinished == other.unfinished == 1
    samples = [one.gaps if by_gap else one.seconds(clock) for one in (variant, other)]
    first, second = map(middle, samples)
    interval = None
    if min(map(len, samples)) > 1:
        shares = [max(variance(_logarithms(own)), _LEAST_SPREAD**2) / len(own) for own in samples]
        freedom = sum(shares) ** 2 / sum(
            s**2 / (len(own) - 1) for s, own in zip(shares, samples, strict=True)
        )
        width = math.exp(stdtrit(freedom, (1 + _CONFIDENCE) / 2) * math.sqrt(sum(shares)))
        interval = (first / second / width, first / second * width)
    slight = not by_gap and abs(first - second) < _LEAST_SECONDS
    return Contrast("gap" if by_gap else "time", first / second, interval, slight)


def ranked(variants: Sequence[Variant], clock: str) -> list[Variant]:
    """Those that were solved, best first: by right answers, the share that finished, and then time or gap."""

    def standing(variant: Variant) -> tuple[bool, float, float]:
        effort = middle(variant.gaps if variant.unfinished == 1 else variant.seconds(clock))
        return bool(variant.error), variant.unfinished, effort

    return sorted((variant for variant in variants if variant.runs), key=standing)


def winner(loose: Variant, rivals: Sequence[Variant], clock: str) -> Variant:
    """The first of the ranked rivals that gains enough, and else the loose model.

    A variant on which the solver is right beats one on which it is wrong, whatever the times.
    """
    for variant in rivals:
        if variant.error:
            continue
        if loose.error:
            return variant
        found = contrast(variant, loose, clock)
        if (
            found
            and not found.slight
            and found.ratio < 1 - _LEAST_GAIN
            and variant.unfinished <= loose.unfinished
        ):
            return variant
    return loose
