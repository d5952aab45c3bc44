"""Whether a case of a model has a premise, by the test that ``add_to`` makes but in exact arithmetic."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import sympy

from porta_like.rationals import Number
from tighten.codegen.module_families import premise_rows
from tighten.codegen.runtime.implication import _follows, _within_bounds
from tighten.codegen.writer import Blueprint
from tighten.hulls.case import Case
from tighten.milp.conditions import Helper
from tighten.milp.formulation import Key, Row, Variable
from tighten.milp.printing import row_text
from tighten.templates.language import Family, Span, Term
from tighten.templates.premises import Conditional, Premises
from tighten.templates.vectors import Label

Instance = tuple[Row, frozenset[int]]
"""One row of a premise, and the columns that it is given not to be 0."""

_GIVEN = "given "
"""A given entry is listed as a term of a variable whose name starts so."""


class Holder:
    """Rows and their variables' bounds, indexed for asking whether they imply another row."""

    def __init__(self, variables: tuple[Variable, ...], rows: Iterable[Row]) -> None:
        self.variables, self.rows = variables, dict.fromkeys(rows)
        self.columns = {variable.key: column for column, variable in enumerate(variables)}
        self._by_column: dict[int, list[Row]] = {}
        for row in self.rows:
            for column, _ in row.terms:
                self._by_column.setdefault(column, []).append(row)

    def has(self, row: Row, given: Collection[int] = ()) -> bool:
        """Whether the row follows from one of them and the bounds, wherever the given columns are not 0."""
        if row in self.rows:
            return True
        ones = {at for at in given if self.variables[at].binary and self.variables[at].lower == 0}

        def bounds(at: int) -> tuple[Fraction | int | None, Fraction | int | None]:
            return (1, 1) if at in ones else (self.variables[at].lower, self.variables[at].upper)

        if any(bounds(at) == (0, 0) for at in given):
            return True
        sides = ((dict(_side(row, sign)), sign * row.rhs) for sign in _signs(row))
        return all(self._implies(*side, bounds) for side in sides) or self._keeps_apart(row, given)

    def _implies(self, terms: dict[int, Number], rhs: Number, bounds: Callable[[int], Any]) -> bool:
        near = dict.fromkeys(row for column in terms for row in self._by_column.get(column, ()))
        return _within_bounds(terms, rhs, bounds) or any(
            _follows(terms, rhs, dict(_side(row, sign)), sign * row.rhs, bounds)
            for row in near
            for sign in _signs(row)
        )

    def _keeps_apart(self, row: Row, given: Collection[int]) -> bool:
        """Whether the row says that a member of a special ordered set is 0, given one that is far from it."""
        if len(row.terms) != 1 or row.rhs:
            return False
        own = self._windows(row.terms[0][0])
        others = [self._windows(column) for column in given]
        return any(own[name].isdisjoint(other[name]) for other in others for name in own.keys() & other)

    def _windows(self, column: int) -> dict[Key | None, set[int]]:
        """In each ordered set, the helpers of which one must be 1 for the column not to be 0."""
        found: dict[Key | None, set[int]] = {}
        for row in self._by_column.get(column, ()):
            helpers = {at for at, _ in row.terms if isinstance(self.variables[at], Helper)}
            if helpers and all(self.variables[at].name.endswith(".window") for at in helpers):
                found.setdefault(row.origin, set()).update(helpers)
        return found


def _signs(row: Row) -> tuple[int, ...]:
    return (1, -1) if row.sense == "==" else (1,)


def _side(row: Row, sign: int) -> Iterator[tuple[int, Number]]:
    return ((column, sign * factor) for column, factor in row.terms)


class Checker:
    """Tries the premises of a plan on cases. Their rows come from the code that a module would have."""

    def __init__(self, plan: Blueprint) -> None:
        self.plan = replace(plan, families=())
        self._tests: dict[str, Callable[[Case], str]] = {}
        self._faults: dict[tuple[Case, str], str] = {}
        self._holders: dict[Case, Holder] = {}
        self._modules: dict[Family, Any] = {}
        premises = plan.premises
        self._tests |= {family.name: partial(self.row_fault, family) for family in premises.families}
        self._tests |= {premises.domain_name(x): partial(self._domain_fault, x) for x in premises.domains}
        self._tests |= {premises.index_name(x): partial(self.index_fault, x) for x in premises.indexed}

    def knowing(self, other: "Checker") -> "Checker":
        """Takes over what another has worked out, if that had the same index sets."""
        self._holders, self._modules = other._holders, other._modules
        return self

    def fault(self, case: Case, name: str) -> str:
        """What the case lacks of the premise of that name. Empty if it has it."""
        # Where a row is plainly false the model comes back without variables, and has nothing to lose.
        if (case, name) not in self._faults:
            self._faults[case, name] = self._tests[name](case) if case.base.variables else ""
        return self._faults[case, name]

    def has_all(self, case: Case, names: Iterable[str] | None = None) -> bool:
        return not any(self.fault(case, name) for name in (self._tests if names is None else names))

    def holder(self, case: Case) -> Holder:
        if case not in self._holders:
            self._holders[case] = Holder(case.base.variables, case.base.rows)
        return self._holders[case]

    def row_fault(self, family: Family, case: Case) -> str:
        try:
            instances = self.instances(family, case)
        except (ArithmeticError, ValueError):
            return "one of its formulas is not defined"
        holder = self.holder(case)
        lacking = next((row for row, given in instances if not holder.has(row, given)), None)
        return "" if lacking is None else f"no row gives {row_text(lacking, holder.variables)}"

    def instances(self, family: Family, case: Case) -> list[Instance]:
        """Its rows, without those that are given an entry that the model lacks."""
        given = family.given if isinstance(family, Conditional) else ()
        marks = (Term(f"{_GIVEN}{at}", term.index, sympy.S.One) for at, term in enumerate(given))
        columns, found = self.holder(case).columns, []
        listing = Family("", (*family.terms, *marks), family.sense, family.rhs, family.over, family.guard)
        for row in self._listed(listing, case):
            marked = {name: index for name, index in row.terms if name.startswith(_GIVEN)}
            keys = [(term.variable, marked[f"{_GIVEN}{at}"]) for at, term in enumerate(given)]
            terms = {columns[key]: factor for key, factor in row.terms.items() if key in columns}
            if all(key in columns for key in keys):
                found.append((Row.scaled(terms, row.sense, row.rhs), frozenset(columns[key] for key in keys)))
        return found

    def _listed(self, family: Family, case: Case) -> list[Any]:
        if family not in self._modules:
            self._modules[family] = replace(self.plan, premises=Premises((family,))).load()
        return premise_rows(self._modules[family], case.parameters)

    def _domain_fault(self, name: str, case: Case) -> str:
        domain = self.plan.premises.domains[name]
        for variable in (variable for variable in case.base.variables if variable.name == name):
            if not variable.integer or (
                domain == "binary" and not {variable.lower, variable.upper} <= {0, 1}
            ):
                return f"{variable.label} is not {domain}"
        return ""

    def index_fault(self, name: str, case: Case) -> str:
        """The variable's entries must be just those of its index sets, which a sum over them lists."""
        terms = []
        for one in (one for one in self.plan.index_sets if one.variable == name):
            index = [axis.index if isinstance(axis, Span) else axis for axis in one.axes]
            for at, labels in enumerate(one.labels):
                index[at] = Label(sympy.Symbol(labels, integer=True), index[at]) if labels else index[at]
            spans = tuple(axis for axis in one.axes if isinstance(axis, Span))
            terms.append(Term(name, tuple(index), sympy.S.One, spans))
        try:
            (row,) = self._listed(Family("", tuple(terms), "<=", sympy.S.Zero), case)
        except (ArithmeticError, ValueError):
            return "one of its formulas is not defined"
        entries = {variable.key for variable in case.base.variables if variable.name == name}
        odd = min(entries ^ row.terms.keys(), key=str, default=None)
        return "" if odd is None else f"it {'has' if odd in entries else 'lacks'} {name}{list(odd[1])}"
