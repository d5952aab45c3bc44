"""``fit``: compute hulls over a grid, search for families, test them elsewhere, and repeat."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.files import check_writable
from tighten.codegen.runtime_file import Runtime, check_place
from tighten.fitting.evidence.study import Study
from tighten.fitting.limits import Limits
from tighten.fitting.loop import Fit
from tighten.hulls.steps import Route
from tighten.lookup import find_families, templates_in
from tighten.milp.loading import load_model
from tighten.milp.parameters import declared_names
from tighten.reports.fit import FitReport, check_names
from tighten.sweeps.cache import Cache, default_folder
from tighten.sweeps.grid import Grid
from tighten.sweeps.sweep import Progress, Sweep, core_count
from tighten.templates.language import Family
from tighten.workbench.claims import written_premises
from tighten.workbench.provenance import with_provenance
from tighten.workbench.ranges import refuse_large_sizes, with_vectors

_MAX_CASES = 150


def fit(
    model: Any,
    grid: Mapping[str, Any] | None = None,
    /,
    *,
    out: str | PathLike[str] | None = None,
    runtime: Runtime = "inside",
    families: Any = None,
    written: Any = None,
    premises: Any = None,
    keep: Sequence[str] | None = None,
    assume: str | Sequence[str] | None = None,
    names: Mapping[str, str] | None = None,
    method: str | None = None,
    engine: str | None = None,
    max_cases: int = _MAX_CASES,
    seed: int = 0,
    total_time_limit: float = 300,
    search_time_limit: float = 90,
    proof_time_limit: float = 200,
    time_limit: float = 60,
    memory_limit: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool | str | PathLike[str] = True,
    progress: Progress | None = None,
    **named_ranges: Any,
) -> FitReport:
    """Families of rows that give the facets and equations of a model's hulls over a grid of parameters.

    Parameters
    ----------
    model
        A built-in name, ``file.py[:function]``, a function, or an abstract Pyomo model.
    grid, named_ranges
        A range for each parameter: a number, a collection of numbers, or text such as ``"1..4"``,
        ``"p+2..12"`` or ``"2.0..4.0"``. A decimal point makes the parameter real. A vector has its length
        or its indices in the key, as in ``{"demand[T]": "1..9"}`` or ``{"demand[1..T]": "1..9"}``.
    out
        Where to write the module.
    runtime
        ``"inside"`` for one file that stands alone, or ``"beside"`` for a short module and the runtime.
    families
        Families to add to the model first, so that only the rest is sought.
    written
        Templates to check on the same cases, and to put in the module.
    premises
        Templates for rows of the model that are not restated, as for :func:`prove`.
    keep
        The variables to project the hulls on.
    assume
        Conditions such as ``"0 <= low <= high"``. No case outside them is tried, and they join every guard.
    names
        New names for families, as in ``{"sum_1": "minimum_up"}``.
    method, engine
        How the grid's hulls are computed, as for :func:`hull`.
    max_cases, seed
        A grid with more cases is sampled. The seed is for all sampling.
    total_time_limit
        Seconds for the whole fit. At this limit, at the memory limit or on Ctrl-C, the report has the
        families that were checked by then, and ``stopped_by`` says which it was.
    search_time_limit
        Seconds for the search for formulas.
    proof_time_limit
        Seconds for proving the families. With 0 none is proved, and the module has no premises.
    time_limit, memory_limit
        Seconds and bytes for each case. The memory limit also holds for this process.
    jobs, scheduler, cache
        The cases computed at once, a Dask cluster for them, and whether or where their hulls are kept.
    progress
        Called with a stage's name, the steps done and the steps in all. The stage "round" starts each
        round, and "found: " comes before each family as it is first chosen.

    Returns
    -------
    FitReport
        The families, which of them are proved, and the facets that none gives. A fit that explains only
        some is no error: see ``complete``. ``module()`` gives the module, and ``write`` saves it.

    Raises
    ------
    InputError
        If the model cannot be loaded or is not linear, if the grid does not match its parameters, or if
        ``out`` cannot be written.

    Examples
    --------
    >>> report = fit("steps", K="3..5", cache=False)
    >>> report.complete, len(report.families)
    (True, 3)
    """
    ranges, limits = {**(grid or {}), **named_ranges}, Limits(total_time_limit, memory_limit)
    source = load_model(model, ranges)
    assume, names, method, engine = source.claim(
        ranges, assume=assume, names=names, method=method, engine=engine
    )
    (premises,) = source.claim(ranges, premises=premises)
    stated = written_premises(premises)
    route = Route(method or "auto", engine or "auto")
    source.check_parameters(given_names := declared_names(ranges))
    check_names(names or {})
    ranges |= {name: value for name, value in source.numeric_defaults.items() if name not in given_names}
    settings = {"max_cases": max_cases, "jobs": 1 if jobs is None else jobs, "time_limit": time_limit}
    settings |= {"search_time_limit": search_time_limit, "total_time_limit": total_time_limit}
    for name, value in settings.items():
        if not value > 0:
            raise InputError(f"{name.replace('_', ' ')} must be positive, not {value}")
    ranges = with_vectors(ranges, model, source, time_limit, memory_limit)
    if not proof_time_limit >= 0:
        raise InputError(f"proof time limit must not be negative, and is {proof_time_limit}")
    space = Grid.of(ranges, assume or ())
    refuse_large_sizes(space, model, source)
    if out is not None:
        if source.path and Path(out).resolve() == source.path:
            raise InputError(f"{out} is the model's own file; write the module elsewhere")
        check_writable(out)
        check_place(Path(out), runtime)
    templates = templates_in(written) if written else []
    for template in templates:
        if unknown := sorted(template.parameters - set(space.ranges)):
            raise InputError(f"family {template.name}: {source.name} has no parameter {unknown[0]}")
    if repeated := [name for name, count in Counter(t.name for t in templates).items() if count > 1]:
        raise InputError(f"two written families are named {repeated[0]}")
    store = Cache(default_folder() if cache is True else Path(cache)) if cache else None
    with Sweep(jobs or core_count(), scheduler, memory_limit, store, progress or Sweep.progress) as sweep:
        given = find_families(families, source) if families else []
        kept = [keep] if isinstance(keep, str) else keep
        study = Study(model, source, sweep, given, kept, time_limit, route, limits)
        report = four_steps(
            study, space, templates, stated, max_cases, seed, search_time_limit, proof_time_limit
        )
    asked = {
        "families": families,
        "written": written,
        "premises": premises,
        "keep": keep,
        "assume": assume,
        "names": names,
    }
    asked |= {"max_cases": None if max_cases == _MAX_CASES else max_cases, "seed": seed}
    report = with_provenance(_named(report, names or {}), source, ranges, **asked)
    if out is not None:
        report.write(out, runtime)
    return report


def four_steps(
    study: Study,
    grid: Grid,
    written: Sequence[Family],
    premises: Sequence[Family],
    max_cases: int,
    seed: int,
    seconds: float,
    proof_seconds: float,
) -> FitReport:
    """The method of Yan, Bragin and Luh (2021), with its last step automated."""
    work = Fit(study, grid, grid.cases(max_cases, seed), written, seed)
    # 1. List the vertices of each small case's relaxation, 2. drop the fractional ones, and 3. turn the rest
    # into facets. That is `describe_hull`, run for every case.
    work.compute_hulls()
    # 4. Generalise the facets into families with parameters, and prove them.
    return work.generalise(seconds, proof_seconds, premises)


def _named(report: FitReport, names: Mapping[str, str]) -> FitReport:
    """A name that does not fit is no reason to lose a long fit."""
    present = {record.family.name for record in report.families}
    for name in sorted(set(names) - present):
        warnings.warn(f"there is no family {name} to name {names[name]}", stacklevel=3)
    try:
        return report.renamed({old: new for old, new in names.items() if old in present})
    except InputError as error:
        warnings.warn(f"no family was named: {error}", stacklevel=3)
        return report
