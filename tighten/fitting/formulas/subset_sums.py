"""Finds the few features whose signed sum gives some observed numbers, of which many may be outliers.

A few observations are hashed into one number by a random projection, which turns the search into a subset sum
that is solved by meeting in the middle. Each solution is then tried on all observations, as in RANSAC
(Fischler and Bolles 1981).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from porta_like.progress import report
from tighten.fitting.formulas.formula import Array, Formula, Operator, apply, combine, constant_cost
from tighten.fitting.settings import SUBSET_SUMS

Combination = tuple[tuple[int, int], ...]
"""Features by their place, each with its factor."""


@dataclass(frozen=True)
class Library:
    """Features, cheapest first, with a line of values each. The ``nested`` cannot be in a minimum."""

    formulas: Sequence[Formula]
    costs: Array
    values: Array
    nested: Array

    def at(self, observations: Array) -> "Library":
        return Library(self.formulas, self.costs, self.values[:, observations], self.nested)


@dataclass(frozen=True)
class Numbers:
    """What was observed, and in which row. A row counts, with its weight, if all its numbers are given."""

    seen: Array
    rows: Array
    weights: Array
    seed: int

    def agree(self, values: Array) -> Array:
        return np.abs(values - self.seen) <= self.tolerances

    @cached_property
    def tolerances(self) -> Array:
        return SUBSET_SUMS.tolerance * (1 + np.abs(self.seen))

    def rows_given(self, values: Array) -> Array:
        return np.bincount(self.rows, ~self.agree(values), len(self.weights)) == 0

    @cached_property
    def present(self) -> Array:
        """The weights, as shares, of the rows that have such a number at all."""
        weights = self.weights * (np.bincount(self.rows, minlength=len(self.weights)) > 0)
        return weights / weights.sum()


@dataclass(frozen=True)
class Explanation:
    formula: Formula
    cost: float
    rows: Array
    share: float

    @property
    def score(self) -> float:
        return self.share - SUBSET_SUMS.price * self.cost


@dataclass(frozen=True)
class _Sum:
    library: Library
    parts: Combination
    constant: int
    values: Array

    @property
    def cost(self) -> float:
        own = sum(self.library.costs[at] + np.log2(abs(factor)) for at, factor in self.parts)
        return float(own) + constant_cost(self.constant)

    def formula(self) -> Formula:
        total = Formula(self.constant)
        for at, factor in self.parts:
            total = total.plus(self.library.formulas[at], factor)
        return total


def explain(libraries: Iterable[Library], numbers: Numbers, random: np.random.Generator) -> list[Explanation]:
    """The best formulas that give the seed's numbers, from the first library that suffices.

    Several are returned where the observations cannot tell them apart.
    """
    found: dict[Formula, Explanation] = {}

    def note(cost: float, values: Array, pieces: Sequence[_Sum], operator: Operator = "min") -> None:
        rows = numbers.rows_given(values)
        share = float(numbers.present @ rows)
        # The more numbers a formula gives, the longer it may be.
        max_cost = SUBSET_SUMS.plain_cost + SUBSET_SUMS.cost_a_number * (
            np.count_nonzero(rows[numbers.rows]) - 1
        )
        if rows[numbers.seed] and cost <= max_cost and share > _best_share(found) - SUBSET_SUMS.near:
            formula = pieces[0].formula()
            for piece in pieces[1:]:
                formula = combine(operator, formula, piece.formula())
            found.setdefault(formula, Explanation(formula, cost, rows, share))

    for library in libraries:
        report("seeking a formula")
        for chosen in _subsets(numbers, random):
            for level in _sums(library, numbers, chosen, SUBSET_SUMS.depth, random):
                for one in level:
                    note(one.cost, one.values, [one])
                if any(numbers.agree(one.values)[chosen].all() for one in level) and _is_done(found):
                    break
            if _is_done(found):
                break
        for operator, pieces, values in () if _is_done(found) else _extrema(library, numbers, random):
            note(sum(piece.cost + 1 for piece in pieces), values, pieces, operator)
        if _best_share(found) >= SUBSET_SUMS.enough:
            break
    ranked = sorted(found.values(), key=lambda one: -one.score)
    return [one for one in ranked if one.share > ranked[0].share - SUBSET_SUMS.near][: SUBSET_SUMS.rivals]


def _best_share(found: dict[Formula, Explanation]) -> float:
    return max((one.share for one in found.values()), default=0)


def _is_done(found: dict[Formula, Explanation]) -> bool:
    return _best_share(found) > 1 - SUBSET_SUMS.tolerance


def _subsets(numbers: Numbers, random: np.random.Generator) -> Iterator[Array]:
    """All observations, and then those of the seed with fewer and fewer other rows."""
    yield np.arange(len(numbers.seen))
    available = np.count_nonzero(numbers.present)
    for size in (size for size in SUBSET_SUMS.company if size < available):
        rows = [numbers.seed, *random.choice(len(numbers.present), size, replace=False, p=numbers.present)]
        yield np.flatnonzero(np.isin(numbers.rows, rows))


def _extrema(
    library: Library, numbers: Numbers, random: np.random.Generator
) -> Iterator[tuple[Operator, list[_Sum], Array]]:
    """Minima and maxima of short sums, each of which gives the most of what those before it leave."""
    pieces: list[_Sum] = []
    left = np.ones(len(numbers.seen), bool)
    while left.any() and len(pieces) < SUBSET_SUMS.pieces:
        waiting = np.flatnonzero(left)
        draws = (
            random.choice(waiting, min(3, len(waiting)), replace=False)
            for _ in range(SUBSET_SUMS.piece_draws)
        )
        options = [
            one
            for chosen in draws
            for level in _sums(library, numbers, chosen, 2, random)
            for one in level[: SUBSET_SUMS.rivals]
            if not any(library.nested[at] for at, _ in one.parts)
        ]
        if not options:
            return
        pieces.append(max(options, key=lambda one: _piece_score(one, numbers, left)))
        if numbers.agree(pieces[-1].values)[left].sum() < SUBSET_SUMS.least_for_piece:
            return
        left &= ~numbers.agree(pieces[-1].values)
        operators: tuple[Operator, ...] = ("min", "max") if len(pieces) > 1 else ()
        for operator in operators:
            values = pieces[0].values
            for piece in pieces[1:]:
                values = apply(operator, values, piece.values)
            yield operator, list(pieces), values


def _piece_score(piece: _Sum, numbers: Numbers, left: Array) -> float:
    """A piece of a minimum is never below what was seen, and one of a maximum never above."""
    agree = numbers.agree(piece.values)
    astray = min(
        np.mean(~agree & (piece.values < numbers.seen)), np.mean(~agree & (piece.values > numbers.seen))
    )
    return float(agree[left].mean() - astray - SUBSET_SUMS.price * piece.cost)


def _sums(
    library: Library, numbers: Numbers, chosen: Array, depth: int, random: np.random.Generator
) -> Iterator[list[_Sum]]:
    """The cheapest sums of 0, 1, ... features and a whole constant that give the chosen observations."""
    salt = random.normal(size=len(chosen)) / (1 + np.abs(numbers.seen[chosen]))
    if not len(chosen):
        return
    # A salt that adds up to 0 is blind to the constant, which is then read off what remains.
    salt[np.argmin(np.abs(numbers.seen[chosen]))] -= salt.sum()
    hashes, goal = library.values[:, chosen] @ salt, float(numbers.seen[chosen] @ salt)
    usable = np.flatnonzero(np.abs(hashes) > SUBSET_SUMS.tolerance)
    for size in range(depth + 1):
        level = []
        for places, factors in zip(
            *_solutions(hashes[usable], library.costs[usable], goal, size), strict=True
        ):
            values = factors @ library.values[usable[places]]
            rest = numbers.seen[chosen[0]] - values[chosen[0]]
            if abs(rest - round(rest)) <= numbers.tolerances[chosen[0]]:
                parts = tuple(zip(usable[places].tolist(), factors.tolist(), strict=True))
                level.append(_Sum(library, parts, round(rest), values + round(rest)))
        yield level


def _solutions(hashes: Array, costs: Array, goal: float, size: int) -> tuple[Array, Array]:
    """The places and the factors of the cheapest sums of so many hashes that equal the goal."""
    tolerance = SUBSET_SUMS.hash_tolerance * (1 + abs(goal))
    if size == 0:
        none = np.zeros((int(abs(goal) <= tolerance), 0), int)
        return none, none
    if size == 1:
        ratios = np.round(goal / hashes)
        fits = (np.abs(ratios * hashes - goal) <= tolerance) & (ratios != 0)
        found = np.flatnonzero(fits & (np.abs(ratios) <= SUBSET_SUMS.max_factor))
        places, factors = found[:, None], ratios[found, None].astype(int)
    else:
        count, multiples = (
            min(len(hashes), SUBSET_SUMS.features[size - 2]),
            (1, -1, 2, -2) if size == 2 else (1, -1),
        )
        sides = [_signed(count, half, multiples) for half in (size - size // 2, size // 2)]
        left, right = ((hashes[places] * factors).sum(axis=1) for places, factors in sides)
        order = np.argsort(right, kind="stable")
        low, high = (np.searchsorted(right[order], goal - left + shift) for shift in (-tolerance, tolerance))
        # Meet in the middle: pair each left half with the first few right halves that complete it.
        counts = np.minimum(high - low, SUBSET_SUMS.rivals)
        ones = np.repeat(np.arange(len(left)), counts)
        others = order[np.repeat(low - np.cumsum(counts) + counts, counts) + np.arange(len(ones))]
        places, factors = (np.hstack([a[ones], b[others]]) for a, b in zip(*sides, strict=True))
        ascending = (np.diff(places, axis=1) > 0).all(axis=1)
        places, factors = places[ascending], factors[ascending]
    cheapest = np.argsort((costs[places] + np.log2(np.abs(factors))).sum(axis=1), kind="stable")
    return places[cheapest[: SUBSET_SUMS.solutions]], factors[cheapest[: SUBSET_SUMS.solutions]]


@lru_cache(maxsize=64)
def _signed(count: int, size: int, multiples: tuple[int, ...]) -> tuple[Array, Array]:
    """Each feature, or each pair of features, with each choice of factors."""
    places = np.arange(count)[:, None] if size == 1 else np.column_stack(np.triu_indices(count, 1))
    factors = np.array(np.meshgrid(*[multiples] * size)).reshape(size, -1).T
    return np.repeat(places, len(factors), axis=0), np.tile(factors, (len(places), 1))
