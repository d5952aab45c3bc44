"""The axes along which a model repeats, as a timetable does whose last period is followed by its first."""

from collections.abc import Mapping, Sequence

from tighten.fitting.shapes.sample import Axis, Block, BlockKey, Cell, blocks_of
from tighten.hulls.case import Case

_CASES = 4
"""The widest so many cases are looked at. In a narrow one, a window can hold every index."""


def cyclic_axes(cases: Sequence[Case]) -> frozenset[Axis]:
    """Those on which the model's rows can be rotated, but not permuted at will."""
    widest = sorted(cases, key=lambda case: -len(case.columns))[:_CASES]
    blocks = [blocks_of(case.numbered or case.variables) for case in widest]
    # Axes with the same ends in every case are taken to run over one set, and are rotated together.
    sets: dict[tuple[tuple[int, int], ...], set[Axis]] = {}
    for key in set(blocks[0]).intersection(*blocks):
        for axis in range(len(blocks[0][key].extents)):
            sets.setdefault(tuple(found[key].extents[axis] for found in blocks), set()).add((key, axis))
    cyclic: set[Axis] = set()
    for extents, axes in sets.items():
        rotates, swaps = [], []
        for case, found, (first, last) in zip(widest, blocks, extents, strict=True):
            rotation = {index: index + 1 for index in range(first, last)} | {last: first}
            rotates.append(_keeps_rows(case, found, axes, rotation))
            swaps.append(rotates[-1] and _keeps_rows(case, found, axes, {first: first + 1, first + 1: first}))
        if all(rotates) and not all(swaps) and all(last - first > 1 for first, last in extents):
            cyclic |= axes
    return frozenset(cyclic)


def _keeps_rows(
    case: Case, blocks: Mapping[BlockKey, Block], axes: set[Axis], move: Mapping[int, int]
) -> bool:
    """Whether moving the indices on these axes turns the model's rows and bounds into each other."""
    moved: dict[int, int] = {}
    for key, block in blocks.items():
        columns: dict[Cell, int] = dict(zip(block.cells, block.columns.tolist(), strict=True))
        for cell, column in columns.items():
            image = tuple(move.get(at, at) if (key, axis) in axes else at for axis, at in enumerate(cell))
            if image not in columns:
                return False
            moved[column] = columns[image]
    rows = {(frozenset(row.terms), row.sense, row.rhs) for row in case.own.rows}
    # An equation may be stored with either sign.
    rows |= {(frozenset((j, -a) for j, a in terms), "==", -b) for terms, sense, b in rows if sense == "=="}
    return all((frozenset((moved[j], a) for j, a in terms), sense, b) in rows for terms, sense, b in rows)
