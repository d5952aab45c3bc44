"""A linear Pyomo model as arrays, which can go to a child process where the model could not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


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

    def violations(self, values: Any) -> Any:
        """By how much a point misses each row, over the size of the row's terms there and at 1."""
        activity = self.matrix @ values
        sizes = abs(self.matrix) @ np.maximum(1.0, np.abs(values))
        return np.maximum(self.row_lower - activity, activity - self.row_upper) / np.maximum(1.0, sizes)

    def nearest_zero(self) -> Any:
        """The point within the bounds that is nearest to the origin."""
        return np.clip(0.0, self.lower, self.upper)

    def pyomo(self, columns: Sequence[int], rows: Sequence[int]) -> Any:
        """A flat Pyomo model in the variables ``x``, with the columns and the rows in these orders."""
        import pyomo.environ as pyo

        def ends(lower: float, upper: float) -> list[float | None]:
            return [float(end) if math.isfinite(end) else None for end in (lower, upper)]

        def total(factors: Any, places: Any) -> Any:
            return pyo.quicksum(
                a * model.x[j] for a, j in zip(factors.tolist(), places.tolist(), strict=True)
            )

        model, matrix = pyo.ConcreteModel(), self.matrix.tocsr()
        model.x = pyo.Var(
            list(columns),
            domain=lambda _, j: pyo.Integers if self.integral[j] else pyo.Reals,
            bounds=lambda _, j: tuple(ends(self.lower[j], self.upper[j])),
        )
        model.rows = pyo.ConstraintList()
        for r in rows:
            own = slice(matrix.indptr[r], matrix.indptr[r + 1])
            lower, upper = ends(self.row_lower[r], self.row_upper[r])
            body = total(matrix.data[own], matrix.indices[own])
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
        (used,) = np.nonzero(self.costs)
        model.objective = pyo.Objective(expr=total(self.costs[used], used) + self.offset)
        return model
