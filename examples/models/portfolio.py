"""Finance: each holding is nothing, or between a least and a greatest share of a budget that is all spent."""

import pyomo.environ as pyo


def build(n, least, most):
    m = pyo.ConcreteModel()
    m.share = pyo.Var(range(n), bounds=(0, most))
    m.held = pyo.Var(range(n), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for i in range(n):
        m.rows.add(m.share[i] <= m.held[i])
        m.rows.add(m.share[i] >= least - (1 - m.held[i]))
    m.budget = pyo.Constraint(expr=sum(m.share.values()) == 1)
    return m
