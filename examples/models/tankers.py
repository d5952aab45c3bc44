"""Relief logistics: in each scenario, a reserve and whole tankers together cover the need for water."""

import pyomo.environ as pyo


def build(n, load, need):
    m = pyo.ConcreteModel()
    m.reserve = pyo.Var(domain=pyo.NonNegativeReals)
    m.tankers = pyo.Var(range(n), domain=pyo.NonNegativeIntegers)
    m.cover = pyo.Constraint(range(n), rule=lambda m, i: m.reserve + load * m.tankers[i] >= need[i])
    return m
