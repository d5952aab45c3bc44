"""The premises of a model. Rows that cannot be restated are left out, which only makes proofs harder."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from random import Random

import sympy

from porta_like.errors import InputError
from tighten.checks.premises.drafting import Context, draft
from tighten.checks.premises.kinds import Seen, kinds_of, splittings
from tighten.checks.premises.numbers import Data
from tighten.checks.premises.settings import PREMISING
from tighten.checks.proofs.holding import Holder
from tighten.codegen.writer import Blueprint
from tighten.fitting.evidence.index_sets import fit_index_sets
from tighten.fitting.evidence.labels import Labelling
from tighten.fitting.shapes.sample import blocks_of
from tighten.hulls.case import Case
from tighten.milp.conditions import own_columns
from tighten.milp.formulation import Row
from tighten.milp.parameters import VectorValue
from tighten.templates.expressions import conditions_of
from tighten.templates.language import Expr, Family, is_real, symbol
from tighten.templates.premises import Domain, Premises
from tighten.templates.vectors import evaluate

_Restated = tuple[Family, list[list[Row]]]
"""A premise, and its rows in each case."""


def restate(
    cases: Sequence[Case], plan: Blueprint, integers: Sequence[str], labelling: Labelling
) -> Blueprint:
    """The plan with premises in the place of its families, and with index sets for all the variables.

    The premises hold in the cases that the conditions which all its families share admit.
    """
    shared = set.intersection(*(set(conditions_of(family.guard)) for family in plan.families))
    whole = (Case(case.parameters, case.base, own_columns(case.base.variables)) for case in cases)
    cases = [labelling.numbered(case) for case in whole if case.columns]
    taken = {*plan.parameters, *labelling.sets, *(one.name for case in cases for one in case.variables)}
    known = {one.variable for one in plan.index_sets}
    if any(one.name not in known for case in cases for one in case.variables):
        more = map(labelling.index_set, fit_index_sets(cases, integers, taken).values())
        plan = replace(
            plan, index_sets=(*plan.index_sets, *(one for one in more if one.variable not in known))
        )
    plan = replace(plan, families=(), labels={**labelling.label_sets(plan.index_sets, cases), **plan.labels})
    if not (cases := _affordable([case for case in cases if admits(shared, case)])):
        return plan
    restater = _Restater(cases, plan, labelling, frozenset(taken))
    left = [row.origin[0] for case in cases for row in case.base.rows if row.origin and not row.scale]
    kinds = kinds_of(cases)
    found: dict[int, list[Family]] = {}
    # A coefficient of 0 makes a row look like another kind, so the rarer kinds wait to see what is left.
    for at in sorted(range(len(kinds)), key=lambda at: -len(kinds[at])):
        if not all(seen.row in restater.given[seen.case] for seen in kinds[at]):
            found[at] = restater.families(kinds[at])
            left += {seen.name for seen in kinds[at] if seen.row not in restater.given[seen.case]}
    families = [family for at in sorted(found) for family in found[at]]
    return replace(
        plan, premises=Premises(tuple(_numbered(families)), _domains(cases), tuple(dict.fromkeys(left)))
    )


def admits(conditions: Iterable[Expr], case: Case) -> bool:
    """Whether the case meets those of the conditions that are on its parameters alone."""
    values = {
        name: dict(zip(v.indices, v, strict=True)) if isinstance(v, VectorValue) else v
        for name, v in case.parameters.items()
    }
    try:
        return all(
            evaluate(condition, values)
            for condition in conditions
            if all(one.name in values for one in condition.free_symbols)
        )
    except (ArithmeticError, TypeError):
        return False


def _affordable(cases: Sequence[Case]) -> list[Case]:
    """The few largest that fit the budget, and a seeded sample of the rest."""
    sizes = {case: len(case.base.variables) + sum(len(row.terms) for row in case.base.rows) for case in cases}
    ordered = sorted((c for c in cases if 4 * sizes[c] <= PREMISING.nonzeros), key=lambda case: -sizes[case])
    rest = ordered[PREMISING.largest :]
    chosen, spent = set(), 0
    for case in (*ordered[: PREMISING.largest], *Random(0).sample(rest, len(rest))):
        if spent + sizes[case] <= PREMISING.nonzeros:
            chosen.add(case)
            spent += sizes[case]
    return [case for case in cases if case in chosen]


class _Restater:
    def __init__(
        self, cases: Sequence[Case], plan: Blueprint, labelling: Labelling, taken: frozenset[str]
    ) -> None:
        self.cases, self.plan, self.attempts = cases, plan, PREMISING.attempts
        self.labelling = labelling
        self.holders = [Holder(case) for case in cases]
        self.given = [set[Row]() for _ in cases]
        varied = [name for name in plan.parameters if len({case.parameters[name] for case in cases}) > 1]
        vectors = {
            symbol(name, name in plan.reals): plan.vectors[name] for name in varied if name in plan.vectors
        }
        varied = [name for name in varied if name not in plan.vectors]
        self.context = Context(
            [symbol(name, name in plan.reals) for name in varied],
            [tuple(case.parameters[name] for name in varied) for case in cases],
            [
                {key: block.extents for key, block in blocks_of(case.numbered or case.variables).items()}
                for case in cases
            ],
            taken,
            Data(vectors, [case.parameters for case in cases]),
        )

    def families(self, kind: Sequence[Seen]) -> list[Family]:
        """One family for the rows, or one for each part of them. Their rows are then ``given``."""
        found = self._restated(kind, PREMISING.depth)
        for _, rows in found or ():
            for given, new in zip(self.given, rows, strict=True):
                given.update(new)
        return [family for family, _ in found or ()]

    def _restated(self, kind: Sequence[Seen], depth: int) -> list[_Restated] | None:
        if self.attempts <= 0:
            return None
        self.attempts -= 1
        if (family := draft(kind, self.context)) and (
            confirmed := self._confirmed(self.labelling.family(family), kind)
        ):
            return [confirmed]
        for parts in splittings(kind) if depth else ():
            found: list[_Restated] = []
            missed = 0
            for part in sorted(parts, key=len, reverse=True) if len(parts) <= PREMISING.splits else ():
                restated = self._restated(part, depth - 1)
                found, missed = found + (restated or []), missed + len(part) * (restated is None)
                if missed > PREMISING.odd_share * len(kind):
                    break
            else:
                if found:
                    return found
        return None

    def _confirmed(self, family: Family, kind: Sequence[Seen]) -> _Restated | None:
        """The family, if the model has its rows in every case, or wherever a parameter is large enough."""
        try:
            module = replace(self.plan, premises=Premises((family,))).load()
        except InputError:
            return None
        present, failed, rows = {seen.case for seen in kind}, [], []
        for place, holder in enumerate(self.holders):
            own = holder.rows_of(module)
            if own is None or not all(map(holder.has, own)):
                if place in present:
                    return None
                failed.append(self.context.values[place])
                own = []
            rows.append(own)
        for at, one in enumerate(self.context.symbols if failed else ()):
            least = min(self.context.values[place][at] for place in present)
            if not is_real(one) and all(values[at] < least for values in failed):
                return replace(family, guard=sympy.Ge(one, least)), rows
        return None if failed else (family, rows)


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
    for case in cases:
        for variable in (case.base.variables[column] for column in own_columns(case.base.variables)):
            within = variable.binary and {variable.lower, variable.upper} <= {0, 1}
            binary[variable.name] = binary.get(variable.name, True) and within
            continuous |= set() if variable.integer else {variable.name}
    return {name: "binary" if kind else "integer" for name, kind in binary.items() if name not in continuous}
