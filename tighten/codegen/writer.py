"""Writes families as a Python module.

The checker runs the very code that is written here, so what was checked is what the user imports.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import sympy

from porta_like.errors import InputError
from tighten.codegen.contents import Contents, WrittenPremise
from tighten.codegen.entry_points import entry_points
from tighten.codegen.family_functions import FunctionWriter
from tighten.codegen.opposites import opposites
from tighten.codegen.python_source import Names, dict_code, docstring, literal, tuple_code, value_code
from tighten.codegen.runtime.link import RUNTIME_VERSION
from tighten.codegen.runtime_file import Runtime, with_runtime, write_module
from tighten.templates.expressions import conditions_of
from tighten.templates.language import IndexSet
from tighten.templates.notation import guard_text, shared_guard
from tighten.templates.vectors import Length

FORMAT = 3
SHARED_GUARD = "All guards share:"

_PREAMBLE = """\
# ruff: noqa
# fmt: off

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any"""

_NO_PREMISES = "the rows of the model"
"""What a family rests on if its model was not restated at all."""


@dataclass(frozen=True)
class Blueprint(Contents):
    """What a module says, and the ways to make it."""

    def source(self, runtime: Runtime | Literal["installed"] = "inside") -> str:
        return with_runtime(_Writer(self).own_part(), runtime)

    def write(self, path: str | PathLike[str], runtime: Runtime = "inside") -> None:
        write_module(Path(path), _Writer(self).own_part(), runtime)

    def load(self) -> ModuleType:
        module = ModuleType("families")
        exec(compile(self.source("installed"), "<families>", "exec"), vars(module))
        return module


class _Writer:
    def __init__(self, blueprint: Contents) -> None:
        self.blueprint, self.names = blueprint, Names()
        self.functions = FunctionWriter(blueprint, self.names)
        self.code, self.parameters = self.functions.code, self.functions.parameters
        self.shared, self.families = shared_guard(blueprint.families)
        self.lists = [
            name for name in self.parameters if name in blueprint.vector_names | blueprint.label_names
        ]
        self.over_subsets = [family.name for family in blueprint.families if family.binders]

    def own_part(self) -> str:
        """The families, their premises and index sets, what a caller uses, and the runtime's tables.

        None of it runs the runtime's code on import, so the runtime can follow in the same file.
        """
        plan, shares = self.blueprint, self.shared is not sympy.true
        spelt = {family.name: self.names.fresh(family.name, "family") for family in plan.families}
        shared = [f"{SHARED_GUARD} {guard_text(self.shared)}."] if shares else []
        parts = [docstring([*plan.paragraphs, *shared, *plan.closing]) + "\n\n" + _PREAMBLE]
        parts += [self.functions.function(family, spelt[family.name], shares) for family in self.families]
        parts += [*self._shared_guard(), *self._premises(), self._index_sets(), *self._reader()]
        parts += [*entry_points(plan), self._constants() + "\n\n" + self._tables(spelt)]
        return "\n\n\n".join(parts)

    def _constants(self) -> str:
        plan = self.blueprint
        reals = [name for name in plan.parameters if name in plan.reals]
        defaults = {name: value_code(value) for name, value in plan.defaults.items()}
        constants = {name: literal(text) for name, text in plan.constants.items()}
        listed: dict[str, Iterable[str]] = {
            "PARAMETERS": plan.parameters,
            "REALS": reals,
            "VECTORS": (name for name in self.lists if name in plan.vector_names),
            "LABELS": (name for name in self.lists if name in plan.label_names),
            "VARIABLES": dict.fromkeys(name for family in plan.families for name in family.variables),
            "FAMILIES": dict.fromkeys(family.name for family in plan.families),
            "OVER_SUBSETS": self.over_subsets,
            "PROVED": plan.proved,
        }
        lines = [f"FORMAT = {FORMAT}"]
        lines += [f"{name}: tuple[str, ...] = {tuple_code(map(literal, listed[name]))}" for name in listed]
        lines.append(f"DEFAULTS: dict[str, Any] = {dict_code(defaults)}")
        return "\n".join([*lines, f"CONSTANTS: dict[str, str] = {dict_code(constants)}"])

    def _shared_guard(self) -> list[str]:
        if self.shared is sympy.true:
            return []
        lines = [self.functions.heading("_unmet", self.parameters, "str | None")]
        lines.append('    """The first that fails of the conditions that all guards share."""')
        return ["\n".join([*lines, *self.functions.tests(conditions_of(self.shared)), "    return None"])]

    def _reader(self) -> list[str]:
        """The function that reads the vectors and labels, each after those that its length depends on."""
        if not self.lists:
            return []
        calls = {name: self._reading(name) for name in self.lists}
        after = {
            name: [other for other in self.lists if other in needs] for name, (_, needs) in calls.items()
        }
        try:
            order = list(TopologicalSorter(after).static_order())
        except CycleError as error:
            raise InputError(
                f"the lengths of {' and '.join(error.args[1][1:])} depend on each other"
            ) from None
        arguments = self.functions.arguments
        lines = [f"def _read({', '.join(f'{name}: Any' for name in arguments)}) -> list[Any]:"]
        lines += [f"    {self.names.spell(name)} = {calls[name][0]}" for name in order]
        return ["\n".join([*lines, f"    return [{', '.join(arguments)}]"])]

    def _reading(self, name: str) -> tuple[str, set[str]]:
        """The call that reads one list, and the parameters that it needs."""

        def free(*sizes: Any) -> set[str]:
            return {found.name for found in sympy.Tuple(*sizes).free_symbols}

        plan, given = self.blueprint, f"{literal(name)}, {self.names.spell(name)}"
        if name in plan.label_names:
            labels = plan.labels.get(name)
            if labels is None or (isinstance(labels.size, Length) and name in free(labels.size)):
                return f"_labels({given})", set()
            return f"_labels({given}, {self.code(labels.size)}, {value_code(labels.seen)})", free(labels.size)
        shape, given = plan.vectors.get(name), f"{given}, {name in plan.reals}"
        if shape is None:
            return f"_vector({given})", set()
        if shape.labels:
            return f"_vector({given}, {self.names.spell(shape.labels)}.positions())", {shape.labels}
        if name in free(shape.last):
            return f"_vector({given}, {self.code(shape.first)})", free(shape.first)
        indices = f"_span({self.code(shape.first)}, {self.code(shape.last)})"
        return f"_vector({given}, {indices})", free(shape.first, shape.last)

    def _index_sets(self) -> str:
        parts: dict[str, list[str]] = {}
        for index_set in self.blueprint.index_sets:
            parts.setdefault(index_set.variable, []).append(self._index_set(index_set))
        table = dict_code({name: f"[{', '.join(found)}]" for name, found in parts.items()}, "    ")
        sizes = self.functions.sizes
        lines = ["@lru_cache(maxsize=4)", self.functions.heading("_entries", sizes, "_Entries")]
        reals = [self.names.spell(name) for name in sizes if name in self.blueprint.reals - set(self.lists)]
        lines += [f"    {name} = _fraction({name})" for name in reals]
        lines += [f"    index_sets: dict[str, list[_IndexSet]] = {table}", "    return _Entries(index_sets)"]
        return "\n".join(lines)

    def _index_set(self, index_set: IndexSet) -> str:
        axes, entries = [], []
        for at, axis in enumerate(index_set.axes):
            if isinstance(axis, str):
                axes.append(tuple_code([literal(axis)]))
            else:
                labels = index_set.labels[at] if index_set.labels else None
                maker = f"{self.names.spell(labels)}.positions" if labels else "_span"
                axes.append(f"{maker}({self.code(axis.first)}, {self.code(axis.last)})")
            entries.append(f"_{at}" if isinstance(axis, str) else self.code(axis.index))
        arguments = [tuple_code(axes)]
        if index_set.condition is not sympy.true:
            arguments.append(f"lambda {', '.join(entries)}: {self.code(index_set.condition)}")
        if not index_set.exact:
            arguments.append("exact=False")
        return f"_IndexSet({', '.join(arguments)})"

    def _premises(self) -> list[str]:
        """The functions of the premises that are rows, the table of all, and what each family needs."""
        written, needs = self._written_premises()
        functions: list[str] = []
        table = {}
        for name, (kind, details, source) in written.items():
            entry = [literal(kind), *map(literal, details)]
            if source:
                entry.insert(1, f"_premise_{len(functions) + 1}")
                functions.append(f"def {entry[1]}{source}")
            table[name] = tuple_code(entry)
        listed = {family: tuple_code(map(literal, names)) for family, names in needs.items()}
        premises = f"_PREMISES: dict[str, Any] = {dict_code(table, packed=True)}"
        return [*functions, f"{premises}\n_NEEDS: dict[str, Any] = {dict_code(listed)}"]

    def _written_premises(self) -> tuple[dict[str, WrittenPremise], dict[str, tuple[str, ...]]]:
        """An open family may rest on any row of its model, and so also on those that were not restated."""
        plan, premises = self.blueprint, self.blueprint.premises
        written = {family.name: self.functions.premise(family) for family in premises.families}
        for variable, domain in premises.domains.items():
            written[premises.domain_name(variable)] = WrittenPremise(domain, (variable,))
        for variable in premises.indexed:
            written[premises.index_name(variable)] = WrittenPremise("indices", (variable,))
        unchecked = {}
        for constraint in premises.left_out:
            reason = premises.reasons.get(constraint)
            cause = "its rows were not restated" + (f" ({reason})" if reason else "")
            name = f"the rest of {constraint}" if constraint in written else constraint
            unchecked[name] = WrittenPremise("unchecked", (cause,))
        needs = {}
        for name in (family.name for family in plan.families):
            if name in plan.proved:
                needs[name] = plan.needs.get(name, ())
            elif plan.needs.get(name) or unchecked:
                needs[name] = (*plan.needs.get(name, ()), *unchecked)
                written |= unchecked
            else:
                needs[name] = (_NO_PREMISES,)
                cause = "this module has no premises; run its fit again, with proofs"
                written[_NO_PREMISES] = WrittenPremise("unchecked", (cause,))
        return {**written, **plan.carried}, needs

    def _tables(self, functions: Mapping[str, str]) -> str:
        lines = [
            f"_NEEDS_RUNTIME = {RUNTIME_VERSION}",
            f"_SIZES = {tuple_code(map(literal, self.functions.sizes))}",
            f"_FUNCTIONS = {dict_code(functions, packed=True)}",
        ]
        if found := opposites(self.families):
            listed = {name: tuple_code(map(literal, others)) for name, others in found.items()}
            lines.append(f"_OPPOSITES = {dict_code(listed, packed=True)}")
        if self.blueprint.formulas:
            lines.append("# The families as data, for `tighten prove` and `tighten rewrite`.")
            lines.append(f"_FORMULAS = {self.blueprint.formulas!a}")
        return "\n".join(lines)
