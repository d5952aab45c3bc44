"""A load D goes in any number of trucks of size C, or as loose freight. Both variables are unbounded."""

import pyomo.environ as pyo


def build(C: int, D: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.trucks = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.loose = pyo.Var(domain=pyo.NonNegativeReals)
    m.cover = pyo.Constraint(expr=C * m.trucks + m.loose >= D)
    return m
