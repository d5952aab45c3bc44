"""Water supply: a pump with a least and a greatest flow fills a tank that is drawn down at a steady rate."""

import pyomo.environ as pyo


def build(T, least, most, draw, volume):
    m = pyo.ConcreteModel()
    hours = range(1, T + 1)
    m.running = pyo.Var(hours, domain=pyo.Binary)
    m.flow = pyo.Var(hours, domain=pyo.NonNegativeReals)
    m.level = pyo.Var(range(T + 1), bounds=(0, volume))
    m.rows = pyo.ConstraintList()
    for t in hours:
        m.rows.add(m.level[t] == m.level[t - 1] + m.flow[t] - draw)
        m.rows.add(m.flow[t] <= most * m.running[t])
        m.rows.add(m.flow[t] >= least - most * (1 - m.running[t]))
    return m
