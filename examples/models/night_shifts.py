"""Rostering: one shift a day, no early shift after a night, and nights more than R days apart."""

import pyomo.environ as pyo


def build(days: int, R: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.work = pyo.Var(range(1, days + 1), ["early", "night"], domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for day in range(1, days + 1):
        m.rows.add(m.work[day, "early"] + m.work[day, "night"] <= 1)
        if day < days:
            m.rows.add(m.work[day, "night"] + m.work[day + 1, "early"] <= 1)
        for later in range(day + 1, min(day + R, days) + 1):
            m.rows.add(m.work[day, "night"] + m.work[later, "night"] <= 1)
    return m
