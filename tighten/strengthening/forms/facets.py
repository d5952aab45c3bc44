"""The facets of a block's hull that cut off a point. Each is found once, and then tried on every copy."""

import time

import highspy
import numpy as np

from tighten.milp.formulation import Row
from tighten.solvers.problem import run_until
from tighten.strengthening.certificate import Integers
from tighten.strengthening.diagrams.diagram import Diagram
from tighten.strengthening.forms.rounding import rounded_cut

FEW_COLUMNS = 24
"""A hull with this few columns has few facets, and they are quickly found."""

# The least distance from the hull that counts, with every variable's range scaled to 1.
_VIOLATION = 1e-4
_TOLERANCE = 1e-7
# The price of a coefficient. It bounds the LP, and picks a short one of a facet's equivalent forms.
_SPARSITY = 1e-3
_MOST_AT_ONCE = 10
_SAMPLES = 12
_STRETCH = 16


class Facets:
    """A long block is first projected on short stretches, whose facets are sparse and cheap to find."""

    def __init__(self, diagram: Diagram, visible: np.ndarray) -> None:
        self._diagram = diagram
        self._ranges = np.where(diagram.upper > diagram.lower, diagram.upper - diagram.lower, 1.0)
        self._rows: list[Row] = []
        self._normals = np.empty((0, len(visible) + 1))
        stretches = []
        if visible.sum() > FEW_COLUMNS:
            line = diagram.sequence[visible[diagram.sequence]]
            starts = range(0, len(line) - _STRETCH // 2, _STRETCH // 2)
            stretches = [line[start : start + _STRETCH] for start in starts]
        self._levels = [
            [_Separator(diagram, columns, self._ranges[columns]) for columns in level if len(columns)]
            for level in (stretches, [np.flatnonzero(visible)])
        ]

    def violated(self, point: np.ndarray, deadline: float) -> list[Row]:
        """The facets found so far that cut off the point, worst first, or else new ones if there is time."""
        excess = self._normals[:, :-1] @ point - self._normals[:, -1]
        rows = [self._rows[k] for k in np.argsort(-excess)[:_MOST_AT_ONCE] if excess[k] > _VIOLATION]
        for level in self._levels:
            if rows:
                break
            directions = (separator.direction(point, deadline) for separator in level)
            cuts = (rounded_cut(self._diagram, weights) for weights in directions if weights is not None)
            rows = [cut for cut in dict.fromkeys(cuts) if cut and self._keep(cut, point)]
        return rows

    def _keep(self, row: Row, point: np.ndarray) -> bool:
        """Remember the row if it cuts off the point, as it may not once it is rounded."""
        normal = np.zeros(len(point) + 1)
        normal[[j for j, _ in row.terms]], normal[-1] = [float(a) for _, a in row.terms], float(row.rhs)
        normal /= np.abs(normal[:-1] * self._ranges).max()
        if normal[:-1] @ point - normal[-1] <= _VIOLATION:
            return False
        self._rows.append(row)
        self._normals = np.vstack([self._normals, normal])
        return True


class _Separator:
    """Target cuts (Buchheim, Liers and Oswald, 2008): the facet through which the hull's centre sees a point.

    The LP is over a row's coefficients on some columns, as positive and negative parts, and its right-hand
    side. It has a constraint for each vertex met so far, and a longest path finds the vertices that it lacks.
    """

    def __init__(self, diagram: Diagram, columns: Integers, ranges: np.ndarray) -> None:
        self._diagram, self._columns, self._ranges = diagram, columns, ranges
        self._lp: highspy.Highs | None = None

    def direction(self, point: np.ndarray, deadline: float) -> np.ndarray | None:
        """The coefficients of a row that cuts off the point. None if there is none, or the time is up."""
        scaled, width = self._scaled(point), len(self._columns)
        while time.monotonic() < deadline:
            lp = self._lp = self._lp or self._first_lp()
            lp.changeColsCost(
                2 * width + 1, np.arange(2 * width + 1), np.concatenate([-scaled, scaled, [1.0]])
            )
            if run_until(lp, deadline) != highspy.HighsModelStatus.kOptimal:
                return None
            solution = np.array(lp.getSolution().col_value)
            weights, rhs = solution[:width] - solution[width:-1], solution[-1]
            size = np.abs(weights).max()
            if weights @ scaled - rhs <= _VIOLATION * max(size, _TOLERANCE):
                return None
            vertex = self._vertex(weights)
            if weights @ vertex - rhs <= 10 * _TOLERANCE * max(1.0, size):
                return self._unscaled(weights)
            _add_row(lp, np.concatenate([vertex, -vertex, [-1.0]]), 0.0)
        return None

    def _first_lp(self) -> highspy.Highs:
        rays = np.array(self._diagram.system.rays)[self._columns]
        directions = np.random.default_rng(0).normal(size=(_SAMPLES, len(rays)))
        vertices = np.unique([self._vertex(direction) for direction in (*directions, *-directions)], axis=0)
        centre = vertices.mean(axis=0) + _SPARSITY * rays
        lp = highspy.Highs()
        lp.silent()
        lp.setOptionValue("presolve", "off")
        allowed = np.concatenate([rays <= 0, rays >= 0, [True]])
        lp.addVars(len(allowed), np.append(np.zeros(2 * len(rays)), -np.inf), np.where(allowed, np.inf, 0.0))
        _add_row(lp, np.concatenate([_SPARSITY - centre, _SPARSITY + centre, [1.0]]), 1.0)
        for vertex in vertices:
            _add_row(lp, np.concatenate([vertex, -vertex, [-1.0]]), 0.0)
        return lp

    def _vertex(self, weights: np.ndarray) -> np.ndarray:
        return self._scaled(self._diagram.best_point(self._unscaled(weights)))

    def _scaled(self, point: np.ndarray) -> np.ndarray:
        return (point - self._diagram.lower)[self._columns] / self._ranges

    def _unscaled(self, weights: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(self._diagram.lower))
        whole[self._columns] = weights / self._ranges
        return whole


def _add_row(lp: highspy.Highs, values: np.ndarray, rhs: float) -> None:
    (places,) = np.nonzero(values)
    lp.addRow(-np.inf, rhs, len(places), places, values[places])
