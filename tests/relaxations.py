"""The LP relaxation of a Pyomo model, solved by HiGHS, as a judge of what `add_to` did to it."""

from random import Random

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

from tighten.solvers.highs import Matrix


def _compiled(model, variables):
    model.all_used = pyo.Objective(expr=sum(variables))
    try:
        return Matrix(model)
    finally:
        model.del_component("all_used")


def nonzeros(model):
    return _compiled(model, []).size["nonzeros"]


def bounds(model, names, count=6):
    """The least values of seeded random objectives in the named variables."""
    variables = [one for name in names for one in model.component(name).values() if not one.fixed]
    matrix, random, found = _compiled(model, variables), Random(0), []
    problem = matrix.problem()
    rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    for _ in range(count):
        costs = {id(variable): random.uniform(-1, 1) for variable in variables}
        ordered = np.array([costs.get(id(column), 0.0) for column in matrix.columns])
        result = milp(ordered, constraints=rows, bounds=Bounds(problem.lower, problem.upper))
        assert result.success, result.message
        found.append(result.fun)
    return found
