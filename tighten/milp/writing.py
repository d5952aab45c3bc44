"""Formulations as ``.lp``, ``.mps``, ``.ieq`` and ``.ine`` files, with rows in exact whole numbers."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from pathlib import Path

from porta_like.errors import InputError
from porta_like.files import write_text
from porta_like.formats import format_of
from porta_like.formats.document import Document
from porta_like.rationals import Number, number_text
from tighten.display import printable
from tighten.milp.formulation import Formulation, Objective, Row, Variable
from tighten.milp.matrices import relaxation_of

# Names that an LP reader takes for a keyword or for the start of a number.
_RESERVED = re.compile(
    r"(?:min|max)(?:imi[sz]e|imum)?|s\.?t\.?|subject|such|bounds?|bin(?:ary|aries)?|gen(?:erals?)?"
    r"|int(?:egers?)?|semis?|sos|free|end|inf.*|nan.*|e[0-9]*|[0-9.].*|",
    re.IGNORECASE,
)


def check_output(path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".lp", ".mps", ".ieq", ".ine"):
        raise InputError(f"{path}: the name must end in .lp, .mps, .ieq or .ine")


def write_formulation(path: str | PathLike[str], formulation: Formulation) -> None:
    check_output(path)
    suffix = Path(path).suffix.lower()
    if not formulation.variables:
        raise InputError(f"{path}: the model has no variables to write")
    if suffix in (".lp", ".mps"):
        lines = (_lp_lines if suffix == ".lp" else _mps_lines)(_with_decimal_bounds(formulation))
        write_text(path, "\n".join([*lines, ""]))
        return
    legend = tuple(
        f"x{number} is {printable(variable.label)}{', an integer' if variable.integer else ''}"
        for number, variable in enumerate(formulation.variables, 1)
    )
    write_text(path, format_of(path).text(Document(relaxation_of(formulation), comment=legend)))


def _with_decimal_bounds(formulation: Formulation) -> Formulation:
    """A bound such as 1/3 has no decimal form, so it becomes a row."""
    variables, rows = [], []
    for column, variable in enumerate(formulation.variables):
        if variable.lower is not None and not _is_decimal(variable.lower):
            rows.append(Row.scaled({column: -1}, "<=", -variable.lower))
            variable = replace(variable, lower=Fraction(variable.lower // 1))
        if variable.upper is not None and not _is_decimal(variable.upper):
            rows.append(Row.scaled({column: 1}, "<=", variable.upper))
            variable = replace(variable, upper=Fraction(-(-variable.upper // 1)))
        variables.append(variable)
    return replace(formulation.with_rows(rows), variables=tuple(variables))


def _is_decimal(value: Number) -> bool:
    return value.denominator == 1 or Fraction(_decimal(value)) == value


def _decimal(value: Number) -> str:
    return number_text(value) if value.denominator == 1 else repr(float(value))


def _signed(value: Number) -> str:
    return f"- {_decimal(-value)}" if value < 0 else f"+ {_decimal(value)}"


def _names(variables: Sequence[Variable]) -> list[str]:
    """The labels, changed only as far as the formats demand."""
    names: dict[str, None] = {}
    for variable in variables:
        name = re.sub(r"[^A-Za-z0-9_(),.]", "_", variable.label.replace("[", "(").replace("]", ")"))[:200]
        if _RESERVED.fullmatch(name):
            name = "_" + name
        while name in names:
            name += f"_{len(names)}"
        names[name] = None
    return list(names)


def _lp_lines(formulation: Formulation) -> list[str]:
    names = _names(formulation.variables)

    def line(title: str, terms: Iterable[tuple[int, Number]], ending: str) -> list[str]:
        # A tilde keeps the parts of a term on one line.
        words = [f"{_signed(a)} {names[column]}".replace(" ", "~") for column, a in terms] or [
            f"0~{names[0]}"
        ]
        text = " ".join([f"{title}:", *words, ending.replace(" ", "~")])
        pieces = textwrap.wrap(
            text, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        return [" " + piece.replace("~", " ") for piece in pieces]

    objective = formulation.objective or Objective(())
    costs = dict(objective.terms)
    constant = _signed(objective.constant) if objective.constant else ""
    # Every variable stands in the objective, so that a reader meets them all, and in order.
    lines = ["Maximize" if objective.maximize else "Minimize"]
    lines += [*line("objective", ((j, costs.get(j, 0)) for j in range(len(names))), constant), "Subject To"]
    for number, row in enumerate(formulation.rows, 1):
        lines += line(f"r{number}", row.terms, f"{'=' if row.sense == '==' else '<='} {number_text(row.rhs)}")
    lines.append("Bounds")
    for name, variable in zip(names, formulation.variables, strict=True):
        lower = "-inf" if variable.lower is None else _decimal(variable.lower)
        upper = "+inf" if variable.upper is None else _decimal(variable.upper)
        lines.append(f" {lower} <= {name} <= {upper}")
    integers = [
        f" {name}" for name, variable in zip(names, formulation.variables, strict=True) if variable.integer
    ]
    return [*lines, *(["General", *integers] if integers else []), "End"]


def _mps_lines(formulation: Formulation) -> list[str]:
    objective = formulation.objective or Objective(())
    costs = dict(objective.terms)
    entries = [[("objective", costs.get(column, 0))] for column in range(len(formulation.variables))]
    lines = [
        "NAME tightened",
        *(["OBJSENSE", "    MAX"] if objective.maximize else []),
        "ROWS",
        " N objective",
    ]
    right = [f"    RHS objective {_decimal(-objective.constant)}"] if objective.constant else []
    for number, row in enumerate(formulation.rows, 1):
        lines.append(f" {'E' if row.sense == '==' else 'L'} r{number}")
        right.append(f"    RHS r{number} {number_text(row.rhs)}")
        for column, coefficient in row.terms:
            entries[column].append((f"r{number}", coefficient))
    lines.append("COLUMNS")
    bounds = []
    for name, variable, values in zip(
        _names(formulation.variables), formulation.variables, entries, strict=True
    ):
        body = [f"    {name} {title} {_decimal(value)}" for title, value in values]
        marked = ["    MARKER 'MARKER' 'INTORG'", *body, "    MARKER 'MARKER' 'INTEND'"]
        lines += marked if variable.integer else body
        for infinite, finite, bound in (("MI", "LO", variable.lower), ("PL", "UP", variable.upper)):
            bounds.append(
                f" {infinite} _B_ {name}" if bound is None else f" {finite} _B_ {name} {_decimal(bound)}"
            )
    return [*lines, "RHS", *right, "BOUNDS", *bounds, "ENDATA"]
