"""Writes families as a Python module that stands alone.

The checker runs the very code that is written here, so what was checked is what the user imports.
"""

import builtins
import keyword
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from types import ModuleType

import sympy

from porta_like.errors import InputError
from tighten.codegen.assembling import runtime
from tighten.milp.parameters import Value, value_text
from tighten.templates.expressions import Printer, conditions_of, is_whole
from tighten.templates.language import Expr, Family, IndexSet, Span, Term
from tighten.templates.notation import guard_text, row_text, shared_guard

FORMAT, FORMAT_WITH_REALS = 1, 2
"""A module says the oldest format that describes it: integer rows are as they were in format 1."""
_WIDTH = 104
_OPTIONS = ("variables", "families", "switch")
_RESERVED = {
    *vars(builtins),
    *runtime().definitions,
    *runtime().imports,
    *_OPTIONS,
    *("rows", "add_to", "row", "FORMAT", "FAMILIES", "PARAMETERS", "DEFAULTS", "VARIABLES"),
    *("REALS", "CONSTANTS", "number", "unmet", "entries", "cache"),
}


@dataclass(frozen=True)
class Blueprint:
    """All that a module says. ``notes`` holds a paragraph for each family's docstring.

    ``constants`` has the ``repr`` of each default of the model that is no number.
    """

    parameters: tuple[str, ...]
    families: tuple[Family, ...]
    index_sets: tuple[IndexSet, ...] = ()
    defaults: Mapping[str, Value] = field(default_factory=dict)
    paragraphs: tuple[str, ...] = ("Families of rows.",)
    notes: Mapping[str, str] = field(default_factory=dict)
    reals: frozenset[str] = frozenset()
    constants: Mapping[str, str] = field(default_factory=dict)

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
        self.reals = [self._spell(name) for name in blueprint.parameters if name in blueprint.reals]
        self.signature = self._signature(self.arguments)
        self.shared, self.families = shared_guard(blueprint.families)
        used = {
            self._spell(found.name)
            for index_set in blueprint.index_sets
            for part in (
                index_set.condition,
                *(end for axis in index_set.axes if isinstance(axis, Span) for end in axis),
            )
            for found in part.free_symbols
        }
        self.sizes = [name for name in self.arguments if name in used]

    def _signature(self, names: Sequence[str]) -> str:
        return ", ".join(f"{name}: {'Any' if name in self.reals else 'int'}" for name in names)

    def _exactly(self) -> list[str]:
        names = ", ".join(self.reals)
        return [f"    number, {names} = _exact({names})"] if self.reals else []

    def _spell(self, name: str, fallback: str = "value") -> str:
        if name not in self.spellings:
            self.spellings[name] = self._identifier(name, fallback)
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
        functions = {family.name: self._identifier(family.name, "family") for family in plan.families}
        variables = dict.fromkeys(name for family in plan.families for name in family.variables)
        defaults = {name: _number(value) for name, value in plan.defaults.items()}
        constants = {name: _literal(text) for name, text in plan.constants.items()}
        reals = [name for name in plan.parameters if name in plan.reals]
        shared_words = [f"All guards share: {guard_text(self.shared)}."] * (self.shared is not sympy.true)
        bodies = [self._family(family, functions[family.name]) for family in self.families]
        head = [
            f"FORMAT = {FORMAT_WITH_REALS if reals else FORMAT}",
            f"PARAMETERS: tuple[str, ...] = {_tuple(map(_literal, plan.parameters))}",
            f"REALS: tuple[str, ...] = {_tuple(map(_literal, reals))}",
            f"DEFAULTS: dict[str, Real] = {_dict(defaults, '')}",
            f"CONSTANTS: dict[str, str] = {_dict(constants, '')}",
            f"VARIABLES: tuple[str, ...] = {_tuple(map(_literal, variables))}",
            f"FAMILIES: tuple[str, ...] = {_tuple(map(_literal, functions))}",
        ]
        own = [self._entry_points(), *self._shared_guard(), *bodies]
        tail = [self._index_sets(), self._table(functions)]
        imports, support = runtime().needed_by("\n".join([*head, *own, *tail]))
        types = [support.pop(name) for name in ("Index", "Real", "Row", "Rows") if name in support]
        top = "\n\n".join([_docstring([*plan.paragraphs, *shared_words], ""), imports, types.pop(0)])
        return "\n\n\n".join([top, *types, "\n".join(head), *own, *support.values(), *tail]) + "\n"

    def _entry_points(self) -> str:
        # An option gives way to a parameter of the same name, by taking a trailing underscore.
        options = {option: option for option in (*_OPTIONS, "parameters")}
        for option in _OPTIONS:
            while options[option] in self.blueprint.parameters:
                options[option] += "_"
        return _ENTRY_POINTS.format(**options)

    def _shared_guard(self) -> list[str]:
        if self.shared is sympy.true:
            return []
        lines = [f"def _unmet({self.signature}) -> str | None:"]
        lines.append('    """The first that fails of the conditions that all guards share."""')
        return ["\n".join([*lines, *self._tests(conditions_of(self.shared)), "    return None"])]

    def _tests(self, conditions: Sequence[Expr]) -> list[str]:
        pairs = ((self.code(part), _literal(guard_text(part))) for part in conditions)
        return [line for code, text in pairs for line in (f"    if not ({code}):", f"        return {text}")]

    def _family(self, family: Family, function: str) -> str:
        self._refuse_mistakes(family)
        lines = [
            f"def {function}({self.signature}) -> Rows:",
            self._family_docstring(family),
            *self._exactly(),
        ]
        if self.shared is not sympy.true:
            lines += [f"    if unmet := _unmet({', '.join(self.arguments)}):", "        return unmet"]
        # Each condition is tested as soon as its running indices have their values.
        depths = {span.index: depth for depth, span in enumerate(family.over, 1)}
        tests: list[list[Expr]] = [[] for _ in range(len(depths) + 1)]
        for part in conditions_of(family.guard):
            tests[max((depths.get(found, 0) for found in part.free_symbols), default=0)].append(part)
        lines += self._tests(tests[0])
        lines.append(f"    entries = _entries({', '.join(self.sizes)})")
        numbers, preparation = self._numbers(family)
        lines += preparation
        indent = "    "
        for span, conditions in zip(family.over, tests[1:], strict=True):
            for line in (self._loop(span), *[f"if {self.code(sympy.And(*conditions))}:"] * bool(conditions)):
                lines.append(indent + line)
                indent += "    "
        body = ["row = _Terms(entries)"]
        for term in family.terms:
            body += self._term(term, numbers[term.coefficient])
        body.append(
            f"yield from row.rows({_literal(family.name)}, {_literal(family.sense)}, {numbers[family.rhs]})"
        )
        return "\n".join([*lines, *(indent + line for line in body), "    return None"])

    def _family_docstring(self, family: Family) -> str:
        guard = guard_text(family.guard)
        if self.shared is not sympy.true:
            guard = "the shared one" + ("" if family.guard is sympy.true else f", and {guard}")
        note = self.blueprint.notes.get(family.name)
        return _docstring([row_text(family), f"Guard: {guard}.", *([note] if note else [])], "    ")

    def _refuse_mistakes(self, family: Family) -> None:
        if family.binders:
            raise InputError(f"family {family.name}: a family over subsets cannot be written as a module")
        for term in family.terms:
            names = [*self.blueprint.parameters, *(span.index.name for span in (*family.over, *term.over))]
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(
                    f"family {family.name}: the index {twice[0]} is already an index or a parameter"
                )
        places = [part for term in family.terms for part in term.index if not isinstance(part, str)]
        places += [end for span in family.spans() for end in span]
        for part in places if self.reals else family.expressions():
            if not is_whole(part, self.blueprint.reals):
                raise InputError(
                    f"family {family.name}: {part} is not built from whole numbers; use floor or ceiling"
                )

    def _numbers(self, family: Family) -> tuple[dict[Expr, str], list[str]]:
        """The code for each coefficient, and the lines before the loops that work out the real ones once."""
        numbers: dict[Expr, str] = {}
        lines: list[str] = []
        indices = {span.index for span in family.spans()}
        for number in dict.fromkeys([*(term.coefficient for term in family.terms), family.rhs]):
            if is_whole(number, self.blueprint.reals):
                numbers[number] = self.code(number)
                continue
            name = self._spell(f"factor {len(lines) + 1}", f"factor_{len(lines) + 1}")
            value = f"number({self.code(number)})"
            arguments = ", ".join(sorted(map(self.code, number.free_symbols & indices)))
            lines.append(f"    {name} = " + (f"cache(lambda {arguments}: {value})" if arguments else value))
            numbers[number] = f"{name}({arguments})" if arguments else name
        return numbers, lines

    def _term(self, term: Term, coefficient: str) -> list[str]:
        lines = [
            "    " * depth + self._loop(span, self._ends(term, span)) for depth, span in enumerate(term.over)
        ]
        index = [_literal(part) if isinstance(part, str) else self.code(part) for part in term.index]
        arguments = ", ".join([coefficient, _literal(term.variable), *index])
        return [*lines, "    " * len(term.over) + f"row.add({arguments})"]

    def _ends(self, term: Term, span: Span) -> tuple[Expr, Expr] | None:
        """Where a sum's index meets the ends of the axis that it runs along, so that it need not go on."""
        labels = [part if isinstance(part, str) else None for part in term.index]
        inner = {other.index for other in term.over}
        for index_set in self.blueprint.index_sets:
            own = [axis if isinstance(axis, str) else None for axis in index_set.axes]
            if (index_set.variable, own) != (term.variable, labels):
                continue
            for (entry, axis), sign in product(zip(term.index, index_set.axes, strict=True), (1, -1)):
                if isinstance(axis, Span) and not (shift := entry - sign * span.index).free_symbols & inner:
                    ends = (sign * (axis.first - shift), sign * (axis.last - shift))[::sign]
                    return None if ends == (span.first, span.last) else (ends[0], ends[1])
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
        lines = ["@lru_cache(maxsize=4)", f"def _entries({self._signature(self.sizes)}) -> _Entries:"]
        lines += [f"    {name} = _fraction({name})" for name in self.sizes if name in self.reals]
        return "\n".join(
            [
                *lines,
                f"    index_sets: dict[str, list[_IndexSet]] = {table}",
                "    return _Entries(index_sets)",
            ]
        )

    def _table(self, functions: Mapping[str, str]) -> str:
        arguments = ["PARAMETERS", "REALS", "DEFAULTS", "CONSTANTS", _dict(functions, "    ")]
        arguments.append(
            f"lambda {', '.join(self.arguments)}: _entries({', '.join(self.sizes)})".replace(
                "lambda :", "lambda:"
            )
        )
        return "_MODULE = _Module(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"


_ENTRY_POINTS = '''\
def rows(*, {families}: Iterable[str] | None = None, **parameters: Any) -> list[Row]:
    """The rows of the named families, or of all. Outside its guard a family has none."""
    return _MODULE.rows({families}, parameters)


def add_to(
    _block: Any,
    /,
    *,
    {variables}: Mapping[str, Any] | None = None,
    {families}: Iterable[str] | None = None,
    {switch}: Any = None,
    **parameters: Any,
) -> dict[str, int]:
    """Add the rows to a Pyomo model or block, and return how many each family added, if any.

    Variables are found by name. ``{variables}`` maps a name to something else: a variable, a slice of one, or
    a mapping or function from indices to variables, expressions or numbers. ``{switch}`` is a binary that
    multiplies every constant, for a block whose variables are all zero when it is off. A family that its
    guard keeps out is named in a warning.
    """
    return _add_to(_MODULE, _block, {variables}, {families}, {switch}, parameters)'''


def _number(value: Value) -> str:
    text = value_text(value)
    return f"Fraction({value.numerator}, {value.denominator})" if "/" in text else text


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
