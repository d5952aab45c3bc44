"""Comparing rows on a hull, where two rows are the same if they differ by a combination of its equations."""

from collections.abc import Iterable, Sequence

from porta_like.linear import Subspace, eliminate, negated
from porta_like.rationals import IntegerVector, primitive
from tighten.milp.formulation import Row, Variable
from tighten.milp.matrices import dense, elimination_order, sparse


class Flat:
    """The affine space that some equations leave."""

    def __init__(self, equations: Iterable[Row], variables: Sequence[Variable]) -> None:
        self._width = len(variables)
        self._order = elimination_order(variables)
        self._equations = [dense(row, self._width) for row in equations]
        self._space = self._solved_for(self._order)

    def _solved_for(self, order: Sequence[int]) -> Subspace:
        return Subspace(self._equations, [*order, self._width])

    def contains(self, equation: Row) -> bool:
        return dense(equation, self._width) in self._space

    def forms(self, row: Row) -> list[Row]:
        """Other ways to write a row, shortest first: it is swept through the variables and thinned out."""
        start = dense(row, self._width)
        if row.sense == "==" and start in self._space:
            return [row]
        ranks = {column: rank for rank, column in enumerate(self._order)}
        turns = sorted({self._width * k // 16 for k in range(16)})
        orders = [self._order, self._order[::-1], sorted(ranks), sorted(ranks, reverse=True)]
        orders += [
            self._order[: -turn - 1 : -1] + self._order[: self._width - turn] for turn in turns if turn
        ]
        spaces = [self._solved_for(order) for order in orders]
        moves = {equation for space in spaces for equation in space.basis}
        forms = {start, *(space.reduce(start) for space in spaces)}
        forms |= {_thinned(form, sorted(moves)) for form in forms}
        return [sparse(form, row.sense) for form in sorted(forms, key=_length)]


def _length(vector: IntegerVector) -> tuple[int, int, IntegerVector]:
    return len(vector[:-1]) - vector[:-1].count(0), sum(map(abs, vector)), vector


def _thinned(vector: IntegerVector, equations: Sequence[IntegerVector]) -> IntegerVector:
    """Add multiples of single equations for as long as that shortens the row."""
    while True:
        options = [
            primitive(eliminate(vector, equation, column))
            for equation in equations
            for column in _distinct_ratios(vector, equation)
        ]
        best = min(options, key=_length, default=vector)
        if _length(best)[:2] >= _length(vector)[:2]:
            return vector
        vector = best


def _distinct_ratios(vector: IntegerVector, equation: IntegerVector) -> Iterable[int]:
    pairs = enumerate(zip(vector[:-1], equation, strict=False))
    return {pair: column for column, pair in pairs if all(pair)}.values()


def stated_equations(rows: Sequence[Row], width: int) -> list[Row]:
    """The equations among some rows, with those that are written as two opposite inequalities."""
    inequalities = {dense(row, width) for row in rows if row.sense == "<="}
    pairs = [sparse(vector, "==") for vector in sorted(inequalities) if negated(vector) in inequalities]
    return [row for row in rows if row.sense == "=="] + pairs
