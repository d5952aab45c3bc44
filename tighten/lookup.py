"""Finds the families that a user names, in modules, reports and templates."""

import pkgutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import count
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from tighten.builtin import MODELS
from tighten.builtin.placements import PAPER_NUMBERS, PLACEMENTS, Copy, Placement
from tighten.codegen.module_families import module_families, module_family, module_rows
from tighten.codegen.named_family import NamedFamily, NamedRow
from tighten.hulls.case import Case, FamilyRows
from tighten.milp.formulation import Key
from tighten.milp.loading import ModelSource, is_model_file, load_model, run_file, suggestion
from tighten.milp.parameters import Parameters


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
    names = told_apart(family.name for family in found)
    return [replace(family, name=name) for family, name in zip(found, names, strict=True)]


def told_apart(names: Iterable[str]) -> Iterator[str]:
    """The names, with a number after each repeat, as in ``precedence (2)``."""
    names = list(names)
    taken, seen = set(names), set()
    for name in names:
        if name in seen:
            name = next(new for number in count(2) if (new := f"{name} ({number})") not in taken)
        taken.add(name)
        seen.add(name)
        yield name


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

    def compiled(parameters: Parameters) -> Any:
        given = {
            name: parameters[name] for name in template.parameters - template.labels if name in parameters
        }
        reals = {name for name, value in given.items() if any(map(_is_broken, _numbers(value)))}
        return module(template.reals | reals)

    module(template.reals)
    return module_family(compiled, template.name, bool(template.binders))


def _numbers(value: Any) -> Iterable[Any]:
    return value.values() if isinstance(value, Mapping) else value if isinstance(value, Iterable) else [value]


def _is_broken(number: Any) -> bool:
    return not isinstance(number, Integral) and bool(number % 1)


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


def file_and_family(text: str) -> tuple[str, str]:
    """The parts of ``file.py[:family]`` or ``file.json[:family]``. A built-in name has no file."""
    file, _, chosen = (text, "", "") if text.lower().endswith((".py", ".json")) else text.rpartition(":")
    return file, chosen


def _named(text: str, source: ModelSource) -> list[NamedFamily]:
    file, chosen = file_and_family(text)
    if file.lower().endswith(".json"):
        from tighten.reports.fit import read_report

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
    modules = generated_names()
    if name in modules:
        return module_families(import_module(f"tighten.generated.{name}"))
    known = [family.name for _, family in placed] or modules
    hint = suggestion(name, known) or f"; give a file.py or one of {', '.join(known)}"
    raise InputError(f"{source.name} has no family {text!r}{hint}")


def generated_names() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(import_module("tighten.generated").__path__)]


def _chosen(families: list[NamedFamily], name: str, file: str) -> list[NamedFamily]:
    matches = [family for family in families if name in ("", family.name)]
    if name and not matches:
        raise InputError(f"{file} has no family {name!r}; it has {', '.join(f.name for f in families)}")
    return matches


def placements_of(source: ModelSource) -> Callable[..., list[Placement]] | None:
    """Where the generated modules apply, if the model is a built-in one."""
    home = f"{getattr(source.function, '__module__', '')}:{getattr(source.function, '__name__', '')}"
    return next((PLACEMENTS.get(name) for name, where in MODELS.items() if where == home), None)


def _placed(source: ModelSource) -> list[tuple[str, NamedFamily]]:
    """The generated families of a built-in model, each with its module's name."""
    place = placements_of(source)
    if place is None:
        return []

    def family(module: Any, short: str, name: str) -> NamedFamily:
        def rows(parameters: Parameters) -> list[NamedRow]:
            placements = [placement for placement in place(**parameters) if placement.module == short]
            return [row for placement in placements for row in _placed_rows(module, name, placement)]

        return NamedFamily(name, rows)

    shorts = dict.fromkeys(placement.module for placement in place(**dict.fromkeys(source.parameters, 1)))
    modules = {
        short: import_module(f"tighten.generated.{short}") for short in shorts if short in generated_names()
    }
    return [
        (short, family(module, short, name)) for short, module in modules.items() for name in module.FAMILIES
    ]


def _placed_rows(module: Any, name: str, placement: Placement) -> list[NamedRow]:
    copies = [
        [_moved(row, copy) for row in module_rows(module, name, copy.parameters)] for copy in placement.copies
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
