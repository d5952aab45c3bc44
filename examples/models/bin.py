"""One bin of size C for n items of weight w, with a big-M row that opens it."""

import pyomo.environ as pyo


def build(n: int, w: int, C: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.packed = pyo.Var(range(n), domain=pyo.Binary)
    m.used = pyo.Var(domain=pyo.Binary)
    m.size = pyo.Constraint(expr=w * sum(m.packed.values()) <= C)
    m.opened = pyo.Constraint(expr=sum(m.packed.values()) <= n * m.used)
    return m
