"""Gas transport: a compressor that is switched on runs for `least` hours, stated without start variables."""

import pyomo.environ as pyo


def build(T, least):
    m = pyo.ConcreteModel()
    m.on = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for t in range(2, T + 1):
        for later in range(t + 1, min(t + least - 1, T) + 1):
            m.rows.add(m.on[t] - m.on[t - 1] <= m.on[later])
    return m
