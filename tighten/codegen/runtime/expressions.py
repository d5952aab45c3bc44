"""Pyomo expressions as numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

_Linear = tuple[dict[int, Any], Any]
"""Coefficients by the ``id`` of their variable, and a number: the constant, or a row's right-hand side."""

_KINDS: dict[type, str] = {}
"""What each class of node is to the reader. Asking every node itself would take most of the time."""


def _kind(node: Any) -> str:
    from pyomo.core import expr

    classes = {
        expr.MonomialTermExpression: "monomial",
        expr.SumExpression: "sum",
        expr.NegationExpression: "negation",
        expr.ProductExpression: "product",
    }
    if not hasattr(node, "is_expression_type"):
        kind = "number"
    elif node.is_variable_type():
        kind = "variable"
    elif node.is_named_expression_type():
        kind = "sum"  # of its one argument
    else:
        kind = next((name for base, name in classes.items() if isinstance(node, base)), "other")
    return _KINDS.setdefault(type(node), kind)


def _is_variable(node: Any) -> bool:
    return (_KINDS.get(type(node)) or _kind(node)) == "variable"


class _Reader:
    """Reads linear expressions. It keeps their ``variables``, and lists the mutable Params that it meets."""

    def __init__(self) -> None:
        self.variables: dict[int, Any] = {}
        self.changing: list[Any] = []

    def linear(self, expression: Any) -> _Linear:
        """The terms and the constant, which is NaN if the expression is not linear."""
        terms: dict[int, Any] = {}
        constant = self.add(expression, 1, terms)
        return terms, constant

    def add(self, node: Any, factor: Any, terms: dict[int, Any]) -> Any:
        """Add the terms of an expression, times a factor, and give its constant."""
        kind = _KINDS.get(type(node)) or _kind(node)
        if kind == "monomial":
            coefficient, node = node.args
            factor *= coefficient if type(coefficient) in (int, float) else self.linear(coefficient)[1]
        elif kind == "number":
            return factor * node
        elif kind == "sum":
            constant = 0
            for part in node.args:
                constant += factor * part if type(part) in (int, float) else self.add(part, factor, terms)
            return constant
        elif kind == "negation":
            return self.add(node.arg(0), -factor, terms)
        elif kind == "product" and type(node.arg(0)) in (int, float):
            return self.add(node.arg(1), factor * node.arg(0), terms)
        elif kind != "variable":
            return self._add_any(node, factor, terms)
        key = id(node)
        self.variables[key] = node
        terms[key] = terms[key] + factor if key in terms else factor
        return 0

    def _add_any(self, node: Any, factor: Any, terms: dict[int, Any]) -> Any:
        """The same by Pyomo's own reduction, which takes any expression and several times as long."""
        from pyomo.repn import generate_standard_repn

        self.changing += _changing_in(node)
        linear = generate_standard_repn(node, quadratic=False)
        for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars):
            self.add(variable, factor * coefficient, terms)
        return factor * linear.constant if linear.is_linear() else math.nan


def _nodes_in(expression: Any) -> Iterator[Any]:
    """Every part of an expression that is no plain number, from left to right."""
    waiting = [expression]
    while waiting:
        if hasattr(node := waiting.pop(), "is_expression_type"):
            yield node
            if node.is_expression_type():
                waiting += reversed(node.args)


def _variables_in(expression: Any) -> Iterator[Any]:
    return (node for node in _nodes_in(expression) if node.is_variable_type())


def _changing_in(expression: Any) -> list[Any]:
    """The mutable Params and the fixed variables, which count as numbers but need not stay the same."""
    return [
        node
        for node in _nodes_in(expression)
        if (node.is_parameter_type() and not node.is_constant()) or (node.is_variable_type() and node.fixed)
    ]


def _extremes(expression: Any) -> tuple[float, float]:
    """The least and the greatest value within the variables' bounds. Either may be infinite."""
    reader = _Reader()
    terms, constant = reader.linear(expression)
    if math.isnan(constant):
        return -math.inf, math.inf
    least = most = constant
    for key, factor in terms.items():
        lower, upper = reader.variables[key].bounds
        ends = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if factor:
            least += min(factor * end for end in ends)
            most += max(factor * end for end in ends)
    return least, most


def _without_units(member: Any) -> Any:
    """Rows are about the numbers that a solver sees, whatever units the variables have."""
    if _is_variable(member) and member.get_units() is None:
        return member
    if all(variable.get_units() is None for variable in _variables_in(member)):
        return member
    from pyomo.environ import units

    return member / units.get_units(member)
