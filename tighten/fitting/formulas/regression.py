"""Finds short formulas for one number of a row, from rows that may belong to several families.

A formula must give the seed row's number. It is ranked by how many of the other rows it gives too, and by
its length. Floating point only proposes here: a proposal counts by the whole numbers that it evaluates to.

Longer formulas are found by RANSAC: each is solved for on a small sample that holds the seed, and judged by
its consensus set among all the rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from math import log
from random import Random

import numpy as np

from porta_like.progress import report
from tighten.fitting.formulas.features import (
    Features,
    linear_forms,
    monomials,
    related_features,
    rich_features,
    simple_features,
)
from tighten.fitting.formulas.formula import ZERO, Array, Formula, combine, constant_cost, tidied
from tighten.fitting.settings import COSTS, REGRESSING


class Effort(IntEnum):
    """How many products, roundings, remainders or extrema a formula may have beside its linear part."""

    LINEAR = 0
    ONE_OPERATION = 1
    TWO_OPERATIONS = 2


@dataclass(frozen=True)
class Observations:
    """What is known of the number: at ``values`` it lies in ``low..high``, and was seen as ``seen``.

    The interval is wide where the row would be the same with another number, as for a sum that runs into
    the end of its variable. A row can give several observations; ``owner`` names the row, in ascending
    order from 0, which is the seed.
    """

    values: dict[str, Array]
    low: Array
    high: Array
    seen: Array
    owner: Array
    weights: Array

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted(self.values))

    @cached_property
    def table(self) -> Array:
        return np.array([self.values[name] for name in self.names]).reshape(len(self.names), len(self.seen))

    @cached_property
    def _starts(self) -> Array:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def rows_given(self, numbers: Array) -> Array:
        """For each line of ``numbers``, the rows whose observations it all meets."""
        met = (numbers >= self.low) & (numbers <= self.high)
        return (
            met
            if len(self._starts) == len(self.owner)
            else np.logical_and.reduceat(met, self._starts, axis=-1)
        )


@dataclass(frozen=True)
class FittedFormula:
    """A formula, the rows whose number it gives, and their share of the weight."""

    formula: Formula
    rows: Array
    share: float

    @property
    def score(self) -> float:
        return log(self.share) - REGRESSING.price * self.formula.cost


def propose(
    data: Observations,
    effort: Effort,
    factors: Sequence[Formula] = (),
    most: int = REGRESSING.proposals,
    enough: float = REGRESSING.enough,
) -> list[FittedFormula]:
    """The best formulas, best first. The search ends once one gives the share ``enough`` of the rows.

    ``factors`` are formulas from elsewhere in the row, which are worth multiplying by.
    """
    found: dict[Formula, FittedFormula] = {}
    settled = False
    for stage in _stages(data, effort, tuple(factors)):
        report("seeking a formula")
        for formula in stage:
            rows = data.rows_given(np.broadcast_to(formula(data.values), data.seen.shape))
            if (
                rows[0]
                and (evidence := _evidence(data, formula, rows)) >= 1 + formula.cost / REGRESSING.cost_a_point
            ):
                found[formula] = FittedFormula(formula, rows, float(rows @ data.weights / data.weights.sum()))
                # On few points a later stage may have a rival just as good, which validity will tell apart.
                settled |= (
                    found[formula].share >= enough and evidence >= REGRESSING.settling_points * formula.cost
                )
        if settled:
            break
    ranked = sorted(found.values(), key=lambda proposal: -proposal.score)
    kept: list[FittedFormula] = []
    for proposal in ranked:
        rivals = [other for other in kept if not (proposal.rows & ~other.rows).any()]
        if all(proposal.formula.cost <= other.formula.cost + REGRESSING.rival_margin for other in rivals):
            kept.append(proposal)
    return kept[:most]


def _evidence(data: Observations, formula: Formula, rows: Array) -> float:
    """At how many distinct points the formula is pinned down. A short one needs none."""
    if formula.cost <= REGRESSING.short_cost or not formula.parts:
        return np.inf
    used = [data.names.index(name) for name in formula.names]
    pinned = rows[data.owner] & np.isfinite(data.high - data.low)
    return len({column.tobytes() for column in data.table[used][:, pinned].T})


def _stages(data: Observations, effort: Effort, factors: tuple[Formula, ...]) -> Iterator[Iterator[Formula]]:
    """Ever dearer searches. Each runs only if those before it left rows unexplained."""
    yield _short_forms(data, REGRESSING.first_cost)
    if not data.names:
        return
    yield _short_forms(
        data,
        REGRESSING.form_cost if len(data.names) <= REGRESSING.many_names else REGRESSING.form_cost_of_many,
    )
    samples = _samples(data)
    yield _polynomials(data, samples, 1)
    if effort == Effort.LINEAR or not samples:
        return
    simple, rich = simple_features(data.names), rich_features(data.names, factors)
    yield _bare_features(data, simple)
    yield (formula for sample in samples for formula in _with_one_feature(data, sample, simple))
    yield _polynomials(data, samples, 2)
    if factors:
        related = related_features(factors)
        yield (formula for sample in samples for formula in _with_one_feature(data, sample, related))
        yield (
            formula
            for sample in samples[: REGRESSING.pair_samples]
            for formula in _with_two_features(data, sample, related)
        )
    yield (
        formula
        for sample in samples[: REGRESSING.rich_samples]
        for formula in _with_one_feature(data, sample, rich)
    )
    if effort == Effort.TWO_OPERATIONS:
        yield _polynomials(data, samples, 3)
        for features in (simple, rich):
            yield (
                formula
                for sample in samples[: REGRESSING.pair_samples]
                for formula in _with_two_features(data, sample, features)
            )


def _short_forms(data: Observations, max_cost: float) -> Iterator[Formula]:
    """Every short linear form, with the constants that suit the seed."""
    forms, costs = linear_forms(len(data.names), max_cost)
    numbers = forms @ data.table
    low, high = data.low[0] - numbers[:, 0], data.high[0] - numbers[:, 0]
    shifts = [data.seen[0] - numbers[:, 0]]
    if data.low[0] < data.high[0]:
        shifts += [np.full(len(forms), float(shift)) for shift in REGRESSING.shifts]
    for order, shift in enumerate(shifts):
        usable = (
            (low <= shift)
            & (shift <= high)
            & ((np.abs(shift) <= REGRESSING.max_shift) | (costs <= REGRESSING.first_cost))
        )
        chosen = np.flatnonzero(usable & ((shift != shifts[0]) | (order == 0)))
        shares = data.rows_given(numbers[chosen] + shift[chosen, None]) @ data.weights
        sizes = np.abs(shift[chosen])
        length = costs[chosen] + np.where(
            sizes > 0, constant_cost(1) + COSTS.constant_bit * np.log2(np.maximum(sizes, 1)), 0
        )
        scores = np.round(np.log(np.maximum(shares, 1e-9)) - REGRESSING.price * length, 9)
        for best in chosen[np.argsort(-scores, kind="stable")[: REGRESSING.best_forms]]:
            yield Formula.linear(data.names, forms[best], shift[best])


def _samples(data: Observations) -> list[Array]:
    """RANSAC's samples: observations that have a fair chance of all coming from the seed's family.

    Where several rows share their names' values, one keeps the seed's rank among them. The other sets are
    the seed's neighbours.
    """
    usable = np.flatnonzero(np.isfinite(data.high - data.low) | (data.owner == 0))
    if len(usable) < len(data.names) + REGRESSING.least_spare:
        usable = np.arange(len(data.seen))
    groups: dict[bytes, dict[float, int]] = {}
    for at in usable:
        groups.setdefault(data.table[:, at].tobytes(), {}).setdefault(data.seen[at], int(at))
    rivals = sorted(groups[data.table[:, 0].tobytes()])
    rank = rivals.index(data.seen[0]) / max(1, len(rivals) - 1)
    alike = np.array([group[sorted(group)[round(rank * (len(group) - 1))]] for group in groups.values()])
    if len(alike) < REGRESSING.least_points:
        return []
    spread = data.table[:, alike].std(axis=1, keepdims=True) + 1
    distance = (np.abs(data.table[:, alike] - data.table[:, :1]) / spread).sum(axis=0)
    distance += np.abs(data.seen[alike] - data.seen[0]) / (data.seen[alike].std() + 1)
    distance += REGRESSING.covered_distance * (data.weights[data.owner[alike]] < data.weights[0])
    near = alike[np.argsort(np.round(distance, 9), kind="stable")]
    size, generator = len(data.names) + REGRESSING.spare, Random(0)
    samples = [np.array([0, *generator.sample(list(near[1:]), min(len(near) - 1, REGRESSING.wide * size))])]
    # Rows that another family explains are the likeliest outliers.
    unexplained = [at for at in near[1:] if data.weights[data.owner[at]] >= data.weights[0]]
    if len(data.names) + REGRESSING.least_spare <= len(unexplained) < len(near) - 1:
        samples.append(
            np.array([0, *generator.sample(unexplained, min(len(unexplained), REGRESSING.wide * size))])
        )
    if len(near) > size:
        samples.append(near[:size])
        samples += [
            np.array(
                [0, *generator.sample(list(near[1 : REGRESSING.wide * size]), size - REGRESSING.trimmed)]
            )
            for _ in range(REGRESSING.draws)
        ]
    return samples


def _polynomials(data: Observations, samples: Sequence[Array], degree: int) -> Iterator[Formula]:
    features = [monomial for power in range(2, degree + 1) for monomial in monomials(data.names, power)]
    for sample in samples:
        if len(sample) > len(features) + len(data.names) + 1:
            yield from _regress(data, sample, features)


def _regress(data: Observations, sample: Array, features: Sequence[Formula]) -> Iterator[Formula]:
    """The exact combination of a constant, the names and the features over the sample, if there is one."""
    values = {name: column[sample] for name, column in data.values.items()}
    parts = [Formula(1), *map(Formula.of, data.names), *features]
    columns = np.array([np.broadcast_to(part(values), len(sample)) for part in parts]).T
    # A column that earlier ones already span is left out, so that the solution is unique.
    diagonal = np.abs(np.diag(np.linalg.qr(columns, mode="r")))
    kept = np.flatnonzero(
        diagonal > REGRESSING.tolerance * (1 + np.abs(columns).max(axis=0)[: len(diagonal)])
    )
    solution = np.linalg.lstsq(columns[:, kept], data.seen[sample], rcond=None)[0]
    for divisor in REGRESSING.divisors:
        factors = np.round(solution * divisor)
        if np.array_equal(columns[:, kept] @ factors, data.seen[sample] * divisor):
            formula = ZERO
            for at, factor in zip(kept, factors, strict=True):
                formula = formula.plus(parts[at], int(factor))
            yield tidied(formula) if divisor == 1 else combine("floor", formula, Formula(divisor))
            return


def _bare_features(data: Observations, features: Features) -> Iterator[Formula]:
    """A feature, or its negative, and a constant. No sample is needed, so any number of outliers may be."""
    numbers = features(data.values)
    for sign in (1, -1):
        shifts = [data.seen[0] - sign * numbers[:, 0]]
        if data.low[0] < data.high[0]:
            shifts.append(np.zeros(len(numbers)))
        for shift in shifts:
            given = data.rows_given(sign * numbers + shift[:, None])
            shares = np.round(
                given[:, 0] * (given @ data.weights) - REGRESSING.shift_price * np.nan_to_num(np.abs(shift)),
                9,
            )
            for best in np.argsort(-shares, kind="stable")[: REGRESSING.best_features]:
                if given[best, 0]:
                    yield tidied(Formula(int(shift[best])).plus(features[int(best)], sign))


def _residuals(data: Observations, sample: Array, features: Features) -> tuple[Array, Array, Array] | None:
    """The features and the number, less their linear parts over the sample, as unit vectors."""
    basis, sizes, _ = np.linalg.svd(np.vstack([np.ones(len(sample)), data.table[:, sample]]).T)
    across = basis[:, int((sizes > REGRESSING.tolerance).sum()) :]
    target = data.seen[sample] @ across
    if across.shape[1] < REGRESSING.freedom or np.linalg.norm(target) < REGRESSING.tolerance:
        return None
    numbers = features({name: column[sample] for name, column in data.values.items()}) @ across
    lengths = np.sqrt(np.einsum("ij,ij->i", numbers, numbers))
    positions = np.flatnonzero(lengths > REGRESSING.least_length)
    return positions, numbers[positions] / lengths[positions, None], target / np.linalg.norm(target)


def _with_one_feature(data: Observations, sample: Array, features: Features) -> Iterator[Formula]:
    """Any linear form plus a multiple of one feature."""
    if residuals := _residuals(data, sample, features):
        positions, numbers, target = residuals
        hits = [
            features[int(at)]
            for at in positions[np.abs(numbers @ target) > 1 - REGRESSING.parallel][: REGRESSING.hits]
        ]
        for feature in sorted(hits, key=lambda hit: hit.cost)[: REGRESSING.cheapest_hits]:
            yield from _regress(data, sample, [feature])


def _with_two_features(data: Observations, sample: Array, features: Features) -> Iterator[Formula]:
    """Two features give the number if they are parallel once it is projected out. Sorting finds the pairs."""
    residuals = _residuals(data, sample, features)
    if residuals is None or len(residuals[2]) < REGRESSING.pair_freedom:
        return
    positions, numbers, target = residuals
    along = numbers @ target
    rest = numbers - along[:, None] * target
    lengths = np.sqrt(np.einsum("ij,ij->i", rest, rest))
    apart = lengths > REGRESSING.least_length
    # Parallel unit vectors have the same projection, up to sign, on one fixed generic direction.
    direction = rest[apart] @ np.cos(np.arange(1, len(target) + 1) ** 2) / lengths[apart]
    keys, slopes = np.abs(direction), np.sign(direction) * along[apart] / lengths[apart]
    order = np.argsort(keys, kind="stable")
    classes = np.cumsum(np.diff(keys[order], prepend=0) > REGRESSING.same_key)
    # A class gives a pair only if it has two features that differ in their part along the number.
    mixed = np.unique(
        classes[1:][(np.diff(classes) == 0) & (np.abs(np.diff(slopes[order])) > REGRESSING.same_slope)]
    )
    pairs = []
    for members in (order[classes == one] for one in mixed[: REGRESSING.classes]):
        cheapest: dict[float, Formula] = {}
        for at in np.sort(members)[: REGRESSING.class_members]:
            feature, slope = features[int(positions[apart][at])], round(float(slopes[at]), 5)
            cheapest[slope] = min(cheapest.get(slope, feature), feature, key=lambda found: found.cost)
        pairs.append(sorted(cheapest.values(), key=lambda found: found.cost)[:2])
    pairs.sort(key=lambda pair: sum(found.cost for found in pair))
    for pair in pairs[: REGRESSING.cheapest_pairs]:
        yield from _regress(data, sample, pair)
