"""Steps 1 to 3 of Yan, Bragin and Luh (2021): from a formulation to the facets of its mixed-integer hull."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from porta_like.canonical import canonical_system
from porta_like.conversion import facets_of
from porta_like.engines import check_engine
from porta_like.errors import InputError
from porta_like.incidence import extreme_generators
from porta_like.progress import report, watching
from porta_like.representations import HRepresentation, VRepresentation
from tighten.hulls.direct import feasible_generators
from tighten.hulls.relaxation import VertexCount, integral_vertices, refuse_lost_points, relaxation_facets
from tighten.milp.formulation import Formulation
from tighten.milp.matrices import elimination_order, projected

METHODS = ("auto", "vertices", "direct")


@dataclass(frozen=True)
class Route:
    """How a hull is computed. Every route gives the same hull."""

    method: str = "auto"
    engine: str = "auto"

    def __post_init__(self) -> None:
        check_engine(self.engine)
        if self.method not in METHODS:
            raise InputError(f"unknown method {self.method!r}; choose from {', '.join(METHODS)}")

    def method_for(self, formulation: Formulation) -> str:
        if self.method != "auto":
            return self.method
        return "direct" if any(variable.integer for variable in formulation.variables) else "vertices"


class Descriptions(NamedTuple):
    """A hull by its generators and, unless it is empty or they were too many, by its rows."""

    generators: VRepresentation
    system: HRepresentation | None
    relaxation: VertexCount | None


def describe_hull(
    formulation: Formulation,
    columns: Sequence[int],
    route: Route,
    max_points: int | None = None,
    max_points_for_facets: int | None = None,
    step_3: str | None = None,
) -> Descriptions:
    """The hull's projection on some columns, computed in this process.

    More than ``max_points`` feasible points raise ``LimitError``. If ``step_3`` is given, it is all that is
    reported of the progress once the points are listed.
    """
    count = None
    if route.method_for(formulation) == "vertices":
        # Step 1 finds the relaxation's vertices, and step 2 drops the fractional ones.
        points, count = integral_vertices(formulation, route.engine)
    else:
        found = feasible_generators(formulation, max_points=max_points)
        points = VRepresentation(len(formulation.variables), *found)
    points = projected(points, columns)
    if max_points_for_facets is not None and len(set(points.points)) > max_points_for_facets:
        return Descriptions(points, None, count)

    # Step 3 turns the points back into rows. Step 4, the fit, works on many such hulls.
    if step_3:
        report(step_3)
    with watching((lambda activity: None) if step_3 else None):
        if count and count.integral == count.vertices and len(columns) == len(formulation.variables):
            system = relaxation_facets(formulation, points, route.engine)
        else:
            system = facets_of(points, route.engine)
        system = canonical_system(system, elimination_order([formulation.variables[j] for j in columns]))
        if count:
            refuse_lost_points(formulation, count, system, columns)
        return Descriptions(extreme_generators(points, system), system if points.points else None, count)
