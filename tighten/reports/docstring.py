"""What a model says about itself, and the docstring of its module."""

import inspect
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import sympy

from tighten import __version__
from tighten.milp.parameters import value_text
from tighten.reports import wording
from tighten.sweeps.grid import ranges_text
from tighten.templates.expressions import Printer
from tighten.templates.language import Family, IndexSet

if TYPE_CHECKING:
    from tighten.reports.fit import FitReport

_text = Printer(str, "text")
_OWNERSHIP = "This file is your own. Use, change and pass it on under any terms; no conditions come with it."


@dataclass(frozen=True)
class ModelDocs:
    """The docstring of a model's function, and the ``doc`` of its variables and Params by name."""

    model: str = ""
    names: Mapping[str, str] = field(default_factory=dict)


def model_docs(function: Any, model: Any = None) -> ModelDocs:
    """The words that a model's author gave to its function and, in one built Pyomo model, to its parts."""
    names: dict[str, str] = {}
    for part in model.component_objects(descend_into=True) if hasattr(model, "component_objects") else ():
        if part.ctype.__name__ in ("Var", "BooleanVar", "Param") and isinstance(part.doc, str):
            path, block = [part.local_name], part.parent_block()
            while block is not model:
                path.insert(0, block.parent_component().local_name)
                block = block.parent_block()
            names.setdefault(".".join(path), " ".join(part.doc.split()))
    own = inspect.getdoc(function) if inspect.isfunction(function) else None
    return ModelDocs(own or getattr(model, "doc", None) or "", names)


def module_paragraphs(reports: Sequence["FitReport"], families: Sequence[Family]) -> tuple[str, ...]:
    """The module's docstring, for fits of one model."""
    first = reports[0]
    docs = {name: words for report in reports for name, words in report.docs.names.items()}
    index_sets = list(dict.fromkeys(index_set for report in reports for index_set in report.index_sets))
    used = dict.fromkeys(name for family in families for name in family.variables)
    parameters = dict.fromkeys([*first.parameters, *first.labels])
    variables = [
        (_variable(one), one.variable) for name in used for one in index_sets if one.variable == name
    ]
    paragraphs = [
        f"Families for {first.model}.",
        first.docs.model,
        _listing("Parameters", ((_parameter(first, name), name) for name in parameters), docs),
        _listing("Variables", variables, docs),
        _listing("Families", _families(reports, families), {}),
        " ".join(_needs(reports, families)),
    ]
    if loose := sorted({index_set.variable for index_set in index_sets if not index_set.exact}):
        paragraphs.append(
            f"No formula was found for the indices of {', '.join(loose)}. `rows` may name entries that "
            "a model lacks: leave those terms out, as `add_to` does."
        )
    return tuple(filter(None, paragraphs))


def module_origin(reports: Sequence["FitReport"]) -> tuple[str, ...]:
    """The end of the module's docstring: where it came from, and whose it is."""
    paragraphs = [f"Written by tighten {__version__}. To change it, run the fit again:"]
    for report in reports:
        paragraphs += [
            "    " + (report.command or _likely_command(report)),
            " ".join(wording.verdict(report)),
        ]
    return (
        *paragraphs,
        "A proved family is valid for all parameters in its guard, wherever its premises hold, and `add_to` "
        "looks for those in your model. An open one was only checked, on the cases in the fit's report.",
        _OWNERSHIP,
    )


def fit_command(model: str, ranges: Iterable[str], options: Iterable[tuple[str, str]]) -> str:
    """The command line of a fit, from words such as ``T=2..5`` and flags. The model loses its folder."""
    return shlex.join(["tighten", "fit", PurePath(model).name, *ranges, *chain.from_iterable(options)])


def _likely_command(report: "FitReport") -> str:
    """For a report that has not kept its command: the grid is taken from the ends of its cases."""
    cases = [case.parameters for case in report.cases if case.role != "outside"]
    options = [("--assume", text) for text in report.assumptions]
    options += [
        (flag, ",".join(names))
        for flag, names in (("--with", report.given), ("--keep", report.keep))
        if names
    ]
    return fit_command(
        report.model, ranges_text(cases).split() if cases and report.parameters else (), options
    )


def _listing(title: str, entries: Iterable[tuple[str, str]], docs: Mapping[str, str]) -> str:
    lines = [f"    {text}" + (f". {docs[name]}" if docs.get(name) else "") for text, name in entries]
    return "\n".join([f"{title}:", *lines]) if lines else ""


def _parameter(report: "FitReport", name: str) -> str:
    real = name in report.reals
    if labels := report.labels.get(name):
        seen = "" if name in report.parameters else f", by default as in the fit: {list(labels.seen)}"
        return f"{name}: a list of labels{seen}"
    kind = "a real number" if real else "an integer"
    if shape := report.vectors.get(name):
        kind = "real numbers" if real else "integers"
        indices = shape.labels or f"{_text(shape.first)} .. {_text(shape.last)}"
    default = f", by default {value_text(report.defaults[name])}" if name in report.defaults else ""
    return f"{name}{f'[{indices}]' if shape else ''}: {kind}{default}"


def _variable(index_set: IndexSet) -> str:
    named = index_set.condition is not sympy.true
    axes = []
    for axis, labels in zip(index_set.axes, index_set.labels or [None] * len(index_set.axes), strict=True):
        if isinstance(axis, str):
            axes.append(repr(axis))
        else:
            ends = f"{axis.index} = " * named + f"{_text(axis.first)} .. {_text(axis.last)}"
            axes.append(f"{labels}[{ends}]" if labels else ends)
    text = index_set.variable + (f"[{', '.join(axes)}]" if axes else "")
    return f"{text} where {_text(index_set.condition)}" if named else text


def _families(reports: Sequence["FitReport"], families: Sequence[Family]) -> Iterator[tuple[str, str]]:
    records = {record.family.name: record for report in reports[::-1] for record in report.families}
    for family in families:
        kind = "equations" if family.sense == "==" else "inequalities"
        kind += " over subsets" * bool(family.binders)
        record, variables = records[family.name], ", ".join(family.variables)
        yield f"{family.name}: {record.origin} {kind} in {variables}, {record.proof.status}", family.name


def _needs(reports: Sequence["FitReport"], families: Sequence[Family]) -> Iterator[str]:
    """A facet is only found up to the hull's equations, so a family may be weak without those."""
    if len(families) > 1:
        yield "Each family is valid without the others."
    for at, equations in enumerate(families):
        own = set(equations.variables)
        resting = [
            other.name
            for place, other in enumerate(families)
            if own <= set(other.variables)
            and (other.sense == "<=" or own < set(other.variables) or place > at)
        ]
        if equations.sense == "==" and resting:
            yield f"Add {equations.name} with {', '.join(resting)}, which may be weaker without it."
    if given := dict.fromkeys(name for report in reports for name in report.given):
        yield f"The fit had these families in the model already, so add them too: {', '.join(given)}."
