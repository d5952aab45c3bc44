"""The verdict on each family in one case: exact where its points are listed, and otherwise by the solver."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from porta_like.errors import InputError
from tighten.checks.paths import Paths, Stated, deciding_rows, row_count
from tighten.checks.verdicts import CaseCheck, Verdict
from tighten.hulls.case import Assessment, Case, Point
from tighten.milp.formulation import Formulation, Row, Variable
from tighten.milp.parameters import Parameters
from tighten.milp.printing import row_text


def exactly(case: Case, rows: Mapping[str, Stated]) -> CaseCheck:
    """Judge each family on all of the case's points, and say whether together they give its hull."""
    if not len(case.generators):
        return CaseCheck(case.parameters, "infeasible", ())
    if len(case.columns) < len(case.base.variables):
        rows = {name: _restricted(case, name, found) for name, found in rows.items()}
    assessments = {name: case.assess(deciding_rows(case, found)) for name, found in rows.items()}
    verdicts = []
    for name, assessment in assessments.items():
        if assessment.violation:
            verdicts.append(_invalid(name, row_count(rows[name]), case.variables, *assessment.violation))
        else:
            facets = _facet_count(case, rows[name], assessment)
            status = "facet-defining" if facets else "valid" if rows[name] else "no rows"
            verdicts.append(Verdict(name, status, row_count(rows[name]), facets))  # type: ignore[arg-type]
    result = CaseCheck(case.parameters, "exact", tuple(verdicts))
    if any(verdict.status == "invalid" for verdict in verdicts):
        return replace(result, gives_hull=False)
    if not case.has_hull:
        return replace(result, message="the facets took too long to compute")
    missing = tuple(row_text(row, case.variables) for row in case.missing(*assessments.values()))
    return replace(result, gives_hull=not missing, missing=missing)


def _facet_count(case: Case, rows: Stated, assessment: Assessment) -> int | None:
    """Over subsets, the facets and not the rows are counted, which takes the hull."""
    if isinstance(rows, Paths):
        return len(case.defined_by(assessment)) if case.has_hull else None
    return None if any(row.sense == "==" for row in rows) else case.facet_count(assessment)


def _restricted(case: Case, name: str, rows: Stated) -> Stated:
    """The rows over the case's own columns, which leave out the binaries that a reader added."""
    places = {column: place for place, column in enumerate(case.columns)}
    if not isinstance(rows, Paths):
        if len(kept := case.restricted(rows)) == len(rows):
            return kept
    elif all(arc[2].keys() <= places.keys() for arcs in rows.graphs for arc in arcs):
        graphs = [
            [
                (tail, head, {places[at]: a for at, a in terms.items()}, constant)
                for tail, head, terms, constant in arcs
            ]
            for arcs in rows.graphs
        ]
        return Paths(graphs, rows.count)
    raise InputError(
        f"family {name} names a variable that is not kept, or a helper binary that the model lacks"
    )


def by_solver(
    parameters: Parameters, formulation: Formulation, rows: Mapping[str, Stated], seconds: float, why: str
) -> CaseCheck:
    """Judge validity alone, by the MILP solver. ``why`` is the reason that the points were not listed."""
    from tighten.checks.solver import solver_findings

    findings = solver_findings(formulation, list(rows.values()), seconds)
    if findings is None:
        return CaseCheck(parameters, "infeasible", ())
    verdicts = tuple(
        _invalid(name, row_count(found), formulation.variables, *finding)
        if isinstance(finding, tuple)
        else Verdict(name, finding if found else "no rows", row_count(found), None)
        for (name, found), finding in zip(rows.items(), findings, strict=True)
    )
    refuted = any(verdict.status == "invalid" for verdict in verdicts)
    return CaseCheck(parameters, "solver", verdicts, False if refuted else None, message=why)


def _invalid(name: str, count: int, variables: Sequence[Variable], row: Row, point: Point) -> Verdict:
    values = {variable.label: value for variable, value in zip(variables, point, strict=True)}
    return Verdict(name, "invalid", count, None, row_text(row, variables), values)
