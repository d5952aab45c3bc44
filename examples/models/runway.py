"""Air traffic: two aircraft land within their windows, with a wake separation that depends on the order."""

import pyomo.environ as pyo


def build(earliest, latest, behind_heavy, behind_light):
    """The heavy one can land from time 0, and the light one from `earliest`."""
    m = pyo.ConcreteModel()
    m.heavy = pyo.Var(bounds=(0, latest))
    m.light = pyo.Var(bounds=(earliest, latest))
    m.heavy_first = pyo.Var(domain=pyo.Binary)
    big = 2 * latest + behind_heavy + behind_light
    m.wake = pyo.Constraint(expr=m.light >= m.heavy + behind_heavy - big * (1 - m.heavy_first))
    m.spacing = pyo.Constraint(expr=m.heavy >= m.light + behind_light - big * m.heavy_first)
    return m
