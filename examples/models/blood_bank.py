"""Health care: the use of blood on days without a delivery since some evening comes from that stock."""

import pyomo.environ as pyo


def build(T, use):
    """`use` is by day, from 1."""
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(range(T), domain=pyo.NonNegativeReals)
    m.delivery = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for first in range(1, T + 1):
        for last in range(first, T + 1):
            days = range(first, last + 1)
            m.rows.add(
                m.stock[first - 1] >= sum(use[t] for t in days) * (1 - sum(m.delivery[t] for t in days))
            )
    return m
