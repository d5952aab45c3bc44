"""The features that a pattern's numbers and conditions are made of. Each comes with its cost."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, permutations, product
from typing import NamedTuple, get_args

from tighten.fitting.formulas.formula import ZERO, Formula, Operation, combine, product_of, running_name
from tighten.fitting.formulas.guard_learning import whole_forms
from tighten.fitting.formulas.lookups import Kind, Lookup, SignedPart
from tighten.fitting.patterns.pattern import COUNT, HEAD, OTHERS, POSITION, SUCCESSOR, Part, Pattern, Picked
from tighten.fitting.patterns.scene import Scene
from tighten.fitting.settings import COSTS, WORDS

Anchors = tuple[tuple[str, int], ...]
"""The indices that a formula may name, each with its class of axes."""
Priced = dict[Formula, float]

TIERS = 3
"""Linear features; then products and quotients; then roundings."""

_ONE = Formula(1)


class Rounding(NamedTuple):
    """A quotient rounded up, and what is left for the last of so many parts.

    Rounding down differs only where the quotient is whole, so that is tried on the finished body.
    """

    up: Formula
    rest: Formula
    cost: float


def parity(name: str) -> Formula:
    return combine("mod", Formula.of(name), Formula(2))


def floored(formula: Formula) -> Formula:
    """With ``floor + 1`` in the place of each ceiling of a quotient."""
    total = Formula(formula.constant)
    for factor, atom in formula.parts:
        if isinstance(atom, Picked):
            part = Formula.of(replace(atom, formula=floored(atom.formula)))
        elif not isinstance(atom, Operation):
            part = Formula.of(atom)
        elif atom.operator == "real ceiling":
            part = combine("real floor", atom.left, atom.right).plus(_ONE)
        else:
            part = combine(atom.operator, floored(atom.left), floored(atom.right))
        total = total.plus(part, factor)
    return total


def _parts_of(lookups: Priced, vector: str) -> Priced:
    """The positive, negative and absolute part of each unshifted entry and sum of a vector."""
    found: Priced = {}
    for formula, cost in lookups.items():
        ((_, lookup),) = formula.parts
        assert isinstance(lookup, Lookup)
        if lookup.vector == vector and lookup.kind in ("entry", "sum") and cost == lookup.cost:
            parts = (replace(lookup, part=part) for part in get_args(SignedPart))
            found |= {Formula.of(part): cost + WORDS.shift_cost for part in parts}
    return found


def anchors_of(pattern: Pattern, part: Part | None = None) -> Anchors:
    """For a number of the whole row, or of a part of its line."""
    anchors = [(running_name(at), along) for at, along in enumerate(pattern.classes)]
    names = {None: [], "link": [POSITION, SUCCESSOR], "last": [POSITION, HEAD]}.get(part, [POSITION])
    return (*anchors, *((name, pattern.line.along) for name in names if pattern.line))


class Vocabulary:
    """The features for one model. An *anchor* is an index that a formula may name."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.features, self.boundaries = cache(self._features), cache(self._boundaries)

    def _features(self, anchors: Anchors, counted: bool, tier: int) -> Priced:
        """Those of one tier. If ``counted``, the count of the picks is among the whole numbers."""
        if tier == 0:
            names = [*self.scene.whole, *self.scene.reals, *(name for name, _ in anchors)]
            found = {Formula.of(name): 1.0 for name in names} | self._lookups(anchors, (0, -1, 1))
            return found | self._ranks() | ({Formula.of(COUNT): WORDS.range_cost} if counted else {})
        return dict(self._products(anchors, counted) if tier == 1 else self._roundings(anchors))

    def _indices(self, anchors: Anchors, vector: str) -> list[Formula]:
        """The anchors that can index a vector, as its own indices."""
        shifts = self.scene.shifts
        return [
            Formula(shifts[vector, along], ((1, name),))
            for name, along in anchors
            if (vector, along) in shifts
        ]

    def _lookups(
        self, anchors: Anchors, steps: Sequence[int] = (0,), kinds: Sequence[Kind] = ("sum", "min", "max")
    ) -> Priced:
        found: Priced = {}
        for vector in self.scene.vectors:
            indices = self._indices(anchors, vector)
            for index, step in product(indices, steps):
                entry = Lookup("entry", vector, index.plus(Formula(step)))
                found[Formula.of(entry)] = entry.cost + WORDS.shift_cost * abs(step)
            pairs: list[tuple[Formula | None, Formula | None]] = [
                *permutations([None, *indices], 2),
                (None, None),
            ]
            for kind, (first, last), ahead, behind in product(kinds, pairs, steps, steps):
                inwards = ahead >= 0 >= behind and (first or not ahead) and (last or not behind)
                if inwards and (kind == "sum" or ahead == behind == 0):
                    start, stop = first and first.plus(Formula(ahead)), last and last.plus(Formula(behind))
                    extra = WORDS.shift_cost * (ahead - behind) + WORDS.extremum_cost * (kind != "sum")
                    found[Formula.of(Lookup(kind, vector, start, stop))] = WORDS.range_cost + extra
            if vector in self.scene.signed:
                found |= _parts_of(found, vector)
            if not indices:
                # A vector along no axis is a list of constants, of which the first few are offered.
                lowest = self.scene.first_index(vector)
                found |= {
                    Formula.of(Lookup("entry", vector, Formula(lowest + at))): WORDS.range_cost
                    for at in range(WORDS.constants)
                }
        return found

    def _ranks(self) -> Priced:
        """The entry that so many others are below, or above."""
        counts = [Formula(1), Formula(2)]
        counts += [
            Formula(step, ((1, name),))
            for name in self.scene.whole
            if name in self.scene.data
            for step in (0, -1)
        ]
        found: Priced = {}
        for vector, count in product(self.scene.vectors, counts):
            ranks = [count, *(top.plus(count, -1) for top in self.scene.last_ranks(vector))]
            found |= {
                Formula.of(Lookup("ranked", vector, rank)): WORDS.range_cost + 1 + count.cost
                for rank in ranks
            }
        return found

    def data(self, anchors: Anchors, kinds: Sequence[Kind] = ("sum",)) -> Priced:
        """The plainest quantities: parameters that are no sizes, entries and sums."""
        return {Formula.of(name): 1.0 for name in self.scene.data} | self._lookups(anchors, kinds=kinds)

    def _lengths(self, anchors: Anchors, counted: bool) -> Priced:
        """Whole numbers that data may be multiplied by: distances between the anchors and the axes' ends."""
        found = {Formula.of(name): 1.0 for name in (*sorted(self.scene.sizes), *[COUNT] * counted)}
        for along in dict.fromkeys(own for _, own in anchors):
            marks = [
                *(Formula.of(name) for name, own in anchors if own == along),
                *self.scene.envelope(along),
            ]
            for (last, first), step in product(permutations(marks, 2), (0, 1)):
                if (
                    (length := last.plus(first, -1).plus(Formula(step))).parts
                    and first != marks[-1]
                    and last != marks[-2]
                ):
                    found[length] = 1 + WORDS.shift_cost * (len(length.parts) - 1 + abs(length.constant))
        if counted:
            count = Formula.of(COUNT)
            found[combine("floor", product_of(count, count.plus(_ONE)), Formula(2))] = COSTS.rounding
        return found

    def _products(self, anchors: Anchors, counted: bool) -> Iterator[tuple[Formula, float]]:
        data, lengths = self.data(anchors), self._lengths(anchors, counted)
        simple = self.data(anchors, ())
        costs = data | lengths
        yield from lengths.items() if counted else ()
        pairs = [
            *product(simple, (one for one in costs if one not in simple)),
            *combinations_with_replacement(simple, 2),
        ]
        for one, other in pairs:
            yield product_of(one, other), costs[one] + costs[other] + 1
        for one, divisor in product(data, self._divisors(anchors)):
            if one != divisor:
                yield combine("quotient", one, divisor), costs[one] + COSTS.rounding

    def _divisors(self, anchors: Anchors) -> list[Formula]:
        """Those that a guard can keep positive: none varies along the line."""
        return [one for one in self.data(anchors, ()) if not one.names & {POSITION, SUCCESSOR, HEAD}]

    def roundings(self, anchors: Anchors) -> Iterator[Rounding]:
        units = [_ONE] * bool(self.scene.grid.reals)
        for (one, cost), divisor in product(self.data(anchors).items(), [*self._divisors(anchors), *units]):
            if one != divisor:
                up = combine("real ceiling", one, divisor)
                rest = one.plus(product_of(divisor, up.plus(_ONE, -1)), -1)
                yield Rounding(up, rest, cost + COSTS.rounding + (divisor == _ONE))

    def _roundings(self, anchors: Anchors) -> Iterator[tuple[Formula, float]]:
        for up, rest, cost in self.roundings(anchors):
            yield from ((up, cost), (rest, cost - 1), (product_of(rest, up), cost + 1))

    def picked(
        self, pattern: Pattern, sizes: Sequence[dict[Part, Formula]], chained: bool, tier: int
    ) -> Priced:
        """Sums over the picks of a letter: of data, of the letter's own numbers, and of their products."""
        if pattern.line is None:
            return {}
        anchors = ((POSITION, pattern.line.along),)
        if tier < 2:
            factors = self.data(anchors, ())
        else:
            factors = {
                one.up.plus(Formula(step)): one.cost for one in self.roundings(anchors) for step in (0, -1)
            }
        rests = {one.rest: one.cost - 1 for one in self.roundings(anchors)}
        found: Priced = {}
        ends: tuple[Part, ...] = ("first", "last") if chained else ()
        for letter, part in product(range(len(pattern.line.letters)), ("each", *ends) if tier != 1 else ()):
            plain = {_ONE: 0.5, Formula.of(POSITION): 2.0} if tier == 0 else rests
            for one, cost in (factors | plain).items() if letter == 0 or part != "first" else ():
                found[Formula.of(Picked(letter, part, one))] = WORDS.pick_cost + cost
        if tier == 1:
            entries = [one for one in factors if POSITION in one.names]
            for letter, one, other in product(range(len(pattern.line.letters)), entries, factors):
                found[Formula.of(Picked(letter, "each", product_of(one, other)))] = (
                    WORDS.pick_cost + WORDS.entry_cost + factors[other] + 1
                )
        for (own, _), parts in zip(pattern.spots, sizes, strict=False):
            for one, cost in ({_ONE: 0.0} if tier == 0 else factors).items():
                atoms = [Picked(own or 0, part, product_of(size, one)) for part, size in parts.items()]
                found.setdefault(
                    Formula.linear(atoms, [1] * len(atoms)), WORDS.pick_cost + WORDS.entry_cost + cost
                )
        return found

    def keys(self, pattern: Pattern) -> list[Formula]:
        """What a chain may be sorted by, either way: its positions, a vector, or a vector's remainders."""
        assert pattern.line
        anchors, own = ((POSITION, pattern.line.along),), [Formula.of(POSITION)]
        if pattern.line.alternating:
            return own
        if not any(pattern.line.tight):
            own += [one for one in self.data(anchors, ()) if POSITION in one.names]
            entries = {atom for one in own[1:] for _, atom in one.parts}
            rests = (one.rest for one in self.roundings(anchors))
            own += [rest for rest in rests if any(atom in entries for _, atom in rest.parts)]
        return [signed for key in own for signed in (key, ZERO.plus(key, -1))]

    def whole_forms(self, pattern: Pattern) -> Priced:
        """Forms in whole numbers that a condition may give a least value."""
        anchors = anchors_of(pattern)
        names = (*self.scene.whole, *(name for name, _ in anchors))
        forms = [*whole_forms(names)] if names else []
        for count in (COUNT, OTHERS) if pattern.has_binder else ():
            forms += [form for form in whole_forms((*names, count)) if count in form.names]
            rounded = (
                one
                for found in self.roundings(anchors)
                for one in (found.up, floored(found.up).plus(_ONE, -1))
            )
            odd = [parity(count), *(Formula.of(count).plus(one, -1) for one in rounded)]
            forms += [ZERO.plus(one, sign) for one in odd for sign in (1, -1)]
        return {form: 1 + form.cost + WORDS.shift_cost * (OTHERS in form.names) for form in forms}

    def _boundaries(self, anchors: Anchors) -> list[Formula]:
        """Formulas in the data whose sign may matter."""
        simple = [*self._lookups(anchors, (0, -1, 1), ()), *map(Formula.of, self.scene.data)]
        data = list(dict.fromkeys([ZERO, *simple, *self.data(anchors, ("sum", "min", "max"))]))
        found = [one.plus(other, -1) for one, other in permutations(data, 2)]
        for one, other, third in permutations(self.data(anchors, ()), 3):
            found += [one.plus(other).plus(third, -1), third.plus(one, -1).plus(other, -1)]
        return list(dict.fromkeys(found))

    def pick_boundaries(
        self, pattern: Pattern, sizes: Sequence[dict[Part, Formula]], chained: bool
    ) -> list[Formula]:
        """The least of such a formula, or of a letter's own number, over a letter's picks or the first."""
        if pattern.line is None:
            return []
        own = [one for one in self.data(anchors_of(pattern, "each"), ()) if POSITION in one.names]
        others = [
            ZERO,
            *self.data(anchors_of(pattern, "each"), ()),
            *self._lookups((), kinds=("min", "max")),
            *self._ranks(),
        ]
        gaps = [one.plus(other, -1) for one, other in product(own, others) if one != other]
        gaps += [parts["each"] for parts in sizes if "each" in parts and POSITION in parts["each"].names]
        signed = [ZERO.plus(gap, sign) for gap in gaps for sign in (1, -1) if COUNT not in gap.names]
        slots: list[tuple[int, Part]] = [(at, "each") for at in range(len(pattern.line.letters))]
        slots += [(0, "first")] if chained else []
        return [Formula.of(Picked(*slot, gap, True)) for slot in slots for gap in signed]

    def cover_boundaries(self, pattern: Pattern) -> list[Formula]:
        """A sum of data over a letter's picks against a limit, as in a knapsack's covers and packs."""
        if pattern.line is None or not pattern.has_binder:
            return []
        entries = self.data(anchors_of(pattern, "each"), ())
        weights = [one for one in entries if POSITION in one.names and one.names & self.scene.weights]
        reals = {*self.scene.reals, *(set(self.scene.vectors) - self.scene.weights)}
        limits = [one for one in self.data(anchors_of(pattern)) if not one.names & reals]
        limits += [one.plus(other, -1) for one, other in permutations(limits, 2)]
        letters = range(len(pattern.line.letters))
        sums = [Formula.of(Picked(letter, "each", weight)) for letter, weight in product(letters, weights)]
        return [ZERO.plus(one.plus(limit, -1), sign) for one in sums for limit in limits for sign in (1, -1)]
