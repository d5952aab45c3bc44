"""Steps 1 to 3 of Yan, Bragin and Luh (2021): from a formulation to the facets of its mixed-integer hull."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from porta_like.canonical import canonical_system
from porta_like.conversion import facets_of
from porta_like.engines import check_engine
from porta_like.errors import InputError
from porta_like.incidence import extreme_generators
from porta_like.isolation import isolated
from porta_like.representations import VRepresentation
from tighten.formulation import Formulation
from tighten.hulls.direct import feasible_generators
from tighten.hulls.matrices import elimination_order, sparse
from tighten.hulls.relaxation import integral_vertices, refuse_lost_points
from tighten.hulls.result import Hull
from tighten.loading import load_model

__all__ = ["hull", "hull_of"]

METHODS = ("auto", "vertices", "direct")


def hull(
    model: Any,
    parameters: Mapping[str, int] | None = None,
    /,
    *,
    families: Any = None,
    method: str = "auto",
    engine: str = "auto",
    time_limit: float | None = None,
    memory_limit: int | None = None,
    **named_parameters: int,
) -> Hull:
    """The convex hull of a model's mixed-integer points at given parameters."""
    values = {**(parameters or {}), **named_parameters}
    source = load_model(model)
    formulation = source.formulation(values)
    if families:
        from tighten.families.applying import strengthen

        groups = families if isinstance(families, list | tuple) else [families]
        flat = [x for g in groups for x in (g.split(",") if isinstance(g, str) else [g])]
        formulation = strengthen(formulation, source, values, flat)
    return isolated(
        _hull_of, formulation, method, engine, None, time_limit=time_limit, memory_limit=memory_limit
    )


def hull_of(
    formulation: Formulation, *, method: str = "auto", engine: str = "auto", keep: Iterable[int] | None = None
) -> Hull:
    """The hull of a formulation, or its projection onto the columns ``keep``, computed in this process."""
    return _hull_of(formulation, method, engine, None if keep is None else sorted(set(keep)))


def _hull_of(formulation: Formulation, method: str, engine: str, keep: Sequence[int] | None) -> Hull:
    check_engine(engine)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    width = len(formulation.variables)
    count = None
    if method == "vertices":
        generators, count = integral_vertices(formulation, engine)
    else:
        generators = VRepresentation(width, *feasible_generators(formulation))
    system = canonical_system(facets_of(generators, engine), elimination_order(formulation.variables))
    if count:
        refuse_lost_points(formulation, count, system)
    extreme = extreme_generators(generators, system)
    return Hull(
        formulation,
        tuple(range(width)),
        extreme.points,
        extreme.rays,
        extreme.lines,
        tuple(sparse(row, "==") for row in system.equations),
        tuple(sparse(row, "<=") for row in system.inequalities if extreme.points),
        "vertices" if count else "direct",
        count,
    )
