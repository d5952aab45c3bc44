"""Checks rows where the points are too many to list, by asking a solver for a point that violates one.

HiGHS goes first, where the numbers suit it. A point of its own counts once it is verified exactly. Its "there
is none" is final if no violation could hide below its tolerance, and otherwise Z3 takes a second look in
exact arithmetic. Z3 alone decides what HiGHS cannot.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from porta_like.errors import LimitError
from porta_like.isolation import isolated
from tighten.checks import tolerances
from tighten.checks.float_solver import FloatSolver, all_terms
from tighten.checks.paths import Paths, Stated
from tighten.checks.verdicts import Finding
from tighten.codegen.named_family import Arc
from tighten.milp.formulation import Formulation, Row

if TYPE_CHECKING:
    from tighten.checks.exact_solver import ExactSolver

_SECOND_LOOK_SECONDS = 1.0
"""The most for one row's second look. All of them together get this and as much as HiGHS has taken."""

_NO_POINT = Row((), "<=", -1)
"""Every point violates this row, so it is valid only for an infeasible model."""


def solver_findings(
    formulation: Formulation, families: Sequence[Stated], seconds: float, second_look: bool = True
) -> list[Finding] | None:
    """For each family, a row and a feasible point that violates it, or what is known. None if infeasible.

    A caller that only seeks a violation can do without the ``second_look``.
    """
    try:
        # HiGHS can overrun its own limit, and does not stop on Ctrl-C.
        return isolated(_findings, formulation, families, seconds, second_look, time_limit=1.5 * seconds + 5)
    except LimitError:
        return ["undecided"] * len(families)


def _findings(
    formulation: Formulation, families: Sequence[Stated], seconds: float, second_look: bool = True
) -> list[Finding] | None:
    deadline = time.monotonic() + seconds
    judge = _Judge(formulation, second_look)
    if judge.is_infeasible(deadline - seconds / 2):
        return None
    findings: list[Finding] = []
    for position, rows in enumerate(families):
        share = (deadline - time.monotonic()) / (len(families) - position)
        findings.append(judge.check(rows, time.monotonic() + share))
    # Rows found valid have tightened the model since, and the others may have left time over.
    for position, rows in enumerate(families):
        if findings[position] == "undecided":
            findings[position] = judge.check(rows, deadline)
    return findings


class _Judge:
    """Asks the two solvers in turn, and remembers what is valid."""

    def __init__(self, formulation: Formulation, second_look: bool) -> None:
        self._second_look = second_look
        self._formulation, self._variables = formulation, formulation.variables
        self._floats = FloatSolver(formulation) if tolerances.model_suits_floats(formulation) else None
        self._denominator = tolerances.model_denominator(formulation)
        self._valid_rows: set[Row] = set()
        self._valid_graphs: set[int] = set()
        self._second_look_seconds = _SECOND_LOOK_SECONDS

    @cached_property
    def _exact(self) -> "ExactSolver":
        from tighten.checks.exact_solver import ExactSolver

        return ExactSolver(self._formulation)

    def is_infeasible(self, deadline: float) -> bool:
        if self._floats and not self._floats.seems_infeasible(deadline):
            return False
        return self._check_row(_NO_POINT, deadline) == "valid"

    def check(self, rows: Stated, deadline: float) -> Finding:
        worst: Finding = "valid"
        for finding in self._findings(rows, deadline):
            if isinstance(finding, tuple):
                return finding
            if finding == "undecided":
                worst = finding
        return worst

    def _findings(self, rows: Stated, deadline: float) -> Iterator[Finding]:
        if isinstance(rows, Paths):
            yield from (self._check_graph(arcs, deadline) for arcs in rows.graphs)
            return
        for row in rows:
            sides = [Row(row.terms, "<=", row.rhs)]
            if row.sense == "==":
                sides.append(Row(tuple((column, -factor) for column, factor in row.terms), "<=", -row.rhs))
            for side in sides:
                finding = self._check_row(side, deadline)
                yield (row, finding[1]) if isinstance(finding, tuple) else finding

    def _check_row(self, row: Row, deadline: float) -> Finding:
        if row in self._valid_rows:
            return "valid"
        finding, certain = self._decide(row, lambda solver, until: solver.check_row(row, until), deadline)
        if finding == "valid":
            self._valid_rows.add(row)
            # It speeds up the later rows. One that may be a little too strong must cut off no point.
            if self._floats and tolerances.row_suits_floats(row, self._variables):
                self._floats.add(row, slack=0 if certain else tolerances.margin(row, self._variables))
        return finding

    def _check_graph(self, arcs: Sequence[Arc], deadline: float) -> Finding:
        if id(arcs) in self._valid_graphs:
            return "valid"
        finding, _ = self._decide(
            all_terms(arcs), lambda solver, until: solver.check_graph(arcs, until), deadline
        )
        if finding == "valid":
            self._valid_graphs.add(id(arcs))
        return finding

    def _decide(
        self, numbers: Row, ask: Callable[["FloatSolver | ExactSolver", float], Finding], deadline: float
    ) -> tuple[Finding, bool]:
        """The finding on a question with these numbers, and whether it is free of any tolerance."""
        started = time.monotonic()
        if started >= deadline:
            return "undecided", False
        finding: Finding = "undecided"
        if self._floats and tolerances.row_suits_floats(numbers, self._variables):
            finding = ask(self._floats, deadline)
        if finding == "undecided":
            return ask(self._exact, deadline), True
        if finding != "valid" or tolerances.is_clear_cut(numbers, self._variables, self._denominator):
            return finding, True
        if not self._second_look:
            return finding, False
        self._second_look_seconds += time.monotonic() - started
        exact, started = self._exact, time.monotonic()
        second = ask(exact, min(deadline, started + min(self._second_look_seconds, _SECOND_LOOK_SECONDS)))
        self._second_look_seconds -= time.monotonic() - started
        return ("valid", False) if second == "undecided" else (second, True)
