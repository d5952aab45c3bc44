"""Draws the vectors of the cases outside a grid: in any order, and with the ties and zeros of real data."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import cycle, islice
from random import Random

from tighten.fitting.settings import VECTORS
from tighten.milp.parameters import Parameters, Value, VectorValue, numbers_in
from tighten.sweeps.grid import Grid, draw_real


class VectorProbes:
    """``low`` and ``high`` are the least and greatest entry in the grid, of each vector that varies."""

    def __init__(self, grid: Grid, cases: Sequence[Parameters], generator: Random) -> None:
        self.grid, self._random = grid, generator
        self.names = [name for name in grid.vectors if name not in grid.given]
        entries = {name: [x for case in cases for x in case[name]] or [1] for name in self.names}
        self.low = {name: min(found) for name, found in entries.items()}
        self._longest = {name: max(len(case[name]) for case in cases) for name in self.names}
        self.high = {name: max(found) for name, found in entries.items()}

    def suited(self, name: str, case: Parameters, usual: bool) -> VectorValue:
        """The case's own vector, repeated or cut to its length. If it has none, a new one."""
        indices = self.grid.vectors[name]
        if not all(isinstance(case[size], int) for size in indices.names):
            raise ValueError(name)
        length = len(indices.at(case))
        if name in self.grid.given:
            if length != len(self.grid.given[name]):
                raise ValueError(name)
            return indices.holding(self.grid.given[name], case)
        if len(case.get(name, ())):
            return indices.holding(islice(cycle(case[name]), length), case)
        entries = self._usual(name, length) if usual else self._any(name, length, case)
        if self._random.random() < VECTORS.sorted_share:
            entries.sort(reverse=self._random.random() < 0.5)
        return indices.holding(entries, case)

    def shrunk(self, case: Parameters) -> Parameters:
        """With its real vectors close to 0, so that no guard ends where the least draw happened to fall."""
        real = (name for name in self.names if name in self.grid.reals)
        factor = Fraction(1, max(VECTORS.reaches))
        return {
            **case,
            **{n: self.grid.vectors[n].holding([x * factor for x in case[n]], case) for n in real},
        }

    def _any(self, name: str, length: int, case: Parameters) -> list[Value]:
        """Like the grid's, or scaled as a whole, or scattered; and then perhaps with ties and zeros."""
        entries, reach = self._usual(name, length), self._random.choice(VECTORS.reaches)
        # With general integers large data mean many points, which a long vector cannot afford.
        reach = 1 if length > self._longest[name] and self._random.random() < VECTORS.modest_share else reach
        common = self._random.uniform(-1, 1) if self._random.random() < 0.5 else None
        if reach > 1:
            powers = (self._random.uniform(-1, 1) if common is None else common for _ in entries)
            entries = [Fraction(f"{x * reach**power:.4g}") for x, power in zip(entries, powers, strict=True)]
        if self._random.random() < VECTORS.tied_share:
            ties = self._ties(name, entries, case)
            entries = [self._random.choice([entry, *ties]) for entry in entries]
        return [Fraction(entry) if name in self.grid.reals else round(entry) for entry in entries]

    def _ties(self, name: str, entries: Sequence[Value], case: Parameters) -> list[Value]:
        """One or two values from among 0, the vector's own entries and the other data."""
        sizes = self.grid.vectors[name].names
        others = [number for key, value in case.items() if key not in sizes for number in numbers_in(value)]
        # A vector keeps to the signs that the grid gives it.
        if self.low[name] >= 0:
            others = [number for number in others if number >= 0]
        elif self.high[name] <= 0:
            others = [number for number in others if number <= 0]
        kinds = [[0], entries, others]
        chosen = self._random.choices([kind for kind in kinds if kind], k=self._random.randint(1, 2))
        return [*map(self._random.choice, chosen)]

    def _usual(self, name: str, length: int) -> list[Value]:
        low, high = self.low[name], self.high[name]
        if name in self.grid.reals:
            return [draw_real(low, high, self._random) for _ in range(length)]
        return [self._random.randint(int(low), int(high)) for _ in range(length)]
