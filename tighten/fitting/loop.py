"""``fit``: compute hulls over a grid, search for families, test them elsewhere, and repeat."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

from porta_like.errors import InputError, LimitError
from tighten.codegen.report import FitReport
from tighten.codegen.writer import Blueprint
from tighten.display import counted
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.evidence.guards import defined, guarded
from tighten.fitting.evidence.index_sets import fit_index_sets
from tighten.fitting.evidence.probes import Guard, Probes
from tighten.fitting.evidence.study import Study
from tighten.fitting.evidence.trial import Trial
from tighten.fitting.formulas.formula import parameter_name
from tighten.fitting.search import Search
from tighten.fitting.shapes.sample import BlockKey, Sample, far_origins
from tighten.hulls.case import Case
from tighten.sweeps.grid import Grid, Parameters, case_text
from tighten.sweeps.job import Failure
from tighten.templates.language import Family, IndexSet
from tighten.templates.notation import row_text

ROUNDS = 5
HELD_OUT = 0.2
_PATIENCE = 120


class Fit:
    """Starts by computing the grid's hulls. ``places`` are those cases' places in the study."""

    def __init__(
        self,
        study: Study,
        grid: Grid,
        max_cases: int,
        defaults: Mapping[str, int],
        written: Sequence[Family],
        seed: int,
    ) -> None:
        self.study, self.grid, self.defaults, self.written, self.seed = study, grid, defaults, written, seed
        cases = grid.cases(max_cases, seed)
        self.places = study.grid(cases)
        if not self.places:
            raise _nothing_to_fit(study)
        _check_variables(written, study)
        self.probes = Probes(grid, cases, seed)
        self.origins = far_origins([study.cases[place] for place in self.places])
        self.refuted: dict[Candidate, str] = {}
        self.taken: set[str] = set()
        self.index_sets: dict[BlockKey, IndexSet] = {}

    def run(self, search_seconds: float) -> FitReport:
        study, places = self.study, self.places
        held = Random(self.seed).sample(places, int(HELD_OUT * len(places)) if len(places) >= 10 else 0)
        for place in held:
            study.records[place] = replace(study.records[place], role="held out")
        search = Search(self.seed, search_seconds, partial(study.sweep.progress, "search"))
        search.add(self._samples([study.cases[place] for place in places if place not in held]))
        search.run(_PATIENCE)
        for number in range(ROUNDS + 1):
            before = search.chosen
            guards = [self._guard(found) for found in before if found.guard]
            probes = self.probes.round(number, guards, study.sizing(self.probes.free))
            fresh = study.outside(probes, [self.probes.is_remote(case) for case in probes])
            if number < ROUNDS:
                self._learn(search, fresh if number else [*(study.cases[place] for place in held), *fresh])
                # Facets that show only outside the grid were not asked for, and get less of the effort.
                wanted = search.lack(search.samples[: len(places)]) > 0
                search.run(_PATIENCE // (1 + number) ** 2 // (1 if wanted else 2))
                # A family counts only once it has passed cases that had no part in shaping it.
                if number == 0 or any(found not in before for found in search.chosen):
                    continue
            trial = Trial(study, self._blueprint(search.confined(search.samples[: len(places)])))
            trial.run(study.seconds / 10)
            if number == ROUNDS or not trial.counter_examples:
                break
            self._learn(search, trial.counter_examples)
        return self._report(trial, search)

    def _samples(self, cases: Sequence[Case]) -> list[Sample]:
        return [Sample(case, self.probes.free, self.origins) for case in cases]

    def _learn(self, search: Search, cases: Sequence[Case]) -> None:
        samples = self._samples(cases)
        for candidate in search.chosen:
            if wrong := next((sample for sample in samples if not candidate.outcome(sample).valid), None):
                self.refuted[candidate] = f"it is invalid at {case_text(wrong.case.parameters)}"
        search.add(samples)

    def _guard(self, candidate: Candidate) -> Guard:
        free = self.probes.free

        def admits(case: Parameters) -> bool:
            return candidate.admits({parameter_name(at): case[name] for at, name in enumerate(free)})

        return admits, [sample.case.parameters for sample in candidate.refuted_at]

    def _blueprint(self, chosen: Sequence[Candidate]) -> Blueprint:
        cases = list(self.study.cases.values())
        parameters = tuple(self.grid.ranges)
        self.taken = {*parameters, *(variable.name for case in cases for variable in case.variables)}
        self.index_sets = fit_index_sets(cases, self.probes.free, self.taken)
        families, counts = list(self.written), Counter[str]()
        for candidate in sorted(chosen, key=lambda found: (found.body.shape.sense == "<=", found.cost)):
            if family := self._family(candidate):
                kind = _kind(family)
                while family.name in ("", *(other.name for other in families)):
                    counts[kind] += 1
                    family = replace(family, name=f"{kind}_{counts[kind]}")
                families.append(family)
        # The widest guard that any family can end with. It keeps the trial from cases where none applies.
        everywhere = [case.parameters for case in cases]
        families = [guarded(family, self.grid, self.probes, everywhere) for family in families]
        return Blueprint(parameters, tuple(families), tuple(self.index_sets.values()), self.defaults)

    def _family(self, candidate: Candidate) -> Family | None:
        if any(outline.block not in self.index_sets for outline in candidate.body.shape.outlines):
            return None
        family = candidate.family("", self.probes.free, self.taken, self.index_sets)
        return defined(family, self.index_sets.values())

    def _report(self, trial: Trial, search: Search) -> FitReport:
        records, cases = trial.records([family.name for family in self.written])
        blueprint = trial.blueprint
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
            checked = [cases[place].parameters for place in trial.passed[record.family.name]]
            families.append(replace(record, family=guarded(record.family, self.grid, self.probes, checked)))
        name = self.study.source.name
        return FitReport(
            model=Path(name).name if self.study.source.path else name,
            parameters=blueprint.parameters,
            defaults=dict(self.defaults),
            given=tuple(family.name for family in self.study.given),
            keep=tuple(self.study.keep or ()),
            families=tuple(families),
            index_sets=blueprint.index_sets,
            cases=tuple(cases),
            withheld=tuple(withheld),
            timed_out=search.timed_out,
        )


def _check_variables(written: Sequence[Family], study: Study) -> None:
    widths = {(v.name, len(v.index)) for case in study.cases.values() for v in case.variables}
    for family in written:
        if unknown := {(term.variable, len(term.index)) for term in family.terms} - widths:
            name, width = min(unknown)
            indices = counted(width, "index", "indices")
            raise InputError(f"family {family.name}: the model has no variable {name} with {indices}")


def _kind(family: Family) -> str:
    """A word for the form of a family. The user's names play no part in it."""
    if family.sense == "==":
        return "fixed" if len(family.terms) == 1 and not family.terms[0].over else "equation"
    if any(term.over for term in family.terms):
        return "sum"
    return "bound" if len(family.terms) == 1 else "link"


def _nothing_to_fit(study: Study) -> Exception:
    failed = next((record for record in study.records if record.message), None)
    if failed is None:
        return LimitError(f"{study.source.name} is infeasible in all {len(study.records)} cases of the grid")
    return Failure(failed.status, failed.message).error(case_text(failed.parameters))  # type: ignore[arg-type]
