"""The loops and conditions that lead to the line that is being read.

A loop's body is read once, with a symbol for its index. Where it branches on a symbol, it is read again for
each way through it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any, TypeVar

import sympy

from tighten.checks.premises.reading.ranges import Ranges
from tighten.checks.premises.reading.values import (
    Each,
    Form,
    Scope,
    Symbolic,
    UnreadableError,
    is_condition,
    kind_of,
    spans_in,
    substituted,
)
from tighten.templates.language import Expr, Span, symbol

T = TypeVar("T")
_MOST_WAYS = 200
"""Through one loop's body or one rule."""


@dataclass
class _Way:
    """The answers that lead to one way through a body, and the other ways that are still to be read."""

    answers: list[bool]
    waiting: list[list[bool]]
    asked: int = 0
    shared: int = 0
    """So many of the answers were given in advance. What comes before the last of them was read before."""


@dataclass
class Paths:
    """``letters`` has the user's name for each index, and ``firsts`` the number of each first label."""

    ranges: Ranges
    scope: Scope = ()
    letters: dict[Expr, str] = field(default_factory=dict)
    firsts: dict[str, Expr] = field(default_factory=dict)
    rehearsing: bool = False
    """Whether a loop is only being tried, so that nothing outside it may change."""
    _origins: dict[Expr, Expr] = field(default_factory=dict)
    _numbers: Iterator[int] = field(default_factory=count)
    _ways: list[_Way] = field(default_factory=lambda: [_Way([], [])])

    def index(self) -> Expr:
        """A new symbol, with a name that no parameter can have."""
        return symbol(f"#{next(self._numbers)}")

    def counting(self, first: Any, last: Any, step: Any = 1) -> Each:
        index = self.index()
        return Each((Span(index, *map(sympy.sympify, (first, last, step))),), index)

    def opened(self, member: Any) -> Each:
        """Any member of a list as an ``Each``, with indices of its own so that two loops over it can nest."""
        if not isinstance(member, Each):
            return Each((), member)
        swaps = {span.index: self.index() for span in spans_in(member.scope)}
        self._origins |= {new: old for old, new in swaps.items()}
        return substituted(member, swaps)

    def letter(self, index: Expr) -> str | None:
        """The user's name for an index, or for the one that it is a copy of."""
        while index not in self.letters and index in self._origins:
            index = self._origins[index]
        return self.letters.get(index)

    @contextmanager
    def inside(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = self.scope, self.scope + scope
        try:
            yield
        finally:
            self.scope = outer

    def ways(self, scope: Scope, read: Callable[[], T]) -> list[tuple[Scope, T]]:
        """What ``read`` gives inside the scope, for each way through it, with the conditions of that way."""
        outer, depth = self._ways, len(self.scope)
        waiting: list[list[bool]] = [[]]
        found: list[tuple[Scope, T]] = []
        try:
            while waiting:
                if len(found) == _MOST_WAYS:
                    raise UnreadableError(f"it branches in more than {_MOST_WAYS} ways")
                answers = waiting.pop()
                self._ways = [*outer, _Way(answers, waiting, shared=len(answers))]
                with self.inside(scope):
                    result = read()
                    found.append((self.scope[depth:], result))
        finally:
            self._ways = outer
        return found

    @property
    def moment(self) -> tuple[int, int]:
        """How deep the reading is, to be given to ``since``."""
        return len(self.scope), len(self._ways)

    def since(self, moment: tuple[int, int]) -> Scope | None:
        """The loops and conditions that have begun since a list or dict was made.

        None if it must not be changed now, since a loop is being rehearsed or this line was read before.
        """
        scope, ways = self.scope[moment[0] :], self._ways[moment[1] :]
        is_repeat = any(way.asked < way.shared for way in ways)
        return None if is_repeat or (scope and self.rehearsing) else scope

    def condition(self, value: Any) -> Expr:
        """A value's truth."""
        if is_condition(value):
            return value
        if isinstance(value, sympy.Expr):
            return sympy.Ne(value, 0)
        if isinstance(value, list | dict) and value and all(isinstance(one, Each) for one in value):
            sizes = (self.ranges.total(self.scope, one.scope, sympy.S.One) for one in value)
            return sympy.Add(*sizes) >= 1
        if isinstance(value, Symbolic) and not (isinstance(value, Form) and not value.parts):
            raise UnreadableError(f"it branches on {kind_of(value)}")
        return self.condition(value.constant) if isinstance(value, Form) else sympy.sympify(bool(value))

    def decide(self, value: Any) -> bool:
        """The value's truth on the way that is being read."""
        condition = self.condition(value)
        if self.ranges.implies(self.scope, condition):
            return True
        if self.ranges.implies(self.scope, ~condition):
            return False
        way = self._ways[-1]
        if way.asked == len(way.answers):
            way.waiting.append([*way.answers, False])
            way.answers.append(True)
        answer = way.answers[way.asked]
        way.asked += 1
        self.scope += (condition if answer else ~condition,)
        return answer
