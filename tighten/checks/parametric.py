"""Seeks a violated row over the variables and the real parameters together.

With the sizes and the integer variables fixed, parameters that multiply no continuous variable are only
right-hand sides. "For which parameters is this row invalid?" is then a linear program, one for each setting
of the integers. An *affine* number here is an array: its constant, and then a factor for each parameter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from tighten.checks.programs import Array, Program


@dataclass(frozen=True)
class ParametricModel:
    """``rows[row, column]`` are affine, with the rhs last. ``settings`` lists the integers' values.

    The parameters lie between ``lower`` and ``upper``, where each affine line of ``region`` is non-negative.
    """

    rows: Array
    integer: Array
    settings: Array
    lower: Array
    upper: Array
    region: Array


@dataclass(frozen=True)
class ParametricRow:
    """An inequality of affine ``numbers``, for the parameters at which its ``guard`` is non-negative.

    A hinge ``(column, sign, affine)`` adds ``sign * max(0, affine)`` to an integer variable's coefficient.
    """

    numbers: Array
    hinges: tuple[tuple[int, int, Array], ...]
    guard: Array


Violation = tuple[Array, Array]
"""The parameters, and the values of the integer variables."""

Finding = Violation | Literal["valid", "undecided"]


def violations(
    model: ParametricModel, families: Sequence[Sequence[ParametricRow]], tolerance: float, max_hinges: int
) -> list[Finding]:
    """For each family, where one of its rows is violated by more than the tolerance, if anywhere."""
    findings: list[Finding] = ["valid"] * len(families)
    for setting in model.settings:
        fibre = _Fibre(model, setting)
        if fibre.program.maximum(np.zeros(len(fibre.program.columns))) == -np.inf:
            continue
        for position, rows in enumerate(families):
            for row in () if isinstance(findings[position], tuple) else rows:
                excess, parameters = fibre.worst(row, max_hinges)
                if excess > tolerance and parameters is not None:
                    findings[position] = parameters, setting
                    break
                if not excess <= tolerance:
                    findings[position] = "undecided"
    return findings


class _Fibre:
    """The polyhedron in the continuous variables and the parameters, at one setting of the integers."""

    def __init__(self, model: ParametricModel, setting: Array) -> None:
        self.continuous = np.append(~model.integer, False)
        self.weights = np.append(np.zeros(len(model.integer)), -1)
        self.weights[:-1][model.integer] = setting
        self.count = int(self.continuous.sum())
        affine = np.einsum("rck,c->rk", model.rows, self.weights)
        rows = np.hstack([model.rows[:, self.continuous, 0], affine[:, 1:], -affine[:, :1]])
        free = np.full(self.count, np.inf)
        self.program = Program(np.append(-free, model.lower), np.append(free, model.upper), rows)
        self.program.add(self._non_negative(model.region))
        self.size = self.program.size
        self._known: dict[bytes, tuple[float, Array | None]] = {}

    def _non_negative(self, lines: Array) -> Array:
        return np.hstack([np.zeros((len(lines), self.count)), -lines[:, 1:], lines[:, :1]])

    def worst(self, row: ParametricRow, max_hinges: int) -> tuple[float, Array | None]:
        """The row's largest violation, which is NaN if it is not known, and the parameters there."""
        active = [
            (sign * self.weights[column], line) for column, sign, line in row.hinges if self.weights[column]
        ]
        if len(active) > max_hinges:
            return np.nan, None
        worst: tuple[float, Array | None] = -np.inf, None
        for affine, sides in _pieces(self.weights @ row.numbers, active):
            costs = np.append(row.numbers[self.continuous, 0], affine[1:])
            largest, parameters = self._maximum(costs, np.vstack([row.guard, *sides]))
            if np.isnan(largest):
                return np.nan, None
            if largest + affine[0] > worst[0]:
                worst = largest + affine[0], parameters
        return worst

    def _maximum(self, costs: Array, region: Array) -> tuple[float, Array | None]:
        key = costs.tobytes() + region.tobytes()
        if key not in self._known:
            if len(region):
                self.program.add(self._non_negative(region))
            largest = self.program.maximum(costs)
            self._known[key] = largest, self.program.point()[self.count :] if largest > -np.inf else None
            self.program.truncate(self.size)
        return self._known[key]


def _pieces(affine: Array, hinges: Sequence[tuple[float, Array]]) -> Iterator[tuple[Array, list[Array]]]:
    """The linear pieces of a sum with hinges, each with the region where it counts.

    A hinge that adds to the violation needs no region: the largest of the pieces is the sum itself.
    """
    for choice in product((True, False), repeat=len(hinges)):
        pairs = list(zip(choice, hinges, strict=True))
        total = affine + sum(weight * line for on, (weight, line) in pairs if on)
        yield total, [line if on else -line for on, (weight, line) in pairs if weight < 0]
