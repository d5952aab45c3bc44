"""Which of a model's constraints and bounds say more than its premises do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from tighten.checks.premises.holding import Checker, Holder
from tighten.hulls.case import Case
from tighten.milp.conditions import Helper
from tighten.milp.formulation import Row, Variable
from tighten.templates.language import Family


def not_given(checker: Checker, families: Sequence[Family], case: Case) -> Iterator[str]:
    """Their names, with repeats."""
    variables = case.base.variables
    always: list[Row] = []
    conditional: list[tuple[str, Row, frozenset[int]]] = []
    for family in families:
        for row, given in checker.instances(family, case):
            if given:
                conditional.append((family.name.partition(" (")[0], row, given))
            else:
                always.append(row)
    holder = Holder(variables, always)
    for row in case.base.rows:
        if row.origin and not holder.has(row) and not _stands_for(row, conditional, variables):
            yield row.origin[0]
    unbounded = tuple(replace(one, lower=None, upper=None) for one in variables)
    holder = Holder(unbounded, (row for row in always if len(row.terms) == 1))
    for column, variable in zip(case.columns, case.variables, strict=True):
        for word, sign, end in (("lower", -1, variable.lower), ("upper", 1, variable.upper)):
            if end is None or (variable.binary and end == (sign > 0)):
                continue
            if not holder.has(Row.scaled({column: sign}, "<=", sign * end)):
                yield f"{word} bound of {variable.name}"


def _stands_for(
    row: Row, conditional: Sequence[tuple[str, Row, frozenset[int]]], variables: tuple[Variable, ...]
) -> bool:
    """Whether the row is only the linear form of a disjunct's row, or of a special ordered set."""
    assert row.origin is not None
    columns = {column for column, _ in row.terms}
    has_helper = any(isinstance(variables[column], Helper) for column in columns)
    # An ordered set has helpers or, if its members are binary, rows that say that at most one is 1.
    if has_helper or (row.scale is None and row.rhs == 1 and all(factor == 1 for _, factor in row.terms)):
        apart = (
            given | {own.terms[0][0]}
            for name, own, given in conditional
            if name == row.origin[0] and own.terms
        )
        if any(has_helper or both <= columns for both in apart):
            return True
    for name, own, given in conditional:
        if not (given <= columns and Holder(variables, [own]).has(row, given)):
            continue
        # A transformation renames a disjunct's row, so it must then be seen to be idle when switched off.
        if name == row.origin[0] or all(_is_idle(row, column, variables) for column in given):
            return True
    return False


def _is_idle(row: Row, switch: int, variables: tuple[Variable, ...]) -> bool:
    off = replace(variables[switch], upper=Fraction(0))
    return Holder((*variables[:switch], off, *variables[switch + 1 :]), ()).has(row)
