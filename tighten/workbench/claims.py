"""Finds the formulas of the families that a user names, for what cannot work from their rows alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from tighten.builtin.placements import PAPER_NUMBERS, Copy
from tighten.codegen.formulas import blueprint_in
from tighten.codegen.named_family import NamedFamily
from tighten.lookup import (
    family_list,
    file_and_family,
    find_families,
    generated_names,
    placements_of,
    templates_in,
    told_apart,
)
from tighten.milp.loading import ModelSource, run_file
from tighten.reports.fit import FitReport, read_report
from tighten.templates.language import Family, IndexSet, symbol

_NO_FORMULA = "its module was changed or is from another version; give the fit's report, or fit again"


@dataclass(frozen=True)
class Claim:
    """A family's rows and, unless there is an ``obstacle``, its formula and the index sets that it has."""

    name: str
    named: NamedFamily
    family: Family | None = None
    index_sets: tuple[IndexSet, ...] = ()
    obstacle: str = ""


def reports_in(families: Any) -> list[FitReport]:
    loaded = (_loaded(part)[0] for part in parts_of(families))
    return [one for one in loaded if isinstance(one, FitReport)]


def claims_in(families: Any, source: ModelSource) -> list[Claim]:
    """Takes all that ``find_families`` takes. Families that share a name are told apart by a number."""
    claims = [claim for part in parts_of(families) for claim in _claims(part, source)]
    return [
        replace(claim, name=name, family=claim.family and replace(claim.family, name=name))
        for claim, name in zip(claims, told_apart(claim.name for claim in claims), strict=True)
    ]


def parts_of(families: Any) -> Iterator[Any]:
    for part in family_list(families):
        if isinstance(part, str) and "," in part and not Path(part).exists():
            yield from filter(None, map(str.strip, part.split(",")))
        else:
            yield from parts_of(part) if isinstance(part, list | tuple) else [part]


def _loaded(part: Any) -> tuple[Any, str]:
    """What a file holds, and the one family that is wanted of it, if any."""
    if not isinstance(part, str | PathLike):
        return part, ""
    text = fspath(part)
    file, chosen = file_and_family(text)
    if file.lower().endswith(".json"):
        return read_report(file), chosen
    return (run_file(Path(file).expanduser()), chosen) if file.lower().endswith(".py") else (text, "")


def _claims(part: Any, source: ModelSource) -> Iterator[Claim]:
    named = find_families(part, source)
    holder, chosen = _loaded(part)
    if isinstance(holder, str):
        yield from _built_in(holder, named, source)
        return
    index_sets: tuple[IndexSet, ...] = ()
    if isinstance(holder, FitReport):
        formulas, index_sets = [record.family for record in holder.families], holder.index_sets
    elif hasattr(holder, "FAMILIES") and hasattr(holder, "rows"):
        plan = blueprint_in(holder)
        formulas, index_sets = (list(plan.families), plan.index_sets) if plan else ([], ())
    else:
        formulas = [] if isinstance(holder, NamedFamily) else templates_in(holder)
    formulas = [family for family in formulas if chosen in ("", family.name)]
    if not formulas:
        yield from (Claim(one.name, one, obstacle=_NO_FORMULA) for one in named)
    for one, family in zip(named, formulas, strict=False):
        yield Claim(family.name, one, family, index_sets)


def _built_in(text: str, named: list[NamedFamily], source: ModelSource) -> Iterator[Claim]:
    """A generated family has a formula for each place in the model at which it applies."""
    place, word = placements_of(source), PAPER_NUMBERS.get(text.strip("()"), text).replace("-", "_")
    placements = place(**{name: symbol(name) for name in source.parameters}) if place else []
    modules = [import_module(f"tighten.generated.{placement.module}") for placement in placements]
    if word in generated_names() and not any(
        word in (placement.module, *module.FAMILIES)
        for placement, module in zip(placements, modules, strict=True)
    ):
        yield from _claims(import_module(f"tighten.generated.{word}"), source)
        return
    for one in named:
        for placement, module in zip(placements, modules, strict=True):
            if one.name not in module.FAMILIES:
                continue
            if len(placement.copies) > 1 or not (plan := blueprint_in(module)):
                yield Claim(one.name, one, obstacle="it joins the rows of several alternatives")
                continue
            (family,), (copy,) = (f for f in plan.families if f.name == one.name), placement.copies
            yield Claim(one.name, one, _moved(family, copy))


def _moved(family: Family, copy: Copy) -> Family:
    swaps = {symbol(name): value for name, value in copy.parameters.items()}
    terms = tuple(
        replace(term, variable=copy.names.get(term.variable, term.variable)) for term in family.terms
    )
    return replace(family, terms=terms).mapped(lambda part: part.xreplace(swaps))


def written_premises(premises: Any) -> list[Family]:
    """The templates that a user gives for rows of the model."""
    found = [] if premises is None else templates_in(premises)
    for family in found:
        if family.binders:
            raise InputError(
                f"the premise {family.name} runs over subsets; a premise is one of the model's rows"
            )
    return found
