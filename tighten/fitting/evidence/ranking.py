"""Measures strength at sizes beyond the grid: to choose families by it, and to report it."""

from collections.abc import Sequence
from functools import cached_property
from math import log2
from random import Random

import numpy as np

from tighten.checks.programs import Array, float_rows
from tighten.checks.strength import Bench, bench_of, closed_share, strongest
from tighten.codegen.applying import NamedFamily
from tighten.codegen.report import Strength
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.real_probes import RealProbes
from tighten.fitting.evidence.study import Study
from tighten.fitting.settings import RANKING
from tighten.fitting.shapes.sample import Frame, Origins
from tighten.hulls.case import Case
from tighten.milp.parameters import Parameters
from tighten.sweeps.job import Failure


class Ranker:
    def __init__(self, study: Study, probes: Probes, origins: Origins, seed: int) -> None:
        self.study, self.probes, self.origins, self.seed = study, probes, origins, seed

    @cached_property
    def benches(self) -> dict[Case, Bench]:
        """Large cases whose relaxations leave a gap."""
        generator, sizing = Random(self.seed), self.study.sizing(self.probes.integers)
        drawn = [self._draw(at, sizing, generator) for at in range(RANKING.cases)]
        cases = self.study.built([*filter(None, drawn)])
        calls = [
            (case.formulation, RANKING.objectives, self.seed + at, RANKING.seconds)
            for at, case in enumerate(cases)
        ]
        outcomes = self.study.sweep.map(bench_of, calls, self.study.seconds / 6, "strength")
        pairs = zip(cases, outcomes, strict=True)
        return {case: found for case, found in pairs if isinstance(found, Bench) and len(found.costs)}

    def _draw(self, number: int, sizing: set[str], generator: Random) -> Parameters | None:
        """The sizes are stretched, and the other whole parameters anywhere up to as far."""
        probes = self.probes
        whole = {}
        for name in probes.integers:
            far = max(
                probes.high[name] + 1, round(probes.high[name] * RANKING.stretch ** (1 / max(1, len(sizing))))
            )
            whole[name] = (
                far
                if name in sizing
                else round(probes.low[name] + (far - probes.low[name]) * generator.random() ** 1.5)
            )
        if not isinstance(probes, RealProbes):
            case = probes.moved(probes.fixed, whole)
            return case if case and probes.grid.admits(case) else None
        outside = number < RANKING.outside_share * RANKING.cases
        return probes.with_reals(whole, probes.scattered if outside else probes.usual)

    def strongest(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Those that close most of the gap, for their length and their number of terms."""
        frames = [Frame(case, self.probes.free, self.origins) for case in self.benches]
        if not frames:
            return []
        rows = [[_inequalities(candidate, frame) for frame in frames] for candidate in candidates]
        sizes = [sum(map(np.count_nonzero, found)) / sum(frame.width for frame in frames) for found in rows]
        prices = [
            1 + found.cost / 200 + log2(1 + size) / 10 for found, size in zip(candidates, sizes, strict=True)
        ]
        call = (list(self.benches.values()), rows, prices, RANKING.max_families, RANKING.least_gain)
        (chosen,) = self.study.sweep.map(strongest, [call], 2 * self.study.seconds, "ranking")
        return [] if isinstance(chosen, Failure) else [candidates[at] for at in chosen]

    def strength(self, families: Sequence[NamedFamily]) -> Strength | None:
        """Of a module's families, on objectives that had no part in choosing them."""
        cases = list(self.benches)
        calls = [
            (c.formulation, RANKING.objectives, self.seed + RANKING.cases + at, RANKING.seconds)
            for at, c in enumerate(cases)
        ]
        outcomes = self.study.sweep.map(bench_of, calls, self.study.seconds / 6, "strength")
        benches = {
            case: b for case, b in zip(cases, outcomes, strict=True) if isinstance(b, Bench) and len(b.costs)
        }
        if not benches:
            return None
        rows = []
        for case in benches:
            variables = case.formulation.variables
            found = [
                row for family in families for row in family.rows(variables, case.parameters, lenient=True)
            ]
            rows.append(float_rows(found, len(variables)))
        (closed,) = self.study.sweep.map(
            closed_share, [(list(benches.values()), rows)], self.study.seconds, "strength"
        )
        if isinstance(closed, Failure):
            return None
        objectives = sum(len(bench.costs) for bench in benches.values())
        return Strength(round(float(closed), 4), objectives, tuple(case.parameters for case in benches))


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
