"""A condition on the names of a formula. A guard is a conjunction of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import sympy

from tighten.fitting.formulas.formula import HAIR, Formula, Values, constant_cost, is_parameter
from tighten.fitting.settings import COSTS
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
