"""Packing on a ring of n places, no two of them neighbours. An odd ring has one more facet."""

import pyomo.environ as pyo


def build(n: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.apart = pyo.Constraint(range(n), rule=lambda m, i: m.x[i] + m.x[(i + 1) % n] <= 1)
    return m
