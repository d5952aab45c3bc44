"""Facility location with one aggregated row a site. Each client is served at most once."""

import pyomo.environ as pyo


def build(clients: int, sites: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.serve = pyo.Var(range(clients), range(sites), domain=pyo.Binary)
    m.open = pyo.Var(range(sites), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for i in range(clients):
        m.rows.add(sum(m.serve[i, j] for j in range(sites)) <= 1)
    for j in range(sites):
        m.rows.add(sum(m.serve[i, j] for i in range(clients)) <= clients * m.open[j])
    return m
