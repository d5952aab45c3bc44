"""The linear constraints of the caller's model as numbers, found by their variables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

from tighten.codegen.runtime.additions import _Replacements
from tighten.codegen.runtime.blocks import _around, _exists, _in_force, _within
from tighten.codegen.runtime.expressions import _Linear, _Reader

_NEIGHBOURS = 200
"""The most constraints of one variable that are tried for a row which no constraint has the variables of."""

_BATCH = 64
"""So many constraints are read before looking again for the row that is wanted."""


class _Constraints:
    """The constraints, disjunctions and special ordered sets of one block and of the blocks in it.

    ``literal`` has the right-hand side for the terms of each row that this call has read, which is all that
    is needed where the model has a premise just as it stands. Only otherwise are the constraints indexed.
    What was read in an earlier call only says where to look: it is read again before it counts.
    """

    def __init__(self, scope: Any) -> None:
        from pyomo.core.expr import EqualityExpression

        self.scope, self.reader, self.equality = scope, _Reader(), EqualityExpression
        self.holders: dict[int, tuple[Any, set[Any]]] = {}
        self.unsorted: list[Any] = []
        self.by_variables: dict[frozenset[int], list[Any]] = {}
        self.by_variable: dict[int, list[Any]] = {}
        self.equations: dict[int, list[Any]] = {}
        self.ordered_sets: dict[int, list[Any]] = {}
        self.begin()

    def begin(self) -> None:
        """Start a new call, before which anything may have changed."""
        self.waiting: list[Any] = []
        self.unread: list[Any] = []
        self.literal: dict[frozenset[tuple[int, Any]], Any] = {}
        self.read: dict[int, tuple[list[_Linear], list[Any]]] = {}
        self.replacements = _Replacements()

    def update(self, block: Any) -> None:
        """Note the components that have new members since the last time, in a call for this block.

        The other members of an indexed block are read only once. With a call for each, anything more would
        take quadratic time.
        """
        way = list(_around(block)) if self.holders else []
        kinds = ("Constraint", "Disjunction", "SOSConstraint")
        self.waiting = [
            holder
            for inner in _within(self.scope, way)
            for kind in sorted(inner.collect_ctypes(descend_into=False), key=lambda kind: kind.__name__)
            if kind.__name__ in kinds
            for holder in inner.component_map(kind).values()
            if len(self.holders.setdefault(id(holder), (holder, set()))[1]) != len(holder)
            and not holder.is_reference()
        ][::-1]

    def has(self, terms: frozenset[tuple[int, Any]], rhs: Any) -> bool:
        """Whether a row has just these terms. Constraints are read only until one is found."""
        literal = self.literal
        while not literal.get(terms, math.inf) <= rhs:
            if not (self.unread or self.waiting):
                return False
            if not self.unread:
                self._take(self.waiting.pop())
            batch, self.unread[-_BATCH:] = self.unread[-_BATCH:], []
            for constraint in batch:
                sides = self._sides(constraint) if constraint.active else ()
                for own, limit in () if self.reader.changing else sides:
                    literal[frozenset(own.items())] = limit
        return True

    def take_all(self) -> None:
        while self.waiting:
            self._take(self.waiting.pop())

    def _take(self, holder: Any) -> None:
        """Take in a component's new members."""
        seen = self.holders[id(holder)][1]
        new = [member for member in holder.values() if member not in seen] if seen else [*holder.values()]
        seen.update(new)
        if holder.ctype.__name__ != "SOSConstraint":
            self.unsorted += new
            self.unread += reversed(new) if holder.active else ()
            return
        for ordered_set in new:
            for variable in ordered_set.get_variables():
                self.ordered_sets.setdefault(id(variable), []).append(ordered_set)

    def _sides(self, constraint: Any) -> list[_Linear]:
        """A constraint as one or two rows ``terms <= rhs``. The reader then lists what may change in it."""
        reader = self.reader
        reader.changing = []
        terms: dict[int, Any] = {}
        lower: Any
        try:
            relation = getattr(constraint, "expr", None)
            if relation is None:
                reader.add(sum(one.binary_indicator_var for one in constraint.disjuncts), 1, terms)
                lower, upper = 1, 1 if constraint.xor else math.inf
            elif len(sides := relation.args) == 2:
                upper = -reader.add(sides[0], 1, terms) - reader.add(sides[1], -1, terms)
                lower = upper if type(relation) is self.equality else -math.inf
            else:
                constant = reader.add(sides[1], 1, terms)
                lower, upper = (
                    far if end is None else self._number(end) - constant
                    for end, far in ((sides[0], -math.inf), (sides[2], math.inf))
                )
        except (ArithmeticError, AttributeError, IndexError, RecursionError, TypeError, ValueError):
            return []
        if 0 in terms.values():
            terms = {key: factor for key, factor in terms.items() if factor}
        found = [(terms, upper)] if upper < math.inf else []
        if lower > -math.inf:
            found.append(({key: -factor for key, factor in terms.items()}, -lower))
        return found

    def _number(self, end: Any) -> Any:
        terms, constant = self.reader.linear(end)
        return math.nan if terms else constant

    def _index(self) -> None:
        for constraint in self.unsorted:
            sides = self._sides(constraint)
            keys = frozenset(sides[0][0] if sides else ())
            self.by_variables.setdefault(keys, []).append(constraint)
            for key in keys:
                self.by_variable.setdefault(key, []).append(constraint)
            for key in keys if _is_equation(sides) else ():
                self.equations.setdefault(key, []).append(constraint)
        self.unsorted = []

    def with_all(self, keys: Iterable[int]) -> list[Any]:
        """The constraints that have just these variables."""
        self._index()
        return self.by_variables.get(frozenset(keys), [])

    def with_any(self, keys: Iterable[int], equations: bool = False) -> list[Any]:
        """The constraints, or only the equations, that have one of these variables."""
        self._index()
        table = self.equations if equations else self.by_variable
        return list(dict.fromkeys(chain(*(islice(table.get(key, ()), _NEIGHBOURS) for key in keys))))

    def rows(self, constraint: Any) -> tuple[list[_Linear], list[Any]]:
        """The rows that a constraint now gives, if it is in force, and what may change in them."""
        if id(constraint) not in self.read:
            sides = self._sides(constraint) if self.counts(constraint) else []
            self.read[id(constraint)] = sides, self.reader.changing
        return self.read[id(constraint)]

    def counts(self, constraint: Any) -> bool:
        in_scope = _exists(constraint) and _in_force(constraint.parent_block(), self.scope)
        return in_scope and self.replacements.holds(constraint)


def _is_equation(sides: list[_Linear]) -> bool:
    return len(sides) == 2 and sides[0][1] == -sides[1][1]


_MEMORY = "_tighten_constraints"
"""The attribute of a block that is likely to get many calls, each for a small part of it."""


class _Memory(dict[type, _Constraints]):
    """What each copy of the runtime has read of a block. It goes with the block, and not to its copies."""

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ()


def _constraints_of(scope: Any, remember: bool) -> _Constraints:
    if not remember:
        return _Constraints(scope)
    if not getattr(scope, _MEMORY, None):
        setattr(scope, _MEMORY, _Memory())
    memory = getattr(scope, _MEMORY)
    if _Constraints not in memory or memory[_Constraints].scope is not scope:
        memory[_Constraints] = _Constraints(scope)
    memory[_Constraints].begin()
    return memory[_Constraints]


def _forget_constraints(scope: Any) -> bool:
    """Forget what was read of a block, and say whether there was anything."""
    remembered = hasattr(scope, _MEMORY)
    if remembered:
        delattr(scope, _MEMORY)
    return remembered
