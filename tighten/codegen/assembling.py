"""Picks from ``runtime`` the definitions and imports that a module's own code needs."""

import ast
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import NamedTuple

_PACKAGE = "tighten.codegen.runtime"
_ORDER = ("rows", "values", "module", "finding")
"""These come first, since the other files' signatures name what they define."""


class Definition(NamedTuple):
    source: str
    uses: frozenset[str]


class Runtime(NamedTuple):
    """``imports`` gives the module that each name comes from, which is empty for a module itself."""

    definitions: dict[str, Definition]
    imports: dict[str, str]

    def needed_by(self, source: str) -> tuple[str, dict[str, str]]:
        """The import lines, and the source of each definition, that the code uses and does not define."""
        tree = ast.parse(source)
        own = {node.name for node in tree.body if isinstance(node, ast.FunctionDef)}
        used, waiting = set[str](), set(_names([tree]) - own)
        while waiting:
            used.add(name := waiting.pop())
            if name in self.definitions:
                waiting |= self.definitions[name].uses - used - own
        homes: dict[str, list[str]] = {}
        for name in sorted(used & set(self.imports), key=lambda name: (not name[0].isupper(), name)):
            homes.setdefault(self.imports[name], []).append(name)
        lines = [f"import {name}" for name in homes.pop("", [])]
        lines += [f"from {home} import {', '.join(names)}" for home, names in sorted(homes.items())]
        return "\n".join(lines), {name: one.source for name, one in self.definitions.items() if name in used}


@cache
def runtime() -> Runtime:
    """Every top-level definition of the package, by name."""
    found = Runtime({}, {"cache": "functools"})
    stems = {file.name.removesuffix(".py") for file in files(_PACKAGE).iterdir() if file.name.endswith(".py")}
    for stem in [*_ORDER, *sorted(stems - {*_ORDER, "__init__"})]:
        text = files(_PACKAGE).joinpath(f"{stem}.py").read_text(encoding="utf-8")
        lines, name = text.splitlines(), ""
        for node in ast.parse(text).body[1:]:
            if isinstance(node, ast.Import):
                found.imports.update({alias.name: "" for alias in node.names})
            elif isinstance(node, ast.ImportFrom):
                if node.module and not node.module.startswith(_PACKAGE):
                    found.imports.update({alias.name: node.module for alias in node.names})
            else:
                first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
                source = "\n".join(lines[first - 1 : node.end_lineno])
                if isinstance(node, ast.Expr):  # the docstring of the constant above it
                    above = found.definitions[name]
                    found.definitions[name] = above._replace(source=f"{above.source}\n{source}")
                    continue
                name = _defined(node)
                assert name not in found.definitions, f"{name} is defined twice in {_PACKAGE}"
                found.definitions[name] = Definition(source, _names([node]))
    return found


def _defined(node: ast.stmt) -> str:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name
    assert isinstance(node, ast.Assign | ast.AnnAssign)
    return ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)


def _names(nodes: Iterable[ast.AST]) -> frozenset[str]:
    return frozenset(part.id for node in nodes for part in ast.walk(node) if isinstance(part, ast.Name))
