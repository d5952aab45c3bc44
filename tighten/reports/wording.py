"""A fit report in words: for the terminal, for a notebook, for LaTeX and for a family's docstring."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from operator import le
from typing import TYPE_CHECKING

import sympy

from tighten.codegen.proofs import Proof, premise_lines
from tighten.display import Html, Table, counted, folded, html_block, html_table, printable, text_latex
from tighten.milp.parameters import case_text
from tighten.reports.abbreviations import abbreviated
from tighten.sweeps.grid import ranges_text
from tighten.templates.expressions import Printer
from tighten.templates.notation import (
    family_html,
    guard_html,
    guard_latex,
    guard_text,
    paper_latex,
    row_text,
    shared_guard,
)

if TYPE_CHECKING:
    from tighten.reports.fit import CaseRecord, FamilyRecord, FitReport

_SKIPPED = {
    "infeasible": "infeasible",
    "limit": "past a limit",
    "error": "raised an error",
    "crash": "crashed",
}
_text = Printer(str, "text")
_SHOWN = 12
_LARGEST_SHOWN = 5


def verdict(report: "FitReport") -> list[str]:
    """The summary without its cases."""
    return [summary(report)[0], *_limits(report)]


def summary(report: "FitReport") -> list[str]:
    """The verdict, and then the cases that it rests on."""
    inside = [case for case in report.cases if case.role != "outside"]
    outside = [case for case in report.cases if case.role == "outside"]
    outcome = "Complete: " if report.complete else "Unconfirmed: " if report.explains_all else "Partial: "
    outcome += counted(len(report.families), "family", "families")
    held = sum(case.role == "held out" for case in inside)
    methods = Counter[str](case.status for case in outside)
    ways = {"hull": "with their hulls", "points": "on their points", "solver": "by the MILP solver"}
    checked = ", ".join(f"{methods[status]} {way}" for status, way in ways.items() if methods[status])
    lines = [
        f"{outcome}. Of the facets and equations that the model lacks, they give {_share(inside)} in the grid"
        + (f" and {_share(outside)} outside it." if methods["hull"] else ".")
        + _compared(report),
        f"Grid: {counted(len(inside), 'case')}, {ranges_text([case.parameters for case in inside])}"
        + (f", {held} of them held out" if held else "")
        + f"{_skipped(inside)}.",
        f"Checked outside it: {checked or 'no cases'}{_skipped(outside)}.",
    ]
    if any(record.proof != Proof() for record in report.families):
        proved = sum(record.proof.status == "proved" for record in report.families)
        lines.append(f"Proved for all parameters in their guards: {proved} of {len(report.families)}.")
    if report.explains_all and not report.complete:
        lines.append("No hull outside the grid both fitted the limits and lacked rows, so there may be more.")
    if listed := sum(case.status == "points" for case in inside):
        lines.append(
            f"Of the grid's cases, the {listed:,} largest were checked on their points, without facets."
        )
    if strength := report.strength:
        lines.append(
            f"The families close {strength.closed:.1%} of the LP gap on {strength.objectives:,} random "
            f"objectives, within {ranges_text(strength.cases)}."
        )
    if report.implied:
        lines.append(f"They imply the model's {', '.join(report.implied)}: see add_to(replace=True).")
    lines += _limits(report)
    if failed := next((case for case in inside if case.message), None):
        lines.append(f"Skipped {case_text(failed.parameters)}: {failed.message}.")
    if report.stopped_by:
        lines.append(f"The fit was cut short by {report.stopped_by}. Its families are checked all the same.")
    elif report.timed_out:
        lines.append("The search stopped at its time limit.")
    return lines


def _compared(report: "FitReport") -> str:
    """How far "complete" reaches: the hulls that no other exceeds in every size."""
    sizes = {
        tuple(case.parameters[name] for name in report.sizes)
        for case in report.cases
        if case.status == "hull"
    }
    if not (report.explains_all and report.sizes and sizes):
        return ""
    largest = sorted(
        one for one in sizes if not any(one != other and all(map(le, one, other)) for other in sizes)
    )
    spread = [*largest[: -1 : 1 + len(largest) // _LARGEST_SHOWN], largest[-1]]
    named = ", ".join(case_text(dict(zip(report.sizes, one, strict=True))) for one in spread)
    return f" Hulls were compared up to {named}; larger ones may have other facets."


def _limits(report: "FitReport") -> Iterator[str]:
    for name, last in report.steady_up_to.items():
        yield f"Past {name}={last} the model changes or cannot be built, so the guards end there."
    if report.constants:
        yield f"Only for {', '.join(f'{name}={text}' for name, text in report.constants.items())}."


def _share(cases: Sequence["CaseRecord"]) -> str:
    new, left = sum(case.new for case in cases), sum(len(case.unexplained) for case in cases)
    return f"{new - left:,} of {new:,}"


def _skipped(cases: Sequence["CaseRecord"]) -> str:
    counts = Counter[str](case.status for case in cases)
    parts = [f"{counts[status]} {words}" for status, words in _SKIPPED.items() if counts[status]]
    return f" (skipped: {', '.join(parts)})" if parts else ""


def provenance(report: "FitReport", record: "FamilyRecord") -> str:
    cases = [report.cases[place] for place in record.checked]
    explained = f"Gives {counted(_explained(record), 'new row')} of the grid's hulls."
    if not cases:
        return f"{record.origin.capitalize()}. It had no rows in any case checked. {record.proof}"
    by_solver = sum(case.status == "solver" for case in cases)
    method = f" ({by_solver} by the MILP solver)" if by_solver else ""
    within = ranges_text([case.parameters for case in cases])
    checked = f"Checked on {counted(len(cases), 'case')}{method} within {within}."
    if record.throughout:
        checked += f" Checked by LP for all real values in range at {counted(record.throughout, 'size')}."
    return f"{record.origin.capitalize()}. {explained} {checked} {record.proof}"


def _explained(record: "FamilyRecord") -> int:
    return sum(map(len, record.explained.values()))


def _subject(report: "FitReport") -> str:
    given = f" with {', '.join(report.given)}" if report.given else ""
    kept = f", projected on {', '.join(report.keep)}" if report.keep else ""
    return f"{report.model}{given}{kept}"


def _size(case: "CaseRecord") -> int:
    return sum(value for value in case.parameters.values() if isinstance(value, int))


def _unexplained(report: "FitReport") -> list[tuple[str, str]]:
    """The grid's first, and the smallest cases first, since those are the ones to study."""
    cases = sorted(report.cases, key=lambda case: (case.role == "outside", _size(case)))
    return [(case_text(case.parameters), row) for case in cases for row in case.unexplained]


def text(report: "FitReport", shown: int | None = _SHOWN) -> str:
    return "\n".join(map(printable, _lines(report, shown)))


def _lines(report: "FitReport", shown: int | None) -> Iterator[str]:
    yield f"Families for {_subject(report)}"
    shared, families = shared_guard([record.family for record in report.families])
    if shared is not sympy.true:
        yield f"    all if {guard_text(shared)}"
    for family, record in zip(families, report.families, strict=True):
        short, meanings = abbreviated(family, report.parameters)
        yield from ("", f"{family.name}: {row_text(short)}")
        if meanings:
            yield "    where " + ", ".join(f"{letter} = {_text(part)}" for letter, part in meanings.items())
        if family.guard is not sympy.true:
            yield f"    if {guard_text(family.guard)}"
        yield f"    {provenance(report, record).removesuffix(f' {record.proof}')}"
        if observations := " ".join(_observations(record)):
            yield f"    {observations}"
        yield f"    {record.proof}"
    if report.premises.names or report.premises.left_out:
        yield from (
            "",
            "Premises:",
            *(f"    {line}" for line in premise_lines(report.premises, report.index_sets)),
        )
    if report.withheld:
        yield from ("", "Withheld:")
        yield from (f"    {formula}: {reason}" for formula, reason in report.withheld)
    if left := _unexplained(report):
        yield from ("", "Unexplained:")
        yield from _by_shape(left, shown is None)
    yield from ("", *summary(report))


def _observations(record: "FamilyRecord") -> Iterator[str]:
    if record.closed is not None:
        yield f"Alone it closes {record.closed:.1%} of the LP gap."
    if (seen := record.facets) and seen.facets == seen.rows:
        yield "In the hulls, all its rows were facets."
    elif seen and seen.where:
        yield f"In the hulls, its rows were facets wherever {seen.where}."
    elif seen:
        yield f"In the hulls, {seen.facets:,} of its {seen.rows:,} rows were facets."


def _by_shape(left: Sequence[tuple[str, str]], everything: bool) -> Iterator[str]:
    """The unexplained rows, grouped by the variables on each side. The commonest shapes go first."""
    groups: dict[str, list[str]] = {}
    for case, row in left:
        groups.setdefault(_shape(row), []).append(f"{case}: {row}")
    listed = 0
    for shape, rows in sorted(groups.items(), key=lambda group: -len(group[1])):
        if listed >= _SHOWN and not everything:
            break
        examples = rows if everything else rows[: max(2, _SHOWN // len(groups))]
        yield f"    {len(rows):,} of the shape {shape}"
        yield from (f"        {example}" for example in examples)
        listed += len(examples)
    if listed < len(left):
        yield f"    and {len(left) - listed:,} more, listed by --all and in the JSON report"


def _shape(row: str) -> str:
    """``3 x[0] + x[2] - y <= 4`` has the shape ``x <= y``."""
    bare = re.sub(r"\[[^]]*\]", "", row)
    terms, relation = [*re.split(r" ([<>=]=) ", bare), "<="][:2]
    sides: dict[bool, dict[str, None]] = {True: {}, False: {}}
    for sign, name in re.findall(r"(?:^|(?<= ))([+-]?) ?(?:[\d./]+ )?([^\s+-]\S*)", terms):
        sides[(sign == "-") == (relation == ">=")][name] = None
    left, right = (", ".join(sorted(sides[side])) or "a number" for side in (True, False))
    return f"{left} {'==' if relation == '==' else '<='} {right}"


def family_table(report: "FitReport") -> Table:
    rows = [
        [
            r.family.name,
            r.origin,
            row_text(r.family),
            guard_text(r.family.guard),
            _explained(r),
            len(r.checked),
            r.proof.status,
        ]
        for r in report.families
    ]
    return Table(
        f"Families for {_subject(report)}",
        ["family", "origin", "formula", "guard", "new rows", "cases checked", "proof"],
        rows,
    )


def html(report: "FitReport") -> str:
    shared, families = shared_guard([record.family for record in report.families])
    rows = [
        [f.name, family_html(f), guard_html(f.guard), r.origin, _explained(r), len(r.checked), r.proof.status]
        for f, r in zip(families, report.families, strict=True)
    ]
    parts: list[object] = [] if shared is sympy.true else [Html(f"All guards share: {guard_html(shared)}")]
    guard = "further guard" if parts else "guard"
    parts.append(html_table(["family", "rows", guard, "origin", "new rows", "cases checked", "proof"], rows))
    parts += summary(report)
    if premises := [[line] for line in premise_lines(report.premises, report.index_sets)]:
        parts.append(folded("Premises", html_table([], premises)))
    if left := _unexplained(report):
        parts.append(folded(f"{len(left):,} unexplained", html_table(["case", "row"], left)))
    if report.withheld:
        parts.append(
            folded(f"{len(report.withheld)} withheld", html_table(["rows", "reason"], report.withheld))
        )
    return html_block(f"Families for {_subject(report)}", *parts)


def latex(report: "FitReport") -> str:
    shared, families = shared_guard([record.family for record in report.families])
    lines = []
    for family, record in zip(families, report.families, strict=True):
        short, meanings = abbreviated(family, report.parameters)
        row = paper_latex(short, meanings)
        lines.append(rf"  &{text_latex(family.name)}: && {row} && \text{{({record.proof.status})}}")
    if shared is not sympy.true:
        lines.append(rf"  &\text{{all}} && {guard_latex(shared)}")
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}\n"
