"""The premises of a model. Rows that cannot be restated are left out, which only makes proofs harder."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from random import Random

import sympy

from porta_like.errors import InputError
from tighten.checks.premises.coverage import not_given
from tighten.checks.premises.drafting import Drafter
from tighten.checks.premises.holding import Checker
from tighten.checks.premises.index_sets import Positions, index_sets_of
from tighten.checks.premises.reading.interpreter import Reading, read
from tighten.checks.premises.reading.values import UnreadableError
from tighten.checks.premises.study import Study
from tighten.checks.premises.trials import admits, size_of
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted.meaning import Setting
from tighten.codegen.writer import Blueprint
from tighten.hulls.case import Case
from tighten.milp.conditions import own_columns
from tighten.milp.parameters import Value, VectorValue, case_text
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Expr, Family
from tighten.templates.premises import Conditional, Domain, Premises
from tighten.templates.vectors import evaluate

_UNKNOWN = "its source gives no such row"


def restate(study: Study, plan: Blueprint, written: Sequence[Family] = ()) -> Checker:
    """A checker whose plan has the model's premises, those ``written`` by the user too, and its index sets.

    The premises hold in the study's cases, as far as the conditions that all the families share admit them.
    """
    shared = set.intersection(*(set(conditions_of(family.guard)) for family in plan.families))
    whole = [
        Case(case.parameters, case.base, own_columns(case.base.variables)) for case in study.cases.values()
    ]
    whole = [case for case in whole if case.columns]
    cases = [case for case in whole if admits(shared, case.parameters)] or whole
    if not (cases := [*map(study.labelling.numbered, _affordable(cases))]):
        return Checker(plan)
    checker = _Restater(study, plan, cases, {}).checker(written)
    # Some uses of a parameter need its value, such as the size of a tuple.
    if checker.plan.premises.left_out and (fixed := fixed_by(shared)):
        others = checker, _Restater(study, plan, cases, fixed).checker(written)
        return min(others, key=lambda one: len(one.plan.premises.left_out))
    return checker


def fixed_by(conditions: Iterable[Expr]) -> dict[str, Value]:
    """The parameters that are set equal to a number."""
    equations = (one for one in conditions if isinstance(one, sympy.Eq) and one.lhs.is_Symbol)
    return {one.lhs.name: evaluate(one.rhs, {}) for one in equations if one.rhs.is_Rational}


def _affordable(cases: Sequence[Case]) -> list[Case]:
    """The largest that fits the budget, which shows whether a row carries on, and a seeded sample."""
    budget = SEARCHING.nonzeros
    small = [case for case in cases if 4 * size_of(case) <= budget] or sorted(cases, key=size_of)[:1]
    chosen: set[Case] = set()
    for case in (*sorted(small, key=size_of)[-1:], *Random(0).sample(small, len(small))):
        if len(chosen) < SEARCHING.cases and (size_of(case) <= budget or not chosen):
            chosen.add(case)
            budget -= size_of(case)
    return [case for case in cases if case in chosen]


class _Restater:
    def __init__(
        self, study: Study, plan: Blueprint, cases: Sequence[Case], fixed: Mapping[str, Value]
    ) -> None:
        self.labelling, self.cases = study.labelling, cases
        given = cases[0].parameters.items()
        dicts = frozenset(name for name, x in given if isinstance(x, VectorValue) and x.first is not None)
        setting = Setting(plan.parameters, plan.reals, (), Premises(), plan.vectors, fixed)
        self.reading: Reading = read(study.source, setting, dicts)
        self.positions = Positions(self.reading.paths, cases)
        self.variables = dict.fromkeys(one.name for case in cases for one in case.variables)
        self.taken = {*plan.parameters, *plan.labels, *self.variables}
        self.reasons: dict[str, str] = {}
        self.plan = self._with_index_sets(replace(plan, families=()))
        self._checker = Checker(self.plan)

    def checker(self, written: Sequence[Family]) -> Checker:
        indexed = [name for name in self.variables if self._is_exact(self._checker, name)]
        drafter = Drafter(
            self.reading.paths,
            self.positions,
            [one for one in self.plan.index_sets if one.variable in indexed],
            self.taken,
            not self.plan.reals,
        )
        constraints = dict.fromkeys(row.constraint for row in self.reading.rows)
        # Bounds come last, as in a paper.
        ordered = sorted(constraints, key=lambda name: " bound of " in name)
        families = [family for name in ordered for family in self._confirmed(drafter, name)]
        for family in written:
            if fault := self._fault(family):
                raise InputError(f"the premise {family.name} does not hold: {fault}")
        families = list(_numbered([*families, *written]))
        left_out = (name for case in self.cases for name in not_given(self._checker, families, case))
        reasons = {name: self._reason(name) for name in left_out}
        # A variable with one entry, which is always there, needs no premise for that.
        sets = self.plan.index_sets
        shown = {one.variable for one in sets if one.axes or one.condition is not sympy.true}
        indexed = [name for name in indexed if name in shown]
        premises = Premises(tuple(families), _domains(self.cases), tuple(reasons), tuple(indexed), reasons)
        return Checker(replace(self.plan, premises=premises)).knowing(self._checker)

    def _with_index_sets(self, plan: Blueprint) -> Blueprint:
        """The plan's own index sets stay, since they say which terms of its families drop out."""
        known = {one.variable for one in plan.index_sets}
        plan = self._with_labels(plan)
        for name in (name for name in self.variables if name not in known):
            keys = [key for one in self.reading.variables if one.variable == name for key in one.keys]
            with suppress(UnreadableError, InputError, TypeError):
                found = index_sets_of(name, keys, self.reading.paths, self.positions, self.taken)
                sets = (*plan.index_sets, *map(self.labelling.index_set, found))
                larger = self._with_labels(replace(plan, index_sets=sets))
                if self._is_exact(Checker(larger), name):
                    plan = larger
        return plan

    def _with_labels(self, plan: Blueprint) -> Blueprint:
        return replace(plan, labels={**self.labelling.label_sets(plan.index_sets, self.cases), **plan.labels})

    def _is_exact(self, checker: Checker, name: str) -> bool:
        own = [one for one in checker.plan.index_sets if one.variable == name]
        if not own or not all(one.exact for one in own):
            return False
        return not any(checker.index_fault(name, case) for case in self.cases)

    def _confirmed(self, drafter: Drafter, constraint: str) -> Iterator[Family]:
        try:
            drafts = drafter.families(row for row in self.reading.rows if row.constraint == constraint)
        except (UnreadableError, TypeError, sympy.PolynomialError) as error:
            self.reasons[constraint] = str(error)
            return
        for draft in drafts:
            family = self.labelling.family(draft)
            if isinstance(family, Conditional):
                family = replace(
                    family, given=self.labelling.family(replace(draft, terms=family.given)).terms
                )
            try:
                fault = self._fault(family)
            except InputError as error:
                fault = str(error).partition(": ")[2]
            if fault:
                self.reasons.setdefault(constraint, f"it was read as {family}, but {fault}")
            else:
                yield family

    def _fault(self, family: Family) -> str:
        faults = ((case, self._checker.row_fault(family, case)) for case in self.cases)
        return next((f"at {case_text(case.parameters)} {fault}" for case, fault in faults if fault), "")

    def _reason(self, constraint: str) -> str:
        return self.reasons.get(constraint) or self.reading.reason_for(constraint) or _UNKNOWN


def _numbered(families: Sequence[Family]) -> Iterator[Family]:
    """Where one constraint gave several families, each gets a number."""
    counts, seen = Counter(family.name for family in families), Counter[str]()
    for family in families:
        seen[family.name] += 1
        yield (
            replace(family, name=f"{family.name} ({seen[family.name]})")
            if counts[family.name] > 1
            else family
        )


def _domains(cases: Sequence[Case]) -> dict[str, Domain]:
    binary: dict[str, bool] = {}
    continuous = set()
    for variable in (variable for case in cases for variable in case.variables):
        within = variable.binary and {variable.lower, variable.upper} <= {0, 1}
        binary[variable.name] = binary.get(variable.name, True) and within
        if not variable.integer:
            continuous.add(variable.name)
    return {name: "binary" if kind else "integer" for name, kind in binary.items() if name not in continuous}
