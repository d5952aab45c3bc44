"""Reads a stored module back into what it says, so that it can be written again."""

import ast
import inspect
import re
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from porta_like.errors import InputError
from porta_like.files import read_text
from tighten.codegen.contents import WrittenPremise
from tighten.codegen.formulas import blueprint_in, stored, stored_blueprint
from tighten.codegen.runtime.link import RUNTIME_VERSION
from tighten.codegen.runtime_file import MARKER, Runtime, with_runtime
from tighten.codegen.writer import FORMAT, SHARED_GUARD, Blueprint

_UNRECORDED = "the rows that were not restated"
"""What an open family of format 2 may rest on. Such a module does not say whether there were any."""


class StoredModule(NamedTuple):
    """A module is ``changed`` if it has code that its formulas do not give."""

    blueprint: Blueprint
    runtime: Runtime
    changed: bool


def read_module(path: Path) -> StoredModule:
    """The module in a file. Its own runtime is not run, and so may be missing or too old."""
    text = "\n".join(line.rstrip() for line in read_text(path).split("\n"))
    own, marker, rest = text.rpartition(f"\n{MARKER}")
    own = own if marker else text
    try:
        tree = ast.parse(own)
        module = _run(path, tree, own, has_marker=bool(marker))
        if (plan := stored_blueprint(module)) is None:
            raise InputError(f"{path} carries no formulas; rewrite its fit's report instead, or fit again")
        plan = _with_premises(_with_words(plan, module), module, tree, own)
        plan = replace(plan, constants=module.CONSTANTS, proved=module.PROVED, formulas=stored(plan))
        added = _public_names(tree) - _public_names(ast.parse(plan.source()))
    except InputError:
        raise
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: not a generated module: {error.msg}") from None
    except Exception as error:  # The file's own code has run, and may have raised anything.
        raise InputError(f"{path}: not a generated module ({type(error).__name__}: {error})") from None
    beside = bool(marker) and "def _link(" not in rest
    return StoredModule(plan, "beside" if beside else "inside", bool(added) or blueprint_in(module) is None)


def _run(path: Path, tree: ast.Module, own: str, has_marker: bool) -> Any:
    stated = _assigned(tree, "FORMAT")
    if stated is None:
        raise InputError(f"{path} is no generated module")
    if (version := ast.literal_eval(stated)) > FORMAT:
        raise InputError(f"{path}: format {version} is from a newer tighten; this one reads {FORMAT}")
    if has_marker and ast.literal_eval(_assigned(tree, "_NEEDS_RUNTIME")) > RUNTIME_VERSION:
        raise InputError(f"{path} needs the runtime of a newer tighten")
    module = ModuleType("stored")
    source = with_runtime(own, "installed") if has_marker else own
    exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module


def _with_words(plan: Blueprint, module: Any) -> Blueprint:
    """The module's docstring, but for the shared guard, and what each family's says after its guard."""
    paragraphs = (module.__doc__ or "").strip().split("\n\n")
    at = next((at for at, one in enumerate(paragraphs) if one.startswith(SHARED_GUARD)), len(paragraphs))
    notes = {}
    for name, function in module._MODULE.families.items():
        after_guard = (inspect.getdoc(function) or "").partition("\n\nGuard:")[2].partition("\n\n")[2]
        notes[name] = " ".join(after_guard.split())
    return replace(plan, paragraphs=tuple(paragraphs[:at]), closing=tuple(paragraphs[at + 1 :]), notes=notes)


def _with_premises(plan: Blueprint, module: Any, tree: ast.Module, text: str) -> Blueprint:
    """Premises are stored only as functions, so those are carried over."""
    lines = text.split("\n")
    sources = {
        node.name: "\n".join(lines[node.lineno - 1 : node.end_lineno]).removeprefix(f"def {node.name}")
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
    }
    table, carried = _assigned(tree, "_PREMISES"), {}
    for key, value in zip(table.keys, table.values, strict=True):
        name = ast.literal_eval(key)
        entry = module._PREMISES[name]
        functions = (node.id for node in ast.walk(value) if isinstance(node, ast.Name))
        source = next((sources[one] for one in functions if one.startswith("_premise_")), "")
        if module.FORMAT >= 3:
            carried[name] = WrittenPremise(entry[0], entry[2:] if source else entry[1:], source)
        elif source:
            carried[name] = WrittenPremise("rows", module._MODULE.parameters, _from_format_2(source))
        else:
            carried[name] = WrittenPremise(entry[1], entry[:1])
    needs = dict(module._NEEDS)
    for family in sorted(needs.keys() - module.PROVED) if module.FORMAT < 3 else ():
        needs[family] = (*needs[family], _UNRECORDED)
        cause = "the module did not record whether there were any; rewrite its fit's report, or fit again"
        carried[_UNRECORDED] = WrittenPremise("unchecked", (cause,))
    return replace(plan, carried=carried, needs=needs)


def _from_format_2(source: str) -> str:
    """There a premise was written as a family is."""
    source = source.replace(") -> Rows:", ") -> Premises:", 1).removesuffix("\n    return None")
    source = re.sub(r'(?m)^( +return) ".*"$', r"\1", source)
    terms = "[(a, name, *index) for (name, index), a in row.terms.items()]"
    source, found = re.subn(r'yield Row\(\s*"",\s*row\.terms,\s*', f"yield ({terms}, ", source)
    if found != 1:
        raise ValueError("a premise is not as it was written")
    return source


def _assigned(tree: ast.Module, name: str) -> Any:
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name) and target.id == name:
                return node.value
    return None


def _public_names(tree: ast.Module) -> set[str]:
    defined = (node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef))
    return {name for name in defined if not name.startswith("_")}
