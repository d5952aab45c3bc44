"""What ``strengthen`` found: where the gap is, and the rows that close it."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from porta_like.errors import InputError
from tighten.display import Html, Table, counted, escape, figure, html_block, printable
from tighten.display.reports import check_output
from tighten.milp.draft import Draft
from tighten.milp.formulation import Formulation
from tighten.strengthening import output
from tighten.strengthening.findings import Findings, Stage
from tighten.strengthening.root import Standing
from tighten.strengthening.weak_block import WeakBlock

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["StrengthenReport"]

FORMAT_VERSION = 1
_WIDTH = 110
_STOPS = {
    "time": "The time limit ended the search, and a longer one may find more.",
    "memory": "The memory limit ended the search.",
    "interrupt": "The search was interrupted.",
    "crash": "The search crashed. What it had found before is checked, and stands.",
}
_FORMS = {
    "facets": "its facets",
    "flows": "flows on its decision diagram",
    "cuts": "cuts from column generation",
}


class StrengthenReport:
    """The result of :func:`tighten.strengthen`. It prints as text, and shows as a table and a chart.

    Attributes
    ----------
    lp_bound, strengthened_bound
        The bound of the LP relaxation without and with the added rows, or None if no LP was solved.
    root_bound
        The bound that HiGHS reached at its root without them, or None if it got to none.
    added_rows, added_variables
        How many rows and continuous helper variables ``add_to`` and ``write`` add. Both may be 0.
    blocks
        Each kind of block whose hull raises the LP bound, whether or not that helps the solver.
    stopped
        None, or what ended the search early: ``"time"``, ``"memory"``, ``"interrupt"`` or ``"crash"``.
    seconds
        The time that it all took.
    """

    def __init__(
        self,
        name: str,
        model: Formulation,
        stated: Draft | None,
        findings: Findings,
        stages: Sequence[Stage],
        seconds: float,
    ) -> None:
        self._name, self._model, self._stated, self._findings = name, model, stated, findings
        self._sign = -1 if model.objective and model.objective.maximize else 1
        kept = [] if findings.helps is False else stages
        self._rows = [row for stage in kept for row in stage.rows]
        self._reached = self._signed(stages[-1].bound if stages else findings.lp_bound)
        self.lp_bound = self._signed(findings.lp_bound)
        self.strengthened_bound = self._reached if kept else self.lp_bound
        self.root_bound = self._root(findings.alone)
        self.added_rows, self.added_variables = len(self._rows), sum(stage.helpers for stage in kept)
        self.blocks = _by_kind([stage.block for stage in stages])
        self.stopped, self.seconds = findings.stopped, seconds

    def add_to(self, model: Any) -> Any:
        """Add the rows and helpers to the Pyomo model that was strengthened, or to an equal one.

        They come as one new block, which is returned, so that ``model.del_component`` can take them out. If
        they rest on a mutable Param or a fixed variable, a warning names it.

        Raises
        ------
        InputError
            If the model has lost or changed a variable or a constraint, or the report is of a file.
        """
        if self._stated:
            raise InputError(
                f"the rows are for the file {self._name}, so write them, or strengthen the Pyomo model"
            )
        return output.add_rows(model, self._model, self._rows, self.added_variables)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the model with the added rows as ``.mps`` or ``.lp``."""
        check_output(path, output.SUFFIXES)
        output.write_model(path, self._model, self._stated, self._rows, self.added_variables)

    def to_json(self) -> dict[str, Any]:
        """What ``tighten strengthen --json`` prints."""
        names = (
            "lp_bound",
            "strengthened_bound",
            "root_bound",
            "added_rows",
            "added_variables",
            "stopped",
            "seconds",
        )
        return {
            "version": FORMAT_VERSION,
            "model": self._name,
            **{name: getattr(self, name) for name in names},
            "verdict": self._verdict(),
            "blocks": [block.to_json() for block in self.blocks],
        }

    def to_pandas(self) -> Any:
        """The blocks as a data frame."""
        return self._table().to_pandas()

    def plot(self) -> "Figure":
        """What each kind of block adds to the LP bound, beside what the solver's own root adds."""
        from tighten.display.charts import Bars, bar_chart

        names = [
            textwrap.shorten(f"{b.shape}s of {', '.join(b.constraints)}", 50, placeholder=" ...")
            for b in self.blocks
        ]
        rises: list[float | None] = [block.rise for block in self.blocks]
        known = self.root_bound is not None and self.lp_bound is not None
        own = abs((self.root_bound or 0) - (self.lp_bound or 0)) if known else None
        groups = [[rise] for rise in (*rises, own)]
        return bar_chart(
            [*names, "HiGHS's root, by itself"],
            [Bars("What is added to the LP bound", "", groups, "{:,.6g}")],
        )

    def __str__(self) -> str:
        lines = [f"{printable(self._name)}: {self._model.summary()}", ""]
        for number, block in enumerate(self.blocks, 1):
            size = f"{counted(block.copies, block.shape)} of {counted(block.variables, 'variable')}"
            helpers = f" and {counted(block.helpers, 'helper')}" if block.helpers else ""
            details = {
                "constraints": ", ".join(block.constraints),
                "one copy": block.index,
                "hull": f"{_FORMS[block.form]}, in {counted(block.rows, 'row')}{helpers}",
                "such as": block.sample_row,
            }
            lines.append(f"{number}. {size}: the bound gains {_number(block.rise)}")
            lines += [_filled(text, f"   {title:13}") for title, text in details.items()]
            lines.append("")
        return "\n".join([*lines, *(_filled(text) for text in (self._bounds(), self._verdict()) if text)])

    def __repr__(self) -> str:
        return f"<StrengthenReport of {self._name}: {counted(self.added_rows, 'row')} added>"

    def _repr_html_(self) -> str:
        table = Html(self._table()._repr_html_()) if self.blocks else ""
        title = f"{self._name}: {self._model.summary()}"
        return html_block(title, escape(self._bounds()), escape(self._verdict()), table, self._picture())

    def _picture(self) -> Html:
        import base64

        try:
            image = base64.b64encode(self.plot()._repr_png_()).decode() if self.blocks else ""  # type: ignore[attr-defined]
        except InputError:  # matplotlib is an extra.
            image = ""
        return Html(
            image and f'<img alt="What each block adds to the bound" src="data:image/png;base64,{image}">'
        )

    def _table(self) -> Table:
        headers = ["shape", "constraints", "index", "copies", "rise", "form", "rows", "helpers", "sample row"]
        rows = [
            [
                b.shape,
                ", ".join(b.constraints),
                b.index,
                b.copies,
                figure(b.rise, ",.6g"),
                b.form,
                b.rows,
                b.helpers,
                b.sample_row,
            ]
            for b in self.blocks
        ]
        return Table("Where the gap is", headers, rows)

    def _bounds(self) -> str:
        if self.lp_bound is None:
            return ""
        text = f"The LP bound is {_number(self.lp_bound)}"
        text += f", and {_number(self._reached or 0)} with these hulls." if self.blocks else "."
        if self.root_bound is not None and (alone := self._findings.alone):
            when = "at its root" if alone.finished else f"in {alone.seconds:.1f} s"
            text += f" By itself, HiGHS reaches {_number(self.root_bound)} {when}."
        if (helped := self._root(self._findings.helped)) is not None:
            text += f" With the rows it reaches {_number(helped)}."
        return text

    def _verdict(self) -> str:
        stop = f" {_STOPS[self.stopped]}" if self.stopped else ""
        if not self.added_rows:
            return f"Nothing is added{self._why_not()}{stop}"
        helpers = f" and {counted(self.added_variables, 'continuous helper')}" if self.added_variables else ""
        unjudged = " Whether they help the solver was not tried." if self._findings.helps is None else ""
        added = counted(self.added_rows, "row") + helpers
        return f"Added {added}, checked exactly to keep every solution.{stop}{unjudged}"

    def _why_not(self) -> str:
        findings, alone = self._findings, self._findings.alone
        if not any(variable.integer for variable in self._model.variables):
            return ": the model has no integer variables, so its LP relaxation is the model itself."
        if not self._model.objective or not self._model.objective.terms:
            return ": the model has no objective, so there is no bound to raise."
        if findings.helps is None:
            return "."
        if alone and alone.outcome == "solved":
            return f": HiGHS solves the model as it stands in {alone.seconds:.1f} s."
        if findings.helped and findings.helped.outcome in ("infeasible", "failed"):
            return ": HiGHS found no solution with these rows. The model may be infeasible, or badly scaled."
        if self.blocks:
            return ": nothing here helps, as the solver's own cuts do about as much. --all adds the rows."
        if findings.linking:
            names = ", ".join(findings.linking)
            return f": no block's hull gains much, so the gap is in the linking rows ({names})."
        if findings.tried:
            return ": no block that was found has a hull that gains much."
        return ": no block was found whose hull could be computed."

    def _root(self, standing: Standing | None) -> float | None:
        return self._signed(standing.bound) if standing and math.isfinite(standing.bound) else None

    def _signed(self, bound: float | None) -> float | None:
        return None if bound is None else self._sign * bound + 0.0


def _by_kind(blocks: Sequence[WeakBlock]) -> tuple[WeakBlock, ...]:
    """A kind that the search came back to counts once."""
    merged: dict[int, WeakBlock] = {}
    for block in blocks:
        if first := merged.get(block._kind):
            block = replace(
                first,
                rise=first.rise + block.rise,
                rows=first.rows + block.rows,
                helpers=first.helpers + block.helpers,
            )
        merged[block._kind] = block
    return tuple(merged.values())


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.6g}"


def _filled(text: str, lead: str = "") -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        printable(text), _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
