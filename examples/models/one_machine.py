"""Scheduling: n optional jobs of length p on one machine, with a conflict row for each pair of starts."""

import pyomo.environ as pyo


def build(n: int, T: int, p: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.start = pyo.Var(range(1, n + 1), range(T), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for a in m.start:
        for b in m.start:
            if a < b and abs(a[1] - b[1]) < p:
                m.rows.add(m.start[a] + m.start[b] <= 1)
    return m
