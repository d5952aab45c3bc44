"""A hull as text, HTML and JSON."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from porta_like.rationals import Number, number_text
from tighten import display
from tighten.display import Html, counted
from tighten.milp import printing
from tighten.milp.formulation import Row, Variable
from tighten.milp.parameters import to_json

if TYPE_CHECKING:
    from tighten.hulls.result import Hull

FORMAT_VERSION = 1

# A terminal gets the vertices too, if they fit on a screen.
_PRINTED_VERTICES = 24
_PRINTED_WIDTH = 160


def summary(hull: "Hull") -> str:
    if not hull.vertices:
        return "empty, since the model is infeasible"
    return f"dimension {hull.dimension}, {_generators(hull)}, {_rows(hull)}"


def _generators(hull: "Hull") -> str:
    counts = [counted(len(hull.vertices), "vertex", "vertices")]
    counts += [counted(len(kind), noun) for kind, noun in ((hull.rays, "ray"), (hull.lines, "line")) if kind]
    return ", ".join(counts)


def _rows(hull: "Hull") -> str:
    kinds = ((hull.equations, hull.new_equations, "equation"), (hull.facets, hull.new_facets, "facet"))
    return ", ".join(
        counted(len(rows), noun) + (f" ({len(new):,} new)" if rows else "") for rows, new, noun in kinds
    )


def _steps(hull: "Hull") -> list[tuple[str, str]]:
    case = hull._case
    steps = [("Model", case.base.summary())]
    if case.added:
        steps.append(
            ("With", ", ".join(f"{name} ({counted(len(rows), 'row')})" for name, rows in case.added))
        )
    if hull.relaxation:
        total, integral = hull.relaxation.vertices, hull.relaxation.integral
        steps.append(("Step 1", f"the relaxation has {counted(total, 'vertex', 'vertices')}"))
        steps.append(("Step 2", f"{integral:,} integral, {total - integral:,} fractional dropped"))
    else:
        steps.append(("Steps 1-2", "feasible points listed directly, without the relaxation's vertices"))
    if len(hull.variables) < len(hull.formulation.variables):
        names = ", ".join(dict.fromkeys(variable.name for variable in hull.variables))
        steps.append(("Projected", f"onto {counted(len(hull.variables), 'variable')} ({names})"))
    return [*steps, ("Step 3", f"the hull {'has' if hull.vertices else 'is'} {summary(hull)}")]


def _listings(
    hull: "Hull", written: Callable[[Row, Sequence[Variable]], str], limit: int | None = None
) -> list[tuple[str, int, list[list[Any]]]]:
    """For the equations and for the facets: a title, a count, and each row's position, text and standing."""
    listings = []
    new = {*hull.new_equations, *hull.new_facets}
    for title, rows in (("Equations", hull.equations), ("Facets", hull.facets)):
        cells = []
        for position, row in enumerate(rows[:limit]):
            stated = hull._stated.get(row, row)
            other = "" if stated == row else f"given as {written(stated, hull.variables)}"
            cells.append([position, "new" if row in new else "", written(row, hull.variables), other])
        if rows:
            listings.append((title, len(rows), cells))
    return listings


def as_text(hull: "Hull") -> str:
    def indented(text: str) -> str:
        return "  " + text.replace("\n", "\n  ")

    steps = [(step, display.printable(text)) for step, text in _steps(hull)]
    parts = [f"Hull of {display.printable(hull._case.title)}\n{indented(display.text_table([], steps))}"]
    labels = [display.printable(variable.label) for variable in hull.variables]
    for title, vectors in (("Vertices", hull.vertices), ("Rays", hull.rays), ("Lines", hull.lines)):
        if 0 < len(vectors) <= _PRINTED_VERTICES and 0 < len("  ".join(labels)) <= _PRINTED_WIDTH:
            parts.append(f"{title}\n{indented(display.text_table(labels, vectors))}")
    for title, _, cells in _listings(hull, printing.row_text):
        lines = [
            (position, mark, f"{row}   ({other})" if other else row) for position, mark, row, other in cells
        ]
        parts.append(f"{title}\n{indented(display.text_table([], lines))}")
    return "\n\n".join(parts)


def as_html(hull: "Hull") -> str:
    parts = [display.html_table([], _steps(hull))]
    for title, total, cells in _listings(hull, printing.row_html, display.MAX_LISTED):
        lines = [
            (k, Html(row), Html(f"<b>{mark}</b>" if mark else other or "given"))
            for k, mark, row, other in cells
        ]
        parts.append(display.html_table(["", title, ""], lines, total=total))
    labels = [printing.variable_html(variable) for variable in hull.variables]
    limit = min(display.MAX_LISTED, 1 + 10_000 // max(len(labels), 1))
    for title, vectors in (("Vertices", hull.vertices), ("Rays", hull.rays), ("Lines", hull.lines)):
        if vectors:
            table = display.html_table(labels, vectors[:limit], total=len(vectors), shown=min(20, limit))
            parts.append(display.folded(f"{title} ({len(vectors):,})", table))
    return display.html_block(f"Hull of {hull._case.title}", *parts)


def as_json(hull: "Hull") -> dict[str, Any]:
    new = {*hull.new_equations, *hull.new_facets}

    def row_entry(row: Row) -> dict[str, Any]:
        return {
            "text": printing.row_text(row, hull.variables),
            "coefficients": {hull.variables[column].label: coefficient for column, coefficient in row.terms},
            "sense": row.sense,
            "rhs": row.rhs,
            "new": row in new,
        }

    count = hull.relaxation
    return {
        "version": FORMAT_VERSION,
        "model": hull._case.name,
        "parameters": to_json(hull._case.parameters),
        "rows": len(hull.formulation.rows),
        "method": hull.method,
        "relaxation": count and {"vertices": count.vertices, "integral": count.integral},
        "hull": {
            "variables": [variable.label for variable in hull.variables],
            "vertices": len(hull.vertices),
            "rays": len(hull.rays),
            "lines": len(hull.lines),
            "dimension": hull.dimension,
            "equations": [row_entry(row) for row in hull.equations],
            "facets": [row_entry(row) for row in hull.facets],
            "generators": {
                "vertices": [[_json_number(entry) for entry in vertex] for vertex in hull.vertices],
                "rays": [list(ray) for ray in hull.rays],
                "lines": [list(line) for line in hull.lines],
            },
        },
    }


def _json_number(value: Number) -> int | str:
    return value.numerator if value.denominator == 1 else number_text(value)
