"""Takes an aggregated row apart: ``U * start[t] <= sum(on[u])`` forces each ``on[u]`` by itself.

The search then meets single entries in the place of a sum. Z3 is told the premise and one use of the witness
rule, from which the single row follows.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy

from tighten.checks.proofs.trusted import rules
from tighten.checks.proofs.trusted.meaning import Meaning, Scope, axes_of, places_of
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, Point
from tighten.checks.proofs.trusted.terms import ONE, Term
from tighten.templates import language
from tighten.templates.language import Family
from tighten.templates.premises import Conditional, Premises


class Forcing(NamedTuple):
    """``single`` has the premise's running indices and then that of its ``total``, one of its sums."""

    premise: Family
    total: language.Term
    single: Family

    def facts(self, goal: Goal, running: Point) -> list[Fact]:
        outer = goal.meaning.scope(self.premise.over, running[:-1])
        facts = [goal.row(self.premise, running[:-1])]
        for term in (term for term in self.premise.terms if term.over):
            facts += _bounded(goal.meaning, term, outer, running[-1:] if term is self.total else ())
        return facts


def _bounded(meaning: Meaning, term: language.Term, scope: Scope, places: Point) -> list[Fact]:
    """That a sum's terms, but for those at the places, are at least 0 or, if it is subtracted, at most 1."""
    (span,) = term.over
    value = meaning.term(replace(term, coefficient=sympy.S.One), scope)
    if not (total := meaning.symbols.sums.get(value.text)):
        return []
    axes = axes_of(term) if places_of(tuple(axes_of(term)), (span.index,)) else [span.index]

    def point(at: Term) -> Point:
        return tuple(meaning.whole(axis, {**scope, span.index.name: at}) for axis in axes)

    parts = [(ONE * -1, total)]
    if term.coefficient < 0:
        ends = zip(axes, *(point(meaning.whole(end, scope)) for end in (span.first, span.last)), strict=True)
        box = [(a, b) if axis.coeff(span.index) >= 0 else (b, a) for axis, a, b in ends]
        parts = [(ONE, total), (ONE * -1, rules.count(box))]
    return [rules.Witness(meaning.symbols, parts, [*map(point, places)]).fact]


def forcings(premises: Premises) -> Iterator[Forcing]:
    """For each row with plain sums of binaries, and a variable whose coefficient may be their length."""
    for premise in premises.families:
        sums = [term for term in premise.terms if term.over]
        others = [term for term in premise.terms if not term.over]
        if (
            isinstance(premise, Conditional)
            or premise.sense != "<="
            or all(term.coefficient in (1, -1) for term in others)
        ):
            continue
        plain = all(
            len(term.over) == 1 and term.over[0].step == 1 and term.coefficient in (1, -1) for term in sums
        )
        binary = all(premises.domains.get(term.variable) == "binary" for term in sums)
        if not (plain and binary and set(premise.variables) <= set(premises.domains)):
            continue
        for total in sums:
            subtracted = (term.over[0] for term in sums if term.coefficient < 0)
            room = sum(sympy.Max(0, span.last - span.first + 1) for span in subtracted)
            rhs = premise.rhs + room + min(total.coefficient, 0)
            terms, over = (*others, replace(total, over=())), (*premise.over, *total.over)
            yield Forcing(premise, total, replace(premise, terms=terms, rhs=rhs, over=over))
