"""The rows of a model on some of its columns, as a system in machine integers."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from porta_like.propagation import SparseRow
from porta_like.rationals import Number, quotient
from tighten.strengthening.certificate import Embedding, System
from tighten.strengthening.matrix import Matrix

# An integer with more values is taken as continuous, since branching would never end.
_WIDEST_INTEGER = 1000
_LARGEST_VALUE = 2**34
_LARGEST_ACTIVITY = 2**58
# Vertices that several continuous variables share often need these divisors.
_RESOLUTION = (12, 10, 7, 6, 10, 10)
_REFINEMENTS = 4


class Detail(IntEnum):
    """Which rows a block keeps. Each leaves out more than the one before, for a smaller diagram."""

    EXACT = 0
    BOUNDS = 1
    """Continuous variables only get bounds from the integers, and are not tied to each other."""
    INTEGERS = 2
    """Likewise, without the rows that have two continuous variables."""
    SHORT_ROWS = 3
    """Likewise, without the rows that run through the whole block."""


class _Part(NamedTuple):
    """What is left of an inequality when its other variables are at their most lenient."""

    inequality: int
    terms: list[tuple[int, int]]
    rhs: Number


def is_long(length: int, columns: int) -> bool:
    """Whether a row runs through a whole block, as a budget does, and is not about neighbours."""
    return length > max(8, columns / 4)


def restriction(matrix: Matrix, columns: Iterable[int], detail: Detail) -> Embedding | None:
    """The block on these columns, without those that cannot matter. None if nothing is left of it."""
    parts = _parts(matrix, columns)
    if detail >= Detail.BOUNDS:
        parts = [part for part in parts if any(_branches(matrix, j) for j, _ in part.terms)]
    if detail >= Detail.INTEGERS:
        parts = [part for part in parts if sum(not _branches(matrix, j) for j, _ in part.terms) <= 1]
    if detail >= Detail.SHORT_ROWS:
        width = len({j for part in parts for j, _ in part.terms})
        parts = [part for part in parts if not is_long(len(part.terms), width)]
    parts = _without_pendants(matrix, parts)
    bounds = _finite_bounds(matrix, parts)
    if not any(_branches(matrix, j) for j in bounds) or any(
        max(-low, high) > _LARGEST_VALUE for low, high in bounds.values()
    ):
        return None

    order = _canonical_order(matrix, parts, bounds)
    place = {j: k for k, j in enumerate(order)}
    integer = tuple(_branches(matrix, j) for j in order)
    scale = _scale(matrix, parts, bounds)
    units = [1 if whole else scale for whole in integer]
    lower = tuple(math.floor(unit * bounds[j][0]) for unit, j in zip(units, order, strict=True))
    upper = tuple(math.ceil(unit * bounds[j][1]) for unit, j in zip(units, order, strict=True))
    rays = tuple((matrix.upper[j] is None) - (matrix.lower[j] is None) for j in order)
    box = System((), lower, upper, integer, rays, scale)

    rows = {}
    for part in parts:
        row, multiplier = _in_machine_integers(sorted((place[j], a) for j, a in part.terms), part.rhs, box)
        source, sign = matrix.sources[part.inequality]
        rows[row] = source, sign * multiplier
    ordered = sorted(rows)
    return Embedding(box._replace(rows=tuple(ordered)), tuple(order), tuple(rows[row] for row in ordered))


def _branches(matrix: Matrix, column: int) -> bool:
    low, high = matrix.lower[column], matrix.upper[column]
    return matrix.integer[column] and low is not None and high is not None and high - low <= _WIDEST_INTEGER


def _parts(matrix: Matrix, columns: Iterable[int]) -> list[_Part]:
    """Every inequality that still says something, including those that stick out of the block."""
    inside: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for j in columns:
        low, high = matrix.lower[j], matrix.upper[j]
        if low != high:
            for i, a in matrix.column_entries[j]:
                # A term that can grow without end counts as outside, so that every ray only relieves rows.
                if (high if a > 0 else low) is not None:
                    inside[i].append((j, a))
    parts = []
    for i, terms in inside.items():
        outside, unbounded = matrix.least_activity(i)
        greatest: Number = 0
        for j, a in terms:
            greatest -= matrix.least_term(j, -a) or 0
            if (least := matrix.least_term(j, a)) is None:
                unbounded -= 1
            else:
                outside -= least
        rhs = matrix.inequalities[i][1] - outside
        if not unbounded and greatest > rhs:
            parts.append(_Part(i, terms, rhs))
    return parts


def _without_pendants(matrix: Matrix, parts: list[_Part]) -> list[_Part]:
    """Leave out bounds that stand alone, and rows such as ``x <= y`` for an x that has no other row."""
    counts = Counter(j for part in parts if len(part.terms) > 1 for j, _ in part.terms)

    def is_pendant(part: _Part) -> bool:
        columns, sizes = [j for j, _ in part.terms], {abs(a) for _, a in part.terms}
        if len(columns) > 2 or len(sizes) > 1:
            return False
        ends = [end for j in columns for end in (matrix.lower[j], matrix.upper[j]) if end is not None]
        whole = part.rhs % min(sizes) == 0 and all(end.denominator == 1 for end in ends)
        if len(columns) == 1:
            return not counts[columns[0]] and (whole or not matrix.integer[columns[0]])
        return whole and any(counts[x] == 1 and matrix.integer[y] for x, y in (columns, columns[::-1]))

    return [part for part in parts if not is_pendant(part)]


def _finite_bounds(matrix: Matrix, parts: list[_Part]) -> dict[int, tuple[Number, Number]]:
    """The bounds of the block's columns. An infinite one is put where the column satisfies all its rows."""
    reach: dict[int, Number] = {}
    for part in parts:
        unbounded = [(j, a) for j, a in part.terms if matrix.least_term(j, a) is None]
        excess = -part.rhs - sum(matrix.least_term(j, -a) or 0 for j, a in part.terms) if unbounded else 0
        for j, a in unbounded:
            reach[j] = max(reach.get(j, 0), excess // abs(a) + 2)
    bounds = {}
    for j in {j for part in parts for j, _ in part.terms}:
        low, high = matrix.lower[j], matrix.upper[j]
        bounds[j] = (
            (high or 0) - reach[j] if low is None else low,
            (low or 0) + reach[j] if high is None else high,
        )
    return bounds


def _canonical_order(
    matrix: Matrix, parts: list[_Part], bounds: dict[int, tuple[Number, Number]]
) -> list[int]:
    """The columns by colour refinement, so that copies of a block mostly get the same order."""
    colours = {j: hash((_branches(matrix, j), *ends)) for j, ends in bounds.items()}
    for _ in range(_REFINEMENTS):
        if len(set(colours.values())) == len(colours):
            break
        refined = dict(colours)
        for part in parts:
            # Doubling keeps -1 and -2 apart, which Python gives one hash.
            colour = hash((2 * part.rhs, sum([hash((2 * a, colours[j])) for j, a in part.terms])))
            for j, a in part.terms:
                refined[j] += hash((2 * a, colour))
        colours = refined
    return sorted(colours, key=lambda j: (colours[j], j))


def _scale(matrix: Matrix, parts: list[_Part], bounds: dict[int, tuple[Number, Number]]) -> int:
    """A factor that makes the continuous variables whole at vertices, as far as their size allows.

    Where it falls short, values are rounded outwards, which loses a little strength and no solution.
    """
    continuous = {j for j in bounds if not _branches(matrix, j)}
    if not continuous:
        return 1
    room = _LARGEST_VALUE // max(1, *(math.ceil(max(end, -end)) for j in continuous for end in bounds[j]))
    divisors = {end.denominator for j in continuous for end in bounds[j]}
    exact = True
    for part in parts:
        sizes = [abs(a) for j, a in part.terms if j in continuous]
        divisors.update(size * part.rhs.denominator for size in sizes)
        exact = exact and len(sizes) <= 1
    scale = 1
    for divisor in sorted(divisors):
        if math.lcm(scale, divisor) <= room:
            scale = math.lcm(scale, divisor)
        else:
            exact = False
    for factor in () if exact else _RESOLUTION:
        if scale * factor <= room:
            scale *= factor
    return scale


def _in_machine_integers(terms: list[tuple[int, int]], rhs: Number, box: System) -> tuple[SparseRow, Number]:
    """The row over the scaled columns, and its multiplier. One that would overflow is rounded outwards."""
    factor = rhs.denominator * (1 if all(box.integer[j] for j, _ in terms) else box.scale)
    scaled = [(j, a * (factor if box.integer[j] else rhs.denominator)) for j, a in terms]
    right = int(rhs * factor)
    divisor = math.gcd(right, *(a for _, a in scaled))
    size = abs(right) + sum(abs(a) * max(1, -box.lower[j], box.upper[j]) for j, a in scaled)
    if size <= _LARGEST_ACTIVITY * divisor:
        return (tuple([(j, a // divisor) for j, a in scaled]), right // divisor), quotient(factor, divisor)

    divisor = size // _LARGEST_ACTIVITY + 1
    rounded, limit = [], Fraction(right, divisor)
    for j, a in scaled:
        whole = -(-a // divisor) if box.rays[j] < 0 else a // divisor
        error = whole - Fraction(a, divisor)
        limit += max(error * box.lower[j], error * box.upper[j])
        if whole:
            rounded.append((j, whole))
    return (tuple(rounded), math.ceil(limit)), Fraction(factor, divisor)
