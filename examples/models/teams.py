"""Clustering: named people are split into teams. Whoever is with two others brings those together."""

from itertools import combinations

import pyomo.environ as pyo


def build(n):
    people = [f"person{number}" for number in range(1, n + 1)]
    m = pyo.ConcreteModel()
    m.together = pyo.Var(list(combinations(people, 2)), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for three in combinations(people, 3):
        pairs = [m.together[pair] for pair in combinations(three, 2)]
        for one in pairs:
            m.rows.add(sum(pairs) <= 1 + 3 * one)
    return m
