"""Learns a conjunction of linear conditions, on whole numbers and on reals, that rejects every bad point.

It is a weighted set cover: conditions are taken greedily, and then dropped, merged or swapped while that
keeps more of the good points or shortens the whole.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, permutations

import numpy as np

from tighten.fitting.formulas.conditions import Condition, Relation
from tighten.fitting.formulas.features import linear_forms
from tighten.fitting.formulas.formula import ZERO, Array, Formula, constant_cost, product_of
from tighten.fitting.settings import REGIONS

_FORM_COST, _FEW_NAMES = 4.5, 4
"""The longest linear form in a condition. With more names the forms are too many, and must be shorter."""

_FORM_COST_OF_MANY, _REAL_FORM_COST_OF_MANY = 3, 3.5
"""Those shorter limits, for whole numbers and for reals."""

_PRODUCT_NAMES = 5
"""Conditions such as ``a * b >= c`` are tried only with at most so many reals."""


def learn_conjunction(
    values: Mapping[str, Array],
    whole: Mapping[Formula, float],
    reals: Sequence[str],
    boundaries: Sequence[Formula],
    weights: Array,
    bad: Array,
    kept: Array,
) -> tuple[Condition, ...] | None:
    """Conditions that no ``bad`` point meets and each ``kept`` one does, for as much weight as can be.

    ``whole`` are forms in whole numbers, with their costs, that may get a least value. ``boundaries`` are
    formulas in the ``reals`` whose sign is likely to matter.
    """
    if not bad.any():
        return ()
    kinds = [_on_whole_numbers(values, whole, bad, kept), _on_reals(values, tuple(reals), boundaries)]
    options = [option for conditions, _, _ in kinds for option in conditions]
    costs, passes = np.concatenate([kind[1] for kind in kinds]), np.vstack([kind[2] for kind in kinds])
    usable = np.flatnonzero(passes[:, kept].all(axis=1) & ~passes[:, bad].all(axis=1))
    if not len(usable) or not weights.any():
        return None
    cover = _Cover(passes[usable], costs[usable], weights, bad)
    plans = [cover.improved(plan) for caution in REGIONS.cautions if (plan := cover.greedy(caution))]
    plans = [plan for plan in plans if len(plan) <= REGIONS.max_conditions]
    if not plans:
        return None
    return tuple(Condition(*options[usable[at]]) for at in max(plans, key=cover.score))


_Options = tuple[list[tuple[Formula, Relation, int]], Array, Array]
"""Conditions, their costs, and which points meet each."""


def _on_whole_numbers(
    values: Mapping[str, Array], forms: Mapping[Formula, float], bad: Array, kept: Array
) -> _Options:
    numbers = _evaluated(list(forms), values, len(bad))
    lowest = numbers[:, bad].min(axis=1) + 1
    highest = np.minimum(numbers[:, kept].min(axis=1, initial=np.inf), numbers[:, bad].max(axis=1) + 1)
    options: list[tuple[Formula, Relation, int]] = []
    lines = []
    for line, (formula, low, high) in enumerate(zip(forms, lowest, highest, strict=True)):
        if len(formula.parts) > 1:
            levels = np.arange(max(low, -REGIONS.max_level), min(high, REGIONS.max_level) + 1)
        else:
            levels = np.unique(numbers[line, numbers[line] >= low])
            levels = levels[: 1 + np.searchsorted(levels, high)]
        options += [(formula, ">=", int(level)) for level in levels]
        lines += [line] * len(levels)
    costs = np.array([forms[formula] + constant_cost(level) / 2 for formula, _, level in options])
    return options, costs, numbers[lines] >= np.array([level for *_, level in options]).reshape(-1, 1)


def _evaluated(formulas: Sequence[Formula], values: Mapping[str, Array], count: int) -> Array:
    """One line a formula. Each name or product that they share is evaluated once."""
    atoms = {atom: at for at, atom in enumerate({atom: None for f in formulas for _, atom in f.parts}, 1)}
    factors = np.zeros((len(formulas), len(atoms) + 1))
    for line, formula in zip(factors, formulas, strict=True):
        line[0] = formula.constant
        for factor, atom in formula.parts:
            line[atoms[atom]] = factor
    table = np.array([np.ones(count), *(np.broadcast_to(Formula.of(atom)(values), count) for atom in atoms)])
    return factors @ np.nan_to_num(table)


@cache
def whole_forms(names: tuple[str, ...]) -> list[Formula]:
    """The short linear forms in some whole numbers."""
    max_cost = _FORM_COST if len(names) <= _FEW_NAMES else _FORM_COST_OF_MANY
    factors = linear_forms(len(names), max_cost, 2)[0][1:]
    return [Formula.linear(names, line) for line in factors]


def _on_reals(values: Mapping[str, Array], names: tuple[str, ...], boundaries: Sequence[Formula]) -> _Options:
    costs = {formula: 1 + formula.cost for formula in _guesses(names)}
    costs |= {
        boundary: REGIONS.derived_discount * (1 + boundary.cost) for boundary in boundaries if boundary.parts
    }
    numbers = _evaluated(list(costs), values, len(next(iter(values.values()))))
    relations: tuple[Relation, ...] = (">=", ">")
    prices = np.array(list(costs.values()))
    return (
        [(formula, relation, 0) for relation in relations for formula in costs],
        np.concatenate([prices, prices + 1]),
        np.vstack([Condition(ZERO, relation, 0).holds_for(numbers) for relation in relations]),
    )


@cache
def _guesses(names: tuple[str, ...]) -> list[Formula]:
    """Formulas whose sign may matter: each real, short differences, each against 1, and ``a * b - c``."""
    singles = [*map(Formula.of, names)]
    max_cost = _FORM_COST if len(names) <= _FEW_NAMES else _REAL_FORM_COST_OF_MANY
    forms = linear_forms(len(names), max_cost, 3)[0][1:]
    found = [
        Formula.linear(names, line) for line in forms if line.min() < 0 < line.max() or abs(line).sum() == 1
    ]
    found += [single.plus(Formula(-1)) for single in singles] + [
        Formula(1).plus(single, -1) for single in singles
    ]
    if len(names) <= _PRODUCT_NAMES:
        products = [product_of(a, b).plus(c, -1) for a, b, c in permutations(singles, 3) if str(a) < str(b)]
        found += [*products, *(ZERO.plus(formula, -1) for formula in products)]
    return found


class _Cover:
    """The set cover of the bad points. A *plan* is a list of conditions, by their lines in ``passes``."""

    def __init__(self, passes: Array, costs: Array, weights: Array, bad: Array) -> None:
        good = ~bad & (weights > 0)
        self.keeps, self.rejects = passes[:, good].astype(np.float32), (~passes[:, bad]).astype(np.float32)
        self.costs, self.weights = costs, (weights[good] / weights[good].sum()).astype(np.float32)

    def _left(self, plan: Sequence[int]) -> tuple[Array, Array]:
        """The weights of the good points that the plan keeps, and the bad points that it lets pass."""
        return self.weights * self.keeps[list(plan)].prod(axis=0), (1 - self.rejects[list(plan)]).prod(axis=0)

    def score(self, plan: Sequence[int]) -> float:
        return round(
            float(np.log(self._left(plan)[0].sum() + 1e-9) - REGIONS.price * self.costs[list(plan)].sum()), 5
        )

    def greedy(self, caution: float) -> list[int] | None:
        plan: list[int] = []
        while True:
            weights, passing = self._left(plan)
            if not passing.any():
                return plan
            if len(plan) > REGIONS.max_conditions + 1 or not weights.any():
                return None
            removed, kept = self.rejects @ passing, self.keeps @ weights / weights.sum()
            useful = (removed > 0) & (kept > 0)
            if not useful.any():
                return None
            merit = np.log(removed + 1e-9) + caution * (np.log(kept + 1e-9) - REGIONS.price * self.costs)
            plan.append(int(np.argmax(np.where(useful, np.round(merit, 4), -np.inf))))

    def improved(self, plan: list[int]) -> list[int]:
        while True:
            best = max((plan, *self._neighbours(plan)), key=self.score)
            if best is plan:
                return plan
            plan = best

    def _neighbours(self, plan: Sequence[int]) -> Iterator[list[int]]:
        """The plan less one or two conditions, with the best single one that does their work."""
        for dropped in (*combinations(plan, 1), *combinations(plan, 2)):
            rest = [at for at in plan if at not in dropped]
            weights, passing = self._left(rest)
            if not passing.any():
                yield rest
            elif len(able := np.flatnonzero(self.rejects @ passing == passing.sum())):
                merit = np.log(self.keeps[able] @ weights + 1e-9) - REGIONS.price * self.costs[able]
                yield [*rest, int(able[np.argmax(np.round(merit, 5))])]
