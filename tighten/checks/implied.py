"""Which of a model's own constraints its families imply, so that ``add_to(replace=True)`` can drop them."""

import math
from collections import Counter
from collections.abc import Sequence

from porta_like.errors import InputError
from tighten.codegen.named_family import NamedFamily
from tighten.codegen.runtime.redundancy import _redundant
from tighten.codegen.runtime.simplex import _Range
from tighten.hulls.case import Case
from tighten.milp.formulation import Row

_CASES, _MOST_ROWS = 6, 600
"""So many cases, of at most so many rows with the families', take a fraction of a second in all."""

_INDICATOR = "binary_indicator_var"

_IN_PART = 0.25
"""A constraint is implied in part from this share of its rows on. Fewer are accidents of the boundary."""


def implied_constraints(families: Sequence[NamedFamily], cases: Sequence[Case]) -> tuple[str, ...]:
    """The constraints whose rows can all go at once, on cases spread over those given.

    One that loses only some of its rows, as a list of all the model's rows does, is "name (in part)".
    One that the model implies without the families is not named, nor is a disjunct's, which
    ``replace`` leaves alone.
    """
    small = [case for case in cases if len(case.base.rows) <= _MOST_ROWS]
    rows, implied, already_implied = Counter[str](), Counter[str](), Counter[str]()
    for case in small[:: -max(1, math.ceil(len(small) / _CASES))]:
        names_in_model = (variable.name for variable in case.base.variables)
        disjuncts = tuple(
            name.removesuffix(_INDICATOR) for name in names_in_model if name.endswith(_INDICATOR)
        )
        own = [row for row in case.base.rows if row.origin and not row.origin[0].startswith(disjuncts)]
        names = [row.origin[0] for row in own if row.origin]
        if (found := _implied_rows(families, case, own)) is not None:
            rows.update(names)
            implied.update(names[r] for r in found)
            already_implied.update(names[r] for r in _implied_rows((), case, own) or ())
    return tuple(
        name if implied[name] == count else f"{name} (in part)"
        for name, count in rows.items()
        if implied[name] - already_implied[name] >= (1 if implied[name] == count else _IN_PART * count)
    )


def _implied_rows(families: Sequence[NamedFamily], case: Case, own: Sequence[Row]) -> dict[int, bool] | None:
    variables = case.base.variables
    bounds = [
        (-math.inf if one.lower is None else one.lower, math.inf if one.upper is None else one.upper)
        for one in variables
    ]
    given: list[_Range] = []
    for family in families:
        try:
            helpers, rows = family.extended(variables, case.parameters, lenient=True)
        except InputError:
            return None
        given += [_range(row, len(variables), len(bounds) - len(variables)) for row in rows]
        bounds += [(-math.inf, math.inf)] * helpers
    if len(given) + len(own) > _MOST_ROWS:
        return None
    return _redundant(bounds, given, [_range(row) for row in own])


def _range(row: Row, first_helper: int = 0, shift: int = 0) -> _Range:
    """Each family numbers its helper columns from the same place, so they are moved apart."""
    terms = {column + shift * (column >= first_helper): a for column, a in row.terms}
    return _Range(terms, row.rhs if row.sense == "==" else -math.inf, row.rhs)
