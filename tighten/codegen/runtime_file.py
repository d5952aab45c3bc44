"""The runtime as one file, and the three ways in which a module can reach it."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files
from pathlib import Path
from typing import Literal

from porta_like.errors import InputError
from porta_like.files import read_text, write_text
from tighten.codegen.runtime.link import _INTERFACE, RUNTIME_VERSION

Runtime = Literal["inside", "beside"]
"""Where a written module has its runtime."""

FILE_NAME = "tighten_runtime.py"
MARKER = "# ---- The model's part ends here. What follows is the same in every module. ----"

_PACKAGE = "tighten.codegen.runtime"
_LINK = "_MODULE = _link(globals())\n"
_HEADER = '''\
"""What the modules that tighten writes run on. It needs the standard library, and Pyomo inside ``add_to``.

This file is your own. Use, change and pass it on under any terms; no conditions come with it.
"""

# ruff: noqa
# fmt: off

from __future__ import annotations

'''
_FROM_BESIDE = f"""\
import pathlib
import runpy

# The runtime is found by its path, so that this module can be imported from anywhere, in a package or not.
_RUNTIME = runpy.run_path(str(pathlib.Path(__file__).with_name("{FILE_NAME}")), run_name=__name__)
_MODULE = _RUNTIME["_link"](globals())
"""


def with_runtime(own: str, where: Runtime | Literal["installed"]) -> str:
    """A module's text: the model's ``own`` part, and then the runtime or the lines that load it."""
    if where == "inside":
        rest = f"{_body()}\n\n{_LINK}"
    elif where == "beside":
        rest = _FROM_BESIDE
    else:
        used = sorted(_INTERFACE.keys() & re.findall(r"\w+", own))
        rest = f"from {_PACKAGE}.link import {', '.join([*used, '_link'])}\n\n{_LINK}"
    return f"{own}\n\n\n{MARKER}\n\n{rest}"


def check_place(path: Path, where: str) -> None:
    """Refuse a module's file or form that cannot be written, before anything is."""
    if where not in ("inside", "beside"):
        raise InputError(f"the runtime goes 'inside' or 'beside' the module, not {where!r}")
    if where == "beside" and path.name == FILE_NAME:
        raise InputError(f"{path}: that is the name of the runtime; give the module another")
    if where == "beside":
        _version_beside(path)


def write_module(path: Path, own: str, where: Runtime) -> None:
    """Write a module. A newer runtime beside it stays, since other modules may need it."""
    check_place(path, where)
    if where == "beside" and _version_beside(path) <= RUNTIME_VERSION:
        write_text(path.with_name(FILE_NAME), _HEADER + _body())
    write_text(path, with_runtime(own, where))


def _version_beside(path: Path) -> int:
    runtime = path.with_name(FILE_NAME)
    if not runtime.exists():
        return 0
    found = re.search(r"^RUNTIME_VERSION = (\d{1,9})\b", read_text(runtime), re.MULTILINE)
    if found is None:
        raise InputError(f"{runtime} is not tighten's runtime, and is in its way; move or delete it")
    return int(found[1])


@cache
def _body() -> str:
    """The imports of all the runtime's files, and then each file after those that it uses."""
    plain: set[str] = set()
    named: dict[str, set[str]] = {}
    uses: dict[str, list[str]] = {}
    parts: dict[str, str] = {}
    for file in sorted(files(_PACKAGE).iterdir(), key=lambda file: file.name):
        if not file.name.endswith(".py") or file.name == "__init__.py":
            continue
        stem, text = file.name.removesuffix(".py"), file.read_text(encoding="utf-8")
        tree, uses[stem] = ast.parse(text), []
        imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in imports:
            if isinstance(node, ast.Import):
                plain.update(alias.name for alias in node.names)
            elif (home := str(node.module)).startswith(_PACKAGE):
                uses[stem].append(home.rpartition(".")[2])
            elif home != "__future__":
                named.setdefault(home, set()).update(alias.name for alias in node.names)
        title = "".join(f"# {line}".rstrip() + "\n" for line in str(ast.get_docstring(tree)).splitlines())
        code = "\n".join(text.splitlines()[imports[-1].end_lineno :]).strip()
        parts[stem] = f"{title}\n{code}\n"
    lines = [f"import {name}" for name in sorted(plain)]
    lines += [f"from {home} import {', '.join(sorted(names))}" for home, names in sorted(named.items())]
    ordered = (parts[stem] for stem in TopologicalSorter(uses).static_order())
    return "\n\n".join(
        [f"# Version {RUNTIME_VERSION} of tighten's runtime.\n", "\n".join(lines) + "\n", *ordered]
    )
