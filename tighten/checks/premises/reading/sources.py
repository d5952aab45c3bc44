"""Finds the syntax of a function."""

import ast
import linecache
import sys
from functools import lru_cache
from types import CodeType, FunctionType

from tighten.checks.premises.reading.values import UnreadableError

Definition = ast.FunctionDef | ast.Lambda


def definition_of(function: FunctionType) -> Definition:
    code = function.__code__
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if not text and code.co_filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        text = sys.orig_argv[sys.orig_argv.index("-c") + 1]
    found = [node for node in _definitions(text) if _is_code_of(node, code)]
    if not found:
        raise UnreadableError(f"Python keeps no source of {code.co_name}; define it in a file or a notebook")
    return found[-1]


@lru_cache(maxsize=8)
def _definitions(text: str) -> list[Definition]:
    try:
        return [node for node in ast.walk(ast.parse(text)) if isinstance(node, Definition)]
    except SyntaxError:
        return []


def _is_code_of(node: Definition, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = min([node.lineno, *(one.lineno for one in node.decorator_list)])
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    # Several lambdas can share a line, so the place of the body decides.
    body = node.body.end_lineno, node.body.end_col_offset
    ends = {(line, column) for _, line, _, column in code.co_positions() if line and column}
    return (
        code.co_name == "<lambda>" and node.lineno == code.co_firstlineno and max(ends, default=body) == body
    )
