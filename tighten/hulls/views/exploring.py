"""Tables that help to understand a hull's rows."""

from itertools import product
from typing import TYPE_CHECKING

from porta_like.errors import InputError
from porta_like.rationals import Number, Vector
from tighten.display import Html, Table, Typeset, counted, escape
from tighten.hulls.case import FamilyRows
from tighten.hulls.comparison import Flat
from tighten.milp.formulation import Row
from tighten.milp.matrices import bound_rows
from tighten.milp.printing import typeset_row, typeset_variable

if TYPE_CHECKING:
    from tighten.hulls.result import Hull

MAX_TRUTH_VARIABLES = 14


def vertices_on(hull: "Hull", row: Row) -> Table:
    tight = [vertex for vertex in hull.vertices if row.activity(vertex) == row.rhs]
    count = f"{len(tight):,} of {counted(len(hull.vertices), 'vertex', 'vertices')} on "
    return Table(_titled(count, hull, row), [*map(typeset_variable, hull.variables)], tight)


def cutting_off(hull: "Hull", point: Vector) -> Table:
    if not hull.vertices:
        raise InputError("the hull is empty, so it has no rows")
    found: list[tuple[Number, str, Row]] = []
    for kind, rows in (("equation", hull.equations), ("facet", hull.facets)):
        for position, row in enumerate(rows):
            excess = row.activity(point) - row.rhs
            if excess > 0 or (excess and row.sense == "=="):
                found.append((max(excess, -excess), f"{kind} {position}", row))
    found.sort(key=lambda entry: -entry[0])
    title = f"The point violates {counted(len(found), 'row')}" if found else "The point lies in the hull"
    cells = [(name, typeset_row(row, hull.variables), excess) for excess, name, row in found]
    return Table(title, ["which", "row", "violation"], cells)


def truth_table(hull: "Hull", row: Row) -> Table:
    """As in Tables I and II of Yan, Bragin and Luh (2021)."""
    columns = [column for column, _ in row.terms]
    variables = [hull.variables[column] for column in columns]
    if others := [variable.label for variable in variables if not variable.binary]:
        raise InputError(f"{others[0]} is not binary; other_forms may have the row over binaries alone")
    if len(columns) > MAX_TRUTH_VARIABLES:
        raise InputError(f"the row has {len(columns)} variables, past the limit of {MAX_TRUTH_VARIABLES}")
    # Fixing binaries picks a face of the hull, so a setting is feasible only if some vertex has it.
    feasible = {tuple(vertex[column] for column in columns) for vertex in hull.vertices}
    cells = []
    for setting in product(*(range(int(v.lower or 0), int(v.upper or 0) + 1) for v in variables)):
        left = sum(coefficient * value for (_, coefficient), value in zip(row.terms, setting, strict=True))
        holds = left == row.rhs if row.sense == "==" else left <= row.rhs
        cells.append((*setting, row.rhs - left, holds, setting in feasible))
    headers = [*map(typeset_variable, variables), "slack", "satisfied", "feasible"]
    return Table(_titled("Truth table of ", hull, row), headers, cells)


def other_forms(hull: "Hull", row: Row) -> Table:
    cells = [(typeset_row(form, hull.variables), len(form.terms)) for form in hull._flat.forms(row)]
    return Table(_titled("Forms of ", hull, row), ["row", "terms"], cells)


def by_family(hull: "Hull", families: FamilyRows) -> Table:
    """Rows are shown as their family writes them. The equations are a basis, drawn from the families' own."""
    base = hull._case.base
    sources = [("model", (*bound_rows(base.variables), *base.rows)), *families]
    groups = [(name, hull._case.restricted(rows)) for name, rows in sources]
    cells: list[tuple[object, ...]] = []
    basis: list[Row] = []
    flat = Flat(basis, hull.variables)
    waiting = {facet: position for position, facet in enumerate(hull.facets)}
    for name, rows in [*groups, ("unexplained", [*hull.equations, *hull.facets])]:
        for row in rows:
            if row.sense == "==" and hull._flat.contains(row) and not flat.contains(row):
                basis.append(row)
                flat = Flat(basis, hull.variables)
                cells.append((name, "equation", typeset_row(row, hull.variables)))
        matches = hull._case.defined_by(hull._case.assess(rows))
        for facet in sorted(matches.keys() & waiting.keys(), key=waiting.__getitem__):
            cells.append((name, f"facet {waiting.pop(facet)}", typeset_row(matches[facet], hull.variables)))
    unexplained = sum(cell[0] == "unexplained" for cell in cells)
    title = f"{counted(len(cells), 'row')} of the hull by family, {unexplained or 'none'} unexplained"
    return Table(title, ["family", "which", "row"], cells)


def _titled(words: str, hull: "Hull", row: Row) -> Typeset:
    written = typeset_row(row, hull.variables)
    return Typeset(words + written.text, Html(escape(words) + written.html))
