"""Writes a body in the template language."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy

from tighten.fitting.candidates.candidate import Names, index_letters
from tighten.fitting.formulas.conditions import Condition
from tighten.fitting.formulas.formula import ZERO, Formula, parameter_name, running_name
from tighten.fitting.patterns.pattern import (
    COUNT,
    HEAD,
    OTHERS,
    PICKS,
    POSITION,
    SUCCESSOR,
    Line,
    Part,
    Pattern,
    Picked,
    Size,
    Spot,
    weighed_picks,
)
from tighten.fitting.patterns.scene import Scene
from tighten.fitting.patterns.vocabulary import parity
from tighten.fitting.readable import shorter
from tighten.fitting.shapes.sample import LABEL, NUMBER
from tighten.templates.binders import distinct, pair
from tighten.templates.expressions import is_negative
from tighten.templates.language import (
    Binder,
    Chain,
    Choice,
    Count,
    Expr,
    Family,
    Piece,
    Span,
    Term,
    negated,
    symbol,
)
from tighten.templates.vectors import ForAll, SumOver

Slot = tuple[int, Part]
"""A letter, and the part of the line at which something is added to it."""


def written(
    pattern: Pattern,
    key: Formula | None,
    sizes: Sequence[Size],
    right: Formula,
    conditions: Sequence[Condition],
    scene: Scene,
    names: Names,
) -> Family:
    """The family of a pattern with these formulas and conditions."""
    writer, ranges = _Writer(pattern, key, scene, names), pattern.ranges
    formulas = [*(formula for size in sizes for _, formula in size), right]
    over = [
        Span(writer.symbols[running_name(at)], *map(writer.number, ends)) for at, ends in enumerate(ranges)
    ]
    guard = []
    for along in set(pattern.classes) if pattern.distinct else ():
        guard.append(
            distinct(*(span.index for span, own in zip(over, pattern.classes, strict=True) if own == along))
        )
    for (letter, spot), size in zip(pattern.spots, sizes, strict=True):
        for part, formula in size:
            writer.add(spot, formula, None if letter is None else (letter, part))
    rhs = writer.number(writer.spread(None, right))
    weighing = next((test for test in conditions if weighed_picks(test.formula)), None)
    for test in (test for test in conditions if PICKS in test.formula.names and test != weighing):
        writer.restrict(test)
    plain = [test for test in conditions if PICKS not in test.formula.names]
    counting = [test for test in plain if test.formula.names & {COUNT, OTHERS}]
    in_numbers = any(COUNT in one.names for one in formulas)
    count, counted = None, COUNT
    if counting and not in_numbers:
        counted = OTHERS if key is None and OTHERS in counting[0].formula.names else COUNT
        count = writer.count(counting, counted)
    if count:
        plain = [test for test in plain if test not in counting]
    elif counting or in_numbers:
        # A running index fixes the count, so that any formula may name it.
        count, counted = Count("==", writer.symbols[COUNT]), COUNT
        over.append(Span(count.value, sympy.S.Zero, length := writer.span.last - writer.span.first + 1))
        writer.symbols[OTHERS] = length - count.value
    if any(HEAD in one.names for one in formulas):
        over.append(writer.headed())
    guard += [test.symbolic(writer.symbols) for test in plain]
    family = Family("", tuple(writer.terms), pattern.sense, rhs, tuple(over), sympy.And(*guard))
    if pattern.line is None:
        return family
    if not pattern.has_binder:
        return writer.summed(family)
    binder = writer.binder(count, counted)
    if weighing and isinstance(binder, Choice):
        binder = writer.weighed(binder, weighing)
    if isinstance(binder, Choice) and len({option.constant for option in binder.options}) == 1:
        # A constant that every option has belongs on the right.
        family = replace(family, rhs=family.rhs + writer.total(-binder.options[0].constant))
        binder = binder.with_pieces(lambda option: replace(option, constant=0))
    return replace(family, binders=(binder,))


class _Writer:
    """Gathers the single ``terms``, and the ``pieces`` that each letter adds at each part of the line."""

    def __init__(self, pattern: Pattern, key: Formula | None, scene: Scene, names: Names) -> None:
        self.pattern, self.key, self.scene = pattern, key, scene
        free, taken, shapes = names.free, names.taken, scene.grid.shapes()
        running = index_letters("ijkl" if pattern.distinct else "tuvw", taken)[: len(pattern.ranges)]
        inner = index_letters("ijkh", [*taken, *(index.name for index in running)])
        self.symbols: dict[str, Any] = {parameter_name(at): one for at, one in enumerate(free)}
        self.symbols |= {running_name(at): index for at, index in enumerate(running)}
        self.symbols |= {POSITION: inner[0], SUCCESSOR: inner[1], COUNT: inner[2], HEAD: inner[3]}
        self.symbols |= {
            name: (symbol(own, own in scene.grid.reals), shapes[own]) for name, own in scene.vectors.items()
        }
        self.terms: list[Term] = []
        self.pieces: dict[Slot, Piece] = {}

    @property
    def line(self) -> Line:
        assert self.pattern.line
        return self.pattern.line

    @property
    def span(self) -> Span:
        return Span(self.symbols[POSITION], self.number(self.line.first), self.number(self.line.last))

    def number(self, formula: Formula) -> Expr:
        return shorter(formula.symbolic(self.symbols))

    def add(self, spot: Spot, size: Formula, slot: Slot | None) -> None:
        if slot:
            self._join(slot, terms=(self._term(spot, size),))
        elif (rest := self.spread(spot, size)) != ZERO:
            self.terms.append(self._term(spot, rest))

    def spread(self, spot: Spot | None, formula: Formula) -> Formula:
        """Hand the sums over picks, of a term's size or of the right-hand side, to their pieces."""
        shares: dict[Slot, Formula] = {}
        for factor, atom in formula.parts:
            if isinstance(atom, Picked):
                shares[atom.letter, atom.part] = shares.get((atom.letter, atom.part), ZERO).plus(
                    atom.formula, factor
                )
                formula = formula.plus(Formula.of(atom), -factor)
        for slot, share in shares.items():
            if spot:
                self._join(slot, terms=(self._term(spot, share),))
            else:
                self._join(slot, constant=-self.number(share))
        return formula

    def restrict(self, test: Condition) -> None:
        ((_, atom),) = test.formula.parts
        assert isinstance(atom, Picked)
        inner = Condition(Formula(0, atom.formula.parts), test.relation, -atom.formula.constant)
        self._join((atom.letter, atom.part), when=inner.symbolic(self.symbols))

    def headed(self) -> Span:
        """A running index that fixes the chain's first member."""
        self._join((0, "first"), when=sympy.Eq(self.span.index, self.symbols[HEAD]))
        return self.span._replace(index=self.symbols[HEAD])

    def _join(
        self, slot: Slot, terms: tuple[Term, ...] = (), constant: Expr = 0, when: Expr = sympy.true
    ) -> None:
        old = self.pieces.get(slot, Piece())
        self.pieces[slot] = Piece(old.terms + terms, old.constant + constant, sympy.And(old.when, when))

    def _term(self, spot: Spot, size: Formula) -> Term:
        places = [*map(self.number, spot.places)]
        if self.pattern.distinct and (order := self.scene.pairs.get(spot.block)):
            places = list(pair(*places))[::order]
        origin = self.scene.frames[0].origins.get(spot.block, (0,) * len(places))
        numeric = (place + start for place, start in zip(places, origin, strict=True))
        index = tuple(next(numeric) if mark == NUMBER else mark.removeprefix(LABEL) for mark in spot.block[1])
        number = self.number(size)
        return Term(
            spot.block[0],
            index,
            number if spot.sign > 0 else -number if is_negative(number) else negated(number),
        )

    def count(self, tests: Sequence[Condition], name: str) -> Count | None:
        """One condition on the count, or two that fix it, as the binder's own."""
        margins = [test.formula.plus(Formula(-test.level)) for test in tests if test.relation == ">="]
        if len(margins) != len(tests) or not (
            len(tests) == 1 or (len(tests) == 2 and margins[0].plus(margins[1]) == ZERO)
        ):
            return None
        if margins in ([parity(name).plus(Formula(-1))], [ZERO.plus(parity(name), -1)]):
            return Count("==", -margins[0].constant, 2)
        sign = next((factor for factor, atom in margins[0].parts if atom == name), 0)
        value = Formula.of(name).plus(margins[0], -sign)
        if abs(sign) != 1 or value.names & {COUNT, OTHERS}:
            return None
        return Count("==" if len(tests) == 2 else ">=" if sign > 0 else "<=", self.number(value))

    def _piece(self, letter: int, part: Part) -> Piece:
        return self.pieces.get((letter, part), Piece())

    def binder(self, count: Count | None, counted: str) -> Binder:
        line, span, letters = self.line, self.span, range(len(self.line.letters))
        ends = [end if tight else None for end, tight in zip(span[1:3], line.tight, strict=True)]
        if self.key is None:
            options = [self._piece(letter, "each") for letter in letters]
            nothing = Piece(when=sympy.And(*(sympy.Ne(span.index, end) for end in ends if end is not None)))
            options += [nothing] * line.sparse
            weights = (
                int(count is not None and (at == 0) == (counted == COUNT)) for at in range(len(options))
            )
            return Choice(span, tuple(replace(one, weight=next(weights)) for one in options), count)
        ascending = self.key == Formula.of(POSITION)
        first, last = ends if ascending else ends[::-1]
        if first is not None:
            self._join((0, "first"), when=sympy.Eq(span.index, first))
        for letter in letters if last is not None else ():
            self._join((letter, "last"), when=sympy.Eq(span.index, last))

        def turns(part: Part) -> tuple[Piece, ...]:
            found = tuple(self._piece(letter, part) for letter in letters)
            return () if set(found) == {Piece()} else found[:1] if len(set(found)) == 1 else found

        key = None if ascending else self.number(self.key)
        return Chain(
            span,
            self.symbols[SUCCESSOR],
            self._piece(0, "first"),
            turns("each"),
            turns("link"),
            turns("last"),
            key,
            count,
        )

    def weighed(self, choice: Choice, test: Condition) -> Choice:
        """The choice with a condition on a sum of data over one letter's picks as its count."""
        found = weighed_picks(test.formula)
        assert found
        sign, picked = found
        # The data are whole, so a strict condition is the next one that is not.
        limit = (
            Formula(test.level + (test.relation == ">")).plus(test.formula, -1).plus(Formula.of(picked), sign)
        )
        count = Count(">=" if sign > 0 else "<=", self.number(ZERO.plus(limit, sign)))
        options = list(choice.options)
        options[picked.letter] = replace(options[picked.letter], weight=self.number(picked.formula))
        return Choice(choice.span, tuple(options), count)

    def total(self, summand: Expr) -> Expr:
        """The sum of a number over the line. An empty line may end before its first position by 1 at most."""
        index, first, last, _ = self.span
        if not summand.has(index):
            return summand * (last - first + 1)
        sign = -1 if is_negative(summand) else 1
        return sign * SumOver(sign * summand, index, first, last)

    def summed(self, family: Family) -> Family:
        """With the one letter at every position."""
        piece, span = self._piece(0, "each"), self.span
        terms = tuple(replace(term, over=(span,)) for term in piece.terms)
        guard = (
            family.guard
            if piece.when is sympy.true
            else sympy.And(family.guard, ForAll(piece.when, *span[:3]))
        )
        return replace(
            family, terms=family.terms + terms, rhs=family.rhs + self.total(-piece.constant), guard=guard
        )
