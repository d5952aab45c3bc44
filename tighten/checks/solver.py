"""Checks rows where the points are too many to list, by maximising each row's violation with HiGHS."""

import time
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Literal

import highspy
import numpy as np

from porta_like.errors import EngineError, LimitError
from porta_like.isolation import isolated
from porta_like.linear import Subspace
from tighten.checks.paths import Paths, Stated
from tighten.checks.worst_path import PathSearch
from tighten.hulls.case import Point
from tighten.milp.formulation import Formulation, Row
from tighten.milp.matrices import bound_rows, dense

TOLERANCE = 1e-5
"""A row counts as valid if the solver shows that no violation exceeds this, in the row's ``_unit``."""

MAX_COEFFICIENT = 10**7
"""Past this, in a row's unit, the solver's tolerances are as large as a violation: the row is undecided."""

_MAX_SOLVED_FOR = 300
"""The most variables of a point that is solved for exactly."""

Finding = Literal["valid", "undecided"] | tuple[Row, Point]
_Status = highspy.HighsModelStatus

_MAX_RHS = 10**12
"""Past this, in a row's unit, a double no longer resolves a small violation."""

_WHOLE_MARGIN = 0.5
"""A row on integers alone is violated by at least 1 if at all, so asking for this much loses nothing."""


def solver_findings(
    formulation: Formulation, families: Sequence[Stated], seconds: float
) -> list[Finding] | None:
    """For each family, a row and a feasible point that violates it, or what is known. None if infeasible.

    The solver works in floating point, but a point that is returned has been verified exactly.
    """
    try:
        # HiGHS can overrun its own limit, and does not stop on Ctrl-C.
        return isolated(_findings, formulation, families, seconds, time_limit=1.5 * seconds + 5)
    except LimitError:
        return ["undecided"] * len(families)


def _findings(formulation: Formulation, families: Sequence[Stated], seconds: float) -> list[Finding] | None:
    deadline = time.monotonic() + seconds
    if not all(_suits_doubles(row, formulation) for row in formulation.rows):
        return ["undecided"] * len(families)
    solver = _Solver(formulation)
    if solver.maximise(Row((), "<=", 0), seconds) == _Status.kInfeasible:
        return None
    findings: list[Finding] = []
    for position, rows in enumerate(families):
        share = (deadline - time.monotonic()) / (len(families) - position)
        findings.append(solver.check(rows, time.monotonic() + share))
    # Rows found valid have tightened the model since, and the others may have left time over.
    for position, rows in enumerate(families):
        if findings[position] == "undecided":
            findings[position] = solver.check(rows, deadline)
    return findings


def _unit(row: Row, formulation: Formulation) -> int:
    """What the coprime row is divided by for the solver: its least coefficient of a continuous variable.

    A row on integers alone stays whole, so that a violation is at least 1, unless its numbers are long.
    """
    sizes = [abs(factor) for column, factor in row.terms if not formulation.variables[column].integer]
    if not sizes and any(abs(factor) > MAX_COEFFICIENT for _, factor in row.terms):
        sizes = [abs(factor) for _, factor in row.terms]
    return min(sizes, default=1)


def _suits_doubles(row: Row, formulation: Formulation) -> bool:
    unit = _unit(row, formulation)
    return (
        all(abs(factor) <= MAX_COEFFICIENT * unit for _, factor in row.terms)
        and abs(row.rhs) <= _MAX_RHS * unit
    )


class _Solver:
    """The model in HiGHS. Each row that is found valid is added to it, which speeds up the later ones."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        self.valid: set[Row] = set()
        self._valid_graphs: set[int] = set()
        self.width = len(formulation.variables)
        # HiGHS refuses to run with fewer threads than an earlier solve in this process had.
        highspy.Highs.resetGlobalScheduler(True)
        self.highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": TOLERANCE / 10}
        for option, value in {**options, "mip_feasibility_tolerance": 1e-8}.items():
            self.highs.setOptionValue(option, value)
        for column, variable in enumerate(formulation.variables):
            lower = -np.inf if variable.lower is None else float(variable.lower)
            self.highs.addVar(lower, np.inf if variable.upper is None else float(variable.upper))
            if variable.integer:
                self.highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        for row in formulation.rows:
            self._add(row)

    def _add(self, row: Row) -> None:
        unit = _unit(row, self.formulation)
        columns = np.array([column for column, _ in row.terms], dtype=np.int32)
        factors, rhs = np.array([factor / unit for _, factor in row.terms]), row.rhs / unit
        status = self.highs.addRow(rhs if row.sense == "==" else -np.inf, rhs, len(columns), columns, factors)
        if status == highspy.HighsStatus.kError:
            raise EngineError("HiGHS refused a row")

    def check(self, rows: Stated, deadline: float) -> Finding:
        if isinstance(rows, Paths):
            return self._check_paths(rows, deadline)
        finding: Finding = "valid"
        for row in rows:
            sides = [Row(row.terms, "<=", row.rhs)]
            if row.sense == "==":
                sides.append(Row(tuple((column, -factor) for column, factor in row.terms), "<=", -row.rhs))
            for side in (side for side in sides if side not in self.valid):
                if time.monotonic() >= deadline:
                    return "undecided"
                if self._is_decidable(side) and (
                    point := self._violating_point(side, deadline - time.monotonic())
                ):
                    return row, point
                if side not in self.valid:
                    finding = "undecided"
        return finding

    @cached_property
    def _search(self) -> PathSearch:
        return PathSearch(self.highs, self.formulation)

    def _check_paths(self, paths: Paths, deadline: float) -> Finding:
        """A row that the search over a graph suspects is then checked by itself, and exactly."""
        finding: Finding = "valid"
        for arcs in (arcs for arcs in paths.graphs if id(arcs) not in self._valid_graphs):
            found: Finding | Row = "undecided"
            terms = tuple(term for arc in arcs for term in arc[2].items())
            every = Row(terms, "<=", sum(abs(arc[3]) for arc in arcs))
            if time.monotonic() < deadline and self._is_decidable(every):
                whole = all(self.formulation.variables[column].integer for column, _ in terms)
                unit, margin = _unit(every, self.formulation), _WHOLE_MARGIN if whole else TOLERANCE
                found = self._search.worst(arcs, unit, margin, deadline)
            if isinstance(found, Row):
                found = self.check([found], deadline)
                found = found if isinstance(found, tuple) else "undecided"
            if isinstance(found, tuple):
                return found
            if found == "valid":
                self._valid_graphs.add(id(arcs))
            else:
                finding = "undecided"
        return finding

    def _is_decidable(self, row: Row) -> bool:
        """A row on integers alone is valid exactly or not at all, which only small whole numbers can show."""
        if all(self.formulation.variables[column].integer for column, _ in row.terms):
            return _unit(row, self.formulation) == 1 and _suits_doubles(row, self.formulation)
        return _suits_doubles(row, self.formulation)

    def _violating_point(self, row: Row, seconds: float) -> Point | None:
        """Maximises the violation among the points that have one, so that "infeasible" means valid."""
        self._add(Row(tuple((column, -factor) for column, factor in row.terms), "<=", -row.rhs))
        last = self.highs.getNumRow() - 1
        unit = _unit(row, self.formulation)
        whole = all(self.formulation.variables[column].integer for column, _ in row.terms)
        self.highs.changeRowBounds(last, -np.inf, -row.rhs / unit - (_WHOLE_MARGIN if whole else TOLERANCE))
        status = self.maximise(row, seconds)
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            self.highs.changeRowBounds(last, -np.inf, -row.rhs / unit - 1)
            status = self.maximise(Row((), "<=", 0), seconds)
            status = _Status.kUnknown if status == _Status.kInfeasible else status
        solution = self.highs.getSolution()
        point = self._exact(solution.col_value) if solution.value_valid else None
        self.highs.deleteRows(1, np.array([last], dtype=np.int32))
        if status == _Status.kInfeasible:
            self.valid.add(row)
            self._add(row)
        return point if point and row.activity(point) > row.rhs else None

    def maximise(self, row: Row, seconds: float) -> highspy.HighsModelStatus:
        costs, unit = np.zeros(self.width), _unit(row, self.formulation)
        for column, factor in row.terms:
            costs[column] = factor / unit
        self.highs.changeColsCost(self.width, np.arange(self.width, dtype=np.int32), costs)
        self.highs.setOptionValue("time_limit", max(seconds, 0.01))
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
        gaps = {
            row: abs(Fraction(row.activity(near) - row.rhs)) / _unit(row, self.formulation) for row in rows
        }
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
