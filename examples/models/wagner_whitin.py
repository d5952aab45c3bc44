"""Lot sizing in stocks and set-ups alone: a run without a set-up is served from stock, which is unbounded."""

import pyomo.environ as pyo


def build(T: int, d: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(range(T), domain=pyo.NonNegativeReals)
    m.setup = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for first in range(1, T + 1):
        for last in range(first, T + 1):
            idle = 1 - sum(m.setup[t] for t in range(first, last + 1))
            m.rows.add(m.stock[first - 1] >= d * (last - first + 1) * idle)
    return m
