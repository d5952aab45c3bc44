"""Discrete lot sizing: each set-up makes C units, and a demand of d a period must be met on time."""

import pyomo.environ as pyo


def build(T: int, C: int, d: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.run = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for t in m.run:
        m.rows.add(C * sum(m.run[u] for u in range(1, t + 1)) >= d * t)
    return m
