"""Names, text and numbers as Python source. A user's text never becomes code."""

import builtins
import keyword
import re
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tighten.codegen.runtime import link
from tighten.milp.parameters import value_text

WIDTH = 104
_RESERVED = {
    *vars(builtins),
    # In a module that stands alone, the runtime's names are its own.
    *(
        name
        for home, file in [*sys.modules.items()]
        if home.startswith(f"{link.__package__}.")
        for name in vars(file)
    ),
    *("cache", "pairwise", "pathlib", "runpy"),
    *("rows", "add_to", "separate", "remove_from", "variables", "families", "switch", "annotations"),
    *("FORMAT", "FAMILIES", "PARAMETERS", "DEFAULTS", "VARIABLES", "REALS", "CONSTANTS"),
    *("VECTORS", "LABELS", "OVER_SUBSETS", "PROVED"),
    *("row", "graph", "columns", "number", "unmet", "entries", "given"),
}


class Names:
    """The identifiers of one module."""

    def __init__(self) -> None:
        self.taken = set(_RESERVED)
        self.spellings: dict[str, str] = {}
        self.variables: dict[str, str] = {}

    def spell(self, name: str, fallback: str = "value") -> str:
        """The identifier of a parameter or an index."""
        if name not in self.spellings:
            self.spellings[name] = self.fresh(name, fallback)
        return self.spellings[name]

    def variable(self, name: str) -> str:
        """The identifier of a model's variable, which may share its name with a parameter."""
        if name not in self.variables:
            self.variables[name] = self.fresh(name, "variable")
        return self.variables[name]

    def fresh(self, name: str, fallback: str) -> str:
        """A new identifier: the name itself where that is a plain word, and never anything but a word."""
        word = name if is_word(name) else fallback
        while word in self.taken or keyword.iskeyword(word):
            word += "_"
        self.taken.add(word)
        return word


def is_word(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name))


def value_code(value: Any) -> str:
    """A number, a label, or a vector of them."""
    value = value.plain() if hasattr(value, "plain") else value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{value_code(key)}: {value_code(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list | tuple):
        return tuple_code(map(value_code, value))
    if value is None or isinstance(value, str):
        return "None" if value is None else literal(value)
    text = value_text(value)
    return f"Fraction({value.numerator}, {value.denominator})" if "/" in text else text


def _escaped(text: str) -> str:
    return "".join(
        "\\" + letter if letter in '\\"' else letter if letter.isprintable() else ascii(letter)[1:-1]
        for letter in text
    )


def literal(text: str) -> str:
    return f'"{_escaped(text)}"'


def tuple_code(entries: Iterable[str]) -> str:
    found = list(entries)
    return f"({', '.join(found)}{',' if len(found) == 1 else ''})"


def dict_code(entries: Mapping[str, str], indent: str = "", packed: bool = False) -> str:
    """A dictionary with a line for each entry or, if ``packed``, with as many on a line as fit."""
    pairs = [f"{literal(key)}: {value}" for key, value in entries.items()]
    if packed or not pairs:
        return call_code("{", pairs, "", "}")
    return "\n".join(["{", *(f"{indent}    {pair}," for pair in pairs), indent + "}"])


def call_code(opening: str, arguments: Sequence[str], indent: str, closing: str = ")") -> str:
    """A call or a signature, on one line if it fits, and otherwise on few."""
    if len(line := f"{indent}{opening}{', '.join(arguments)}{closing}") <= WIDTH:
        return line
    lines: list[str] = []
    for argument in arguments:
        if lines and len(f"{lines[-1]} {argument},") <= WIDTH:
            lines[-1] += f" {argument},"
        else:
            lines.append(f"{indent}    {argument},")
    return "\n".join([indent + opening, *lines, indent + closing])


def docstring(paragraphs: Sequence[str], indent: str = "") -> str:
    """The paragraphs, each of whose lines keeps its indentation. A command stays whole, to be copied."""

    def wrapped(line: str) -> list[str]:
        if line.startswith("    tighten "):
            return [line]
        hanging = " " * (len(line) - len(line.lstrip(" ")) + 4 * line.startswith(" "))
        options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
        return textwrap.wrap(line, WIDTH - len(indent), subsequent_indent=hanging, **options) or [""]

    lines = [part for line in "\n\n".join(paragraphs).split("\n") for part in wrapped(line)]
    text = "\n".join(line and indent + _escaped(line) for line in lines)
    closing = f"\n{indent}" if "\n" in text else ""
    return f'{indent}"""{text.lstrip()}{closing}"""'
