"""Shipping: an island is supplied ahead of its needs by a ferry that sails full, at most once a day."""

import pyomo.environ as pyo


def build(T, hold, need):
    m = pyo.ConcreteModel()
    m.sails = pyo.Var(range(T), domain=pyo.Binary)
    m.store = pyo.Var(range(T), domain=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(
        range(T), rule=lambda m, t: m.store[t] == (m.store[t - 1] if t else 0) + hold * m.sails[t] - need[t]
    )
    return m
