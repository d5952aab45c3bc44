"""What ``measure`` found: the table, the verdict, and the files that hold them."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from statistics import fmean
from typing import Any

from tighten.display import Html, Table, counted, escape, figure, html_block, printable, table_of
from tighten.display.reports import write_report
from tighten.measuring.noise import Contrast, contrast, middle, ranked, winner
from tighten.measuring.solves import Conditions
from tighten.measuring.variants import Fault, Variant, Way

VERSION = 1


@dataclass(frozen=True, repr=False)
class Measurement:
    """The variants in the order of the table, the loose model first. After Ctrl-C it holds what was measured.

    ``faults`` says what a tightened model cut off. ``sign`` is -1 for an objective that is maximised.
    In a comparison of two models, the first stands in the place of the loose one.
    """

    variants: Sequence[Variant]
    faults: Sequence[Fault]
    conditions: Conditions
    sign: int
    code: Callable[[Way], str] = field(compare=False)
    interrupted: bool = False
    out_of_time: bool = False
    remarks: Sequence[str] = ()

    def __iter__(self) -> Iterator[Variant]:
        return iter(self.variants)

    def __len__(self) -> int:
        return len(self.variants)

    def __getitem__(self, name: str) -> Variant:
        return {variant.name: variant for variant in self}[name]

    @property
    def _is_comparison(self) -> bool:
        return any(variant.kind == "other" for variant in self)

    @property
    def best_objective(self) -> float | None:
        found = (run.objective for variant in self for run in variant.runs if run.objective is not None)
        return min(found, key=lambda value: self.sign * value, default=None)

    @property
    def recommended(self) -> Variant | None:
        """The variant to use, which may be the loose model. None if too little was solved to say."""
        if self.faults:
            return self.variants[0]
        if not self.variants or not self.variants[0].runs:
            return None
        rivals = self._rivals
        if not rivals and (self.interrupted or self.out_of_time):
            return None
        return winner(self.variants[0], rivals, self.conditions.clock)

    @property
    def _rivals(self) -> list[Variant]:
        """The tightened variants that have as many seeds as the loose model, best first."""
        loose, *others = self.variants
        return ranked(
            [other for other in others if len(other.runs) >= len(loose.runs)], self.conditions.clock
        )

    @property
    def call(self) -> str:
        """The code that adds the recommended rows to ``model``. It is empty if there are none."""
        chosen = self.recommended
        return self.code(chosen.way) if chosen and chosen.way.families else ""

    def gap_closed(self, variant: Variant) -> float | None:
        """The share of the way from the loose LP bound to the best solution that its LP bound goes."""
        best, loose = self.best_objective, self.variants[0].lp_bound
        if best is None or loose is None or variant.lp_bound is None:
            return None
        whole = self.sign * (best - loose)
        return (
            max(0.0, self.sign * (variant.lp_bound - loose) / whole)
            if whole > 1e-9 * max(1, abs(best))
            else None
        )

    def against_loose(self, variant: Variant) -> Contrast | None:
        loose = self.variants[0]
        return None if variant is loose else contrast(variant, loose, self.conditions.clock)

    def to_dict(self) -> dict[str, Any]:
        """What ``tighten measure --json`` prints."""
        chosen = self.recommended
        return {
            "version": VERSION,
            "faults": [fault._asdict() for fault in self.faults],
            "conditions": asdict(self.conditions),
            "interrupted": self.interrupted,
            "out_of_time": self.out_of_time,
            "sense": "minimize" if self.sign > 0 else "maximize",
            "best_objective": self.best_objective,
            "recommended": chosen and chosen.name,
            "verdict": " ".join(self._verdict()),
            "remarks": list(self.remarks),
            "call": self.call,
            "variants": [{**self._facts(variant), "runs": _runs(variant)} for variant in self],
        }

    def _facts(self, variant: Variant) -> dict[str, Any]:
        found = self.against_loose(variant)
        return {
            "name": variant.name,
            "kind": variant.kind,
            **variant.way._asdict(),
            "families": list(variant.way.families),
            "variables": variant.variables,
            "rows": variant.rows,
            "nonzeros": variant.nonzeros,
            "lp_bound": variant.lp_bound,
            "root_bound": variant.root_bound,
            "gap_closed": self.gap_closed(variant),
            "add_seconds": variant.adding.wall,
            "add_cpu_seconds": variant.adding.cpu,
            "ratio": found and found.ratio,
            "ratio_of": found and found.of,
            "within_noise": found and found.noise,
            "note": variant.note,
        }

    def _data(self) -> Table:
        """A row for each solve, and one for a variant that was not solved."""
        rows = [
            {**self._facts(variant), "families": " ".join(variant.way.families), **run}
            for variant in self
            for run in _runs(variant) or [{}]
        ]
        headers = list(dict.fromkeys(heading for row in rows for heading in row))
        return Table("Measurement", headers, [[*map(row.get, headers)] for row in rows])

    def to_pandas(self) -> Any:
        """A data frame with a row for each solve."""
        return self._data().to_pandas()

    def plot(self) -> Any:
        """A matplotlib figure of each variant's LP bound, time and final gap."""
        from tighten.display.charts import Bars, bar_chart

        def percent(share: float | None) -> float | None:
            return None if share is None else 100 * share

        closed = [[percent(self.gap_closed(variant))] for variant in self]
        times = [variant.seconds(self.conditions.clock) for variant in self]
        gaps = [[percent(run.gap) for run in variant.runs] for variant in self]
        panels = [
            Bars("LP bound", "% of the gap closed", closed, "{:.1f}%"),
            Bars("Time to add and solve", self._unit, times, "{:.3g} s", middle),
            Bars("Gap at the end", "%", gaps, "{:.2f}%"),
        ]
        return bar_chart([printable(variant.name) for variant in self], panels)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as .json or .csv, or the chart as .png, .svg or .pdf."""
        write_report(path, self.to_dict(), "variants", self._data(), self.plot)

    @property
    def _unit(self) -> str:
        return "CPU seconds" if self.conditions.clock == "cpu" else "seconds"

    def _table(self) -> Table:
        conditions = self.conditions

        def solving(variant: Variant) -> float:
            times = [run.times.on(conditions.clock) for run in variant.runs]
            return figure(middle(times) if times else None, ".2f", ">" * bool(variant.unfinished))

        def ratio(found: Contrast | None) -> str:
            return f"{found.ratio:.2f}{' (gap)' * (found.of == 'gap')}{' ~' * found.noise}" if found else ""

        def gap(variant: Variant) -> float:
            known = [*filter(math.isfinite, variant.gaps)]
            return figure(fmean(known) if known else None, ".2%", ">" * (len(known) < len(variant.runs)))

        columns: dict[str, list[Any]] = {
            "variant": [printable(variant.name) for variant in self],
            "rows": [figure(variant.rows) for variant in self],
            "non-zeros": [figure(variant.nonzeros) for variant in self],
            "LP bound": [figure(variant.lp_bound, ",.8g") for variant in self],
            "closed": [figure(self.gap_closed(variant), ".1%") for variant in self],
            "root bound": [figure(variant.root_bound, ",.8g") for variant in self],
            "add s": [figure(variant.adding.on(conditions.clock) or None, ".2f") for variant in self],
            "solve s": [*map(solving, self)],
            "finished": [f"{sum(r.complete for r in v.runs)} of {len(v.runs)}" * bool(v.runs) for v in self],
            "gap": [*map(gap, self)],
            "to loose": [ratio(self.against_loose(variant)) for variant in self],
            "note": [printable("solved wrongly" if one.error else one.note or "") for one in self],
        }
        if self._is_comparison:
            names = {"variant": "model", "to loose": "to first"}
            columns = {names.get(key, key): cells for key, cells in columns.items() if key != "add s"}
        title = f"{conditions.solver} to a gap of {100 * conditions.gap:g}%, "
        title += f"{counted(conditions.seeds, 'seed')}, at most {conditions.solve_time_limit:.4g} "
        title += f"{self._unit} a solve"
        return table_of(title + " (interrupted)" * self.interrupted, columns)

    def _warnings(self) -> list[str]:
        word = "DIFFERENT" if self._is_comparison else "INVALID"
        lines = [f"{word}: {fault.message}" for fault in self.faults]
        for variant in self:
            if variant.error:
                lines.append(
                    f"The solve of {variant.name!r} is wrong within the solver's tolerance: {variant.error}."
                )
        return [*map(printable, lines)]

    def _remarks(self) -> list[str]:
        remarks = []
        if any(map(self.against_loose, self)):
            counts = "" if self._is_comparison else " The ratio counts adding too."
            remarks.append(f"Times are geometric means, and ~ is within the noise.{counts}")
        if self.out_of_time:
            remarks.append(f"The limit of {self.conditions.time_limit:g} {self._unit} was reached.")
        solved = self.variants and any(run.objective is not None for run in self.variants[0].runs)
        if self.variants and not solved and not self._is_comparison:
            remarks.append("No solution of the loose model was found, so no family was tested against one.")
        return [*remarks, *map(printable, self.remarks)]

    def _verdict(self) -> list[str]:
        chosen = self.recommended
        if self.faults and self._is_comparison:
            return ["The times cannot be compared, since the optima differ."]
        if self.faults:
            return ["Recommended: add nothing until the fault above is mended."]
        if chosen is None:
            return ["Too little was solved to recommend anything; allow more time."]
        rivals = self._rivals
        loose = self.variants[0]
        if chosen is not loose and loose.error:
            return [f"Recommended: {chosen.name!r}.", self._cure(chosen)]
        if chosen is loose and self._is_comparison:
            other = [f"The other is {rivals[0].name!r}.", *self._standing(rivals[0])] if rivals else []
            return [f"Recommended: {loose.name!r}.", *other]
        if chosen is loose:
            best = (
                [f"The best of the others is {rivals[0].name!r}.", *self._standing(rivals[0])]
                if rivals
                else []
            )
            return ["Recommended: add nothing.", *best]
        pairs = (
            (other, contrast(chosen, other, self.conditions.clock)) for other in rivals if other is not chosen
        )
        close = [repr(other.name) for other, found in pairs if found and found.noise]
        tied = f"Its lead over {', '.join(close[:3])}{f' and {len(close) - 3} more' * (len(close) > 3)}"
        return [
            f"Recommended: {chosen.name!r}.",
            *self._standing(chosen),
            *[f"{tied} is within the noise."] * bool(close),
        ]

    def _cure(self, chosen: Variant) -> str:
        words = f"It cures the wrong solve of {self.variants[0].name!r}"
        runs = [run for run in chosen.runs if run.objective is not None]
        if not runs:
            return f"{words}."
        best = min(runs, key=lambda run: self.sign * (run.objective or 0))
        value = "the optimum" if best.gap is not None and best.gap < 1e-9 else "the best solution found"
        return f"{words}, and {value} is {best.objective:,.10g}."

    def _standing(self, variant: Variant) -> list[str]:
        found = self.against_loose(variant)
        assert found is not None
        capped = found.of == "time" and (variant.unfinished or self.variants[0].unfinished)
        first = "the first model's" if self._is_comparison else "the loose model's"
        words = f"Its {'final gap' if found.of == 'gap' else 'time'} is {found.ratio:.2f} of {first}"
        words += " (90% interval {:.2f} to {:.2f})".format(*found.interval) if found.interval else ""
        words += ", with unfinished solves counted at their limit" if capped else ""
        doubt = "That is within the noise." if found.interval else "One seed cannot tell that from noise."
        doubt = "So short a difference in time is within the noise." if found.slight else doubt
        return [f"{words}.", *[doubt] * found.noise]

    def __repr__(self) -> str:
        parts = [
            self._warnings(),
            [repr(self._table()), *self._remarks()],
            [" ".join(self._verdict())],
            [self.call],
        ]
        return "\n\n".join("\n".join(part) for part in parts if any(part))

    def _repr_html_(self) -> str:
        warnings = [html_block(warning) for warning in self._warnings()]
        remarks = [Html(f"<p>{escape(remark)}</p>") for remark in self._remarks()]
        verdict, *reasons = self._verdict()
        code = Html(f"<pre>{escape(self.call)}</pre>" * bool(self.call))
        return "".join(
            [*warnings, self._table()._repr_html_(), *remarks, html_block(verdict, " ".join(reasons), code)]
        )


def _runs(variant: Variant) -> list[dict[str, Any]]:
    return [
        {
            "seed": run.seed,
            "seconds": run.times.wall,
            "cpu_seconds": run.times.cpu,
            "complete": run.complete,
            "objective": run.objective,
            "bound": run.bound,
            "gap": run.gap,
            "nodes": run.nodes,
            "root_bound": run.root_bound,
            "error": run.error,
        }
        for run in variant.runs
    ]
