"""Transport: a vehicle that is plugged in for some periods must take in a given energy by the last."""

import pyomo.environ as pyo


def build(T, power, energy):
    m = pyo.ConcreteModel()
    m.plugged = pyo.Var(range(T), domain=pyo.Binary)
    m.charge = pyo.Var(range(T), domain=pyo.NonNegativeReals)
    m.limit = pyo.Constraint(range(T), rule=lambda m, t: m.charge[t] <= power * m.plugged[t])
    m.full = pyo.Constraint(expr=sum(m.charge.values()) >= energy)
    return m
