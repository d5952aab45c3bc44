"""Small linear programs in HiGHS, from dense arrays of floats."""

from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from tighten.milp.formulation import Row

Array = np.ndarray[Any, Any]
Status = highspy.HighsModelStatus


def float_rows(rows: Sequence[Row], width: int) -> Array:
    """Inequalities ``(a..., b)``, two for an equation, each with a largest coefficient of 1."""
    table = np.zeros((len(rows), width + 1))
    for line, row in zip(table, rows, strict=True):
        size = max((abs(factor) for _, factor in row.terms), default=1)
        for column, factor in (*row.terms, (width, row.rhs)):
            line[column] = factor / size
    return np.vstack([table, -table[[row.sense == "==" for row in rows]]])


class Program:
    """Maximises one objective after another, each from the last one's basis."""

    def __init__(self, lower: Array, upper: Array, rows: Array) -> None:
        self.highs = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off")):
            self.highs.setOptionValue(option, value)
        self.columns = np.arange(len(lower), dtype=np.int32)
        self.highs.addVars(len(lower), lower, upper)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.size = 0
        self.add(rows)

    def add(self, rows: Array) -> None:
        lines, columns = np.nonzero(rows[:, :-1])
        starts = np.searchsorted(lines, np.arange(len(rows))).astype(np.int32)
        lower, upper = np.full(len(rows), -np.inf), np.ascontiguousarray(rows[:, -1])
        self.highs.addRows(
            len(rows), lower, upper, len(lines), starts, columns.astype(np.int32), rows[lines, columns]
        )
        self.size += len(rows)

    def remove(self, rows: Array) -> None:
        if len(rows):
            self.highs.deleteRows(len(rows), rows.astype(np.int32))
            self.size -= len(rows)

    def truncate(self, size: int) -> None:
        """Drop the rows that were added after there were so many."""
        self.remove(np.arange(size, self.size))

    def set_limits(self, rows: Array, limits: Array) -> None:
        """Give some rows new right-hand sides."""
        for row, limit in zip(rows.tolist(), limits.tolist(), strict=True):
            self.highs.changeRowBounds(row, -np.inf, limit)

    def maximum(self, costs: Array | None = None) -> float:
        """Minus infinity if infeasible, infinity if unbounded, and NaN if HiGHS fails."""
        if costs is not None:
            self.highs.changeColsCost(len(self.columns), self.columns, costs)
        self.highs.run()
        status = self.highs.getModelStatus()
        if status == Status.kOptimal:
            return float(self.highs.getObjectiveValue())
        return {Status.kInfeasible: -np.inf, Status.kUnbounded: np.inf}.get(status, np.nan)

    def point(self) -> Array:
        return np.array(self.highs.getSolution().col_value)
