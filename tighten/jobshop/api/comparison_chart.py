"""The chart of a comparison."""

from collections.abc import Sequence
from statistics import mean
from typing import Any

from tighten.jobshop.api.trial import Trial
from tighten.jobshop.io.charts import Chart, styled

_BLUE, _ORANGE, _GREY = "#3b75af", "#e1812c", "#b8bec6"


def comparison_chart(comparison: Sequence[Trial]) -> Any:
    """Bars are means over the draws, and dots the single draws."""
    groups: dict[str, list[Trial]] = {}
    best: dict[int, float] = {}
    for trial in comparison:
        if trial.seconds is not None:
            groups.setdefault(trial.formulation, []).append(trial)
        if trial.objective:
            best[trial.draw] = min(trial.objective, best.get(trial.draw, trial.objective))

    def short_of(trial: Trial, bound: float | None) -> float | None:
        return (
            None
            if bound is None or trial.draw not in best
            else max(0.0, 100 * (1 - bound / best[trial.draw]))
        )

    with styled():
        chart = Chart(figsize=(11, 1.2 + 0.36 * max(2, len(groups))), layout="constrained")
        root, time, gap = chart.subplots(1, 3, sharey=True)
        root.set_yticks(range(len(groups)), list(groups))
        root.invert_yaxis()
        trials = list(groups.values())
        _bars(root, [[short_of(t, t.lp_bound) for t in group] for group in trials], _ORANGE, "{:.2f}%")
        _bars(time, [[t.seconds for t in group] for group in trials], _BLUE, "{:.1f} s")
        _bars(
            gap,
            [[None if t.gap is None else 100 * t.gap for t in group] for group in trials],
            _GREY,
            "{:.2f}%",
        )
        root.set(title="LP bound", xlabel="% below the best schedule")
        time.set(title="Time to build and solve", xlabel="seconds")
        gap.set(title="Gap at the end", xlabel="%")
    return chart


def _bars(axes: Any, groups: Sequence[Sequence[float | None]], colour: str, style: str) -> None:
    widest = max((value for group in groups for value in group if value), default=1.0)
    for row, group in enumerate(groups):
        known = [value for value in group if value is not None]
        label = "mean " * (len(group) > 1) + style.format(mean(known)) if known else "none"
        if known:
            axes.barh(row, mean(known), height=0.62, color=colour)
        if len(group) > 1:
            axes.plot(known, [row] * len(known), ".", color="#222222", markersize=4, clip_on=False)
        missing = f", none in {len(group) - len(known)}" if 0 < len(known) < len(group) else ""
        axes.text(max(known, default=0) + 0.02 * widest, row, label + missing, va="center")
    axes.set_xlim(0, 1.4 * widest)
    axes.tick_params(axis="y", length=0)
