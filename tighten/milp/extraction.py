"""The exact linear system of a Pyomo model."""

import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from pyomo.core import Constraint, SortComponents, Var, maximize, value
from pyomo.core import Objective as PyomoObjective
from pyomo.core.base.block import BlockData
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.numvalue import is_fixed

from porta_like.errors import InputError
from porta_like.rationals import Number, exact, quotient
from tighten.milp.formulation import Formulation, Index, Objective, Row, Variable
from tighten.milp.matrices import ranged_rows

# Components that put no condition on the variables, beside those that are read. Any other kind is refused.
_HARMLESS = {
    *("Block", "BooleanVar", "BuildAction", "BuildCheck", "Constraint", "Expression", "ExternalFunction"),
    *("Objective", "Param", "Port", "RangeSet", "Set", "SetOf", "Suffix", "Var"),
}
_KINDS = {
    "SOSConstraint": "special ordered set",
    "Disjunct": "disjunct",
    "Disjunction": "disjunction",
    "LogicalConstraint": "logical constraint",
}
_ORDER = SortComponents.SORTED_INDICES
_CONSTANT = -1

Linear = dict[int, Number]
"""Coefficients by column, with the constant under ``_CONSTANT``."""


class _NonLinearError(Exception):
    pass


def formulation_of(model: Any) -> Formulation:
    """The variables and active constraints of a Pyomo model or block, and of the blocks within it.

    A fixed variable keeps its column, with both bounds at its value. The objective is kept if there is just
    one and it is linear, and is otherwise left out.
    """
    if not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo ConcreteModel or block, not {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise InputError("the Pyomo model is abstract; return model.create_instance(...)")
    _refuse_other_components(model)
    reader = _Reader(model)
    for variable in model.component_data_objects(Var, active=True, sort=_ORDER):
        reader.column(variable)
    rows: list[Row] = []
    for constraint in model.component_data_objects(Constraint, active=True, sort=_ORDER):
        try:
            rows += reader.rows(constraint)
        except _NonLinearError as error:
            raise InputError(f"the constraint {constraint.name} is non-linear: {str(error)[:200]}") from None
        except (ArithmeticError, RecursionError, TypeError, ValueError) as error:
            raise InputError(f"the constraint {constraint.name}: {str(error).splitlines()[0]}") from None
    return Formulation(tuple(reader.variables), tuple(rows), reader.objective())


def _refuse_other_components(model: Any) -> None:
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            if kind not in _HARMLESS and any(getattr(data, "active", True) for data in component.values()):
                raise InputError(
                    f"the {_KINDS.get(kind, kind)} {component.name} is not a linear constraint; "
                    "write it as linear rows over binaries"
                )


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.variables: list[Variable] = []
        self._columns: dict[int, int] = {}

    def column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = len(self.variables)
            self.variables.append(_variable(variable, self.model))
        return self._columns[id(variable)]

    def rows(self, constraint: Any) -> Iterable[Row]:
        lower, body, upper = constraint.to_bounded_expression()
        left = self.linear(body)
        constant = left.pop(_CONSTANT, 0)
        ends = (self._bound(lower, -1), self._bound(upper, 1))
        rows = ranged_rows(left, *(None if end is None else end - constant for end in ends))
        origin = _path(constraint, self.model)[:2]
        return [Row(row.terms, row.sense, row.rhs, origin) for row in rows]

    def objective(self) -> Objective | None:
        objectives = list(self.model.component_data_objects(PyomoObjective, active=True))
        known = len(self.variables)
        try:
            (objective,) = objectives
            terms = self.linear(objective.expr)
        except (_NonLinearError, ArithmeticError, RecursionError, TypeError, ValueError):
            return None
        if len(self.variables) > known:
            return None
        constant = terms.pop(_CONSTANT, 0)
        return Objective(tuple(sorted(terms.items())), constant, objective.sense == maximize)

    def _bound(self, bound: Any, side: int) -> Number | None:
        if bound is None:
            return None
        if not is_fixed(bound):
            raise InputError("a range has a variable in its bound; write two constraints")
        return (
            None
            if value(bound, exception=False) == side * float("inf")
            else self.linear(bound).get(_CONSTANT, 0)
        )

    def linear(self, expression: Any) -> Linear:
        total: Linear = {}
        self._add(expression, 1, total)
        return {column: coefficient for column, coefficient in total.items() if coefficient}

    def _add(self, node: Any, factor: Number, total: Linear) -> None:
        """Add ``factor * node`` to ``total``. Pyomo's own reduction would round, since it works in floats."""
        column = _CONSTANT
        if type(node) is int:
            factor *= node
        elif not hasattr(node, "is_expression_type"):
            factor *= exact(node)
        elif node.is_variable_type() and not node.fixed:
            column = self.column(node)
        elif (parts := self._parts(node)) is not None:
            for scale, part in parts:
                self._add(part, factor * scale, total)
            return
        elif not node.is_fixed():
            raise _NonLinearError(node)
        elif (number := value(node, exception=False)) is None:
            raise InputError(f"{node} has no value")
        else:
            factor *= exact(number)
        total[column] = total.get(column, 0) + factor

    def _parts(self, node: Any) -> list[tuple[Number, Any]] | None:
        """The node as a sum of multiples of smaller ones, if it is that."""
        if isinstance(node, numeric_expr.SumExpression) or node.is_named_expression_type():
            return [(1, part) for part in node.args]
        if isinstance(node, numeric_expr.NegationExpression):
            return [(-1, node.args[0])]
        if isinstance(node, numeric_expr.ProductExpression):
            for first, second in (node.args, node.args[::-1]):
                if (scale := self._constant(first)) is not None:
                    return [(scale, second)] if scale else []
        elif isinstance(node, numeric_expr.DivisionExpression):
            if (divisor := self._constant(node.args[1])) == 0:
                raise InputError("division by zero")
            if divisor is not None:
                return [(quotient(1, divisor), node.args[0])]
        elif isinstance(node, numeric_expr.PowExpression):
            base, power = map(self._constant, node.args)
            if power in (0, 1):
                return [(1, node.args[0] if power else 1)]
            if base and power is not None and power.denominator == 1 and abs(int(power)) <= 1000:
                return [(Fraction(base) ** int(power), 1)]
        elif isinstance(node, numeric_expr.Expr_ifExpression) and is_fixed(node.args[0]):
            return [(1, node.args[1 if value(node.args[0]) else 2])]
        return None

    def _constant(self, node: Any) -> Number | None:
        if type(node) is int:
            return node
        terms = self.linear(node)
        return terms.get(_CONSTANT, 0) if terms.keys() <= {_CONSTANT} else None


def _variable(variable: Any, model: Any) -> Variable:
    name, index, label = _path(variable, model)
    try:
        start, _, step = variable.domain.get_interval()
        if step not in (0, 1) or (step and start is not None and start != int(start)):
            raise InputError(f"its domain {variable.domain} is neither an interval nor consecutive integers")
        lower, upper = (None if bound is None else Fraction(exact(bound)) for bound in variable.bounds)
        if variable.fixed:
            if variable.value is None:
                raise InputError("it is fixed but has no value")
            fixed = Fraction(exact(variable.value))
            lower, upper = (
                fixed if lower is None else max(lower, fixed),
                fixed if upper is None else min(upper, fixed),
            )
    except (TypeError, ValueError) as error:
        raise InputError(f"the variable {label}: {str(error).splitlines()[0]}") from None
    return Variable(name, index, step == 1, lower, upper, label)


def _path(variable: Any, model: Any) -> tuple[str, Index, str]:
    """The name, index and label of a variable as seen from ``model``. One outside it has a leading dot."""
    names: list[str] = []
    labels: list[str] = []
    index: Index = ()
    data = variable
    while data is not model and data.parent_block() is not None:
        component = data.parent_component()
        key = data.index() if component.is_indexed() else ()
        entries = key if isinstance(key, tuple) else (key,)
        index = (*(int(i) if isinstance(i, numbers.Integral) else str(i) for i in entries), *index)
        names.insert(0, component.local_name)
        labels.insert(0, data.local_name)
        data = data.parent_block()
    if not names:
        raise InputError("a variable belongs to no model")
    outside = "" if data is model else "."
    return outside + ".".join(names), index, outside + ".".join(labels)
