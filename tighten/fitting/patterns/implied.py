"""The equations that follow from a family's inequalities, as where a zero in the data fixes a variable."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tighten.fitting.cover import Coverage
from tighten.fitting.formulas.formula import Array
from tighten.fitting.patterns.guarding import PatternCandidate
from tighten.fitting.pool import Pool
from tighten.fitting.settings import MATCHING
from tighten.fitting.shapes.sample import Sample
from tighten.milp.formulation import Row

_DENOMINATOR = 10**9
"""Of the fractions that a row's floats are taken for. The row is then verified exactly."""


def imply_equations(pool: Pool, candidates: Sequence[PatternCandidate], fresh_only: bool) -> None:
    """Note in each sample the equations that these candidates imply, so that no recogniser seeks them."""
    samples = [one for one in pool.samples if one.deficit and not (fresh_only and len(one.implied))]
    tight: dict[Sample, list[Row]] = {sample: [] for sample in samples}
    for candidate in candidates:
        for sample, _, rows in candidate.rows_in(samples):
            tight[sample] += _tight_everywhere(sample, rows)
    for sample, own in tight.items():
        sample.implied = sample.quotient[:0]
        if own:
            span = sample.case.equations_given(sample.case.assess(own))
            equations = sample.floats(span.basis) @ sample.quotient
            sample.implied = Coverage([sample]).new_directions(sample, equations)
    pool.settle(pool.chosen)


def _tight_everywhere(sample: Sample, rows: Array) -> list[Row]:
    """The sparsest of the rows that hold with equality on the whole hull."""
    found = np.unique(rows[sample.tight(rows).all(axis=1) & rows[:, :-1].any(axis=1)], axis=0)
    sparsest = found[np.argsort(np.count_nonzero(found, axis=1), kind="stable")[: MATCHING.tight_rows]]
    exact = (
        [Fraction(number).limit_denominator(_DENOMINATOR) for number in row] for row in sparsest.tolist()
    )
    return [Row.scaled(dict(enumerate(coefficients)), "<=", rhs) for *coefficients, rhs in exact]
