"""The two descriptions of a rational polyhedron."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from porta_like.errors import InputError, LimitError
from porta_like.rationals import IntegerVector, Vector, exact_vector, primitive

MAX_COLUMNS = 100_000
MAX_ENTRIES = 100_000_000

_EXACT_TYPES = {int, Fraction}


@dataclass(frozen=True, init=False)
class HRepresentation:
    """The points that satisfy some linear rows.

    A row ``(a1, ..., an, b)`` means ``a x <= b`` among the inequalities and ``a x == b`` among the equations.
    Rows may be given in any rational numbers, and are kept as coprime integers.

    Parameters
    ----------
    columns
        The number n of variables.
    inequalities
        Rows of n + 1 numbers.
    equations
        Likewise.

    Raises
    ------
    InputError
        If a vector has the wrong length.

    Examples
    --------
    >>> HRepresentation(2, [(0.5, 1, 2)]).inequalities
    ((1, 2, 4),)
    """

    columns: int
    inequalities: tuple[IntegerVector, ...]
    equations: tuple[IntegerVector, ...]

    def __init__(
        self,
        columns: int,
        inequalities: Iterable[Iterable[Any]] = (),
        equations: Iterable[Iterable[Any]] = (),
    ) -> None:
        object.__setattr__(self, "columns", _checked_columns(columns))
        for name, rows in (("inequalities", inequalities), ("equations", equations)):
            object.__setattr__(self, name, tuple(map(primitive, _checked(rows, columns + 1, name))))


@dataclass(frozen=True, init=False)
class VRepresentation:
    """``conv(points) + cone(rays) + span(lines)``. Without a point it is empty.

    Rays and lines are kept as coprime integers.

    Parameters
    ----------
    columns
        The number n of variables.
    points
        Vectors of n rational numbers.
    rays
        Directions in which the set is unbounded.
    lines
        Directions in which it is unbounded both ways.

    Raises
    ------
    InputError
        If a vector has the wrong length.
    """

    columns: int
    points: tuple[Vector, ...]
    rays: tuple[IntegerVector, ...]
    lines: tuple[IntegerVector, ...]

    def __init__(
        self,
        columns: int,
        points: Iterable[Iterable[Any]] = (),
        rays: Iterable[Iterable[Any]] = (),
        lines: Iterable[Iterable[Any]] = (),
    ) -> None:
        object.__setattr__(self, "columns", _checked_columns(columns))
        object.__setattr__(self, "points", tuple(_checked(points, columns, "points")))
        for name, rows in (("rays", rays), ("lines", lines)):
            object.__setattr__(self, name, tuple(map(primitive, _checked(rows, columns, name))))

    def without_lines(self) -> "VRepresentation":
        """The same set, with each line as two opposite rays."""
        if not self.lines:
            return self
        both = [[sign * entry for entry in line] for line in self.lines for sign in (1, -1)]
        return VRepresentation(self.columns, self.points, [*self.rays, *both])


Representation = HRepresentation | VRepresentation


def empty_system(columns: int) -> HRepresentation:
    """The canonical description of the empty set: ``0 <= -1``."""
    return HRepresentation(columns, [(0,) * columns + (-1,)])


def check_entries(rows: int, columns: int) -> None:
    """Refuse a matrix that is too large to hold."""
    if rows * columns > MAX_ENTRIES:
        raise LimitError(
            f"{rows:,} rows of {columns:,} numbers are past the limit of {MAX_ENTRIES:,} numbers"
        )


def _checked_columns(columns: int) -> int:
    if not isinstance(columns, int) or not 0 <= columns <= MAX_COLUMNS:
        raise InputError(f"the number of columns must be from 0 to {MAX_COLUMNS:,}, not {columns!r}")
    return columns


def _checked(rows: Iterable[Iterable[Any]], length: int, name: str) -> list[Vector]:
    vectors: list[Vector] = []
    for entries in rows:
        row = tuple(entries)
        if len(row) != length:
            raise InputError(f"row {len(vectors) + 1} of the {name} has {len(row)} numbers, not {length}")
        vectors.append(row if _EXACT_TYPES.issuperset(map(type, row)) else exact_vector(row))
    return vectors
