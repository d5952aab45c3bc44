"""Floats propose a cut's coefficients, and integers decide its right-hand side."""

import math
from fractions import Fraction

import numpy as np

from tighten.milp.formulation import Row
from tighten.strengthening.diagrams.diagram import Diagram

_NEGLIGIBLE = 1e-7
_LARGEST_DENOMINATOR = 2000
_DIGITS = 6


def rounded_cut(diagram: Diagram, weights: np.ndarray) -> Row | None:
    """The valid row nearest to ``weights @ x <= ...`` that has short coefficients."""
    effect = np.abs(weights) * np.maximum(diagram.upper - diagram.lower, 1e-9)
    weights = np.where(
        (effect > _NEGLIGIBLE * effect.max()) & (weights * diagram.system.rays <= 0), weights, 0.0
    )
    if not weights.any():
        return None
    ratios = weights / np.abs(weights[weights != 0]).min()
    whole = _as_simple_fractions(ratios)
    if whole is None:
        # Every term gets about as many digits, however wide its variable's range is.
        widest = (diagram.upper - diagram.lower)[weights != 0].max()
        whole = weights * (10**_DIGITS * max(1.0, math.sqrt(widest)) / effect.max())
    coefficients = [int(a) for a in np.rint(whole).tolist()]
    return diagram.supporting_row(coefficients) if any(coefficients) else None


def _as_simple_fractions(ratios: np.ndarray) -> np.ndarray | None:
    """The least multiple that is whole to within the accuracy of an LP's solution, if that is a small one."""
    multiple = 1
    while multiple <= _LARGEST_DENOMINATOR and np.abs(ratios).max() * multiple < 10**_DIGITS:
        scaled = ratios * multiple
        errors = np.abs(scaled - np.rint(scaled)) - _NEGLIGIBLE * np.abs(scaled)
        if errors.max() <= 0:
            return scaled
        step = Fraction(float(scaled[errors.argmax()])).limit_denominator(_LARGEST_DENOMINATOR).denominator
        if step == 1:
            return None
        multiple *= step
    return None
