"""Process design: feed goes to one of two reactors with different yields, or to neither."""

import pyomo.environ as pyo


def build(supply, small, large, low_yield, high_yield):
    m = pyo.ConcreteModel()
    kinds = {"small": (small, high_yield), "large": (large, low_yield)}
    m.built = pyo.Var(list(kinds), domain=pyo.Binary)
    m.feed = pyo.Var(bounds=(0, supply))
    m.product = pyo.Var(domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.built.values()) <= 1)
    big = (1 + low_yield + high_yield) * supply
    m.rows.add(m.product <= big * sum(m.built.values()))
    for kind, (capacity, share) in kinds.items():
        m.rows.add(m.feed <= capacity + big * (1 - m.built[kind]))
        m.rows.add(m.product <= share * m.feed + big * (1 - m.built[kind]))
    return m
