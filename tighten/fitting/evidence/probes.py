"""Chooses the cases outside a grid on which its families are put to the test."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random
from typing import Any

from tighten.fitting.evidence.vector_probes import VectorProbes
from tighten.fitting.settings import PROBING, VECTORS
from tighten.milp.parameters import Parameters
from tighten.sweeps.arithmetic import evaluate
from tighten.sweeps.grid import Grid

Guard = tuple[Callable[[Parameters], bool], Sequence[Parameters]]
"""A learnt test on the parameters, and the cases where its family was invalid without it."""

_BELOW_GRID_CHANCE, _NEAR_GRID_CHANCE = 0.2, 0.8
"""In a small case: the chance that a size may go below the grid, and that any other integer stays near it."""


class Probes:
    """A parameter that the grid held fixed stays fixed, and one that it tied to others stays tied.

    The ``free`` parameters are numbers. The ``vectors`` that vary are drawn for them as a case is completed.
    """

    def __init__(self, grid: Grid, cases: Sequence[Parameters], seed: int) -> None:
        self.grid = grid
        self._names = list(cases[0])
        self._tied = grid.tied()
        numbers = (name for name in self._names if name not in self._tied and name not in grid.vectors)
        values = {name: {case[name] for case in cases} for name in numbers}
        self.fixed = {name: min(found) for name, found in values.items() if len(found) == 1}
        self.free = [name for name in values if name not in self.fixed]
        self.integers = [name for name in self.free if name not in grid.reals]
        self.low = {name: min(values[name]) for name in self.free}
        self.high = {name: max(values[name]) for name in self.free}
        self._random = Random(seed)
        self.vectors = VectorProbes(grid, cases, self._random)
        self._used = {tuple(case.values()) for case in cases}

    def is_remote(self, case: Parameters) -> bool:
        """Whether a parameter is below the grid or very far above it. Such a case only tests validity."""
        below = any(case[name] < self.low[name] for name in self.integers if self.low[name] >= 0)
        return below or any(
            abs(case[name]) > self._ceiling(name, PROBING.remote_reach) for name in self.integers
        )

    def size(self, case: Parameters) -> float:
        return sum(abs(case[name]) / self.scale(name) for name in self.integers)

    def round(self, number: int, guards: Sequence[Guard], sizing: set[str]) -> list[Parameters]:
        """Cases not used before, smallest first. The ``sizing`` parameters make the model larger."""
        drawn = [*self._stepped(number), *self._random_cases(number)]
        for admits, refuted in guards:
            drawn += (
                self._on_boundary(admits) + self._near(refuted, admits) + self._far_boundary(admits, sizing)
            )
        if set(self.integers) - sizing:
            drawn += [self._extreme(sizing) for _ in range(PROBING.extreme)]
        if self.vectors.names:
            drawn = self._rationed(drawn, sizing) + [
                self._small(sizing) for _ in range(VECTORS.cases >> min(number, 1))
            ]
        return self._fresh(filter(None, map(self.completed, drawn)))

    def _rationed(self, drawn: Sequence[Parameters], sizing: set[str]) -> list[Parameters]:
        """With vectors no two cases are alike, so few are kept of each size beyond the grid."""
        seen = Counter[tuple[int, ...]]()
        kept = []
        for case in drawn:
            seen[size := tuple(case[name] for name in sorted(sizing))] += 1
            beyond = sum(max(0, case[name] - self.high[name]) for name in sizing)
            if seen[size] <= max(1, VECTORS.cases_a_size >> beyond):
                kept.append(case)
        return kept

    def _small(self, sizing: set[str]) -> Parameters:
        """Whole parameters for a model no larger than the grid's. The others reach past it now and then."""
        case = dict(self._extreme(sizing))
        for name in self.integers:
            if name in sizing:
                lowest = (
                    self._floor(name, 1) if self._random.random() < _BELOW_GRID_CHANCE else self.low[name]
                )
                case[name] = self._random.randint(lowest, self.high[name])
            elif self._random.random() < _NEAR_GRID_CHANCE:
                case[name] = self._random.randint(self._floor(name, 1), self.high[name] + 1)
        return case

    def _fresh(self, cases: Iterable[Parameters]) -> list[Parameters]:
        fresh = []
        cases = list(cases)
        if cases and self.grid.admits(tiny := self.vectors.shrunk(cases[-1])):
            cases.append(self.moved(tiny, {}) or tiny)
        for case in cases:
            if (key := tuple(case.values())) not in self._used:
                self._used.add(key)
                fresh.append(case)
        return sorted(fresh, key=self.size)

    def moved(self, case: Parameters, values: Parameters, usual: bool = False) -> Parameters | None:
        """The case with some parameters changed, and those that are tied to them, and vectors to suit."""
        found = {**case, **values}
        try:
            for name in self.grid.order:
                if name in self._tied:
                    found[name] = self.grid.typed(name, evaluate(self._tied[name], found))
                elif name in self.grid.vectors:
                    found[name] = self.vectors.suited(name, found, usual)
        except (ZeroDivisionError, ValueError):
            return None
        return {name: found[name] for name in self._names}

    def completed(self, values: Parameters, usual: bool = False) -> Parameters | None:
        """A case that meets the assumptions. New vectors are like the grid's if ``usual``."""
        tries = VECTORS.tries if set(self.vectors.names) - set(values) else 1
        cases = (self.moved(self.fixed, values, usual) for _ in range(tries))
        return next((case for case in cases if case is not None and self.grid.admits(case)), None)

    def scale(self, name: str) -> Any:
        """The parameter's largest size in the grid, of which each reach is a multiple."""
        return max(
            0 if name in self.grid.reals else PROBING.least_scale, abs(self.high[name]), abs(self.low[name])
        )

    def _floor(self, name: str, reach: float) -> int:
        """The least value tried: 1, or 0 if the grid has it. A grid with negative values has no floor."""
        return min(self.low[name], 1) if self.low[name] >= 0 else round(-reach * self.scale(name))

    def _ceiling(self, name: str, reach: float) -> int:
        return max(self.high[name] + PROBING.least_margin, round(reach * self.scale(name)))

    def _draw(self, ends: Callable[[str], tuple[int, int]]) -> dict[str, int]:
        return {name: self._random.randint(*sorted(ends(name))) for name in self.integers}

    def _anywhere(self, reach: float) -> dict[str, int]:
        return self._draw(lambda name: (self._floor(name, reach), self._ceiling(name, reach)))

    def _extreme(self, sizing: set[str]) -> Parameters:
        """A small model whose other parameters are tiny, usual or up to a hundred times the grid's."""
        case = {}
        for name in self.integers:
            kind = self._random.random()
            if name in sizing or kind < PROBING.usual_share:
                case[name] = self._random.randint(self.low[name], self.high[name])
            elif kind < PROBING.modest_share:
                case[name] = self._floor(name, 1) + self._random.randint(0, 1)
            else:
                sign = self._random.choice((1, -1)) if self.low[name] < 0 else 1
                case[name] = sign * round(self.scale(name) * PROBING.extreme_reach ** self._random.random())
        return case

    def _far_boundary(self, admits: Callable[[Parameters], bool], sizing: set[str]) -> list[Parameters]:
        """Cases on the guard's edge far from the grid, found by bisection from either side."""
        found = []
        for _ in range(PROBING.far_draws * PROBING.boundary):
            inside, outside = self._extreme(sizing), self._extreme(sizing)
            if admits(inside) and not admits(outside):
                while True:
                    middle = {name: (inside[name] + outside[name]) // 2 for name in inside}
                    if middle in (inside, outside):
                        break
                    inside, outside = (middle, outside) if admits(middle) else (inside, middle)
                found.append(inside)
        return found

    def _stepped(self, number: int) -> Iterator[Parameters]:
        """Each parameter walks away from the grid value by value, with the others in the grid or near it."""
        for name in self.integers:
            for step in range(number * PROBING.steps + 1, (number + 1) * PROBING.steps + 1):
                if self.high[name] + step > max(
                    self.high[name] + PROBING.steps, PROBING.step_reach * self.scale(name)
                ):
                    break
                for value in (self.high[name] + step, self.low[name] - step):
                    if value >= self._floor(name, PROBING.step_reach):
                        yield self._draw(lambda other: (self.low[other], self.high[other])) | {name: value}
                yield self._draw(
                    lambda other: (self.low[other], self._ceiling(other, PROBING.near_reach))
                ) | {name: self.high[name] + step}

    def _random_cases(self, number: int) -> Iterator[Parameters]:
        for _ in range(PROBING.small):
            case = self._draw(
                lambda name: (
                    self._floor(name, PROBING.near_reach),
                    self._random.choice((self.low[name], self.high[name])) + PROBING.small_margin,
                )
            )
            yield case
            # Models change most where two parameters meet, which a grid often keeps them from doing.
            if len(self.integers) > 1 and self._random.random() < PROBING.meeting_share:
                one, other = self._random.sample(self.integers, 2)
                value = case[other] + self._random.randint(-1, 1)
                if self._floor(one, PROBING.step_reach) <= value <= self._ceiling(one, PROBING.remote_reach):
                    yield case | {one: value}
        for _ in range(PROBING.mixed):
            yield self._draw(lambda name: (self.low[name], self._ceiling(name, PROBING.mixed_reach)))
        for at in range(PROBING.far):
            reach = PROBING.far_reach + at % PROBING.far_levels * (
                PROBING.first_far_step if number == 0 else 1
            )
            lowest = self.high if at % 2 else {name: self._floor(name, reach) for name in self.integers}
            yield {
                name: self._random.randint(lowest[name], self._ceiling(name, reach)) for name in self.integers
            }

    def _near(self, refuted: Sequence[Parameters], admits: Callable[[Parameters], bool]) -> list[Parameters]:
        """Cases that the guard admits although they are close to ones that it had to reject."""
        found: list[Parameters] = []
        for _ in range(PROBING.draws if refuted else 0):
            centre, reach = self._random.choice(refuted), self._random.choice(PROBING.distances)
            case = {
                name: max(
                    self._floor(name, PROBING.remote_reach),
                    centre[name] + self._random.randint(-reach, reach),
                )
                for name in self.integers
            }
            if len(found) < 2 * PROBING.boundary and case not in found and admits(case):
                found.append(case)
        return found

    def _on_boundary(self, guard: Callable[[Parameters], bool]) -> list[Parameters]:
        """Cases that meet the guard and have a neighbour that does not: where a wrong guard would show."""
        found: list[Parameters] = []
        for attempt in range(PROBING.draws):
            case = self._anywhere(PROBING.near_reach + attempt % 2)
            neighbours = (case | {name: case[name] + step} for name in self.integers for step in (1, -1))
            if len(found) < PROBING.boundary and guard(case) and not all(map(guard, neighbours)):
                found.append(case)
        return found
