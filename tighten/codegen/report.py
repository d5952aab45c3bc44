"""What a fit found, and the module that it stands for."""

import json
import operator
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from types import ModuleType
from typing import Any, Literal, get_args

from porta_like.errors import InputError
from porta_like.files import read_text, write_text
from tighten.codegen import presenting
from tighten.codegen.writer import Blueprint
from tighten.sweeps.grid import Parameters
from tighten.templates import notation
from tighten.templates.language import Family, IndexSet

FORMAT_VERSION = 1

Origin = Literal["fitted", "written"]
Role = Literal["grid", "held out", "outside"]
Status = Literal["hull", "points", "solver", "infeasible", "limit", "error", "crash"]
"""How far a case was computed: to its facets, to its points, by the MILP solver only, or not at all."""


@dataclass(frozen=True)
class CaseRecord:
    """``new`` counts the hull's facets and equations that the model's own rows do not give."""

    parameters: Parameters
    role: Role
    status: Status
    message: str = ""
    new: int = 0
    unexplained: tuple[str, ...] = ()


@dataclass(frozen=True)
class FamilyRecord:
    """Cases are known by their place in the report. ``explained`` has the new rows given in the grid's."""

    family: Family
    origin: Origin
    checked: tuple[int, ...]
    explained: Mapping[int, tuple[str, ...]]


@dataclass(frozen=True, repr=False)
class FitReport:
    """``withheld`` pairs each family that failed a check with the reason."""

    model: str
    parameters: tuple[str, ...]
    defaults: Mapping[str, int]
    given: tuple[str, ...]
    keep: tuple[str, ...]
    families: tuple[FamilyRecord, ...]
    index_sets: tuple[IndexSet, ...]
    cases: tuple[CaseRecord, ...]
    withheld: tuple[tuple[str, str], ...]
    timed_out: bool

    @property
    def complete(self) -> bool:
        """Whether every case of the grid was computed, and the families explain every hull that was."""
        skipped = (
            case.role != "outside" and case.status not in ("hull", "infeasible") for case in self.cases
        )
        return not any(skipped) and not any(case.unexplained for case in self.cases)

    def source(self) -> str:
        """The Python source of the module."""
        return blueprint_of([self]).source()

    def module(self) -> ModuleType:
        """The module, with ``rows`` and ``add_to``, without writing a file."""
        return blueprint_of([self]).load()

    def write(self, path: str | PathLike[str]) -> None:
        """Write the module."""
        write_text(path, self.source())

    def to_latex(self) -> str:
        """The families as an ``align*`` environment."""
        return presenting.latex(self)

    def to_pandas(self) -> Any:
        """A data frame with a line for each family."""
        return presenting.family_table(self).to_pandas()

    def to_json(self) -> dict[str, Any]:
        families = [
            {
                "name": record.family.name,
                "origin": record.origin,
                "formula": notation.row_text(record.family),
                "guard": notation.guard_text(record.family),
                "latex": notation.family_latex(record.family),
                "template": notation.family_json(record.family),
                "checked": list(record.checked),
                "explained": [
                    {"case": place, "rows": list(rows)} for place, rows in record.explained.items()
                ],
            }
            for record in self.families
        ]
        return {
            "version": FORMAT_VERSION,
            "model": self.model,
            "complete": self.complete,
            "summary": " ".join(presenting.summary(self)),
            "parameters": list(self.parameters),
            "defaults": dict(self.defaults),
            "given": list(self.given),
            "keep": list(self.keep),
            "families": families,
            "withheld": [{"formula": formula, "reason": reason} for formula, reason in self.withheld],
            "cases": [asdict(case) | {"unexplained": list(case.unexplained)} for case in self.cases],
            "index_sets": [notation.index_set_json(index_set) for index_set in self.index_sets],
            "timed_out": self.timed_out,
        }

    def __repr__(self) -> str:
        return presenting.text(self)

    def _repr_html_(self) -> str:
        return presenting.html(self)


def blueprint_of(reports: Sequence[FitReport]) -> Blueprint:
    """One module from fits of one model. Of families that share a name, the first stays."""
    families: dict[str, Family] = {}
    notes: dict[str, str] = {}
    for report in reports:
        for record in report.families:
            families.setdefault(record.family.name, record.family)
            notes.setdefault(record.family.name, presenting.provenance(report, record))
    index_sets = tuple(dict.fromkeys(index_set for report in reports for index_set in report.index_sets))
    paragraphs = presenting.module_paragraphs(reports)
    return Blueprint(
        reports[0].parameters, tuple(families.values()), index_sets, reports[0].defaults, paragraphs, notes
    )


def read_report(path: str | PathLike[str]) -> FitReport:
    """A report from the JSON that ``tighten fit --report`` wrote."""
    text = read_text(path)
    try:
        data = json.loads(text)
        if data["version"] > FORMAT_VERSION:
            raise InputError(
                f"{path}: format {data['version']} is from a newer tighten; this one reads {FORMAT_VERSION}"
            )
        report = _from_json(data)
        report.source()
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not a fit report ({type(error).__name__}: {error})") from None
    return report


def _from_json(data: dict[str, Any]) -> FitReport:
    families = tuple(
        FamilyRecord(
            notation.family_from_json(entry["template"]),
            _one_of(entry["origin"], Origin),
            tuple(entry["checked"]),
            {found["case"]: tuple(found["rows"]) for found in entry["explained"]},
        )
        for entry in data["families"]
    )
    return FitReport(
        model=data["model"],
        parameters=tuple(data["parameters"]),
        defaults=data["defaults"],
        given=tuple(data["given"]),
        keep=tuple(data["keep"]),
        families=families,
        index_sets=tuple(map(notation.index_set_from_json, data["index_sets"])),
        cases=tuple(_case_from_json(case, data["parameters"]) for case in data["cases"]),
        withheld=tuple((entry["formula"], entry["reason"]) for entry in data["withheld"]),
        timed_out=data["timed_out"],
    )


def _case_from_json(data: dict[str, Any], names: Sequence[str]) -> CaseRecord:
    parameters = {name: operator.index(data["parameters"][name]) for name in names}
    role, status = _one_of(data["role"], Role), _one_of(data["status"], Status)
    return CaseRecord(parameters, role, status, data["message"], data["new"], tuple(data["unexplained"]))


def _one_of(value: Any, words: Any) -> Any:
    if value not in get_args(words):
        raise ValueError(f"{value!r} is none of {', '.join(get_args(words))}")
    return value
