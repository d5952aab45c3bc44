"""Proofs whose steps are known in advance. They are laid down at once, where a search would wander.

An outline is only a choice of facts from ``trusted``, so one that does not fit its family proves nothing.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import sympy

from tighten.checks.proofs.aggregates import added_up, balance_in, offsets_in, sum_of, unwrapped
from tighten.checks.proofs.instances import row_step
from tighten.checks.proofs.knowledge import Knowledge, Parts, Step, Total, about_data
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted import rules
from tighten.checks.proofs.trusted.meaning import axes_of
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Fact, Sum
from tighten.checks.proofs.trusted.terms import ONE, ZERO, Term
from tighten.templates import language
from tighten.templates.language import Choice, Family, Piece

_MINUS = ONE * -1


class Outline:
    """The facts of one proof. ``totals`` are the sums of the violated row."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.meaning = goal, goal.meaning
        self.scope = self.meaning.scope(goal.family.over, goal.running)
        self.premises = self.meaning.setting.premises.families
        self.knowledge = Knowledge(self.meaning)
        self.knowledge.learn(row_step(self.meaning, goal.family, self.scope, goal.violated(), 0, True))
        self.totals = [total for total in self.knowledge.totals if total.box and len(total.box) == 1]
        self._facts: dict[Fact, None] = {}
        for premise in (one for one in self.premises if not one.over):
            self.add(goal.row(premise, ()))
        for place in self.places():
            self.rows_at(place)

    def places(self) -> list[Term]:
        """The indices of the violated row's single terms, and of the terms of its short sums."""
        singles = (axes_of(term) for term in self.goal.family.terms if not term.over)
        found = [self.meaning.whole(axes[0], self.scope) for axes in singles if len(axes) == 1]
        for first, last in (total.box[0] for total in self.totals if total.box):
            if (length := (last - first).constant) is not None and length < SEARCHING.short_sum:
                found += [first + at for at in range(int(length) + 1)]
        return list(dict.fromkeys(found))

    def add(self, fact: Fact) -> None:
        if fact.formula is not True and fact not in self._facts:
            self._facts[fact] = None
            self.knowledge.learn(Step(fact, 1))

    def rows_at(self, place: Term) -> None:
        """The rows of premises with one running index, and the conditions on all indices, at this one."""
        for premise in (one for one in self.premises if len(one.over) == 1):
            for offset in sorted(set(offsets_in(premise) or [0])):
                self.add(self.goal.row(premise, (place - offset,)))
        for name in [name for name in self.knowledge.constants if name in self.meaning.symbols.universals]:
            self.add(self.meaning.symbols.universals[name](place))

    def compare(self, parts: Parts, places: Sequence[Term] = ()) -> rules.Witness:
        """A combination of sums is at most its terms at the places, unless another term is positive."""
        witness = rules.Witness(self.meaning.symbols, parts, [(place,) for place in places])
        self.add(witness.fact)
        self.rows_at(*witness.place)
        return witness

    def add_up(self, family: Family, first: Term, last: Term) -> Sequence[Total]:
        """A family's rows over a range, as one. Gives the sums of its terms."""
        step = added_up(self.meaning, family, first, last, 1)
        for sign in step.signs:
            self.compare(tuple((factor * sign, one) for factor, one in step.row))
        for end in (first - 1, last):
            self.rows_at(end)
        return step.totals

    def split_data(self, first: Term, place: Term, last: Term) -> None:
        """The data of a whole range are those before a place and those from it on."""
        sums = [one for one in self.knowledge.totals if one.box and self.knowledge.is_data([one.sum])]
        boxes = (first, last), (first, place - 1), (place, last)
        for whole, left, right in product(*([one for one in sums if one.box == (box,)] for box in boxes)):
            # This says that an empty part is 0.
            self.add(rules.Witness(self.meaning.symbols, ((ONE, left.sum),), ()).fact)
            for sign in (ONE, _MINUS):
                parts = (sign, whole.sum), (sign * -1, left.sum), (sign * -1, right.sum)
                self.add(rules.Witness(self.meaning.symbols, parts, ()).fact)

    def steps(self) -> list[Step]:
        """The facts, and that each sum of data in them has the sign of its terms."""
        for total in [one for one in self.knowledge.totals if self.knowledge.is_data([one.sum])]:
            for fact in about_data(self.knowledge, ((_MINUS, total.sum),), ()):
                self.add(fact)
        return [Step(fact, 1) for fact in self._facts]


def outlines(goal: Goal) -> Iterator[list[Step]]:
    """Each outline that may fit the family."""
    if not Outline(goal).totals:
        return
    for balance in filter(balance_in, goal.meaning.setting.premises.families):
        for outline in (*_lot_sizing(goal, balance), *_stock(goal, balance)):
            yield outline.steps()
    for lay_down in (_round_a_cycle, _differences, _counted, _flow_cover, _first_set_up):
        yield from (outline.steps() for outline in lay_down(goal))


def _lot_sizing(goal: Goal, balance: Family) -> Iterator[Outline]:
    """An (l, S) row, a choice between a flow and a bound on it (Barany, Van Roy and Wolsey, 1984).

    The range is cut at the first index that is set up and picks its bound. On one side of that, the picks
    are compared with the whole flow, which the balance rows give.
    """
    picks = [term for piece in goal.family.pieces for term in piece.terms if term.coefficient.is_Integer]
    flows = zip(balance.terms, offsets_in(balance) or (), strict=True)
    for (flow, offset), pick in product(flows, picks):
        if flow.variable != pick.variable or flow in balance_in(balance):
            continue
        for before in (True, False):
            outline = Outline(goal)
            for total in (one for one in outline.totals if one.chosen):
                _cut(outline, total, balance, replace(flow, coefficient=pick.coefficient), offset, before)
            yield outline


def _cut(
    outline: Outline, picks: Total, balance: Family, flow: language.Term, offset: int, before: bool
) -> None:
    """``flow`` is a term of the balance, with the coefficient that it has in the picks."""
    ((first, last),) = picks.box or ()

    def against_flow(low: Term, high: Term) -> Parts:
        ends = low - offset, high - offset
        outline.add_up(balance, *ends)
        whole = sum_of(outline.meaning, replace(flow, coefficient=sympy.S.One), balance, *ends)
        return ((ONE, picks.sum), *([(Term.of(-int(flow.coefficient)), whole)] if whole else ()))

    cut = outline.compare(against_flow(first, last) if before else ((ONE, picks.sum),))
    (place,) = cut.place
    side = (first, place - 1) if before else (place, last)
    other = outline.compare(against_flow(*side), [place])
    outline.add(cut.none_before(*other.place))
    outline.split_data(first, place, last)


def _first_set_up(goal: Goal) -> Iterator[Outline]:
    """The stock must last until the first set-up of a window (Pochet and Wolsey, 1994).

    That is what a premise about every window says of the part before it.
    """
    meaning = goal.meaning
    for premise in (one for one in meaning.setting.premises.families if len(one.over) == 2):
        ends = tuple(span.index for span in premise.over)
        windows = [term for term in premise.terms if [span[1:3] for span in term.over] == [ends]]
        if not windows or windows[0].variable not in goal.family.variables:
            continue
        outline, plain = Outline(goal), replace(windows[0], coefficient=sympy.S.One)
        for total in (one for one in outline.totals if not (one.derived or one.chosen)):
            ((first, last),) = total.box or ()
            if cut := _window(outline, premise, plain, first, last):
                (place,) = cut.place
                if earlier := _window(outline, premise, plain, first, place - 1):
                    outline.add(cut.none_before(*earlier.place))
                for places in ([], [place]):
                    outline.compare(((_MINUS, total.sum),), places)
                outline.split_data(first, place, last)
        yield outline


def _window(outline: Outline, premise: Family, plain: language.Term, *ends: Term) -> rules.Witness | None:
    """The premise's row for one window. Gives the witness of a set-up in it."""
    meaning = outline.meaning
    outline.add(outline.goal.row(premise, ends))
    count = meaning.symbols.sums.get(meaning.term(plain, meaning.scope(premise.over, ends)).text)
    if not count or count.arity != 1:
        return None
    outline.compare(((_MINUS, count),))
    return outline.compare(((ONE, count),))


def _stock(goal: Goal, balance: Family) -> Iterator[Outline]:
    """A row about a stock, from the balance rows over the range of each of its sums."""
    outline = Outline(goal)
    if not goal.family.binders:
        for ends in dict.fromkeys(total.box[0] for total in outline.totals if total.box):
            outline.add_up(balance, *ends)
        yield outline


def _round_a_cycle(goal: Goal) -> Iterator[Outline]:
    """The rows of a cycle added up, as for an odd hole. Their sums differ from the row's only at the ends."""
    for premise in goal.meaning.setting.premises.families:
        if (straight := unwrapped(premise)) is premise:
            continue
        outline = Outline(goal)
        for total in outline.totals:
            (ends,) = total.box or ()
            for part in outline.add_up(straight, *ends):
                outline.compare(((ONE, total.sum), (_MINUS, part.sum)), ends)
        yield outline


def _differences(goal: Goal) -> Iterator[Outline]:
    """The violated row less one of the model's, compared term by term, as for the hull of a ReLU."""
    outline, meaning = Outline(goal), goal.meaning
    rows = [one for one in outline.premises if not one.over and any(term.over for term in one.terms)]
    if not rows:
        return
    own = meaning.left(goal.family, outline.scope) - meaning.number(goal.family.rhs, outline.scope)
    excesses = [own]
    for row in rows:
        excess = meaning.left(row, meaning.parameters) - meaning.number(row.rhs, meaning.parameters)
        excesses += [own - excess, own + excess] if row.sense == "==" else [own - excess]
    places = outline.places()
    combinations = (_sums_in(*case, meaning.symbols.sums) for case in product(excesses, (True, False)))
    for parts in dict.fromkeys(combinations):
        if parts and all(one.arity == 1 for _, one in parts):
            outline.compare(parts, places)
    for total in (one for one in outline.totals if one.box and one.sum.value.whole and not one.derived):
        outline.compare(((ONE, total.sum), (_MINUS, rules.count(total.box or ()))), places)
        outline.compare(((_MINUS, total.sum),), places)
    yield outline


def _counted(goal: Goal) -> Iterator[Outline]:
    """A row that counts switches, against one of the model's that adds up the amounts which they allow."""
    outline, meaning = Outline(goal), goal.meaning
    counts = [one for one in outline.totals if one.sum.value.whole and not (one.derived or one.chosen)]
    places, compared = outline.places(), False
    for row in (one for one in outline.premises if not one.over):
        sums = row_step(meaning, row, meaning.parameters, Fact(True, ""), 1, True).row
        bounds = [
            meaning.number(one.rhs, meaning.parameters)
            for one in outline.premises
            if len(one.terms) == 1 and one.terms[0].coefficient == 1 and one.variables[0] in row.variables
            if not one.rhs.has(*(span.index for span in one.over))
        ]
        for (_, amounts), count, most in product(sums, counts, [ONE, *bounds]):
            if amounts.arity == 1 and not amounts.value.whole:
                outline.compare(((ONE, amounts), (most * -1, count.sum)), places)
                compared = True
    for total in outline.totals if compared else ():
        for sign in (ONE, _MINUS):
            outline.compare(((sign, total.sum),), places)
    if compared:
        yield outline


def _sums_in(term: Term, switched_on: bool, sums: dict[str, Sum]) -> Parts:
    """The sums in a term with their factors, if all binaries that multiply one are 1, or all are 0."""
    factors: dict[str, Term] = {}
    waiting = [term]
    for monomial, number in (part for current in waiting for part in current.parts.items()):
        # The name of a sum starts with "s.".
        at = next((at for at, atom in enumerate(monomial) if re.search(r"\bs\.", atom.text)), None)
        if at is None:
            continue
        atom, others = monomial[at], Term({monomial[:at] + monomial[at + 1 :]: number})
        if atom.head == "ite":
            waiting.append(others * atom.arguments[1 if switched_on else 2])
        elif atom.head in sums:
            factors[atom.head] = factors.get(atom.head, ZERO) + others
    return tuple((factor, sums[name]) for name, factor in factors.items() if factor != ZERO)


def _flow_cover(goal: Goal) -> Iterator[Outline]:
    """A choice between a flow and a multiple of its switch (Padberg, Van Roy and Wolsey, 1985).

    The flows of the indices that pick their switch are bounded by how many of those switches are on.
    """
    meaning, binders = goal.meaning, goal.family.binders
    if len(binders) != 1 or not isinstance(binder := binders[0], Choice):
        return
    terms = {term.variable: term for piece in binder.pieces for term in piece.terms}
    for limit in (
        one for one in meaning.setting.premises.families if len(one.terms) == 2 and offsets_in(one)
    ):
        flow, switch = sorted(limit.terms, key=lambda term: term.coefficient != 1)
        if not {flow.variable, switch.variable} <= terms.keys():
            continue
        outline, picked = Outline(goal), terms[switch.variable].coefficient
        counted = meaning.chosen(binder.with_pieces(partial(_counting, switch.variable)), 0, outline.scope)
        count = meaning.symbols.sums.get(counted.text)
        picks = next((total.sum for total in outline.totals if total.chosen), None)
        if not (count and picks) or (picked - switch.coefficient).has(binder.span.index, limit.over[0].index):
            continue
        share, capacity = (meaning.number(number, outline.scope) for number in (picked, -switch.coefficient))
        outline.compare(((ONE, picks), (share * -1, count)))
        for row in (one for one in outline.premises if not one.over):
            for _, whole in row_step(meaning, row, meaning.parameters, Fact(True, ""), 1, True).row:
                if whole.arity == 1:
                    outline.compare(((ONE, picks), (ONE, whole), ((share + capacity) * -1, count)))
        yield outline


def _counting(variable: str, piece: Piece) -> Piece:
    """An option that only counts its entries of the variable."""
    return Piece(
        tuple(replace(term, coefficient=sympy.S.One) for term in piece.terms if term.variable == variable)
    )
