"""Which rows of a linear system follow from the others. Floats search, and exact arithmetic decides."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from tighten.codegen.runtime.simplex import _ZERO, _Certificates, _Range, _Simplex
from tighten.codegen.runtime.values import _fraction

_ROUNDING = Fraction(1, 10**9)
"""How far an implied row may be exceeded. Its floats and a module's are rounded differently."""

_SHORT_ROW = 6
"""The most terms of a row through which a neighbourhood grows."""

_LEAST_REACH = 40
"""A certificate is expected to involve as many variables as the longest row nearby, or else this many."""

_WASTED_WORK = 20_000
"""What searches of the whole system may spend in vain on rows with the same coefficients."""

_BUDGET = 1_000_000
"""What they may spend in vain on all rows, and on finding feasible points. It takes under half a second."""


def _redundant(
    bounds: Sequence[tuple[Any, Any]], given: Sequence[_Range], own: Sequence[_Range]
) -> dict[int, bool]:
    """Rows of ``own`` that can all go without changing the polyhedron, and whether each owes it to ``given``.

    Each has a certificate from the bounds, the given rows and the own rows that had not gone before it.
    In a large system some that could go may be missed.
    """
    rows = [*(_Range({j: 1}, *ends) for j, ends in enumerate(bounds)), *given, *own]
    first = len(rows) - len(own)
    search, checker = _Search(rows, len(bounds), first), _Checker(rows)
    reasons: dict[int, set[int]] = {}
    for r in range(first, len(rows)):
        for certificates in search.proposals(r):
            used = set(chain(*certificates.values()))
            if r not in used and used.isdisjoint(reasons) and checker.implied(r, certificates):
                reasons[r] = used
                search.drop(r)
                break
    owed = set(range(len(bounds), first))
    for r in reversed(reasons):
        if reasons[r] & owed:
            owed.add(r)
    return {r - first: r in owed for r in reasons}


class _Checker:
    """Checks certificates in exact arithmetic. The first rows are the variables' bounds."""

    def __init__(self, rows: Sequence[_Range]) -> None:
        self.rows = rows
        self.exact: dict[int, _Range] = {}
        self.numbers: dict[Any, Any] = {math.inf: math.inf, -math.inf: -math.inf}

    def _number(self, number: Any) -> Any:
        if number not in self.numbers:
            self.numbers[number] = int(number) if number == int(number) else _fraction(number)
        return self.numbers[number]

    def _row(self, r: int) -> _Range:
        if r not in self.exact:
            terms, *ends = self.rows[r]
            self.exact[r] = _Range({j: self._number(a) for j, a in terms.items()}, *map(self._number, ends))
        return self.exact[r]

    def implied(self, r: int, certificates: _Certificates) -> bool:
        """Whether multiples of other rows, with the bounds for what they leave over, give both ends of r."""
        terms, lower, upper = self._row(r)
        allowed = _ROUNDING * min([1, *map(abs, terms.values())])
        return all(
            end == math.inf or self._most(terms, sign, certificates.get(sign, {})) <= end + allowed
            for sign, end in ((1, upper), (-1, -lower))
        )

    def _most(self, terms: Mapping[int, Any], sign: int, multipliers: Mapping[int, float]) -> Any:
        left = {j: sign * a for j, a in terms.items()}
        parts = []
        for k, number in multipliers.items():
            y: Any = round(number)
            if abs(number - y) > _ZERO * abs(number):
                y = Fraction(number).limit_denominator(10**6 * max(1, round(1 / abs(number))))
            parts.append((y, row := self._row(k)))
            for j, a in row.terms.items():
                left[j] = left.get(j, 0) - y * a
        parts += [(a, self._row(j)) for j, a in left.items()]
        return sum(y * (row.upper if y > 0 else row.lower) for y, row in parts if y)


class _Search:
    """Looks for a row's certificates among its own variables, then among their neighbours, then in all."""

    def __init__(self, rows: Sequence[_Range], n: int, first: int) -> None:
        self.rows, self.n, self.first = rows, n, first
        self.columns: list[set[int]] = [set() for _ in range(n)]
        for r in range(n, len(rows)):
            for j in rows[r].terms:
                self.columns[j].add(r)
        self.dropped: list[int] = []
        self.extremes: dict[int, list[tuple[float, dict[int, float]]]] = {}
        self.solved: dict[Any, _Certificates | None] = {}
        self.whole: _Simplex | None = None
        self.wasted: Counter[Any] = Counter()
        self.size, self.budget = sum(len(row.terms) for row in rows), _BUDGET

    def drop(self, r: int) -> None:
        self.dropped.append(r)
        for j in self.rows[r].terms:
            self.columns[j].remove(r)
        if self.whole:
            self.whole.drop(r)

    def proposals(self, r: int) -> Iterator[_Certificates]:
        own = self.rows[r].terms
        if len(own) <= _SHORT_ROW:
            touching = self._touching(r, own)
            yield from self._near(r, list(own), touching)
            short = (self.rows[k].terms for k in touching if k < self.first)
            near = dict.fromkeys(chain(own, *(terms for terms in short if len(terms) <= _SHORT_ROW)))
            if len(near) > len(own):
                yield from self._near(r, list(near), self._touching(r, near))
        kind = (*own.values(), *map(math.isfinite, self.rows[r][1:]))
        if self.wasted[kind] < _WASTED_WORK and (whole := self._whole()):
            before = whole.work
            whole.reach = max(_LEAST_REACH, *(len(self.rows[k].terms) for j in own for k in self.columns[j]))
            whole.most_work = before + self.budget
            if (found := whole.certificates(r)) is not None:
                yield found
            # This is reached only if the row has not gone.
            self.wasted[kind] += whole.work - before
            self.budget -= whole.work - before

    def _whole(self) -> _Simplex | None:
        """The simplex method on the whole system, at a feasible point, while the budget lasts."""
        if self.budget > 0 and (self.whole is None or self.whole.lost):
            self.whole = _Simplex(self.rows, self.n, self.first)
            self.whole.most_work = self.budget
            for r in self.dropped:
                self.whole.drop(r)
            found = self.whole.find_point()
            self.budget = self.budget - self.whole.work - self.size if found else 0
        return self.whole if self.budget > 0 else None

    def _touching(self, r: int, variables: Iterable[int]) -> list[int]:
        """The other rows that tie two of the variables together."""
        counts = Counter(chain(*(self.columns[j] for j in variables)))
        least = min(2, len(self.rows[r].terms))
        return sorted(k for k, count in counts.items() if count >= least and k != r)

    def _near(self, r: int, variables: Sequence[int], others: Sequence[int]) -> Iterator[_Certificates]:
        """Search a relaxation on a few variables. Along a horizon it recurs, and is solved only once."""
        places = {j: place for place, j in enumerate(variables)}
        sources: dict[Any, int] = {}
        for k in others:
            sources.setdefault(self._projected(k, places), k)
        sources.pop(None, None)
        listed = (*sources, self._projected(r, places))
        key = (*(self.rows[j][1:] for j in variables), listed)
        if key not in self.solved and listed[-1]:
            small = [_Range({place: 1}, *self.rows[j][1:]) for j, place in places.items()]
            small += [_Range(dict(terms), lower, upper) for terms, lower, upper in listed]
            given = sum(k < self.first for k in sources.values())
            simplex = _Simplex(small, len(places), len(places) + given)
            self.solved[key] = simplex.certificates(len(small) - 1) if simplex.find_point() else None
        if (found := self.solved.get(key)) is not None:
            origins = [*variables, *sources.values(), r]
            yield {sign: {origins[k]: y for k, y in own.items()} for sign, own in found.items()}

    def _projected(self, k: int, places: Mapping[int, int]) -> Any:
        """What a row says of some variables when the others are anywhere within their bounds, if anything."""
        terms, lower, upper = self.rows[k]
        inside = terms.keys() & places.keys()
        if len(inside) < len(terms):
            if k not in self.extremes:
                self.extremes[k] = [self._extreme(terms, sign) for sign in (1, -1)]
            most, least = (
                total - sum(parts[j] for j in inside if j in parts)
                if len(parts) + sum(j not in parts for j in inside) == len(terms)
                else infinity
                for (total, parts), infinity in zip(self.extremes[k], (math.inf, -math.inf))
            )
            lower, upper = lower - most, upper - least
        if lower == -math.inf and upper == math.inf:
            return None
        return tuple(sorted([(places[j], terms[j]) for j in inside])), lower, upper

    def _extreme(self, terms: Mapping[int, Any], sign: int) -> tuple[float, dict[int, float]]:
        """The largest or smallest value of the terms that have one: in all, and of each."""
        parts = {j: a * self.rows[j][2 if sign * a > 0 else 1] for j, a in terms.items()}
        finite = {j: part for j, part in parts.items() if math.isfinite(part)}
        return sum(finite.values()), finite
