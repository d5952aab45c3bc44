"""Unit commitment: output of at most P while on, and at most S in the period of a start."""

import pyomo.environ as pyo


def build(T: int, P: int, S: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.on = pyo.Var(range(T + 1), domain=pyo.Binary)
    m.start = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.power = pyo.Var(range(1, T + 1), bounds=(0, P))
    m.rows = pyo.ConstraintList()
    for t in range(1, T + 1):
        m.rows.add(m.start[t] >= m.on[t] - m.on[t - 1])
        m.rows.add(2 * m.start[t] <= m.on[t] + 1 - m.on[t - 1])
        m.rows.add(m.power[t] <= P * m.on[t])
        m.rows.add(m.power[t] <= S + P * (1 - m.start[t]))
    return m
