"""Rewrites a fitted family as a paper would print it. Its rows stay the same."""

from dataclasses import replace
from operator import methodcaller

import sympy

from tighten.templates.expressions import Printer, is_negative
from tighten.templates.language import Expr, Family, Span, Term, negated

_text = Printer(str, "text")


def readable(family: Family, read: bool) -> Family:
    """``read`` says that its numbers are polynomials as they were decoded, which are worth tidying."""
    for span in family.over:
        if sympy.expand(span.first - span.last) == 0:
            rest = replace(family, over=tuple(other for other in family.over if other.index != span.index))
            return readable(rest.mapped(methodcaller("xreplace", {span.index: span.first})), read)
    if not read:
        return family
    terms = sorted(map(_by_offset, family.terms), key=lambda term: (term.coefficient != 1, bool(term.over)))
    tidy = tuple(replace(term, coefficient=_shortest(term.coefficient)) for term in terms)
    return replace(family, terms=tidy, rhs=_shortest(family.rhs))


def _by_offset(term: Term) -> Term:
    """``sum(f(t - i) * x[i] for i = t - n .. t)`` as ``sum(f(i) * x[t - i] for i = 0 .. n)``."""
    if len(term.over) != 1 or term.over[0].step != 1 or not term.coefficient.has(term.over[0].index):
        return term
    index, first, last, _ = term.over[0]
    options = [term]
    for end, sign in ((first, 1), (last, -1)):
        swap = {index: end + sign * index}
        place = tuple(part if isinstance(part, str) else part.xreplace(swap) for part in term.index)
        span = Span(index, sympy.S.Zero, sympy.expand(last - first))
        options.append(Term(term.variable, place, _shortest(term.coefficient.xreplace(swap)), (span,)))
    return min(options, key=lambda option: len(_text(_shortest(option.coefficient))))


def _shortest(number: Expr) -> Expr:
    """Multiplied out, factored or as it is. A minus sign in front, which tells the side, stays there."""
    if is_negative(number) and number != 0:
        return negated(_shortest(-number)) if not is_negative(-number) else number
    if isinstance(number, sympy.Max):
        return sympy.Max(*map(_shortest, number.args))
    roundings = {found: sympy.Dummy() for found in number.atoms(sympy.floor, sympy.ceiling)}
    back = {dummy: found for found, dummy in roundings.items()}
    plain = sympy.expand(number.xreplace(roundings))
    forms = [plain, sympy.factor(plain), sympy.collect(plain, [*back], sympy.factor) if back else plain]
    shapes = [form.xreplace(back) for form in forms if not is_negative(form)]
    return min([*shapes, number], key=lambda form: len(_text(form)))
