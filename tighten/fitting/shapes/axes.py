"""The axes of a model's variables: where each begins and ends, and which of them run over the same set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tighten.fitting.formulas.formula import Array, Formula
from tighten.fitting.formulas.regression import Effort, Observations, propose
from tighten.fitting.shapes.sample import NUMBER, Block, BlockKey, Frame

Box = list[tuple[Formula, Formula]]
_NEAR = 1
"""Axes of a fixed length are taken for one set if they end no further apart than this."""


@dataclass(frozen=True)
class Axes:
    """By block and axis. Axes of one class end at the same place, but for a constant."""

    ends: Mapping[tuple[BlockKey, int], tuple[Formula, Formula]]
    classes: Mapping[tuple[BlockKey, int], int]

    @classmethod
    def of(cls, frames: Sequence[Frame], names: Sequence[str]) -> "Axes":
        """With formulas in these ``names``. An axis for whose ends there is none is left out."""
        values = [{name: frame.values[name] for name in names} for frame in frames]
        ends: dict[tuple[BlockKey, int], tuple[Formula, Formula]] = {}
        for key in sorted({key for frame in frames for key in frame.blocks}):
            box = enclosing_box([frame.blocks.get(key) for frame in frames], values, key[1].count(NUMBER))
            ends |= {(key, axis): pair for axis, pair in enumerate(box or ())}
        leaders: list[Formula] = []
        classes = {}
        for axis, (_, last) in ends.items():
            gaps = (last.plus(leader, -1) for leader in leaders)
            alike = [not gap.parts and (bool(last.parts) or abs(gap.constant) <= _NEAR) for gap in gaps]
            classes[axis] = alike.index(True) if any(alike) else len(leaders)
            leaders += [] if any(alike) else [last]
        return cls(ends, classes)


def enclosing_box(
    members: Sequence[Block | None], values: Sequence[dict[str, float]], axes: int
) -> Box | None:
    """Formulas for the first and last index on each axis of a block, given in each case."""
    present = [(block, at) for block, at in zip(members, values, strict=True) if block][::-1]
    table = {name: np.array([at[name] for _, at in present]) for name in values[0]}
    box = []
    for axis in range(axes):
        first, last = (
            _end(table, np.array([float(block.extents[axis][side > 0]) for block, _ in present]), side)
            for side in (-1, 1)
        )
        if first is None or last is None:
            return None
        box.append((first, last))
    return box


def _end(values: dict[str, Array], seen: Array, side: int) -> Formula | None:
    """A formula for the end itself or, failing that, one that is never inside it."""
    for limit in (seen, np.full(len(seen), side * np.inf)):
        low, high = np.minimum(seen, limit), np.maximum(seen, limit)
        data = Observations(values, low, high, seen, np.arange(len(seen)), np.ones(len(seen)))
        for proposal in propose(data, Effort.ONE_OPERATION, most=20, enough=1.0):
            if proposal.rows.all():
                return proposal.formula
    return None
