"""Whether a family is defined throughout its guard: no divisor and no step of a range may be 0 there."""

from collections.abc import Iterator

import sympy

from tighten.checks.premises.reading.ranges import Ranges, within
from tighten.checks.premises.reading.values import Scope
from tighten.templates.expressions import conditions_of, divisors
from tighten.templates.language import Expr, Family, Span
from tighten.templates.vectors import Entry, ForAll, Over


def doubtful_divisor(family: Family, ranges: Ranges) -> Expr | None:
    """A divisor or step that the guard and the ranges are not seen to keep from 0."""
    conditions = conditions_of(family.guard)
    for at, condition in enumerate(conditions):
        # A module tests the conditions in this order.
        if (
            found := _doubtful((*conditions[:at], *family.over), divisors(condition), condition, ranges)
        ) is not None:
            return found
    for spans, formulas in _places(family):
        dividing = divisors(formulas) | {span.step for span in spans}
        if (found := _doubtful((*conditions, *spans), dividing, formulas, ranges)) is not None:
            return found
    return None


def _places(family: Family) -> Iterator[tuple[tuple[Span, ...], Expr]]:
    """The family's formulas, each with the ranges that it stands in."""
    yield family.over, sympy.Tuple(family.rhs, *(end for span in family.over for end in span))
    for term in family.terms:
        own = Family("", (term,), "<=", sympy.S.Zero)
        yield (*family.over, *term.over), own.formulas()
    for binder in family.binders:
        own = Family("", (), "<=", sympy.S.Zero, binders=(binder,))
        members = (binder.span._replace(index=index) for index in binder.indices)
        sums = (span for term in own.all_terms for span in term.over)
        yield (*family.over, *members, *sums), own.formulas()


def _doubtful(context: Scope, dividing: set[Expr], formulas: Expr, ranges: Ranges) -> Expr | None:
    for divisor in sympy.ordered(dividing):
        inner = [
            Span(one.index, one.first, one.last) for one in formulas.atoms(Over) if one.body.has(divisor)
        ]
        # What holds of all entries of a vector is said of those in the divisor.
        known = [
            ~within(Span(entry.args[1], whole.first, whole.last)) | whole.at(entry.args[1])
            for whole in context
            if isinstance(whole, ForAll)
            for entry in divisor.atoms(Entry)
        ]
        # A range whose step is a formula says nothing until that step is known not to be 0.
        outer = [step for step in context if not isinstance(step, Span) or step.step.is_Number]
        for factor in sympy.Mul.make_args(divisor):
            if not ranges.implies((*outer, *inner, *known), sympy.Ne(factor.as_base_exp()[0], 0)):
                return divisor
    return None
