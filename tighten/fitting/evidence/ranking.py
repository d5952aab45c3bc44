"""Measures strength at sizes beyond the grid: to choose families by it, and to report it."""

from collections.abc import Sequence
from functools import cached_property
from random import Random

import numpy as np

from tighten.checks.programs import Array, float_rows
from tighten.checks.strength import gaps
from tighten.codegen.applying import NamedFamily
from tighten.codegen.report import Strength
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.real_probes import RealProbes
from tighten.fitting.evidence.study import Study
from tighten.fitting.settings import RANKING
from tighten.fitting.shapes.sample import Frame, Origins
from tighten.fitting.strongest import strongest
from tighten.hulls.case import Case
from tighten.milp.parameters import Parameters
from tighten.sweeps.job import Failure


class Ranker:
    def __init__(self, study: Study, probes: Probes, origins: Origins, seed: int) -> None:
        self.study, self.probes, self.origins, self.seed = study, probes, origins, seed

    @cached_property
    def cases(self) -> list[Case]:
        """The sizes are stretched. Each other whole parameter is spread evenly, over the grid and as far."""
        probes, generator = self.probes, Random(self.seed)
        sizing, count = self.study.sizing(probes.integers), RANKING.cases
        columns = {}
        for name in probes.integers:
            stretch = RANKING.stretch ** (1 / len(sizing) if name in sizing else 1)
            low, far = probes.low[name], max(probes.high[name] + 1, round(probes.high[name] * stretch))
            spread = [low + int((far + 1 - low) * (at / count) ** RANKING.skew) for at in range(count)]
            columns[name] = [far] * count if name in sizing else generator.sample(spread, count)
        drawn = [self._case({name: line[at] for name, line in columns.items()}, at) for at in range(count)]
        return self.study.built([*filter(None, drawn)])

    def _case(self, whole: Parameters, number: int) -> Parameters | None:
        probes = self.probes
        if isinstance(probes, RealProbes):
            outside = number < RANKING.outside_share * RANKING.cases
            return probes.with_reals(whole, probes.scattered if outside else probes.usual)
        case = probes.moved(probes.fixed, whole)
        return case if case and probes.grid.admits(case) else None

    def strongest(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Those that close most of the gap, for their length and their number of terms."""
        frames = [Frame(case, self.probes.free, self.origins) for case in self.cases]
        if not frames:
            return []
        rows = [[_inequalities(candidate, frame) for candidate in candidates] for frame in frames]
        sizes = np.sum([[*map(np.count_nonzero, found)] for found in rows], axis=0) / sum(
            f.width for f in frames
        )
        prices = [
            1 + RANKING.cost_price * c.cost + RANKING.size_price * size
            for c, size in zip(candidates, sizes, strict=True)
        ]
        call = ([case.formulation for case in self.cases], rows, prices, self.seed)
        (chosen,) = self.study.sweep.map(strongest, [call], 2 * self.study.seconds, "ranking")
        return [] if isinstance(chosen, Failure) else [candidates[at] for at in chosen]

    def strength(self, families: Sequence[NamedFamily]) -> Strength | None:
        """Of a module's families, on objectives that had no part in choosing them."""
        calls = []
        for number, case in enumerate(self.cases, self.seed + RANKING.cases):
            variables = case.formulation.variables
            rows = [
                row for family in families for row in family.rows(variables, case.parameters, lenient=True)
            ]
            calls.append(
                (
                    case.formulation,
                    float_rows(rows, len(variables)),
                    RANKING.objectives,
                    number,
                    RANKING.seconds,
                )
            )
        outcomes = self.study.sweep.map(gaps, calls, self.study.seconds / 6, "strength")
        measured = {
            case: np.array(one)
            for case, one in zip(self.cases, outcomes, strict=True)
            if one and isinstance(one, list)
        }
        if not measured:
            return None
        closed = np.mean([found[:, 0].sum() / found[:, 1].sum() for found in measured.values()])
        objectives = sum(map(len, measured.values()))
        return Strength(round(float(closed), 4), objectives, tuple(case.parameters for case in measured))


def _inequalities(candidate: Candidate, frame: Frame) -> Array:
    """Over all the model's columns, scaled for the solver."""
    points = candidate.points(frame.values)
    kept = candidate.body.rows(frame, np.zeros((len(candidate.ranges), 0)) if points is None else points)
    sizes = np.abs(kept[:, :-1]).max(axis=1, initial=0)
    kept = kept[sizes > 0] / sizes[sizes > 0, None]
    rows = np.zeros((len(kept), len(frame.case.base.variables) + 1))
    rows[:, [*frame.case.columns, -1]] = kept[:, :]
    rows = rows[~np.isnan(rows).any(axis=1)]
    return np.vstack([rows, -rows]) if candidate.body.shape.sense == "==" else rows
