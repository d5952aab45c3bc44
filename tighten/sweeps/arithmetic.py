"""The arithmetic that users type in ranges and assumptions. It is parsed, and never run as code."""

import ast
import operator
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from porta_like.rationals import exact

_MAX_LENGTH = 2000
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: lambda top, bottom: top * Fraction(1) / bottom,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_REDUCTIONS: dict[str, Callable[..., Any]] = {"sum": sum, "min": min, "max": max}
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TESTS |= {"==": operator.eq, "!=": operator.ne}


@dataclass(frozen=True)
class Algebra:
    """What the functions, comparisons and connectives mean: by default, what they do for numbers."""

    functions: Mapping[str, Callable[..., Any]]
    compare: Callable[[Any, Any, str], Any] = lambda left, right, relation: _TESTS[relation](left, right)
    both: Callable[..., Any] = lambda *parts: all(parts)
    either: Callable[..., Any] = lambda *parts: any(parts)
    entry: Callable[[Any, Any], Any] = lambda vector, index: vector.at(index)
    whole: Callable[[str, Any], Any] = lambda function, vector: _REDUCTIONS[function](vector.entries or (0,))
    """``sum``, ``min`` or ``max`` of all of a vector."""


_NUMBERS = Algebra({"min": min, "max": max})


def parse_expression(text: str) -> ast.expr:
    """Numbers and names with ``+ - * / // %``, ``min`` and ``max``; a vector's entry, sum, least or greatest.

    Anything else raises ``ValueError``.
    """
    node = _parse(text)
    _check_expression(node)
    return node


def parse_condition(text: str) -> ast.expr:
    """Comparisons of expressions, chained or joined by ``and`` and ``or``."""
    node = _parse(text)
    _check_condition(node)
    return node


def _parse(text: str) -> ast.expr:
    try:
        if len(text) <= _MAX_LENGTH:
            return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        pass
    raise ValueError(text)


def _check_condition(node: ast.expr) -> None:
    if isinstance(node, ast.BoolOp):
        for part in node.values:
            _check_condition(part)
    elif isinstance(node, ast.Compare) and all(type(relation) in _RELATIONS for relation in node.ops):
        for side in (node.left, *node.comparators):
            _check_expression(side)
    else:
        raise ValueError(node)


def _check_expression(node: ast.expr) -> None:
    for part in ast.walk(node):
        if isinstance(part, ast.Constant) and type(part.value) in (int, float):
            exact(part.value)
        elif isinstance(part, ast.Call):
            plain = getattr(part.func, "id", None) in _NUMBERS.functions and len(part.args) >= 2
            if not (plain or _is_reduction(part)):
                raise ValueError(part)
        elif isinstance(part, ast.Subscript):
            if not isinstance(part.value, ast.Name) or is_fractional(part.slice):
                raise ValueError(part)
        elif not isinstance(part, (ast.BinOp, ast.UnaryOp, ast.Name, ast.Load, *_OPERATORS)):
            raise ValueError(part)


def _is_reduction(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call) or getattr(node.func, "id", None) not in _REDUCTIONS:
        return False
    return len(node.args) == 1 and isinstance(node.args[0], ast.Name)


def vector_uses(node: ast.expr) -> list[Any]:
    """The nodes of the names that are indexed, or whose sum, least or greatest entry is taken."""
    parts: list[Any] = list(ast.walk(node))
    entries = [part.value for part in parts if isinstance(part, ast.Subscript)]
    return entries + [part.args[0] for part in parts if _is_reduction(part)]


def entrywise(node: ast.expr, vectors: Container[str], index: str) -> ast.expr:
    """The expression with ``v[index]`` in the place of each vector that stands bare."""
    used = vector_uses(node)

    class Indexer(ast.NodeTransformer):
        def visit_Name(self, name: ast.Name) -> ast.expr:
            bare = name.id in vectors and name not in used
            return ast.Subscript(name, ast.Name(index, ast.Load()), ast.Load()) if bare else name

    return Indexer().visit(node)


def names_in(node: ast.expr) -> set[str]:
    called = {id(part.func) for part in ast.walk(node) if isinstance(part, ast.Call)}
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name) and id(part) not in called}


def is_fractional(node: ast.expr) -> bool:
    """Whether it has a decimal point or a true division."""
    parts = ast.walk(node)
    return any(isinstance(part, ast.Div) or type(getattr(part, "value", 0)) is float for part in parts)


def evaluate(node: Any, known: Mapping[str, Any], algebra: Algebra = _NUMBERS) -> Any:
    """Its exact value where the names have these."""

    def value(part: Any) -> Any:
        return evaluate(part, known, algebra)

    if isinstance(node, ast.Constant):
        return exact(node.value)
    if isinstance(node, ast.Name):
        return known[node.id]
    if isinstance(node, ast.Subscript):
        return algebra.entry(value(node.value), value(node.slice))
    if _is_reduction(node):
        return algebra.whole(node.func.id, value(node.args[0]))
    if isinstance(node, ast.Call):
        return algebra.functions[getattr(node.func, "id", "")](*map(value, node.args))
    if isinstance(node, ast.BoolOp):
        return (algebra.both if isinstance(node.op, ast.And) else algebra.either)(*map(value, node.values))
    if isinstance(node, ast.Compare):
        sides = [*map(value, (node.left, *node.comparators))]
        relations = [_RELATIONS[type(relation)] for relation in node.ops]
        return algebra.both(*map(algebra.compare, sides, sides[1:], relations))
    operands = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
    return _OPERATORS[type(node.op)](*map(value, operands))
