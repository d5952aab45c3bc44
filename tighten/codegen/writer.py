"""Writes families as a Python module that stands alone.

The checker runs the very code that is written here, so what was checked is what the user imports.
"""

import builtins
import keyword
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from types import ModuleType

import sympy

from porta_like.errors import InputError
from tighten.codegen import runtime
from tighten.templates.expressions import Printer
from tighten.templates.language import Expr, Family, IndexSet, Span, Term
from tighten.templates.notation import guard_text, row_text

FORMAT = 1
_WIDTH = 104
_OPTIONS = ("variables", "families", "switch")
_RESERVED = {
    *vars(builtins),
    *vars(runtime),
    *_OPTIONS,
    *("rows", "add_to", "row", "index_sets", "FORMAT", "FAMILIES", "PARAMETERS", "DEFAULTS", "VARIABLES"),
}


@dataclass(frozen=True)
class Blueprint:
    """All that a module says. ``notes`` holds a paragraph for each family's docstring."""

    parameters: tuple[str, ...]
    families: tuple[Family, ...]
    index_sets: tuple[IndexSet, ...] = ()
    defaults: Mapping[str, int] = field(default_factory=dict)
    paragraphs: tuple[str, ...] = ("Families of rows.",)
    notes: Mapping[str, str] = field(default_factory=dict)

    def source(self) -> str:
        return _Writer(self).module()

    def load(self) -> ModuleType:
        module = ModuleType("families")
        exec(compile(self.source(), "<families>", "exec"), vars(module))
        return module


class _Writer:
    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        self.taken = set(_RESERVED)
        self.spellings: dict[str, str] = {}
        self.code = Printer(self._spell, "python")
        self.arguments = [self._spell(name) for name in blueprint.parameters]
        self.signature = ", ".join(f"{name}: int" for name in self.arguments)

    def _spell(self, name: str) -> str:
        if name not in self.spellings:
            self.spellings[name] = self._identifier(name, "value")
        return self.spellings[name]

    def _identifier(self, name: str, fallback: str) -> str:
        """A fresh identifier: the name itself where that is a plain word, and never anything but a word."""
        word = name if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) else fallback
        while word in self.taken or keyword.iskeyword(word):
            word += "_"
        self.taken.add(word)
        return word

    def module(self) -> str:
        plan = self.blueprint
        shared = files("tighten.codegen").joinpath("runtime.py").read_text(encoding="utf-8")
        imports, support = shared.split('"""\n\n', 1)[1].split("\n\n\n", 1)
        functions = {family.name: self._identifier(family.name, "family") for family in plan.families}
        variables = dict.fromkeys(name for family in plan.families for name in family.variables)
        defaults = {name: str(int(value)) for name, value in plan.defaults.items()}
        head = [
            _docstring(plan.paragraphs, ""),
            "",
            imports,
            "",
            f"FORMAT = {FORMAT}",
            f"PARAMETERS: tuple[str, ...] = {_tuple(map(_literal, plan.parameters))}",
            f"DEFAULTS: dict[str, int] = {_dict(defaults, '')}",
            f"VARIABLES: tuple[str, ...] = {_tuple(map(_literal, variables))}",
            f"FAMILIES: tuple[str, ...] = {_tuple(map(_literal, functions))}",
        ]
        row_class, support = support.split("\n\n\n", 1)
        blocks = ["\n".join(head), row_class, self._entry_points()]
        blocks += [self._family(family, functions[family.name]) for family in plan.families]
        blocks += [support.rstrip(), self._index_sets(), self._table(functions)]
        return "\n\n\n".join(blocks) + "\n"

    def _entry_points(self) -> str:
        # An option gives way to a parameter of the same name, by taking a trailing underscore.
        options = {option: option for option in (*_OPTIONS, "parameters")}
        for option in _OPTIONS:
            while options[option] in self.blueprint.parameters:
                options[option] += "_"
        return _ENTRY_POINTS.format(**options)

    def _family(self, family: Family, function: str) -> str:
        for term in family.terms:
            names = [*self.blueprint.parameters, *(span.index.name for span in (*family.over, *term.over))]
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(
                    f"family {family.name}: the index {twice[0]} is already an index or a parameter"
                )
        note = self.blueprint.notes.get(family.name)
        paragraphs = [row_text(family), f"Guard: {guard_text(family)}.", *([note] if note else [])]
        lines = [f"def {function}({self.signature}) -> Iterator[Row]:", _docstring(paragraphs, "    ")]
        running = {span.index for span in family.over}
        parts = sympy.And.make_args(family.guard)
        outer = sympy.And(*(part for part in parts if not part.free_symbols & running))
        inner = sympy.And(*(part for part in parts if part.free_symbols & running))
        if outer is not sympy.true:
            lines += [f"    if not ({self.code(outer)}):", "        return"]
        lines.append(f"    index_sets = _index_sets({', '.join(self.arguments)})")
        depth = 1
        for span in family.over:
            lines.append("    " * depth + self._loop(span))
            depth += 1
        if inner is not sympy.true:
            lines.append("    " * depth + f"if {self.code(inner)}:")
            depth += 1
        body = ["row = _Terms(index_sets)"]
        for term in family.terms:
            body += self._term(term)
        body.append(
            f"yield from row.rows({_literal(family.name)}, {_literal(family.sense)}, {self.code(family.rhs)})"
        )
        return "\n".join(lines + ["    " * depth + line for line in body])

    def _term(self, term: Term) -> list[str]:
        lines = [
            "    " * depth + self._loop(span, self._ends(term, span)) for depth, span in enumerate(term.over)
        ]
        index = [_literal(part) if isinstance(part, str) else self.code(part) for part in term.index]
        arguments = ", ".join([self.code(term.coefficient), _literal(term.variable), *index])
        return [*lines, "    " * len(term.over) + f"row.add({arguments})"]

    def _ends(self, term: Term, span: Span) -> tuple[Expr, Expr] | None:
        """The ends of the axis that a sum runs along, so that it spends no time outside them."""
        labels = [part if isinstance(part, str) else None for part in term.index]
        for index_set in self.blueprint.index_sets:
            own = [axis if isinstance(axis, str) else None for axis in index_set.axes]
            if (index_set.variable, own) == (term.variable, labels) and span.index in term.index:
                axis = index_set.axes[term.index.index(span.index)]
                assert isinstance(axis, Span)
                return None if (axis.first, axis.last) == (span.first, span.last) else (axis.first, axis.last)
        return None

    def _loop(self, span: Span, within: tuple[Expr, Expr] | None = None) -> str:
        arguments = [self.code(part) for part in (span[1:3] if span.step == 1 else span[1:])]
        if within:
            arguments.append(f"within={_tuple(map(self.code, within))}")
        return f"for {self.code(span.index)} in _span({', '.join(arguments)}):"

    def _index_sets(self) -> str:
        parts: dict[str, list[str]] = {}
        for index_set in self.blueprint.index_sets:
            axes = [
                _tuple([_literal(axis)])
                if isinstance(axis, str)
                else f"_span({self.code(axis.first)}, {self.code(axis.last)})"
                for axis in index_set.axes
            ]
            arguments = [_tuple(axes)]
            if index_set.condition is not sympy.true:
                entries = [
                    f"_{at}" if isinstance(axis, str) else self.code(axis.index)
                    for at, axis in enumerate(index_set.axes)
                ]
                arguments.append(f"lambda {', '.join(entries)}: {self.code(index_set.condition)}")
            if not index_set.exact:
                arguments.append("exact=False")
            parts.setdefault(index_set.variable, []).append(f"_IndexSet({', '.join(arguments)})")
        table = _dict({name: f"[{', '.join(found)}]" for name, found in parts.items()}, "    ")
        return f"def _index_sets({self.signature}) -> _IndexSets:\n    return {table}"

    def _table(self, functions: Mapping[str, str]) -> str:
        arguments = ["PARAMETERS", "DEFAULTS", _dict(functions, "    "), "_index_sets"]
        return "_MODULE = _Module(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


_ENTRY_POINTS = '''\
def rows(*, {families}: Iterable[str] | None = None, **parameters: int) -> list[Row]:
    """The rows of the named families, or of all. Outside its guard a family has none."""
    return _MODULE.rows({families}, parameters)


def add_to(
    _block: Any,
    /,
    *,
    {variables}: Mapping[str, Any] | None = None,
    {families}: Iterable[str] | None = None,
    {switch}: Any = None,
    **parameters: int,
) -> dict[str, int]:
    """Add the rows to a Pyomo model or block, and return how many each family added, if any.

    Variables are found by name. ``{variables}`` maps a name to something else: a variable, or a mapping or
    function from indices to variables, expressions or numbers. ``{switch}`` is a binary that multiplies every
    constant, for a block whose variables are all zero when it is off.
    """
    return _MODULE.add_to(_block, {variables}, {families}, {switch}, parameters)'''


def _escaped(text: str) -> str:
    return "".join(
        "\\" + letter if letter in '\\"' else letter if letter.isprintable() else ascii(letter)[1:-1]
        for letter in text
    )


def _literal(text: str) -> str:
    return f'"{_escaped(text)}"'


def _tuple(entries: Iterable[str]) -> str:
    found = list(entries)
    return f"({', '.join(found)}{',' if len(found) == 1 else ''})"


def _dict(entries: Mapping[str, str], indent: str) -> str:
    lines = "".join(f"{indent}    {_literal(key)}: {value},\n" for key, value in entries.items())
    return f"{{\n{lines}{indent}}}" if entries else "{}"


def _docstring(paragraphs: Sequence[str], indent: str) -> str:
    width = _WIDTH - len(indent)
    wrapped = [
        textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False) for text in paragraphs
    ]
    text = "\n\n".join("\n".join(indent + _escaped(line) for line in lines) for lines in wrapped)
    closing = f"\n{indent}" if "\n" in text else ""
    return f'{indent}"""{text.lstrip()}{closing}"""'
