"""A second look at a right-hand side. Facets fix it only where they lie; elsewhere validity bounds it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.formulas.formula import Array, Operation, running_name
from tighten.fitting.formulas.regression import Effort, Observations, propose
from tighten.fitting.settings import COMPLETING
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import RHS


def with_valid_rhs(body: SumBody, points: Mapping[Sample, Array]) -> SumBody | None:
    """The body with another right-hand side that keeps its targets and is valid at more of these indices."""
    if body.shape.sense == "==" or not any(
        isinstance(atom, Operation) for _, atom in body.formula(RHS).parts
    ):
        return None
    lines = []
    for sample, indices in points.items():
        rows = body.rows(sample, indices)
        verdicts = sample.judge(rows, "<=")
        vertices = sample.generators[:, sample.generators[-1] > 0]
        least = np.ceil(rows[:, -1] - (rows @ vertices / vertices[-1]).min(axis=1))
        # Rows cut short to the same terms cannot all be tight, so they say nothing about the formula.
        _, kinds, counts = np.unique(rows[:, :-1], axis=0, return_inverse=True, return_counts=True)
        for at in np.flatnonzero(verdicts.useful & ~np.isnan(least) & (counts[kinds.ravel()] == 1)):
            # Targets and invalid rows say the most, so they come first.
            rank = 0 if verdicts.targets[at] >= 0 else 1 + verdicts.valid[at]
            lines.append((rank, least[at], *sample.values.values(), *indices[:, at]))
    groups = [[line for line in lines if line[0] == rank] for rank in range(3)]
    if not groups[0]:
        return None
    chosen = [
        line for group in groups for line in group[:: 1 + 3 * len(group) // COMPLETING.rhs_observations]
    ]
    ranks, least, *columns = np.array(chosen, dtype=float).T
    names = [*next(iter(points)).values, *map(running_name, range(len(body.running)))]
    values, count = dict(zip(names, columns, strict=True)), len(least)
    data = Observations(
        values, least, np.where(ranks, np.inf, least), least, np.arange(count), np.ones(count)
    )
    best = max(propose(data, Effort.ONE_OPERATION), key=lambda proposal: proposal.share, default=None)
    present = np.broadcast_to(body.formula(RHS)(values), count)
    if best is None or best.share <= max(COMPLETING.rhs_share, data.rows_given(present).mean()):
        return None
    return replace(
        body, entries=tuple((slot, best.formula if slot == RHS else old) for slot, old in body.entries)
    )
