"""What a fit found, and the module that it stands for."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from types import ModuleType
from typing import Any, Literal, get_args

from porta_like.errors import InputError
from porta_like.files import read_text
from tighten.codegen.formulas import stored
from tighten.codegen.proofs import Proof, premises_from_json, premises_json, proof_from_json
from tighten.codegen.runtime_file import Runtime
from tighten.codegen.writer import Blueprint
from tighten.milp.parameters import Parameters, Value, from_json, to_json
from tighten.reports import wording
from tighten.reports.docstring import ModelDocs, module_origin, module_paragraphs
from tighten.templates import notation, storing
from tighten.templates.language import Family, IndexSet
from tighten.templates.premises import Premises
from tighten.templates.vectors import LabelSet, Shape

FORMAT_VERSION = 3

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
class Facets:
    """Of a family's ``rows`` in the hulls, so many were ``facets``: all that met the condition ``where``."""

    facets: int
    rows: int
    where: str = ""


@dataclass(frozen=True)
class FamilyRecord:
    """Cases are known by their place in the report. ``explained`` has the new rows given in the grid's.

    ``throughout`` counts the sizes at which linear programs found no violation for any real parameters.
    In a partial fit, ``closed`` is the share of the LP gap that the family closes by itself.
    """

    family: Family
    origin: Origin
    checked: tuple[int, ...]
    explained: Mapping[int, tuple[str, ...]]
    throughout: int = 0
    proof: Proof = field(default_factory=Proof)
    facets: Facets | None = None
    closed: float | None = None


@dataclass(frozen=True)
class Strength:
    """The share of the gap between the model's LP bound and its optimum that the families close.

    It is a mean over so many seeded random ``objectives`` in all, at some ``cases`` beyond the grid.
    """

    closed: float
    objectives: int
    cases: tuple[Parameters, ...]


@dataclass(frozen=True, repr=False)
class FitReport:
    """What a fit found. It prints as text, and shows as a table in a notebook.

    Attributes
    ----------
    model
        The model's name.
    parameters
        The names that its module takes.
    defaults
        The model's defaults that are numbers or vectors.
    given
        The families that were added to the model before the fit.
    keep
        The variables on which the hulls were projected, if they were.
    families
        Each family with its origin, its proof, the cases that it was checked on and the facets it gives.
    index_sets
        The indices of each variable, as formulas in the parameters.
    cases
        Every case that was tried, with the facets that no family gives.
    withheld
        Each family that failed a check, with the reason.
    timed_out
        Whether the search stopped at its time limit.
    reals
        The parameters that take real values.
    assumptions
        The conditions that the grid assumed.
    constants
        The ``repr`` of each default that is no number.
    strength
        The share of the LP gap that the families close, measured if facets are left unexplained.
    steady_up_to
        Each size past which the model was seen to change.
    vectors
        The indices of each parameter that is a vector.
    labels
        The size and the labels of each index set that has labels.
    docs
        What the model says about itself and its variables.
    command
        The command line that repeats the fit.
    implied
        The model's own constraints that the families imply, on a sample of the grid's cases.
    premises
        The model's own rows, bounds and domains as families, which the proofs start from.
    sizes
        The parameters that the number of variables depends on.
    stopped_by
        The limit that cut the fit short, if one did: "the total time limit", "the memory limit" or "Ctrl-C".
    version
        The format that it was stored in.
    """

    model: str
    parameters: tuple[str, ...]
    defaults: Mapping[str, Value]
    given: tuple[str, ...]
    keep: tuple[str, ...]
    families: tuple[FamilyRecord, ...]
    index_sets: tuple[IndexSet, ...]
    cases: tuple[CaseRecord, ...]
    withheld: tuple[tuple[str, str], ...]
    timed_out: bool
    reals: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    constants: Mapping[str, str] = field(default_factory=dict)
    strength: Strength | None = None
    steady_up_to: Mapping[str, int] = field(default_factory=dict)
    vectors: Mapping[str, Shape] = field(default_factory=dict)
    labels: Mapping[str, LabelSet] = field(default_factory=dict)
    docs: ModelDocs = field(default_factory=ModelDocs)
    command: str = ""
    implied: tuple[str, ...] = ()
    premises: Premises = field(default_factory=Premises)
    sizes: tuple[str, ...] = ()
    stopped_by: str = ""
    version: int = FORMAT_VERSION

    @property
    def complete(self) -> bool:
        """Whether the families explain every hull: all those of the grid, and some outside it."""
        inside, outside = ([c for c in self.cases if (c.role == "outside") == side] for side in (False, True))
        # Hulls that lack nothing say nothing of families that the grid needed.
        needed = any(case.new for case in inside)
        confirmed = not outside or any(case.status == "hull" and case.new >= needed for case in outside)
        return confirmed and self.explains_all

    @property
    def explains_all(self) -> bool:
        """Whether every case of the grid was computed, and no hull anywhere has a row unexplained."""
        skipped = (
            case.role != "outside" and case.status not in ("hull", "infeasible") for case in self.cases
        )
        return not any(skipped) and not any(case.unexplained for case in self.cases)

    def renamed(self, names: Mapping[str, str]) -> "FitReport":
        """The report with some families under new names, as in ``renamed({"sum_1": "minimum_up"})``."""
        present = [record.family.name for record in self.families]
        check_names(names)
        for name in sorted(set(names) - set(present)):
            raise InputError(f"there is no family {name!r} to name; there are {', '.join(present) or 'none'}")
        for name in sorted(set(names.values()) & set(present) - set(names)):
            raise InputError(f"the name {name!r} is that of another family")
        families = (
            replace(
                record,
                family=replace(record.family, name=names.get(name, name)),
                proof=replace(record.proof, lemmas=tuple(names.get(one, one) for one in record.proof.lemmas)),
            )
            for name, record in zip(present, self.families, strict=True)
        )
        return replace(self, families=tuple(families))

    def source(self) -> str:
        """The Python source of the module."""
        return blueprint_of([self]).source()

    def module(self) -> ModuleType:
        """The module, with ``rows``, ``separate`` and ``add_to``, without writing a file."""
        return blueprint_of([self]).load()

    def write(self, path: str | PathLike[str], runtime: Runtime = "inside") -> None:
        """Write the module, with its ``runtime`` either ``"inside"`` it or in a file ``"beside"`` it."""
        blueprint_of([self]).write(path, runtime)

    def to_latex(self) -> str:
        """The families as an ``align*`` environment."""
        return wording.latex(self)

    def to_pandas(self) -> Any:
        """A data frame with a line for each family."""
        return wording.family_table(self).to_pandas()

    def to_json(self) -> dict[str, Any]:
        families = [
            {
                "name": record.family.name,
                "origin": record.origin,
                "formula": notation.row_text(record.family),
                "guard": notation.guard_text(record.family.guard),
                "latex": notation.family_latex(record.family),
                "template": storing.family_json(record.family),
                **({"proof": record.proof.to_json()} if record.proof != Proof() else {}),
                "checked": list(record.checked),
                **({"throughout": record.throughout} if self.reals else {}),
                **({"facets": vars(record.facets)} if record.facets else {}),
                **({} if record.closed is None else {"closed": record.closed}),
                "explained": [
                    {"case": place, "rows": list(rows)} for place, rows in record.explained.items()
                ],
            }
            for record in self.families
        ]
        return {
            "version": self.version,
            "model": self.model,
            "complete": self.complete,
            "summary": " ".join(wording.summary(self)),
            "parameters": list(self.parameters),
            "defaults": to_json(self.defaults),
            "given": list(self.given),
            "keep": list(self.keep),
            "families": families,
            "withheld": [{"formula": formula, "reason": reason} for formula, reason in self.withheld],
            "cases": [
                vars(case) | {"parameters": to_json(case.parameters), "unexplained": list(case.unexplained)}
                for case in self.cases
            ],
            "index_sets": [storing.index_set_json(index_set) for index_set in self.index_sets],
            "timed_out": self.timed_out,
            "reals": list(self.reals),
            "assumptions": list(self.assumptions),
            "constants": dict(self.constants),
            "steady_up_to": dict(self.steady_up_to),
            "vectors": {name: storing.shape_json(shape) for name, shape in self.vectors.items()},
            "labels": {name: storing.label_set_json(labels) for name, labels in self.labels.items()},
            "docs": {"model": self.docs.model, "names": dict(self.docs.names)},
            "command": self.command,
            "stopped_by": self.stopped_by,
            "sizes": list(self.sizes),
            "implied": list(self.implied),
            "premises": premises_json(self.premises),
            "strength": self.strength
            and vars(self.strength) | {"cases": [*map(to_json, self.strength.cases)]},
        }

    def __repr__(self) -> str:
        return wording.text(self)

    def _repr_html_(self) -> str:
        return wording.html(self)


def blueprint_of(reports: Sequence[FitReport]) -> Blueprint:
    """One module from fits of one model. Of families that share a name, the first stays."""
    families: dict[str, Family] = {}
    notes: dict[str, str] = {}
    needs: dict[str, tuple[str, ...]] = {}
    proved = []
    premises = reports[0].premises
    for report in reports:
        for record in report.families:
            if (name := record.family.name) in families:
                continue
            families[name], notes[name] = record.family, wording.provenance(report, record)
            proved += [name] * (record.proof.status == "proved")
            if name in proved or report.premises.names:
                needs[name] = record.proof.premises if name in proved else report.premises.names
                if report.premises.only(needs[name]) != premises.only(needs[name]):
                    raise InputError(f"the fits of {report.model} do not have the same premises")
    index_sets = tuple(dict.fromkeys(index_set for report in reports for index_set in report.index_sets))
    paragraphs = module_paragraphs(reports, list(families.values()))
    first, needed = reports[0], premises.only({name for names in needs.values() for name in names})
    plan = Blueprint(
        first.parameters,
        tuple(families.values()),
        index_sets,
        first.defaults,
        paragraphs,
        notes,
        frozenset(first.reals),
        first.constants,
        first.vectors,
        first.labels,
        module_origin(reports),
        replace(needed, left_out=premises.left_out, reasons=premises.reasons),
        needs,
        tuple(proved),
    )
    return replace(plan, formulas=stored(plan))


def check_names(names: Mapping[str, str]) -> None:
    """Refuse new names that cannot all be functions of one module."""
    for name in names.values():
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"{name!r} cannot name a family; use letters, digits and underscores")
        if list(names.values()).count(name) > 1:
            raise InputError(f"two families would be named {name}")


def read_report(path: str | PathLike[str]) -> FitReport:
    """A report from the JSON that ``tighten fit --report`` wrote. Nothing in it is evaluated as code.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    FitReport
        It writes the same module as the report that was stored.

    Raises
    ------
    InputError
        If the file cannot be read, is no fit report, or is from a newer format.
    """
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
    reals, names, strength = tuple(data.get("reals", ())), data["parameters"], data.get("strength")
    if strength:
        measured = tuple(_parameters(case, names) for case in strength["cases"])
        strength = Strength(float(strength["closed"]), int(strength["objectives"]), measured)
    premises = premises_from_json(data["premises"], reals) if "premises" in data else Premises()
    families = tuple(
        FamilyRecord(
            storing.family_from_json(entry["template"], reals),
            _one_of(entry["origin"], Origin),
            tuple(entry["checked"]),
            {found["case"]: tuple(found["rows"]) for found in entry["explained"]},
            int(entry.get("throughout", 0)),
            proof_from_json(entry["proof"], premises) if "proof" in entry else Proof(),
            _facets_from_json(entry["facets"]) if "facets" in entry else None,
            float(entry["closed"]) if "closed" in entry else None,
        )
        for entry in data["families"]
    )
    docs = data.get("docs", {"model": "", "names": {}})
    return FitReport(
        model=data["model"],
        parameters=tuple(data["parameters"]),
        defaults=_parameters(data["defaults"], data["defaults"]),
        given=tuple(data["given"]),
        keep=tuple(data["keep"]),
        families=families,
        index_sets=tuple(storing.index_set_from_json(entry, reals) for entry in data["index_sets"]),
        cases=tuple(_case_from_json(case, data["parameters"]) for case in data["cases"]),
        withheld=tuple((entry["formula"], entry["reason"]) for entry in data["withheld"]),
        timed_out=data["timed_out"],
        reals=reals,
        assumptions=tuple(data.get("assumptions", ())),
        constants={str(name): str(text) for name, text in data.get("constants", {}).items()},
        strength=strength or None,
        implied=tuple(map(str, data.get("implied", ()))),
        steady_up_to={str(name): int(last) for name, last in data.get("steady_up_to", {}).items()},
        vectors={name: storing.shape_from_json(one, reals) for name, one in data.get("vectors", {}).items()},
        labels={
            name: storing.label_set_from_json(one, reals) for name, one in data.get("labels", {}).items()
        },
        docs=ModelDocs(str(docs["model"]), {name: str(words) for name, words in docs["names"].items()}),
        command=str(data.get("command", "")),
        premises=premises,
        sizes=tuple(name for name in names if name in data.get("sizes", ())),
        stopped_by=str(data.get("stopped_by", "")),
        version=int(data["version"]),
    )


def _facets_from_json(data: dict[str, Any]) -> Facets:
    return Facets(int(data["facets"]), int(data["rows"]), str(data["where"]))


def _case_from_json(data: dict[str, Any], names: Sequence[str]) -> CaseRecord:
    parameters = _parameters(data["parameters"], names)
    role, status = _one_of(data["role"], Role), _one_of(data["status"], Status)
    return CaseRecord(parameters, role, status, data["message"], data["new"], tuple(data["unexplained"]))


def _parameters(stored: Mapping[str, Any], names: Iterable[str]) -> Parameters:
    return {name: from_json(stored[name]) for name in names}


def _one_of(value: Any, words: Any) -> Any:
    if value not in get_args(words):
        raise ValueError(f"{value!r} is none of {', '.join(get_args(words))}")
    return value
