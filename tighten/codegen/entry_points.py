"""Writes the functions that a module's user calls, whose signatures name the parameters."""

import keyword
from collections.abc import Collection
from typing import Any, NamedTuple

from tighten.codegen.contents import Contents
from tighten.codegen.python_source import call_code, docstring, is_word, literal, value_code


class _EntryPoint(NamedTuple):
    """``call`` is a function and its leading arguments. The parameters, ``first`` and ``options`` follow."""

    name: str
    first: dict[str, str]
    options: dict[str, str]
    result: str
    words: str
    call: tuple[str, ...]


_FAMILIES = "Iterable[str] | None = None"
_ENTRY_POINTS = (
    _EntryPoint(
        "rows",
        {},
        {"families": _FAMILIES, "expand": "bool = False", "extended": "bool = False"},
        "list[Row]",
        "The rows, for any solver. `help` on this function and the next ones explains their options.",
        ("_MODULE.rows",),
    ),
    _EntryPoint(
        "separate",
        {"point": "Mapping[tuple[str, Index], Any]"},
        {"families": _FAMILIES, "tolerance": "Real | None = None"},
        "list[Row]",
        "The rows that a point violates, worst first.",
        ("_MODULE.separate",),
    ),
    _EntryPoint(
        "add_to",
        {"block": "Any, /"},
        {
            "variables": "Mapping[str, Any] | None = None",
            "families": _FAMILIES,
            "switch": "Any = None",
            "sparse": "bool = False",
            "replace": "bool = False",
            "violated": "bool = False",
            "verify": "bool | None = None",
            "waive": "Iterable[str] = ()",
        },
        "dict[str, int]",
        "Look for the premises in a Pyomo model or block, add the rows, and count them by family.",
        ("_add_to", "_MODULE"),
    ),
)
_REMOVE_FROM = '''\
def remove_from(block: Any, /) -> dict[str, int]:
    """Take the rows out of a model or block again, and restore what they replaced."""
    return _remove_from(_MODULE, block)'''

_FIRST_OPTIONS = ("variables", "families", "switch")
"""These have always come before a constant of the same name."""


def parameter_names(module: Any) -> tuple[str, ...]:
    """What a module's functions take beside their options. An old module has no ``LABELS``."""
    return (*module.PARAMETERS, *getattr(module, "LABELS", ()))


def forget(module: Any) -> None:
    """Empty a module's caches, so that its next call costs what it would after a fresh import."""
    if getattr(module, "FORMAT", 1) >= 3:
        module._MODULE.forget()
    else:
        for name in ("_LISTINGS", "_SHARED", "_VERDICTS"):
            getattr(module, name, {}).clear()


def option_name(option: str, parameters: Collection[str], constants: Collection[str] = ()) -> str:
    """An option gives way to a parameter of the same name, by taking a trailing underscore."""
    taken = {*parameters, *(name for name in constants if name not in _FIRST_OPTIONS)}
    while option in taken:
        option += "_"
    return option


def entry_points(blueprint: Contents) -> list[str]:
    names = dict.fromkeys([*blueprint.parameters, *blueprint.labels])
    # A constant, and a name that cannot stand in a signature, arrive among the other keywords.
    plain = [n for n in names if is_word(n) and not keyword.iskeyword(n) and n not in blueprint.constants]
    has_others = len(plain) < len(names) or bool(blueprint.constants)

    def spelt(option: str) -> str:
        return option_name(option, names, blueprint.constants)

    others = [f"**{spelt('others')}"] if has_others else []
    parameters = "{" + ", ".join([*(f"{literal(name)}: {name}" for name in plain), *others]) + "}"
    found = []
    for entry in _ENTRY_POINTS:
        arguments = [*(f"{spelt(word)}: {kind}" for word, kind in entry.first.items()), "*"]
        arguments += [_declared(name, blueprint) for name in plain]
        arguments += [f"{spelt(word)}: {kind}" for word, kind in entry.options.items()]
        arguments += [f"{text}: Any" for text in others]
        callee, *leading = entry.call
        passed = [*leading, parameters, *map(spelt, (*entry.first, *entry.options))]
        lines = [
            call_code(f"def {entry.name}(", arguments, "", f") -> {entry.result}:"),
            docstring([entry.words], "    "),
            call_code(f"return {callee}(", passed, "    "),
        ]
        found.append("\n".join(lines))
    return [*found, _REMOVE_FROM]


def _declared(name: str, blueprint: Contents) -> str:
    kind = "Real" if name in blueprint.reals else "int"
    if name in blueprint.vector_names:
        key = "Any" if name in blueprint.vectors and blueprint.vectors[name].labels else "int"
        kind = f"Sequence[{kind}] | Mapping[{key}, {kind}]"
    elif name in blueprint.label_names:
        kind = "Iterable[int | str]"
    if name not in blueprint.parameters:
        return f"{name}: {kind} | None = None"
    return f"{name}: {kind}" + (
        f" = {value_code(blueprint.defaults[name])}" if name in blueprint.defaults else ""
    )
