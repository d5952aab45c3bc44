"""Adds up the rows of a premise over a range, as a stock's balance rows give its whole production."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import permutations

import sympy

from tighten.checks.proofs.knowledge import Offer, Parts, Step, Total, View
from tighten.checks.proofs.trusted import rules
from tighten.checks.proofs.trusted.meaning import Meaning, Scope, axes_of, split_coefficient
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, Sum, between
from tighten.checks.proofs.trusted.terms import ONE, Term, at_most, choose
from tighten.templates import language
from tighten.templates.language import Family, Span, symbol
from tighten.templates.premises import Conditional

_ENDS = symbol("first index"), symbol("last index")


@cache
def offsets_in(family: Family) -> list[int] | None:
    """How far each term stands from the one running index, if the family is of that plain kind."""
    if (
        isinstance(family, Conditional)
        or len(family.over) != 1
        or family.over[0].step != 1
        or family.binders
        or len(family.terms) < 2
    ):
        return None
    axes = [axes_of(term) for term in family.terms if not term.over]
    gaps = [own[0] - family.over[0].index for own in axes if len(own) == 1]
    return (
        [*map(int, gaps)] if len(gaps) == len(family.terms) and all(gap.is_Integer for gap in gaps) else None
    )


def unwrapped(family: Family) -> Family:
    """The rows of a family on a cycle that do not pass its end."""
    straight = family.mapped(lambda part: part.replace(sympy.Mod, lambda index, _: index))
    if straight.terms == family.terms or not (offsets := offsets_in(straight)):
        return family
    index, first, last, _ = family.over[0]
    return replace(straight, over=(Span(index, first - min(0, *offsets), last - max(0, *offsets)),))


class Aggregates:
    """The tactic that sums a premise over a range. ``Comparisons`` then relates those sums."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.meaning = goal, goal.meaning
        families = map(unwrapped, (*goal.meaning.setting.premises.families, *goal.lemmas))
        self.families = [one for one in families if offsets_in(one)]

    def offers(self, view: View, most: int) -> Iterator[Offer]:
        for total in view.totals:
            if not total.level and total.box and len(total.box) == 1 and total.step is None:
                for family, offset in self._rows_with(view.functions(total.sum)):
                    ends = total.box[0][0] - offset, total.box[0][1] - offset
                    yield Offer(2, (family, ends), partial(added_up, self.meaning, family, *ends, 2))

    def _rows_with(self, functions: set[str]) -> Iterator[tuple[Family, int]]:
        for family in self.families:
            pairs = zip(family.terms, offsets_in(family) or (), strict=True)
            own = [at for one, at in pairs if self.meaning.function(one.variable, one.index) in functions]
            yield from ((family, offset) for offset in own[:1])


@cache
def balance_in(family: Family) -> tuple[language.Term, ...]:
    """Two terms that are a stock after and before a period, so that their sum telescopes."""
    singles = dict(zip(family.terms, offsets_in(family) or (), strict=False))
    for later, earlier in permutations(singles, 2):
        alike = (later.variable, later.coefficient) == (earlier.variable, -earlier.coefficient)
        if (
            alike
            and singles[later] == singles[earlier] + 1
            and not later.coefficient.has(family.over[0].index)
        ):
            return later, earlier
    return ()


def sum_of(meaning: Meaning, term: language.Term, family: Family, first: Term, last: Term) -> Sum | None:
    scope = {**meaning.parameters, _ENDS[0].name: first, _ENDS[1].name: last}
    value = meaning.term(replace(term, over=(Span(family.over[0].index, *_ENDS),)), scope)
    return meaning.symbols.sums.get(value.text)


def added_up(meaning: Meaning, family: Family, first: Term, last: Term, level: int) -> Step:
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
    for term, offset in zip(family.terms, offsets_in(family) or (), strict=True):
        outside, inside = split_coefficient(term.coefficient, (span.index,))
        if term not in balance and (
            found := sum_of(meaning, replace(term, coefficient=inside), family, first, last)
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
