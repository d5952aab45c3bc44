"""A small simplex method in floats, which searches for multipliers. Nothing rests on its being right."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

_ZERO = 1e-9
"""What the search takes for zero, in rows whose largest coefficient is 1."""

_SMALLEST_PIVOT = 1e-6
"""A smaller one is likely to be a rounding error."""

_LARGEST_MULTIPLIER = 1e5
"""Beyond this, what a solver tolerates in the rows of a certificate would undo the row that they imply."""

_WORK = 20
"""A search gives up after about this many operations for each pair of variables within its reach."""

_Certificates = dict[int, dict[int, float]]
"""For the upper end of a row (1) and for its lower end (-1), the multiplier of each other row."""


class _Range(NamedTuple):
    """``lower <= sum(a * x[j] for j, a in terms.items()) <= upper``. An end may be infinite."""

    terms: Mapping[int, Any]
    lower: Any
    upper: Any


class _Simplex:
    """The primal simplex method, which goes on from where the last objective left it.

    The first ``n`` rows are the variables' bounds. Any ``n`` rows are non-basic, and ``inverse[j][k]`` is the
    rate at which variable j moves with such a row k. Rows before ``preferred`` win ties in the ratio test.
    Once a search has run out of accuracy, the basis is ``lost`` and of no more use.
    """

    def __init__(self, rows: Sequence[_Range], n: int, preferred: int) -> None:
        self.n, self.preferred = n, preferred
        self.scales = [float(max(map(abs, row.terms.values()), default=0)) or 1.0 for row in rows]
        scaled = list(zip(rows, self.scales))
        self.terms = [{j: a / scale for j, a in row.terms.items()} for row, scale in scaled]
        self.lower = [row.lower / scale for row, scale in scaled]
        self.upper = [row.upper / scale for row, scale in scaled]
        self.columns: list[dict[int, float]] = [{} for _ in range(n)]
        for r, terms in enumerate(self.terms):
            for j, a in terms.items():
                self.columns[j][r] = a
        point = [min(max(0.0, self.lower[j]), self.upper[j]) for j in range(n)]
        self.values = [sum(a * point[j] for j, a in terms.items()) for terms in self.terms]
        self.inverse = [{j: 1.0} for j in range(n)]
        self.moved = {j: {j} for j in range(n)}
        self.work, self.lost, self.reach, self.most_work = 0, False, n, math.inf

    def lift(self, r: int) -> tuple[float, float]:
        """Let a row take any value, and return the ends that it had."""
        ends = self.lower[r], self.upper[r]
        self.lower[r], self.upper[r] = -math.inf, math.inf
        return ends

    def drop(self, r: int) -> None:
        """Go on without a row."""
        self.lift(r)
        for j in self.terms[r]:
            del self.columns[j][r]

    def find_point(self) -> bool:
        """Mend the violated rows one by one, each without violating those before it."""
        violated = [
            r for r, at in enumerate(self.values) if not self.lower[r] - _ZERO <= at <= self.upper[r] + _ZERO
        ]
        for r, (lower, upper) in [(r, self.lift(r)) for r in violated]:
            if self.values[r] < lower - _ZERO:
                self.upper[r] = lower
                self._climb(r, 1, -math.inf, math.inf)
            elif self.values[r] > upper + _ZERO:
                self.lower[r] = upper
                self._climb(r, -1, -math.inf, math.inf)
            if not lower - 100 * _ZERO <= self.values[r] <= upper + 100 * _ZERO:
                return False
            self.lower[r], self.upper[r] = lower, upper
        return True

    def certificates(self, r: int) -> _Certificates | None:
        """For each finite end of row r, multipliers of other rows that keep it within that end, if found."""
        found = {}
        ends = self.lift(r)
        for sign, limit in ((1, ends[1]), (-1, -ends[0])):
            if math.isfinite(limit):
                limit += 10 * _ZERO * max(1.0, abs(limit))
                prices = self._climb(r, sign, limit, limit)
                if prices is None or max(map(abs, prices.values()), default=0) > _LARGEST_MULTIPLIER:
                    break
                found[sign] = {
                    k: y * self.scales[r] / self.scales[k] for k, y in prices.items() if k >= self.n
                }
        self.lower[r], self.upper[r] = ends
        return found if len(found) == sum(map(math.isfinite, ends)) else None

    def _climb(self, r: int, sign: int, enough: float, too_far: float) -> dict[int, float] | None:
        """Maximise ``sign`` times row r until prices bound it by ``enough``. It never passes ``too_far``."""
        values, lower, upper = self.values, self.lower, self.upper
        allowed = min(self.most_work, self.work + _WORK * (min(self.n, self.reach) + 20) ** 2)
        for pivots in count():
            if self.lost or self.work > allowed:
                break
            prices = self._rates(r, sign)
            rooms = {k: upper[k] - values[k] if y > 0 else values[k] - lower[k] for k, y in prices.items()}
            free = [k for k, room in rooms.items() if room > _ZERO]
            if not free or sign * values[r] + sum(abs(prices[k]) * rooms[k] for k in free) <= enough:
                return prices
            # Dantzig's rule can cycle, so a long search takes the candidates in turn now and then.
            in_turn = pivots > self.n and pivots % 7 == 0
            entering = free[pivots % len(free)] if in_turn else max(free, key=lambda k: abs(prices[k]))
            way = math.copysign(1.0, prices[entering])
            rates: dict[int, float] = {}
            for j in self.moved[entering]:
                speed = way * self.inverse[j][entering]
                for k, a in self.columns[j].items():
                    rates[k] = rates.get(k, 0.0) + speed * a
            self.work += len(prices) + len(rates)
            leaving, step = self._ratio_test(entering, rates)
            if leaving is None or sign * values[r] + step * abs(prices[entering]) > too_far:
                return None
            if step:
                for k, rate in rates.items():
                    values[k] += step * rate
            if leaving != entering:
                self._pivot(entering, leaving)
        return None

    def _rates(self, r: int, sign: int) -> dict[int, float]:
        """How fast ``sign`` times row r moves with each non-basic row."""
        found: dict[int, float] = {}
        for j, a in self.terms[r].items():
            for k, rate in self.inverse[j].items():
                found[k] = found.get(k, 0.0) + a * rate
        return {k: sign * rate for k, rate in found.items() if abs(rate) > _ZERO}

    def _ratio_test(self, entering: int, rates: Mapping[int, float]) -> tuple[int | None, float]:
        """The row that leaves and the step to it, by Harris's rule: of those that nearly tie, the fastest."""
        values, lower, upper = self.values, self.lower, self.upper
        steps = {
            k: ((upper[k] if rate > 0 else lower[k]) - values[k]) / rate
            for k, rate in rates.items()
            if abs(rate) > _SMALLEST_PIVOT and (k == entering or k not in self.moved)
        }
        longest = max(0.0, min((step + _ZERO / abs(rates[k]) for k, step in steps.items()), default=math.inf))
        if longest == math.inf:
            return None, longest
        tied = (k for k, step in steps.items() if step <= longest)
        leaving = max(tied, key=lambda k: abs(rates[k]) * (4 if self.n <= k < self.preferred else 1))
        return leaving, max(0.0, steps[leaving])

    def _pivot(self, entering: int, leaving: int) -> None:
        row = self._rates(leaving, 1)
        if abs(pivot := row.pop(entering, 0.0)) < _SMALLEST_PIVOT / 2:
            self.lost = True
            return
        self.work += len(row) * len(self.moved[entering])
        self.moved[leaving] = self.moved.pop(entering)
        for j in self.moved[leaving]:
            rates = self.inverse[j]
            factor = rates[leaving] = rates.pop(entering) / pivot
            for k, rate in row.items():
                if abs(new := rates.get(k, 0.0) - factor * rate) > _ZERO / 1000:
                    rates[k] = new
                    self.moved[k].add(j)
                elif k in rates:
                    del rates[k]
                    self.moved[k].discard(j)
