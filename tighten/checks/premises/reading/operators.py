"""Python's arithmetic and comparisons, on formulas, linear expressions and sets."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import sympy

from tighten.checks.premises.reading import containers
from tighten.checks.premises.reading.paths import Paths
from tighten.checks.premises.reading.values import (
    Each,
    Form,
    Relation,
    Text,
    UnreadableError,
    flat,
    formula,
    is_concrete,
    is_condition,
    linear,
)
from tighten.templates.language import Expr

_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
}
_ORDERS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_LARGEST_POWER = 64
_SETS = list | range | set | frozenset


def calculated(paths: Paths, operation: type, left: Any, right: Any) -> Any:
    if operation not in _ARITHMETIC:
        raise UnreadableError(f"it uses the operator {operation.__name__}")
    if operation is ast.Pow and not (isinstance(right, int | float) and abs(right) <= _LARGEST_POWER):
        raise UnreadableError("it takes a power whose exponent is no small constant")
    if isinstance(left, _SETS) or isinstance(right, _SETS):
        return _on_sets(paths, operation, left, right)
    if is_concrete((left, right)) or isinstance(left, tuple):
        return _ARITHMETIC[operation](left, right)
    if isinstance(left, str | Text):
        return labelled([left, right]) if operation is ast.Add else _formatted(left, right)
    if is_condition(left) and operation in (ast.BitAnd, ast.BitOr):
        return _ARITHMETIC[operation](left, paths.condition(right))
    left, right = (int(paths.decide(side)) if is_condition(side) else side for side in (left, right))
    if isinstance(left, Form) or isinstance(right, Form):
        return _on_forms(operation, linear(left), linear(right))
    return _ARITHMETIC[operation](formula(left), formula(right))


def labelled(pieces: list[Any]) -> Any:
    """Pieces of text joined. With one number that is a formula, they make a label."""
    texts = [Text("{}", piece) if isinstance(piece, sympy.Expr) else piece for piece in pieces]
    numbers = [text.number for text in texts if isinstance(text, Text)]
    pattern = "".join(text.pattern if isinstance(text, Text) else str(text) for text in texts)
    if len(numbers) > 1:
        # Such text often only names a row, so it is no obstacle until it indexes a variable.
        return Text(pattern, sympy.Tuple(*numbers))
    return Text(pattern, numbers[0]) if numbers else pattern


def _formatted(pattern: Any, value: Any) -> Any:
    before, mark, after = str(pattern).replace("%d", "%s").partition("%s")
    if not mark:
        raise UnreadableError("it formats a number")
    return labelled([before, *flat(value), after])


def _on_forms(operation: type, left: Form, right: Form) -> Form:
    if operation in (ast.Add, ast.Sub):
        return left.plus(right if operation is ast.Add else right.times(-1))
    if operation is ast.Mult and not left.parts:
        return right.times(left.constant)
    if operation in (ast.Mult, ast.Div) and not right.parts:
        return left.times(right.constant if operation is ast.Mult else 1 / right.constant)
    raise UnreadableError("it multiplies variables")


def _on_sets(paths: Paths, operation: type, left: Any, right: Any) -> list[Any]:
    def outside(one: Any, other: Any) -> list[Any]:
        return containers.filtered(paths, one, lambda member: ~containers.contains(paths, other, member))

    if operation is ast.Add:
        return [*left, *right]
    if operation is ast.Sub:
        return outside(left, right)
    if operation is ast.BitOr:
        return [*containers.members(left), *outside(right, left)]
    if operation is ast.BitAnd:
        return containers.filtered(paths, left, lambda member: containers.contains(paths, right, member))
    if operation is ast.Mult and isinstance(left, _SETS) and isinstance(right, _SETS):
        return containers.mapped(paths, containers.product(paths, [left, right]), flat)
    listed, times = (left, right) if isinstance(left, _SETS) else (right, left)
    if operation is ast.Mult and isinstance(times, int):
        return [member for _ in containers.members(range(times)) for member in listed]
    if operation is ast.Mult and len(listed) == 1 and containers.is_listed(listed):
        return [Each(paths.counting(0, formula(times) - 1).scope, *listed)]
    raise UnreadableError("it calculates with a whole list")


def compared(paths: Paths, operation: type, left: Any, right: Any) -> Any:
    """A condition or, if a side has variables, a row."""
    if operation in (ast.Is, ast.IsNot):
        return (left is right) == (operation is ast.Is)
    if operation in (ast.In, ast.NotIn):
        inside = left in right if is_concrete((left, right)) else containers.contains(paths, right, left)
        return sympy.sympify(inside) if operation is ast.In else sympy.Not(inside)
    if isinstance(left, Form) or isinstance(right, Form):
        if operation not in (ast.LtE, ast.GtE, ast.Eq):
            raise UnreadableError("it compares variables strictly")
        difference = linear(left).plus(linear(right).times(-1))
        sense: Any = "==" if operation is ast.Eq else "<="
        return Relation(difference.times(-1) if operation is ast.GtE else difference, sense)
    if operation in (ast.Eq, ast.NotEq):
        same = containers.equal(left, right)
        return same if operation is ast.Eq else ~same
    return _ordered(operation, left, right)


def _ordered(operation: type, left: Any, right: Any) -> Expr:
    if is_concrete((left, right)):
        return sympy.sympify(bool(_ORDERS[operation](left, right)))
    if isinstance(left, Text) and isinstance(right, Text):
        return _ordered(operation, left.number, right.number)
    if isinstance(left, tuple) and isinstance(right, tuple):
        strictly = ast.Lt if operation in (ast.Lt, ast.LtE) else ast.Gt
        later = containers.equal(left[0], right[0]) & _ordered(operation, left[1:], right[1:])
        return _ordered(strictly, left[0], right[0]) | later
    return _ORDERS[operation](formula(left), formula(right))
