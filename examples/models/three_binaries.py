"""Unit commitment with status, start and stop variables, and aggregated minimum up and down rows."""

import pyomo.environ as pyo


def build(T: int, U: int, D: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.on = pyo.Var(range(T), domain=pyo.Binary)
    m.start = pyo.Var(range(1, T), domain=pyo.Binary)
    m.stop = pyo.Var(range(1, T), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for t in range(1, T):
        m.rows.add(m.on[t] - m.on[t - 1] == m.start[t] - m.stop[t])
        m.rows.add(m.start[t] + m.stop[t] <= 1)
        up, down = range(t, min(t + U, T)), range(t, min(t + D, T))
        m.rows.add(sum(m.on[u] for u in up) >= len(up) * m.start[t])
        m.rows.add(sum(1 - m.on[u] for u in down) >= len(down) * m.stop[t])
    return m
