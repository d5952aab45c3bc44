"""Civil engineering: a wall that holds back the crest of all flood scenarios but a given number."""

import pyomo.environ as pyo


def build(n, allowed, crest):
    m = pyo.ConcreteModel()
    m.height = pyo.Var(domain=pyo.NonNegativeReals)
    m.overtopped = pyo.Var(range(n), domain=pyo.Binary)
    m.holds = pyo.Constraint(range(n), rule=lambda m, i: m.height >= crest[i] * (1 - m.overtopped[i]))
    m.risk = pyo.Constraint(expr=sum(m.overtopped.values()) <= allowed)
    return m
