"""Proves families for the model of a study: restates it, searches, and confirms what is said either way."""

from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import sympy

from porta_like.errors import EngineError, InputError, LimitError
from porta_like.isolation import isolated
from tighten.checks.paths import stated
from tighten.checks.premises.edges import Edges
from tighten.checks.premises.restating import admits, restate
from tighten.checks.proofs import calls
from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.holding import Holder
from tighten.checks.proofs.outcome import Suspect
from tighten.checks.proofs.report import Refutation
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.meaning import Setting
from tighten.checks.solver import solver_findings
from tighten.codegen.applying import NamedFamily, module_families
from tighten.codegen.proofs import Proof
from tighten.codegen.writer import Blueprint
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.study import Study
from tighten.hulls.case import Case, Point
from tighten.milp.formulation import Row
from tighten.milp.parameters import case_text
from tighten.milp.printing import row_text
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Expr, Family, IndexSet

T = TypeVar("T")


@dataclass
class Standing:
    """Where one family stands. Once it is proved, ``family`` has the guard that the proof is for."""

    family: Family
    proof: Proof = field(default_factory=lambda: Proof(note="no proof was found in time"))
    script: str = ""
    counter_example: tuple[Case, Row, Point] | None = None
    settled: bool = False

    @property
    def refutation(self) -> Refutation | None:
        if self.counter_example is None:
            return None
        case, row, point = self.counter_example
        values = {one.label: value for one, value in zip(case.base.variables, point, strict=True) if value}
        return Refutation(case.parameters, row_text(row, case.base.variables), values)


class Proving:
    """Proves the families of one fit, or of one call of ``prove``, in ``seconds`` for all calls together.

    In a fit, ``kept`` gives the conditions of a family's guard that must stay. Any other bound on a parameter
    is dropped if the proof does without it. Without ``kept`` no guard changes, and the study's cases are
    searched for a violation, since no trial has done that.
    """

    def __init__(
        self,
        study: Study,
        probes: Probes,
        seconds: float,
        kept: Callable[[Family], Container[Expr]] | None = None,
    ) -> None:
        self.study, self.probes, self.seconds, self.kept = study, probes, seconds, kept
        self._index_sets: tuple[IndexSet, ...] | None = None
        self.plan: Blueprint | None = None
        self._standings: dict[Family, Standing] = {}
        self._without: dict[str, list[Case]] = {}
        self.budget = Budget(max(SEARCHING.work_of_a_fit, SEARCHING.work_a_second * seconds), seconds)

    def prove(self, plan: Blueprint) -> dict[str, Standing]:
        """Each family's standing. What was found before counts, unless the index sets have changed."""
        self.budget = Budget(self.budget.work_left, self.seconds)
        if plan.index_sets != self._index_sets and plan.families:
            self._index_sets, self._standings = plan.index_sets, {}
            self.study.sweep.progress("premises", 0, 1)
            self.plan = restate(
                list(self.study.cases.values()), plan, self.probes.integers, self.study.labelling
            )
            self.module = self.plan.load()
        if self.plan and self.kept:
            self.edges = Edges(self.study, self.probes, replace(self.plan, families=plan.families))
        standings = {one.name: self._standings.setdefault(one, Standing(one)) for one in plan.families}
        self._refresh(standings)
        for first_pass in (True, False):
            waiting = [one for one in standings.values() if not one.settled]
            for done, one in enumerate(waiting):
                self.study.sweep.progress("proofs", done, len(waiting))
                edges = (
                    self.edges.of(one.family.guard, self.kept(one.family))
                    if self.kept and self._left()
                    else []
                )
                share = self.budget.work_left / min(len(waiting) - done, SEARCHING.shares)
                self._attempt(
                    one, standings, edges, SEARCHING.first_work if first_pass else share, first_pass
                )
                if first_pass and not (one.settled or self.kept):
                    self.refute(one, self._named(one.family), self.study.cases.values())
        waiting = [one for one in standings.values() if one.proof.status == "open" and not one.script]
        for one in waiting if self._left() else ():
            self._at_small_sizes(one, self._left())
        self.seconds = self._left()
        return standings

    def _refresh(self, standings: dict[str, Standing]) -> None:
        """Reopen each proof from an earlier round that used a lemma which is no longer proved."""
        for _ in standings:
            for one in standings.values():
                if not all(
                    name in standings and standings[name].proof.status == "proved"
                    for name in one.proof.lemmas
                ):
                    one.proof, one.script, one.settled = Standing(one.family).proof, "", False

    def _left(self) -> float:
        return self.budget.seconds_left

    @property
    def setting(self) -> Setting:
        assert self.plan is not None
        plan = self.plan
        return Setting(plan.parameters, plan.reals, plan.index_sets, plan.premises, plan.vectors)

    def _call(self, function: Callable[..., T], *arguments: Any, seconds: float) -> T | None:
        """Z3 runs in a child, since it can overrun its own limit."""
        with suppress(LimitError, EngineError):
            if seconds > 0:
                return isolated(
                    function, self.setting, *arguments, seconds, time_limit=seconds + SEARCHING.grace
                )
        return None

    def _attempt(
        self,
        one: Standing,
        standings: dict[str, Standing],
        edges: Sequence[Expr],
        work: float,
        first_pass: bool,
    ) -> None:
        premises = self.setting.premises
        # Lemmas are the proved families with a sum, or on integers alone. Others are as quickly derived anew.
        lemmas = {
            name: other
            for name, other in standings.items()
            if other.proof.status == "proved"
            and not first_pass
            and not other.family.binders
            and (
                any(term.over for term in other.family.terms)
                or set(other.family.variables) <= set(premises.domains)
            )
        }
        outcome = self._call(
            calls.attempt,
            one.family,
            [other.family for other in lemmas.values()],
            edges,
            work,
            seconds=self._left(),
        )
        if outcome is None:
            return
        self.budget.spent += outcome.spent
        if outcome.obstacle:
            one.proof, one.settled = Proof(note=outcome.obstacle), True
        elif found := outcome.obligation:
            one.settled, one.script = True, found.script
            if objection := self._objection(one.family):
                one.proof = Proof(note=objection)
                return
            used = [name for name in lemmas if name in found.lemmas]
            names = found.premises.union(*(lemmas[name].proof.premises for name in used))
            # A fit has tried the family itself on all its cases. Here only a sample has tried the premises.
            if not self.kept and (lacking := self._lacking(one.family, names)):
                one.proof = Proof(note=f"the model lacks its premises at {case_text(lacking[0].parameters)}")
                self.refute(one, self._named(one.family), lacking)
                return
            one.family, one.proof = found.family, Proof("proved", premises.ordered(names), tuple(used), "")
        else:
            one.proof = Proof(note="no proof was found")
            if outcome.exhausted or not first_pass:
                self._suspect(one, outcome.suspects)

    def _at_small_sizes(self, one: Standing, seconds: float) -> None:
        known, suspects = self._call(calls.at_small_sizes, one.family, seconds=seconds) or ("", [])
        self._suspect(one, suspects)
        if one.proof.status == "open" and (objection := self._objection(one.family)):
            one.proof = Proof(note=objection)
        elif one.proof.status == "open" and known:
            one.proof = Proof(note=known)

    def _named(self, family: Family) -> NamedFamily:
        assert self.plan is not None
        return module_families(replace(self.plan, families=(family,)).load())[0]

    def _suspect(self, one: Standing, suspects: Iterable[Suspect]) -> None:
        """Build the model where Z3 could not rule out a violation, and try that row first."""
        for parameters, running in suspects:
            if one.counter_example or not self._left():
                return
            pinned = (sympy.Eq(span.index, at) for span, at in zip(one.family.over, running, strict=True))
            cases = self.study.built([parameters])
            for family in (replace(one.family, guard=sympy.And(one.family.guard, *pinned)), one.family):
                self.refute(one, self._named(family), cases)

    def refute(self, one: Standing, named: NamedFamily, cases: Iterable[Case]) -> None:
        """Look for a point that violates a row, smallest case first. Such a point is checked exactly."""
        ordered = sorted(cases, key=lambda case: len(case.base.variables))
        for case in ordered[:: 1 + len(ordered) // SEARCHING.refuting_cases]:
            if one.counter_example or not (left := min(self._left(), SEARCHING.solver_seconds)):
                return
            if rows := self._rows(named, case):
                (finding,) = solver_findings(case.formulation, [rows], left) or ["valid"]
                if isinstance(finding, tuple):
                    one.counter_example, one.settled = (case, *finding), True
                    one.proof = Proof("refuted", note=str(one.refutation))

    def _rows(self, named: NamedFamily, case: Case) -> Any:
        with suppress(InputError):
            return stated(
                named, case.base.variables, {**self.study.source.defaults, **case.parameters}, lenient=True
            )
        return []

    def _lacking(self, family: Family, names: frozenset[str]) -> list[Case]:
        """The cases within the family's guard that do not have these premises."""
        assert self.plan is not None
        for name in sorted(names - self._without.keys()):
            premises = self.plan.premises.only([name])
            module = replace(self.plan, premises=premises).load()
            self._without[name] = [
                one.case for one in self._holders if not one.has_all(module, premises.domains)
            ]
        cases = dict.fromkeys(case for name in sorted(names) for case in self._without[name])
        return [case for case in cases if case.base.variables and admits(conditions_of(family.guard), case)]

    @cached_property
    def _holders(self) -> list[Holder]:
        return [Holder(case) for case in self.study.cases.values()]

    def has_premises(self, case: Case) -> bool:
        return Holder(case).has_all(self.module, self.setting.premises.domains)

    def _objection(self, family: Family) -> str:
        """Why a proof would be vacuous. Empty if a case in the guard has rows, the premises and a point."""
        named, tried = self._named(family), 0

        def witnesses(case: Case) -> bool:
            nonlocal tried
            if tried >= SEARCHING.witnesses or not self._rows(named, case):
                return False
            tried += 1
            return (bool(case.listing) or _has_point(case)) and self.has_premises(case)

        cases = sorted(self.study.cases.values(), key=lambda case: not case.listing)
        if any(map(witnesses, cases[: len(cases) // 2][::-1] + cases[len(cases) // 2 :])):
            return ""
        examples = self._call(calls.with_rows, family, seconds=self._left())
        if examples == "none":
            return "its guard and ranges are empty, so there is nothing to prove"
        tried = min(tried, SEARCHING.witnesses - 1)
        if any(map(witnesses, self.study.built([one.parameters for one in examples or ()]))):
            return ""
        if tried:
            return "in each case of its guard that was tried, the premises fail or contradict each other"
        return "no case was found in which it has a row"


def _has_point(case: Case) -> bool:
    """Any feasible point violates the row 0 <= -1, and the solver's points are checked exactly."""
    findings = solver_findings(case.base, [[Row((), "<=", -1)]], SEARCHING.solver_seconds)
    return bool(findings and isinstance(findings[0], tuple))
