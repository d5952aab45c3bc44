"""The cases of one fit: builds them, lists their points where affordable, and keeps the record."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import compress
from math import inf
from typing import Any

from porta_like.errors import InputError, LimitError
from tighten.codegen.named_family import NamedFamily
from tighten.display import counted
from tighten.fitting.evidence.labels import Labelling
from tighten.fitting.limits import INTERRUPTED, Limits
from tighten.fitting.settings import OUTSIDE, SHARES
from tighten.hulls.case import Case, Listing
from tighten.hulls.steps import Route
from tighten.lookup import rows_at
from tighten.milp.conditions import own_columns
from tighten.milp.formulation import Formulation, Row
from tighten.milp.loading import ModelSource, suggestion
from tighten.milp.parameters import Parameters, VectorValue, case_text
from tighten.milp.printing import row_text
from tighten.reports.fit import CaseRecord, Role, Status
from tighten.sweeps.job import Failure, Job
from tighten.sweeps.sweep import Sweep
from tighten.templates.language import Family


@dataclass
class Study:
    """Every case of a fit, in the order of ``records``. A case's *place* is its index there."""

    model: Any
    source: ModelSource
    sweep: Sweep
    given: Sequence[NamedFamily]
    keep: Sequence[str] | None
    seconds: float
    route: Route = field(default_factory=Route)
    limits: Limits = field(default_factory=Limits)
    records: list[CaseRecord] = field(default_factory=list)
    cases: dict[int, Case] = field(default_factory=dict)
    """The cases that are feasible or may be, by their place among the records."""

    sizes: Sequence[str] = ()
    """The parameters by which one case is larger than another. By default, all."""

    max_points: int = OUTSIDE.max_points
    """Of a case outside the grid. One with more is left to the solver."""

    labelling: Labelling = field(default_factory=lambda: Labelling({}))

    is_crowded: bool = False
    """Whether a hull of the grid had too many facets to learn from, or took too long."""

    _too_large: list[Parameters] = field(default_factory=list)
    _unlisted: list[Case] = field(default_factory=list)
    _slow_width: float = inf
    _facet_width: float = inf
    _facet_points: int = OUTSIDE.facet_points

    def grid(self, cases: Sequence[Parameters], facet_points: int | None = None) -> list[int]:
        """Steps 1 to 3 for every case. Returns the places of those whose points are listed.

        A case with more than ``facet_points`` points waits for its facets, unless all cases would.
        """
        built = None
        with self.limits.until(SHARES.last_guess):
            built = self._checked(self._build(cases, "grid", self.seconds))
        if built is None:
            self.records += [CaseRecord(case, "grid", "limit", self._stopped.message) for case in cases]
            return []
        built = self._labelled(built, cases)
        outcomes = self._grid_listings(built, facet_points)
        places = [self._record(case, "grid", outcomes.get(case, self._stopped)) for case in built]
        places = [place for place in places if self.records[place].status in ("hull", "points")]
        if not any(self.cases[place].has_hull for place in places):
            smallest = sorted(places, key=lambda place: len(self.cases[place].generators))
            with self.limits.until(SHARES.last_guess):
                self.finish(smallest[: 1 + len(places) // 4])
        return places

    def _checked(self, built: list[Case]) -> list[Case]:
        self._check_given(built if self.given else [])
        self._check_kept(built)
        return built

    @property
    def _stopped(self) -> Failure:
        return Failure("limit", f"stopped by {self.limits.reached}", "time")

    def _grid_listings(
        self, cases: Sequence[Case], facet_points: int | None
    ) -> dict[Case, Listing | Failure]:
        """Narrow cases go first. Once a hull is crowded or slow, the rest wait for their facets too."""
        order = sorted(cases, key=lambda case: len(case.columns))
        jobs = [Job(case.formulation, case.columns, None, facet_points, self.route) for case in order]
        found: dict[Case, Listing | Failure] = {}
        with (
            self.limits.until(SHARES.grid),
            closing(self.sweep.in_order(jobs, self.seconds, "grid")) as outcomes,
        ):
            for case, outcome in zip(order, outcomes, strict=True):
                found[case] = outcome
                if (
                    outcome.listed
                    if isinstance(outcome, Failure)
                    else len(outcome.facets or ()) > OUTSIDE.max_facets
                ):
                    self.is_crowded = True
                    break
        jobs = [replace(job, max_points_for_facets=0) for job in jobs[len(found) :]]
        if self.limits.reached != INTERRUPTED:
            with self.limits.until((SHARES.grid + SHARES.last_guess) / 2):
                for case, outcome in zip(
                    order[len(found) :], self.sweep.in_order(jobs, self.seconds, "grid"), strict=True
                ):
                    found[case] = outcome
        return found

    def admit(self, cases: Sequence[Parameters], role: Role) -> list[Case]:
        """Put cases on record without listing their points. Returns those that could be built."""
        built = self._build(cases, role, self.seconds)
        if role == "grid":
            built = self._labelled(built, cases)
        for case in built:
            self._record(case, role, Failure("limit", ""))
        if not self.cases:
            raise self.nothing_to_study()
        return built

    def _labelled(self, built: Sequence[Case], cases: Sequence[Parameters]) -> list[Case]:
        taken = {*self.source.parameters, *cases[0], *(one.name for case in built for one in case.variables)}
        self.labelling = Labelling.of(built, taken)
        return [*map(self.labelling.numbered, built)]

    def finish(self, places: Sequence[int]) -> list[Case]:
        """Compute the facets that these cases of the grid still lack."""
        waiting = [
            place for place in places if not self.cases[place].has_hull and not self.records[place].message
        ]
        jobs = [Job(self.cases[at].formulation, self.cases[at].columns, route=self.route) for at in waiting]
        for place, outcome in zip(waiting, self.sweep.listings(jobs, self.seconds, "rest"), strict=True):
            if isinstance(outcome, Failure):
                self.records[place] = replace(self.records[place], message=outcome.message)
            else:
                self.cases[place] = replace(self.cases[place], listing=outcome)
                self.records[place] = replace(self.records[place], status="hull")
        return [self.cases[place] for place in waiting if self.cases[place].has_hull]

    def in_grid(self) -> list[Case]:
        return [
            case for at, case in self.cases.items() if self.records[at].role != "outside" and case.listing
        ]

    def formulations(self, cases: Sequence[Parameters | None]) -> list[Formulation | None]:
        """The model at parameters that are not for the record. None where it cannot be built."""
        given = [case for case in cases if case is not None]
        built = iter(
            self.sweep.formulations(self.model, self.source, given, self.seconds, "aside", quiet=True)
        )
        outcomes = (None if case is None else next(built) for case in cases)
        return [outcome if isinstance(outcome, Formulation) else None for outcome in outcomes]

    def built(self, cases: Sequence[Parameters]) -> list[Case]:
        """Cases that are not for the record, without their points."""
        pairs = zip(cases, self.formulations(cases), strict=True)
        return [self._case(parameters, formulation) for parameters, formulation in pairs if formulation]

    def aside(self, cases: Sequence[Parameters]) -> list[Case]:
        """Cases that are not for the record, with their points and facets."""
        built = self.built(cases)
        return self._listed(
            built, [Job(case.formulation, case.columns, OUTSIDE.max_points) for case in built]
        )

    def fibres(self, cases: Sequence[Parameters], settings: Sequence[Sequence[int]]) -> list[Case]:
        """Cases with only those points whose integer variables have the given values."""
        built, jobs = [], []
        for parameters, setting, model in zip(cases, settings, self.formulations(cases), strict=True):
            columns = [at for at, variable in enumerate(model.variables if model else ()) if variable.integer]
            if model and len(columns) == len(setting):
                built.append(self._case(parameters, model))
                fixed = (Row(((at, 1),), "==", value) for at, value in zip(columns, setting, strict=True))
                jobs.append(Job(model.with_rows(fixed), built[-1].columns, OUTSIDE.max_points, 0))
        return self._listed(built, jobs)

    def _listed(self, cases: Sequence[Case], jobs: Sequence[Job]) -> list[Case]:
        pairs = zip(cases, self.sweep.listings(jobs, self.seconds / 4, "aside"), strict=True)
        return [
            replace(case, listing=found)
            for case, found in pairs
            if isinstance(found, Listing) and found.generators
        ]

    def _case(self, parameters: Parameters, formulation: Formulation) -> Case:
        columns = own_columns(formulation.variables)
        kept = (at for at in columns if self.keep is None or formulation.variables[at].name in self.keep)
        case = self.labelling.numbered(Case(parameters, formulation, tuple(kept)))
        return replace(case, added=rows_at(case, list(self.given), self.source))

    def sizing(self, names: Sequence[str]) -> set[str]:
        """The parameters that the number of variables depends on, as far as the cases so far show."""
        widths = [(case.parameters, len(case.formulation.variables)) for case in self.cases.values()]
        needed = set(names)
        for name in names:
            groups: dict[tuple[int, ...], list[int]] = {}
            for parameters, width in widths:
                others = tuple(parameters[other] for other in sorted(needed - {name}))
                groups.setdefault(others, []).append(width)
            # The other parameters fix the width, and at least three cases confirm that.
            if len(widths) >= len(groups) + 3 and all(len(set(found)) == 1 for found in groups.values()):
                needed.remove(name)
        return needed

    def outside(self, cases: Sequence[Parameters], validity_only: Sequence[bool]) -> list[Case]:
        """Compute cases in waves, smallest first, passing over any that is larger than one that failed."""
        first = len(self.records)
        without_facets = list(compress(cases, validity_only))
        # Where it is known what makes a case large, those that are not need no caution.
        known = [case.parameters for case in self.in_grid()] if self.sizes else []
        small = [case for case in cases if any(self._exceeds(other, case) for other in known)]
        rest = [case for case in cases if case not in small]
        for wave in (small, *(rest[at : at + OUTSIDE.wave] for at in range(0, len(rest), OUTSIDE.wave))):
            feasible = [case for case in wave if not any(self._exceeds(case, c) for c in self._too_large)]
            self._wave(feasible, without_facets)
        return [case for place, case in self.cases.items() if place >= first and case.listing]

    def _wave(self, cases: Sequence[Parameters], without_facets: Sequence[Parameters]) -> None:
        seconds = self.seconds * OUTSIDE.time_share
        built = self._build(cases, "outside", 3 * seconds)
        listable = [case for case in built if self._may_be_listed(case)]
        waiting = not all(case.has_hull for case in self.in_grid())
        most = min(self._facet_points, OUTSIDE.few_facet_points) if waiting else self._facet_points
        jobs = []
        for case in listable:
            wanted = case.parameters not in without_facets and len(case.columns) < self._facet_width
            jobs.append(Job(case.formulation, case.columns, self.max_points, most if wanted else 0))
        outcomes = dict(zip(listable, self._listings(jobs, seconds), strict=True))
        for case in built:
            outcome = outcomes.get(
                case, Failure("limit", "larger than a case whose points were too many to list")
            )
            if isinstance(outcome, Failure) and case in outcomes:
                self._unlisted.append(case)
                if outcome.cause == "time":
                    self._slow_width = min(
                        self._slow_width, max(len(case.base.variables), 1 + self._hull_width())
                    )
            self._record(case, "outside", outcome)
        if any(isinstance(value, VectorValue) for case in built for value in case.parameters.values()):
            # A case that is no wider than a listed one had too many points for its data, not for its size.
            widest = max(len(case.base.variables) for case in self.cases.values() if case.listing)
            self._unlisted = [case for case in self._unlisted if len(case.base.variables) > widest]

    def _hull_width(self) -> int:
        """The most variables in a case whose hull is known."""
        return max(len(case.base.variables) for case in self.cases.values() if case.has_hull)

    def _may_be_listed(self, case: Case) -> bool:
        """False if the grid or earlier failures suggest that the case has too many points."""
        width = len(case.base.variables)
        grid = self.in_grid() if self.sizes else []
        crowded = any(len(one.generators) * OUTSIDE.growth > self.max_points for one in grid)
        if crowded and all(width > len(one.base.variables) for one in grid):
            return False
        beaten = sum(
            self._exceeds(case.parameters, other.parameters) and width >= len(other.base.variables)
            for other in self._unlisted
        )
        return width < self._slow_width and beaten < 2

    def _listings(self, jobs: Sequence[Job], seconds: float) -> list[Listing | Failure]:
        """Once the facets of a case prove too slow or too many, cases as large go without."""
        outcomes = self.sweep.listings_or_points(jobs, seconds, "outside")
        for at, (job, outcome) in enumerate(zip(jobs, outcomes, strict=True)):
            if isinstance(outcome, Failure) or not outcome.generators:
                continue
            slow = outcome.facets is None and len(outcome.generators) <= (job.max_points_for_facets or 0)
            if slow or len(outcome.facets or ()) > OUTSIDE.max_facets:
                self._facet_points = min(self._facet_points, 2 * len(outcome.generators) // 3)
                self._facet_width = min(self._facet_width, max(len(job.columns), 1 + self._hull_width()))
                outcomes[at] = Listing(outcome.generators)
        return outcomes

    def _build(self, cases: Sequence[Parameters], role: Role, seconds: float) -> list[Case]:
        """The cases that can be built. The others go on record."""
        outcomes = self.sweep.formulations(
            self.model, self.source, cases, seconds, role, quiet=role != "grid"
        )
        if role == "outside":
            outcomes = [*map(_unless_too_large, outcomes)]
        built = []
        for parameters, outcome in zip(cases, outcomes, strict=True):
            if isinstance(outcome, Formulation):
                built.append(self._case(parameters, outcome))
                continue
            self.records.append(CaseRecord(parameters, role, outcome.kind, outcome.message))
            if outcome.kind == "limit" and role == "outside":
                self._too_large.append(parameters)
        return built

    def check_variables(self, written: Sequence[Family]) -> None:
        widths = {(v.name, len(v.index)) for case in self.cases.values() for v in case.variables}
        for family in written:
            if unknown := {(term.variable, len(term.index)) for term in family.all_terms} - widths:
                name, width = min(unknown)
                indices = counted(width, "index", "indices")
                raise InputError(f"family {family.name}: the model has no variable {name} with {indices}")

    def nothing_to_study(self) -> Exception:
        failed = next((record for record in self.records if record.message), None)
        if failed is None:
            return LimitError(
                f"{self.source.name} is infeasible in all {len(self.records)} cases of the grid"
            )
        return Failure(failed.status, failed.message).error(case_text(failed.parameters))  # type: ignore[arg-type]

    def _check_kept(self, built: Sequence[Case]) -> None:
        names = {variable.name for case in built for variable in case.base.variables}
        for name in (name for name in self.keep or () if names and name not in names):
            raise InputError(f"{self.source.name} has no variable {name}{suggestion(name, names)}")

    def _check_given(self, built: Sequence[Case]) -> None:
        """A given family that cuts off a point would make every family fitted after it unsound."""
        jobs = [Job(case.base, tuple(range(len(case.base.variables))), None, 0) for case in built]
        for case, job, listing in zip(
            built, jobs, self.sweep.listings(jobs, self.seconds, "given"), strict=True
        ):
            place = case_text(case.parameters)
            if isinstance(listing, Failure):
                raise listing.error(f"{place}, in checking the given families")
            plain = Case(case.parameters, case.base, job.columns, listing)
            for name, rows in case.added:
                if violation := plain.assess(rows).violation:
                    row = row_text(violation[0], plain.variables)
                    raise InputError(f"the given family {name} is invalid at {place}: {row}")

    def _record(self, case: Case, role: Role, outcome: Listing | Failure) -> int:
        status: Status
        if isinstance(outcome, Failure):
            status = outcome.kind
        else:
            case = replace(case, listing=outcome)
            status = "hull" if case.has_hull else "points" if outcome.generators else "infeasible"
        if status != "infeasible":
            self.cases[len(self.records)] = case
        self.records.append(CaseRecord(case.parameters, role, status, getattr(outcome, "message", "")))
        return len(self.records) - 1

    def _exceeds(self, case: Parameters, other: Parameters) -> bool:
        numbers = (name for name in case if not isinstance(case[name], VectorValue))
        return all(abs(case[name]) >= abs(other[name]) for name in self.sizes or numbers)


def _unless_too_large(outcome: Formulation | Failure) -> Formulation | Failure:
    if (
        isinstance(outcome, Formulation)
        and sum(len(row.terms) for row in outcome.rows) > OUTSIDE.max_nonzeros
    ):
        return Failure("limit", f"more than {OUTSIDE.max_nonzeros:,} non-zeros", "size")
    return outcome
