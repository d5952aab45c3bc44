"""What all samples of a fit have in common: their axes, their parameters and their vectors."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tighten.fitting.evidence.probes import Probes
from tighten.fitting.formulas.formula import Array, Formula, parameter_name
from tighten.fitting.formulas.lookups import VectorRows, VectorTable, vector_name
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.sample import BlockKey, Frame


class Scene:
    """``whole`` are the integer parameters. ``data`` are those that set no axis's ends, and the reals."""

    def __init__(self, frames: Sequence[Frame], probes: Probes) -> None:
        self.grid, self.frames = probes.grid, list(frames)
        names = {parameter_name(at): name for at, name in enumerate(probes.free)}
        self.whole = tuple(key for key, name in names.items() if name in probes.integers)
        self.reals = tuple(key for key in names if key not in self.whole)
        self.vectors = {vector_name(at): name for at, name in enumerate(self.grid.vectors)}
        self.axes = Axes.of(frames, self.whole)
        self.sizes = {name for ends in self.axes.ends.values() for end in ends for name in end.names}
        self.data = tuple(key for key in names if key not in self.sizes)
        low, high = probes.vectors.low, probes.vectors.high
        self.signed = {key for key, name in self.vectors.items() if low.get(name, 0) < 0 < high.get(name, 0)}
        """The vectors with entries of either sign. With any, a term's sign is no part of a pattern."""
        self.weights = {
            key for key, name in self.vectors.items() if name not in self.grid.reals
        } - self.signed
        """The vectors that a choice can count."""
        self._numbers = {frame: at for at, frame in enumerate(frames)}

    def values(self, frames: Sequence[Frame], counts: Sequence[int]) -> dict[str, Any]:
        """The parameters for so many rows of each frame."""
        if fresh := [frame for frame in frames if frame not in self._numbers]:
            self.include(fresh)
        cases = np.repeat([self._numbers[frame] for frame in frames], counts).astype(int)
        scalars = {
            name: np.repeat([f.values[name] for f in frames], counts) for name in self.frames[0].values
        }
        return scalars | {name: VectorRows(table, cases) for name, table in self._tables.items()}

    def include(self, frames: Sequence[Frame]) -> None:
        self.frames += [frame for frame in frames if frame not in self._numbers]
        self._numbers = {frame: at for at, frame in enumerate(self.frames)}
        vars(self).pop("_tables", None)

    @cached_property
    def _tables(self) -> dict[str, VectorTable]:
        cases = [frame.case.parameters for frame in self.frames]
        return {key: VectorTable([case[name] for case in cases]) for key, name in self.vectors.items()}

    def layout(self, frame: Frame, names: Iterable[str]) -> tuple[float, ...]:
        """Frames that agree in this have the same ways, of a pattern with these names in its ranges."""
        return frame.layout, *(frame.values[name] for name in sorted(self.sizes.union(names)))

    def envelope(self, along: int) -> tuple[Formula, Formula]:
        """The first and last position of any axis of a class."""
        values = max(self.frames, key=lambda frame: frame.width).values
        firsts, lasts = zip(
            *(self.axes.ends[a] for a, own in self.axes.classes.items() if own == along), strict=True
        )
        return min(firsts, key=lambda end: end(values)), max(lasts, key=lambda end: end(values))

    @cached_property
    def shifts(self) -> dict[tuple[str, int], int]:
        """For a vector that runs along a class of axes, what turns a position into its own index."""
        found: dict[tuple[str, int], int] = {}
        values = self.values(self.frames, [1] * len(self.frames))
        for key, table in self._tables.items():
            fits = []
            for axis, ends in self.axes.ends.items():
                first, last = table.firsts - ends[0](values), table.lasts - ends[1](values)
                if np.ptp(first) == np.ptp(last) == 0:
                    fits.append((abs(first[0] - last[0]), self.axes.classes[axis], int(first[0])))
            found |= {(key, along): shift for _, along, shift in sorted(fits, reverse=True)}
        return found

    def first_index(self, vector: str) -> int:
        return int(self._tables[vector].firsts[0])

    def last_ranks(self, vector: str) -> list[Formula]:
        """The vector's length less 1, if the length of an axis gives a formula for it."""
        table, values = self._tables[vector], self.values(self.frames, [1] * len(self.frames))
        lengths = (last.plus(first, -1) for first, last in self.axes.ends.values())
        gaps = ((length, table.lasts - table.firsts - length(values)) for length in lengths)
        return [length.plus(Formula(int(gap[0]))) for length, gap in gaps if np.ptp(gap) == 0][:1]

    @cached_property
    def pairs(self) -> dict[BlockKey, int]:
        """The blocks with two axes of one class: 1 if they hold only i <= j, -1 if only i >= j, or else 0."""
        found = {}
        for key in dict.fromkeys(block for block, _ in self.axes.ends):
            classes = [own for (block, _), own in self.axes.classes.items() if block == key]
            if len(classes) == 2 and classes[0] == classes[1]:
                gaps: Array = np.hstack(
                    [np.diff(f.blocks[key].indices, axis=0) for f in self.frames if key in f.blocks]
                )
                found[key] = int((gaps >= 0).all()) - int((gaps <= 0).all())
        return found
