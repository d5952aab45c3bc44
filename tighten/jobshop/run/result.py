"""What a solve gives: a checked schedule, if one was found, and a bound."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from porta_like.errors import InputError
from tighten.display import figure, folded, html_block, html_table
from tighten.display.reports import write_report
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.io.json_text import VERSION
from tighten.jobshop.io.schedules import schedule_document
from tighten.jobshop.io.views import schedule_table, shop_summary

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

_KEYS = (
    "status",
    "objective",
    "bound",
    "gap",
    "seconds",
    "objective_name",
    "method",
    "ended_by",
    "interrupted",
)


@dataclass(frozen=True)
class Result:
    """The best schedule found, and a lower bound that holds for the shop as given.

    Attributes
    ----------
    status
        "optimal" and "infeasible" are proved. "feasible" leaves a gap, and "unknown" means that time ran out
        before any schedule.
    objective
        The schedule's value, if there is a schedule.
    bound
        No schedule is better than this. None if the shop is infeasible.
    seconds
        The time taken.
    objective_name
        "makespan" or "tardiness".
    method
        The formulation that was named, or the portfolio that the default solve picked.
    interrupted
        Whether Ctrl-C ended the search.
    schedule
        It has passed the checker. None if none was found.
    shop
        The shop that was solved.
    details
        Whatever else the method measured. Its keys may change between releases.
    ended_by
        The one method whose schedule or bound reached the gap asked for, or proved that there is no schedule.
        None if that did not happen.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    objective_name: str
    method: str
    interrupted: bool
    schedule: Schedule | None = field(repr=False)
    shop: Shop = field(repr=False)
    details: Mapping[str, Any] = field(repr=False)
    ended_by: str | None = None

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, as a fraction of one."""
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / self.objective if self.objective else 0.0

    def to_dict(self) -> dict[str, Any]:
        """What ``tighten solve --json`` prints."""
        listed = schedule_document(self.schedule) if self.schedule else {"schedule": []}
        return {"version": VERSION, **{key: getattr(self, key) for key in _KEYS}, **listed}

    def to_pandas(self) -> Any:
        """The schedule, with a row for each operation."""
        return self._found().to_pandas()

    def plot(self) -> Any:
        """The schedule's Gantt chart, as a matplotlib figure."""
        from tighten.jobshop.io.charts import gantt_chart

        proof = "optimal" if self.status == "optimal" else f"within {figure(self.gap, '.2%')} of optimal"
        return gantt_chart(
            self._found(), f"{self.objective_name.capitalize()} objective {figure(self.objective)}, {proof}"
        )

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as .json, the schedule as .csv, or its Gantt chart as .png, .svg or .pdf."""
        write_report(path, self.to_dict(), "schedule", schedule_table(self._found()), self.plot)

    def _found(self) -> Schedule:
        if self.schedule is None:
            raise InputError(f"there is no schedule: the status is {self.status}")
        return self.schedule

    def _repr_html_(self) -> str:
        table = self.schedule and schedule_table(self.schedule)
        listing = table and folded(table.title, html_table(table.headers, table.rows))
        title = f"Result for {shop_summary(self.shop)}"
        return html_block(title, html_table([], result_facts(self)), listing)


def result_facts(result: Result) -> list[tuple[str, str]]:
    facts = [
        ("status", result.status + " (interrupted)" * result.interrupted),
        (
            "objective",
            "" if result.objective is None else f"{figure(result.objective)} ({result.objective_name})",
        ),
        ("bound", str(figure(result.bound))),
        ("gap", str(figure(result.gap, ".3%"))),
        ("method", result.method),
        ("ended by", result.ended_by or ""),
        ("seconds", f"{result.seconds:.1f}"),
    ]
    return [(name, value) for name, value in facts if value]
