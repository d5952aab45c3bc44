"""Seeks a feasible point that violates a row with Z3, which is exact but slower than a MILP solver."""

import time
from collections.abc import Iterable, Sequence
from fractions import Fraction

import z3

from tighten.checks.verdicts import Finding
from tighten.codegen.named_family import Arc, path_row
from tighten.hulls.case import Point
from tighten.milp.formulation import Formulation, Row
from tighten.milp.matrices import bound_rows

_LONGEST_WAIT = 10**6
"""Seconds. Z3 counts its limit in milliseconds, in 32 bits."""


class ExactSolver:
    """The model in Z3. Formulas are passed as text, which is far quicker than building Z3's objects."""

    def __init__(self, formulation: Formulation) -> None:
        self._context = z3.Context()
        self._solver = z3.SimpleSolver(ctx=self._context)
        self._columns = [
            (z3.Int if variable.integer else z3.Real)(f"x{column}", self._context)
            for column, variable in enumerate(formulation.variables)
        ]
        self._solver.from_string("".join(f"(declare-const {x} {x.sort()})" for x in self._columns))
        self.add(*formulation.rows, *bound_rows(formulation.variables))

    def add(self, *rows: Row) -> None:
        relations = {"<=": "<=", "==": "="}
        self._solver.from_string(
            "".join(f"(assert ({relations[row.sense]} {_sum(row.terms, -row.rhs)} 0))" for row in rows)
        )

    def check_row(self, row: Row, deadline: float) -> Finding:
        answer, point = self._solve(f"(assert (> {_sum(row.terms, -row.rhs)} 0))", deadline)
        return _without_point(answer) if point is None else (row, point)

    def check_graph(self, arcs: Sequence[Arc], deadline: float) -> Finding:
        """Each node has a length that some arc into it reaches, and the last node's length is positive."""
        reaching: dict[int, list[str]] = {}
        for tail, head, terms, constant in arcs:
            before = f"length{tail}" if tail else "0"
            step = f"(<= length{head} (+ {before} {_sum(terms.items(), constant)}))"
            reaching.setdefault(head, []).append(step)
        lines = [f"(declare-const length{node} Real)" for node in reaching]
        lines += [f"(assert (or {' '.join(steps)}))" for steps in reaching.values()]
        lines.append(f"(assert (> length{arcs[-1][1]} 0))")
        # The solver's own parser would remember these declarations after they are popped.
        known = {str(column): column for column in self._columns}
        answer, point = self._solve(z3.parse_smt2_string("".join(lines), {}, known, self._context), deadline)
        return _without_point(answer) if point is None else (_worst_row(arcs, point), point)

    def _solve(self, question: str | z3.AstVector, deadline: float) -> tuple[z3.CheckSatResult, Point | None]:
        if (seconds := min(deadline - time.monotonic(), _LONGEST_WAIT)) <= 0:
            return z3.unknown, None
        self._solver.set("timeout", 1 + int(1000 * seconds))
        self._solver.push()
        if isinstance(question, str):
            self._solver.from_string(question)
        else:
            self._solver.add(question)
        answer, point = self._solver.check(), None
        if answer == z3.sat:
            model = self._solver.model()
            point = tuple(Fraction(model.eval(x, model_completion=True).as_string()) for x in self._columns)
        self._solver.pop()
        return answer, point


def _without_point(answer: z3.CheckSatResult) -> Finding:
    return "valid" if answer == z3.unsat else "undecided"


def _worst_row(arcs: Sequence[Arc], point: Point) -> Row:
    longest: dict[int, tuple[Fraction, list[Arc]]] = {0: (Fraction(0), [])}
    for arc in arcs:
        tail, head, terms, constant = arc
        length = longest[tail][0] + constant + sum(factor * point[at] for at, factor in terms.items())
        if head not in longest or length > longest[head][0]:
            longest[head] = length, [*longest[tail][1], arc]
    return path_row(longest[arcs[-1][1]][1])


def _sum(terms: Iterable[tuple[int, int]], constant: int) -> str:
    products = (f"(* {_number(factor)} x{column})" for column, factor in terms)
    return f"(+ 0 {_number(constant)} {' '.join(products)})"


def _number(number: int) -> str:
    return str(number) if number >= 0 else f"(- {-number})"
