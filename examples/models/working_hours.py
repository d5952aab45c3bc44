"""Rostering: shifts of h hours, and at most H hours in any W days in a row."""

import pyomo.environ as pyo


def build(days: int, W: int, h: int, H: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.work = pyo.Var(range(days), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for first in range(days):
        m.rows.add(sum(h * m.work[day] for day in range(first, min(first + W, days))) <= H)
    return m
