"""The chart of a comparison."""

from collections.abc import Sequence
from typing import Any

from tighten.display.charts import Bars, bar_chart
from tighten.jobshop.api.trial import Trial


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

    trials = list(groups.values())
    roots = [[short_of(trial, trial.lp_bound) for trial in group] for group in trials]
    times = [[trial.seconds for trial in group] for group in trials]
    gaps = [[None if trial.gap is None else 100 * trial.gap for trial in group] for group in trials]
    panels = [
        Bars("LP bound", "% below the best schedule", roots, "{:.2f}%"),
        Bars("Time to build and solve", "seconds", times, "{:.1f} s"),
        Bars("Gap at the end", "%", gaps, "{:.2f}%"),
    ]
    return bar_chart(list(groups), panels)
