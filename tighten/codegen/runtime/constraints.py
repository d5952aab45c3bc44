"""The linear constraints of the caller's model as numbers, found by their variables."""

import math
import weakref
from collections.abc import Iterator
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


def _collect(node: Any, factor: Any, terms: dict[int, Any], variables: dict[int, Any]) -> Any:
    """Add the expression's terms, times a factor, and give its constant. That is NaN if it is not linear."""
    kind = _KINDS.get(type(node)) or _kind(type(node))
    if kind == "monomial":
        coefficient, node = node.args
        factor *= coefficient if type(coefficient) in (int, float) else _collect(coefficient, 1, {}, {})
    elif kind == "number":
        return factor * node
    elif kind == "sum":
        return sum([_collect(part, factor, terms, variables) for part in node.args])
    elif kind == "negation":
        return _collect(node.args[0], -factor, terms, variables)
    elif kind == "product" and type(node.args[0]) in (int, float):
        return _collect(node.args[1], factor * node.args[0], terms, variables)
    elif kind != "variable":
        from pyomo.repn import generate_standard_repn

        linear = generate_standard_repn(node, quadratic=False)
        for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True):
            _collect(variable, factor * coefficient, terms, variables)
        return factor * linear.constant if linear.is_linear() else math.nan
    variables[key := id(node)] = node
    terms[key] = terms.get(key, 0) + factor
    return 0


class _Constraints:
    """What was read in an earlier call only says where to look: it is read again before it counts."""

    def __init__(self) -> None:
        self.by_variables: dict[frozenset[int], list[Any]] = {}
        self.by_variable: dict[int, list[Any]] = {}
        self.variables: dict[int, Any] = {}
        self.read: dict[int, list[_Inequality]] = {}
        self.holders: dict[int, tuple[Any, set[int]]] = {}

    def update(self, scope: Any) -> None:
        """Take in the constraints that are new since the last time."""
        from pyomo.core import Block, Constraint, Piecewise

        known = len(self.read)
        for holder in scope.component_objects(Constraint, active=True, descend_into=(Block, Piecewise)):
            seen = self.holders.setdefault(id(holder), (holder, set()))[1]
            for constraint in (
                holder.values()
                if len(seen) != len(holder) and not holder.is_reference() and _in_force(holder, scope)
                else ()
            ):
                if id(constraint) not in seen:
                    seen.add(id(constraint))
                    sides = self._sides(constraint)
                    self.read[id(constraint)] = sides if constraint.active else []
                    self.by_variables.setdefault(frozenset(sides[0][0] if sides else ()), []).append(
                        constraint
                    )
        if len(self.read) > known:
            self.by_variable.clear()

    def _sides(self, constraint: Any) -> list[_Inequality]:
        relation, terms = constraint.expr, dict[int, Any]()
        try:
            if type(relation).__name__ == "RangedExpression":
                lower, body, upper = constraint.to_bounded_expression(True)
                constant = _collect(body, 1, terms, self.variables)
                ends = [
                    math.inf if end is None else sign * (end - constant)
                    for end, sign in ((upper, 1), (lower, -1))
                ]
            else:
                left, right = relation.args
                constant = _collect(left, 1, terms, self.variables) + _collect(
                    right, -1, terms, self.variables
                )
                ends = (
                    [-constant, constant] if type(relation).__name__ == "EqualityExpression" else [-constant]
                )
        except (ArithmeticError, AttributeError, RecursionError, TypeError, ValueError):
            return []
        if 0 in terms.values():
            terms = {key: factor for key, factor in terms.items() if factor}
        sides = [(terms, ends[0]), *(({key: -a for key, a in terms.items()}, end) for end in ends[1:])]
        return [side for side in sides if side[1] < math.inf]

    def with_all(self, terms: dict[int, Any], scope: Any) -> Iterator[_Inequality]:
        """The rows in force that have just these variables."""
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
    found.read = {}
    return found
