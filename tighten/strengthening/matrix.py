"""A formulation as the search reads it: inequalities by column, with the bounds and integers they imply."""

import math
from collections import deque
from collections.abc import Collection
from fractions import Fraction

import numpy as np
from scipy import sparse

from porta_like.propagation import SparseRow, implied_bounds
from porta_like.rationals import Number
from tighten.milp.conditions import Helper
from tighten.milp.formulation import Formulation, Row

# Solvers accept a row that is missed by about a millionth of its coefficients.
_TOLERANCE = 10**6


class Matrix:
    """``inequalities[i]`` is the row ``sources[i][0]`` of the formulation, times the sign ``sources[i][1]``.

    ``hidden`` are columns that no added row may name. ``integer`` and the bounds include what the rows imply.
    """

    def __init__(self, formulation: Formulation, hidden: Collection[int] = ()) -> None:
        self.formulation = formulation
        variables, rows = formulation.variables, formulation.rows
        self.hidden = {*hidden, *(j for j, v in enumerate(variables) if isinstance(v, Helper))}
        self.integer = [variable.integer for variable in variables]
        self.lower = [_simplest(variable.lower) for variable in variables]
        self.upper = [_simplest(variable.upper) for variable in variables]
        self.fixed = np.array([v.lower is not None and v.lower == v.upper for v in variables], dtype=bool)

        self.sources = [(i, sign) for i, row in enumerate(rows) for sign in _signs(row)]
        self.inequalities = [self._inequality(rows[i], sign) for i, sign in self.sources]
        self.column_entries: list[list[tuple[int, int]]] = [[] for _ in variables]
        for i, (terms, _) in enumerate(self.inequalities):
            for j, a in terms:
                self.column_entries[j].append((i, a))
        self._find_integers()
        self._find_bounds()
        self._least: dict[int, tuple[Number, int]] = {}

        # The signs of the coefficients, by row of the formulation. A fixed column is a constant.
        entries = [(i, j, 1 if a > 0 else -1) for i, row in enumerate(rows) for j, a in row.terms]
        table = np.array(entries, dtype=np.int64).reshape(-1, 3)
        *places, signs = table[~self.fixed[table[:, 1]]].T
        self.signs = sparse.csr_array((signs, tuple(places)), shape=(len(rows), len(variables)))

    def _inequality(self, row: Row, sign: int) -> SparseRow:
        """Rounded data, as in ``0.3333333 (x + y + z) == 1``, keeps the solutions that solvers accept."""
        terms = row.terms if sign > 0 else tuple([(j, -a) for j, a in row.terms])
        leeway = 0
        if terms and abs(terms[0][1]) >= _TOLERANCE and all(self.integer[j] for j, _ in terms):
            leeway = min(abs(a) for _, a in terms) // _TOLERANCE
        return terms, sign * row.rhs + leeway

    def _find_integers(self) -> None:
        """A variable that an equation sets to a whole combination of integers is an integer."""
        rows = self.formulation.rows
        waiting = deque(row for row in rows if row.sense == "==")
        while waiting:
            row = waiting.popleft()
            others = [(j, a) for j, a in row.terms if not self.integer[j]]
            if len(others) != 1:
                continue
            ((column, size),) = others
            if row.rhs % size == 0 and all(a % size == 0 for _, a in row.terms):
                self.integer[column] = True
                sources = (self.sources[i] for i, _ in self.column_entries[column])
                waiting.extend(rows[i] for i, sign in sources if sign < 0)

    def _find_bounds(self) -> None:
        lower = [None if end is None else math.floor(end) for end in self.lower]
        upper = [None if end is None else math.ceil(end) for end in self.upper]
        implied_bounds(self.inequalities, lower, upper, self.integer)
        for own, implied, inwards in ((self.lower, lower, math.ceil), (self.upper, upper, math.floor)):
            for j, end in enumerate(own):
                if end is None:
                    own[j] = implied[j]
                elif self.integer[j]:
                    own[j] = inwards(end)

    def least_term(self, column: int, coefficient: int) -> Number | None:
        end = (self.lower if coefficient > 0 else self.upper)[column]
        return None if end is None else coefficient * end

    def least_activity(self, inequality: int) -> tuple[Number, int]:
        """The sum of the terms' least values where they have one, and the number of terms that have none."""
        if inequality not in self._least:
            values = [self.least_term(j, a) for j, a in self.inequalities[inequality][0]]
            finite = [value for value in values if value is not None]
            self._least[inequality] = sum(finite), len(values) - len(finite)
        return self._least[inequality]


def _signs(row: Row) -> tuple[int, ...]:
    return (1, -1) if row.sense == "==" else (1,)


def _simplest(end: Fraction | None) -> Number | None:
    """Arithmetic on an int is many times faster than on a whole Fraction."""
    return end.numerator if end is not None and end.denominator == 1 else end
