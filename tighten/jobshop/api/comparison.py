"""The table that ``compare`` makes: Yan's Tables III to V for any shop."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from tighten.display import Table, figure, table_of
from tighten.display.reports import write_report
from tighten.jobshop.api.trial import Trial
from tighten.jobshop.io.json_text import VERSION


@dataclass(frozen=True, repr=False)
class Comparison:
    """What ``compare`` measured. It shows itself as a table, and iterating gives the trials.

    Attributes
    ----------
    trials
        In the order that they ran.
    objective_name
        "makespan" or "tardiness".
    interrupted
        Whether Ctrl-C cut the list short.
    """

    trials: Sequence[Trial]
    objective_name: str
    interrupted: bool = False

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.trials)

    def __len__(self) -> int:
        return len(self.trials)

    def to_dict(self) -> dict[str, Any]:
        """What ``tighten compare --json`` prints."""
        return {
            "version": VERSION,
            "objective_name": self.objective_name,
            "interrupted": self.interrupted,
            "trials": [trial._asdict() for trial in self],
        }

    def to_pandas(self) -> Any:
        """A row for each trial."""
        return self._data().to_pandas()

    def plot(self) -> Any:
        """A matplotlib figure of each formulation's time, and of its bounds against the best schedule."""
        from tighten.jobshop.api.comparison_chart import comparison_chart

        return comparison_chart(self.trials)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save as .json or .csv, or the chart as .png, .svg or .pdf."""
        write_report(path, self.to_dict(), "trials", self._data(), self.plot)

    def _data(self) -> Table:
        return Table("Comparison", Trial._fields, self.trials)

    def _table(self) -> Table:
        """Rounded for reading, and without the columns that say nothing."""
        columns: dict[str, list[Any]] = {
            "formulation": [trial.formulation for trial in self],
            "draw": [trial.draw for trial in self] if any(trial.draw for trial in self) else [],
            "variables": [figure(trial.variables) for trial in self],
            "rows": [figure(trial.rows) for trial in self],
            "non-zeros": [figure(trial.nonzeros) for trial in self],
            "build s": [figure(trial.build_seconds, ".1f") for trial in self],
            "LP bound": [figure(trial.lp_bound, ",.2f") for trial in self],
            "schedule": [figure(trial.objective) for trial in self],
            "bound": [figure(trial.bound) for trial in self],
            "gap": [figure(trial.gap, ".2%") for trial in self],
            "nodes": [figure(trial.nodes) for trial in self],
            "seconds": [figure(trial.seconds, ".1f") for trial in self],
            "status": [f"{trial.status}: {trial.note}" if trial.note else trial.status for trial in self],
        }
        title = f"Formulations on the {self.objective_name} objective" + " (interrupted)" * self.interrupted
        return table_of(title, columns)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()
