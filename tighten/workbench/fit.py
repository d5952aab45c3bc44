"""``fit``: compute hulls over a grid, search for families, test them elsewhere, and repeat."""

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.files import check_writable
from tighten.codegen.applying import find_families, templates_in
from tighten.codegen.report import FitReport
from tighten.fitting.evidence.study import Study
from tighten.fitting.loop import Fit
from tighten.hulls.steps import Route
from tighten.milp.loading import load_model
from tighten.sweeps.cache import Cache, default_folder
from tighten.sweeps.grid import Grid
from tighten.sweeps.sweep import Progress, Sweep, core_count


def fit(
    model: Any,
    grid: Mapping[str, Any] | None = None,
    /,
    *,
    out: str | PathLike[str] | None = None,
    families: Any = None,
    written: Any = None,
    keep: Sequence[str] | None = None,
    method: str = "auto",
    engine: str = "auto",
    max_cases: int = 150,
    seed: int = 0,
    search_time_limit: float = 90,
    time_limit: float = 60,
    memory_limit: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool | str | PathLike[str] = True,
    progress: Progress | None = None,
    **named_ranges: Any,
) -> FitReport:
    """Families of rows that give the facets and equations of a model's hulls over a grid of parameters.

    A range is an integer, a collection of integers, or text such as ``"1..4"`` or ``"p+2..12"``. The
    module is written to ``out``. ``families`` are added to the model first, so that only the rest is sought.
    ``written`` templates are checked on the same cases and join the module. ``keep`` names the variables to
    project the hulls on. ``time_limit`` (seconds) and ``memory_limit`` (bytes) hold for each case.
    """
    route = Route(method, engine)
    source = load_model(model)
    ranges = {**(grid or {}), **named_ranges}
    source.check_parameters(ranges)
    defaults = {name: value for name, value in source.defaults.items() if type(value) is int}
    ranges |= {name: value for name, value in defaults.items() if name not in ranges}
    settings = {"max_cases": max_cases, "jobs": 1 if jobs is None else jobs, "time_limit": time_limit}
    for name, value in {**settings, "search_time_limit": search_time_limit}.items():
        if not value > 0:
            raise InputError(f"{name.replace('_', ' ')} must be positive, not {value}")
    if out is not None:
        if source.path and Path(out).resolve() == source.path:
            raise InputError(f"{out} is the model's own file; write the module elsewhere")
        check_writable(out)
    templates = templates_in(written) if written else []
    for template in templates:
        if unknown := sorted(template.parameters - set(ranges)):
            raise InputError(f"family {template.name}: {source.name} has no parameter {unknown[0]}")
    if repeated := [name for name, count in Counter(t.name for t in templates).items() if count > 1]:
        raise InputError(f"two written families are named {repeated[0]}")
    store = Cache(default_folder() if cache is True else Path(cache)) if cache else None
    with Sweep(jobs or core_count(), scheduler, memory_limit, store, progress or Sweep.progress) as sweep:
        given = find_families(families, source) if families else []
        study = Study(
            model, source, sweep, given, [keep] if isinstance(keep, str) else keep, time_limit, route
        )
        report = Fit(study, Grid.of(ranges), max_cases, defaults, templates, seed).run(search_time_limit)
    if out is not None:
        report.write(out)
    return report
