"""Fourier-Motzkin elimination."""

from collections.abc import Iterable

from porta_like.canonical import equation_space
from porta_like.linear import eliminate
from porta_like.programs import minimal_system
from porta_like.progress import report
from porta_like.rationals import IntegerVector, primitive
from porta_like.representations import HRepresentation, check_entries

# Each row goes with the set of starting rows that it combines, as bits.
_Rows = list[tuple[IntegerVector, int]]


def project(system: HRepresentation, removed: Iterable[int]) -> HRepresentation:
    """The equations and facets of the projection along the ``removed`` columns, which stay as zeros."""
    columns, pending = system.columns, set(removed)
    space = equation_space(system, sorted(range(columns), key=lambda column: column not in pending))
    equations = [row for row, pivot in zip(space.basis, space.pivots, strict=True) if pivot not in pending]
    inequalities = sorted({space.reduce(row) for row in system.inequalities})
    pending -= set(space.pivots)

    rows, steps, start = _numbered(inequalities), 0, len(inequalities)
    while pending:
        column = min(sorted(pending), key=lambda column: _growth(rows, column))
        pending.remove(column)
        steps += 1
        report(f"eliminating x{column + 1} from {len(rows):,} rows, {len(pending)} variables to go")
        rows = _eliminate(rows, column, steps)
        if pending and len(rows) > 2 * start + 100:
            # Chernikov's rule holds only if no other rule has removed rows, so its count starts again.
            reduced = minimal_system(HRepresentation(columns, [row for row, _ in rows], equations))
            if reduced.equations != tuple(equations):
                return project(reduced, pending)
            rows, steps, start = _numbered(reduced.inequalities), 0, len(reduced.inequalities)
    return minimal_system(HRepresentation(columns, [row for row, _ in rows], equations))


def _numbered(rows: Iterable[IntegerVector]) -> _Rows:
    return [(row, 1 << number) for number, row in enumerate(rows)]


def _growth(rows: _Rows, column: int) -> int:
    above, below = sum(row[column] > 0 for row, _ in rows), sum(row[column] < 0 for row, _ in rows)
    return above * below - above - below


def _eliminate(rows: _Rows, column: int, steps: int) -> _Rows:
    """After k steps, a row that combines more than k + 1 starting rows is redundant (Chernikov's rule)."""
    result = [entry for entry in rows if not entry[0][column]]
    below = [entry for entry in rows if entry[0][column] < 0]
    seen = set()
    for upper, sources in rows:
        for lower, others in below if upper[column] > 0 else ():
            if (union := sources | others).bit_count() <= steps + 1:
                entry = primitive(eliminate(upper, lower, column)), union
                if entry not in seen:
                    seen.add(entry)
                    result.append(entry)
        check_entries(len(result), len(upper))
    return result
