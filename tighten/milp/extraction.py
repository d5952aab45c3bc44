"""The exact linear system of a Pyomo model."""

import numbers
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from math import ceil, floor
from typing import Any

from pyomo.core import (
    Block,
    Constraint,
    LogicalConstraint,
    SortComponents,
    SOSConstraint,
    Var,
    maximize,
    value,
)
from pyomo.core import Objective as PyomoObjective
from pyomo.core.base.block import BlockData
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.numvalue import is_fixed
from pyomo.gdp import Disjunct, Disjunction

from porta_like.errors import InputError
from porta_like.notes import Notes
from porta_like.rationals import Number, quotient
from porta_like.rounding import read_float
from tighten.milp.conditions import Conditions, Switch, own_columns
from tighten.milp.formulation import Formulation, Index, Key, Objective, Row, Variable
from tighten.milp.matrices import ranged_rows, with_scale

# Components that are read, or that put no condition on the variables. Any other kind is refused.
_KNOWN = {
    *("Block", "BooleanVar", "BuildAction", "BuildCheck", "Constraint", "Disjunct", "Disjunction"),
    *("Expression", "ExternalFunction", "LogicalConstraint", "Objective", "Param", "Port", "RangeSet"),
    *("SOSConstraint", "Set", "SetOf", "Suffix", "Var"),
}
_WALK = {"active": True, "sort": SortComponents.SORTED_INDICES, "descend_into": (Block, Disjunct)}
_CONSTANT = -1

Linear = dict[int, Number]
"""Coefficients by column, with the constant under ``_CONSTANT``."""


class _NonLinearError(Exception):
    pass


def formulation_of(model: Any) -> Formulation:
    """The variables and active constraints of a Pyomo model or block, and of the blocks within it.

    A fixed variable keeps its column, with both bounds at its value. The objective is kept if there is just
    one and it is linear, and is otherwise left out. The model is not changed.

    Disjunctions, logical constraints and special ordered sets become linear rows. A disjunct's column is its
    ``binary_indicator_var``. A Boolean's is its associated binary, or else has the Boolean's own name. Other
    binaries that this takes are of the class ``Helper``.
    """
    return formulation_and_variables(model)[0]


def formulation_and_variables(model: Any) -> tuple[Formulation, list[Any]]:
    """The formulation, and the Pyomo variable of each column. A ``Helper`` has None."""
    if not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo ConcreteModel or block, not {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise InputError("the Pyomo model is abstract; return model.create_instance(...)")
    _refuse_other_components(model)
    reader = _Reader(model)
    formulation = reader.formulation()
    # A Boolean's column was later entered again, for a binary that only stood in for it.
    first = dict(reversed(reader._columns.values()))
    own = set(own_columns(formulation.variables))
    return formulation, [first[at] if at in own else None for at in range(len(formulation.variables))]


def _refuse_other_components(model: Any) -> None:
    for block in model.block_data_objects(**_WALK):
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            if kind not in _KNOWN and any(getattr(data, "active", True) for data in component.values()):
                raise InputError(
                    f"the {kind} {component.name} is not a linear constraint; "
                    "write it as linear rows over binaries"
                )


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.variables: list[Variable] = []
        self._conditions = Conditions(self.variables)
        self._notes = Notes()
        self._title = ""
        self._blocks = {id(block) for block in model.block_data_objects(**_WALK)}
        # Each entry keeps its object alive, so that no other can get the same id.
        self._columns: dict[int, tuple[int, Any]] = {}

    def formulation(self) -> Formulation:
        for variable in self.model.component_data_objects(Var, **_WALK):
            self.column(variable)
        kinds: list[tuple[Any, str, Callable[[Any, Key, str, list[Switch]], None]]] = [
            (Constraint, "constraint", self._constraint),
            (Disjunction, "disjunction", self._disjunction),
            (LogicalConstraint, "logical constraint", self._logical),
            (SOSConstraint, "special ordered set", self._ordered_set),
        ]
        for kind, noun, read in kinds:
            for data in self.model.component_data_objects(kind, **_WALK):
                name, index, label = _path(data, self.model)
                with self._reading(title := f"the {noun} {label}"):
                    read(data, (name, index), title, self._switches(data))
        rows = self._conditions.linear_rows()
        variables = tuple(self.variables)
        with self._reading("the objective"):
            objective = self.objective()
        self._notes.warn()
        return Formulation(variables, rows, objective)

    @contextmanager
    def _reading(self, title: str) -> Iterator[None]:
        """Name what is being read in every complaint and note."""
        outer, self._title = self._title, title
        try:
            yield
        except _NonLinearError as error:
            raise InputError(f"{title} is non-linear: {str(error)[:200]}") from None
        except (ArithmeticError, RecursionError, TypeError, ValueError) as error:
            cause = str(error).strip().partition("\n")[0]
            raise InputError(cause if cause.startswith(title) else f"{title}: {cause}") from None
        finally:
            self._title = outer

    def column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = len(self.variables), variable
            self.variables.append(self._variable(variable))
        return self._columns[id(variable)][0]

    def _variable(self, variable: Any) -> Variable:
        name, index, label = _path(variable, self.model)
        with self._reading(f"the variable {label}"):
            integer, lower, upper = (True, 0, 1) if variable.is_logical_type() else self._range(variable)
            if variable.fixed:
                if variable.value is None:
                    raise InputError("it is fixed but has no value")
                fixed = self._number(variable.value)
                lower = fixed if lower is None else max(lower, fixed)
                upper = fixed if upper is None else min(upper, fixed)
        if (
            lower is not None
            and upper is not None
            and (ceil(lower) > floor(upper) if integer else lower > upper)
        ):
            self._notes.add(
                "empty", lambda: f"the variable {label} can take no value, so the model is infeasible"
            )
        low, high = (None if end is None else Fraction(end) for end in (lower, upper))
        place = self._places.get(id(variable), 0) if any(isinstance(entry, str) for entry in index) else 0
        return Variable(name, index, integer, low, high, label, place=place)

    @cached_property
    def _places(self) -> dict[int, int]:
        in_order = self.model.component_data_objects(Var, **_WALK | {"sort": SortComponents.ORDERED_INDICES})
        return {id(variable): place for place, variable in enumerate(in_order)}

    def _range(self, variable: Any) -> tuple[bool, Number | None, Number | None]:
        """Whether it is an integer, and its bounds."""
        domain = variable.domain
        if _is_empty(domain):
            return True, 1, 0
        start, _, step = domain.get_interval()
        if step not in (0, 1) or (step and start is not None and start != int(start)):
            raise InputError(f"its domain {domain} is neither an interval nor consecutive integers")
        lower, upper = (None if bound is None else self._number(bound) for bound in variable.bounds)
        return step == 1, lower, upper

    def _number(self, given: Any) -> Number:
        number, doubt = read_float(given)
        if doubt:
            self._notes.add(doubt.rpartition(",")[2], lambda: f"{self._title}: {doubt}")
        return number

    def _switches(self, data: Any) -> list[Switch]:
        """What is in a disjunct holds unless its indicator, or that of a disjunct around it, is 0."""
        switches = []
        while (data := data.parent_block()) is not self.model and data is not None:
            if data.ctype is Disjunct:
                switches.append((self.column(data.binary_indicator_var), False))
        return switches

    def _constraint(self, constraint: Any, origin: Key, title: str, unless: list[Switch]) -> None:
        lower, body, upper = constraint.to_bounded_expression()
        left = self.linear(body)
        constant = left.pop(_CONSTANT, 0)
        ends = (self._bound(lower, -1), self._bound(upper, 1))
        rows = ranged_rows(left, *(None if end is None else end - constant for end in ends))
        if left and constraint.model() is self.model.model():
            rows = with_scale(rows, left)
        self._conditions.add(rows, origin, title, unless)

    def _disjunction(self, disjunction: Any, origin: Key, title: str, unless: list[Switch]) -> None:
        """Pyomo's big-M transformation takes each M from floats or from the user, so it is not exact."""
        columns = [self.column(disjunct.binary_indicator_var) for disjunct in disjunction.disjuncts]
        for disjunct, column in zip(disjunction.disjuncts, columns, strict=True):
            if id(disjunct) not in self._blocks and self.variables[column].upper:
                raise InputError(f"its disjunct {disjunct.name} is not among the active blocks that are read")
        self._conditions.add_choice(columns, disjunction.xor, origin, title, unless)

    def _logical(self, constraint: Any, origin: Key, title: str, unless: list[Switch]) -> None:
        from tighten.milp.logic import linearised

        linear, pairs = linearised(constraint.expr)
        for binary, boolean in pairs:
            associated = boolean.get_associated_binary()
            column = self.column(boolean if associated is None else associated)
            self._columns[id(binary)] = column, binary
            if boolean.fixed and associated is not None and not associated.fixed:
                self._conditions.add([Row(((column, 1),), "==", int(boolean.value))], origin, title)
        helpers = [
            v for v in linear.component_data_objects(Var) if not v.fixed and id(v) not in self._columns
        ]
        for k, binary in enumerate(helpers, 1):
            self._columns[id(binary)] = self._conditions.helper(f"{origin[0]}.holds", (*origin[1], k)), binary
        for row in linear.component_data_objects(Constraint, active=True):
            self._constraint(row, origin, title, unless)

    def _ordered_set(self, group: Any, origin: Key, title: str, unless: list[Switch]) -> None:
        weighted = [
            (self._number(value(weight)), self.column(member)) for member, weight in group.get_items()
        ]
        self._conditions.add_ordered_set(weighted, group.level, origin, title, unless)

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
            factor *= self._number(node)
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
            factor *= self._number(number)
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


def _is_empty(domain: Any) -> bool:
    return not len(domain) if domain.isfinite() else next(iter(domain.ranges()), None) is None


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
