"""The least slack of many rows on many mixed-integer points, without forming every slack."""

import numpy as np

from tighten.fitting.formulas.formula import Array


class Fibres:
    """A fibre is the points that share their integer variables. ``generators`` has one column a point.

    Rows differ mostly in their integer variables. Of each fibre only the point that is worst for a row's
    continuous part matters, and that is remembered.
    """

    def __init__(self, generators: Array, integer: Array) -> None:
        self.integer = integer
        self.settings, fibre = np.unique(generators[integer], axis=1, return_inverse=True)
        order = np.argsort(fibre.ravel(), kind="stable")
        self._starts = np.flatnonzero(np.diff(fibre.ravel()[order], prepend=-1))
        self._continuous = generators[~integer][:, order]
        self._worst: dict[bytes, Array] = {}

    def least_slacks(self, rows: Array) -> Array:
        parts = rows[:, ~self.integer]
        keys = [part.tobytes() for part in parts]
        if fresh := {key: at for at, key in enumerate(keys) if key not in self._worst}:
            worst = np.minimum.reduceat(parts[list(fresh.values())] @ self._continuous, self._starts, axis=1)
            self._worst.update(zip(fresh, worst, strict=True))
        slacks = rows[:, self.integer] @ self.settings + np.array([self._worst[key] for key in keys])
        return slacks.min(axis=1)
