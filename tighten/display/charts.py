"""The style of charts, and bars for solver runs. Names are drawn as they are, and never read as formulas."""

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from porta_like.errors import InputError

try:
    import matplotlib
    from matplotlib.figure import Figure
except ImportError:
    raise InputError("charts need matplotlib: pip install matplotlib") from None

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
}
_COLOURS = ("#e1812c", "#3b75af", "#b8bec6")


class Chart(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        save_chart(self, image, dpi=100)
        return image.getvalue()


def styled() -> Any:
    """The context in which a chart is drawn and saved."""
    return matplotlib.rc_context(_STYLE)


def save_chart(chart: Any, target: Path | io.BytesIO, dpi: int = 150) -> None:
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        chart.savefig(target, dpi=dpi)


class Bars(NamedTuple):
    """One panel: a group of values for each name, a format for the labels, and the mean that a bar shows."""

    title: str
    unit: str
    groups: Sequence[Sequence[float | None]]
    style: str
    middle: Callable[[Sequence[float]], float] = mean


def bar_chart(names: Sequence[str], panels: Sequence[Bars]) -> Chart:
    """Up to three panels side by side. Bars are means, and dots the single values."""
    with styled():
        chart = Chart(figsize=(11, 1.2 + 0.36 * max(2, len(names))), layout="constrained")
        (row,) = chart.subplots(1, len(panels), sharey=True, squeeze=False)
        row[0].set_yticks(range(len(names)), list(names))
        row[0].invert_yaxis()
        for axes, panel, colour in zip(row, panels, _COLOURS, strict=False):
            _draw(axes, panel, colour)
    return chart


def _draw(axes: Any, panel: Bars, colour: str) -> None:
    widest = max((value for group in panel.groups for value in group if value), default=1.0)
    for row, group in enumerate(panel.groups):
        known = [value for value in group if value is not None]
        label = "mean " * (len(group) > 1) + panel.style.format(panel.middle(known)) if known else "none"
        if known:
            axes.barh(row, panel.middle(known), height=0.62, color=colour)
        if len(group) > 1:
            axes.plot(known, [row] * len(known), ".", color="#222222", markersize=4, clip_on=False)
        missing = f", none in {len(group) - len(known)}" if 0 < len(known) < len(group) else ""
        axes.text(max(known, default=0) + 0.02 * widest, row, label + missing, va="center")
    axes.set(title=panel.title, xlabel=panel.unit, xlim=(0, 1.4 * widest))
    axes.tick_params(axis="y", length=0)
