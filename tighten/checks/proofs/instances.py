"""Chooses the rows of premises and lemmas to add: those whose indices meet entries that are mentioned."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import sympy

from tighten.checks.proofs.forcing import Forcing
from tighten.checks.proofs.knowledge import Entry, Offer, Parts, Step, Total, View
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.meaning import Meaning, Scope, axes_of, split_coefficient
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, Point
from tighten.checks.proofs.trusted.terms import ONE, Formula, Term, implies, text_of
from tighten.templates import language
from tighten.templates.language import Expr, Family, Span
from tighten.templates.premises import Conditional


class _Place(NamedTuple):
    """Along an ``axis`` a term stands, or a sum of it ends, at ``sign * index + rest``, perhaps modulo."""

    term: language.Term
    axis: int
    sign: int
    rest: Expr
    is_end: bool
    modulus: Expr | None = None


class _Option(NamedTuple):
    """A ``value`` for a running index. Its ``drift`` is how far its entry is from a witness or a given index.

    Drift adds to a new row's cost, or the search would wander along a variable from neighbour to neighbour.
    """

    level: int
    drift: int
    value: Term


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
    # The search should not depend on the order in which the model wrote its terms.
    terms = sorted(
        family.terms, key=lambda term: (term.variable, not term.coefficient.could_extract_minus_sign())
    )
    terms += family.given if isinstance(family, Conditional) else ()
    plan = []
    while waiting:
        places: dict[Expr, list[_Place]] = {index: [] for index in waiting}
        for term in terms:
            for axis, (first, last) in enumerate(ends_of(term) or ()):
                for end, index in ((end, index) for end in dict.fromkeys((first, last)) for index in waiting):
                    inner, modulus = end.args if isinstance(end, sympy.Mod) else (end, None)
                    rests = ((sign, inner - sign * index) for sign in (1, -1))
                    places[index] += [
                        _Place(term, axis, sign, rest, first != last, modulus)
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
            if any(axis.has(sympy.Mod) for axis in axes_of(term)):
                ends = [(span.first, span.last) for span in term.over]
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


def _walked(running: Point) -> int:
    """The cost of a row on known entries. It has none unless it is far along a walk between neighbours."""
    offsets = (abs(int(one.parts.get((), 0))) for one in running if one.constant is None)
    return max(0, max(offsets, default=0) - SEARCHING.free_walk)


class Instances:
    """The tactic that instantiates premises, lemmas and the induction hypothesis, as E-matching does."""

    def __init__(self, goal: Goal, forcings: Sequence[Forcing] = ()) -> None:
        self.goal, self.meaning = goal, goal.meaning
        self._forcings = {one.single: one for one in forcings}
        forced = {one.premise for one in forcings}
        premises = (one for one in goal.meaning.setting.premises.families if one not in forced)
        # A lemma with a sum brings many more entries, and so does the induction hypothesis.
        self.sources = [(family, 0) for family in (*premises, *self._forcings)]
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
        # Plain formulas have no sum, condition on all indices or maximum: see ``Symbols`` for the letters.
        plain = [
            not any(name[0] in "sam" for name in found)
            for found in (names, meaning.symbols.named_in(text_of(holds)))
        ]
        return running, applies if plain[0] else True, holds if all(plain) else None

    def offers(self, view: View, most: int) -> Iterator[Offer]:
        """The rows that the counter-example violates or knows nothing of, up to a cost."""
        for number, (family, penalty) in enumerate(self.sources):
            for level, drift, running in self._matches(view, family, most):
                key, cost = (number, running), level + 1 + penalty + drift
                if penalty and cost > most and key not in self._rows:
                    continue
                new, met = self._judged(view, number, running, guess=cost == most)
                if new or not met:
                    # A new row that would hold as things stand is less likely to matter.
                    step = partial(self._step, key, family, running, cost if new else level)
                    yield Offer(cost + met if new else _walked(running), key, step)

    def _judged(self, view: View, number: int, running: Point, guess: bool) -> tuple[bool, bool]:
        """Whether a row speaks of something new, and whether it holds in the counter-example."""
        generic, applies, holds = self._generic[number]
        there = view.value.supposing(
            {one.text: view.value(at) for one, at in zip(generic, running, strict=True)}
        )
        if not there(applies):
            return False, True
        if holds is not None:
            return view.is_new(holds, there), bool(there(holds))
        _, fact, _ = self._row((number, running), self.sources[number][0], running)
        new = view.is_new(fact.formula, view.value)
        return new, bool(view.likely(fact.formula) if new and guess else view.value(fact.formula))

    def _row(self, key: object, family: Family, running: Point) -> tuple[Scope, Fact, Formula]:
        if key not in self._rows:
            scope = self.meaning.scope(family.over, running)
            applies = self.meaning.applies(family, scope)
            if family in self._forcings:
                # This only serves to judge the row. Z3 is told the facts that it follows from.
                fact = Fact(implies(applies, self.meaning.holds(family, scope)), "")
            else:
                fact = self.goal.row(family, running)
            self._rows[key] = scope, fact, applies
        return self._rows[key]

    def _step(self, key: object, family: Family, running: Point, level: int) -> Step:
        scope, fact, applies = self._row(key, family, running)
        if forcing := self._forcings.get(family):
            entries = [self.meaning.left(family, scope)]
            return Step(
                Fact(True, ""), level, applies, entries=entries, silent=forcing.facts(self.goal, running)
            )
        return row_step(self.meaning, family, scope, fact, level, applies)

    def _hypotheses(self) -> list[tuple[int, int, Point]]:
        """The row before the violated one, with its other indices as they are or each moved by 1."""
        *others, last = self.goal.running
        moved = [
            (*others[:at], one + by, *others[at + 1 :]) for at, one in enumerate(others) for by in (-1, 1)
        ]
        before = last - self.goal.induction
        return [(0, 0, (*others, before)), *((1, 0, (*own, before)) for own in moved)]

    def _matches(self, view: View, family: Family, most: int) -> list[tuple[int, int, Point]]:
        """Running indices, each with the level and the drift of the entries that gave them."""
        if family is self.goal.family:
            return self._hypotheses()
        found: list[tuple[int, int, dict[int, Term]]] = [(0, 0, {})]
        for at, places in _plan(family):
            found = [
                (max(level, option.level), max(drift, option.drift), {**known, at: option.value})
                for level, drift, known in found
                for option in self._values(view, family, at, places, known)
                if option.level <= most
            ]
        return [(level, drift, tuple(known[at] for at in sorted(known))) for level, drift, known in found]

    def _values(
        self, view: View, family: Family, at: int, places: Sequence[_Place], known: dict[int, Term]
    ) -> list[_Option]:
        """Terms for one running index. Of those that are equal now, the cheapest."""
        scope = self.meaning.parameters | {family.over[place].index.name: one for place, one in known.items()}
        options = []
        for place in places:
            rest = self.meaning.whole(place.rest, scope)
            for entry in self._marks(view, place):
                for shift in (0, -1, 1) if place.is_end else (0,):
                    key = (
                        entry.point[place.axis],
                        rest,
                        shift,
                        place.sign,
                        place.modulus and (place.modulus, family.over[at]),
                    )
                    if key not in self._solved:
                        value = (entry.point[place.axis] + shift - rest) * place.sign
                        self._solved[key] = self._wrapped(value, family.over[at], place.modulus, scope)
                    # Where a single term gives the index, the ends of sums are a second thought.
                    late = place.is_end and not all(other.is_end for other in places)
                    drift = abs(int(entry.point[place.axis].parts.get((), 0))) if entry.level else 0
                    options.append(_Option(entry.level + abs(shift) + late, drift, self._solved[key]))
        ends = [end for end in family.over[at][1:3] if all(one.name in scope for one in end.free_symbols)]
        if all(place.is_end for place in places):
            options += [_Option(1, 0, self.meaning.whole(end, scope)) for end in ends]
        by_value: dict[int, _Option] = {}
        for option in sorted(options, key=lambda option: option[:2]):
            by_value.setdefault(view.value(option.value), option)
        if len(ends) == 2 and family.over[at].step == 1:
            first, last = (view.value(self.meaning.whole(end, scope)) for end in ends)
            return [option for value, option in by_value.items() if first <= value <= last]
        return list(by_value.values())

    def _wrapped(self, value: Term, span: Span, modulus: Expr | None, scope: Scope) -> Term:
        """The first index of the span that is the same modulo the modulus."""
        if modulus is None or not all(
            one.name in scope for one in sympy.Tuple(span.first, modulus).free_symbols
        ):
            return value
        first = self.meaning.whole(span.first, scope)
        return first + self.meaning.symbols.modulo(value - first, self.meaning.whole(modulus, scope))

    def _marks(self, view: View, place: _Place) -> Iterator[Entry]:
        """The variable's entries and, for the end of a sum, the ends of other sums of it."""
        function = self.meaning.function(place.term.variable, place.term.index)
        yield from view.entries.get(function, {}).values()
        for total in view.totals if place.is_end else ():
            if total.box and function in view.functions(total.sum):
                yield from (Entry(total.level, corner) for corner in zip(*total.box, strict=True))
