"""Proves families for the model of a study: restates it, searches, and confirms what is said either way."""

from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import sympy

from porta_like.errors import InputError, LimitError
from porta_like.isolation import isolated
from tighten.checks.paths import Paths, Stated, stated
from tighten.checks.premises.divisors import doubtful_divisor
from tighten.checks.premises.reading.ranges import Ranges
from tighten.checks.premises.restating import fixed_by, restate
from tighten.checks.premises.study import Study
from tighten.checks.premises.trials import Trials, admits, size_of
from tighten.checks.proofs import calls
from tighten.checks.proofs.budget import Budget
from tighten.checks.proofs.outcome import Suspect
from tighten.checks.proofs.report import Refutation
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.meaning import Setting
from tighten.checks.proofs.trusted.obligation import Obligation
from tighten.checks.solver import solver_findings
from tighten.codegen.module_families import module_families
from tighten.codegen.named_family import NamedFamily
from tighten.codegen.proofs import Proof
from tighten.codegen.writer import Blueprint
from tighten.hulls.case import Case, Point
from tighten.milp.formulation import Row
from tighten.milp.parameters import case_text
from tighten.milp.printing import row_text
from tighten.sweeps.grid import Grid, ranges_text
from tighten.templates.expressions import conditions_of, divisors
from tighten.templates.language import Expr, Family, IndexSet, Span
from tighten.templates.notation import guard_text
from tighten.templates.premises import Premises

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

    def leave_open(self, note: str) -> None:
        """No further search can change it."""
        self.proof, self.settled = Proof(note=note), True


class Proving:
    """Proves the families of one fit, or of one call of ``prove``. All its calls share one budget of work.

    In a fit, ``kept`` gives the conditions of a family's guard that must stay. Any other bound on a parameter
    is dropped if the proof does without it. Without ``kept`` no guard changes, and the study's cases are
    searched for a violation, since no trial has done that. ``written`` are premises that the user gave.
    """

    def __init__(
        self,
        study: Study,
        grid: Grid,
        seconds: float,
        kept: Callable[[Family], Container[Expr]] | None = None,
        written: Sequence[Family] = (),
    ) -> None:
        self.study, self.grid, self.seconds, self.kept, self.written = study, grid, seconds, kept, written
        self.plan: Blueprint | None = None
        self.budget = Budget(max(SEARCHING.least_work, SEARCHING.work_a_second * seconds), seconds)
        self._index_sets: tuple[IndexSet, ...] | None = None
        self._standings: dict[Family, Standing] = {}

    def prove(self, plan: Blueprint) -> dict[str, Standing]:
        """Each family's standing. What was found before counts, unless the index sets have changed."""
        if not plan.families:
            return {}
        self.budget = Budget(self.budget.work_left, self.seconds)
        if plan.index_sets != self._index_sets:
            self._restate(plan)
        standings = {one.name: self._standings.setdefault(one, Standing(one)) for one in plan.families}
        _reopen(standings)
        for first_pass in (True, False):
            waiting = [one for one in standings.values() if not one.settled]
            for done, one in enumerate(waiting):
                self.study.sweep.progress("proofs", done, len(waiting))
                lemmas = {} if first_pass else self._lemmas(standings)
                # With lemmas there is more to explore, so the last families may use up the work.
                shares = min(len(waiting) - done, SEARCHING.shares) if lemmas else SEARCHING.shares
                share = self.budget.work_left / max((len(waiting) - done) / 2, shares)
                self._attempt(one, lemmas, SEARCHING.first_work if first_pass else share, first_pass)
        waiting = [one for one in standings.values() if not one.settled]
        for one in waiting:
            self._conclude(one, SEARCHING.small_work / len(waiting))
        self._note_reach()
        self.seconds = self.budget.seconds_left
        return standings

    def has_premises(self, case: Case) -> bool:
        return self._checker.has_all(case)

    def _restate(self, plan: Blueprint) -> None:
        self.study.sweep.progress("premises", 0, 1)
        self._index_sets, self._standings = plan.index_sets, {}
        self._checker = restate(self.study, plan, self.written)
        self._trials = Trials(self.study, self.grid, plan.reals, self._checker.plan.premises)
        self.plan = self._checker.plan

    def _note_reach(self) -> None:
        """Says with the premises how far the model was seen to have them."""
        plan = self._checker.plan
        seen = [
            case.parameters for case in self._trials.cases if case.base.variables and self.has_premises(case)
        ]
        self.plan = replace(plan, premises=replace(plan.premises, seen=ranges_text(seen) if seen else ""))

    def _setting(self, family: Family) -> Setting:
        """An index set that is no premise is not used, so its variable may have any entry."""
        plan = self._checker.plan
        index_sets = tuple(one for one in plan.index_sets if one.variable in plan.premises.indexed)
        fixed = fixed_by(conditions_of(family.guard))
        return Setting(plan.parameters, plan.reals, index_sets, plan.premises, plan.vectors, fixed)

    def _call(self, one: Standing, function: Callable[..., T], *arguments: Any) -> T | None:
        """Z3 runs in a child, since it can overrun its own limit, or crash."""
        if not (seconds := self.budget.seconds_left):
            return None
        given = self._setting(one.family), one.family, *arguments, seconds
        try:
            return isolated(function, *given, time_limit=seconds + SEARCHING.grace)
        except LimitError as error:
            one.leave_open(f"the prover {error}")
        except Exception as error:
            cause = str(error).removeprefix("the computation crashed ").partition("\n")[0][:200]
            one.leave_open(f"the prover crashed: {cause or type(error).__name__}")
        return None

    def _lemmas(self, standings: dict[str, Standing]) -> dict[str, Standing]:
        """The proved families with a sum, or on integers alone. Others are as quickly derived anew."""
        domains = self._checker.plan.premises.domains
        return {
            name: one
            for name, one in standings.items()
            if one.proof.status == "proved"
            and not one.family.binders
            and (any(term.over for term in one.family.terms) or set(one.family.variables) <= set(domains))
        }

    def _attempt(self, one: Standing, lemmas: dict[str, Standing], work: float, first_pass: bool) -> None:
        if (divisor := doubtful_divisor(one.family, Ranges(self._setting(one.family)))) is not None:
            one.leave_open(f"its guard does not keep the divisor or step {guard_text(divisor)} from 0")
            return
        edges = self._edges(one.family) if self.budget.seconds_left else []
        outcome = self._call(one, calls.attempt, [other.family for other in lemmas.values()], edges, work)
        if outcome is None:
            return
        self.budget.spent += outcome.spent
        if outcome.obstacle:
            one.leave_open(outcome.obstacle)
        elif outcome.obligation:
            self._accept(one, outcome.obligation, lemmas)
        elif self.budget.seconds_left:
            one.proof = Proof(note="no proof was found")
            if first_pass:
                # Far more work is to come, which a false family would waste.
                known = [] if self.kept else list(self.study.cases.values())
                for cases in (known, self._trials.near(one.family.guard)):
                    small = (case for case in cases if size_of(case) <= SEARCHING.small_case)
                    self.refute(one, self._named(one.family), small)
            if outcome.exhausted or not first_pass:
                self._suspect(one, outcome.suspects)

    def _accept(self, one: Standing, found: Obligation, lemmas: dict[str, Standing]) -> None:
        """A proof counts if it is about something, and the model has its premises wherever that was tried."""
        if objection := self._objection(one):
            one.leave_open(objection)
            return
        used = [name for name in lemmas if name in found.lemmas]
        names = found.premises.union(*(lemmas[name].proof.premises for name in used))
        premises = self._checker.plan.premises.ordered(names)
        # The proof is also one for the guard as it was, with all its edges.
        is_defined = doubtful_divisor(found.family, Ranges(self._setting(found.family))) is None
        for family in dict.fromkeys((found.family if is_defined else one.family, one.family)):
            if not (lacking := self._lacking(family, one.family, premises)):
                one.family, one.script, one.settled = family, found.script, True
                one.proof = Proof("proved", premises, tuple(used), "")
                return
        case = min(lacking, key=size_of)
        name = next(name for name in premises if self._checker.fault(case, name))
        place, fault = case_text(case.parameters), self._checker.fault(case, name)
        one.leave_open(f"at {place} the model lacks the premise {name!r} of its proof: {fault}")
        self.refute(one, self._named(one.family), lacking)

    def _lacking(self, family: Family, before: Family, premises: Sequence[str]) -> list[Case]:
        """The cases within the family's guard that do not have these premises."""
        inside, known = conditions_of(family.guard), list(self.study.cases.values())
        if self.kept:
            # A fit has tried the family itself on its cases, within the guard that it had before.
            dropped = [part for part in conditions_of(before.guard) if part not in inside]
            known = [case for case in known if not admits(dropped, case.parameters)]
        known = [
            case
            for case in known
            if admits(inside, case.parameters) and 4 * size_of(case) <= SEARCHING.nonzeros
        ]
        cases = [*self._trials.within(family.guard), *known]
        return [case for case in cases if not self._checker.has_all(case, premises)]

    def _edges(self, family: Family) -> list[Expr]:
        """The limits of one parameter past which the model can be built, and has all the premises."""
        if not self.kept:
            return []
        plan, kept = self._checker.plan, self.kept(family)
        families = (family, *plan.premises.families)
        formulas = [one.formulas() for one in families] + [one.condition for one in plan.index_sets]
        formulas += [
            end for one in plan.index_sets for axis in one.axes if isinstance(axis, Span) for end in axis
        ]
        steps = (span.step for one in families for span in one.spans())
        dividing = sympy.Tuple(*divisors(sympy.Tuple(*formulas)), *steps).free_symbols
        found = []
        for part in conditions_of(family.guard):
            is_limit = (
                isinstance(part, sympy.Ge | sympy.Gt | sympy.Le) and part.lhs.is_Symbol and part.rhs.is_Number
            )
            if (
                is_limit
                and part not in kept
                and part.lhs.name in self._trials.free
                and part.lhs not in dividing
            ):
                past = self._trials.past(family.guard, part)
                if past is not None and all(map(self.has_premises, past)):
                    found.append(part)
        return found

    def _conclude(self, one: Standing, work: float) -> None:
        """Without a proof: seek a violation at large parameters, and say at which small sizes it holds."""
        if not self.budget.seconds_left:
            return
        far = self._trials.all_large(one.family.guard)
        self.refute(
            one, self._named(one.family), (case for case in far if size_of(case) <= SEARCHING.large_case)
        )
        if one.settled:
            return
        known, suspects = self._call(one, calls.at_small_sizes, work) or ("", [])
        self._suspect(one, suspects)
        if not one.settled:
            one.leave_open(self._objection(one) or known or one.proof.note)

    def _named(self, family: Family) -> NamedFamily:
        plan = replace(self._checker.plan, families=(family,), premises=Premises())
        return module_families(plan.load())[0]

    def _suspect(self, one: Standing, suspects: Iterable[Suspect]) -> None:
        """Build the model where Z3 could not rule out a violation, and try that row first."""
        for parameters, running in suspects:
            if one.counter_example or not self.budget.seconds_left:
                return
            pinned = (sympy.Eq(span.index, at) for span, at in zip(one.family.over, running, strict=True))
            cases = self.study.built([parameters])
            for family in (replace(one.family, guard=sympy.And(one.family.guard, *pinned)), one.family):
                self.refute(one, self._named(family), cases)

    def refute(self, one: Standing, named: NamedFamily, cases: Iterable[Case]) -> None:
        """Look for a point that violates a row, smallest case first. Such a point is checked exactly."""
        ordered = sorted(cases, key=size_of)
        for case in ordered[:: 1 + len(ordered) // SEARCHING.refuting_cases]:
            seconds = min(self.budget.seconds_left, SEARCHING.solver_seconds)
            if one.counter_example or not seconds:
                return
            if not (rows := _affordable(self._rows(named, case), case)):
                continue
            (finding,) = solver_findings(case.formulation, [rows], seconds, second_look=False) or ["valid"]
            if isinstance(finding, tuple):
                one.counter_example, one.settled = (case, *finding), True
                one.proof = Proof("refuted", note=str(one.refutation))

    def _rows(self, named: NamedFamily, case: Case) -> Stated:
        with suppress(InputError):
            parameters = {**self.study.source.defaults, **case.parameters}
            return stated(named, case.base.variables, parameters, lenient=True)
        return []

    def _objection(self, one: Standing) -> str:
        """Why a proof would be vacuous. Empty if a case in the guard has rows, the premises and a point."""
        named, tried = self._named(one.family), 0

        def witnesses(case: Case) -> bool:
            nonlocal tried
            if tried >= SEARCHING.witnesses or not self._rows(named, case):
                return False
            tried += 1
            return (bool(case.listing) or _has_point(case)) and self.has_premises(case)

        cases = sorted(self.study.cases.values(), key=lambda case: not case.listing)
        if any(map(witnesses, cases[: len(cases) // 2][::-1] + cases[len(cases) // 2 :])):
            return ""
        examples = self._call(one, calls.with_rows)
        if examples == "none":
            return "its guard and ranges are empty, so there is nothing to prove"
        tried = min(tried, SEARCHING.witnesses - 1)
        if any(map(witnesses, self.study.built([example.parameters for example in examples or ()]))):
            return ""
        if tried or examples == []:
            return "in each case of its guard that was tried, the premises fail or contradict each other"
        return "no case was found in which it has a row"


def _reopen(standings: dict[str, Standing]) -> None:
    """Reopen each proof from an earlier round that used a lemma which is no longer proved."""
    for _ in standings:
        proved = {name for name, one in standings.items() if one.proof.status == "proved"}
        for one in standings.values():
            if not proved.issuperset(one.proof.lemmas):
                one.proof, one.script, one.settled = Standing(one.family).proof, "", False


def _affordable(rows: Stated, case: Case) -> Stated:
    """In a large case, the rows of the most terms. The solver takes each row or graph by itself."""
    most = SEARCHING.refuting_effort // max(size_of(case), 1)
    if isinstance(rows, Paths):
        return rows if sum(map(len, rows.graphs)) <= most else []
    return sorted(rows, key=lambda row: -len(row.terms))[: max(most, 2)] if len(rows) > most else rows


def _has_point(case: Case) -> bool:
    """Any feasible point violates the row 0 <= -1, and the solver's points are checked exactly."""
    findings = solver_findings(case.base, [[Row((), "<=", -1)]], SEARCHING.solver_seconds)
    return bool(findings and isinstance(findings[0], tuple))
