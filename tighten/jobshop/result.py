"""What a solve gives: a checked schedule, if one was found, and a bound."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from porta_like.errors import InputError
from tighten.jobshop.outputs import write_report
from tighten.jobshop.schedule import Schedule
from tighten.jobshop.shop import Shop
from tighten.jobshop.views import figure, result_document, result_html, schedule_table

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Result:
    """The best schedule found and a lower bound that holds for the shop as given.

    ``optimal`` and ``infeasible`` are proved. ``unknown`` means that time ran out before any schedule.
    ``details`` holds whatever else the method measured; its keys may change between releases.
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

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective, as a fraction of one."""
        if self.objective is None or self.bound is None:
            return None
        return (self.objective - self.bound) / self.objective if self.objective else 0.0

    def to_dict(self) -> dict[str, Any]:
        """What ``tighten solve --json`` prints."""
        return result_document(self)

    def to_pandas(self) -> Any:
        """The schedule, with a row for each operation."""
        return self._found().to_pandas()

    def plot(self) -> Any:
        """The schedule's Gantt chart, as a matplotlib figure."""
        from tighten.jobshop.charts import gantt_chart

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
        return result_html(self)
