"""Seeks a feasible point that violates a row with HiGHS. The point is then verified exactly."""

import time
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import highspy
import numpy as np

from porta_like.errors import EngineError
from porta_like.linear import Subspace
from tighten.checks.tolerances import TOLERANCE, margin, row_suits_floats, unit
from tighten.checks.verdicts import Finding
from tighten.checks.worst_path import PathSearch
from tighten.codegen.named_family import Arc
from tighten.hulls.case import Point
from tighten.milp.formulation import Formulation, Row
from tighten.milp.matrices import bound_rows, dense

_MAX_SOLVED_FOR = 300
"""The most variables of a point that is solved for exactly."""

_Status = highspy.HighsModelStatus
_NOTHING = Row((), "<=", 0)


def all_terms(arcs: Sequence[Arc]) -> Row:
    """No real row, but one with all the numbers that the rows of a graph are made of."""
    terms = tuple(term for arc in arcs for term in arc[2].items())
    return Row(terms, "<=", sum(abs(arc[3]) for arc in arcs))


class FloatSolver:
    """The model in HiGHS. Here "valid" means that no violation reaches the row's ``margin``."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.variables = formulation, formulation.variables
        self.width = len(self.variables)
        # HiGHS refuses to run with fewer threads than an earlier solve in this process had.
        highspy.Highs.resetGlobalScheduler(True)
        self.highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": TOLERANCE / 10}
        for option, value in {**options, "mip_feasibility_tolerance": 1e-8}.items():
            self.highs.setOptionValue(option, value)
        for column, variable in enumerate(self.variables):
            lower = -np.inf if variable.lower is None else float(variable.lower)
            self.highs.addVar(lower, np.inf if variable.upper is None else float(variable.upper))
            if variable.integer:
                self.highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        for row in formulation.rows:
            self.add(row)

    def add(self, row: Row, slack: float = 0) -> None:
        size = unit(row, self.variables)
        columns = np.array([column for column, _ in row.terms], dtype=np.int32)
        factors, rhs = np.array([factor / size for _, factor in row.terms]), row.rhs / size + slack
        status = self.highs.addRow(rhs if row.sense == "==" else -np.inf, rhs, len(columns), columns, factors)
        if status == highspy.HighsStatus.kError:
            raise EngineError("HiGHS refused a row")

    def seems_infeasible(self, deadline: float) -> bool:
        return self._maximise(_NOTHING, deadline) == _Status.kInfeasible

    def check_row(self, row: Row, deadline: float) -> Finding:
        """Maximises the violation among the points that have one, so that "infeasible" means valid."""
        opposite = Row(tuple((column, -factor) for column, factor in row.terms), "<=", -row.rhs)
        self.add(opposite, slack=-margin(row, self.variables))
        last = self.highs.getNumRow() - 1
        status = self._maximise(row, deadline)
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            self.highs.changeRowBounds(last, -np.inf, -row.rhs / unit(row, self.variables) - 1)
            status = self._maximise(_NOTHING, deadline)
            status = _Status.kUnknown if status == _Status.kInfeasible else status
        solution = self.highs.getSolution()
        point = self._exact(solution.col_value) if solution.value_valid else None
        self.highs.deleteRows(1, np.array([last], dtype=np.int32))
        if point and row.activity(point) > row.rhs:
            return row, point
        return "valid" if status == _Status.kInfeasible else "undecided"

    def check_graph(self, arcs: Sequence[Arc], deadline: float) -> Finding:
        """A row that the search over a graph suspects is then checked by itself."""
        numbers = all_terms(arcs)
        size, least = unit(numbers, self.variables), margin(numbers, self.variables)
        suspect = self._search.worst(arcs, size, least, deadline)
        if not isinstance(suspect, Row):
            return suspect
        if not row_suits_floats(suspect, self.variables):
            return "undecided"
        finding = self.check_row(suspect, deadline)
        return finding if isinstance(finding, tuple) else "undecided"

    @cached_property
    def _search(self) -> PathSearch:
        return PathSearch(self.highs, self.formulation)

    def _maximise(self, row: Row, deadline: float) -> highspy.HighsModelStatus:
        costs, size = np.zeros(self.width), unit(row, self.variables)
        for column, factor in row.terms:
            costs[column] = factor / size
        self.highs.changeColsCost(self.width, np.arange(self.width, dtype=np.int32), costs)
        self.highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.01))
        self.highs.clearSolver()
        self.highs.run()
        return self.highs.getModelStatus()

    def _exact(self, values: Sequence[float]) -> Point | None:
        """A feasible point next to the solver's: in small fractions, or else on the rows that it lies on."""
        variables = self.formulation.variables
        point = tuple(
            Fraction(value).limit_denominator(1 if variable.integer else 10_000)
            for value, variable in zip(values, variables, strict=True)
        )
        rows = (*self.formulation.rows, *bound_rows(variables))
        if not _satisfies(point, rows) and self.width <= _MAX_SOLVED_FOR:
            point = self._on_tight_rows(rows, values, point)
        return point if _satisfies(point, rows) else None

    def _on_tight_rows(self, rows: Sequence[Row], values: Sequence[float], rounded: Point) -> Point:
        """The exact point with the solver's integer values that lies on the rows nearly tight at its
        solution.
        """
        near = tuple(Fraction(value) for value in values)
        gaps = {row: abs(Fraction(row.activity(near) - row.rhs)) / unit(row, self.variables) for row in rows}
        fixings = [Row.scaled({column: 1}, "==", value) for column, value in enumerate(rounded)]
        whole = [row for row, v in zip(fixings, self.formulation.variables, strict=True) if v.integer]
        tight = sorted((row for row in rows if gaps[row] < TOLERANCE / 10), key=gaps.__getitem__)
        # Each equation is taken unless it follows from those before it, or contradicts them.
        space = Subspace([], range(self.width + 1))
        for row in (*whole, *tight, *fixings):
            if any(space.reduce(vector := dense(row, self.width))[:-1]):
                space = Subspace([*space.basis, vector], range(self.width + 1))
        return tuple(Fraction(row[-1], row[column]) for column, row in enumerate(space.basis))


def _satisfies(point: Point, rows: Sequence[Row]) -> bool:
    return all(
        row.activity(point) == row.rhs if row.sense == "==" else row.activity(point) <= row.rhs
        for row in rows
    )
