"""Formulas for the whole numbers in a row's coefficients, where rows of one shape differ in them.

Such a number may follow an index or a size, as in ``(T - t) * rate``, or a quotient of two reals, as in a
rounding row. A formula is solved for from a few rows, and counts by how many others it gives (RANSAC).
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations
from random import Random

import numpy as np

from tighten.fitting.formulas.formula import (
    ZERO,
    Array,
    Formula,
    Operation,
    combine,
    product_of,
    running_name,
)
from tighten.fitting.reals.drafts import Drafter, Factors, Move
from tighten.fitting.reals.seeds import Seed
from tighten.fitting.settings import GROWING
from tighten.fitting.shapes.sketches import Slot

_MAX_FEATURES = 3
"""The most indices and sizes that one factor may follow."""


def varying_factors(
    drafter: Drafter,
    opened: frozenset[Slot],
    moves: Sequence[Move],
    others: Sequence[Seed],
    structure: Sequence[str],
    data: Sequence[str],
) -> list[Factors]:
    """Factors that give the seed and more of the other rows of its shape than its own numbers do."""
    own = drafter.factors(drafter.seed, moves)
    places = drafter.draft(opened, moves).formulas
    lines, numbers = [], []
    for seed in (drafter.seed, *others):
        indices = [drafter.offset(move, seed) for move in moves]
        indices += [int(seed.sketch.readings(slot)[0].seen) for slot in drafter.anchors(opened).values()]
        values = {**seed.sketch.sample.values, **{running_name(at): x for at, x in enumerate(indices)}}
        if all(_agrees(places[slot], slot, seed, values) for slot in drafter.seen):
            factors = drafter.factors(seed, moves)
            if factors.keys() <= own.keys():
                lines.append(values)
                numbers.append([factors.get(key, ZERO).constant for key in own])
    table = np.array(numbers, dtype=float)
    if len(np.unique(table, axis=0)) < GROWING.least_values:
        return []
    columns = {name: np.array([line[name] for line in lines], dtype=float) for name in lines[0]}
    whole = [*structure, *(name for name in columns if name not in drafter.seed.sketch.sample.values)]
    best, found = int((table == table[0]).all(axis=1).sum()), None
    # A quotient runs through several values, and so must a factor that follows it.
    varied = max(len(set(line)) for line in table.T) > GROWING.least_values
    for features in _feature_sets(whole, data if varied else (), columns):
        solved = _solve(features, columns, table)
        if solved and solved[0] > best:
            best, found = solved[0], (features, solved[1])
    if found is None:
        return []
    features, solution = found
    variants = dict.fromkeys([tuple(features), tuple(map(_rounded_up, features))])
    return [
        {key: _combination((Formula(1), *variant), solution[:, at]) for at, key in enumerate(own)}
        for variant in variants
    ]


def _agrees(formula: Formula | None, slot: Slot, seed: Seed, values: Mapping[str, float]) -> bool:
    reading = seed.sketch.readings(slot)[0]
    place = formula(values) if formula else np.inf if slot.role == "last" else -np.inf
    return bool(reading.low <= place <= reading.high)


def _feature_sets(
    whole: Sequence[str], data: Sequence[str], columns: Mapping[str, Array]
) -> Iterator[list[Formula]]:
    """Short ones first, so that a longer one must give more."""
    names = [Formula.of(name) for name in whole if np.ptp(columns[name])]
    for size in range(1, _MAX_FEATURES + 1):
        yield from map(list, combinations(names, size))
    singles = [*map(Formula.of, data)]
    pairs = [a.plus(b, -1) for a, b in permutations(singles, 2)] + [
        a.plus(b) for a, b in combinations(singles, 2)
    ]
    multiples = [product_of(name, single) for name in names for single in singles]
    ratios = [*permutations([*singles, Formula(1)], 2)]
    ratios += [(top, bottom) for top in (*pairs, *multiples) for bottom in singles]
    ratios += [(top, bottom) for top in singles for bottom in pairs]
    for top, bottom in ratios:
        quotient = combine("real floor", top, bottom)
        if not np.isnan(values := quotient(columns)).any() and len(set(values)) > GROWING.least_values:
            yield [quotient]
            yield [quotient, product_of(quotient, quotient)]
            yield from ([quotient, name] for name in names)


def _solve(
    features: Sequence[Formula], columns: Mapping[str, Array], table: Array
) -> tuple[int, Array] | None:
    """The most rows, the first among them, that one whole combination of the features gives, and that."""
    design = np.array([np.ones(len(table)), *(feature(columns) for feature in features)]).T
    firsts = np.unique(design, axis=0, return_index=True)[1]
    if len(firsts) < len(features) + GROWING.spare_rows:
        return None
    generator, best = Random(0), None
    for _ in range(GROWING.attempts):
        chosen = [0, *generator.sample(sorted(set(firsts) - {0}), len(features))]
        if abs(np.linalg.det(design[chosen])) < 0.5:  # The matrix is whole, so this means singular.
            continue
        solution = np.round(np.linalg.solve(design[chosen], table[chosen]))
        given = (design @ solution == table).all(axis=1)
        enough = given[0] and len(np.unique(design[given], axis=0)) >= len(features) + GROWING.spare_rows
        enough &= all(len(set(line)) >= GROWING.least_values for line in design[given, 1:].T)
        if enough and (best is None or given.sum() > best[0]):
            best = int(given.sum()), solution
    return best


def _rounded_up(feature: Formula) -> Formula:
    """With ``ceiling - 1`` for ``floor``. They differ only on ties, where just one may be valid."""
    _, atom = feature.parts[0]
    if not isinstance(atom, Operation) or len(feature.parts) > 1:
        return feature
    if atom.operator == "real floor":
        return combine("real ceiling", atom.left, atom.right).plus(Formula(-1))
    return product_of(_rounded_up(atom.left), _rounded_up(atom.right))


def _combination(features: Sequence[Formula], factors: Array) -> Formula:
    total = ZERO
    for feature, factor in zip(features, factors, strict=True):
        total = total.plus(feature, int(factor))
    return total
