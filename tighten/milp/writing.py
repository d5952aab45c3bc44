"""Formulations as ``.lp``, ``.mps``, ``.ieq`` and ``.ine`` files, with rows in exact whole numbers."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import count
from math import inf
from os import PathLike
from pathlib import Path

from porta_like.errors import InputError
from porta_like.files import write_text
from porta_like.formats import format_of
from porta_like.formats.document import Document
from porta_like.rationals import Number, quotient
from tighten.display import printable
from tighten.milp.draft import Column, Constraint, Draft
from tighten.milp.formulation import Formulation, Objective, Row
from tighten.milp.matrices import decimal_divisor, relaxation_of
from tighten.milp.solver_text import is_decimal, lp_name, solver_text, unique


def check_output(path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".lp", ".mps", ".ieq", ".ine"):
        raise InputError(f"{path}: the name must end in .lp, .mps, .ieq or .ine")


def write_formulation(path: str | PathLike[str], formulation: Formulation) -> None:
    check_output(path)
    suffix = Path(path).suffix.lower()
    if not formulation.variables:
        raise InputError(f"{path}: the model has no variables to write")
    if suffix in (".lp", ".mps"):
        draft = draft_of(formulation, (f"r{number}" for number in count(1)))
        write_text(path, solver_text(draft, suffix))
        return
    legend = tuple(
        f"x{number} is {printable(variable.label)}{', an integer' if variable.integer else ''}"
        for number, variable in enumerate(formulation.variables, 1)
    )
    write_text(path, format_of(path).text(Document(relaxation_of(formulation), comment=legend)))


def draft_of(formulation: Formulation, row_names: Iterable[str], *, as_written: bool = False) -> Draft:
    """The formulation for a solver's file. Its rows are in whole numbers, unless they are ``as_written``."""
    formulation, draft = _with_decimal_bounds(formulation), Draft("", "")
    names = unique(lp_name(variable.label) for variable in formulation.variables)
    for number, (name, variable) in enumerate(zip(names, formulation.variables, strict=True)):
        lower = -inf if variable.lower is None else variable.lower
        upper = inf if variable.upper is None else variable.upper
        draft.columns[name] = Column(number, lower, upper, variable.integer)
    for row, name in zip(formulation.rows, row_names, strict=False):
        scale = (row.scale or quotient(1, decimal_divisor(row))) if as_written else 1
        draft.constraints.append(constraint_of(row, name, scale))
    objective = formulation.objective or Objective(())
    draft.costs, draft.constant, draft.maximize = (
        dict(objective.terms),
        objective.constant,
        objective.maximize,
    )
    return draft


def constraint_of(row: Row, name: str, scale: Number) -> Constraint:
    """The row times a positive scale, or times a power of ten if that scale has no decimal form."""
    if not is_decimal(scale):
        scale = quotient(1, decimal_divisor(row))
    rhs = scale * row.rhs
    return Constraint(name, {j: scale * a for j, a in row.terms}, rhs if row.sense == "==" else -inf, rhs)


def _with_decimal_bounds(formulation: Formulation) -> Formulation:
    """A bound such as 1/3 has no decimal form, so it becomes a row."""
    variables, rows = [], []
    for column, variable in enumerate(formulation.variables):
        if variable.lower is not None and not is_decimal(variable.lower):
            rows.append(Row.scaled({column: -1}, "<=", -variable.lower))
            variable = replace(variable, lower=Fraction(variable.lower // 1))
        if variable.upper is not None and not is_decimal(variable.upper):
            rows.append(Row.scaled({column: 1}, "<=", variable.upper))
            variable = replace(variable, upper=Fraction(-(-variable.upper // 1)))
        variables.append(variable)
    return replace(formulation.with_rows(rows), variables=tuple(variables))
