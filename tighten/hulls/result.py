"""The convex hull of a formulation's mixed-integer points, and the questions that it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from porta_like.errors import InputError
from porta_like.isolation import Limits
from porta_like.rationals import IntegerVector, Vector
from tighten.display import Table
from tighten.hulls.case import Case, FamilyRows, Listing
from tighten.hulls.comparison import Flat, stated_equations
from tighten.hulls.relaxation import VertexCount
from tighten.hulls.steps import Descriptions, Route
from tighten.hulls.views import exploring, reports
from tighten.milp import printing
from tighten.milp.formulation import Formulation, Row, Variable
from tighten.milp.matrices import bound_rows, renumbered, sparse
from tighten.milp.naming import parse_row, point_named
from tighten.milp.writing import write_formulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Hull"]


@dataclass(frozen=True, repr=False)
class Hull:
    """``conv(vertices) + cone(rays) + span(lines)``, which is also the set of its equations and facets.

    Coordinates and rows follow ``variables``: those of the formulation, or the kept ones of a projection.
    Both descriptions are minimal and canonical. An empty hull has no vertices and no rows. ``relaxation``
    counts the relaxation's vertices if the method was ``vertices``.

    Where a method takes a row, that is the position of a facet, a ``Row``, or text such as ``"x[1] + y <=
    1"``.
    """

    formulation: Formulation
    variables: tuple[Variable, ...]
    vertices: tuple[Vector, ...]
    rays: tuple[IntegerVector, ...]
    lines: tuple[IntegerVector, ...]
    equations: tuple[Row, ...]
    facets: tuple[Row, ...]
    method: str = field(compare=False)
    relaxation: VertexCount | None = field(compare=False)
    _case: Case = field(compare=False)

    @classmethod
    def of(cls, case: Case, route: Route, found: Descriptions) -> "Hull":
        generators, system = found.generators, found.system
        # An empty hull has no rows.
        equations = tuple(sparse(row, "==") for row in system.equations) if system else ()
        facets = tuple(sparse(row, "<=") for row in system.inequalities) if system else ()
        return cls(
            case.formulation,
            case.variables,
            generators.points,
            generators.rays,
            generators.lines,
            equations,
            facets,
            route.method_for(case.formulation),
            found.relaxation,
            replace(case, listing=Listing.of(generators, system)),
        )

    @property
    def dimension(self) -> int:
        """The dimension of the hull, which is -1 if it is empty."""
        return len(self.variables) - len(self.equations) if self.vertices else -1

    @cached_property
    def new_equations(self) -> tuple[Row, ...]:
        """The equations that are no combination of the formulation's own."""
        variables = self.formulation.variables
        stated = Flat(
            stated_equations([*self.formulation.rows, *bound_rows(variables)], len(variables)), variables
        )
        return tuple(row for row in self.equations if not stated.contains(*self._lifted([row])))

    @cached_property
    def new_facets(self) -> tuple[Row, ...]:
        """The facets that no row or bound of the formulation defines, even modulo the hull's equations."""
        return self._case.new_facets

    def tightened(self) -> Formulation:
        """The formulation with the new equations and facets added. Its relaxation is the hull."""
        rows = [*self.new_equations, *self.new_facets] if self.vertices else [Row((), "<=", -1)]
        return self.formulation.with_rows(self._lifted(rows))

    def write(self, path: str | PathLike[str]) -> None:
        """Write the tightened formulation as ``.lp``, ``.mps``, ``.ieq`` or ``.ine``."""
        write_formulation(path, self.tightened())

    def vertices_on(self, row: int | str | Row) -> Table:
        """The vertices at which a row is tight."""
        return exploring.vertices_on(self, self._row(row))

    def cutting_off(self, point: Mapping[str, Any] | Iterable[Any]) -> Table:
        """The facets and equations that a point violates, worst first. A variable that is left out is 0."""
        return exploring.cutting_off(self, point_named(point, self.variables))

    def truth_table(self, row: int | str | Row) -> Table:
        """A row under each setting of its binaries, and whether a feasible point has that setting."""
        return exploring.truth_table(self, self._row(row))

    def other_forms(self, row: int | str | Row) -> Table:
        """Ways to write a row that are the same on the hull's equations, shortest first."""
        return exploring.other_forms(self, self._row(row))

    def by_family(self, families: Any = None) -> Table:
        """The equations and facets, each with the family that gives it.

        ``families`` are generated modules or built-in names. They default to those that the hull was given.
        """
        return exploring.by_family(self, self._rows_of(families))

    def plot_coefficients(self) -> "Figure":
        """The equations and facets as a heat map."""
        from tighten.hulls.views import pictures

        return pictures.figure(pictures.coefficient_panel(self))

    def plot_projection(
        self, x: str | None = None, y: str | None = None, *, time_limit: float | None = None
    ) -> "Figure":
        """The relaxation and the hull, seen along two variables. By default those show the widest gap."""
        from tighten.hulls.views import pictures

        axes = [name for name in (x, y) if name is not None]
        return pictures.figure(pictures.projection_panel(self, axes, Limits(time_limit)))

    def plot_tightening(
        self, families: Any = None, objective: str | None = None, *, time_limit: float | None = None
    ) -> "Figure":
        """The relaxation's vertex count and LP bound as one family after another is added.

        ``objective`` is a sum to minimise, such as ``"c - 2 delta[1]"``. It defaults to the model's own, and
        then to a sample with small whole coefficients.
        """
        from tighten.hulls.views import pictures

        added = self._rows_of(families)
        return pictures.figure(pictures.tightening_panel(self, added, objective, Limits(time_limit)))

    def to_json(self) -> dict[str, Any]:
        """What ``tighten hull --json`` prints."""
        return reports.as_json(self)

    def to_pandas(self) -> Any:
        """The equations and facets as a data frame: coefficients, sense, rhs, and whether each is new."""
        rows = (*self.equations, *self.facets)
        table = printing.coefficient_table(rows, self.variables)
        new = {*self.new_equations, *self.new_facets}
        cells = [[*entries, row in new] for entries, row in zip(table.rows, rows, strict=True)]
        return Table(table.title, [*table.headers, "new"], cells).to_pandas()

    def to_latex(self) -> str:
        """The equations and facets as a ``gathered`` environment, for use inside a formula."""
        rows = [printing.row_latex(row, self.variables) for row in (*self.equations, *self.facets)]
        return "\n".join([r"\begin{gathered}", " \\\\\n".join(rows), r"\end{gathered}"])

    def __repr__(self) -> str:
        return f"<Hull of {self._case.title}: {reports.summary(self)}>"

    def __str__(self) -> str:
        return reports.as_text(self)

    def _repr_html_(self) -> str:
        return reports.as_html(self)

    def _rows_of(self, families: Any) -> FamilyRows:
        from tighten.lookup import rows_at

        return self._case.added if families is None else rows_at(self._case, families)

    @cached_property
    def _flat(self) -> Flat:
        return Flat(self.equations, self.variables)

    @cached_property
    def _stated(self) -> dict[Row, Row]:
        """Each facet that the formulation has already, and the row or bound that it is there."""
        return self._case.defined_by(self._case.own)

    def _lifted(self, rows: Iterable[Row]) -> list[Row]:
        return renumbered(rows, dict(enumerate(self._case.columns)))

    def _row(self, row: int | str | Row) -> Row:
        if isinstance(row, str):
            return parse_row(row, self.variables)
        if isinstance(row, Row):
            return row
        if row not in range(-len(self.facets), len(self.facets)):
            raise InputError(f"there is no facet {row!r}; the hull has {len(self.facets)}, counted from 0")
        return self.facets[row]
