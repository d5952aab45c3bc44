"""Writes a module's ``rows``, ``separate`` and ``add_to``, whose signatures name the parameters."""

import keyword
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

from tighten.codegen.spelling import call_code, docstring, is_word, literal, value_code

if TYPE_CHECKING:
    from tighten.codegen.writer import Blueprint


class _EntryPoint(NamedTuple):
    """In all but ``options``, a word in braces is an argument. ``leading`` comes before the parameters."""

    name: str
    leading: tuple[str, ...]
    options: dict[str, str]
    result: str
    words: tuple[str, ...]
    callee: str
    passed: tuple[str, ...]


_FAMILIES = "Iterable[str] | None = None"
_ENTRY_POINTS = (
    _EntryPoint(
        "rows",
        (),
        {"families": _FAMILIES, "expand": "bool = False", "extended": "bool = False"},
        "list[Row]",
        (
            "The rows of the named families, or of all. Outside its guard a family has none.",
            "A family over subsets is left out, with a warning. ``{expand}`` lists its exponentially many "
            "rows. ``{extended}`` gives few rows that are as strong, over further continuous variables "
            "without bounds, whose names start with a dot.",
        ),
        "_MODULE.rows",
        ("{families}", "{parameters}", "{expand}", "{extended}"),
    ),
    _EntryPoint(
        "separate",
        ("{point}: Mapping[tuple[str, Index], Any]",),
        {"families": _FAMILIES, "tolerance": "Real | None = None"},
        "list[Row]",
        (
            "The rows that a point violates, worst first. The point has the keys of ``Row.terms``.",
            "A family over subsets gives its worst row for each value of its running indices. The default "
            "``{tolerance}`` is 1e-6 where floats take part, and otherwise 0.",
        ),
        "_MODULE.separate",
        ("{point}", "{families}", "{parameters}", "{tolerance}"),
    ),
    _EntryPoint(
        "add_to",
        ("{block}: Any", "/"),
        {
            "variables": "Mapping[str, Any] | None = None",
            "families": _FAMILIES,
            "switch": "Any = None",
            "sparse": "bool = False",
            "replace": "bool = False",
            "violated": "bool = False",
            "verify": "bool | None = None",
        },
        "dict[str, int]",
        (
            "Add the rows to a Pyomo model or block, and return how many each family added, if any.",
            "Variables are found by name. ``{variables}`` maps a name to something else: a variable, a slice "
            "of one, or a mapping or function from indices to variables, expressions or numbers. "
            "``{switch}`` is a binary that multiplies every constant, for a block whose variables are all "
            "zero when it is off. A family that its guard keeps out is named in a warning. A family over "
            "subsets is added as an extended formulation, with helper variables.",
            "``{sparse}`` writes long sums through running sums, which calls on the same variables share. "
            "``{replace}`` deactivates the block's constraints that it finds to be implied. Neither changes "
            "the LP bound. ``{violated}`` adds only the rows that the variables' present values violate.",
            "The model is searched for the premises that the families rest on. If it lacks one, that is "
            "named in a warning, or with ``{verify}=True`` in a ValueError, and then nothing is added. "
            "``{verify}=False`` does not look.",
        ),
        "_add_to",
        (
            "_MODULE",
            "{block}",
            "{variables}",
            "{families}",
            "{switch}",
            "{parameters}",
            "sparse={sparse}",
            "replace={replace}",
            "violated={violated}",
            "verify={verify}",
        ),
    ),
)
_FIRST_OPTIONS = ("variables", "families", "switch")
"""These have always come before a constant of the same name."""


def parameter_names(module: Any) -> tuple[str, ...]:
    """What a module's functions take beside their options. An old module has no ``LABELS``."""
    return (*module.PARAMETERS, *getattr(module, "LABELS", ()))


def option_name(option: str, parameters: Collection[str], constants: Collection[str] = ()) -> str:
    """An option gives way to a parameter of the same name, by taking a trailing underscore."""
    taken = {*parameters, *(name for name in constants if name not in _FIRST_OPTIONS)}
    while option in taken:
        option += "_"
    return option


def entry_points(blueprint: "Blueprint") -> list[str]:
    names = dict.fromkeys([*blueprint.parameters, *blueprint.labels])
    # A constant, and a name that cannot stand in a signature, arrive among the other keywords.
    plain = [n for n in names if is_word(n) and not keyword.iskeyword(n) and n not in blueprint.constants]
    has_others = len(plain) < len(names) or bool(blueprint.constants)
    found = []
    for entry in _ENTRY_POINTS:
        words = (*entry.options, "point", "block", "others")
        spelt = {word: option_name(word, names, blueprint.constants) for word in words}
        others = [f"**{spelt['others']}"] * has_others
        spelt["parameters"] = (
            "{" + ", ".join([*(f"{literal(name)}: {name}" for name in plain), *others]) + "}"
        )
        arguments = [*(text.format(**spelt) for text in entry.leading), "*"]
        arguments += [_declared(name, blueprint) for name in plain]
        arguments += [f"{spelt[option]}: {kind}" for option, kind in entry.options.items()]
        arguments += [f"{text}: Any" for text in others]
        lines = [
            "@_naming(PARAMETERS)",
            call_code(f"def {entry.name}(", arguments, "", f") -> {entry.result}:"),
            docstring([text.format(**spelt) for text in entry.words], "    "),
            call_code(f"return {entry.callee}(", [text.format(**spelt) for text in entry.passed], "    "),
        ]
        found.append("\n".join(lines))
    return found


def _declared(name: str, blueprint: "Blueprint") -> str:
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
