"""The integer and mixed-integer points of a polyhedron."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from porta_like.conversion import collect
from porta_like.diagram import Assignment, Search
from porta_like.engines.automatic import fibre_generators
from porta_like.linear import negated
from porta_like.propagation import Box, Propagator, SparseRow, implied_bounds
from porta_like.rationals import IntegerVector, Number, Vector, quotient
from porta_like.representations import MAX_ENTRIES, HRepresentation, VRepresentation

# An integer with more values than this is first treated as continuous, in case the rows leave it only a few.
_WIDE = 4096


@dataclass(frozen=True)
class MixedSystem:
    """Inequalities and bounds (``None`` is infinite) over columns of which some are integer."""

    rows: Sequence[SparseRow]
    lower: Sequence[Number | None]
    upper: Sequence[Number | None]
    integer: Sequence[bool]


def sparse_rows(system: HRepresentation) -> list[SparseRow]:
    """The rows of a system as sparse inequalities, two for an equation."""
    rows = (*system.inequalities, *system.equations, *map(negated, system.equations))
    return [(tuple((j, a) for j, a in enumerate(row[:-1]) if a), row[-1]) for row in rows]


def integer_points(system: HRepresentation, lower: Sequence[int], upper: Sequence[int]) -> Iterator[Vector]:
    """Every integer solution within the bounds, in lexicographic order."""
    rows, integer = sparse_rows(system), [True] * system.columns
    propagator = Propagator(rows, len(rows), integer)
    if (box := propagator.start(lower, upper)) is not None:
        limit = _point_limit(system.columns, None)
        search = Search(propagator, integer, lambda *_: [], ends_only=False, hidden=False, max_points=limit)
        yield from search.points(box)


def mixed_integer_generators(system: MixedSystem, max_points: int | None = None) -> VRepresentation:
    """Feasible points, rays and lines that generate the convex hull of the mixed-integer solutions.

    The bounded integers are searched. What each assignment leaves is a polyhedron in the other variables,
    whose generators are taken.
    """
    return _Fibres(system, _point_limit(len(system.integer), max_points), _WIDE).generators()


def _point_limit(columns: int, max_points: int | None) -> int:
    return MAX_ENTRIES // max(columns, 10) if max_points is None else max_points


class _Fibres:
    def __init__(self, system: MixedSystem, max_points: int, widest: float) -> None:
        self.max_points = max_points
        self.integer = system.integer
        self.rays: set[IntegerVector] = set()
        self.lines: set[IntegerVector] = set()
        rows, self.lower, self.upper = _integer_bounds(system)
        implied_bounds(rows, self.lower, self.upper, self.integer)
        self.unbounded = {
            j for j, ends in enumerate(zip(self.lower, self.upper, strict=True)) if None in ends
        }
        self.widest = widest

        # A row with an unbounded variable is enforced only in the fibres. The search tracks its bounded part,
        # and propagates the weaker row that has the unbounded variables at their most lenient.
        enforced: list[SparseRow] = []
        tracked: list[SparseRow] = []
        whole: list[SparseRow] = []
        for terms, rhs in rows:
            bounded = tuple(term for term in terms if term[0] not in self.unbounded)
            ends = [(a, (self.lower if a > 0 else self.upper)[j]) for j, a in terms if j in self.unbounded]
            if all(end is not None for _, end in ends):
                enforced.append((bounded, rhs - sum(a * (end or 0) for a, end in ends)))
            if ends:
                tracked.append((bounded, rhs))
                whole.append((terms, rhs))
        self.rows = enforced + whole
        self.propagator = Propagator(enforced + tracked, len(enforced), self.integer)

    def generators(self) -> VRepresentation:
        width = len(self.integer)
        lower, upper = (
            [0 if j in self.unbounded else end or 0 for j, end in enumerate(side)]
            for side in (self.lower, self.upper)
        )
        box = self.propagator.start(lower, upper)
        if box is None:
            return VRepresentation(width)
        branched = [self.integer[j] and box.upper[j] - box.lower[j] <= self.widest for j in range(width)]
        search = Search(
            self.propagator,
            branched,
            self._complete,
            ends_only=True,
            hidden=bool(self.unbounded),
            max_points=self.max_points,
        )
        points = list(search.points(box))
        return VRepresentation(width, points, sorted(self.rays), sorted(self.lines))

    def _complete(self, box: Box, columns: list[int], rows: list[int]) -> list[Assignment]:
        columns = sorted([*columns, *self.unbounded])
        system = self._fibre(box, columns, rows)
        fibre = collect(len(columns), fibre_generators(system))
        integer = [self.integer[j] for j in columns]
        points = fibre.points
        if any(
            whole and x.denominator > 1 for point in points for whole, x in zip(integer, point, strict=True)
        ):
            inner = MixedSystem(sparse_rows(system), *_fundamental_box(fibre, integer), integer)
            points = _Fibres(inner, self.max_points, math.inf).generators().points
        for found, directions in ((self.rays, fibre.rays), (self.lines, fibre.lines)):
            # Every fibre has the same recession cone, so the first one with a point will do.
            if points and not found:
                entries = [dict(zip(columns, direction, strict=True)) for direction in directions]
                found.update(tuple(entry.get(j, 0) for j in range(len(self.integer))) for entry in entries)
        return [list(zip(columns, point, strict=True)) for point in points]

    def _fibre(self, box: Box, columns: list[int], rows: list[int]) -> HRepresentation:
        """The live rows and the bounds, over the open columns."""
        place = {j: k for k, j in enumerate(columns)}
        sparse = [self.rows[i] for i in rows]
        for j in columns:
            low, high = (
                (self.lower[j], self.upper[j]) if j in self.unbounded else (box.lower[j], box.upper[j])
            )
            sparse += [(((j, sign),), sign * end) for sign, end in ((-1, low), (1, high)) if end is not None]
        dense = set()
        for terms, rhs in sparse:
            row = [0] * len(columns) + [rhs]
            for j, a in terms:
                if j in place:
                    row[place[j]] = a
                else:
                    row[-1] -= a * box.lower[j]
            dense.add(tuple(row))
        paired = {row for row in dense if negated(row) in dense}
        equations = [row for row in paired if row >= negated(row)]
        return HRepresentation(len(columns), sorted(dense - paired), sorted(equations))


def _integer_bounds(system: MixedSystem) -> tuple[list[SparseRow], list[int | None], list[int | None]]:
    """Whole bounds: rounded inwards for an integer, and otherwise outwards with a row for the exact one."""
    rows = list(system.rows)
    lower: list[int | None] = []
    upper: list[int | None] = []
    for sign, ends, rounded in ((-1, system.lower, lower), (1, system.upper, upper)):
        for j, end in enumerate(ends):
            if end is None:
                rounded.append(None)
                continue
            rounded.append(sign * (math.floor if system.integer[j] else math.ceil)(sign * end))
            if end.denominator > 1 and not system.integer[j]:
                rows.append((((j, sign * end.denominator),), sign * end.numerator))
    return rows, lower, upper


def _fundamental_box(
    polyhedron: VRepresentation, integer: Sequence[bool]
) -> tuple[list[Number | None], list[Number | None]]:
    """Bounds on the integers that lose no mixed-integer point, up to whole steps along the rays and lines.

    Scale each direction so that it is whole in the integer columns. Any mixed-integer point is then a whole
    combination of the directions away from one in ``conv(points) + sum of [0, 1] * direction`` (Meyer, 1974).
    """
    steps = [
        [quotient(entry, size) for entry in direction]
        for direction in (*polyhedron.rays, *polyhedron.lines)
        if (size := math.gcd(*(entry for entry, whole in zip(direction, integer, strict=True) if whole)))
    ]
    lower, upper = (
        [
            extreme(point[j] for point in polyhedron.points) + sum(extreme(0, step[j]) for step in steps)
            if whole
            else None
            for j, whole in enumerate(integer)
        ]
        for extreme in (min, max)
    )
    return lower, upper
