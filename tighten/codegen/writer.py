"""Writes families as a Python module that stands alone.

The checker runs the very code that is written here, so what was checked is what the user imports.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from types import ModuleType
from typing import Any

import sympy

from porta_like.errors import InputError
from tighten.codegen.assembling import runtime
from tighten.codegen.entry_points import entry_points
from tighten.codegen.functions import FunctionWriter
from tighten.codegen.spelling import Names, dict_code, docstring, literal, tuple_code, value_code
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Family, IndexSet
from tighten.templates.notation import guard_text, shared_guard
from tighten.templates.premises import Premises
from tighten.templates.vectors import LabelSet, Length, Shape

FIRST_FORMAT, FORMAT = 1, 2
"""A module says the oldest format that describes it: 1, if it has only plain rows of integer parameters."""
_RUNTIME = "# The rest is what the functions above run on. Nothing in it is meant to be called from outside."
_NO_SUMS = '''\
def _sparse(rows: Sequence[Row]) -> tuple[list[Row], dict[Any, Any]]:
    """No family here has a sum that running sums could shorten."""
    return list(rows), {}'''


@dataclass(frozen=True)
class Blueprint:
    """All that a module says. ``notes`` holds a paragraph for each family's docstring.

    ``constants`` has the ``repr`` of each default of the model that is no number. A vector without a shape
    in ``vectors`` has any length. A label set in ``labels`` that is no parameter becomes an optional one.
    The docstring has the ``paragraphs``, the shared guard, and then those of ``closing``.
    ``needs`` names the ``premises`` that each family rests on. ``formulas`` is the families as JSON.
    """

    parameters: tuple[str, ...]
    families: tuple[Family, ...]
    index_sets: tuple[IndexSet, ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    paragraphs: tuple[str, ...] = ("Families of rows.",)
    notes: Mapping[str, str] = field(default_factory=dict)
    reals: frozenset[str] = frozenset()
    constants: Mapping[str, str] = field(default_factory=dict)
    vectors: Mapping[str, Shape] = field(default_factory=dict)
    labels: Mapping[str, LabelSet] = field(default_factory=dict)
    closing: tuple[str, ...] = ()
    premises: Premises = field(default_factory=Premises)
    needs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    proved: tuple[str, ...] = ()
    formulas: str = ""

    @cached_property
    def label_names(self) -> frozenset[str]:
        return frozenset(self.labels).union(*(family.labels for family in self.families))

    @cached_property
    def vector_names(self) -> frozenset[str]:
        return frozenset(self.vectors).union(*(family.vectors for family in self.families)) - self.label_names

    def source(self) -> str:
        return _Writer(self).module()

    def load(self) -> ModuleType:
        module = ModuleType("families")
        exec(compile(self.source(), "<families>", "exec"), vars(module))
        return module


class _Writer:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint, self.names = blueprint, Names()
        self.functions = FunctionWriter(blueprint, self.names)
        self.code, self.parameters = self.functions.code, self.functions.parameters
        self.shared, self.families = shared_guard(blueprint.families)
        self.lists = [
            name for name in self.parameters if name in blueprint.vector_names | blueprint.label_names
        ]
        self.over_subsets = [family.name for family in blueprint.families if family.binders]

    def module(self) -> str:
        """The families come first, then what a caller uses, and then what those run on."""
        plan, shares = self.blueprint, self.shared is not sympy.true
        spelt = {family.name: self.names.fresh(family.name, "family") for family in plan.families}
        bodies = [self.functions.function(family, spelt[family.name], shares) for family in self.families]
        bodies += self._shared_guard()
        public = [self._constants(), *entry_points(plan)]
        has_sums = any(term.over for family in plan.families for term in family.all_terms)
        tail = [*[_NO_SUMS] * (not has_sums), *self._reader(), self._index_sets()]
        tail += [*self._premises(), self._table(spelt)]
        imports, support = runtime().needed_by("\n".join([*bodies, *public, *tail]))
        types = [support.pop(name) for name in ("Index", "Real", "Row") if name in support]
        naming = [support.pop(name) for name in ("_Function", "_naming")]
        shared = [f"All guards share: {guard_text(self.shared)}."] * shares
        words = docstring([*plan.paragraphs, *shared, *plan.closing])
        top = "\n\n".join([words, "# ruff: noqa\n# fmt: off", "from __future__ import annotations", imports])
        parts = [top, *bodies, public[0], *types, *naming, *public[1:], _RUNTIME, *support.values(), *tail]
        return "\n\n\n".join(parts) + "\n"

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
        lines = [f"FORMAT = {FORMAT if reals or self.lists or self.over_subsets else FIRST_FORMAT}"]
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
        plan, premises = self.blueprint, self.blueprint.premises
        spelt = {family.name: f"_premise_{at}" for at, family in enumerate(premises.families, 1)}
        parts = [self.functions.premise(family, spelt[family.name]) for family in premises.families]
        for family in premises.families:
            used = family.parameters.union(self.functions.sizes)
            if used.isdisjoint((*plan.reals, *self.lists)):
                places = [str(at) for at, name in enumerate(self.parameters) if name in used]
                spelt[family.name] = f"_shared({', '.join([spelt[family.name], *places])})"
        for variable, domain in premises.domains.items():
            spelt[premises.domain_name(variable)] = tuple_code(map(literal, (variable, domain)))
        needs = {family: tuple_code(map(literal, names)) for family, names in plan.needs.items()}
        parts.append(f"_PREMISES: dict[str, Any] = {dict_code(spelt)}")
        parts.append(f"_NEEDS: dict[str, tuple[str, ...]] = {dict_code(needs)}")
        note = "# The families as data, for `tighten prove`."
        return parts + [f"{note}\n_FORMULAS = {plan.formulas!a}"] * bool(plan.formulas)

    def _table(self, functions: Mapping[str, str]) -> str:
        optional = [literal(name) for name in self.parameters if name not in self.blueprint.parameters]
        arguments = [
            f"(*PARAMETERS, {', '.join(optional)})" if optional else "PARAMETERS",
            "REALS",
            f"DEFAULTS | dict.fromkeys({tuple_code(optional)})" if optional else "DEFAULTS",
            "CONSTANTS",
            dict_code(functions, "    "),
            f"lambda {', '.join(self.functions.arguments)}".rstrip() + f": {self.functions.entries_call()}",
            *["over_subsets=OVER_SUBSETS"] * bool(self.over_subsets),
            *["lists=VECTORS + LABELS", "read=_read"] * bool(self.lists),
            *["moderate=_moderate"] * bool(self.functions.reals),
            "premises=_PREMISES",
            "needs=_NEEDS",
        ]
        return "_MODULE = _Module(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"
