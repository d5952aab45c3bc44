"""What a check found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from tighten.display import Table, counted, folded, html_block, html_table, printable, text_table
from tighten.milp.formulation import Row
from tighten.milp.parameters import Parameters, case_text, to_json

FORMAT_VERSION = 1

Finding = Literal["valid", "undecided"] | tuple[Row, tuple[Fraction, ...]]
"""A solver's answer on some rows. If one is invalid, it is that row and a feasible point that violates it."""

Status = Literal["invalid", "undecided", "facet-defining", "valid", "no rows"]
_WORST_FIRST: tuple[Status, ...] = ("invalid", "undecided", "facet-defining", "valid", "no rows")
_METHODS = {
    "exact": "exactly, on all points",
    "solver": "by the MILP solver",
    "infeasible": "infeasible",
    "skipped": "skipped",
}
_SHOWN = 10


@dataclass(frozen=True)
class Verdict:
    """One family in one case. It is facet-defining if any row is, and ``facets`` counts those, if it can.

    For an invalid family, ``point`` is a feasible point that violates the row ``violated``. The solver
    leaves a family undecided if its time runs out. A family outside its guard has "no rows".
    """

    family: str
    status: Status
    rows: int
    facets: int | None
    violated: str | None = None
    point: Mapping[str, Fraction] | None = None


@dataclass(frozen=True)
class CaseCheck:
    """``gives_hull`` is None where the hull is not known. ``missing`` lists the rows that it still needs."""

    parameters: Parameters
    method: Literal["exact", "solver", "infeasible", "skipped"]
    verdicts: tuple[Verdict, ...]
    gives_hull: bool | None = None
    missing: tuple[str, ...] = ()
    message: str = ""


@dataclass(frozen=True, repr=False)
class CheckReport:
    model: str
    cases: tuple[CaseCheck, ...]

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """Each family over all cases: its worst status, its counts added up, and its first violation."""
        found: dict[str, list[Verdict]] = {}
        for verdict in (verdict for case in self.cases for verdict in case.verdicts):
            found.setdefault(verdict.family, []).append(verdict)
        merged = {}
        for name, verdicts in found.items():
            worst = min(verdicts, key=lambda verdict: _WORST_FIRST.index(verdict.status))
            facets = None if worst.facets is None else sum(verdict.facets or 0 for verdict in verdicts)
            rows = sum(verdict.rows for verdict in verdicts)
            merged[name] = Verdict(name, worst.status, rows, facets, worst.violated, worst.point)
        return merged

    @property
    def valid(self) -> bool:
        """Whether some row was judged in a feasible case, and every family was found valid in every one."""
        wrong = any(verdict.status in ("invalid", "undecided") for verdict in self.verdicts.values())
        return bool(self._judged()) and not wrong and not self._lacks_rows()

    def _lacks_rows(self) -> bool:
        return bool(self.verdicts) and not any(verdict.rows for verdict in self.verdicts.values())

    @property
    def gives_hull(self) -> bool | None:
        """Whether the model's rows and the families give exactly the hull in every case. None if unknown."""
        answers = {case.gives_hull for case in self._judged()}
        return False if False in answers else True if answers == {True} else None

    def _judged(self) -> list[CaseCheck]:
        return [case for case in self.cases if case.method in ("exact", "solver")]

    def to_json(self) -> dict[str, Any]:
        def entry(verdict: Verdict) -> dict[str, Any]:
            values = (verdict.point or {}).items()
            point = {name: int(x) if x.denominator == 1 else str(x) for name, x in values}
            return vars(verdict) | {"point": point or None}

        cases = [
            vars(case)
            | {
                "parameters": to_json(case.parameters),
                "verdicts": [*map(entry, case.verdicts)],
                "missing": list(case.missing),
            }
            for case in self.cases
        ]
        return {
            "version": FORMAT_VERSION,
            "model": self.model,
            "valid": self.valid,
            "gives_hull": self.gives_hull,
            "families": [entry(verdict) for verdict in self.verdicts.values()],
            "cases": cases,
        }

    def to_pandas(self) -> Any:
        """A data frame with a line for each family."""
        return self._table().to_pandas()

    def _table(self) -> Table:
        where = (
            case_text(self.cases[0].parameters) if len(self.cases) == 1 else counted(len(self.cases), "case")
        )
        rows = [[v.family, v.status, v.rows, v.facets] for v in self.verdicts.values()]
        return Table(f"Check on {self.model}, {where}", ["family", "verdict", "rows", "facets"], rows)

    def _findings(self) -> Iterator[str]:
        for name, verdict in self.verdicts.items():
            if verdict.point is not None:
                case = next(
                    case for case in self.cases if any(v.point is verdict.point for v in case.verdicts)
                )
                values = ", ".join(f"{label} = {value}" for label, value in verdict.point.items() if value)
                point = f"{values} and all else 0" if values else "all variables 0"
                where = case_text(case.parameters)
                yield f"{name} is invalid at {where}: {verdict.violated} cuts off {point}."
            elif verdict.status == "undecided":
                yield f"{name} is undecided: no violation was found or ruled out within the time limit."
        for method, words in _METHODS.items():
            if cases := [case for case in self.cases if case.method == method]:
                why = next((f" ({case.message})" for case in cases if case.message), "")
                checked = "checked " if method in ("exact", "solver") else ""
                yield f"{counted(len(cases), 'case')} {checked}{words}{why}."
        if self._lacks_rows():
            yield "No family has a row here, so nothing was checked. See the guards and the ranges."
        if self.gives_hull:
            yield "With the model's rows, the families give exactly the hull."
        elif missing := self._missing():
            yield f"They do not give the hull, which needs {counted(len(missing), 'more row')}."
        elif self.gives_hull is None and self._judged():
            yield "Whether they give the hull is not known."

    def _missing(self) -> list[tuple[str, str]]:
        return [(case_text(case.parameters), row) for case in self.cases for row in case.missing]

    def __repr__(self) -> str:
        table, missing = self._table(), self._missing()
        lines = [
            str(table.title),
            *(text_table(table.headers, table.rows).splitlines() if table.rows else []),
        ]
        lines += ["", *self._findings(), *(f"    {case}: {row}" for case, row in missing[:_SHOWN])]
        if len(missing) > _SHOWN:
            lines.append(f"    and {len(missing) - _SHOWN:,} more, listed in the JSON report")
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        table, missing = self._table(), self._missing()
        rest = folded("The rows still needed", html_table(["case", "row"], missing)) if missing else ""
        return html_block(table.title, html_table(table.headers, table.rows), *self._findings(), rest)
