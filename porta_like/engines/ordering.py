"""Orders for mixed-integer points in which the hulls on the way have few facets.

Both take whole faces, the larger ones first, which keeps the points so far close to a face of the final hull.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from porta_like.rationals import Vector


def larger_ends_first(points: Sequence[Vector]) -> list[Vector]:
    """Sorted points by one column after another, each run starting from its end that has more points."""
    ordered: list[Vector] = []
    stack = [(list(points), 0)]
    while stack:
        part, start = stack.pop()
        column = next((j for j in range(start, len(part[0])) if part[0][j] != part[-1][j]), None)
        if column is None:
            ordered += part
            continue
        runs = [(list(run), column + 1) for _, run in groupby(part, itemgetter(column))]
        stack += reversed(runs) if len(runs[0][0]) > len(runs[-1][0]) else runs
    return ordered


def fibres(points: Sequence[Vector]) -> dict[Vector, list[Vector]]:
    """The points, in their order, grouped by their values in the columns that have two."""
    binary = [j for j, column in enumerate(zip(*points, strict=True)) if len(set(column)) == 2]
    if not binary:
        return {(): list(points)}
    key = itemgetter(*binary, binary[0])  # Given a single column, it would return no tuple.
    groups = defaultdict(list)
    for point in points:
        groups[key(point)].append(point)
    return groups


def largest_faces_first(groups: dict[Vector, list[Vector]]) -> list[Vector]:
    """The largest face that a two-valued column cuts out, then the other points, and so on within each part.

    It does not matter where those columns stand, or which way they count.
    """
    points = [point for group in groups.values() for point in group]
    sizes = list(map(len, groups.values()))
    # A set of points is an integer, whose highest bit is the first point.
    everything = (1 << len(points)) - 1
    halves = []
    for column in zip(*groups, strict=True):
        bits = ["01"[value == column[0]] * size for value, size in zip(column, sizes, strict=True)]
        halves += [half := int("".join(bits), 2), everything ^ half]
    ordered: list[Vector] = []
    stack = [(everything, halves)]
    while stack:
        part, faces = stack.pop()
        if faces := [inner for face in faces if (inner := face & part) and inner != part]:
            largest = max(faces, key=int.bit_count)
            stack += [(part ^ largest, faces), (largest, faces)]
        else:
            first = len(points) - part.bit_length()
            ordered += larger_ends_first(points[first : first + part.bit_count()])
    return ordered
