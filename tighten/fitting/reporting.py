"""Gathers the report of a fit from its last trial."""

import ast
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy

from tighten.checks.implied import implied_constraints
from tighten.codegen.module_families import module_families
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.evidence.ranking import Ranker
from tighten.fitting.evidence.trial import Trial
from tighten.fitting.facet_conditions import observed_facets
from tighten.fitting.families import FamilyWriter
from tighten.fitting.pool import Pool
from tighten.fitting.settings import SHARES
from tighten.fitting.shapes.sample import Sample
from tighten.reports.fit import FamilyRecord, FitReport, Strength
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Family
from tighten.templates.notation import row_text


def report_of(
    trial: Trial,
    named: Mapping[str, Candidate[Any]],
    samples: Sequence[Sample],
    pool: Pool,
    writer: FamilyWriter,
    ranker: Ranker,
) -> FitReport:
    """``named`` has the candidate behind each fitted family. ``samples`` have no small rows."""
    study, grid, source = trial.study, writer.grid, trial.study.source
    records, cases = trial.records([family.name for family in writer.written])
    families = []
    for record in records:
        name = record.family.name
        if trial.is_proved(name):
            record = replace(record, family=trial.standings[name].family)
        else:
            checked = [cases[place].parameters for place in trial.passed[name]]
            record = replace(record, family=writer.guarded(record.family, checked))
        if name in trial.standings:
            record = replace(record, proof=trial.standings[name].proof)
        if name in named and named[name] in pool.entries:
            record = replace(record, throughout=pool.entries[named[name]].sizes_checked)
        families.append(record)
    blueprint = trial.blueprint
    if trial.proving and trial.proving.plan and trial.standings:
        blueprint = trial.proving.plan
    sizing = study.sizing(writer.probes.integers)
    report = FitReport(
        model=Path(source.name).name if source.path else source.name,
        parameters=blueprint.parameters,
        defaults=dict(blueprint.defaults),
        given=tuple(family.name for family in study.given),
        keep=tuple(study.keep or ()),
        families=tuple(_with_common_edges(families, trial.blueprint.families)),
        index_sets=blueprint.index_sets,
        cases=tuple(cases),
        withheld=_withheld(trial, pool, writer),
        timed_out=pool.timed_out,
        reals=tuple(name for name in blueprint.parameters if name in grid.reals),
        assumptions=tuple(map(ast.unparse, grid.assumptions)),
        constants=source.constants,
        steady_up_to=writer.steady or {},
        vectors=blueprint.vectors,
        labels=blueprint.labels,
        premises=blueprint.premises,
        sizes=tuple(name for name in writer.probes.integers if name in sizing),
    )
    if families:
        # These only describe the families. The most useful come first, since a limit may end any of them.
        shipped = module_families(report.module())
        with study.limits.until(SHARES.report):
            report = replace(report, implied=implied_constraints(shipped, study.in_grid()))
        if not report.explains_all:
            report = _ranked(report, *ranker.strength(shipped))
        with study.limits.until(SHARES.report):
            observed = {
                name: observed_facets(candidate, samples, writer)
                for name, candidate in named.items()
                if name not in trial.failures
            }
            families = [replace(one, facets=observed.get(one.family.name)) for one in report.families]
            report = replace(report, families=tuple(families))
    return replace(report, stopped_by=study.limits.reached)


def _ranked(report: FitReport, strength: Strength | None, alone: Mapping[str, float]) -> FitReport:
    """With the strongest of the fitted families first."""
    families = [replace(record, closed=alone.get(record.family.name)) for record in report.families]
    families.sort(key=lambda record: (record.origin == "fitted", -(record.closed or 0)))
    return replace(report, families=tuple(families), strength=strength)


def _withheld(trial: Trial, pool: Pool, writer: FamilyWriter) -> tuple[tuple[str, str], ...]:
    """The families that failed the trial, and those that were refuted before it and found no repair."""
    families = trial.blueprint.families
    withheld = [(row_text(one), trial.failures[one.name]) for one in families if one.name in trial.failures]
    bodies = {candidate.body for candidate in pool.chosen}
    for candidate, reason in pool.refuted.items():
        if candidate.body not in bodies and (family := writer.bare(candidate)):
            bodies.add(candidate.body)
            withheld.append((row_text(family), reason))
    return tuple(withheld)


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
