"""Steps 1 to 3 of Yan, Bragin and Luh (2021): from a formulation to the facets of its mixed-integer hull."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from porta_like.canonical import canonical_system
from porta_like.conversion import facets_of
from porta_like.engines import check_engine
from porta_like.errors import InputError
from porta_like.incidence import extreme_generators
from porta_like.isolation import Limits
from porta_like.progress import watching
from porta_like.representations import VRepresentation
from tighten.hulls.case import family_list, is_model_file, load_case
from tighten.hulls.direct import feasible_generators
from tighten.hulls.relaxation import integral_vertices, refuse_lost_points, relaxation_facets
from tighten.hulls.result import Hull
from tighten.milp.formulation import Formulation
from tighten.milp.matrices import elimination_order, projected, sparse
from tighten.milp.naming import columns_named, split_names

__all__ = ["hull", "hull_of"]

METHODS = ("auto", "vertices", "direct")
MAX_VARIABLES = 5_000


def hull(
    model: Any,
    parameters: Mapping[str, int] | None = None,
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
    **named_parameters: int,
) -> Hull:
    """The convex hull of a model's mixed-integer points, as in ``hull("operation", p=3, K=8)``.

    ``model`` is a built-in name, ``file.py[:function]``, a function, a Pyomo model, or an ``.lp``, ``.mps``,
    ``.ieq`` or ``.ine`` file, whose integer variables ``integer`` can name. A parameter that shares its name
    with an option goes in ``parameters``. ``families`` are added to the model first, and ``keep`` projects
    the hull onto some variables.

    The work is done in a child process, which stops at ``time_limit`` seconds, at ``memory_limit`` bytes, or
    on Ctrl-C. ``progress`` is called about ten times a second with a line that says what it is doing.
    """
    _check_options(method, engine)
    limits = Limits(time_limit, memory_limit)
    request = (model, {**(parameters or {}), **named_parameters}, family_list(families), split_names(integer))
    # Building a model can itself pass a limit, but only a model and families given by name can be sent away.
    named = all(isinstance(entry, str | PathLike) for entry in (model, *family_list(families)))
    with watching(progress):
        apart = named and bool(time_limit or memory_limit or is_model_file(model))
        case = limits.run(load_case, *request) if apart else load_case(*request)
        columns = _kept_columns(case.base, keep)
        return replace(limits.run(_hull_of, case.formulation, method, engine, columns), _case=case)


def hull_of(
    formulation: Formulation,
    *,
    method: str = "auto",
    engine: str = "auto",
    keep: str | Iterable[str] | None = None,
) -> Hull:
    """The hull of a formulation, or its projection onto the variables ``keep``, computed in this process."""
    _check_options(method, engine)
    return _hull_of(formulation, method, engine, _kept_columns(formulation, keep))


def _hull_of(formulation: Formulation, method: str, engine: str, columns: tuple[int, ...]) -> Hull:
    if method == "auto":
        method = "direct" if any(variable.integer for variable in formulation.variables) else "vertices"
    variables = tuple(formulation.variables[column] for column in columns)

    if method == "vertices":
        # Step 1 finds the relaxation's vertices, and step 2 drops the fractional ones.
        points, count = integral_vertices(formulation, engine)
    else:
        points, count = VRepresentation(len(formulation.variables), *feasible_generators(formulation)), None
    points = projected(points, columns)
    # Step 3 turns the points back into rows. Step 4, the fit, works on many such hulls.
    if count and count.integral == count.vertices and variables == formulation.variables:
        system = relaxation_facets(formulation, points, engine)
    else:
        system = facets_of(points, engine)
    system = canonical_system(system, elimination_order(variables))
    if count:
        refuse_lost_points(formulation, count, system, columns)

    extreme = extreme_generators(points, system)
    equations = tuple(sparse(row, "==") for row in system.equations)
    facets = tuple(sparse(row, "<=") for row in system.inequalities if extreme.points)
    return Hull(
        formulation, variables, extreme.points, extreme.rays, extreme.lines, equations, facets, method, count
    )


def _check_options(method: str, engine: str) -> None:
    check_engine(engine)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")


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
