"""A chain of any length, known by its first few members, and the shorter chains that those leave.

If some row over a chain is violated, so is one with the fewest members. Its shorter chains may be supposed to
hold, which is induction on the length.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple, Protocol

from tighten.checks.proofs.trusted.symbols import Scope, Symbols
from tighten.checks.proofs.trusted.terms import (
    ZERO,
    Formula,
    Term,
    choose,
    equal,
    every,
    less,
    some,
    total,
)
from tighten.templates.language import Chain, Count, Expr, Piece, Span


class Translator(Protocol):
    """What a chain needs of ``Meaning``."""

    symbols: Symbols

    def scope(self, spans: Sequence[Span], values: Sequence[Term], outer: Scope | None = None) -> Scope: ...
    def piece(self, piece: Piece, scope: Scope) -> Term: ...
    def number(self, e: Expr, scope: Scope) -> Term: ...
    def whole(self, e: Expr, scope: Scope) -> Term: ...
    def condition(self, e: Expr, scope: Scope) -> Formula: ...
    def runs(self, span: Span, scope: Scope) -> Formula: ...
    def counts(self, count: Count | None, number: Term, scope: Scope) -> Formula: ...


class _Opening(NamedTuple):
    """The first members of a chain of some ``length``. It ``ends`` with them, or goes on."""

    members: tuple[Term, ...]
    length: Term
    ends: bool


class AnyChain:
    """One of a binder's chains. ``rest`` is what follows the last known member, from its link onwards.

    Nothing is known of that, but it stays the same in a shorter chain that has this member at the same turn.
    """

    def __init__(self, meaning: Translator, binder: Chain, scope: Scope) -> None:
        self.meaning, self.binder, self.scope = meaning, binder, scope
        constant = meaning.symbols.constant
        self.members = tuple(constant("c", "member") for _ in range(binder.turns + 2))
        self.length, self.rest = constant("c", "length"), constant("c", "rest", whole=False)

    def _cases(self) -> Iterator[tuple[Formula, _Opening]]:
        for known in range(1, len(self.members) + 1):
            yield equal(self.length, Term.of(known)), _Opening(self.members[:known], Term.of(known), True)
        yield less(Term.of(len(self.members)), self.length), _Opening(self.members, self.length, False)

    def exists(self) -> Formula:
        """True of every chain of the binder. Its members past the known ones are not looked at."""
        return some(*(every(case, self._ascends(one), self._is_allowed(one)) for case, one in self._cases()))

    def value(self) -> Term:
        return total(choose(case, self._value(one)) for case, one in self._cases())

    def shorter(self) -> Iterator[tuple[Formula, Term]]:
        """For each way to leave out known members: a condition under which that is a chain, and its value."""
        for case, (members, length, ends) in self._cases():
            for kept in (own for size in range(1, len(members)) for own in combinations(members, size)):
                dropped = len(members) - len(kept)
                if ends or (kept[-1] is members[-1] and dropped % self.binder.turns == 0):
                    one = _Opening(kept, length - dropped, ends)
                    yield every(case, self._is_allowed(one)), self._value(one)

    def _at(self, *members: Term) -> Scope:
        """The scope of a member, or of a member and its successor."""
        spans = [self.binder.span._replace(index=index) for index in self.binder.indices[: len(members)]]
        return self.meaning.scope(spans, members, self.scope)

    def _pieces(self, one: _Opening) -> Iterator[tuple[Piece, Scope]]:
        binder = self.binder
        yield binder.first, self._at(one.members[0])
        for turn, member in enumerate(one.members if binder.each else ()):
            yield binder.each[turn % len(binder.each)], self._at(member)
        for turn, pair in enumerate(pairwise(one.members if binder.link else ())):
            yield binder.link[turn % len(binder.link)], self._at(*pair)
        if one.ends and binder.last:
            yield binder.last[(len(one.members) - 1) % len(binder.last)], self._at(one.members[-1])

    def _value(self, one: _Opening) -> Term:
        return total(self.meaning.piece(*found) for found in self._pieces(one)) + (
            ZERO if one.ends else self.rest
        )

    def _is_allowed(self, one: _Opening) -> Formula:
        whens = (self.meaning.condition(piece.when, scope) for piece, scope in self._pieces(one))
        return every(*whens, self.meaning.counts(self.binder.count, one.length, self.scope))

    def _ascends(self, one: _Opening) -> Formula:
        """Whether the members are in the span, and in the order of the key, with ties in that of the span."""
        meaning, binder, scopes = self.meaning, self.binder, [*map(self._at, one.members)]
        keys = [ZERO if binder.key is None else meaning.number(binder.key, scope) for scope in scopes]
        upwards = less(ZERO, meaning.whole(binder.span.step, self.scope))
        places = [choose(upwards, member, member * -1) for member in one.members]
        steps = (
            some(less(key, next_key), every(equal(key, next_key), less(place, next_place)))
            for (key, place), (next_key, next_place) in pairwise(zip(keys, places, strict=True))
        )
        return every(*(meaning.runs(binder.span, scope) for scope in scopes), *steps)
