"""The numbers behind the pictures: plane projections, and the relaxation as families are added."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from porta_like.conversion import collect, stream_generators
from porta_like.rationals import IntegerVector, Number, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation
from tighten.milp.formulation import Formulation, Objective
from tighten.milp.matrices import projected, relaxation_of

Point = tuple[float, float]

_SAMPLED_VERTICES = 1500
_CANDIDATE_AXES = 16
_SAMPLED_OBJECTIVES = 12


@dataclass(frozen=True)
class Shadow:
    """Two columns, the outlines of the relaxation and the hull along them, and where their vertices fall."""

    columns: tuple[int, int]
    relaxation: list[Point]
    hull: list[Point]
    fractional: list[Point]
    vertices: list[Point]
    window: tuple[Point, Point]


def shadow(
    formulation: Formulation, hull: VRepresentation, columns: Sequence[int], chosen: Sequence[int]
) -> Shadow:
    """The projection onto two of the hull's columns, which stand at ``columns`` in the formulation."""
    whole = collect(len(formulation.variables), stream_generators(relaxation_of(formulation)))
    integers = [column for column, variable in enumerate(formulation.variables) if variable.integer]
    fractional = [point for point in whole.points if any(type(point[j]) is not int for j in integers)]
    relaxation = projected(whole, columns)
    x, y = chosen if len(chosen) == 2 else _widest_gap(relaxation, hull, chosen)

    spots = _plane(relaxation.points, x, y) + _plane(hull.points, x, y)
    directions = _plane(hull.without_lines().rays, x, y)
    window = _window(spots, directions)
    reach = 1000 * max(window[1][0] - window[0][0], window[1][1] - window[0][1])

    def region(generators: VRepresentation) -> list[Point]:
        corners = outline(_plane(generators.points, x, y))
        return outline(corners + [(a + reach * u, b + reach * v) for a, b in corners for u, v in directions])

    marked = _plane(fractional, columns[x], columns[y])
    return Shadow((x, y), region(relaxation), region(hull), marked, _plane(hull.points, x, y), window)


def _plane(points: Iterable[Sequence[Number]], x: int, y: int) -> list[Point]:
    return sorted({(float(point[x]), float(point[y])) for point in points})


def _window(spots: list[Point], directions: list[Point]) -> tuple[Point, Point]:
    """Two opposite corners round all the spots, with more room where the set goes on for ever."""
    ends = []
    for axis in (0, 1):
        low, high = min(spot[axis] for spot in spots), max(spot[axis] for spot in spots)
        span = high - low or 1.0
        down, up = (0.5 if any(sign * d[axis] > 0 for d in directions) else 0.07 for sign in (-1, 1))
        ends.append((low - down * span, high + up * span))
    return (ends[0][0], ends[1][0]), (ends[0][1], ends[1][1])


def outline(points: Iterable[Point]) -> list[Point]:
    """The corners of the plane convex hull, anticlockwise, by Andrew's monotone chain."""
    ordered = sorted(set(points))
    corners: list[Point] = []
    for sweep in (ordered, ordered[::-1]):
        chain: list[Point] = []
        for point in sweep:
            while len(chain) > 1 and _area([chain[-2], chain[-1], point]) <= 0:
                chain.pop()
            chain.append(point)
        corners += chain[:-1]
    return corners or ordered


def _area(corners: Sequence[Point]) -> float:
    return (
        sum(a * d - b * c for (a, b), (c, d) in zip(corners, [*corners[1:], *corners[:1]], strict=True)) / 2
    )


def _widest_gap(relaxation: VRepresentation, hull: VRepresentation, chosen: Sequence[int]) -> tuple[int, int]:
    """The pair of columns on which both the hull and the part of the relaxation outside it look large."""
    outer, inner = (
        [[float(entry) for entry in point] for point in points[:: 1 + len(points) // _SAMPLED_VERTICES]]
        for points in (relaxation.points, hull.points)
    )
    varied = sorted(range(hull.columns), key=lambda j: -len({point[j] for point in inner}))
    candidates = varied[: _CANDIDATE_AXES // 2] + varied[_CANDIDATE_AXES // 2 :: 1 + hull.columns // 8]

    def score(pair: tuple[int, int]) -> tuple[float, float, float]:
        flat = [[(point[pair[0]], point[pair[1]]) for point in points] for points in (inner + outer, inner)]
        loose, tight = (_area(outline(points)) for points in flat)
        share = tight / loose if loose > 1e-9 else 0.0
        return round(share * (1 - share), 2), len(set(flat[1])), loose

    pairs = [(chosen[0], j) for j in candidates if j != chosen[0]] if chosen else combinations(candidates, 2)
    return max(pairs, key=score)


def vertex_count(system: HRepresentation) -> int:
    return sum(kind == "point" for kind, _ in stream_generators(system))


def lp_bounds(systems: Sequence[HRepresentation], objective: Objective | None) -> list[Number | None]:
    """The exact optimum over each system, or ``None`` where it has none.

    Without an objective, some with small whole coefficients are tried, and the one that tells the most
    systems apart is minimised.
    """
    from porta_like.programs import Program

    columns = systems[0].columns
    programs = [Program(columns, system.inequalities, system.equations) for system in systems]

    def optima(direction: IntegerVector, scale: Number, constant: Number) -> list[Number | None]:
        values = (program.maximum(direction) for program in programs)
        return [None if value is None else quotient(value, scale) + constant for value in values]

    if objective is None:
        draw = random.Random(0)
        samples = [tuple(draw.randint(-3, 3) for _ in range(columns)) for _ in range(_SAMPLED_OBJECTIVES)]
        return max(
            (optima(sample, -1, 0) for sample in samples), key=lambda values: len(set(values) - {None})
        )
    sign = 1 if objective.maximize else -1
    costs = dict(objective.terms)
    *direction, scale = primitive([*(sign * costs.get(column, 0) for column in range(columns)), 1])
    return optima(tuple(direction), sign * scale, objective.constant)
