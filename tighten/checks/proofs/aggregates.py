"""Adds up the rows of a premise over a range, as a stock's balance rows give its whole production."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import permutations

import sympy

from tighten.checks.proofs.knowledge import Offer, Parts, Step, Total, View, witness_step
from tighten.checks.proofs.trusted import rules
from tighten.checks.proofs.trusted.meaning import Meaning, Scope, axes_of, split_coefficient
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, Point, Sum, between
from tighten.checks.proofs.trusted.terms import ONE, Term, at_most, choose
from tighten.templates import language
from tighten.templates.language import Family, Span, symbol

_ENDS = symbol("first index"), symbol("last index")


@cache
def _offsets(family: Family) -> list[int] | None:
    """How far each term stands from the one running index, if the family is of that plain kind."""
    if len(family.over) != 1 or family.over[0].step != 1 or family.binders or len(family.terms) < 2:
        return None
    axes = [axes_of(term) for term in family.terms if not term.over]
    gaps = [own[0] - family.over[0].index for own in axes if len(own) == 1]
    return (
        [*map(int, gaps)] if len(gaps) == len(family.terms) and all(gap.is_Integer for gap in gaps) else None
    )


class Aggregates:
    """The tactic that sums a premise over a range. ``Comparisons`` then relates those sums."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.meaning = goal, goal.meaning
        self.families = [
            one for one in (*goal.meaning.setting.premises.families, *goal.lemmas) if _offsets(one)
        ]

    def offers(self, view: View, most: int) -> Iterator[Offer]:
        for total in view.totals:
            if not total.level and total.box and len(total.box) == 1 and total.step is None:
                for family, offset, _ in self._rows_with(view.functions(total.sum)):
                    if not total.chosen or not any(map(balance_in, self.families)):
                        ends = total.box[0][0] - offset, total.box[0][1] - offset
                        yield Offer(2, (family, ends), partial(_aggregate, self.meaning, family, *ends, 2))
                yield from self._cuts(view, total) if total.chosen else ()

    def _rows_with(self, functions: set[str]) -> Iterator[tuple[Family, int, language.Term]]:
        for family in self.families:
            pairs = zip(family.terms, _offsets(family) or (), strict=True)
            own = [
                (at, one) for one, at in pairs if self.meaning.function(one.variable, one.index) in functions
            ]
            yield from ((family, *found) for found in own[:1])

    def _cuts(self, view: View, total: Total) -> Iterator[Offer]:
        """The steps of the proof of an (l, S) row, a choice between a flow and a bound on it.

        The range is split at the first index where the bound is the smaller. On one side of that the picks
        add up to at least the whole flow, which is known from the sum of the balance rows.
        """
        ((first, last),) = total.box or ()
        pieces = [
            one for binder in self.goal.family.binders for piece in binder.pieces for one in piece.terms
        ]
        for family, offset, flow in self._rows_with(view.functions(total.sum)):
            factor = next(one.coefficient for one in pieces if one.variable == flow.variable)
            if not balance_in(family) or not factor.is_Integer:
                continue

            def against(
                low: Term,
                high: Term,
                points: Sequence[Point],
                level: int,
                family: Family = family,
                offset: int = offset,
                flow: language.Term = flow,
                factor: int = int(factor),
            ) -> Iterator[Offer]:
                ends = low - offset, high - offset
                yield Offer(level, (family, ends), partial(_aggregate, self.meaning, family, *ends, level))
                whole = _sum_of(self.meaning, replace(flow, coefficient=sympy.S.One), family, *ends)
                parts = ((ONE, total.sum), *([(Term.of(-factor), whole)] if whole else ()))
                yield Offer(level, (parts, *points), partial(witness_step, self.goal, parts, points, level))

            yield from against(first, last, (), 1)
            yield Offer(1, (total.sum, "alone"), partial(witness_step, self.goal, ((ONE, total.sum),), (), 1))
            for step in (step for step in view.steps() if step.level == 1 and total.sum in step.compared):
                assert step.witness is not None
                (place,) = step.witness.place
                before = len(step.compared) > 1
                if self.goal.induction >= 0:
                    ends = (first, place - 1) if before else (place, last)
                else:
                    ends = (place + 1, last) if before else (first, place)
                yield from against(*ends, [(place,)], 2)


@cache
def balance_in(family: Family) -> tuple[language.Term, ...]:
    """Two terms that are a stock after and before a period, so that their sum telescopes."""
    singles = dict(zip(family.terms, _offsets(family) or (), strict=False))
    for later, earlier in permutations(singles, 2):
        alike = (later.variable, later.coefficient) == (earlier.variable, -earlier.coefficient)
        if (
            alike
            and singles[later] == singles[earlier] + 1
            and not later.coefficient.has(family.over[0].index)
        ):
            return later, earlier
    return ()


def _sum_of(meaning: Meaning, term: language.Term, family: Family, first: Term, last: Term) -> Sum | None:
    scope = {**meaning.parameters, _ENDS[0].name: first, _ENDS[1].name: last}
    value = meaning.term(replace(term, over=(Span(family.over[0].index, *_ENDS),)), scope)
    return meaning.symbols.sums.get(value.text)


def _aggregate(meaning: Meaning, family: Family, first: Term, last: Term, level: int) -> Step:
    """The family's rows from ``first`` to ``last``, added up. A stock's two terms telescope."""
    (span,), scope, balance = family.over, meaning.parameters, balance_in(family)
    parts: Parts = ()
    totals = []

    def at(index: Term) -> Scope:
        return {**scope, span.index.name: index}

    if balance:
        # The first period often has a row of its own, so the range is not cut to that of these rows.
        parts += ((ONE, rules.telescope(lambda index: meaning.term(balance[0], at(index)), first - 1, last)),)
    else:
        low, high = (meaning.whole(end, scope) for end in (span.first, span.last))
        first, last = _nearer(first, low, 1), _nearer(last, high, -1)
    for term, offset in zip(family.terms, _offsets(family) or (), strict=True):
        outside, inside = split_coefficient(term.coefficient, (span.index,))
        if term not in balance and (
            found := _sum_of(meaning, replace(term, coefficient=inside), family, first, last)
        ):
            parts += ((meaning.number(outside, scope), rules.shifted(found, (Term.of(-offset),))),)
            totals.append(Total(found, level, True, ((first + offset, last + offset),), derived=True))
    outside, inside = split_coefficient(family.rhs, (span.index,))
    right = rules.count([(first, last)])
    if inside != 1:
        value = meaning.symbols.sum(
            1, lambda point: choose(between(first, point[0], last), meaning.number(inside, at(point[0])))
        )
        right = meaning.symbols.sums.get(value.text, right)
    parts += ((meaning.number(outside, scope) * -1, right),) if outside != 0 else ()
    signs = (1, -1) if family.sense == "==" else (1,)
    return Step(Fact(True, ""), level, True, totals, parts, signs, entries=[one.value for _, one in parts])


def _nearer(own: Term, limit: Term, sign: int) -> Term:
    """``max(own, limit)`` for a sign of 1, and ``min(own, limit)`` for -1."""
    return choose(at_most(limit * sign, own * sign), own, limit)
