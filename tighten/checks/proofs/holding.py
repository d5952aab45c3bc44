"""Whether a case of a model has the premises, by the test that ``add_to`` makes but in exact arithmetic."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from porta_like.rationals import Number
from tighten.codegen.applying import premise_rows
from tighten.codegen.runtime.implication import _follows, _within_bounds
from tighten.hulls.case import Case
from tighten.milp.formulation import Row
from tighten.templates.premises import Domain


class Holder:
    """One case's rows and bounds, indexed for asking whether they imply a row."""

    def __init__(self, case: Case) -> None:
        self.case, self.variables = case, case.base.variables
        self.columns = {variable.key: column for column, variable in enumerate(self.variables)}
        self.rows = set(case.base.rows)
        self.by_column: dict[int, list[Row]] = {}
        for row in case.base.rows:
            for column, _ in row.terms:
                self.by_column.setdefault(column, []).append(row)

    def rows_of(self, module: Any) -> list[Row] | None:
        """The rows of the module's premises, unless one of their formulas is not defined here."""
        try:
            found = premise_rows(module, self.case.parameters)
        except (ArithmeticError, ValueError):
            return None
        at = self.columns
        return [
            Row.scaled({at[key]: a for key, a in r.terms.items() if key in at}, r.sense, r.rhs) for r in found
        ]

    def has(self, row: Row) -> bool:
        return row in self.rows or all(
            self._implies({column: sign * a for column, a in row.terms}, sign * row.rhs)
            for sign in ((1, -1) if row.sense == "==" else (1,))
        )

    def has_all(self, module: Any, domains: Mapping[str, Domain]) -> bool:
        for variable in (variable for variable in self.variables if variable.name in domains):
            binary = {variable.lower, variable.upper} <= {0, 1}
            if not (variable.integer and (binary or domains[variable.name] == "integer")):
                return False
        rows = self.rows_of(module)
        return rows is not None and all(map(self.has, rows))

    def _bounds(self, column: int) -> tuple[Fraction | None, Fraction | None]:
        return self.variables[column].lower, self.variables[column].upper

    def _implies(self, terms: dict[int, Number], rhs: Number) -> bool:
        return _within_bounds(terms, rhs, self._bounds) or any(
            _follows(terms, rhs, {at: sign * a for at, a in row.terms}, sign * row.rhs, self._bounds)
            for row in dict.fromkeys(row for column in terms for row in self.by_column.get(column, ()))
            for sign in ((1, -1) if row.sense == "==" else (1,))
        )
