"""What is measured, as arrays: a Pyomo model, or a model from a file."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.gdp import Disjunction

from porta_like.errors import InputError
from tighten.milp.arrays import problem_of
from tighten.milp.extraction import formulation_and_variables
from tighten.milp.formulation import Formulation, Index, Variable
from tighten.solvers.highs import Matrix
from tighten.solvers.problem import Problem

_CONDITIONAL = (Disjunction, pyo.LogicalConstraint, pyo.SOSConstraint)
"""Components that HiGHS does not take, so that they are first written as rows over binaries."""


@dataclass(frozen=True)
class Linear:
    """A problem, with the Pyomo variable of each column, or None for a helper.

    The keys of the ``columns`` and ``rows`` stay the same when the model gains others.
    """

    problem: Problem
    variables: Sequence[Any]
    columns: Sequence[Hashable]
    rows: Sequence[Hashable]
    row_name: Callable[[int], str]

    def store(self, values: Any) -> None:
        for variable, value in zip(self.variables, np.asarray(values).tolist(), strict=True):
            if variable is not None and not variable.fixed:
                variable.set_value(value > 0.5 if variable.is_logical_type() else value, skip_validation=True)

    def point_from(self, other: "Linear", values: Any) -> Any:
        """The other's values in these columns, and NaN in those that it lacks."""
        known = dict(zip(other.columns, values, strict=True))
        return np.array([known.get(key, math.nan) for key in self.columns])


def sign_of(model: Any) -> int:
    """The factor that makes the objective one to minimise."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model must have one active objective, and has {len(objectives)}")
    return 1 if objectives[0].is_minimizing() else -1


def has_conditions(model: Any) -> bool:
    return any(True for _ in model.component_data_objects(_CONDITIONAL, active=True))


def linear_of(model: Any) -> Linear | None:
    """The Pyomo model as it now stands, or None if a row without variables is false."""
    if has_conditions(model):
        return _with_conditions(model)
    try:
        matrix = Matrix(model)
    except InfeasibleConstraintException:
        return None
    except (PyomoException, ValueError) as error:
        raise InputError(f"the model must be linear: {' '.join(str(error).split())[:300]}") from None
    rows = [(id(row.constraint), row.bound_type) for row in matrix.rows]
    columns = [id(column) for column in matrix.columns]
    return Linear(matrix.problem(), matrix.columns, columns, rows, lambda at: matrix.rows[at].constraint.name)


def _with_conditions(model: Any) -> Linear:
    formulation, variables = formulation_and_variables(model)

    def row_name(at: int) -> str:
        name, index = formulation.rows[at].origin or ("row", ())
        return f"{name}{list(index)}" if index else name

    keys = [variable.key for variable in formulation.variables]
    return Linear(problem_of(formulation), variables, keys, formulation.rows, row_name)


def pyomo_of(formulation: Formulation) -> Any:
    """A Pyomo model in which a module finds a file's variables: ``x(1,2)`` and ``x(1_2)`` are ``x[1, 2]``."""
    model = pyo.ConcreteModel()
    by_name: dict[tuple[str, bool], dict[Index, int]] = {}
    for column, variable in enumerate(formulation.variables):
        entries = by_name.setdefault((variable.name, bool(variable.index)), {})
        entries[_split_index(variable, entries)] = column
    columns: dict[int, Any] = {}
    for (name, indexed), entries in by_name.items():
        holder = pyo.Var(pyo.Set(initialize=list(entries), dimen=None)) if indexed else pyo.Var()
        model.add_component(_free_name(model, name), holder)
        columns |= {column: holder[index] if indexed else holder for index, column in entries.items()}
    sign = -1 if formulation.objective and formulation.objective.maximize else 1
    rows, objective = problem_of(formulation).in_pyomo(columns, range(len(formulation.rows)), sign)
    model.add_component(_free_name(model, "rows"), rows)
    model.add_component(_free_name(model, "objective"), objective)
    return model


def _split_index(variable: Variable, taken: dict[Index, int]) -> Index:
    """Pyomo's writers join the entries of an index with underscores."""
    text = ",".join(map(str, variable.index))
    if re.fullmatch(r"(0|[1-9][0-9]{0,17})(_(0|[1-9][0-9]{0,17}))+", text):
        index = tuple(map(int, text.split("_")))
        return variable.index if index in taken else index
    return variable.index if variable.index not in taken else (variable.label,)


def _free_name(model: Any, name: str) -> str:
    while hasattr(model, name):
        name += "_"
    return name
