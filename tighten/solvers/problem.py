"""A linear Pyomo model as arrays, which can go to a child process where the model could not."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from porta_like.errors import EngineError

WHOLE_SHARE = 1e-4
"""An integer's term is exact but for rounding, so it counts only this much towards the size of a row."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ``costs @ x + offset``, with ``matrix @ x`` and x each between its lower and upper ends."""

    matrix: Any
    row_lower: Any
    row_upper: Any
    costs: Any
    offset: float
    lower: Any
    upper: Any
    integral: Any

    @classmethod
    def of(cls, form: Any) -> "Problem":
        """From Pyomo's mixed standard form, with the bounds and domains that its columns have now."""
        senses = np.array([row.bound_type for row in form.rows])
        bounds = np.array([column.bounds for column in form.columns], dtype=float).reshape(-1, 2)
        return cls(
            form.A.tocsc(),
            np.where(senses <= 0, form.rhs, -math.inf),
            np.where(senses >= 0, form.rhs, math.inf),
            form.c.toarray()[0],
            float(form.c_offset[0]),
            np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0]),
            np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1]),
            np.array([column.is_integer() for column in form.columns], dtype=bool),
        )

    def value(self, values: Any) -> float:
        return float(self.costs @ values + self.offset)

    def violations(self, values: Any) -> Any:
        """By how much a point misses each row, over the size of the row's continuous terms there, or over 1.

        A big-M on a binary excuses next to nothing, since the binary's value is exact.
        """
        activity = self.matrix @ values
        sizes = abs(self.matrix) @ (np.abs(values) * np.where(self.integral, WHOLE_SHARE, 1))
        return np.maximum(self.row_lower - activity, activity - self.row_upper) / np.maximum(1.0, sizes)

    def with_integers_at(self, values: Any) -> "Problem":
        lower, upper = (np.where(self.integral, values, ends) for ends in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    def nearest_zero(self) -> Any:
        """The point within the bounds that is nearest to the origin."""
        return np.clip(0.0, self.lower, self.upper)

    def highs(self, integral: bool) -> Any:
        """A silent HiGHS that holds the problem, or its relaxation."""
        import highspy

        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = self.matrix.shape
        lp.col_cost_, lp.offset_ = self.costs, self.offset
        lp.col_lower_, lp.col_upper_ = self.lower, self.upper
        lp.row_lower_, lp.row_upper_ = self.row_lower, self.row_upper
        lp.a_matrix_.start_, lp.a_matrix_.index_ = self.matrix.indptr, self.matrix.indices
        lp.a_matrix_.value_ = self.matrix.data
        if integral:
            kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
            lp.integrality_ = [kinds[flag] for flag in self.integral.tolist()]
        highs = highspy.Highs()
        highs.silent()
        if highs.passModel(lp) == highspy.HighsStatus.kError:
            raise EngineError("HiGHS refused the model; its numbers may be too large")
        return highs

    def pyomo(self, columns: Sequence[int], rows: Sequence[int]) -> Any:
        """A flat Pyomo model in the variables ``x``, with the columns and the rows in these orders."""
        import pyomo.environ as pyo

        model = pyo.ConcreteModel()
        model.x = pyo.Var(list(columns))
        model.rows, model.objective = self.in_pyomo(model.x, rows)
        return model

    def in_pyomo(self, variables: Any, rows: Sequence[int], sign: int = 1) -> tuple[Any, Any]:
        """The rows and the objective in Pyomo variables by column, which get their domains and bounds.

        With a ``sign`` of -1 the objective is negated and maximised.
        """
        import pyomo.environ as pyo

        def ends(lower: float, upper: float) -> tuple[float | None, ...]:
            return tuple(float(end) if math.isfinite(end) else None for end in (lower, upper))

        def total(factors: Any, places: Any) -> Any:
            pairs = zip(factors.tolist(), places.tolist(), strict=True)
            return pyo.quicksum(a * variables[j] for a, j in pairs)

        def row(_: Any, place: int) -> Any:
            own = slice(matrix.indptr[rows[place]], matrix.indptr[rows[place] + 1])
            lower, upper = ends(self.row_lower[rows[place]], self.row_upper[rows[place]])
            body = total(matrix.data[own], matrix.indices[own])
            return (body, lower) if lower == upper else (lower, body, upper)

        matrix = self.matrix.tocsr()
        for j, integral in enumerate(self.integral):
            variables[j].domain = pyo.Integers if integral else pyo.Reals
            variables[j].bounds = ends(self.lower[j], self.upper[j])
        (used,) = np.nonzero(self.costs)
        cost = total(sign * self.costs[used], used) + sign * self.offset
        objective = pyo.Objective(expr=cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
        return pyo.Constraint(range(len(rows)), rule=row), objective


def run_until(highs: Any, deadline: float) -> Any:
    """Run HiGHS, whose own time limit counts all its earlier runs too. Returns the model's status."""
    highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, deadline - time.monotonic()))
    highs.run()
    return highs.getModelStatus()
