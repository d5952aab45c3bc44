"""Chooses the rows of premises and lemmas to add: those whose indices meet entries that are spoken of."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from tighten.checks.proofs.knowledge import Entry, Offer, Parts, Step, Total, View
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.meaning import Meaning, Scope, axes_of, split_coefficient
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, Point
from tighten.checks.proofs.trusted.terms import ONE, Formula, Term, text_of
from tighten.templates import language
from tighten.templates.language import Expr, Family


class _Place(NamedTuple):
    """Along an ``axis`` a term stands, or a sum of it ends, at ``sign * index + rest``."""

    term: language.Term
    axis: int
    sign: int
    rest: Expr
    is_end: bool


@cache
def ends_of(term: language.Term) -> list[tuple[Expr, Expr]] | None:
    """The least and greatest index along each axis, unless the sum is ragged."""
    ends = []
    for part in axes_of(term):
        pair = part, part
        for span in (span for span in term.over if part.has(span.index)):
            pair = part.subs(span.index, span.first), part.subs(span.index, span.last)
            pair = (
                pair[::-1]
                if bool(part.coeff(span.index).is_negative) != span.step.could_extract_minus_sign()
                else pair
            )
        ends.append(pair)
    inner = [span.index for span in term.over]
    return None if any(end.has(*inner) for pair in ends for end in pair) else ends


@cache
def _plan(family: Family) -> list[tuple[int, list[_Place]]]:
    """The running indices in an order in which each can be solved for, with the places that give it."""
    waiting = {span.index: at for at, span in enumerate(family.over)}
    plan = []
    while waiting:
        places: dict[Expr, list[_Place]] = {index: [] for index in waiting}
        for term in family.terms:
            for axis, (first, last) in enumerate(ends_of(term) or ()):
                for end, index in ((end, index) for end in dict.fromkeys((first, last)) for index in waiting):
                    rests = ((sign, end - sign * index) for sign in (1, -1))
                    places[index] += [
                        _Place(term, axis, sign, rest, first != last)
                        for sign, rest in rests
                        if not rest.has(*waiting)
                    ]
        index = min(waiting, key=lambda one: (all(place.is_end for place in places[one]), not places[one]))
        plan.append((waiting.pop(index), places[index]))
    return plan


def row_step(meaning: Meaning, family: Family, scope: Scope, fact: Fact, level: int, when: Formula) -> Step:
    """The fact about one row, with that row's sums."""
    totals: list[Total] = []
    row: Parts = ()
    entries: list[Term] = []
    for term in (term for term in family.terms if term.over):
        outside, inside = split_coefficient(term.coefficient, tuple(span.index for span in term.over))
        value = meaning.term(replace(term, coefficient=inside), scope)
        if found := meaning.symbols.sums.get(value.text):
            ends = ends_of(term)
            box = tuple((meaning.number(a, scope), meaning.number(b, scope)) for a, b in ends or ())
            strides = [span.step for span in term.over if span.step not in (1, -1)]
            step = meaning.number(strides[0], scope) if strides and found.arity == 1 else None
            fixed = family.sense == "==" and fact.premise is not None and inside == 1 and not strides
            totals.append(Total(found, level, when, box if len(box) == found.arity else None, step, fixed))
            row += ((meaning.number(outside, scope), found),)
            length = (box[0][1] - box[0][0]).constant if len(box) == found.arity == 1 else None
            if length is not None and length < SEARCHING.short_sum:
                entries += [found.summand((box[0][0] + at,)) for at in range(int(length) + 1)]
    for place, binder in enumerate(family.binders):
        if found := meaning.symbols.sums.get(meaning.chosen(binder, place, scope).text):
            own = meaning.whole(binder.span.first, scope), meaning.whole(binder.span.last, scope)
            totals.append(Total(found, level, when, (own,) if binder.span.step == 1 else None, chosen=True))
            row += ((ONE, found),)
    return Step(fact, level, when, totals, row, entries=entries)


class Instances:
    def __init__(self, goal: Goal) -> None:
        self.goal, self.meaning = goal, goal.meaning
        # A lemma with a sum brings much else to speak of, and so does the induction hypothesis.
        self.sources = [(family, 0) for family in goal.meaning.setting.premises.families]
        self.sources += [(one, int(any(term.over for term in one.terms))) for one in goal.lemmas]
        self.sources += [(goal.family, 1)] * bool(goal.induction)
        self._generic = [self._generic_row(family) for family, _ in self.sources]
        self._rows: dict[object, tuple[Scope, Fact, Formula]] = {}
        self._solved: dict[object, Term] = {}

    def _generic_row(self, family: Family) -> tuple[Point, Formula, Formula | None]:
        """A row at any indices, which is quicker to evaluate than a row is to write. None if it has sums."""
        meaning = self.meaning
        running = tuple(meaning.symbols.constant("g", "any") for _ in family.over)
        scope = meaning.scope(family.over, running)
        applies, holds = meaning.applies(family, scope), meaning.holds(family, scope)
        names = meaning.symbols.named_in(text_of(applies))
        plain = [
            not any(name[0] in "sam" for name in found)
            for found in (names, meaning.symbols.named_in(text_of(holds)))
        ]
        return running, applies if plain[0] else True, holds if all(plain) else None

    def offers(self, view: View, most: int) -> Iterator[Offer]:
        """The rows that the counter-example violates or knows nothing of, up to a cost."""
        for number, (family, toll) in enumerate(self.sources):
            generic, applies, holds = self._generic[number]
            for level, running in self._matches(view, family, most):
                key = number, running
                drift = max((abs(int(at.parts.get((), 0))) for at in running), default=0) if level else 0
                cost = level + 1 + toll + drift
                if holds is None and cost > most and key not in self._rows and toll:
                    continue
                there = view.value.supposing(
                    {one.text: view.value(at) for one, at in zip(generic, running, strict=True)}
                )
                if not there(applies):
                    continue
                if holds is None:
                    _, fact, when = self._row(key, family, running)
                    new = view.is_new(fact.formula, view.value)
                    met = view.likely(fact.formula) if new and cost == most else view.value(fact.formula)
                    if (
                        not isinstance(when, bool)
                        and not view.is_new(when, view.value)
                        and not view.value(when)
                    ):
                        continue
                else:
                    new, met = view.is_new(holds, there), there(holds)
                # A row that would hold as things stand is less likely to matter.
                if new or not met:
                    step = partial(self._step, key, family, running, cost if new else level)
                    yield Offer((cost + bool(met)) * new, key, step)

    def _row(self, key: object, family: Family, running: Point) -> tuple[Scope, Fact, Formula]:
        if key not in self._rows:
            scope = self.meaning.scope(family.over, running)
            self._rows[key] = scope, self.goal.row(family, running), self.meaning.applies(family, scope)
        return self._rows[key]

    def _step(self, key: object, family: Family, running: Point, level: int) -> Step:
        scope, fact, applies = self._row(key, family, running)
        return row_step(self.meaning, family, scope, fact, level, applies)

    def _hypotheses(self) -> list[tuple[int, Point]]:
        """The row before the violated one, with its other indices as they are or each moved by 1."""
        *others, last = self.goal.running
        moved = [
            (*others[:at], one + by, *others[at + 1 :]) for at, one in enumerate(others) for by in (-1, 1)
        ]
        return [
            (int(own != tuple(others)), (*own, last - self.goal.induction)) for own in (tuple(others), *moved)
        ]

    def _matches(self, view: View, family: Family, most: int) -> list[tuple[int, Point]]:
        if family is self.goal.family:
            return self._hypotheses()
        found: list[tuple[int, dict[int, Term]]] = [(0, {})]
        for at, places in _plan(family):
            found = [
                (max(level, own), {**known, at: value})
                for level, known in found
                for own, value in self._values(view, family, at, places, known)
                if own <= most
            ]
        return [(level, tuple(known[at] for at in sorted(known))) for level, known in found]

    def _values(
        self, view: View, family: Family, at: int, places: Sequence[_Place], known: dict[int, Term]
    ) -> list[tuple[int, Term]]:
        """Terms for one running index, each with its level. Of those that are equal now, the first."""
        scope = self.meaning.parameters | {family.over[place].index.name: one for place, one in known.items()}
        options = []
        for place in places:
            rest = self.meaning.whole(place.rest, scope)
            for entry in self._marks(view, place):
                for shift in (0, -1, 1) if place.is_end else (0,):
                    key = entry.point[place.axis], rest, shift, place.sign
                    if key not in self._solved:
                        self._solved[key] = (entry.point[place.axis] + shift - rest) * place.sign
                    # Where a single term gives the index, the ends of sums are a second thought.
                    late = place.is_end and not all(other.is_end for other in places)
                    options.append((entry.level + abs(shift) + late, self._solved[key]))
        ends = [end for end in family.over[at][1:3] if all(one.name in scope for one in end.free_symbols)]
        if all(place.is_end for place in places):
            options += [(1, self.meaning.whole(end, scope)) for end in ends]
        by_value: dict[int, tuple[int, Term]] = {}
        for level, term in sorted(options, key=lambda option: option[0]):
            by_value.setdefault(view.value(term), (level, term))
        if len(ends) == 2 and family.over[at].step == 1:
            first, last = (view.value(self.meaning.whole(end, scope)) for end in ends)
            return [option for value, option in by_value.items() if first <= value <= last]
        return list(by_value.values())

    def _marks(self, view: View, place: _Place) -> Iterator[Entry]:
        """The variable's entries and, for the end of a sum, the ends of other sums of it."""
        function = self.meaning.function(place.term.variable, place.term.index)
        yield from view.entries.get(function, {}).values()
        for total in view.totals if place.is_end else ():
            if total.box and function in view.functions(total.sum):
                yield from (Entry(total.level, corner) for corner in zip(*total.box, strict=True))
