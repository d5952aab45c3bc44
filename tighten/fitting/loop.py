"""The loop of a fit: compute hulls over a grid, search for families, test them elsewhere, and repeat."""

import ast
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from random import Random
from statistics import mean

import sympy

from tighten.checks.implied import implied_constraints
from tighten.checks.proving import Proving, Standing
from tighten.codegen.applying import module_families
from tighten.codegen.proofs import Proof
from tighten.codegen.writer import Blueprint
from tighten.fitting.cover import Proposal
from tighten.fitting.evidence.build_errors import buildable
from tighten.fitting.evidence.earning import withhold_unearned
from tighten.fitting.evidence.far_sizes import last_steady_sizes
from tighten.fitting.evidence.guards import defined, guarded
from tighten.fitting.evidence.index_sets import fit_index_sets
from tighten.fitting.evidence.probes import Guard
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.evidence.reader import Reader
from tighten.fitting.evidence.real_probes import RealProbes, probes_for
from tighten.fitting.evidence.study import Study
from tighten.fitting.evidence.trial import Trial
from tighten.fitting.formulas.formula import parameter_name
from tighten.fitting.growth import Growth
from tighten.fitting.layers import layered
from tighten.fitting.proposing import Proposer
from tighten.fitting.readable import plain_numbers, plain_ranges
from tighten.fitting.search import Search
from tighten.fitting.settings import LOOP, MATCHING, REAL_CASES, VECTORS
from tighten.fitting.shapes.sample import BlockKey, Given, Sample, far_origins
from tighten.hulls.case import Case
from tighten.milp.parameters import Parameters, case_text
from tighten.reports.fit import FamilyRecord, FitReport
from tighten.sweeps.grid import Grid
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Expr, Family, IndexSet, symbol
from tighten.templates.notation import row_text


class Fit:
    """One fit of a model. ``places`` are those of the grid's cases in the study, once they are computed."""

    def __init__(
        self, study: Study, grid: Grid, cases: Sequence[Parameters], written: Sequence[Family], seed: int
    ) -> None:
        self.study, self.grid, self.cases, self.written, self.seed = study, grid, cases, written, seed
        self.probes = probes_for(grid, cases, seed)
        self.proving: Proving | None = None
        self.proved: set[Proposal] = set()
        self.places: list[int] = []
        self.refuted: dict[Proposal, str] = {}
        self.named: dict[str, Proposal] = {}
        self.shaped_by: dict[Proposal, int] = {}
        """How many cases were on record when each candidate was first chosen."""
        self.taken: set[str] = set()
        self.steady: dict[str, int] | None = None
        self.limits: list[Expr] = []
        self.index_sets: dict[BlockKey, IndexSet] = {}

    def compute_hulls(self) -> None:
        """Steps 1 to 3, for each case of the grid."""
        study, probes = self.study, self.probes
        self.places = study.grid(
            self.cases, REAL_CASES.facet_points if isinstance(probes, RealProbes) else None
        )
        if not self.places:
            raise study.nothing_to_study()
        study.check_variables(self.written)
        if probes.vectors.names:
            most = VECTORS.growth * max(len(case.generators) for case in study.in_grid())
            study.max_points = min(study.max_points, max(VECTORS.max_points, most))
        self.origins = far_origins(study.in_grid())
        self.ranker = Ranker(study, probes, self.origins, self.seed)
        if isinstance(probes, RealProbes):
            study.sizes = sorted(study.sizing(probes.integers))
            affordable = int(REAL_CASES.points / mean(len(case.generators) for case in study.in_grid()))
            probes.count = min(max(affordable, REAL_CASES.cases[0]), REAL_CASES.cases[1])

    def generalise(self, seconds: float, proof_seconds: float = 0) -> FitReport:
        """Step 4: propose families, put them to the test on fresh cases, and repeat until they pass.

        Each round draws cases outside the grid, hands them to the proposer, and lets it search again. Once a
        round leaves the chosen families as they were, they go to the exact trial. A counter-example from
        there starts another round. The last round is only a trial. ``seconds`` is the time for all searches
        together.
        """
        study, search = self.study, self._proposer(seconds)
        self.proving = Proving(study, self.grid, proof_seconds, self._kept) if proof_seconds else None
        held = [] if search.needs_outside_cases else self._hold_out()
        search.add([search.sample(study.cases[place]) for place in self.places if place not in held])
        if not search.needs_outside_cases:
            search.run(LOOP.patience)
        for number in range(LOOP.rounds + 1):
            before = search.chosen
            for found in before:
                self.shaped_by.setdefault(found, len(study.records))
            fresh = self._probe(number, before)
            grid = search.samples[: len(self.places)]
            if number < LOOP.rounds:
                self._learn(search, fresh if number else [*(study.cases[place] for place in held), *fresh])
                grid = search.samples[: len(self.places)]
                # Facets that show only outside the grid were not asked for, and get less of the effort.
                search.run(LOOP.patience // (1 + number) ** 2 // (1 if search.lack(grid) else 2))
                if number == 0 and isinstance(search, Search) and search.lack(search.samples):
                    # A small grid can hide subsets, which the larger cases outside it have now shown.
                    other = self._with_patterns([one.case for one in search.samples], seconds)
                    if other and other.lack(other.samples) < MATCHING.gate_share * search.lack(
                        search.samples
                    ):
                        search = other
                    grid = search.samples[: len(self.places)]
                finished = [] if search.lack(grid) else study.finish(self.places)
                if finished:
                    self._learn(search, finished)
                # A family counts only once it has passed cases that had no part in shaping it.
                if number == 0 or finished or any(found not in before for found in search.chosen):
                    continue
            trial = Trial(study, self._blueprint(search.confined(grid)), self.proving)
            trial.run(study.seconds * LOOP.solver_share)
            now = len(study.records)
            shaped_by = {name: self.shaped_by.get(found, now) for name, found in self.named.items()}
            withhold_unearned(trial, self.probes, shaped_by)
            proved = (name for name, one in trial.standings.items() if one.proof.status == "proved")
            self.proved = {self.named[name] for name in proved if name in self.named}
            if number == LOOP.rounds or not trial.counter_examples:
                break
            self._learn(search, trial.counter_examples)
        return self._report(trial, search)

    def _proposer(self, seconds: float) -> Proposer:
        return self._with_patterns(self.study.in_grid(), seconds) or self._for_numbers(None, seconds)

    def _for_numbers(self, given: Given | None, seconds: float) -> Proposer:
        """The proposer of families whose formulas name no vector, and that have no binder."""
        if isinstance(self.probes, RealProbes):
            reader = Reader(self.study, self.probes, self.origins, self.seed, given)
            return Growth(reader, self.ranker, self.seed, seconds)
        sample = partial(Sample, free=self.probes.free, origins=self.origins, given=given)
        return Search(sample, self.seed, seconds, partial(self.study.sweep.progress, "search"))

    def _with_patterns(self, cases: Sequence[Case], seconds: float) -> Proposer | None:
        """Patterns first, if the model has vectors or these cases show that it needs them."""
        sample = partial(Sample, free=self.probes.free, origins=self.origins, exact=False)
        progress = partial(self.study.sweep.progress, "patterns")
        return layered(cases, sample, self.probes, self._for_numbers, self.seed, seconds, progress)

    def _hold_out(self) -> list[int]:
        """Cases of the grid for a first search to be tested on, if there is to be one."""
        count = len(self.places)
        if count < LOOP.least_to_hold_out:
            return []
        held = Random(self.seed).sample(self.places, int(LOOP.held_out * count))
        for place in held:
            self.study.records[place] = replace(self.study.records[place], role="held out")
        return held

    def _probe(self, number: int, chosen: Sequence[Proposal]) -> list[Case]:
        """Compute this round's fresh cases outside the grid, some on the edges of the chosen guards."""
        guards = [self._guard(found) for found in chosen if found.guard and found not in self.proved]
        probes = self.probes.round(number, guards, self.study.sizing(self.probes.integers))
        return self.study.outside(probes, [self.probes.is_remote(case) for case in probes])

    def _learn(self, search: Proposer, cases: Sequence[Case]) -> None:
        """Give the proposer new cases, and note for the report each chosen family that they refute."""
        samples = [*map(search.sample, cases)]
        for candidate in search.chosen:
            pairs = zip(samples, candidate.outcomes(samples), strict=True)
            if wrong := next((sample for sample, outcome in pairs if not outcome.valid), None):
                self.refuted[candidate] = f"it is invalid at {case_text(wrong.case.parameters)}"
        search.add(samples)

    def _guard(self, candidate: Proposal) -> Guard:
        """The candidate's guard as a test on cases, for the probes."""
        free = self.probes.free

        def admits(case: Parameters) -> bool:
            return candidate.admits({parameter_name(at): float(case[name]) for at, name in enumerate(free)})

        return admits, [sample.case.parameters for sample in candidate.refuted_at]

    def _blueprint(self, chosen: Sequence[Proposal]) -> Blueprint:
        """The module for the written families and these candidates, each named for its form."""
        cases = list(self.study.cases.values())
        parameters, source = tuple(self.grid.ranges), self.study.source
        self.taken = {*parameters, *(variable.name for case in cases for variable in case.variables)}
        self._find_limits()
        labelling = self.study.labelling
        self.taken |= set(labelling.sets)
        numbered = fit_index_sets(cases, self.probes.integers, self.taken)
        self.index_sets = {key: labelling.index_set(found) for key, found in numbered.items()}
        families, counts = [*map(self._guarded, self.written)], Counter[str]()
        for candidate in sorted(chosen, key=lambda found: (found.sense == "<=", found.cost)):
            if family := self._family(candidate):
                kind = _kind(family)
                while family.name in ("", *(other.name for other in families)):
                    counts[kind] += 1
                    family = replace(family, name=f"{kind}_{counts[kind]}")
                families.append(family)
                self.named[family.name] = candidate
        index_sets, defaults = tuple(self.index_sets.values()), source.numeric_defaults
        return Blueprint(
            parameters,
            tuple(families),
            index_sets,
            defaults,
            reals=self.grid.reals,
            constants=source.constants,
            vectors=self.grid.shapes(),
            labels=labelling.label_sets(index_sets, cases),
        )

    def _find_limits(self) -> None:
        """The conditions that every guard gets: the model can be built, and does not change its form."""
        if self.steady is None:
            self.steady = last_steady_sizes(self.study, self.probes)
        self.limits = buildable(self.study, self.probes, self.cases, self.seed)
        self.limits += [symbol(name) <= last for name, last in self.steady.items()]

    def _kept(self, family: Family) -> set[Expr]:
        """The conditions that no proof takes from a guard: the user's own, and those that the model sets."""
        own = (one.guard for one in self.written if one.name == family.name)
        return {*self.limits, *self.grid.conditions(), *chain.from_iterable(map(sympy.And.make_args, own))}

    def _family(self, candidate: Proposal) -> Family | None:
        if any(block not in self.index_sets for block in candidate.blocks):
            return None
        free = [symbol(name, name in self.grid.reals) for name in self.probes.free]
        family = candidate.family("", free, self.taken, self.index_sets)
        family = defined(plain_numbers(family) if candidate.is_read else family, self.index_sets.values())
        return self.study.labelling.family(plain_ranges(self._guarded(family)))

    def _guarded(self, family: Family, checked: Sequence[Parameters] | None = None) -> Family:
        """The family, kept to the parameters that the ``checked`` cases speak for, by default all so far."""
        checked = [case.parameters for case in self.study.cases.values()] if checked is None else checked
        empty = [record.parameters for record in self.study.records if record.status == "infeasible"]
        family = replace(family, guard=sympy.And(family.guard, *self.limits))
        return guarded(family, self.grid, self.probes, checked, empty)

    def _report(self, trial: Trial, search: Proposer) -> FitReport:
        records, cases = trial.records([family.name for family in self.written])
        blueprint, source = trial.blueprint, self.study.source
        withheld = [
            (row_text(f), trial.failures[f.name]) for f in blueprint.families if f.name in trial.failures
        ]
        bodies = {candidate.body for candidate in search.chosen}
        for candidate, reason in self.refuted.items():
            if candidate.body not in bodies and (family := self._family(candidate)):
                bodies.add(candidate.body)
                withheld.append((row_text(family), reason))
        families = []
        for record in records:
            name = record.family.name
            checked = [cases[place].parameters for place in trial.passed[name]]
            standing = trial.standings.get(name, Standing(record.family, Proof()))
            family = (
                standing.family
                if standing.proof.status == "proved"
                else self._guarded(record.family, checked)
            )
            throughout = search.throughout(self.named[name]) if record.origin == "fitted" else 0
            families.append(replace(record, family=family, throughout=throughout, proof=standing.proof))
        families = _with_common_edges(families, blueprint.families)
        if self.proving and self.proving.plan and trial.standings:
            blueprint = self.proving.plan
        sizing = self.study.sizing(self.probes.integers)
        report = FitReport(
            model=Path(source.name).name if source.path else source.name,
            parameters=blueprint.parameters,
            defaults=dict(blueprint.defaults),
            given=tuple(family.name for family in self.study.given),
            keep=tuple(self.study.keep or ()),
            families=tuple(families),
            index_sets=blueprint.index_sets,
            cases=tuple(cases),
            withheld=tuple(withheld),
            timed_out=search.timed_out,
            reals=tuple(name for name in blueprint.parameters if name in self.grid.reals),
            assumptions=tuple(map(ast.unparse, self.grid.assumptions)),
            constants=source.constants,
            steady_up_to=self.steady or {},
            vectors=blueprint.vectors,
            labels=blueprint.labels,
            premises=blueprint.premises,
            sizes=tuple(name for name in self.probes.integers if name in sizing),
        )
        if not families:
            return report
        named = module_families(report.module())
        implied = implied_constraints(named, self.study.in_grid())
        return replace(
            report, implied=implied, strength=None if report.explains_all else self.ranker.strength(named)
        )


def _with_common_edges(records: Sequence[FamilyRecord], before: Sequence[Family]) -> list[FamilyRecord]:
    """A least value that most families need goes back to all, so that it is printed once."""
    earlier = {family.name: set(conditions_of(family.guard)) for family in before}
    kept = Counter(part for record in records for part in conditions_of(record.family.guard))
    common = {part for part, count in kept.items() if 2 * count > len(records) and isinstance(part, sympy.Ge)}
    restored = (sympy.And(one.family.guard, *(common & earlier[one.family.name])) for one in records)
    return [
        replace(one, family=replace(one.family, guard=guard)) if one.proof.status == "proved" else one
        for one, guard in zip(records, restored, strict=True)
    ]


def _kind(family: Family) -> str:
    """A word for the form of a family. The user's names play no part in it."""
    if family.binders:
        return type(family.binders[0]).__name__.lower()
    if family.sense == "==":
        return "fixed" if len(family.terms) == 1 and not family.terms[0].over else "equation"
    if any(term.over for term in family.terms):
        return "sum"
    return "bound" if len(family.terms) == 1 else "link"
