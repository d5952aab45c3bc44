"""What follows from the caller's model: from one of its constraints, its equations and its bounds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from tighten.codegen.runtime.blocks import _around, _in_force, _is_active, _is_disjunct
from tighten.codegen.runtime.constraints import _Constraints, _constraints_of, _is_equation
from tighten.codegen.runtime.expressions import _changing_in, _Linear, _Reader
from tighten.codegen.runtime.implication import _MOST_SLACK, _Equations, _follows, _within_bounds

_SLACK = 1e-12
"""The share by which a number of the model may miss a premise's, since both were rounded to floats."""

_MOST_EQUATIONS = 64
"""The equations that are used for one row, beside one for each of its terms."""


class _Evidence:
    """The model as it stands, as seen from one block. Variables are known by their ``id``.

    A fixed variable and a mutable Param count at their present values. Those that an answer needed are
    named in ``changing``.
    """

    def __init__(self, block: Any, remember: bool) -> None:
        self.block, self.remember, self.reader = block, remember, _Reader()
        # A walk down from the top passes over disjuncts and inactive blocks, so those are read on their own.
        self.scopes = [
            one
            for one in _around(block)
            if one is block or _is_disjunct(one) or not _is_active(one) or one.parent_block() is None
        ]
        self.opened: list[_Constraints] = []
        self.outdated = False
        self.disjuncts: dict[int, _Constraints] = {}
        self.literal: dict[Any, Any] = {}
        self.ways = [self._same_variables, self._by_pairs, self._by_sets, self._nearby, self._by_equations]
        # What is supposed for the time being.
        self.pinned: dict[int, Any] = {}
        self.supposed: list[_Linear] = []
        self.nonzero: list[int] = []
        # While ``steady``, nothing that can change counts.
        self.steady = False
        self.consulted: list[Any] = []
        self.changing: dict[str, None] = {}

    @contextmanager
    def supposing(self, equations: Iterable[_Linear], nonzero: Iterable[int] = ()) -> Iterator[None]:
        """For a while, take these equations to hold, and these variables not to be 0."""
        before = self.pinned, self.supposed, self.nonzero
        self.pinned, self.supposed, self.nonzero = (
            {**self.pinned},
            [*self.supposed],
            [*self.nonzero, *nonzero],
        )
        for terms, rhs in equations:
            self.supposed.append((terms, rhs))
            if len(terms) == 1:
                ((key, factor),) = terms.items()
                self.pinned[key] = rhs * factor if abs(factor) == 1 else rhs / factor
        try:
            yield
        finally:
            self.pinned, self.supposed, self.nonzero = before

    def gives(self, terms: dict[int, Any], rhs: Any) -> bool:
        """Whether ``terms <= rhs`` follows."""
        if not self._search(terms, rhs, widen=True):
            return False
        if new := {name: None for name in map(_owner, self.consulted) if name not in self.changing}:
            # A fixed variable is tried before any constraint is read, so there may well be one further out.
            widen = any(one.is_variable_type() for one in self.consulted)
            self.steady = True
            if not self._search(terms, rhs, widen):
                self.changing.update(new)
            self.steady = False
        return True

    def is_whole(self, terms: dict[int, Any], constant: Any) -> bool:
        """Whether an expression is an integer, by its variables' domains or by one equation."""
        if self._is_whole(terms, constant):
            return True
        while True:
            for source in self._sources():
                source.take_all()
            for equation, _ in self._equations(terms):
                if self._is_whole(
                    *_Equations([equation], equation[0].keys() - terms).reduced(terms, -constant)
                ):
                    return True
            if not self._read_more():
                return False

    def _is_whole(self, terms: dict[int, Any], constant: Any) -> bool:
        settled = []
        for key, factor in terms.items():
            variable = self.variable(key)
            if (
                variable.is_integer()
                and factor % 1 == 0
                and not (variable.fixed and (variable.value or 0) % 1)
            ):
                continue
            self.consulted = []
            lower, upper = self._bounds(key)
            if lower is None or lower != upper or (factor * lower) % 1:
                return False
            settled += self.consulted
        if constant % 1 == 0:
            self.changing.update(dict.fromkeys(map(_owner, settled)))
        return bool(constant % 1 == 0)

    def variable(self, key: int) -> Any:
        if key in self.reader.variables:
            return self.reader.variables[key]
        readers = (source.reader for source in (*self.opened, *self.disjuncts.values()))
        return next(reader.variables[key] for reader in readers if key in reader.variables)

    def _bounds(self, key: int) -> tuple[Any, Any]:
        if key in self.pinned:
            return self.pinned[key], self.pinned[key]
        variable = self.variable(key)
        if variable.fixed and not self.steady:
            self.consulted.append(variable)
            return variable.value, variable.value
        ends = variable.lower, variable.upper
        if not (hasattr(ends[0], "is_expression_type") or hasattr(ends[1], "is_expression_type")):
            return ends
        changing = [_changing_in(end) for end in ends]
        self.consulted += chain(*changing)
        ways = zip(variable.bounds, variable.domain.bounds(), changing)
        lower, upper = (widest if self.steady and mutable else own for own, widest, mutable in ways)
        return lower, upper

    def _search(self, terms: dict[int, Any], rhs: Any, widen: bool) -> bool:
        self.consulted = []
        key, rounded = frozenset(terms.items()), rhs + _SLACK * min(abs(rhs), _MOST_SLACK)
        if self.literal.get(key, math.inf) <= rounded or _within_bounds(terms, rhs, self._bounds, _SLACK):
            return True
        while True:
            if any(source.has(key, rounded) for source in self._sources()):
                self.consulted = []
                return True
            for way in self.ways if self.opened else ():
                if way(terms, rhs):
                    # The next row of a premise is most likely found in the same way.
                    self.ways = [way, *(other for other in self.ways if other != way)]
                    return True
            if (self.opened and not widen) or not self._read_more():
                return False

    def _read_more(self) -> bool:
        """Take in more, if there is any: the block and then what is around it, each as last read and anew."""
        if self.outdated:
            self.outdated = False
        elif len(self.opened) == len(self.scopes):
            return False
        else:
            scope = self.scopes[len(self.opened)]
            self.opened.append(_constraints_of(scope, self.remember or scope is not self.block))
            self.literal, self.outdated = self.opened[0].literal, bool(self.opened[-1].holders)
        if not self.outdated:
            self.opened[-1].update(self.block)
        return True

    def _sources(self) -> list[_Constraints]:
        """What has been read, after the disjuncts whose indicators are supposed to be 1."""
        if not self.pinned:
            return self.opened
        owners = {key: self.variable(key).parent_block() for key, value in self.pinned.items() if value == 1}
        chosen = [
            block
            for key, block in owners.items()
            if block is not None and _is_disjunct(block) and id(block.binary_indicator_var) == key
        ]
        inside = []
        for block in chosen:
            outer = [one for one in (*chosen, *self.scopes) if one is not block]
            if _is_active(block) and any(_in_force(block.parent_block(), one) for one in outer):
                if id(block) not in self.disjuncts:
                    self.disjuncts[id(block)] = _Constraints(block)
                    self.disjuncts[id(block)].update(block)
                inside.append(self.disjuncts[id(block)])
        return [*inside, *self.opened]

    def _rows(self, source: _Constraints, constraints: Iterable[Any]) -> Iterator[tuple[_Linear, list[Any]]]:
        """Each row that counts, with what may change in it."""
        for constraint in constraints:
            sides, changing = source.rows(constraint)
            for side in () if self.steady and changing else sides:
                yield side, changing

    def _implied(self, wanted: _Linear, known: _Linear, changing: Iterable[Any]) -> bool:
        self.consulted = list(changing)
        return _follows(*wanted, *known, self._bounds, _SLACK)

    def _same_variables(self, terms: dict[int, Any], rhs: Any) -> bool:
        rows = (row for source in self._sources() for row in self._rows(source, source.with_all(terms)))
        return any(self._implied((terms, rhs), *row) for row in rows)

    def _nearby(self, terms: dict[int, Any], rhs: Any) -> bool:
        rows = (row for source in self._sources() for row in self._rows(source, source.with_any(terms)))
        return any(self._implied((terms, rhs), *row) for row in rows)

    def _equations(self, keys: Iterable[int]) -> list[tuple[_Linear, list[Any]]]:
        """The equations that have one of these variables, each with what may change in it."""
        found = []
        for source in self._sources():
            for constraint in source.with_any(keys, equations=True):
                sides, changing = source.rows(constraint)
                if _is_equation(sides) and not (self.steady and changing):
                    found.append((sides[0], changing))
        return found

    def _by_pairs(self, terms: dict[int, Any], rhs: Any) -> bool:
        """The quick case of the next: the model has the row with some variables in the place of others."""
        pairs = [one for one in self._equations(terms) if len(one[0][0]) == 2]
        keys = set(terms).union(*(equation[0] for equation, _ in pairs))
        first = next(iter(terms), 0)
        anchors = {first}.union(*(equation[0] for equation, _ in pairs if first in equation[0]))
        rows = (row for source in self._sources() for row in self._rows(source, source.with_any(anchors)))
        return bool(pairs) and self._modulo((terms, rhs), pairs, (r for r in rows if r[0][0].keys() <= keys))

    def _by_equations(self, terms: dict[int, Any], rhs: Any) -> bool:
        """Whether a constraint gives the row by way of equations on its variables, or next to them."""
        keys = set(terms).union(*(equation[0] for equation in self.supposed))
        for _ in range(2):
            equations = sorted(self._equations(keys), key=lambda one: len(one[0][0].keys() - terms))
            del equations[_MOST_EQUATIONS + len(terms) :]
            if not (equations or self.supposed):
                return False
            keys = keys.union(*(equation[0] for equation, _ in equations))
            rows = [row for source in self._sources() for row in self._rows(source, source.with_any(keys))]
            rows.sort(key=lambda row: len(row[0][0].keys() ^ terms))
            if self._modulo((terms, rhs), equations, rows):
                return True
        return False

    def _modulo(
        self,
        wanted: _Linear,
        equations: Sequence[tuple[_Linear, list[Any]]],
        rows: Iterable[tuple[_Linear, list[Any]]],
    ) -> bool:
        """Whether the bounds or one of the rows give the wanted row, where the equations hold."""
        basis = _Equations([*self.supposed, *(equation for equation, _ in equations)], keep=wanted[0])
        used = [one for _, changing in equations for one in changing]
        reduced = basis.reduced(*wanted)
        self.consulted = list(used)
        if _within_bounds(*reduced, self._bounds, _SLACK):
            return True
        return any(self._implied(reduced, basis.reduced(*row), used + changing) for row, changing in rows)

    def _by_sets(self, terms: dict[int, Any], rhs: Any) -> bool:
        """Whether the bounds give the row, whichever neighbours in a special ordered set are not 0."""
        for source in self._sources():
            near = dict.fromkeys(chain(*(source.ordered_sets.get(key, ()) for key in terms)))
            for ordered_set in filter(source.counts, near):
                self.consulted, level = [], ordered_set.level
                members = sorted(ordered_set.get_items(), key=lambda item: self.reader.linear(item[1])[1])
                order = [id(variable) for variable, _ in members]
                outside = {key: terms[key] for key in terms.keys() - order}
                needed = set(order).intersection(self.nonzero)
                windows = (order[at : at + level] for at in range(max(1, len(order) - level + 1)))
                parts = ({key: terms.get(key, 0) for key in one} for one in windows if needed.issubset(one))
                if all(_within_bounds({**outside, **part}, rhs, self._bounds, _SLACK) for part in parts):
                    return True
        return False


def _owner(member: Any) -> str:
    """The name of the component that a Param's or a variable's entry belongs to."""
    return str(member.parent_component().name)
