"""The loop of a fit: compute hulls over a grid, search for families, test them elsewhere, and repeat."""

from collections.abc import Mapping, Sequence
from statistics import mean
from typing import Any

from tighten.checks.proving import Proving
from tighten.fitting.candidates.candidate import Candidate, on_parameters
from tighten.fitting.evidence.earning import History, withhold_unearned
from tighten.fitting.evidence.probes import Guard
from tighten.fitting.evidence.real_probes import RealProbes, probes_for
from tighten.fitting.evidence.small_rows import with_small_rows
from tighten.fitting.evidence.study import Study
from tighten.fitting.evidence.trial import Trial
from tighten.fitting.families import FamilyWriter
from tighten.fitting.formulas.formula import parameter_name
from tighten.fitting.limits import INTERRUPTED, OUT_OF_TIME
from tighten.fitting.pool import Pool
from tighten.fitting.recognisers import Recognisers
from tighten.fitting.reporting import report_of
from tighten.fitting.settings import LOOP, OUTSIDE, REAL_CASES, SHARES, VECTORS
from tighten.fitting.shapes.sample import Sample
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
        self.samples: dict[Case, Sample] = {}
        self.small_rows: dict[Case, Sample | None] = {}
        """For each case that was looked at for them, the sample whose targets are its small rows."""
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

    def generalise(
        self, seconds: float, proof_seconds: float = 0, premises: Sequence[Family] = ()
    ) -> FitReport:
        """Step 4: guess families, put them to the test on fresh cases, and repeat until they pass.

        Each round adds cases outside the grid to the pool, and lets the recognisers search. Once the choice
        has settled it goes to the exact trial, and a counter-example from there starts another round. At a
        limit, whatever is chosen goes to the trial at once. ``seconds`` is the time for all searches, and
        ``premises`` are rows of the model that the user wrote as templates.
        """
        study, makers = self.study, Recognisers(self.study, self.probes, self.seed)
        self.pool, self.seconds = Pool(makers.sample, seconds, self._announce), seconds
        self.for_facets, self.for_small_rows = makers.for_facets(self.pool), makers.for_small_rows(self.pool)
        if proof_seconds:
            self.proving = Proving(study, self.probes.grid, proof_seconds, self.writer.kept, premises)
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
                if last or self.samples.keys() >= set(counter_examples) or not self._may_search():
                    break
        report = report_of(
            trial, self.named, list(self.samples.values()), self.pool, self.writer, makers.ranker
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
        self._add(study.in_grid())
        self._add([*self.held_out, *counter_examples, *self._probe(number)])
        # This comes before the search, so that a fit which runs out of time is not confined to its grid.
        self.writer.find_steady_sizes()
        pool.seconds_left = min(pool.seconds_left, self.limits.seconds_left(SHARES.last_guess))
        if study.is_crowded or self.small_rows:
            self._search_small_rows()
        # A crowded hull teaches nothing that a smaller one does not.
        modest = {one for one in self.samples.values() if len(one.targets) <= OUTSIDE.max_facets}
        pool.search(
            self.for_facets, modest if any(one.targets for one in modest) else set(self.samples.values())
        )
        lacking, targets = pool.lack(pool.grid), sum(len(s.targets) for s in pool.grid if s.is_sought)
        if not lacking and (finished := study.finish(self.places)):
            self._add(finished)
            return False
        # Fresh cases can mend a guard. A family without one they can only refute, as the trial does.
        plain = not pool.lack() and not any(one.guard for one in pool.chosen)
        # In the first round the later recognisers may not have had their turn, so more must be lacking.
        stuck = lacking > LOOP.poorly_explained[min(number, 1)] * targets
        if stuck and not self.small_rows:
            self._search_small_rows()
        return plain or (number > 0 and before.issuperset(pool.chosen))

    def _add(self, cases: Sequence[Case]) -> None:
        fresh = {case: self.pool.sample(case) for case in cases if case not in self.samples}
        self.samples |= fresh
        self._add_to_pool(fresh)

    def _add_to_pool(self, samples: Mapping[Case, Sample]) -> None:
        self.pool.add(list(samples.values()))
        self.pool.grid += [samples[case] for case in self.study.in_grid() if case in samples]

    def _search_small_rows(self) -> None:
        if not self.for_small_rows:
            return
        waiting = [case for case in self.samples if case not in self.small_rows]
        found = {case: self.pool.sample(one) for case, one in with_small_rows(self.study, waiting).items()}
        self.small_rows |= dict.fromkeys(waiting) | found
        self._add_to_pool(found)
        # They are the last resort, so a search that used up the time on facets does not cost them theirs.
        reserve = min(self.seconds / LOOP.later_share, self.limits.seconds_left(SHARES.search))
        if len(waiting) == len(self.samples):
            self.pool.seconds_left = max(self.pool.seconds_left, reserve)
        self.pool.search(self.for_small_rows, set(filter(None, self.small_rows.values())))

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
        histories = {name: self._history(self.named[name], one.samples_seen) for name, one in entries.items()}
        hulls = sum(bool(sample.targets or sample.deficit) for sample in self.samples.values())
        withhold_unearned(trial, self.probes, histories, hulls)
        self.proved = {candidate for name, candidate in self.named.items() if trial.is_proved(name)}
        return trial

    def _history(self, candidate: Candidate[Any], samples_seen: int) -> History:
        samples = self.pool.samples
        pairs = zip(samples, candidate.outcomes(samples), strict=True)
        giving = [sample.case for sample, outcome in pairs if outcome.targets]
        return History(giving, [sample.case for sample in samples[:samples_seen]])
