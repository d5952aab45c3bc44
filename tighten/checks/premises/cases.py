"""Builds the cases that a model's premises are read from, where no fit has built any."""

from collections.abc import Sequence
from random import Random

from tighten.checks.premises.settings import PREMISING
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.real_probes import probes_for
from tighten.fitting.evidence.study import Study
from tighten.fitting.settings import OUTSIDE
from tighten.milp.parameters import Parameters
from tighten.sweeps.grid import Grid


def gather(study: Study, grid: Grid, given: Sequence[Parameters] | None) -> Probes:
    """Some of the grid's cases, or of those ``given``; then cases around it, and sizes far beyond it."""
    cases = grid.cases(PREMISING.grid_cases, 0) if given is None else list(given)
    probes = probes_for(grid, cases, 0)
    study.admit(Random(0).sample(cases, min(len(cases), PREMISING.grid_cases)), "grid")
    sizing = study.sizing(probes.integers)
    widest = max(study.cases.values(), key=lambda case: len(case.base.variables)).parameters
    around = [
        case
        for case in probes.round(0, [], sizing)
        if all(abs(case[name]) <= PREMISING.reach * probes.scale(name) for name in sizing)
    ]
    study.admit(Random(0).sample(around, min(len(around), PREMISING.outside_cases)), "outside")
    for name in sorted(name for name in sizing if widest[name] > 0):
        for doubling in range(1, OUTSIDE.doublings + 1):
            far = probes.completed({**widest, name: widest[name] << doubling})
            built = study.admit([far], "outside") if far else []
            if not built or 4 * sum(len(row.terms) for row in built[0].base.rows) > OUTSIDE.far_nonzeros:
                break
    return probes
