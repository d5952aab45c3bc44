"""Shipping: tonnes go in whole containers or, for the rest, by air."""

import pyomo.environ as pyo


def build(payload, tonnes):
    m = pyo.ConcreteModel()
    m.containers = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.by_air = pyo.Var(domain=pyo.NonNegativeReals)
    m.carried = pyo.Constraint(expr=payload * m.containers + m.by_air >= tonnes)
    return m
