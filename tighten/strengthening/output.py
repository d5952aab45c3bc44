"""The added rows in a file beside all of the input, or in a Pyomo model."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from porta_like.files import plain_suffix, write_text
from porta_like.rationals import quotient
from tighten.milp.draft import Column, Draft
from tighten.milp.formulation import Formulation, Row
from tighten.milp.matrices import decimal_divisor
from tighten.milp.solver_text import lp_name, solver_text, unique
from tighten.milp.writing import constraint_of, draft_of
from tighten.strengthening.findings import HELPER

SUFFIXES = (".mps", ".lp")
_BLOCK = "tighten"
_MOST_NAMED = 3


def write_model(
    path: str | PathLike[str], model: Formulation, stated: Draft | None, rows: Sequence[Row], helpers: int
) -> None:
    """``stated`` is the file that the model was read from, if any. It lacks the model's own helpers."""
    suffix = Path(path).suffix.lower()
    draft = copy.copy(stated) if stated else draft_of(model, _row_names(model), as_written=True)
    own, shift = len(draft.columns), len(model.variables) - len(draft.columns)
    names = unique([*draft.columns, *(f"{HELPER}({k + 1})" for k in range(helpers))])[own:]
    draft.columns = draft.columns | {name: Column(own + k, 0, 1) for k, name in enumerate(names)}
    draft.constraints = list(draft.constraints)
    for number, row in enumerate(rows, 1):
        moved = Row(tuple((j if j < own else j - shift, a) for j, a in row.terms), row.sense, row.rhs)
        draft.constraints.append(
            constraint_of(moved, f"{_BLOCK}_row({number})", quotient(1, decimal_divisor(row)))
        )
    write_text(path, solver_text(draft, suffix, keep_names=plain_suffix(draft.name) == suffix))


def _row_names(model: Formulation) -> Iterator[str]:
    keys = (row.origin or ("row", ()) for row in model.rows)
    labels = (f"{name}[{','.join(map(str, index))}]" if index else name for name, index in keys)
    return chain(map(lp_name, labels), (f"bound({k})" for k in count(1)))


def add_rows(target: Any, model: Formulation, rows: Sequence[Row], helpers: int) -> Any:
    """The new block of ``target``, which must state just what ``model`` does, but for its objective."""
    import pyomo.environ as pyo
    from pyomo.common.modeling import unique_component_name
    from pyomo.core.expr import LinearExpression

    from tighten.milp.extraction import formulation_and_variables

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        now, variables = formulation_and_variables(target)
    _require_the_same(model, now)
    if rows and (changing := _changing(target)):
        more = f" and {len(changing) - _MOST_NAMED:,} more" if len(changing) > _MOST_NAMED else ""
        warnings.warn(
            f"the rows hold for the present values of {', '.join(changing[:_MOST_NAMED])}{more}; "
            "before those change, delete the block that add_to returns",
            stacklevel=3,
        )

    block = pyo.Block(concrete=True)
    block.flow = pyo.Var(range(1, helpers + 1), bounds=(0, 1))
    block.rows = pyo.ConstraintList()
    columns = [*variables[: len(model.variables)], *block.flow.values()]
    for row in rows:
        divisor = decimal_divisor(row)
        body = LinearExpression([(a if divisor == 1 else a / divisor) * columns[j] for j, a in row.terms])
        rhs = row.rhs if divisor == 1 else row.rhs / divisor
        block.rows.add((body, rhs) if row.sense == "==" else (None, body, rhs))
    target.add_component(unique_component_name(target, _BLOCK), block)
    return block


def _require_the_same(model: Formulation, now: Formulation) -> None:
    """More rows do no harm, since they only leave fewer solutions."""
    problem = ""
    if now.variables[: len(model.variables)] != model.variables:
        pairs = zip(model.variables, (*now.variables, None), strict=False)
        label = next(old.label for old, new in pairs if old != new)
        problem = f"the variable {label} is missing or has other bounds"
    elif lacking := set(model.rows) - set(now.rows):
        name, index = next(row for row in model.rows if row in lacking).origin or ("row", ())
        problem = f"the constraint {name}{list(index) if index else ''} is missing or has changed"
    if problem:
        raise InputError(f"this is not the model that was strengthened: {problem}; strengthen it again")


def _changing(target: Any) -> list[str]:
    """The names of the fixed variables, and of the mutable Params in the model's rows and bounds."""
    import pyomo.environ as pyo
    from pyomo.core.expr.visitor import identify_mutable_parameters
    from pyomo.gdp import Disjunct

    walk = {"active": True, "descend_into": (pyo.Block, Disjunct)}
    variables = list(target.component_data_objects(pyo.Var, **walk))
    found = [variable.name for variable in variables if variable.fixed]
    if any(param.mutable for param in target.model().component_objects(pyo.Param, **walk)):
        rows = (constraint.expr for constraint in target.component_data_objects(pyo.Constraint, **walk))
        bounds = (bound for variable in variables for bound in (variable.lower, variable.upper))
        expressions = (each for each in chain(rows, bounds) if hasattr(each, "is_expression_type"))
        parameters = {id(p): p for each in expressions for p in identify_mutable_parameters(each)}
        found = [parameter.name for parameter in parameters.values()] + found
    return found
