"""Column scales that keep a system's determinants small.

With big-M rows, a basis has a determinant near a power of M, which soon leaves machine integers. Measuring
each binary in units of 1/M takes those powers out, and lrs is several times faster for as long as its numbers
fit.
"""

from collections import Counter
from collections.abc import Sequence
from math import prod

from porta_like.rationals import IntegerVector, primitive, quotient
from porta_like.representations import HRepresentation

_MAX_ENTRIES = 200_000


def column_scales(system: HRepresentation) -> list[int]:
    """Whole ``s`` for which the rows over ``s * x`` have smaller coefficients, chosen greedily."""
    rows = [*system.inequalities, *system.equations]
    scales = [1] * system.columns
    for column in range(system.columns if len(rows) * system.columns <= _MAX_ENTRIES else 0):
        places = [i for i, row in enumerate(rows) if row[column]]
        sizes = Counter(size for i in places if (size := abs(rows[i][column])) > 1)
        for scale, _ in sizes.most_common(1):
            trial = [1] * column + [scale] + [1] * (system.columns - column - 1)
            changed = [scaled_row(rows[i], trial) for i in places]
            if _weight(changed) < _weight([rows[i] for i in places]):
                scales[column] = scale
                for i, row in zip(places, changed, strict=True):
                    rows[i] = row
    return scales


def scaled_row(row: IntegerVector, scales: Sequence[int]) -> IntegerVector:
    """The same row over ``scales * x``."""
    left = [quotient(a, scale) if a and scale > 1 else a for a, scale in zip(row, scales, strict=False)]
    return primitive([*left, row[-1]])


def _weight(rows: Sequence[IntegerVector]) -> int:
    """A stand-in for Hadamard's bound on a determinant."""
    return prod(max(map(abs, row[:-1])) for row in rows)
