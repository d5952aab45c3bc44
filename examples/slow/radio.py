"""Masts along a road each take one channel, and pay for the interference with their next two neighbours."""

import random

import pyomo.environ as pyo


def build(masts=40, channels=7, seed=0):
    draw = random.Random(seed)
    sites, bands = range(masts), range(channels)
    near = [(i, j) for i in sites for j in sites if 0 < j - i <= 2]
    m = pyo.ConcreteModel()
    m.uses = pyo.Var(sites, bands, domain=pyo.Binary)
    m.both = pyo.Var(near, bands, bands, domain=pyo.NonNegativeReals)
    m.one_channel = pyo.Constraint(sites, rule=lambda m, i: sum(m.uses[i, a] for a in bands) == 1)
    m.interfering = pyo.Constraint(
        near, bands, bands, rule=lambda m, i, j, a, b: m.both[i, j, a, b] >= m.uses[i, a] + m.uses[j, b] - 1
    )
    m.licence = pyo.Constraint(
        bands, rule=lambda m, a: sum(m.uses[i, a] for i in sites) <= masts // channels + 1
    )
    m.cost = pyo.Objective(
        expr=sum(draw.randint(0, 20) * uses for uses in m.uses.values())
        + sum(draw.randint(0, 30) * both for both in m.both.values())
    )
    return m
