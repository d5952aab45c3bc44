"""Computing: clients send traffic, up to a rate each, to servers that must be switched on to take it."""

import pyomo.environ as pyo


def build(clients, servers, rate):
    m = pyo.ConcreteModel()
    m.awake = pyo.Var(range(servers), domain=pyo.Binary)
    m.traffic = pyo.Var(range(clients), range(servers), bounds=(0, rate))
    m.rows = pyo.ConstraintList()
    for j in range(servers):
        m.rows.add(sum(m.traffic[:, j]) <= clients * rate * m.awake[j])
    return m
