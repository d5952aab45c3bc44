"""Chooses the cases outside a grid that has real parameters.

Real data sit on the edges: a minimum of 0, two limits that are equal, a ramp beyond the whole range. So the
reals are drawn in several manners, most of which make ties or put them in an order that the grid never has.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial

from tighten.fitting.evidence.probes import Guard, Probes
from tighten.fitting.settings import REAL_CASES
from tighten.milp.parameters import Parameters
from tighten.sweeps.grid import Grid, draw_real

_MULTIPLES = 6
"""On a lattice, reals are up to so many steps from 0, so that sums and multiples of them tie as well."""

_NEAR_REACH, _MOVED_SHARE = 5, 0.7
"""Scattered reals are up to so many times as large or small as the grid's. This share of them leaves it."""

_DRAWS_A_CASE = 10
"""Pairs drawn for each case on a guard's edge, since few pairs straddle it."""


class RealProbes(Probes):
    def __init__(self, grid: Grid, cases: Sequence[Parameters], seed: int) -> None:
        super().__init__(grid, cases, seed)
        self.reals = [name for name in self.free if name in grid.reals]
        self.manners = [self.scattered, self._on_ties, self.scattered, self._on_lattice, self._far_apart]
        self.count = REAL_CASES.cases[0]
        """The cases in a round that are no larger than the grid's."""

    def is_remote(self, case: Parameters) -> bool:
        """On a tie, too, a case only tests validity: its hull is the limit of those beside it."""
        values = [case[name] for name in self.reals]
        return super().is_remote(case) or len({0, *values}) <= len(values)

    def round(self, number: int, guards: Sequence[Guard], sizing: set[str]) -> list[Parameters]:
        manners = self.manners
        small = [
            (self._small(sizing), manners[at % len(manners)]) for at in range(self.count >> min(number, 1))
        ]
        beyond = [
            case
            for case in (*self._stepped(number), *self._random_cases(number))
            if self._is_larger(case, sizing)
        ]
        half = REAL_CASES.larger // 2
        nearest = sorted(beyond, key=lambda case: sum(case[name] for name in sizing))[:half]
        beyond = nearest + self._random.sample(beyond, min(len(beyond), half))
        drawn = [self.with_reals(whole, manner) for whole, manner in small]
        drawn += [self.with_reals(whole, manners[at % 2]) for at, whole in enumerate(beyond)]
        for name in self.reals if number == 0 else ():
            drawn += [self.with_reals(self._small(sizing), partial(self._vanishing, name))]
        for admits, _ in guards:
            drawn += self._just_inside(admits, sizing)
        return self._fresh(filter(None, drawn))

    def with_reals(self, whole: Parameters, manner: Callable[[], dict[str, Fraction]]) -> Parameters | None:
        """A case that meets the assumptions, if one turns up."""
        cases = (self.completed({**whole, **manner()}) for _ in range(REAL_CASES.tries))
        return next(filter(None, cases), None)

    def least(self, name: str) -> Fraction:
        """A real is tried down to 0, or below it if the grid is."""
        return Fraction(0 if self.low[name] >= 0 else -REAL_CASES.reach * self.scale(name))

    def usual(self) -> dict[str, Fraction]:
        return {name: draw_real(self.low[name], self.high[name], self._random) for name in self.reals}

    def scattered(self) -> dict[str, Fraction]:
        """Each in the grid, or up to five times as large or small."""
        return self._spread(_NEAR_REACH)

    def _far_apart(self) -> dict[str, Fraction]:
        return self._spread(REAL_CASES.reach)

    def _spread(self, reach: float) -> dict[str, Fraction]:
        values = self.usual()
        for name in (name for name in self.reals if self._random.random() < _MOVED_SHARE):
            size = float(self.scale(name)) * reach ** self._random.uniform(-1, 1)
            values[name] = self._signed(name, Fraction(f"{size:.4g}"))
        return values

    def _on_ties(self) -> dict[str, Fraction]:
        values = self.scattered()
        for name in self._random.sample(self.reals, self._random.randint(1, (len(self.reals) + 1) // 2)):
            a, b = (values[self._random.choice(self.reals)] for _ in range(2))
            ties = (0, 0, a, a, a, a + b, abs(a - b), 2 * a, 1, round(values[name]))
            values[name] = max(self.least(name), Fraction(self._random.choice(ties)))
        return values

    def _vanishing(self, name: str) -> dict[str, Fraction]:
        """One real at 0, and as many of the others as the assumptions may then want there."""
        share = self._random.random() ** 2
        others = (other for other in self.reals if self._random.random() < share)
        return self.scattered() | dict.fromkeys([name, *others], Fraction(0))

    def _on_lattice(self) -> dict[str, Fraction]:
        step = Fraction(self._random.choice((1, 1, 2, 5, 10, 25)), self._random.choice((1, 2, 10)))
        return {name: self._signed(name, step * self._random.randint(0, _MULTIPLES)) for name in self.reals}

    def _signed(self, name: str, size: Fraction) -> Fraction:
        return -size if self.low[name] < 0 and self._random.random() < 0.5 else size

    def _is_larger(self, case: Parameters, sizing: set[str]) -> bool:
        return any(case[name] > self.high[name] for name in sizing)

    def _just_inside(self, admits: Callable[[Parameters], bool], sizing: set[str]) -> list[Parameters | None]:
        """Cases near the guard's edge, by halving between reals that it admits and reals that it does not."""
        found: list[Parameters | None] = []
        for _ in range(_DRAWS_A_CASE * REAL_CASES.on_edge):
            whole = self._small(sizing)
            inside, outside = (self.with_reals(whole, self.scattered) for _ in range(2))
            if (
                len(found) < REAL_CASES.on_edge
                and inside
                and outside
                and admits(inside)
                and not admits(outside)
            ):
                for _ in range(REAL_CASES.halvings):
                    middle = {**whole, **self._between(inside, outside)}
                    inside, outside = (middle, outside) if admits(middle) else (inside, middle)
                found.append(self.completed(inside))
        return found

    def _between(self, one: Mapping[str, Fraction], other: Mapping[str, Fraction]) -> dict[str, Fraction]:
        return {name: Fraction(f"{float(one[name] + other[name]) / 2:.6g}") for name in self.reals}


def probes_for(grid: Grid, cases: Sequence[Parameters], seed: int) -> Probes:
    """Probes of the kind that the grid calls for: with reals, if any varies by itself."""
    reals = grid.reals - {*grid.tied(), *grid.vectors}
    varied = any(len({case[name] for case in cases}) > 1 for name in reals)
    return (RealProbes if varied else Probes)(grid, cases, seed)
