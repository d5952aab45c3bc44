"""Turns the numbers in a hull's rows into polynomials in the parameters. This is not lifting of variables.

Each row is solved for again at the slightly moved parameters of a ``decoding.Code``, and decoded there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from porta_like.linear import Subspace
from porta_like.rationals import IntegerVector, primitive
from tighten.fitting.formulas.formula import Array
from tighten.fitting.reals.decoding import Code, Polynomial, value_at
from tighten.fitting.settings import GROWING, READING
from tighten.fitting.shapes.sample import unit_points, unit_rows
from tighten.milp.formulation import Formulation
from tighten.sweeps.job import Job


@dataclass(frozen=True)
class Lifted:
    """A row ``(a..., b)`` of polynomials.

    Each of the ``boundaries`` is its least slack under some setting of the integer variables. The row stays
    valid as the parameters move while those stay non-negative, so they are the conditions to guard it by.
    """

    numbers: tuple[Polynomial, ...]
    boundaries: tuple[Polynomial, ...]

    @property
    def length(self) -> int:
        return sum(len(monomial) + (abs(factor) > 1) for terms in self.numbers for monomial, factor in terms)


def lift(
    formulation: Formulation, columns: tuple[int, ...], code: Code, rows: Sequence[Sequence[IntegerVector]]
) -> list[Lifted | None]:
    """For each row, given in several forms, the form with the shortest formulas.

    ``formulation`` is the model at the code's values, and the rows are those of the case next to it.
    """
    generators = Job(formulation, columns, None, 0).run().generators
    if not generators:
        return [None] * len(rows)
    lifter = _Lifter(generators, [formulation.variables[j].integer for j in columns], code)
    return [lifter.shortest(forms) for forms in rows]


class _Lifter:
    def __init__(self, generators: Sequence[IntegerVector], integer: Sequence[bool], code: Code) -> None:
        self.generators, self.code = generators, code
        self.points = unit_points(generators)
        self.sizes = np.abs(self.points).max(axis=0)
        self.settings = np.unique(self.points[:, [*integer, True]], axis=0, return_inverse=True)[1].ravel()

    def shortest(self, forms: Sequence[IntegerVector]) -> Lifted | None:
        (row,) = unit_rows(forms[:1], len(forms[0]))
        slacks = self.points @ row
        tight = np.flatnonzero(np.abs(slacks) <= GROWING.tolerance * (np.abs(row) @ self.sizes))
        found = []
        for form in forms:
            if (numbers := self._through(tight, form)) is None:
                break
            found.append(Lifted(numbers, ()))
        if not found:
            return None
        numbers = min(found, key=lambda lifted: lifted.length).numbers
        return Lifted(numbers, self._boundaries(numbers, slacks))

    def _through(self, tight: Array, form: IntegerVector) -> tuple[Polynomial, ...] | None:
        """The one row on the form's variables that passes through these generators."""
        from scipy.linalg import qr

        support = [*(column for column, entry in enumerate(form[:-1]) if entry), len(form) - 1]
        table = self.points[tight][:, support] / np.maximum(self.sizes[support], 1e-300)
        # Floats pick generators that are independent. The row is then solved for exactly.
        chosen = tight[qr(table.T, mode="r", pivoting=True)[1][: len(support) - 1]] if len(tight) else tight
        vectors = [[self.generators[at][column] for column in support] for at in chosen]
        normals = Subspace(vectors, range(len(support))).complement()
        if len(normals) != 1:
            return None
        sign = 1 if (normals[0][0] > 0) == (form[support[0]] > 0) else -1
        if (decoded := self.code.decode([sign * entry for entry in normals[0]])) is None:
            return None
        by_column = dict(zip(support, decoded, strict=True))
        return tuple(by_column.get(column, ()) for column in range(len(form)))

    def _boundaries(self, numbers: Sequence[Polynomial], slacks: Array) -> tuple[Polynomial, ...]:
        order = np.argsort(slacks, kind="stable")
        least = order[np.unique(self.settings[order], return_index=True)[1]]
        distinct = least[np.unique(np.round(slacks[least], 9), return_index=True)[1]]
        *row, scale = primitive([*(Fraction(value_at(terms, self.code.values)) for terms in numbers), 1])
        boundaries = []
        for generator in (self.generators[at] for at in distinct[: READING.boundaries]):
            slack = sum(a * x for a, x in zip(row, generator, strict=True) if a)
            if slack and (decoded := self.code.decode(primitive([slack, scale * (generator[-1] or 1)]))):
                boundaries.append(decoded[0])
        return tuple(
            boundary for boundary in dict.fromkeys(boundaries) if any(monomial for monomial, _ in boundary)
        )
