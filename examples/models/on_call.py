"""Rostering by named weeks: after a week on call, a doctor has `rest` weeks without."""

import pyomo.environ as pyo


def build(T, rest):
    weeks = [f"week{number}" for number in range(1, T + 1)]
    m = pyo.ConcreteModel()
    m.on_call = pyo.Var(weeks, domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for at, week in enumerate(weeks):
        for later in weeks[at + 1 : at + 1 + rest]:
            m.rows.add(m.on_call[week] + m.on_call[later] <= 1)
    return m
