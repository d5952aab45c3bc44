"""Simplifies loops and conditions, and writes sums over them as formulas. Z3 says what follows from what."""

from collections.abc import Iterator
from functools import reduce
from math import inf
from typing import NamedTuple

import sympy

from tighten.checks.premises.reading.values import Scope, UnreadableError, spans_in, substituted
from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.trusted.meaning import Meaning, Setting, UnsupportedError
from tighten.checks.proofs.trusted.symbols import Fact
from tighten.checks.proofs.trusted.terms import every, negation
from tighten.templates.language import Expr, Span
from tighten.templates.vectors import SumOver


class Tidy(NamedTuple):
    """A scope as ranges, and the conditions that none can say. ``swaps`` has the indices with one value."""

    spans: tuple[Span, ...]
    conditions: tuple[Expr, ...]
    swaps: dict[Expr, Expr]


class Ranges:
    """Each method takes the ``context`` of loops and conditions that its argument stands in."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._known: dict[tuple[frozenset[Expr], Expr], bool] = {}

    def implies(self, context: Scope, claim: Expr) -> bool:
        """True only if the claim holds throughout the context."""
        given = frozenset(within(step) if isinstance(step, Span) else step for step in context)
        if claim is sympy.true or claim is sympy.false or claim in given:
            return claim is not sympy.false
        if (given, claim) not in self._known:
            self._known[given, claim] = self._is_unsatisfiable([*sympy.ordered(given)], claim)
        return self._known[given, claim]

    def _is_unsatisfiable(self, given: list[Expr], claim: Expr) -> bool:
        from tighten.checks.proofs.session import Session

        meaning = Meaning(self._setting)
        names = {one.name for part in (*given, claim) for one in part.free_symbols}
        indices = sorted(names - set(self._setting.parameters))
        scope = meaning.parameters | {name: meaning.symbols.constant("i", "index") for name in indices}
        try:
            parts = [meaning.condition(part, scope) for part in given]
            denial = every(*parts, negation(meaning.condition(claim, scope)))
        except UnsupportedError:
            return False
        session = Session(meaning.symbols, Budget(inf, inf))
        session.tell([Fact(denial, "")])
        return session.check() == "unsat"

    def simplified(self, context: Scope, e: Expr) -> Expr:
        """The formula without those arguments of a minimum or maximum that never decide it."""

        def without_idle(extreme: Expr) -> Expr:
            beats = sympy.Ge if isinstance(extreme, sympy.Max) else sympy.Le
            kept = list(sympy.ordered(extreme.args))
            for one in kept[::-1]:
                if any(self.implies(context, beats(other, one)) for other in kept if other is not one):
                    kept.remove(one)
            return extreme.func(*kept)

        e = e.replace(lambda part: isinstance(part, sympy.Min | sympy.Max), without_idle)
        return e.replace(lambda part: part.is_Add, _taken_inside)

    def tidy(self, context: Scope, scope: Scope) -> Tidy:
        """Conditions that bound an index become ends of its range."""
        spans = list(spans_in(scope))
        waiting = [part for step in scope if not isinstance(step, Span) for part in _conjuncts(step)]
        left: list[Expr] = []
        swaps: dict[Expr, Expr] = {}
        while waiting:
            condition = waiting.pop(0)
            if self.implies((*context, *spans, *left), condition):
                continue
            at = max((at for at, span in enumerate(spans) if condition.has(span.index)), default=None)
            narrower = None if at is None else _narrowed(spans[at], condition)
            if at is None or narrower is None:
                left.append(condition)
            elif isinstance(narrower, Span):
                spans[at] = narrower
            else:
                span = spans.pop(at)
                swap = {span.index: narrower}
                spans, swaps = substituted(spans, swap), substituted(swaps, swap) | swap
                waiting, left = substituted([*left, *waiting, *_conjuncts(within(span))], swap), []
        for at, span in enumerate(spans):
            outer = (*context, *spans[:at])
            spans[at] = span._replace(
                first=self.simplified(outer, span.first), last=self.simplified(outer, span.last)
            )
        return Tidy(tuple(spans), tuple(left), swaps)

    def total(self, context: Scope, scope: Scope, number: Expr, closed: bool = False) -> Expr:
        """The sum of a number over a scope. If ``closed``, a polynomial is summed in closed form."""
        if number == 0 or not scope:
            return number
        spans, conditions, swaps = self.tidy(context, scope)
        number = reduce(sympy.Mul, map(indicator, conditions), number.xreplace(swaps))
        for at, (index, first, last, step) in reversed(list(enumerate(spans))):
            length = sympy.Max(0, sympy.floor((last - first) / step) + 1)
            length = self.simplified((*context, *spans[:at]), length)
            if step != 1:
                number, first, last = number.xreplace({index: first + step * index}), 0, length - 1
            if not number.has(index):
                number *= length
            elif closed and number.is_polynomial(index):
                number = sympy.summation(number, (index, first, first + length - 1))
            else:
                factor, rest = number.as_independent(index, as_Add=False)
                number = factor * SumOver(rest, index, first, last)
        return number

    def position(self, context: Scope, scope: Scope) -> Expr:
        """How many passes through the scope come before the present one."""
        spans, conditions, _ = self.tidy(context, scope)
        found = sympy.S.Zero
        for at, span in enumerate(spans):
            swap = {one.index: sympy.Symbol(f"{one.index} before", integer=True) for one in spans[at:]}
            earlier = substituted((*spans[at:], *conditions), swap)
            earlier = (earlier[0]._replace(last=span.index - span.step), *earlier[1:])
            found += self.total((*context, *spans[: at + 1]), earlier, sympy.S.One, closed=True)
        return found


def within(span: Span) -> Expr:
    """That the span's index has one of its values."""
    index, first, last, step = span
    ends = (index <= first) & (index >= last) if step.is_negative else (index >= first) & (index <= last)
    return ends if step in (1, -1) else ends & sympy.Eq(sympy.Mod(index - first, abs(step)), 0)


def solved(difference: Expr, index: Expr) -> tuple[int, Expr] | None:
    """The sign and the whole value with ``difference == sign * (index - value)``, if there are such."""
    for sign in (1, -1):
        value = sympy.expand(index - sign * difference)
        if not value.has(index) and value.is_integer:
            return sign, value
    return None


def indicator(condition: Expr) -> Expr:
    """A formula that is 1 where a condition on whole numbers holds, and 0 elsewhere."""
    if condition is sympy.true or condition is sympy.false:
        return sympy.Integer(bool(condition))
    if isinstance(condition, sympy.And | sympy.Or):
        return (sympy.Min if isinstance(condition, sympy.And) else sympy.Max)(*map(indicator, condition.args))
    if isinstance(condition, sympy.Not):
        return 1 - indicator(condition.args[0])
    if not condition.is_Relational:
        raise UnreadableError("a sum's terms are chosen by a condition on a whole range")
    if isinstance(condition, sympy.Eq | sympy.Ne):
        differs = sympy.Min(1, sympy.ceiling(abs(condition.lhs - condition.rhs)))
        return differs if isinstance(condition, sympy.Ne) else 1 - differs
    gap = condition.gts - condition.lts
    steps = sympy.floor(gap) + 1 if isinstance(condition, sympy.Ge | sympy.Le) else sympy.ceiling(gap)
    return sympy.Min(1, sympy.Max(0, steps))


def without_nots(condition: Expr) -> Expr:
    """The condition with each ``not`` taken into its comparisons."""
    if isinstance(condition, sympy.Not) and isinstance(condition.args[0], sympy.And | sympy.Or):
        opposite = sympy.Or if isinstance(condition.args[0], sympy.And) else sympy.And
        return opposite(*(without_nots(~part) for part in condition.args[0].args))
    if isinstance(condition, sympy.And | sympy.Or):
        return condition.func(*map(without_nots, condition.args))
    return condition


def _taken_inside(e: Expr) -> Expr:
    """``min(T + 1, t + U) - 1`` as ``min(T, t + U - 1)``, if that is no longer."""
    for extreme in (part for part in e.args if isinstance(part, sympy.Min | sympy.Max)):
        inside = extreme.func(*(argument + e - extreme for argument in extreme.args))
        if sympy.count_ops(inside) <= sympy.count_ops(e):
            return inside
    return e


def _conjuncts(condition: Expr) -> Iterator[Expr]:
    for part in sympy.ordered(sympy.And.make_args(without_nots(condition))):
        if isinstance(part, sympy.Le | sympy.Lt | sympy.Ge | sympy.Gt) and isinstance(part.lts, sympy.Abs):
            below = sympy.Le if isinstance(part, sympy.Le | sympy.Ge) else sympy.Lt
            yield from (below(sign * part.lts.args[0], part.gts) for sign in (1, -1))
        else:
            yield part


def _narrowed(span: Span, condition: Expr) -> Span | Expr | None:
    """The part of the span that meets the condition, or its one value. None if that is no range."""
    if not condition.is_Relational or not (found := solved(condition.lhs - condition.rhs, span.index)):
        return None
    sign, value = found
    relation = (condition if sign > 0 else condition.reversed).rel_op
    if relation == "==":
        return value
    if span.step != 1:
        return None
    if relation == "!=":
        if value not in (span.first, span.last):
            return None
        relation = ">" if value == span.first else "<"
    value += {">": 1, "<": -1}.get(relation, 0)
    if relation[0] == ">":
        return value if value == span.last else span._replace(first=sympy.Max(span.first, value))
    return value if value == span.first else span._replace(last=sympy.Min(span.last, value))
