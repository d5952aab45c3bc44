"""The three pictures of a hull, through matplotlib. Nothing here touches pyplot's global state."""

import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from porta_like.errors import InputError, LimitError
from porta_like.files import replacing
from porta_like.isolation import Limits
from porta_like.representations import VRepresentation
from tighten.display import printable
from tighten.hulls.case import FamilyRows
from tighten.hulls.views import shadows
from tighten.milp.formulation import Objective, Variable
from tighten.milp.matrices import dense, relaxation_of
from tighten.milp.naming import columns_named, parse_sum
from tighten.milp.printing import variable_latex

try:
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator
except ImportError:
    raise InputError("pictures need matplotlib: pip install matplotlib") from None

if TYPE_CHECKING:
    from tighten.hulls.result import Hull

_BLUE, _RED, _GREY = "#2b6cb0", "#c53030", "#718096"
_MAX_ROWS = 400
_MAX_TICKS = 32


class _Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


@dataclass(frozen=True)
class Panel:
    """A drawing on a figure or part of one, and the size in inches that suits it."""

    draw: Callable[[Any], None]
    width: float
    height: float


def figure(*panels: Panel) -> Figure:
    """The panels one above another."""
    heights = [panel.height for panel in panels]
    sheet = _Picture(figsize=(max(panel.width for panel in panels), sum(heights)), layout="constrained")
    parts = sheet.subfigures(len(panels), 1, height_ratios=heights, squeeze=False)
    for panel, part in zip(panels, parts.flat, strict=True):
        panel.draw(part)
    return sheet


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")


def write_sheet(path: Path, hull: "Hull", limits: Limits) -> LimitError | None:
    """The three pictures in one file. If the relaxation passes a limit, those that need it are left out."""
    panels = [coefficient_panel(hull)]
    reached = None
    try:
        if len(hull.variables) > 1:
            panels.append(projection_panel(hull, [], limits))
        panels.append(tightening_panel(hull, hull._case.added, None, limits))
    except LimitError as error:
        reached = error
    with replacing(path) as scratch:
        figure(*panels).savefig(scratch, dpi=130)
    return reached


def coefficient_panel(hull: "Hull") -> Panel:
    _need_points(hull)
    width = len(hull.variables)
    named = [(f"eq. {k}", row) for k, row in enumerate(hull.equations)]
    named += [(str(k), row) for k, row in enumerate(hull.facets)]
    shown = named[:_MAX_ROWS]
    matrix = [dense(row, width) for _, row in shown] or [(0,) * (width + 1)]
    top = max(2, *(abs(entry) for row in matrix for entry in row[:-1]))

    def shade(entry: int) -> float:
        """Every non-zero stands out clearly, and larger ones are darker."""
        return (
            (1 if entry > 0 else -1) * (0.55 + 0.45 * math.log(abs(entry)) / math.log(top)) if entry else 0.0
        )

    def draw(part: Any) -> None:
        axes = part.subplots()
        colours = LinearSegmentedColormap.from_list(
            "signs", ["#1a365d", "#63a4e0", "white", "#f08a80", "#822727"]
        )
        cells = [[shade(entry) for entry in row[:-1]] for row in matrix]
        edges = [[k - 0.5 for k in range(size + 1)] for size in (width, len(matrix))]
        fine = max(width, len(matrix)) <= 70
        axes.pcolormesh(*edges, cells, cmap=colours, vmin=-1, vmax=1, edgecolors="#edf2f7", lw=0.5 * fine)
        axes.invert_yaxis()
        if width <= 30 and len(matrix) <= 32 and top < 1000:
            for i, row in enumerate(matrix):
                for j, entry in enumerate(row[:-1]):
                    if entry:
                        ink = "white" if abs(shade(entry)) > 0.72 else "black"
                        text = str(entry).replace("-", "\u2212")
                        axes.text(j, i, text, ha="center", va="center", fontsize=8, color=ink)
        if hull.equations and hull.facets:
            axes.axhline(len(hull.equations) - 0.5, color="black", linewidth=1)
        labels = [_label(variable) for variable in hull.variables]
        upright = width <= 28 and all(len(label) <= 3 or label.startswith("$") for label in labels)
        _ticks(axes.set_xticks, labels, rotation=0 if upright else 90)
        _ticks(axes.set_yticks, [name for name, _ in shown])
        if len(shown) <= _MAX_TICKS and all(abs(row.rhs) < 10**9 for _, row in shown):
            right = [("= " if row.sense == "==" else "\u2264 ") + str(row.rhs) for _, row in shown]
            side = axes.secondary_yaxis("right")
            _ticks(side.set_yticks, [text.replace("-", "\u2212") for text in right])
            side.tick_params(length=0)
        axes.tick_params(length=0)
        axes.set_ylabel("equations, then facets" if hull.equations else "facets")
        cut = f", first {_MAX_ROWS} of {len(named):,} rows" if len(named) > _MAX_ROWS else ""
        axes.set_title(f"Coefficients: {_title(hull)}{cut}", loc="left", fontsize=11)
        key = [
            Patch(color=colours(0.5 + sign * 0.275), label=label)
            for sign, label in ((1, "positive"), (-1, "negative"))
        ]
        part.legend(handles=key, loc="outside lower center", ncols=2, frameon=False, fontsize=9)

    return Panel(draw, min(11.0, max(6.5, 1.8 + 0.28 * width)), min(8.5, 1.7 + 0.24 * max(len(matrix), 4)))


def projection_panel(hull: "Hull", names: Sequence[str], limits: Limits) -> Panel:
    _need_points(hull)
    chosen = columns_named(names, hull.variables)
    if len(hull.variables) < 2 or len(chosen) != len(names):
        raise InputError("a projection needs two different variables, each with its index")
    generators = VRepresentation(len(hull.variables), hull.vertices, hull.rays, hull.lines)
    shadow = limits.run(shadows.shadow, hull.formulation, generators, hull._case.columns, chosen)

    def draw(part: Any) -> None:
        axes = part.subplots()
        # The relaxation's edge is the wider, so that it still shows where the two coincide.
        loose = "relaxation with the families" if hull._case.added else "relaxation"
        for corners, fill, edge, size, label in (
            (shadow.relaxation, "#dfe9f3", _BLUE, 3.0, loose),
            (shadow.hull, "#f6e0e0", _RED, 1.4, "hull"),
        ):
            axes.fill(*zip(*corners, strict=True), facecolor=fill, edgecolor=edge, lw=size, label=label)
        if shadow.fractional:
            size = 30 if len(shadow.fractional) < 150 else 12 if len(shadow.fractional) < 1000 else 4
            spots = zip(*shadow.fractional, strict=True)
            axes.scatter(
                *spots, s=size, c="white", edgecolors=_BLUE, lw=0.8, zorder=3, label="fractional vertex"
            )
        axes.scatter(*zip(*shadow.vertices, strict=True), s=42, c=_RED, zorder=4, label="vertex of the hull")
        x, y = (hull.variables[column] for column in shadow.columns)
        (left, bottom), (right, top) = shadow.window
        axes.set(xlabel=_label(x), ylabel=_label(y), xlim=(left, right), ylim=(bottom, top))
        for axis, variable in ((axes.xaxis, x), (axes.yaxis, y)):
            axis.label.set_fontsize(12)
            axis.set_major_locator(MaxNLocator(8, integer=variable.integer, steps=[1, 2, 5, 10]))
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_title(f"Relaxation and hull: {_title(hull)}", loc="left", fontsize=11)
        part.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9, columnspacing=1)

    return Panel(draw, 6.5, 4.4)


def tightening_panel(hull: "Hull", added: FamilyRows, objective: str | None, limits: Limits) -> Panel:
    _need_points(hull)
    base = hull._case.base
    goal = base.objective
    if objective is not None:
        terms = parse_sum(objective, base.variables)
        constant = terms.pop(-1, 0)
        goal = Objective(tuple(terms.items()), constant)
    stages = [base]
    for _, rows in added:
        stages.append(stages[-1].with_rows(rows))
    stages.append(stages[-1].with_rows(hull._lifted([*hull.equations, *hull.facets])))
    systems = [relaxation_of(stage) for stage in stages]
    whole = len(hull.variables) == len(base.variables)
    counts = [limits.run(shadows.vertex_count, system) for system in (systems[:-1] if whole else systems)]
    counts += [len(hull.vertices)] if whole else []
    bounds = limits.run(shadows.lp_bounds, systems, goal)
    names = [
        "model",
        *(f"+ {_plain(name, 28)}" for name, _ in added),
        "hull" if whole else "+ projected hull",
    ]

    def draw(part: Any) -> None:
        left, right = part.subplots(1, 2, sharey=True)
        places = range(len(names))
        bars = left.barh(places, counts, height=0.6, color=[_BLUE] * (len(names) - 1) + [_RED], log=True)
        left.bar_label(bars, [f"{count:,}" for count in counts], padding=3, fontsize=9)
        left.set_xlim(0.8, 4 * max(counts) ** 1.15 + 6)
        left.set_yticks(places, names)
        left.invert_yaxis()
        left.minorticks_off()
        left.set_xlabel("vertices of the relaxation")
        known = [(float(bound), place) for place, bound in enumerate(bounds) if bound is not None]
        right.plot([value for value, _ in known], [place for _, place in known], color=_GREY, linewidth=1)
        for value, place in known:
            right.plot(value, place, "o", color=_RED if place == places[-1] else _BLUE)
            text = f"{value:.4g}".replace("-", "\u2212")
            right.annotate(text, (value, place), xytext=(7, 2), textcoords="offset points", fontsize=9)
        for place in set(places) - {place for _, place in known}:
            right.text(
                0.05, place, "no optimum", transform=right.get_yaxis_transform(), color=_GREY, va="center"
            )
        right.margins(x=0.25)
        right.set_xlabel("LP bound" if goal else "LP bound of a sample objective")
        for axes in (left, right):
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(axis="y", length=0)
        part.suptitle(f"As families are added: {_title(hull)}", fontsize=11)

    return Panel(draw, 7.5, 1.3 + 0.42 * len(names))


def _need_points(hull: "Hull") -> None:
    if not hull.vertices or not hull.variables:
        raise InputError("the hull is empty, so there is nothing to draw")


def _ticks(setter: Callable[..., Any], labels: Sequence[str], **style: Any) -> None:
    step = -(-len(labels) // _MAX_TICKS) or 1
    setter(range(0, len(labels), step), labels[::step], fontsize=9, **style)


def _label(variable: Variable) -> str:
    """Typeset where the name is a letter with whole subscripts, and otherwise plain text."""
    formula = variable_latex(variable)
    is_symbol = re.fullmatch(r"([A-Za-z]|\{\\[A-Za-z]+\})(_\{[-0-9,]+\})?", formula)
    return f"${formula}$" if is_symbol else _plain(variable.label, 20)


def _title(hull: "Hull") -> str:
    case = hull._case
    return _plain(replace(case, name=Path(case.name).name).title)


def _plain(text: str, width: int = 48) -> str:
    if len(text) > width:
        text = f"{text[: width // 2 - 1]}\u2026{text[-width // 2 :]}"
    return printable(text).replace("$", r"\$")
