"""One MILP that chooses a feasible point and a row of a family over subsets, so that the row is violated.

A binary for each arc picks the path. What an arc adds is the product of that binary and a linear form in the
model's variables, which big-M rows state, with the form's range over the LP relaxation for M.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Literal

import highspy
import numpy as np

from tighten.checks.paths import path_row
from tighten.codegen.columns import Arc
from tighten.milp.formulation import Row

_Status = highspy.HighsModelStatus
_SLACK = 1e-7
"""A range from an LP is widened by this share, so that rounding cuts off no point."""


def worst_path(
    model: highspy.Highs, arcs: Sequence[Arc], unit: int, margin: float, deadline: float
) -> Row | Literal["valid", "undecided"]:
    """A row that seems violated by ``margin`` or more, in its ``unit``. It is yet to be verified exactly."""
    highs, ranges = _copy(model), _Ranges(model)
    flows: dict[int, dict[int, float]] = {}
    excess: dict[int, float] = {}
    picks = []
    for (tail, head, terms, constant), shared in zip(arcs, _on_every_path(arcs), strict=True):
        picks.append(pick := _column(highs, 0, 1))
        highs.changeColIntegrality(pick, highspy.HighsVarType.kInteger)
        flows.setdefault(tail, {})[pick], flows.setdefault(head, {})[pick] = 1, -1
        excess[pick] = constant / unit
        form = {column: factor / unit for column, factor in terms.items()}
        if shared:
            excess |= {column: excess.get(column, 0) + factor for column, factor in form.items()}
        elif form:
            low, high = ranges.of(form)
            if not np.isfinite(high - low) or time.monotonic() > deadline:
                return "undecided"
            excess[added := _column(highs, -np.inf, np.inf)] = 1
            _row(highs, {added: 1, pick: -high}, -np.inf, 0)
            _row(highs, {added: 1, pick: -low} | {at: -factor for at, factor in form.items()}, -np.inf, -low)
    for node, flow in flows.items():
        supply = (node == 0) - (node == arcs[-1][1])
        _row(highs, flow, supply, supply)
    _row(highs, excess, margin, np.inf)
    highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.01))
    highs.run()
    if highs.getModelStatus() == _Status.kInfeasible:
        return "valid"
    if not (solution := highs.getSolution()).value_valid:
        return "undecided"
    values = solution.col_value
    return path_row([arc for arc, pick in zip(arcs, picks, strict=True) if values[pick] > 0.5])


class _Ranges:
    def __init__(self, model: highspy.Highs) -> None:
        self._highs = _copy(model)
        self._highs.setOptionValue("solve_relaxation", True)
        self._known: dict[tuple[tuple[int, float], ...], float] = {}

    def of(self, form: Mapping[int, float]) -> tuple[float, float]:
        """Over the relaxation. An end that it does not have, or that is not found, is infinite."""
        size = max(map(abs, form.values()))
        low, high = (
            size * self._maximum(tuple((at, sign * a / size) for at, a in form.items())) for sign in (-1, 1)
        )
        return -low, high

    def _maximum(self, form: tuple[tuple[int, float], ...]) -> float:
        if form not in self._known:
            for column, factor in form:
                self._highs.changeColCost(column, factor)
            self._highs.run()
            solved = self._highs.getModelStatus() == _Status.kOptimal
            value = self._highs.getObjectiveValue() if solved else np.inf
            self._known[form] = value if value % 1 == 0 else value + _SLACK * abs(value)
            for column, _ in form:
                self._highs.changeColCost(column, 0)
        return self._known[form]


def _on_every_path(arcs: Sequence[Arc]) -> list[bool]:
    ahead, behind = {0: 1}, {arcs[-1][1]: 1}
    for tail, head, _, _ in arcs:
        ahead[head] = ahead.get(head, 0) + ahead[tail]
    for tail, head, _, _ in reversed(arcs):
        behind[tail] = behind.get(tail, 0) + behind[head]
    return [ahead[tail] * behind[head] == behind[0] for tail, head, _, _ in arcs]


def _copy(model: highspy.Highs) -> highspy.Highs:
    """With the same options, and no objective."""
    highs, problem = highspy.Highs(), model.getLp()
    highs.passOptions(model.getOptions())
    highs.setOptionValue("time_limit", np.inf)
    problem.col_cost_ = np.zeros(problem.num_col_)
    highs.passModel(problem)
    return highs


def _column(highs: highspy.Highs, lower: float, upper: float) -> int:
    highs.addVar(lower, upper)
    return int(highs.getNumCol()) - 1


def _row(highs: highspy.Highs, terms: Mapping[int, float], lower: float, upper: float) -> None:
    highs.addRow(
        lower, upper, len(terms), np.array(list(terms), np.int32), np.array(list(terms.values()), float)
    )
