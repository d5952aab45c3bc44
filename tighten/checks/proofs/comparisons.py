"""Chooses the combinations of sums that get a witness: those that the counter-example gets wrong."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, pairwise, permutations
from typing import Any

from tighten.checks.proofs.knowledge import Offer, Parts, Step, Total, View, about_data, witness_step
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted import rules
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, Point, Sum
from tighten.checks.proofs.trusted.terms import ONE, ZERO, Term, choose, less

_MINUS = ONE * -1

_SPENT = 99
"""A level beyond the search's last, for a fact whose entries are not to lead to further steps."""


class Comparisons:
    """The tactic that applies the witness rule to sums and to differences of sums."""

    def __init__(self, goal: Goal, thrifty: bool = False) -> None:
        self.thrifty = thrifty
        self.goal, self.meaning, self.symbols = goal, goal.meaning, goal.meaning.symbols
        self._stairs: set[Sum] = set()
        families = (*goal.meaning.setting.premises.families, *goal.lemmas)
        self.neighbours = {
            (
                self.meaning.function(one.variable, one.index),
                self.meaning.function(other.variable, other.index),
            )
            for family in families
            for one, other in permutations(family.terms, 2)
        }
        self.states = {
            self.meaning.function(one.variable, one.index)
            for family in families
            for one, other in combinations(family.terms, 2)
            if one.variable == other.variable and self.meaning.setting.premises.domains.get(one.variable)
        }
        """The whole variables of which some row relates two entries, so that it matters where they change."""

    def offers(self, view: View, most: int) -> Iterator[Offer]:
        totals = [total for total in view.totals if total.level <= most]
        for total in totals:
            penalty = int(total.sum in self._stairs)
            signs, closes = (-1,) if total.derived else (1, -1), self._counts_binaries(view, total)
            yield from self._compared(
                view, ((ONE, total.sum),), total.level, penalty, signs, closes, not total.derived
            )
            if total.box and total.step is None and self._counts_binaries(view, total):
                yield from self._against_count(view, total, total.box, 0)
                yield from self._against_intervals(view, total, totals) if total.fixed else ()
        yield from self._pairs(view, totals)
        yield from self._splits(view, totals)
        for step in view.steps():
            if step.signs:
                yield from self._compared(view, step.row, step.level, 0, step.signs, opens=False)
            elif len(step.row) > 1 and len({one.arity for _, one in step.row}) == 1:
                yield from self._compared(view, step.row, step.level, 1)
            if step.witness and len(step.witness.place) == 1:
                yield from self._earlier(view, step, step.witness)
        yield from self._changes(view)
        yield from self._universals(view)

    def _pairs(self, view: View, totals: Sequence[Total]) -> Iterator[Offer]:
        """A sum of the violated row against another of the same variable. A count of picks, against any."""
        for one, other in combinations(totals, 2):
            if one.level or one.sum.arity != other.sum.arity:
                continue
            same = (
                one.box and other.box and [*map(view.value.at, one.box)] == [*map(view.value.at, other.box)]
            )
            own = view.functions(one.sum)
            counts = (
                one.derived and not other.derived and not other.chosen and all(name[0] == "c" for name in own)
            )
            if counts or (own & view.functions(other.sum) and not (one.derived and not same)):
                penalty = 0 if same or counts else 1 if other.derived else 2
                yield from self._compared(view, ((ONE, one.sum), (_MINUS, other.sum)), other.level, penalty)

    def _splits(self, view: View, totals: Sequence[Total]) -> Iterator[Offer]:
        """A sum against the two into which its range is cut."""
        lines: dict[tuple[Any, ...], Total] = {}
        for total in (one for one in totals if one.box and len(one.box) == 1 and one.step is None):
            lines.setdefault(
                (frozenset(view.functions(total.sum)), *view.value.at((total.box or ())[0])), total
            )
        for (names, first, last), whole in lines.items():
            for (others, start, middle), left in lines.items():
                if (others, start) == (names, first) and first - 1 <= middle < last:
                    right = lines.get((names, middle + 1, last))
                    if right and right is not whole:
                        parts = ((ONE, whole.sum), (_MINUS, left.sum), (_MINUS, right.sum))
                        yield from self._compared(
                            view, parts, max(whole.level, left.level, right.level), 0, opens=False
                        )

    def _counts_binaries(self, view: View, total: Total) -> bool:
        """Whether the sum is an integer, and each of its terms has one binary variable."""
        generic, shape = view.knowledge.shape(total.sum)
        atoms = [atom for atom in view.knowledge.leaves(shape) if atom.arguments]
        return (
            shape.whole
            and len(atoms) == 1
            and atoms[0].sort == "Bool"
            and len(atoms[0].arguments) == len(generic)
        )

    def _compared(
        self,
        view: View,
        parts: Parts,
        least: int,
        penalty: int,
        signs: Sequence[int] = (1, -1),
        closes: bool = False,
        opens: bool = True,
    ) -> Iterator[Offer]:
        """A witness, if the terms that are mentioned do not add up to the combination's value.

        The offer's level is at least ``least``, and ``penalty`` is added to its cost. The rest of the
        combination must have one of the ``signs``. With ``opens``, a witness that names a new entry costs 1
        more. With ``closes``, one that names none is stated over further mentioned entries too.
        """
        value = view.value
        factors = [value(factor) for factor, _ in parts]
        claimed = sum(a * value(one.value) for a, (_, one) in zip(factors, parts, strict=True))
        terms = [
            (
                entry,
                sum(
                    a * value(view.term(one, entry.point)) for a, (_, one) in zip(factors, parts, strict=True)
                ),
            )
            for entry in view.points([one for _, one in parts])
        ]
        rest = claimed - sum(term for _, term in terms)
        sign = (rest > 0) - (rest < 0)
        if sign not in signs:
            return
        # The witness is to be none of the positive terms. Negative ones are counted only as far as needed.
        points = [entry for entry, term in terms if term * sign > 0]
        excess = (claimed - sum(term for _, term in terms if term * sign > 0)) * sign
        opens = opens and excess > 0
        for entry, term in terms:
            if term * sign < 0 and excess <= 0:
                points.append(entry)
                excess -= term * sign
        # A bound on the sum by all its entries saves one for each subset of them.
        spare = [entry for entry, _ in terms if entry not in points and not opens and closes]
        level = max([least] + [entry.level for entry in points])
        # That a sum of the violated row has at most one term is so often the point that it costs no more.
        level -= opens and len(parts) == len(points) == level == 1 and not least
        further = opens or not self.thrifty
        signed = tuple((factor * sign, one) for factor, one in parts)
        places = tuple(entry.point for entry in (*points, *spare[: max(0, SEARCHING.points - len(points))]))
        if view.knowledge.is_data(one for _, one in parts):
            facts = partial(about_data, view.knowledge, signed, places)
            yield Offer(
                level + penalty, (signed, places), lambda: Step(Fact(True, ""), level, silent=facts())
            )
            return
        yield Offer(
            level + penalty + opens,
            (signed, places),
            partial(witness_step, self.goal, signed, places, level + penalty + further),
        )

    def _against_count(
        self, view: View, total: Total, box: Sequence[tuple[Term, Term]], penalty: int
    ) -> Iterator[Offer]:
        count = self.symbols.once(("count", *box), lambda: rules.count(box))
        yield from self._compared(view, ((ONE, total.sum), (_MINUS, count)), total.level, penalty, (1,), True)

    def _against_intervals(self, view: View, total: Total, totals: Sequence[Total]) -> Iterator[Offer]:
        """Binaries that add up to the length between two whole variables may be 1 just there."""
        scalars = [
            self.meaning.entry(
                self.meaning.functions[function][0], [*filter(None, self.meaning.functions[function][1])]
            )
            for function, entries in view.entries.items()
            if () in entries
            and any((function, own) in self.neighbours for own in view.functions(total.sum))
            and self.meaning.setting.premises.domains.get(self.meaning.functions[function][0]) == "integer"
        ]
        for first, last in permutations(scalars if total.sum.arity == 1 else (), 2):
            if view.value(last - first + 1 - total.sum.value) != 0:
                continue
            yield from self._against_count(view, total, ((first, last),), 0)
            for other in totals:
                if not other.level and view.functions(other.sum) == view.functions(total.sum):
                    yield from self._in_interval(view, other, first)

    def _in_interval(self, view: View, total: Total, first: Term) -> Iterator[Offer]:
        """A strided sum has one term in such an interval, and a sum of floors over it is Hermite's."""
        (generic,), shape = view.knowledge.shape(total.sum)
        if total.box and total.step is not None:
            for anchor in total.box[0][:1] if view.value(total.step) > 0 else total.box[0][1:]:
                step = total.step if view.value(total.step) > 0 else total.step * -1
                gap = self.symbols.remainder(anchor, step) - self.symbols.remainder(first, step)
                member = first + gap + choose(less(gap, ZERO), step)
                found = Step(Fact(True, ""), total.level + 1, entries=[view.term(total.sum, (member,))])
                yield Offer(found.level, (total.sum, member), partial(lambda step: step, found))
        for leaf in view.knowledge.leaves(shape) if total.step is None else ():
            top, length = self.symbols.quotients.get(leaf.head, (generic, generic))
            for sign in (sign for sign in (1, -1) if top.whole and length != generic):
                shift = top - generic * sign
                if generic.text not in self.symbols.named_in(shift.text):
                    stairs = self.symbols.once(
                        ("stairs", first, top, length),
                        partial(rules.staircase, self.symbols, first, length, sign, shift),
                    )
                    factor = _factor_of(leaf.text, shape)
                    self._stairs.add(total.sum)
                    yield from self._compared(
                        view, ((ONE, total.sum), (Term.of(-factor), stairs)), total.level, 0
                    )

    def _earlier(self, view: View, step: Step, witness: rules.Witness) -> Iterator[Offer]:
        """That a witness is the first of its kind: no mentioned index before it has a positive term."""
        functions = {
            leaf.head for leaf in view.knowledge.leaves(step.fact.formula) if leaf.arguments == witness.place
        }
        place = view.value(witness.place[0])
        for function in sorted(functions):
            for (at,), entry in view.entries.get(function, {}).items():
                if (place - at) * (self.goal.induction or 1) > 0:
                    key = witness, entry.point
                    fact = self.symbols.once(key, partial(witness.none_before, entry.point[0]))
                    if not view.is_new(fact.formula, view.value) and not view.value(fact.formula):
                        yield Offer(max(entry.level, step.level) + 1, key, partial(Step, fact, _SPENT))

    def _changes(self, view: View) -> Iterator[Offer]:
        """Between two entries that differ, there are two neighbours that differ in the same way."""
        for function in sorted(self.states & view.entries.keys()):
            entries = sorted(view.entries[function].items())
            for (one, before), (other, after) in pairwise(entries if entries and entries[0][0] else ()):
                if one[:-1] != other[:-1] or other[-1] - one[-1] < 2:
                    continue
                along = partial(self._along, function, before.point[:-1])
                change = view.value(along(after.point[-1])) - view.value(along(before.point[-1]))
                if change:
                    level, sign = max(before.level, after.level, 2), 1 if change > 0 else -1
                    key = function, before.point, after.point, sign
                    ends = before.point[-1], after.point[-1]
                    parts = self.symbols.once(key, lambda: ((ONE * sign, rules.telescope(along, *ends)),))  # noqa: B023
                    yield Offer(level, key, partial(witness_step, self.goal, parts, (), level))

    def _along(self, function: str, others: Point, at: Term) -> Term:
        variable, labels = self.meaning.functions[function]
        numbers = iter((*others, at))
        return self.meaning.entry(variable, [next(numbers) if label is None else label for label in labels])

    def _universals(self, view: View) -> Iterator[Offer]:
        """What a maximum or a condition on a whole range says at the entries that are mentioned."""
        for name in [name for name in view.knowledge.constants if name in self.symbols.universals]:
            leaves = view.knowledge.leaves(self.symbols.definitions[name].formula)
            for function in dict.fromkeys(leaf.head for leaf in leaves if len(leaf.arguments) == 1):
                for entry in view.entries.get(function, {}).values():
                    key = name, entry.point
                    fact = self.symbols.once(key, partial(self.symbols.universals[name], entry.point[0]))
                    if (new := view.is_new(fact.formula, view.value)) or not view.value(fact.formula):
                        yield Offer((entry.level + 1) * new, key, partial(Step, fact, entry.level + 1))


def _factor_of(name: str, term: Term) -> int:
    """The factor that a constant has within the values of a term's choices."""
    for monomial, factor in term.parts.items():
        for atom in monomial:
            if atom.text == name:
                return int(factor)
            if atom.head == "ite" and (inner := _factor_of(name, atom.arguments[1])):
                return int(factor * inner)
    return 0
