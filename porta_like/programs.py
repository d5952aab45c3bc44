"""Exact linear programs, through PPL's simplex method, and the redundancy tests that rest on them."""

from collections.abc import Iterable, Sequence

import ppl

from porta_like.canonical import canonical_system
from porta_like.engines.parma import expression
from porta_like.linear import negated
from porta_like.progress import report
from porta_like.rationals import IntegerVector, Number, quotient
from porta_like.representations import HRepresentation, empty_system


class Program:
    """A feasible region that can gain rows, and be optimised in one direction after another."""

    def __init__(
        self, columns: int, inequalities: Iterable[IntegerVector], equations: Iterable[IntegerVector]
    ) -> None:
        self._problem = ppl.MIP_Problem(columns)
        for row in equations:
            self._problem.add_constraint(expression(row[:-1], -row[-1]) == 0)
        for row in inequalities:
            self.add(row)

    def add(self, row: IntegerVector) -> None:
        self._problem.add_constraint(expression(row[:-1], -row[-1]) <= 0)

    def is_feasible(self) -> bool:
        return bool(self._problem.is_satisfiable())

    def maximum(self, direction: Sequence[int]) -> Number | None:
        """The largest value over a region that is not empty, or ``None`` if there is no largest."""
        self._problem.set_objective_function(expression(direction))
        if self._problem.solve()["status"] != "optimized":
            return None
        value = self._problem.optimal_value()
        return quotient(int(value.numerator), int(value.denominator))

    def implies(self, row: IntegerVector) -> bool:
        largest = self.maximum(row[:-1])
        return largest is not None and largest <= row[-1]


def with_implicit_equations(system: HRepresentation) -> HRepresentation:
    """The canonical form of the system after every inequality that is always tight has become an equation."""
    program = Program(system.columns, system.inequalities, system.equations)
    if not program.is_feasible():
        return empty_system(system.columns)
    tight = [row for row in system.inequalities if program.implies(negated(row))]
    return canonical_system(HRepresentation(system.columns, system.inequalities, [*system.equations, *tight]))


def minimal_system(system: HRepresentation) -> HRepresentation:
    """The equations and facets of a system's solution set, without finding its vertices."""
    columns = system.columns
    # Most redundant rows fall to a test against the simpler rows before them, which needs only one program.
    program = Program(columns, (), system.equations)
    kept = []
    rows = sorted(set(system.inequalities), key=lambda row: (sum(map(abs, row[:-1])), row))
    for number, row in enumerate(rows):
        if number % 100 == 0:
            report(f"testing row {number:,} of {len(rows):,} for redundancy")
        if program.is_feasible() and not program.implies(row):
            program.add(row)
            kept.append(row)
    system = with_implicit_equations(HRepresentation(columns, kept, system.equations))
    kept = list(system.inequalities)
    for row in system.inequalities:
        others = [other for other in kept if other != row]
        if Program(columns, others, ()).implies(row):
            kept = others
    return HRepresentation(columns, kept, system.equations)
