"""Measures strength at sizes beyond the grid: to choose families by it, and to report it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from random import Random

import numpy as np

from tighten.checks.programs import Array
from tighten.codegen.named_family import NamedFamily
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.real_probes import RealProbes
from tighten.fitting.evidence.study import Study
from tighten.fitting.formulas.formula import HAIR, is_parameter, parameter_name, running_name
from tighten.fitting.settings import OUTSIDE, RANKING, SHARES
from tighten.fitting.shapes.sample import Frame, Origins
from tighten.fitting.strongest import Closed, closed_gaps, strongest
from tighten.hulls.case import Case
from tighten.milp.parameters import case_text
from tighten.reports.fit import Strength
from tighten.sweeps.job import Failure


class Ranker:
    """Builds the cases that strength is measured on, once, and runs the measurements in the workers."""

    def __init__(self, study: Study, probes: Probes, origins: Origins, seed: int) -> None:
        self.study, self.probes, self.origins, self.seed = study, probes, origins, seed

    @cached_property
    def cases(self) -> list[Case]:
        """Beyond the grid in size, with their reals mostly in it."""
        return self._cases(RANKING.cases, RANKING.stretch, RANKING.outside_share)

    @cached_property
    def corners(self) -> list[Case]:
        """Smaller and more, with their reals anywhere, so that no kind of data is left without rows."""
        return self._cases(RANKING.corners, 1, 1)

    def _cases(self, count: int, stretch: float, outside: float) -> list[Case]:
        """Each whole parameter but the sizes is spread evenly, from the grid's least value."""
        probes, generator = self.probes, Random(self.seed)
        sizing = self.study.sizing(probes.integers)
        columns = {}
        for name in probes.integers:
            factor = stretch ** (1 / len(sizing) if name in sizing else 1)
            low, far = (
                probes.low[name],
                max(probes.high[name] + (stretch > 1), round(probes.high[name] * factor)),
            )
            spread = [low + int((far + 1 - low) * (at / count) ** RANKING.skew) for at in range(count)]
            columns[name] = [far] * count if name in sizing else generator.sample(spread, count)
        drawn = []
        for at in range(count):
            whole = {name: line[at] for name, line in columns.items()}
            if isinstance(probes, RealProbes):
                manners = probes.manners if at < outside * count else [probes.usual]
                drawn.append(probes.with_reals(whole, manners[at % len(manners)]))
            else:
                drawn.append(probes.completed(whole, usual=at >= outside * count))
        distinct = {case_text(case): case for case in drawn if case}
        return self.study.built(list(distinct.values()))

    def strongest(
        self, candidates: Sequence[Candidate[SumBody]], start: Sequence[Candidate[SumBody]]
    ) -> list[Candidate[SumBody]]:
        """Those that close most of the gap, for their price. A choice that is given as a start is mended."""
        frames = [Frame(case, self.probes.free, self.origins) for case in (*self.cases, *self.corners)]
        if not frames or not candidates:
            return []
        by_family = [_inequalities(candidate, frames) for candidate in candidates]
        rows = [[found[frame] for found in by_family] for frame in frames]
        sizes = np.sum([[*map(np.count_nonzero, found)] for found in rows], axis=0) / sum(
            f.width for f in frames
        )
        prices = [self._price(candidate, size) for candidate, size in zip(candidates, sizes, strict=True)]
        models = [frame.case.formulation for frame in frames]
        call = (models, len(self.cases), rows, prices, [*map(candidates.index, start)], self.seed)
        (chosen,) = self.study.sweep.map(strongest, [call], 2 * self.study.seconds, "ranking")
        return [] if isinstance(chosen, Failure) else [candidates[at] for at in chosen]

    def _price(self, candidate: Candidate[SumBody], size: float) -> float:
        reals = {
            parameter_name(at) for at, name in enumerate(self.probes.free) if name in self.probes.grid.reals
        }
        tests = [test.formula.names for test in candidate.guard if test.formula.names & reals]
        limits = sum(all(map(is_parameter, names)) for names in tests)
        offsets = sum(
            not any(running_name(at) in names for names in tests) for at in range(candidate.body.offsets or 0)
        )
        price = 1 + RANKING.cost_price * candidate.cost + RANKING.size_price * size
        return price + RANKING.guard_price * limits + RANKING.offset_price * offsets

    def strength(self, families: Sequence[NamedFamily]) -> tuple[Strength | None, dict[str, float]]:
        """Of a module's families together and one by one, on objectives that had no part in choosing them."""
        measured: dict[Case, Closed] = {}
        # At a limit of the fit, the cases that are done by then give the figure.
        with self.study.limits.until(SHARES.report):
            for case, found in self._closed_gaps(families):
                measured[case] = found
        if not measured:
            return None, {}
        together, *alone = np.mean([found.shares for found in measured.values()], axis=0).round(4).tolist()
        objectives = sum(found.objectives for found in measured.values())
        strength = Strength(together, objectives, tuple(case.parameters for case in measured))
        return strength, {family.name: share for family, share in zip(families, alone, strict=True)}

    def _closed_gaps(self, families: Sequence[NamedFamily]) -> Iterator[tuple[Case, Closed]]:
        """Case by case, in waves. A model whose MILPs are slow is measured on fewer cases."""
        for first in range(0, len(self.cases), OUTSIDE.wave):
            cases, calls = self.cases[first : first + OUTSIDE.wave], []
            for seed, case in enumerate(cases, self.seed + RANKING.cases + first):
                parts = [
                    family.extended(case.formulation.variables, case.parameters, lenient=True)
                    for family in families
                ]
                calls.append((case.formulation, parts, RANKING.objectives, seed, RANKING.seconds))
            outcomes = self.study.sweep.map(closed_gaps, calls, self.study.seconds / 6, "strength")
            for case, found in zip(cases, outcomes, strict=True):
                if isinstance(found, Closed):
                    yield case, found
            if any(isinstance(found, Failure) for found in outcomes):
                return


def _inequalities(candidate: Candidate[SumBody], frames: Sequence[Frame]) -> dict[Frame, Array]:
    """Over all the model's columns, scaled for the solver."""
    found = {frame: np.zeros((0, len(frame.case.base.variables) + 1)) for frame in frames}
    for frame, _, kept in candidate.body.rows_in(candidate.ranges, candidate.guard, frames):
        sizes = np.abs(kept[:, :-1]).max(axis=1, initial=0)
        real = (sizes > HAIR) & ~np.isnan(kept[:, -1])
        rows = np.zeros((real.sum(), found[frame].shape[1]))
        rows[:, [*frame.case.columns, -1]] = kept[real] / sizes[real, None]
        found[frame] = np.vstack([found[frame], rows, -rows if candidate.sense == "==" else rows[:0]])
    return found
