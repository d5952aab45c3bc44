"""Gives a fit's report the model's own words, and the command that repeats the fit."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike, fspath
from pathlib import PurePath
from typing import Any

from porta_like.errors import InputError
from tighten.lookup import family_list
from tighten.milp.loading import ModelSource
from tighten.milp.parameters import VectorValue, declaration, is_number, value_of, value_text
from tighten.reports.docstring import fit_command, model_docs
from tighten.reports.fit import FitReport


def with_provenance(
    report: FitReport, source: ModelSource, ranges: Mapping[str, Any], **options: Any
) -> FitReport:
    """``options`` are those of ``fit`` that decide what is found, each None if it has its default."""
    built = None
    # A case that was built within the limits in a child process is safe to build here.
    cases = [case for case in report.cases if case.role != "outside" and case.status in ("hull", "points")]
    with suppress(InputError):
        built = source.build(cases[-1].parameters) if cases else None
    words = [f"{key}={_range_text(key, value, report)}" for key, value in ranges.items()]
    flags = [pair for name, value in options.items() if value for pair in _flags(name, value)]
    return replace(
        report, docs=model_docs(source.function, built), command=fit_command(report.model, words, flags)
    )


def _range_text(key: str, given: Any, report: FitReport) -> str:
    name = declaration(key)[0]
    if isinstance(given, range) and given.step == 1:
        return f"{given.start}..{given.stop - 1}"
    if is_number(given) or isinstance(given, VectorValue) or hasattr(given, "items"):
        return value_text(value_of(name, given))
    if isinstance(given, Iterator):  # The grid has used it up.
        values = (case.parameters[name] for case in report.cases if case.role != "outside")
        given = sorted(
            {one for value in values for one in (value if isinstance(value, VectorValue) else [value])}
        )
    if isinstance(given, Iterable) and not isinstance(given, str):
        return ",".join(_range_text(key, entry, report) for entry in given)
    return str(given)


def _flags(option: str, value: Any) -> list[tuple[str, str]]:
    if option == "assume":
        return [("--assume", text) for text in family_list(value)]
    if option == "names":
        return [("--name", f"{old}={new}") for old, new in value.items()]
    if option == "keep":
        return [("--keep", ",".join(family_list(value)))]
    if option in ("families", "written", "premises"):
        # Families that were given as objects have no name on a command line.
        files = (
            fspath(one) if isinstance(one, str | PathLike) else "FAMILIES.py" for one in family_list(value)
        )
        names = dict.fromkeys(PurePath(part.strip()).name for text in files for part in text.split(","))
        return [("--with" if option == "families" else f"--{option}", ",".join(names))]
    return [(f"--{option.replace('_', '-')}", str(value))]
