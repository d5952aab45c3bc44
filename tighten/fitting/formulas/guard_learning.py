"""The guard learner: a short conjunction that rejects every bad point, and keeps as many good ones as it can.

It is a weighted set cover: conditions are taken greedily, and then dropped, merged or swapped while that
keeps more of the good points or shortens the whole. The two entries differ only in the conditions on offer.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, permutations

import numpy as np

from porta_like.progress import report
from tighten.fitting.formulas.conditions import Condition, Guard, Relation
from tighten.fitting.formulas.features import Joined, Listed, Operands, Table, linear_forms, monomials
from tighten.fitting.formulas.formula import ZERO, Array, Formula, constant_cost, is_parameter, product_of
from tighten.fitting.settings import GUARDS

_PRODUCT_NAMES = 5
"""Conditions such as ``a * b >= c`` are tried only with at most so many reals."""


def learn_conjunction(
    values: Mapping[str, Array],
    whole: Mapping[Formula, float],
    reals: Sequence[str],
    boundaries: Sequence[Formula],
    weights: Array,
    bad: Array,
    kept: Array | None = None,
) -> Guard | None:
    """Conditions that no ``bad`` point meets and each ``kept`` one does, for as much weight as can be.

    ``whole`` are forms in whole numbers, with their costs, that may get a least value. ``boundaries`` are
    formulas in the ``reals`` whose sign is likely to matter.
    """
    if not bad.any():
        return ()
    kept = np.zeros(len(bad), bool) if kept is None else kept
    kinds = [_on_whole_numbers(values, whole, bad, kept), _on_reals(values, tuple(reals), boundaries)]
    return _learn(kinds, weights, bad, kept, GUARDS.max_conditions, GUARDS.price)


def learn_conditions(
    values: Mapping[str, Array], wanted: Array, forbidden: Array, *, keep_all: bool = False
) -> Guard | None:
    """The same for whole numbers alone, with products, remainders, ``==`` and ``!=`` on offer as well.

    A threshold stands on the last point known to be allowed, never inside the gap after it.
    """
    if not forbidden.any():
        return ()
    if not values:
        return None
    table, inverse = np.unique(np.array(list(values.values())), axis=1, return_inverse=True)
    bad = np.bincount(inverse.ravel(), forbidden) > 0
    weights = np.bincount(inverse.ravel(), wanted) * ~bad
    if not weights.any():
        return None
    options = _on_arithmetic(dict(zip(values, table, strict=True)), weights, bad)
    kept = (weights > 0) & keep_all
    return _learn([options], weights, bad, kept, GUARDS.max_whole_conditions, GUARDS.whole_price)


_Options = tuple[list[tuple[Formula, Relation, int]], Array, Array]
"""Conditions, their costs, and which points meet each."""


def _learn(
    kinds: Sequence[_Options], weights: Array, bad: Array, kept: Array, most: int, price: float
) -> Guard | None:
    report("learning a guard")
    options = [option for conditions, _, _ in kinds for option in conditions]
    costs, passes = np.concatenate([kind[1] for kind in kinds]), np.vstack([kind[2] for kind in kinds])
    usable = np.flatnonzero(passes[:, kept].all(axis=1) & ~passes[:, bad].all(axis=1))
    if not len(usable) or not weights.any():
        return None
    cover = _Cover(passes[usable], price * costs[usable], weights, bad)
    plans = [cover.improved(plan) for caution in GUARDS.cautions if (plan := cover.greedy(caution))]
    plans = [plan for plan in plans if len(plan) <= most]
    if not plans:
        return None
    return tuple(Condition(*options[usable[at]]) for at in max(plans, key=cover.score))


def _form_cost(names: Sequence[str]) -> float:
    return GUARDS.form_cost - (len(names) > GUARDS.few_names)


def _on_arithmetic(points: Mapping[str, Array], weights: Array, bad: Array) -> _Options:
    """Each test at the levels that matter: the last that keeps all weight, and the first to stop all bad."""
    tests, formulas, costs = _arithmetic_tests(tuple(sorted(points)))
    numbers = np.nan_to_num(tests(points), nan=-np.inf)
    good, wrong = numbers[:, weights > 0], numbers[:, bad]

    def least_allowed_above(floor: Array) -> Array:
        return np.where(~bad & (numbers > floor[:, None]), numbers, np.inf).min(axis=1)

    harmless = np.where(wrong < good.min(axis=1, keepdims=True), wrong, -np.inf).max(axis=1)
    levels: list[tuple[Relation, Array]] = [
        (">=", least_allowed_above(harmless)),
        (">=", least_allowed_above(wrong.max(axis=1))),
        (">=", least_allowed_above(np.sort(wrong, axis=1)[:, wrong.shape[1] // 2])),
        ("==", good[:, np.argmax(weights[weights > 0])]),
        ("!=", wrong[:, 0]),
    ]
    options: list[tuple[Formula, Relation, int]] = []
    prices, passes = [], []
    for relation, level in levels:
        lines = np.flatnonzero(np.isfinite(level) & np.isfinite(good).all(axis=1))
        options += [(formulas[line], relation, int(level[line])) for line in lines]
        constants = np.array([*map(constant_cost, level[lines])])
        prices.append(costs[relation][lines] + constants)
        compare = {">=": np.greater_equal, "==": np.equal, "!=": np.not_equal}[relation]
        passes.append(compare(numbers[lines], level[lines, None]) & np.isfinite(numbers[lines]))
    return options, np.concatenate(prices), np.vstack(passes)


@cache
def _arithmetic_tests(names: tuple[str, ...]) -> tuple[Joined, list[Formula], dict[Relation, Array]]:
    """Linear forms, remainders, and products set against one or two names, with their costs by relation."""
    forms = linear_forms(len(names), _form_cost(names), 2)[0][1:]
    short = Operands(names, factors := linear_forms(len(names), 2, 1)[0][1:], np.zeros(len(factors)))
    divisors = [Formula(2), Formula(3), *(Formula.of(name) for name in names if is_parameter(name))]
    signed = Listed(tuple(ZERO.plus(product, sign) for sign in (1, -1) for product in monomials(names, 2)))
    remainders, products = Table("mod", short, Operands.of(names, divisors)), Table("plus", signed, short)
    tests = Joined((Operands(names, forms, np.zeros(len(forms))), remainders, products))
    formulas = [tests[at] for at in range(len(tests))]
    relations: tuple[Relation, ...] = (">=", "==", "!=")
    return (
        tests,
        formulas,
        {one: np.array([Condition(f, one, 0).cost for f in formulas]) for one in relations},
    )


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
            levels = np.arange(max(low, -GUARDS.max_level), min(high, GUARDS.max_level) + 1)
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
    factors = linear_forms(len(names), _form_cost(names), 2)[0][1:]
    return [Formula.linear(names, line) for line in factors]


def _on_reals(values: Mapping[str, Array], names: tuple[str, ...], boundaries: Sequence[Formula]) -> _Options:
    costs = {formula: 1 + formula.cost for formula in _guesses(names)}
    costs |= {
        boundary: GUARDS.derived_discount * (1 + boundary.cost) for boundary in boundaries if boundary.parts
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
    forms = linear_forms(len(names), _form_cost(names), 3)[0][1:]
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
    """The set cover of the bad points. A *plan* is a list of conditions, by their lines in ``passes``.

    The ``costs`` are in shares of the good points.
    """

    def __init__(self, passes: Array, costs: Array, weights: Array, bad: Array) -> None:
        good = ~bad & (weights > 0)
        self.keeps, self.rejects = passes[:, good].astype(np.float32), (~passes[:, bad]).astype(np.float32)
        self.costs, self.weights = costs, (weights[good] / weights[good].sum()).astype(np.float32)

    def _left(self, plan: Sequence[int]) -> tuple[Array, Array]:
        """The weights of the good points that the plan keeps, and the bad points that it lets pass."""
        return self.weights * self.keeps[list(plan)].prod(axis=0), (1 - self.rejects[list(plan)]).prod(axis=0)

    def score(self, plan: Sequence[int]) -> float:
        return round(float(np.log(self._left(plan)[0].sum() + 1e-9) - self.costs[list(plan)].sum()), 5)

    def greedy(self, caution: float) -> list[int] | None:
        plan: list[int] = []
        while True:
            weights, passing = self._left(plan)
            if not passing.any():
                return plan
            if len(plan) > GUARDS.max_conditions + 1 or not weights.any():
                return None
            removed, kept = self.rejects @ passing, self.keeps @ weights / weights.sum()
            useful = (removed > 0) & (kept > 0)
            if not useful.any():
                return None
            merit = np.log(removed + 1e-9) + caution * (np.log(kept + 1e-9) - self.costs)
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
                merit = np.log(self.keeps[able] @ weights + 1e-9) - self.costs[able]
                yield [*rest, int(able[np.argmax(np.round(merit, 5))])]
