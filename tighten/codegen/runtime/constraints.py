"""The linear constraints of the caller's model as numbers, found by their variables."""

import math
import weakref
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from tighten.codegen.runtime.sharing import _in_force

_Inequality = tuple[dict[int, Any], Any]
"""``terms <= rhs``, with each variable known by its ``id``."""

_NEIGHBOURS = 200
"""The most constraints of one variable that are tried for a row which no constraint has the variables of."""


_KINDS: dict[type, str] = {}


def _kind(node: Any) -> str:
    names = {base.__name__ for base in node.__mro__}
    kinds = {
        "VarData": "variable",
        "MonomialTermExpression": "monomial",
        "SumExpression": "sum",
        "NegationExpression": "negation",
        "ProductExpression": "product",
        "PyomoObject": "other",
    }
    return _KINDS.setdefault(node, next((kind for name, kind in kinds.items() if name in names), "number"))


def _collect(nodes: Iterable[Any], factor: Any, terms: dict[int, Any], variables: dict[int, Any]) -> Any:
    """Add the terms of some expressions, times a factor, and give their constant, or NaN if not linear."""
    constant = 0
    for node in nodes:
        kind, times = _KINDS.get(type(node)) or _kind(type(node)), factor
        if kind == "monomial":
            coefficient, node = node.args
            times *= coefficient if type(coefficient) in (int, float) else _collect([coefficient], 1, {}, {})
        elif kind != "variable":
            if kind == "number":
                constant += factor * node
            elif kind == "sum" or kind == "negation":
                constant += _collect(node.args, factor if kind == "sum" else -factor, terms, variables)
            elif kind == "product" and type(node.args[0]) in (int, float):
                constant += _collect(node.args[1:], factor * node.args[0], terms, variables)
            else:
                constant += _collect_any(node, factor, terms, variables)
            continue
        variables[key := id(node)] = node
        terms[key] = terms[key] + times if key in terms else times
    return constant


def _collect_any(node: Any, factor: Any, terms: dict[int, Any], variables: dict[int, Any]) -> Any:
    """The same by Pyomo's own reduction, which takes any expression and several times as long."""
    from pyomo.repn import generate_standard_repn

    linear = generate_standard_repn(node, quadratic=False)
    for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True):
        _collect([variable], factor * coefficient, terms, variables)
    return factor * linear.constant if linear.is_linear() else math.nan


class _Constraints:
    """What was read in an earlier call only says where to look: it is read again before it counts.

    ``literal`` has the right-hand side for the terms of each row that this call has read, which is all that
    is needed where the model has a premise just as it stands. Otherwise the ``unsorted`` are indexed.
    """

    def __init__(self) -> None:
        self.holders: dict[int, tuple[Any, set[Any]]] = {}
        self.waiting: list[Any] = []
        self.unsorted: list[Any] = []
        self.by_variables: dict[frozenset[int], list[Any]] = {}
        self.by_variable: dict[int, list[Any]] = {}
        self.variables: dict[int, Any] = {}
        self.read: dict[int, list[_Inequality]] = {}
        self.literal: dict[frozenset[tuple[int, Any]], Any] = {}

    def update(self, scope: Any) -> None:
        """Note the components that have new constraints since the last time."""
        from pyomo.core import Block, Constraint, Piecewise

        holders = scope.component_objects(Constraint, active=True, descend_into=(Block, Piecewise))
        self.waiting = [
            holder
            for holder in holders
            if len(self.holders.setdefault(id(holder), (holder, set()))[1]) != len(holder)
            and not holder.is_reference()
            and _in_force(holder, scope)
        ][::-1]

    def has(self, terms: frozenset[tuple[int, Any]], rhs: Any) -> bool:
        """Whether a row has just these terms. Components are read only until one is found."""
        while self.waiting and not self.literal.get(terms, math.inf) <= rhs:
            seen = self.holders[id(holder := self.waiting.pop())][1]
            new = [constraint for constraint in holder._data.values() if constraint not in seen]
            seen.update(new)
            self.unsorted += new
            for constraint in new:
                for own, limit in self._sides(constraint) if constraint.active else ():
                    self.literal[frozenset(own.items())] = limit
        return bool(self.literal.get(terms, math.inf) <= rhs)

    def _sides(self, constraint: Any) -> list[_Inequality]:
        relation, variables = constraint.expr, self.variables
        terms: dict[int, Any] = {}
        upper: Any
        try:
            if len(sides := relation.args) == 2:
                # The commonest row by far has a lone variable on its left.
                if _KINDS.get(type(sides[0])) == "variable":
                    variables[key := id(sides[0])], terms[key], upper = sides[0], 1, 0
                else:
                    upper = _collect(sides[:1], 1, terms, variables)
                upper += _collect(sides[1:], -1, terms, variables)
                upper, lower = -upper, -upper if type(relation).__name__ == "EqualityExpression" else None
            else:
                lower, body, upper = constraint.to_bounded_expression(True)
                constant = _collect([body], 1, terms, variables)
                lower, upper = (None if end is None else end - constant for end in (lower, upper))
        except (ArithmeticError, AttributeError, RecursionError, TypeError, ValueError):
            return []
        if 0 in terms.values():
            terms = {key: factor for key, factor in terms.items() if factor}
        found = [(terms, upper)] if upper is not None and upper < math.inf else []
        if lower is not None and lower > -math.inf:
            found.append(({key: -factor for key, factor in terms.items()}, -lower))
        return found

    def with_all(self, terms: dict[int, Any], scope: Any) -> Iterator[_Inequality]:
        """The rows in force that have just these variables."""
        while self.unsorted:
            sides = self._sides(constraint := self.unsorted.pop())
            self.by_variables.setdefault(frozenset(sides[0][0] if sides else ()), []).append(constraint)
            self.by_variable.clear()
        for constraint in self.by_variables.get(frozenset(terms), ()):
            yield from self._in_force(constraint, scope)

    def with_any(self, terms: dict[int, Any], scope: Any) -> Iterator[_Inequality]:
        for keys, constraints in () if self.by_variable else self.by_variables.items():
            for key in keys:
                self.by_variable.setdefault(key, []).extend(constraints)
        near = chain.from_iterable(islice(self.by_variable.get(key, ()), _NEIGHBOURS) for key in terms)
        for constraint in {id(one): one for one in near}.values():
            yield from self._in_force(constraint, scope)

    def _in_force(self, constraint: Any, scope: Any) -> list[_Inequality]:
        if id(constraint) not in self.read:
            holder = constraint.parent_component()
            kept = holder is constraint or getattr(holder, "_data", {}).get(constraint._index) is constraint
            self.read[id(constraint)] = (
                self._sides(constraint) if kept and _in_force(constraint, scope) else []
            )
        return self.read[id(constraint)]


_REMEMBERED: weakref.WeakKeyDictionary[Any, _Constraints] = weakref.WeakKeyDictionary()
"""For a block that is likely to get many calls, each for a small part of it."""


def _constraints_of(scope: Any, remember: bool) -> _Constraints:
    found = _REMEMBERED.setdefault(scope, _Constraints()) if remember else _Constraints()
    found.read, found.literal, found.waiting = {}, {}, []
    return found
