"""The loop of a fit: compute hulls over a grid, search for families, test them elsewhere, and repeat."""

from collections.abc import Sequence
from statistics import mean
from typing import Any

from tighten.checks.proving import Proving
from tighten.fitting.candidates.candidate import Candidate, on_parameters
from tighten.fitting.evidence.earning import withhold_unearned
from tighten.fitting.evidence.probes import Guard
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.evidence.real_probes import RealProbes, probes_for
from tighten.fitting.evidence.study import Study
from tighten.fitting.evidence.trial import Trial
from tighten.fitting.families import FamilyWriter
from tighten.fitting.formulas.formula import parameter_name
from tighten.fitting.limits import INTERRUPTED, OUT_OF_TIME
from tighten.fitting.recognisers import pool_for
from tighten.fitting.reporting import report_of
from tighten.fitting.settings import LOOP, OUTSIDE, REAL_CASES, SHARES, VECTORS
from tighten.fitting.shapes.sample import far_origins
from tighten.hulls.case import Case
from tighten.milp.parameters import Parameters
from tighten.reports.fit import FitReport
from tighten.sweeps.grid import Grid
from tighten.templates.language import Family
from tighten.templates.notation import family_text

ROUND, FOUND = "round", "found: "
"""Stages of progress: the start of a round, and the prefix of a family that has just been chosen."""


class Fit:
    """One fit of a model. ``places`` are those of the grid's cases in the study, once they are computed."""

    def __init__(
        self, study: Study, grid: Grid, cases: Sequence[Parameters], written: Sequence[Family], seed: int
    ) -> None:
        self.study, self.cases, self.seed, self.limits = study, cases, seed, study.limits
        self.probes = probes_for(grid, cases, seed)
        self.writer = FamilyWriter(study, self.probes, cases, written, seed)
        self.proving: Proving | None = None
        self.places: list[int] = []
        self.named: dict[str, Candidate[Any]] = {}
        """The candidate behind each fitted family of the last trial."""
        self.held_out: list[Case] = []
        """Cases that the search gets only in the next round, so that some in the trial are fresh."""
        self.proved: set[Candidate[Any]] = set()

    def compute_hulls(self) -> None:
        """Steps 1 to 3, for each case of the grid."""
        study, probes = self.study, self.probes
        self.places = study.grid(self.cases, OUTSIDE.facet_points if isinstance(probes, RealProbes) else None)
        if self.limits.reached == INTERRUPTED:
            raise KeyboardInterrupt
        if not self.places:
            raise study.nothing_to_study()
        study.check_variables(self.writer.written)
        if probes.vectors.names:
            most = VECTORS.growth * max(len(case.generators) for case in study.in_grid())
            study.max_points = min(study.max_points, max(VECTORS.max_points, most))
        if isinstance(probes, RealProbes):
            study.sizes = sorted(study.sizing(probes.integers))
            affordable = int(REAL_CASES.points / mean(len(case.generators) for case in study.in_grid()))
            probes.count = min(max(affordable, REAL_CASES.cases[0]), REAL_CASES.cases[1])

    def generalise(self, seconds: float, proof_seconds: float = 0) -> FitReport:
        """Step 4: guess families, put them to the test on fresh cases, and repeat until they pass.

        Each round adds cases outside the grid to the pool, and lets the recognisers search. Once the choice
        has settled it goes to the exact trial, and a counter-example from there starts another round. At a
        limit, whatever is chosen goes to the trial at once. ``seconds`` is the time for all searches.
        """
        study, origins = self.study, far_origins(self.study.in_grid())
        self.pool = pool_for(study, self.probes, origins, self.seed, seconds, self._announce)
        if proof_seconds:
            self.proving = Proving(study, self.probes, proof_seconds, self.writer.kept)
        counter_examples: list[Case] = []
        for number in range(LOOP.rounds):
            study.sweep.progress(ROUND, number + 1, LOOP.rounds)
            settled = False
            with self.limits.until(SHARES.search):
                settled = self._round(number, counter_examples)
            last = number == LOOP.rounds - 1 or not self._may_search()
            counter_examples = []
            if settled or last:
                trial = self._trial()
                counter_examples = trial.counter_examples
                known = {sample.case for sample in self.pool.samples}
                if last or known.issuperset(counter_examples) or not self._may_search():
                    break
        report = report_of(
            trial, self.named, self.pool, self.writer, Ranker(study, self.probes, origins, self.seed)
        )
        if self.limits.reached == INTERRUPTED and not report.families:
            raise KeyboardInterrupt
        return report

    def _may_search(self) -> bool:
        """A grid that had to be cut short for time does not end the search, but any other limit does."""
        return self.limits.reached in ("", OUT_OF_TIME) and self.limits.seconds_left(SHARES.search) > 0

    def _round(self, number: int, counter_examples: Sequence[Case]) -> bool:
        """Draw fresh cases and search. Returns whether another round is unlikely to change the choice."""
        study, pool = self.study, self.pool
        before = set(pool.chosen)
        if number == 0:
            self._add_to_grid(study.in_grid())
        known = {sample.case for sample in pool.samples}
        cases = dict.fromkeys([*self.held_out, *counter_examples, *self._probe(number)])
        pool.add([pool.sample(case) for case in cases if case not in known])
        pool.seconds_left = min(pool.seconds_left, self.limits.seconds_left(SHARES.last_guess))
        pool.search()
        if not pool.lack(pool.grid) and (finished := study.finish(self.places)):
            self._add_to_grid(finished)
            return False
        # Fresh cases can mend a guard. A family without one they can only refute, as the trial does.
        plain = not any(one.guard for one in pool.chosen)
        return (number > 0 and before.issuperset(pool.chosen)) or (plain and not pool.lack())

    def _add_to_grid(self, cases: Sequence[Case]) -> None:
        samples = [*map(self.pool.sample, cases)]
        self.pool.add(samples)
        self.pool.grid += samples

    def _probe(self, number: int) -> list[Case]:
        """Compute this round's fresh cases outside the grid, some on the edges of the chosen guards."""
        doubted = (one for one in self.pool.chosen if on_parameters(one.guard) and one not in self.proved)
        probes = self.probes.round(
            number, [*map(self._guard, doubted)], self.study.sizing(self.probes.integers)
        )
        cases = self.study.outside(probes, [self.probes.is_remote(case) for case in probes])
        self.held_out = [case for case in reversed(cases) if not case.has_hull][:: LOOP.hold_out]
        return [case for case in cases if case not in self.held_out]

    def _guard(self, candidate: Candidate[Any]) -> Guard:
        """The candidate's guard as a test on cases, for the probes."""
        free = self.probes.free

        def admits(case: Parameters) -> bool:
            return candidate.admits({parameter_name(at): float(case[name]) for at, name in enumerate(free)})

        return admits, [sample.case.parameters for sample in candidate.refuted_at]

    def _announce(self, candidate: Candidate[Any]) -> None:
        if family := self.writer.bare(candidate):
            self.study.sweep.progress(FOUND + family_text(family), 1, 1)

    def _trial(self) -> Trial:
        """Check the chosen families exactly, try to prove them, and withhold the open ones that are weak."""
        pool, writer = self.pool, self.writer
        if not self._may_search():
            with self.limits.until(SHARES.exact_check):
                pool.stop()
        writer.update()
        self.named = writer.named(pool.chosen)
        entries = {name: pool.entries[candidate] for name, candidate in self.named.items()}
        narrower = {name: entry.unless_proved for name, entry in entries.items() if entry.unless_proved}
        if narrower:
            wide = Trial(self.study, writer.blueprint(self.named), self.proving)
            wide.prove()
            self.named |= {name: one for name, one in narrower.items() if not wide.is_proved(name)}
        trial = Trial(self.study, writer.blueprint(self.named), self.proving)
        trial.run(self.study.seconds * LOOP.solver_share)
        shaped_by = {name: pool.samples[: entry.samples_seen] for name, entry in entries.items()}
        withhold_unearned(
            trial, self.probes, {name: [s.case for s in own] for name, own in shaped_by.items()}
        )
        self.proved = {candidate for name, candidate in self.named.items() if trial.is_proved(name)}
        return trial
