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


def learn_conjunction(
    values: Mapping[str, Array],
    whole: Sequence[str],
    reals: Sequence[str],
    walls: Sequence[Formula],
    weights: Array,
    bad: Array,
    kept: Array,
) -> tuple[Condition, ...] | None:
    """Conditions that no ``bad`` point meets and each ``kept`` one does, for as much weight as can be.

    ``walls`` are formulas in the reals whose sign is likely to matter.
    """
    if not bad.any():
        return ()
    options = [*_on_whole_numbers(values, tuple(whole), bad, kept), *_on_reals(values, tuple(reals), walls)]
    options = [option for option in options if option[2][kept].all() and not option[2][bad].all()]
    if not options or not weights.any():
        return None
    cover = _Cover(
        np.array([passes for *_, passes in options]), np.array([o[1] for o in options]), weights, bad
    )
    plans = [cover.improved(plan) for caution in REGIONS.cautions if (plan := cover.greedy(caution))]
    plans = [plan for plan in plans if len(plan) <= REGIONS.max_conditions]
    if not plans:
        return None
    chosen = (options[at][0] for at in max(plans, key=cover.score))
    return tuple(Condition(formula, relation, level) for formula, relation, level in chosen)


_Option = tuple[tuple[Formula, Relation, int], float, Array]


_STRICTNESS: dict[Relation, int] = {">=": 0, ">": 1}


def _on_whole_numbers(
    values: Mapping[str, Array], names: tuple[str, ...], bad: Array, kept: Array
) -> Iterator[_Option]:
    if not names:
        return
    factors, formulas = _whole_forms(names)
    for formula, numbers in zip(formulas, factors @ np.array([values[name] for name in names]), strict=True):
        highest = min(numbers[kept].min(initial=np.inf), numbers[bad].max() + 1)
        lowest = numbers[bad].min() + 1
        if len(formula.parts) > 1:
            lowest, highest = max(lowest, -REGIONS.max_level), min(highest, REGIONS.max_level)
            levels = np.arange(lowest, highest + 1)
        else:
            levels = np.unique(numbers[(numbers >= lowest) & (numbers <= highest)])
        for level in map(int, levels):
            yield (formula, ">=", level), 1 + formula.cost + constant_cost(level) / 2, numbers >= level


@cache
def _whole_forms(names: tuple[str, ...]) -> tuple[Array, list[Formula]]:
    factors = linear_forms(len(names), 4.5 if len(names) <= 4 else 3, 2)[0][1:]
    return factors, [Formula.linear(names, line) for line in factors]


def _on_reals(
    values: Mapping[str, Array], names: tuple[str, ...], walls: Sequence[Formula]
) -> Iterator[_Option]:
    costs = {formula: 1 + formula.cost for formula in _guesses(names)}
    costs |= {wall: REGIONS.derived_discount * (1 + wall.cost) for wall in walls if wall.parts}
    for formula, cost in costs.items():
        numbers = formula(values)
        for relation, extra in _STRICTNESS.items():
            yield (formula, relation, 0), cost + extra, Condition(formula, relation, 0).holds_for(numbers)


@cache
def _guesses(names: tuple[str, ...]) -> list[Formula]:
    singles = [*map(Formula.of, names)]
    forms = linear_forms(len(names), 4.5 if len(names) <= 4 else 3.5, 3)[0][1:]
    found = [
        Formula.linear(names, line) for line in forms if line.min() < 0 < line.max() or abs(line).sum() == 1
    ]
    found += [single.plus(Formula(-1)) for single in singles] + [
        Formula(1).plus(single, -1) for single in singles
    ]
    if len(names) <= 5:
        products = [product_of(a, b).plus(c, -1) for a, b, c in permutations(singles, 3) if str(a) < str(b)]
        found += [*products, *(ZERO.plus(formula, -1) for formula in products)]
    return found


class _Cover:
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
