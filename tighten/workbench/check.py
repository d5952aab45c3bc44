"""``check``: whether families are valid for a model, whether they define facets, and whether they suffice."""

from collections.abc import Mapping, Sequence
from typing import Any

from porta_like.errors import InputError
from tighten.checks.judging import by_solver, exactly
from tighten.checks.paths import stated
from tighten.checks.verdicts import CaseCheck, CheckReport
from tighten.hulls.case import Case, Listing
from tighten.lookup import find_families
from tighten.milp.conditions import own_columns
from tighten.milp.formulation import Formulation
from tighten.milp.loading import ModelSource, load_model, suggestion
from tighten.milp.naming import split_names
from tighten.milp.parameters import Parameters, case_text, declared_names
from tighten.sweeps.grid import Grid
from tighten.sweeps.job import Failure, Job
from tighten.sweeps.sweep import Progress, Sweep
from tighten.workbench.claims import parts_of, reports_in
from tighten.workbench.ranges import with_vectors

MAX_CASES = 1000


def check(
    families: Any,
    model: Any,
    parameters: Mapping[str, Any] | None = None,
    /,
    *,
    assume: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    max_points: int = 50_000,
    time_limit: float = 120,
    memory_limit: int | None = None,
    progress: Progress | None = None,
    **named_parameters: Any,
) -> CheckReport:
    """Judge each family on a model, at one set of parameters or over a grid.

    Parameters
    ----------
    families
        A generated module, a fit report, templates, or a file that holds one of these.
    model
        A built-in name, ``file.py[:function]``, a function, or a Pyomo model.
    parameters, named_parameters
        A value or a range for each parameter, as for :func:`fit`. Intervals and vectors' ranges are sampled.
    assume
        Conditions such as ``"0 <= low <= high"``. Cases that do not meet them are left out.
    keep
        The variables to project the hull on. By default, those that a fit report's hulls were projected on.
    max_points
        With at most so many points to list the check is exact. Otherwise the MILP solver seeks a violation.
    time_limit, memory_limit
        Seconds and bytes for each case.
    progress
        Called with a stage's name, the steps done and the steps in all.

    Returns
    -------
    CheckReport
        A verdict on each family, with a violating point if there is one, and whether they give the hull.

    Raises
    ------
    InputError
        If the model, a family or an argument is wrong.
    LimitError
        If no case can be built within the limits.

    Examples
    --------
    >>> check("operation", "operation", p=3, K=8).gives_hull
    True
    """
    ranges = {**(parameters or {}), **named_parameters}
    source = load_model(model, ranges)
    assume, keep = source.claim(ranges, assume=assume, keep=keep)
    source.check_parameters(declared_names(ranges))
    if not time_limit > 0 or max_points < 0:
        raise InputError("the time limit must be positive, and the number of points not negative")
    named = find_families(families, source)
    cases = _cases(with_vectors(ranges, model, source, time_limit, memory_limit), source, assume or ())
    sweep = Sweep(memory_limit=memory_limit, progress=progress or Sweep.progress)
    built = sweep.formulations(model, source, cases, time_limit, "check")
    formulations = [found for found in built if isinstance(found, Formulation)]
    if not formulations:
        assert isinstance(built[0], Failure)
        raise built[0].error(case_text(cases[0]))
    rows = [
        {family.name: stated(family, found.variables, {**source.defaults, **case}) for family in named}
        for case, found in zip(cases, built, strict=True)
        if isinstance(found, Formulation)
    ]
    columns = _kept_columns(formulations, split_names(keep) if keep else _kept_by(families))
    jobs = [Job(found, kept, max_points) for found, kept in zip(formulations, columns, strict=True)]
    pending = zip(rows, columns, _listings(sweep, jobs, time_limit / 4), strict=True)
    checks = []
    for case, found in zip(cases, built, strict=True):
        if isinstance(found, Failure):
            checks.append(CaseCheck(case, "skipped", (), message=found.message))
            continue
        by_family, kept, listing = next(pending)
        if isinstance(listing, Failure):
            checks.append(by_solver(case, found, by_family, time_limit / 2, listing.message))
        else:
            checks.append(exactly(Case(case, found, kept, listing), by_family))
        sweep.progress("check: rows", len(checks), len(cases))
    return CheckReport(source.name, tuple(checks))


def _cases(ranges: Mapping[str, Any], source: ModelSource, assume: str | Sequence[str]) -> list[Parameters]:
    """The grid's cases. An assumption may name a default, but a case lists only what was given."""
    names = declared_names(ranges)
    grid = Grid.of({**ranges, **{k: v for k, v in source.numeric_defaults.items() if k not in names}}, assume)
    cases = grid.cases(MAX_CASES + 1, 0)
    if len(cases) > MAX_CASES:
        raise InputError(f"the grid has more cases than the limit of {MAX_CASES:,}")
    return [{name: case[name] for name in names} for case in cases]


def _kept_by(families: Any) -> list[str]:
    """The variables that the reports' hulls were projected on, if all the families come from such reports."""
    reports = reports_in(families)
    if len(reports) < len(list(parts_of(families))) or not all(report.keep for report in reports):
        return []
    return [name for report in reports for name in report.keep]


def _kept_columns(formulations: Sequence[Formulation], keep: Sequence[str]) -> list[tuple[int, ...]]:
    known = {variable.name for found in formulations for variable in found.variables}
    for name in keep:
        if name not in known:
            raise InputError(f"the model has no variable {name} to keep{suggestion(name, known)}")
    return [
        tuple(at for at in own_columns(found.variables) if not keep or found.variables[at].name in keep)
        for found in formulations
    ]


def _listings(sweep: Sweep, jobs: Sequence[Job], seconds: float) -> list[Listing | Failure]:
    """The hulls, or the points alone where the facets take too long."""
    if not jobs[0].max_points:
        return [Failure("limit", "no points were to be listed", "size")] * len(jobs)
    return sweep.listings_or_points(jobs, seconds, "check")
