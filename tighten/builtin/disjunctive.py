"""A disjunctive model of one machine."""

import pyomo.environ as pyo


def two_jobs(p1: int, p2: int, r1: int, r2: int, H: int) -> pyo.ConcreteModel:
    """Two jobs with releases r and lengths p that end by H: (3.1)-(3.7) of Fernandes et al. (2012)."""
    m = pyo.ConcreteModel()
    m.s1 = pyo.Var(bounds=(r1, H - p1))
    m.s2 = pyo.Var(bounds=(r2, H - p2))
    m.y = pyo.Var(domain=pyo.Binary)
    big = H - min(r1, r2)
    m.one_first = pyo.Constraint(expr=m.s1 + p1 <= m.s2 + big * (1 - m.y))
    m.two_first = pyo.Constraint(expr=m.s2 + p2 <= m.s1 + big * m.y)
    return m
