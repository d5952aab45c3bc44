"""Gantt charts. Names are drawn as they are, and never read as formulas."""

import re
from collections.abc import Sequence
from statistics import mean
from typing import Any

from tighten.display import printable
from tighten.display.charts import Chart, styled
from tighten.jobshop.data.schedule import Entry, Schedule

# After the import above, which says what to do if matplotlib is absent.
from matplotlib.collections import PolyCollection  # isort: skip
from matplotlib.colors import hsv_to_rgb  # isort: skip

_WIDTH, _MAX_HEIGHT, _LANE = 12.0, 16.0, 0.22
"""In inches: the chart's width, its greatest height, and the height of one unit's lane."""

_MAX_LABELS = 2000


def _short(name: str, length: int) -> str:
    return printable(name if len(name) <= length else name[: length - 1] + "\u2026")


def _natural(name: str) -> str:
    """A key that sorts M2 before M10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)


def gantt_chart(schedule: Schedule, title: str) -> Any:
    """A lane for each unit in use, grouped by machine type, and a colour for each job."""

    units = sorted({(entry.machine, entry.unit) for entry in schedule}, key=lambda u: (_natural(u[0]), u))
    lanes = {unit: lane for lane, unit in enumerate(units)}
    height = min(_MAX_HEIGHT, max(1.2, 1.6 * _LANE * min(len(lanes), 10), _LANE * len(lanes)))
    with styled():
        chart = Chart(figsize=(_WIDTH, height + 0.9), layout="constrained")
        axes = chart.add_subplot()
        first, last = float(min((entry.start for entry in schedule), default=0)), float(schedule.makespan)
        axes.set(
            xlim=(first, last if last > first else first + 1),
            ylim=(max(1, len(lanes)) - 0.5, -0.5),
            xlabel="time",
            title=title,
        )
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.grid(axis="x", color="#dddddd", linewidth=0.6)
        points = 72 * height / max(1, len(lanes))
        _label_machines(axes, schedule, units, points)
        _draw_bars(axes, schedule, lanes, points)
    return chart


def _label_machines(axes: Any, schedule: Schedule, units: Sequence[tuple[str, int]], points: float) -> None:
    spans: dict[str, list[int]] = {}
    for lane, (machine, _) in enumerate(units):
        spans.setdefault(machine, []).append(lane)
    ticks: dict[float, str] = {}
    for rank, (machine, lanes) in enumerate(spans.items()):
        if not ticks or (mean(lanes) - next(reversed(ticks))) * points >= 9:
            amount = schedule.allocation.get(machine)
            ticks[mean(lanes)] = _short(machine, 24) + (f" (resource {amount})" if amount else "")
            if rank % 2:
                axes.axhspan(lanes[0] - 0.5, lanes[-1] + 0.5, color="#f1f2f4", linewidth=0, zorder=0)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.tick_params(axis="y", length=0)


def _draw_bars(axes: Any, schedule: Schedule, lanes: dict[tuple[str, int], int], points: float) -> None:
    """A job's name is written on each bar that has room for it."""

    def corners(entry: Entry) -> list[tuple[float, float]]:
        lane, start, end = lanes[entry.machine, entry.unit], float(entry.start), float(entry.end)
        return [(start, lane - 0.42), (end, lane - 0.42), (end, lane + 0.42), (start, lane + 0.42)]

    ranks = {job: rank for rank, job in enumerate(dict.fromkeys(entry.job for entry in schedule))}
    # Hues step round the circle by the golden angle, so that neighbouring jobs differ.
    colours = [hsv_to_rgb(((0.58 + 0.382 * r) % 1, 0.22 + 0.1 * (r % 3), 0.95)) for r in ranks.values()]
    faces = [colours[ranks[entry.job]] for entry in schedule]
    bars = [corners(entry) for entry in schedule]
    axes.add_collection(
        PolyCollection(bars, facecolors=faces, edgecolors="#444444", linewidths=min(0.4, points / 40)),
        autolim=False,
    )
    if points < 8 or len(schedule) > _MAX_LABELS:
        return
    left, right = axes.get_xlim()
    size = 8 if points > 20 else 6.5
    for entry in schedule:
        # The bar's width in points, over that of a letter.
        letters = int(float(entry.end - entry.start) / (right - left) * (_WIDTH - 1.2) * 72 / (0.66 * size))
        if letters >= min(len(entry.job), 6):
            middle, lane = float(entry.start + entry.end) / 2, lanes[entry.machine, entry.unit]
            axes.text(
                middle,
                lane,
                _short(entry.job, letters),
                ha="center",
                va="center_baseline",
                size=size,
                in_layout=False,
            )
