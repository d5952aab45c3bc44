"""Scheduling: a linear order of n jobs, stated through positions and big-M rows."""

import pyomo.environ as pyo


def build(n: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    pairs = [(i, j) for i in range(n) for j in range(i + 1, n)]
    m.before = pyo.Var(pairs, domain=pyo.Binary)
    m.position = pyo.Var(range(n), domain=pyo.Integers, bounds=(0, n - 1))
    m.rows = pyo.ConstraintList()
    for i, j in pairs:
        m.rows.add(m.position[i] + 1 <= m.position[j] + n * (1 - m.before[i, j]))
        m.rows.add(m.position[j] + 1 <= m.position[i] + n * m.before[i, j])
    return m
