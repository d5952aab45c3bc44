"""``prove``: whether families are valid for all parameters in their guards."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from os import PathLike
from random import Random
from typing import Any

import sympy

from porta_like.errors import InputError
from tighten.checks.proofs.report import ProofReport, make_folder
from tighten.checks.proving import Proving, Standing
from tighten.codegen.proofs import Proof
from tighten.codegen.writer import Blueprint
from tighten.fitting.evidence.study import Study
from tighten.milp.loading import load_model
from tighten.milp.parameters import Parameters, declared_names, value_text
from tighten.reports.fit import FitReport
from tighten.sweeps.grid import Grid
from tighten.sweeps.sweep import Progress, Sweep
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Family, IndexSet, symbol
from tighten.templates.notation import guard_text
from tighten.workbench.claims import Claim, claims_in, reports_in, written_premises
from tighten.workbench.ranges import refuse_large_sizes, with_vectors

_MODEL_SECONDS = 30
"""To build the model at one case."""
_CASES = 150
"""A larger grid is sampled."""


def prove(
    families: Any,
    model: Any,
    grid: Mapping[str, Any] | None = None,
    /,
    *,
    assume: str | Sequence[str] | None = None,
    premises: Any = None,
    smtlib: str | PathLike[str] | None = None,
    time_limit: float = 600,
    progress: Progress | None = None,
    **named_ranges: Any,
) -> ProofReport:
    """Prove or refute each family, for all parameters in its guard.

    The model is first restated as premises. A proof says that those imply the family.

    Parameters
    ----------
    families
        A fit report, a generated module, templates, a file that holds one of these, or a built-in name.
    model
        A built-in name, ``file.py[:function]``, a function, or an abstract Pyomo model.
    grid, named_ranges
        The cases on which the premises are confirmed, as for :func:`fit`. A fit report brings its own. Give
        each parameter a range that the guards leave free.
    assume
        Conditions such as ``"0 <= low <= high"``, which join every guard.
    premises
        Templates, or a file of them, for rows of the model that are not restated. They are checked on
        the cases.
    smtlib
        A folder in which to write each proof as an SMT-LIB file, for another solver to check.
    time_limit
        Seconds for all the proofs. They are limited by counted work, so this is only a backstop. A longer
        limit also allows more work.
    progress
        Called with a stage's name, the steps done and the steps in all.

    Returns
    -------
    ProofReport
        Each family is proved, refuted or open.

    Raises
    ------
    InputError
        If the families, the model or the grid cannot be read, or do not belong together.

    Examples
    --------
    >>> prove("steps", "steps", K="3..6").proved
    True
    """
    ranges = {**(grid or {}), **named_ranges}
    reports = [] if ranges else reports_in(families)
    source = load_model(model, _grid_of(reports[0]) if reports else ranges)
    assume, premises = source.claim(ranges, assume=assume, premises=premises)
    written = written_premises(premises)
    if not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit}")
    claims = claims_in(families, source)
    assumed = [assume] if isinstance(assume, str) else list(assume or ())
    if reports:
        ranges, assumed = _grid_of(reports[0]), [*reports[0].assumptions, *assumed]
    source.check_parameters(given := declared_names(ranges))
    ranges |= {name: value for name, value in source.numeric_defaults.items() if name not in given}
    ranges = with_vectors(ranges, model, source, _MODEL_SECONDS, None)
    space = Grid.of(ranges, assumed)
    refuse_large_sizes(space, model, source)
    if smtlib is not None:
        make_folder(smtlib)
    with Sweep(progress=progress or Sweep.progress) as sweep:
        study = Study(model, source, sweep, (), None, _MODEL_SECONDS)
        known = [case.parameters for case in reports[0].cases if case.role != "outside"] if reports else None
        cases = known or space.cases(_CASES, 0)
        study.admit(Random(0).sample(cases, min(len(cases), _CASES)), "grid")
        report = _proofs(claims, Proving(study, space, time_limit, written=written), study, cases)
    if smtlib is not None:
        report.write_smtlib(smtlib)
    return report


def _grid_of(report: FitReport) -> dict[str, Any]:
    """Ranges that hold the report's cases, which are then taken as they are."""
    cases = [case.parameters for case in report.cases if case.role != "outside"]
    ranges = {}
    for name in report.parameters:
        shape = report.vectors.get(name)
        values = [entry for case in cases for entry in (case[name] if shape else [case[name]])] or [0]
        key = (
            name
            if not shape
            else f"{name}[{shape.last + 1}]"
            if shape.first == 0
            else f"{name}[{shape.first}..{shape.last}]"
        )
        ranges[key] = "..".join(map(value_text, sorted({min(values), max(values)})))
    return ranges


def _proofs(
    claims: Sequence[Claim], proving: Proving, study: Study, cases: Sequence[Parameters]
) -> ProofReport:
    grid = proving.grid
    formulas = [claim.family for claim in claims if claim.family]
    study.check_variables([*formulas, *proving.written])
    for family in (*formulas, *proving.written):
        for name in sorted(family.parameters - family.labels - set(grid.ranges)):
            raise InputError(f"family {family.name}: {study.source.name} has no parameter {name}")
    # The premises speak only of what the grid varies, within its ties and assumptions.
    numbers = (name for name in grid.ranges if name not in grid.vectors and name not in grid.tied())
    constant = (name for name in numbers if len({case[name] for case in cases}) == 1)
    fixed = [sympy.Eq(symbol(name, name in grid.reals), cases[0][name]) for name in constant]
    confined = tuple(replace(one, guard=sympy.And(one.guard, *fixed, *grid.conditions())) for one in formulas)
    reals = grid.reals.union(*(family.reals for family in formulas))
    plan = Blueprint(tuple(grid.ranges), confined, _index_sets(claims), reals=reals, vectors=grid.shapes())
    standings = proving.prove(plan)
    for family, narrower in zip(formulas, confined, strict=True):
        pinned = _pinned(family, narrower, study)
        if pinned and standings[family.name].proof.status == "proved":
            note = f"it is proved only where {pinned}, as in the grid; give each of those a range"
            standings[family.name].proof = Proof(note=note)
    for claim in (claim for claim in claims if not claim.family):
        standings[claim.name] = Standing(Family(claim.name, (), "<=", 0), Proof(note=claim.obstacle))
        proving.refute(standings[claim.name], claim.named, study.cases.values())
    standings = {claim.name: standings[claim.name] for claim in claims}
    plan = proving.plan or plan
    return ProofReport(
        study.source.name,
        plan.premises,
        {name: one.proof for name, one in standings.items()},
        {family.name: family for family in confined},
        {name: found for name, one in standings.items() if (found := one.refutation)},
        {name: one.script for name, one in standings.items() if one.proof.status == "proved"},
        tuple(one for one in plan.index_sets if one.variable in plan.premises.indexed),
    )


def _index_sets(claims: Sequence[Claim]) -> tuple[IndexSet, ...]:
    """Those that the families' modules have, by which their terms drop out."""
    found: dict[str, tuple[IndexSet, ...]] = {}
    for claim in claims:
        for name in dict.fromkeys(one.variable for one in claim.index_sets):
            own = tuple(one for one in claim.index_sets if one.variable == name)
            if found.setdefault(name, own) != own:
                raise InputError(f"these modules differ on the indices of {name}; prove them one by one")
    return tuple(chain.from_iterable(found.values()))


def _pinned(family: Family, confined: Family, study: Study) -> str:
    """What the grid fixes or ties that the family's own guard does not, apart from the model's defaults."""
    defaults = {
        symbol(name, isinstance(value, Fraction)): value
        for name, value in study.source.numeric_defaults.items()
    }
    added = set(conditions_of(confined.guard)) - set(conditions_of(family.guard))
    pins = [part for part in added if isinstance(part, sympy.Eq) and defaults.get(part.lhs) != part.rhs]
    return guard_text(sympy.And(*pins)) if pins else ""
