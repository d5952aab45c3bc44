"""The tutorial's model. Each stage of a pipeline runs at one site, and pays to send data to the next two."""

import random

import pyomo.environ as pyo


def build(stages=12, sites=4, seed=0):
    draw = random.Random(seed)
    steps, S = range(stages), range(sites)
    m = pyo.ConcreteModel()
    m.links = pyo.Set(initialize=[(i, j) for i in steps for j in steps if 0 < j - i <= 2])
    m.at = pyo.Var(steps, S, domain=pyo.Binary)
    m.route = pyo.Var(m.links, S, S, domain=pyo.NonNegativeReals)
    m.one_site = pyo.Constraint(steps, rule=lambda m, i: sum(m.at[i, a] for a in S) == 1)
    m.both = pyo.Constraint(
        m.links, S, S, rule=lambda m, i, j, a, b: m.route[i, j, a, b] >= m.at[i, a] + m.at[j, b] - 1
    )
    m.leaves = pyo.Constraint(m.links, S, S, rule=lambda m, i, j, a, b: m.route[i, j, a, b] <= m.at[i, a])
    m.arrives = pyo.Constraint(m.links, S, S, rule=lambda m, i, j, a, b: m.route[i, j, a, b] <= m.at[j, b])
    m.room = pyo.Constraint(S, rule=lambda m, a: sum(m.at[i, a] for i in steps) <= stages // sites + 1)
    m.cost = pyo.Objective(
        expr=sum(draw.randint(0, 20) * at for at in m.at.values())
        + sum(draw.randint(0, 30) * route for route in m.route.values())
    )
    return m


def link(sites):
    """One link of `build`, with the rows that lie inside it."""
    S = range(sites)
    m = pyo.ConcreteModel()
    m.sender = pyo.Var(S, domain=pyo.Binary)
    m.receiver = pyo.Var(S, domain=pyo.Binary)
    m.route = pyo.Var(S, S, domain=pyo.NonNegativeReals)
    m.one_sender = pyo.Constraint(expr=sum(m.sender[a] for a in S) == 1)
    m.one_receiver = pyo.Constraint(expr=sum(m.receiver[b] for b in S) == 1)
    m.both = pyo.Constraint(S, S, rule=lambda m, a, b: m.route[a, b] >= m.sender[a] + m.receiver[b] - 1)
    m.leaves = pyo.Constraint(S, S, rule=lambda m, a, b: m.route[a, b] <= m.sender[a])
    m.arrives = pyo.Constraint(S, S, rule=lambda m, a, b: m.route[a, b] <= m.receiver[b])
    return m
