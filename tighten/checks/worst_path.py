"""One MILP that chooses a feasible point and a row of a family over subsets, so that the row is violated.

A binary for each arc picks the path. What an arc adds is the product of that binary and a linear form in the
model's variables. Arcs that exclude each other state those products as a disjunction: each gets its own
copy of the variables, within their bounds and the rows that join them, scaled by its binary.
"""

import time
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Literal

import highspy
import numpy as np

from tighten.codegen.named_family import Arc, path_row
from tighten.milp.formulation import Formulation, Row

_Status = highspy.HighsModelStatus
_SLACK = 1e-7
"""A bound from an LP is widened by this share, so that rounding cuts off no point."""

Form = dict[int, float]


class PathSearch:
    """Finds a violated row of a graph. ``model`` is HiGHS with the formulation in it, set to maximise."""

    def __init__(self, model: highspy.Highs, formulation: Formulation) -> None:
        self._model, self._variables = model, formulation.variables
        self._relaxation = _copy(model)
        self._relaxation.setOptionValue("solve_relaxation", True)
        self._greatest = cache(self._maximum)
        self._links: dict[int, list[Row]] = {}
        """The rows on two variables, such as one that switches a flow off, by each of their columns."""
        for row in (row for row in formulation.rows if len(row.terms) == 2):
            for column, _ in row.terms:
                self._links.setdefault(column, []).append(row)

    def worst(
        self, arcs: Sequence[Arc], unit: int, margin: float, deadline: float
    ) -> Row | Literal["valid", "undecided"]:
        """A row that seems violated by ``margin`` or more, in its ``unit``. It is yet to be verified."""
        highs = _copy(self._model)
        picks = [_column(highs, 0, 1, True) for _ in arcs]
        flows: dict[int, Form] = {}
        for (tail, head, _, _), pick in zip(arcs, picks, strict=True):
            flows.setdefault(tail, {})[pick], flows.setdefault(head, {})[pick] = 1, -1
        for node, flow in flows.items():
            supply = (node == 0) - (node == arcs[-1][1])
            _row(highs, flow, supply, supply)
        excess = {pick: arc[3] / unit for arc, pick in zip(arcs, picks, strict=True)}
        for columns, members in self._disjunctions(arcs):
            if time.monotonic() > deadline:
                return "undecided"
            whole = _paths(arcs, members) == {1}
            copies = self._copies(highs, columns, [picks[at] for at in members], whole)
            for at, own in zip(members, copies, strict=False):
                excess |= {own[column]: factor / unit for column, factor in arcs[at][2].items()}
        _row(highs, excess, margin, np.inf)
        highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.01))
        highs.run()
        if highs.getModelStatus() == _Status.kInfeasible:
            return "valid"
        if not (solution := highs.getSolution()).value_valid:
            return "undecided"
        values = solution.col_value
        return path_row([arc for arc, pick in zip(arcs, picks, strict=True) if values[pick] > 0.5])

    def _disjunctions(self, arcs: Sequence[Arc]) -> list[tuple[frozenset[int], list[int]]]:
        """Arcs of which no path has two, with the columns that they name and those linked to these."""
        groups: dict[frozenset[int], list[int]] = {}
        for at, (_, _, terms, _) in enumerate(arcs):
            rows = (row for column in terms for row in self._links.get(column, ()))
            linked = {column for row in rows for column, _ in row.terms}
            columns = frozenset(terms).union(linked if len(linked) <= 2 * len(terms) else ())
            groups.setdefault(columns, []).append(at)
        return [
            (columns, part)
            for columns, members in groups.items()
            for part in ([members] if max(_paths(arcs, members)) == 1 else [[at] for at in members])
            if columns
        ]

    def _copies(
        self, highs: highspy.Highs, columns: frozenset[int], picks: Sequence[int], whole: bool
    ) -> list[dict[int, int]]:
        """The columns' copies for each pick and, unless every path has one of those, for none of them.

        Where a variable has no bound, a copy need not vanish with its pick. That only adds suspects.
        """
        if not whole:
            picks = [*picks, _column(highs, 0, 1)]
            _row(highs, dict.fromkeys(picks, 1), 1, 1)
        links = {
            row for at in columns for row in self._links.get(at, ()) if dict(row.terms).keys() <= columns
        }
        copies = []
        for pick in picks:
            own = {at: _column(highs, -np.inf, np.inf, self._variables[at].binary) for at in sorted(columns)}
            for at, sign in ((at, sign) for at in own for sign in (1, -1)):
                if np.isfinite(bound := self._greatest(at, sign)):
                    _row(highs, {own[at]: sign, pick: -bound}, -np.inf, 0)
            for row in sorted(links, key=str):
                size = min(abs(factor) for _, factor in row.terms)
                form = {own[at]: factor / size for at, factor in row.terms} | {pick: -row.rhs / size}
                _row(highs, form, 0 if row.sense == "==" else -np.inf, 0)
            copies.append(own)
        for at in sorted(columns):
            _row(highs, {at: -1} | {own[at]: 1 for own in copies}, 0, 0)
        return copies

    def _maximum(self, column: int, sign: int) -> float:
        """Of a variable or its negative over the relaxation. Infinite if there is none, or none is found."""
        self._relaxation.changeColCost(column, sign)
        self._relaxation.run()
        solved = self._relaxation.getModelStatus() == _Status.kOptimal
        value = self._relaxation.getObjectiveValue() if solved else np.inf
        self._relaxation.changeColCost(column, 0)
        return float(value if not solved or value % 1 == 0 else value + _SLACK * abs(value))


def _paths(arcs: Sequence[Arc], members: Sequence[int]) -> set[int]:
    """How many of some arcs a path can have."""
    counts, chosen = {0: {0}}, set(members)
    for at, (tail, head, _, _) in enumerate(arcs):
        counts.setdefault(head, set()).update(count + (at in chosen) for count in counts[tail])
    return counts[arcs[-1][1]]


def _copy(model: highspy.Highs) -> highspy.Highs:
    """With the same options, and no objective."""
    highs, problem = highspy.Highs(), model.getLp()
    highs.passOptions(model.getOptions())
    highs.setOptionValue("time_limit", np.inf)
    problem.col_cost_ = np.zeros(problem.num_col_)
    highs.passModel(problem)
    return highs


def _column(highs: highspy.Highs, lower: float, upper: float, integer: bool = False) -> int:
    highs.addVar(lower, upper)
    if integer:
        highs.changeColIntegrality(highs.getNumCol() - 1, highspy.HighsVarType.kInteger)
    return int(highs.getNumCol()) - 1


def _row(highs: highspy.Highs, terms: Mapping[int, float], lower: float, upper: float) -> None:
    highs.addRow(
        lower, upper, len(terms), np.array(list(terms), np.int32), np.array(list(terms.values()), float)
    )
