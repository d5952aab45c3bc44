"""Rostering: the cost of overtime is the square of its whole hours, of which there are at most n."""

import pyomo.environ as pyo


def build(n: int, c: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.choice = pyo.Var(range(n + 1), domain=pyo.Binary)
    m.hours = pyo.Var(bounds=(0, n))
    m.cost = pyo.Var(domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.choice.values()) == 1)
    for k in m.choice:
        m.rows.add(m.hours <= k + n * (1 - m.choice[k]))
        m.rows.add(m.hours >= k * m.choice[k])
        m.rows.add(m.cost >= c * k * k * m.choice[k])
    return m
