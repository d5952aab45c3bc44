"""Rewrites a fitted family as a paper would print it. Within its guard the rows stay the same."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import methodcaller

import sympy

from tighten.templates.expressions import Printer, is_negative
from tighten.templates.language import Binder, Choice, Expr, Family, Piece, Span, Term, negated
from tighten.templates.vectors import Entry, Over, Ranked

_text = Printer(str, "text")
_MUCH_SHORTER = 0.95
_MAX_UNROLLED = 3
"""More running indices would give a module more rows than its helper variables cost."""


def plain_ranges(family: Family) -> Family:
    """Without the minima and maxima that the guard decides, and without an index that has one value."""
    lowest = {
        part.lhs: part.rhs + sympy.Dummy(nonnegative=True)
        for part in sympy.And.make_args(family.guard)
        if isinstance(part, sympy.Ge) and part.lhs.is_Symbol and part.rhs.is_Integer
    }
    spans = []
    for span in family.over:
        first, last = _decided(span.first, lowest), _decided(span.last, lowest)
        if sympy.expand(first - last) == 0:
            rest = replace(family, over=tuple(other for other in family.over if other.index != span.index))
            return plain_ranges(rest.mapped(methodcaller("xreplace", {span.index: first})))
        spans.append(span._replace(first=first, last=last))
        lowest[span.index] = first.xreplace(lowest) + sympy.Dummy(nonnegative=True)
    return replace(family, over=tuple(spans))


def stays_within(index: Expr, spans: Sequence[Span], first: Expr, last: Expr) -> bool:
    """Whether an index that grows with those of the spans plainly never leaves a range."""
    lowest = highest = index
    for span in reversed(spans):
        if not all(end.diff(span.index).is_nonnegative for end in (lowest, highest)):
            return False
        lowest, highest = lowest.xreplace({span.index: span.first}), highest.xreplace({span.index: span.last})
    return bool(sympy.expand(lowest - first).is_nonnegative and sympy.expand(last - highest).is_nonnegative)


def unrolled(family: Family, letters: Sequence[Expr]) -> Family:
    """With running indices in the place of a choice or chain that always has the same few members."""
    if len(family.binders) != 1:
        return family
    (binder,) = family.binders
    count, (_, first, last, step) = binder.count, binder.span
    if not (count and count.relation == "==" and not count.modulus and count.value.is_Integer and step == 1):
        return family
    letters = [letter for letter in letters if letter not in {span.index for span in family.over}]
    if not 1 <= count.value <= min(_MAX_UNROLLED, len(letters)):
        return family
    members = letters[: count.value]
    if (pieces := _pieces_at(binder, members)) is None:
        return family
    starts = [first, *(member + 1 for member in members)]
    spans = [Span(one, starts[at], last - (len(members) - 1 - at)) for at, one in enumerate(members)]
    return replace(
        family,
        terms=(*family.terms, *(term for piece in pieces for term in piece.terms)),
        rhs=family.rhs - sum(piece.constant for piece in pieces),
        over=(*family.over, *spans),
        guard=sympy.And(family.guard, *(piece.when for piece in pieces)),
        binders=(),
    )


def _pieces_at(binder: Binder, members: Sequence[Expr]) -> list[Piece] | None:
    """What the binder adds for these members, in ascending order. None if it adds anything elsewhere."""

    def at(piece: Piece, member: Expr, successor: Expr = None) -> Piece:
        swaps = {binder.span.index: member}
        if successor is not None:
            swaps[binder.indices[-1]] = successor
        return piece.mapped(methodcaller("xreplace", swaps))

    if isinstance(binder, Choice):
        picked = [option for option in binder.options if option != Piece()]
        if len(binder.options) != 2 or len(picked) != 1 or picked[0].weight != 1:
            return None
        return [at(picked[0], member) for member in members]
    if binder.key is not None:
        return None
    pieces = [at(binder.first, members[0])]
    for turn, member in enumerate(members):
        if binder.each:
            pieces.append(at(binder.each[turn % len(binder.each)], member))
        if binder.link and turn + 1 < len(members):
            pieces.append(at(binder.link[turn % len(binder.link)], member, successor=members[turn + 1]))
    if binder.last:
        pieces.append(at(binder.last[(len(members) - 1) % len(binder.last)], members[-1]))
    return pieces


def _decided(end: Expr, lowest: Mapping[Expr, Expr]) -> Expr:
    if not isinstance(end, sympy.Max | sympy.Min):
        return end
    sign, kept = 1 if isinstance(end, sympy.Max) else -1, list(sympy.ordered(end.args))
    for part in list(kept):
        margins = (sign * (other - part) for other in kept if other != part)
        if any(margin.xreplace(lowest).expand().is_nonnegative for margin in margins):
            kept.remove(part)
    return type(end)(*kept)


def plain_numbers(family: Family) -> Family:
    """For a family whose numbers are polynomials as they were decoded: each in its shortest form."""
    terms = sorted(map(_by_offset, family.terms), key=lambda term: (term.coefficient != 1, bool(term.over)))
    tidy = tuple(replace(term, coefficient=_signed(term.coefficient)) for term in terms)
    guard = sympy.And(*map(_multiplied_out, sympy.And.make_args(family.guard)))
    return replace(family, terms=tidy, rhs=_signed(family.rhs), guard=guard)


def shorter(number: Expr) -> Expr:
    """The number as it is, unless multiplying it out or factoring it saves much."""
    if not number.has(sympy.Mul):
        return number
    other = -_shortest(-number) if is_negative(number) else _shortest(number)
    return other if len(_text(other)) < _MUCH_SHORTER * len(_text(number)) else number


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
        negative = is_negative(term.coefficient)
        size = _shortest((-term.coefficient if negative else term.coefficient).xreplace(swap))
        options.append(Term(term.variable, place, negated(size) if negative else size, (span,)))
    return min(options, key=lambda option: len(_text(_signed(option.coefficient))))


def _signed(number: Expr) -> Expr:
    """A minus sign in front tells the side of the row, and stays there."""
    return negated(_shortest(-number)) if is_negative(number) else _shortest(number)


def _shortest(number: Expr) -> Expr:
    """Multiplied out, or factored."""
    if isinstance(number, sympy.Max):
        return sympy.Max(*map(_shortest, number.args))
    plain, back = _polynomial(number)
    forms = [
        plain,
        _factored(plain),
        *(sympy.collect(plain, [found]) for found in sympy.ordered(plain.free_symbols)),
    ]
    shapes = [form.xreplace(back) for form in forms]
    return min(shapes, key=lambda form: (is_negative(form), "(-" in _text(form), len(_text(form))))


def _polynomial(number: Expr) -> tuple[Expr, dict[Expr, Expr]]:
    """Multiplied out, with a symbol in the place of each rounding or lookup, and the way back."""
    roundings = {
        found: sympy.Dummy()
        for found in sympy.ordered(number.atoms(sympy.floor, sympy.ceiling, Entry, Over, Ranked))
    }
    return sympy.expand(number.xreplace(roundings)), {dummy: found for found, dummy in roundings.items()}


def _factored(polynomial: Expr) -> Expr:
    """With a leading minus sign moved into a factor that is a sum."""
    form = sympy.factor(polynomial)
    sums = [part for part in sympy.Mul.make_args(form) if part.is_Add]
    if is_negative(form) and form.is_Mul and sums:
        turned = max(sums, key=lambda part: sum(map(is_negative, part.args)))
        return sympy.Mul(-turned, *(part for part in sympy.Mul.make_args(-form) if part != turned))
    return form


def _multiplied_out(condition: Expr) -> Expr:
    """With like terms gathered, each on the side where it is positive."""
    if not isinstance(condition, sympy.Ge | sympy.Gt) or condition.rhs.is_Number:
        return condition
    margin, back = _polynomial(condition.lhs - condition.rhs)
    ahead = sympy.Add(*(part for part in sympy.Add.make_args(margin) if not is_negative(part)))
    return type(condition)(ahead.xreplace(back), (ahead - margin).xreplace(back))
