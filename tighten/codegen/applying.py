"""Finds the families that a user names, and writes their rows over a formulation's columns."""

import pkgutil
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from importlib import import_module
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from tighten.builtin import MODELS
from tighten.builtin.placements import PAPER_NUMBERS, PLACEMENTS, Copy, Placement
from tighten.hulls.case import Case, FamilyRows
from tighten.milp.formulation import Key, Row, Variable
from tighten.milp.loading import ModelSource, is_model_file, load_model, run_file, suggestion
from tighten.milp.parameters import Parameters, value_of

NamedRow = Any  # the Row of whichever generated module made it


@dataclass(frozen=True)
class NamedFamily:
    """A family's rows at given parameters, over variables by name."""

    name: str
    named_rows: Callable[[Parameters], list[NamedRow]]

    def rows(
        self, variables: Sequence[Variable], parameters: Parameters, *, lenient: bool = False
    ) -> list[Row]:
        """The rows over these columns. A reference outside a variable's index set drops out.

        A variable that the model lacks altogether is taken for a mistake, unless ``lenient``.
        """
        try:
            found = self.named_rows(parameters)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"family {self.name}: {error}") from None
        columns = {variable.key: column for column, variable in enumerate(variables)}
        widths = {(variable.name, len(variable.index)) for variable in variables}
        names = {name for name, _ in widths}
        used = set() if lenient else {(name, len(index)) for row in found for name, index in row.terms}
        for name, width in sorted(used - widths):
            if name in names:
                raise InputError(f"family {self.name}: the model's {name} does not have {width} indices")
            raise InputError(f"family {self.name}: the model has no variable {name}{suggestion(name, names)}")
        rows = (
            Row.scaled(
                {columns[key]: a for key, a in row.terms.items() if key in columns}, row.sense, row.rhs
            )
            for row in found
        )
        return [row for row in rows if row.terms]


def family_list(families: Any) -> list[Any]:
    if isinstance(families, list | tuple):
        return list(families)
    return [] if families is None else [families]


def rows_at(case: Case, families: Any, source: ModelSource | None = None) -> FamilyRows:
    """Each family's rows at a case, in the order given. ``source`` saves loading the case's model again."""
    if not family_list(families) or not case.base.variables:
        return ()
    if source is None and case.model is None:
        raise InputError("families need the model and its parameters; get the hull from tighten.hull")
    if source is None and is_model_file(case.model):
        source = ModelSource(case.name, lambda **_: None, tuple(case.parameters), {}, takes_any_name=True)
    source = source or load_model(case.model)
    values = {**source.defaults, **case.parameters}
    found = find_families(families, source)
    return tuple((family.name, tuple(family.rows(case.base.variables, values))) for family in found)


def find_families(wanted: Any, source: ModelSource) -> list[NamedFamily]:
    """The families in a module, a fit report, a template, a file of any of these, or a list of them.

    A built-in model also knows generated families by name or by Yan's number, and all of them as ``all``.
    Families that share a name are told apart by a number.
    """
    found = _find(wanted, source)
    seen: Counter[str] = Counter()
    named = []
    for family in found:
        seen[family.name] += 1
        named.append(
            family if seen[family.name] == 1 else replace(family, name=f"{family.name} ({seen[family.name]})")
        )
    return named


def _find(wanted: Any, source: ModelSource) -> list[NamedFamily]:
    if isinstance(wanted, NamedFamily):
        return [wanted]
    if isinstance(wanted, str) and "," in wanted and not Path(wanted).exists():
        wanted = [word.strip() for word in wanted.split(",") if word.strip()]
    if isinstance(wanted, list | tuple):
        return [family for part in wanted for family in _find(part, source)]
    if isinstance(wanted, str | PathLike):
        return _named(fspath(wanted), source)
    if hasattr(wanted, "FAMILIES") and hasattr(wanted, "rows"):
        return module_families(wanted)
    if hasattr(wanted, "module"):
        return module_families(wanted.module())
    return [_template_family(template) for template in templates_in(wanted)]


def _template_family(template: Any) -> NamedFamily:
    """A template is compiled for the kinds of parameter that it meets. One that cannot be fails here."""
    from tighten.codegen.writer import Blueprint

    @cache
    def module(reals: frozenset[str]) -> Any:
        return Blueprint(tuple(sorted(template.parameters)), (template,), reals=reals).load()

    def rows(parameters: Parameters) -> list[NamedRow]:
        given = {name: parameters[name] for name in template.parameters if name in parameters}
        reals = {name for name, value in given.items() if not isinstance(value, Integral) and value % 1}
        return _module_rows(module(template.reals | reals), template.name, parameters)

    module(template.reals)
    return NamedFamily(template.name, rows)


def templates_in(holder: Any) -> list[Any]:
    """The templates in a file or module, in a list, or the one given."""
    from tighten.templates.language import Family

    if isinstance(holder, str | PathLike):
        holder = run_file(Path(holder).expanduser())
    values = (
        [holder] if isinstance(holder, Family | list | tuple) else getattr(holder, "__dict__", {}).values()
    )
    members = [
        member for value in values for member in (value if isinstance(value, list | tuple) else [value])
    ]
    found = list(dict.fromkeys(member for member in members if isinstance(member, Family)))
    if not found:
        place = getattr(holder, "__file__", None) or type(holder).__name__
        raise InputError(f"{place} holds no families: it is no generated module and defines no Family")
    return found


def module_families(module: Any) -> list[NamedFamily]:
    def family(name: str) -> NamedFamily:
        return NamedFamily(name, lambda parameters: _module_rows(module, name, parameters))

    return [family(name) for name in module.FAMILIES]


def _module_rows(module: Any, name: str, parameters: Parameters) -> list[NamedRow]:
    option = "families"
    while option in module.PARAMETERS:
        option += "_"
    known = {key: value for key, value in parameters.items() if key in module.PARAMETERS}
    # A default such as a function has no text to compare by.
    constants = (key for key in getattr(module, "CONSTANTS", ()) if key in parameters)
    known |= {key: parameters[key] for key in constants if " at 0x" not in repr(parameters[key])}
    for lacking in module.PARAMETERS:
        if lacking not in known and lacking not in module.DEFAULTS:
            raise ValueError(f"{lacking!r} has no range, and is no parameter of the model")
    # Fractions make the rows exact.
    for real in getattr(module, "REALS", ()):
        known[real] = Fraction(value_of(real, {**module.DEFAULTS, **known}[real]))
    return list(module.rows(**{option: [name]}, **known))


def _named(text: str, source: ModelSource) -> list[NamedFamily]:
    file, _, chosen = (text, "", "") if text.lower().endswith((".py", ".json")) else text.rpartition(":")
    if file.lower().endswith(".json"):
        from tighten.codegen.report import read_report

        return _chosen(_find(read_report(file), source), chosen, file)
    if file.lower().endswith(".py"):
        return _chosen(_find(run_file(Path(file).expanduser()), source), chosen, file)
    name = PAPER_NUMBERS.get(text.strip("()"), text).replace("-", "_")
    placed = _placed(source)
    for matches in (
        [family for _, family in placed if name in (family.name, "all")],
        [family for module, family in placed if module == name],
    ):
        if matches:
            return matches
    modules = _generated()
    if name in modules:
        return module_families(import_module(f"tighten.generated.{name}"))
    known = [family.name for _, family in placed] or modules
    hint = suggestion(name, known) or f"; give a file.py or one of {', '.join(known)}"
    raise InputError(f"{source.name} has no family {text!r}{hint}")


def _generated() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(import_module("tighten.generated").__path__)]


def _chosen(families: list[NamedFamily], name: str, file: str) -> list[NamedFamily]:
    matches = [family for family in families if name in ("", family.name)]
    if name and not matches:
        raise InputError(f"{file} has no family {name!r}; it has {', '.join(f.name for f in families)}")
    return matches


def _placed(source: ModelSource) -> list[tuple[str, NamedFamily]]:
    """The generated families of a built-in model, each with its module's name."""
    home = f"{getattr(source.function, '__module__', '')}:{getattr(source.function, '__name__', '')}"
    place = next((PLACEMENTS.get(name) for name, where in MODELS.items() if where == home), None)
    if place is None:
        return []

    def family(module: Any, short: str, name: str) -> NamedFamily:
        def rows(parameters: Parameters) -> list[NamedRow]:
            placements = [placement for placement in place(**parameters) if placement.module == short]
            return [row for placement in placements for row in _placed_rows(module, name, placement)]

        return NamedFamily(name, rows)

    shorts = dict.fromkeys(placement.module for placement in place(**dict.fromkeys(source.parameters, 1)))
    modules = {
        short: import_module(f"tighten.generated.{short}") for short in shorts if short in _generated()
    }
    return [
        (short, family(module, short, name)) for short, module in modules.items() for name in module.FAMILIES
    ]


def _placed_rows(module: Any, name: str, placement: Placement) -> list[NamedRow]:
    copies = [
        [_moved(row, copy) for row in _module_rows(module, name, copy.parameters)]
        for copy in placement.copies
    ]
    used = [{key for row in rows for key in row.terms} for rows in copies]
    if len(copies) == 1 or not set.intersection(*used):
        return [row for rows in copies for row in rows]
    return [rows[0]._replace(terms=_merged(rows)) for rows in zip(*copies, strict=True)]


def _merged(rows: Iterable[NamedRow]) -> dict[Key, int]:
    """The sum of the alternatives' rows, in which the variable that they share stands once."""
    return {key: factor for row in rows for key, factor in row.terms.items()}


def _moved(row: NamedRow, copy: Copy) -> NamedRow:
    terms = {(copy.names.get(name, name), index): factor for (name, index), factor in row.terms.items()}
    if copy.switch is None:
        return row._replace(terms=terms)
    return row._replace(terms={**terms, (copy.switch, ()): -row.rhs}, rhs=0)
