"""Learns a short conjunction that keeps the wanted points and rejects every forbidden one.

This is greedy set cover of the forbidden points, as in the set covering machine.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import sympy

from tighten.fitting.formulas.features import (
    Features,
    Joined,
    Listed,
    Operands,
    Table,
    linear_forms,
    monomials,
)
from tighten.fitting.formulas.formula import HAIR, ZERO, Array, Formula, Values, constant_cost, is_parameter
from tighten.fitting.settings import COSTS, SEPARATING
from tighten.templates.language import Expr

Relation = Literal[">=", ">", "==", "!="]


@dataclass(frozen=True)
class Condition:
    """``formula relation level``, such as ``K - p >= 2``."""

    formula: Formula
    relation: Relation
    level: int

    @classmethod
    def of(cls, formula: Formula) -> "Condition":
        """That the formula is not negative."""
        return cls(Formula(0, formula.parts), ">=", -formula.constant)

    def __call__(self, values: Values) -> Any:
        return self.holds_for(self.formula(values))

    def holds_for(self, number: Any) -> Any:
        """Whether it holds where its formula has this value. Reals that tie may be a hair apart as floats."""
        if self.relation == ">":
            return number > self.level + HAIR
        if self.relation == "!=":
            return (number < self.level) | (number > self.level)  # false for NaN, unlike !=
        return number >= self.level - HAIR if self.relation == ">=" else number == self.level

    @property
    def cost(self) -> float:
        extra = {">=": COSTS.inequality, ">": COSTS.inequality, "==": COSTS.equality, "!=": COSTS.exception}[
            self.relation
        ]
        extra += COSTS.pinning * (self.relation == "==" and self.formula.cost == 1)
        extra += COSTS.on_index * any(not is_parameter(name) for name in self.formula.names)
        return extra + self.formula.cost + constant_cost(self.level)

    def symbolic(self, symbols: Mapping[str, Expr]) -> Expr:
        ahead = Formula(0, tuple(part for part in self.formula.parts if part[0] > 0))
        behind = ahead.plus(self.formula, -1).plus(Formula(self.level))
        if not ahead.parts:
            flipped = {">=": "<=", ">": "<"}.get(self.relation, self.relation)
            return sympy.Rel(Formula(0, behind.parts).symbolic(symbols), -behind.constant, flipped)
        return sympy.Rel(ahead.symbolic(symbols), behind.symbolic(symbols), self.relation)


Guard = tuple[Condition, ...]


def learn_conditions(
    values: Mapping[str, Array], wanted: Array, forbidden: Array, *, keep_all: bool = False
) -> tuple[Condition, ...] | None:
    """Conditions that no forbidden point meets, or None. ``wanted`` weighs the points worth keeping.

    A threshold stands on the last point known to be allowed, never inside the gap after it.
    """
    if not forbidden.any():
        return ()
    if not values or not wanted.any():
        return None
    table, inverse = np.unique(np.array(list(values.values())), axis=1, return_inverse=True)
    points = dict(zip(values, table, strict=True))
    banned = np.bincount(inverse.ravel(), forbidden) > 0
    weights = np.bincount(inverse.ravel(), wanted) * ~banned
    never = SEPARATING.max_conditions
    starts = (never,) if keep_all else (never, 1, 0)
    plans = [_greedy(points, weights, banned, lossy_from) for lossy_from in starts]
    scored = [(_score(plan, points, weights), plan) for plan in plans if plan is not None]
    return max(scored, key=lambda entry: entry[0])[1] if scored else None


def _score(plan: tuple[Condition, ...], points: Values, weights: Array) -> float:
    kept = np.logical_and.reduce([condition(points) for condition in plan]) @ weights
    return round(float(np.log(kept + 1e-9)) - SEPARATING.price * sum(condition.cost for condition in plan), 9)


def _greedy(
    points: Mapping[str, Array], weights: Array, banned: Array, lossy_from: int
) -> tuple[Condition, ...] | None:
    """Adds conditions that lose no wanted point. The one at ``lossy_from`` may lose some, and must finish."""
    plan: list[Condition] = []
    alive = np.ones(len(banned), bool)
    while (banned & alive).any():
        if len(plan) == SEPARATING.max_conditions or not weights[alive].any():
            return None
        left = {name: column[alive] for name, column in points.items()}
        options = _options(left, weights[alive], banned[alive], lossy=len(plan) >= lossy_from)
        best = max(
            options, key=lambda option: round(option[0] - SEPARATING.price * option[1].cost, 9), default=None
        )
        if best is None:
            return None
        plan.append(best[1])
        alive &= best[1](points)
    return tuple(plan)


def _options(
    points: Mapping[str, Array], weights: Array, banned: Array, lossy: bool
) -> Iterator[tuple[float, Condition]]:
    """Conditions, each with the share that it achieves.

    A ``lossy`` one rejects all banned points, and its share is the weight that it keeps. Any other keeps all
    the weight, and its share is the banned points that it rejects.
    """
    tests = _tests(tuple(sorted(points)))
    numbers = tests(points)
    defined = ~np.isnan(numbers[:, weights > 0]).any(axis=1)
    numbers = np.nan_to_num(numbers, nan=-1e9)
    good, bad = numbers[:, weights > 0], numbers[:, banned]
    floor = bad.max(axis=1) + 1 if lossy else good.min(axis=1)
    rejected = np.where(bad < floor[:, None], bad, -np.inf).max(axis=1)
    level = np.where(~banned & (numbers > rejected[:, None]), numbers, np.inf).min(axis=1)
    levels: dict[Relation, Array] = {
        ">=": level,
        "==": good[:, np.argmax(weights[weights > 0])],
        "!=": bad[:, 0],
    }
    for relation, level in levels.items():
        compare = {">=": np.greater_equal, "==": np.equal, "!=": np.not_equal}[relation]
        passed = compare(numbers, level[:, None])
        kept, stopped = passed @ weights / weights.sum(), 1 - passed[:, banned].mean(axis=1)
        share, complete = (kept, stopped) if lossy else (stopped, kept)
        share = np.where(defined & (complete > 1 - 1e-9) & (np.abs(level) < 1e8), share, 0)
        rough = np.round(
            share - SEPARATING.level_price * np.log2(1 + np.abs(np.nan_to_num(level, posinf=0))), 9
        )
        shortlist = {
            *np.argsort(-rough, kind="stable")[: SEPARATING.shortlist],
            *np.argsort(-np.round(share, 1), kind="stable")[: SEPARATING.shortlist],
        }
        for at in sorted(shortlist):
            if share[at] > 0:
                yield float(share[at]), Condition(tests[int(at)], relation, int(level[at]))


def _tests(names: tuple[str, ...]) -> Features:
    """Linear forms, remainders, and products set against one or two names."""
    forms = linear_forms(
        len(names),
        SEPARATING.form_cost if len(names) <= SEPARATING.many_names else SEPARATING.form_cost_of_many,
        SEPARATING.max_factor,
    )[0][1:]
    short = linear_forms(len(names), 2, 1)[0][1:]
    divisors = [Formula(2), Formula(3), *(Formula.of(name) for name in names if is_parameter(name))]
    signed = Listed(tuple(ZERO.plus(product, sign) for sign in (1, -1) for product in monomials(names, 2)))
    products = Table("plus", signed, Operands(names, short, np.zeros(len(short))))
    remainders = Table("mod", Operands(names, short, np.zeros(len(short))), Operands.of(names, divisors))
    return Joined((Operands(names, forms, np.zeros(len(forms))), remainders, products))
