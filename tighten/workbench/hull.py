"""``hull``: the convex hull of one case of a model."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.isolation import Limits
from porta_like.notes import noted, repeat
from porta_like.progress import report, watching
from tighten.hulls.case import Case
from tighten.hulls.result import Hull
from tighten.hulls.steps import Route, describe_hull
from tighten.lookup import family_list, rows_at
from tighten.milp.formulation import Formulation
from tighten.milp.loading import is_model_file, load_model
from tighten.milp.naming import columns_named, split_names
from tighten.milp.parameters import Parameters, value_of
from tighten.milp.reading import read_formulation

MAX_VARIABLES = 5_000


def hull(
    model: Any,
    parameters: Parameters | None = None,
    /,
    *,
    families: Any = None,
    method: str = "auto",
    engine: str = "auto",
    keep: str | Iterable[str] | None = None,
    integer: str | Iterable[str] = (),
    time_limit: float | None = None,
    memory_limit: int | None = None,
    progress: Callable[[str], object] | None = None,
    **named_parameters: Any,
) -> Hull:
    """The convex hull of a model's mixed-integer points, as in ``hull("operation", p=3, K=8)``.

    The work is done in a child process, which stops at a limit or on Ctrl-C.

    Parameters
    ----------
    model
        A built-in name, ``file.py[:function]``, a function, a Pyomo model, or an ``.lp``, ``.mps``, ``.ieq``
        or ``.ine`` file.
    parameters, named_parameters
        A number or a vector for each parameter. One that shares its name with an option goes in
        ``parameters``.
    families
        Families to add to the model first.
    method
        ``"vertices"`` drops the relaxation's fractional vertices, and ``"direct"`` lists the feasible points.
    engine
        What converts between points and rows. Every engine gives the same hull.
    keep
        The variables to project the hull on.
    integer
        The integer variables of a file.
    time_limit, memory_limit
        Seconds and bytes.
    progress
        Called about ten times a second with a line that says what is being done.

    Returns
    -------
    Hull
        Its vertices, rays, equations and facets, exactly. That of an infeasible model has no vertex.

    Raises
    ------
    InputError
        If the model or an argument is wrong.
    LimitError
        If a limit is passed.
    EngineError
        If the engine crashes.

    Examples
    --------
    >>> len(hull("operation", p=3, K=8).vertices)
    6
    """
    route = Route(method, engine)
    limits = Limits(time_limit, memory_limit)
    values = {name: value_of(name, x) for name, x in {**(parameters or {}), **named_parameters}.items()}
    request = (model, values, family_list(families), split_names(integer))
    # Building a model can itself pass a limit, but only a model and families given by name can be sent away.
    named = all(isinstance(entry, str | PathLike) for entry in (model, *family_list(families)))
    with watching(progress):
        apart = named and bool(time_limit or memory_limit or is_model_file(model))
        case, notes = limits.run(noted, _load, *request) if apart else noted(_load, *request)
        repeat(notes)
        case = replace(case, columns=_kept_columns(case.base, keep))
        return Hull.of(case, route, limits.run(describe_hull, case.formulation, case.columns, route))


def hull_of(
    formulation: Formulation,
    *,
    method: str = "auto",
    engine: str = "auto",
    keep: str | Iterable[str] | None = None,
) -> Hull:
    """The hull of a formulation, or its projection onto the variables ``keep``, computed in this process."""
    route, columns = Route(method, engine), _kept_columns(formulation, keep)
    return Hull.of(Case({}, formulation, columns), route, describe_hull(formulation, columns, route))


def _load(model: Any, parameters: Parameters, families: Any, integer: list[str]) -> Case:
    report("building the model")
    if is_model_file(model):
        if parameters and not families:
            raise InputError(f"{model} has no parameters, but {next(iter(parameters))} is given")
        source, name, base = None, fspath(model), read_formulation(Path(model), integer)
    elif integer:
        raise InputError("integer variables are named only for a file; a Pyomo model has its own domains")
    else:
        source = load_model(model, parameters)
        name, base = source.name, source.formulation(parameters)
    case = Case(parameters, base, (), name=name, model=model)
    return replace(case, added=rows_at(case, families, source))


def _kept_columns(formulation: Formulation, keep: str | Iterable[str] | None) -> tuple[int, ...]:
    width = len(formulation.variables)
    if width > MAX_VARIABLES:
        raise InputError(
            f"the model has {width:,} variables, past the limit of {MAX_VARIABLES:,}; take a smaller case"
        )
    if keep is None or not width:
        return tuple(range(width))
    if not (columns := columns_named(keep, formulation.variables)):
        raise InputError("name at least one variable to keep")
    return tuple(sorted(columns))
