"""The final word on a fit: the code of its module is run on every case, in exact arithmetic."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from porta_like.errors import InputError
from porta_like.progress import report
from porta_like.rationals import primitive
from tighten.checks.paths import Stated, deciding_rows, stated
from tighten.checks.proving import Proving, Standing
from tighten.codegen.module_families import module_families
from tighten.codegen.named_family import NamedFamily
from tighten.codegen.writer import Blueprint
from tighten.fitting.evidence.study import Study
from tighten.fitting.settings import OUTSIDE, SHARES
from tighten.hulls.case import Assessment, Case, Listing, Point
from tighten.milp.formulation import Row
from tighten.milp.parameters import Parameters, VectorValue, case_text
from tighten.milp.printing import row_text
from tighten.reports.fit import CaseRecord, FamilyRecord
from tighten.templates.language import Family


@dataclass
class Trial:
    """``failures`` says why each family that failed did, and ``passed`` has the others' rows by case."""

    study: Study
    blueprint: Blueprint
    proving: Proving | None = None
    failures: dict[str, str] = field(default_factory=dict)
    passed: dict[str, dict[int, Assessment | None]] = field(default_factory=dict)
    counter_examples: list[Case] = field(default_factory=list)
    standings: dict[str, Standing] = field(default_factory=dict)
    named: dict[str, NamedFamily] = field(default_factory=dict)
    _solver_seconds: float = 0.0

    def run(self, solver_seconds: float) -> None:
        """Check exactly on every listed case, try to prove, and then ask the solver about larger cases."""
        self.named = {family.name: family for family in module_families(self.blueprint.load())}
        self.passed = {name: {} for name in self.named}
        self._solver_seconds = solver_seconds
        cases = self.study.cases
        listed = sorted((at for at in cases if cases[at].listing), key=lambda at: cases[at].generators.size)
        with self.study.limits.until(SHARES.exact_check):
            self._check_exactly(listed)
        self.prove()
        with self.study.limits.until((SHARES.proofs + SHARES.fresh_cases) / 2):
            self._check_by_solver(self._solver_places())

    def extend(self, cases: Sequence[Parameters]) -> None:
        """Try the families on more cases, for validity alone. One that refutes is a counter-example."""
        first = len(self.study.records)
        with self.study.limits.until(SHARES.fresh_cases):
            self.study.outside(cases, [True] * len(cases))
            new = {place: case for place, case in self.study.cases.items() if place >= first}
            self._check_exactly([place for place in new if new[place].listing])
            self._check_by_solver([place for place in new if not new[place].listing])

    def open_families(self) -> list[Family]:
        """Those that have neither failed nor been proved."""
        families = self.blueprint.families
        return [one for one in families if one.name not in self.failures and not self.is_proved(one.name)]

    def is_proved(self, name: str) -> bool:
        return name in self.standings and self.standings[name].proof.status == "proved"

    def checked(self, name: str) -> tuple[int, ...]:
        """The places of the cases in which the family had rows, and all were valid."""
        return tuple(at for at, found in sorted(self.passed[name].items()) if found is None or found.rows)

    def _standing(self) -> list[NamedFamily]:
        return [family for name, family in self.named.items() if name not in self.failures]

    def _check_exactly(self, places: Sequence[int]) -> None:
        for done, place in enumerate(places, 1):
            self.study.sweep.progress("exact check", done, len(places))
            case = self.study.cases[place]
            for family in self._standing():
                report("checking a family")
                try:
                    rows = stated(family, case.variables, case.parameters, lenient=True)
                    assessment = case.assess(deciding_rows(case, rows))
                except InputError as error:
                    self.failures[family.name] = f"at {case_text(case.parameters)}, {error}"
                    continue
                self.passed[family.name][place] = assessment
                if assessment.violation:
                    self._refute(family.name, case, assessment.violation[0])
                    self.counter_examples.append(case)

    def _check_by_solver(self, places: Sequence[int]) -> None:
        """A family that is proved needs no solver in a case that has the premises."""
        deadline = time.monotonic() + self._solver_seconds
        for done, place in enumerate(places):
            if (left := deadline - time.monotonic()) <= 0:
                break
            self.study.sweep.progress("solver check", done, len(places))
            case, standing = self.study.cases[place], self._standing()
            if self.proving and any(map(self.is_proved, self.named)) and self.proving.has_premises(case):
                standing = [family for family in standing if not self.is_proved(family.name)]
            by_family = {
                f.name: stated(f, case.formulation.variables, case.parameters, lenient=True) for f in standing
            }
            self._ask_solver(place, by_family, min(left, self._solver_seconds / 3))

    def prove(self) -> None:
        """A family that the prover refutes fails."""
        if self.proving is None:
            return
        standing = tuple(one for one in self.blueprint.families if one.name not in self.failures)
        self.proving.seconds = min(self.proving.seconds, self.study.limits.seconds_left(SHARES.proofs))
        plan = replace(self.blueprint, families=standing)
        with self.study.limits.until(SHARES.fresh_cases):
            self.standings = self.proving.prove(plan)
        if not self.standings and self.proving.plan:
            # It was stopped. With no time, it only hands over the proofs that it has.
            self.proving.seconds = 0
            with self.study.limits.until(SHARES.report):
                self.standings = self.proving.prove(plan)
        for name, one in self.standings.items():
            if one.counter_example:
                self._refute_at_point(name, *one.counter_example)

    def _solver_places(self) -> list[int]:
        """Cases too large to list: for each parameter the smallest that takes it further, then a spread."""
        cases = self.study.cases
        waiting = sorted(
            (at for at in cases if not cases[at].listing), key=lambda at: len(cases[at].formulation.variables)
        )
        listed = [case.parameters for case in cases.values() if case.listing]
        greatest = {
            name: max(case[name] for case in listed)
            for name, value in listed[0].items()
            if not isinstance(value, VectorValue)
        }
        further = [
            next((at for at in waiting if cases[at].parameters[name] > greatest[name]), None)
            for name in greatest
        ]
        spread = waiting[:: 1 + len(waiting) // OUTSIDE.solver_cases]
        return [at for at in dict.fromkeys([*further, *spread]) if at is not None]

    def _ask_solver(self, place: int, rows: Mapping[str, Stated], seconds: float) -> None:
        from tighten.checks.solver import solver_findings

        case = self.study.cases[place]
        findings = (
            solver_findings(case.formulation, list(rows.values()), seconds) if any(rows.values()) else None
        )
        for name, finding in zip(rows, findings or [], strict=False):
            if finding == "valid" and rows[name]:
                self.passed[name][place] = None
            elif isinstance(finding, tuple):
                self._refute_at_point(name, case, *finding)

    def _refute_at_point(self, name: str, case: Case, row: Row, point: Point) -> None:
        """Refute a family, and keep the violating point as a case for the next search."""
        self._refute(name, replace(case, columns=tuple(range(len(point)))), row)
        self.counter_examples.append(replace(case, listing=_single(point, case.columns)))

    def _refute(self, name: str, case: Case, row: Row) -> None:
        text = row_text(row, case.variables)
        self.failures[name] = f"at {case_text(case.parameters)} a feasible point violates {text}"

    def records(self, written: Sequence[str]) -> tuple[list[FamilyRecord], list[CaseRecord]]:
        """What each family that passed explains, and what is left in each case."""
        families = [family for family in self.blueprint.families if family.name not in self.failures]
        explained: dict[str, dict[int, tuple[str, ...]]] = {family.name: {} for family in families}
        cases = list(self.study.records)
        for place, case in self.study.cases.items():
            if any(self.passed[family.name].get(place, True) is None for family in families):
                cases[place] = replace(cases[place], status="solver", message="")
            if case.listing and not all(place in self.passed[family.name] for family in families):
                cases[place] = replace(cases[place], status="limit", message="the fit ended before its check")
                continue
            if not case.has_hull:
                continue
            found = {family.name: a for family in families if (a := self.passed[family.name][place])}
            new = case.missing()
            left = tuple(row_text(row, case.variables) for row in case.missing(*found.values()))
            cases[place] = replace(cases[place], new=len(new), unexplained=left)
            if cases[place].role != "outside":
                for name, assessment in found.items():
                    if rows := case.news(assessment):
                        explained[name][place] = tuple(row_text(row, case.variables) for row in rows)
        return [
            FamilyRecord(
                family,
                "written" if family.name in written else "fitted",
                self.checked(family.name),
                explained[family.name],
            )
            for family in families
        ], cases


def _single(point: Point, columns: Sequence[int]) -> Listing:
    return Listing((primitive([*(-point[column] for column in columns), 1]),))
