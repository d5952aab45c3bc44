"""The paper's method: the relaxation's vertices, without the fractional ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from porta_like.conversion import collect, facets_of, stream_generators
from porta_like.engines import Generator, is_available
from porta_like.errors import InputError
from porta_like.incidence import homogeneous, products
from porta_like.representations import HRepresentation, VRepresentation
from tighten.hulls.direct import feasible_generators
from tighten.milp.formulation import Formulation
from tighten.milp.matrices import projected, relaxation_of

_MANY_VERTICES = 1000


@dataclass(frozen=True)
class VertexCount:
    """How many vertices the relaxation has, and how many of them are whole in every integer variable."""

    vertices: int
    integral: int


def integral_vertices(formulation: Formulation, engine: str) -> tuple[VRepresentation, VertexCount]:
    """The relaxation's integral vertices with its rays and lines. Fractional vertices are only counted."""
    integers = [column for column, variable in enumerate(formulation.variables) if variable.integer]
    total = 0

    def kept() -> Iterator[Generator]:
        nonlocal total
        for kind, vector in stream_generators(relaxation_of(formulation), engine):
            total += kind == "point"
            for column in integers:
                if type(vector[column]) is not int:
                    break
            else:
                yield kind, vector

    generators = collect(len(formulation.variables), kept())
    return generators, VertexCount(total, len(generators.points))


def relaxation_facets(formulation: Formulation, vertices: VRepresentation, engine: str) -> HRepresentation:
    """The facets when no vertex was dropped. They are then among the rows, where LPs find them sooner."""
    if engine != "auto" or len(vertices.points) < _MANY_VERTICES or not is_available("ppl"):
        return facets_of(vertices, engine)
    from porta_like.programs import minimal_system

    return minimal_system(relaxation_of(formulation))


def refuse_lost_points(
    formulation: Formulation, count: VertexCount, hull: HRepresentation, columns: Sequence[int]
) -> None:
    """Make sure that dropping the fractional vertices lost no feasible point.

    It loses none if every integer variable is binary (Theorem 1), or if nothing was dropped. Otherwise the
    feasible points are listed and tried.
    """
    general = [
        variable.label for variable in formulation.variables if variable.integer and not variable.binary
    ]
    if not general or count.integral == count.vertices:
        return
    width = len(formulation.variables)
    points = feasible_generators(formulation)[0]
    vectors = homogeneous(projected(VRepresentation(width, points), columns))
    for position, slacks in enumerate(products([*hull.equations, *hull.inequalities], vectors)):
        for point, slack in zip(points, slacks, strict=True):
            if slack < 0 or (slack and position < len(hull.equations)):
                values = [f"{v.label}={x}" for v, x in zip(formulation.variables, point, strict=True) if x]
                raise InputError(
                    f"the method 'vertices' is unsound here: the binaries do not fix {_some(general)}, "
                    "so dropping fractional vertices loses the feasible point "
                    f"({_some(values) or 'all 0'}); use the method 'direct'"
                )


def _some(words: list[str]) -> str:
    return ", ".join(words[:12]) + (", ..." if len(words) > 12 else "")
