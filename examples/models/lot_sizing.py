"""Uncapacitated lot sizing with demand d a period. Its hull has exponentially many facets."""

import pyomo.environ as pyo


def build(T: int, d: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    periods = range(1, T + 1)
    m.make = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.stock = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.setup = pyo.Var(periods, domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for t in periods:
        m.rows.add((m.stock[t - 1] if t > 1 else 0) + m.make[t] == d + m.stock[t])
        m.rows.add(m.make[t] <= d * T * m.setup[t])
    m.rows.add(m.stock[T] == 0)
    return m
