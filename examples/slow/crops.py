"""A farm plans which crop grows on each field in each year, under rules of rotation and yearly contracts."""

import random

import pyomo.environ as pyo


def build(fields=24, years=10, crops=5, seed=0):
    draw = random.Random(seed)
    F, Y, C = range(fields), range(years), range(crops)
    area = [draw.randint(5, 20) for _ in F]
    rest = [draw.randint(1, 3) for _ in C]
    bonus = {(a, b): draw.randint(0, 6) for a in C for b in C if a != b}
    m = pyo.ConcreteModel()
    m.grows = pyo.Var(F, Y, C, domain=pyo.Binary)
    m.follows = pyo.Var(F, Y[1:], list(bonus), bounds=(0, 1))
    m.bought = pyo.Var(Y, C, domain=pyo.NonNegativeReals)
    m.rules = pyo.ConstraintList()
    for f in F:
        for y in Y:
            m.rules.add(sum(m.grows[f, y, c] for c in C) == 1)
            for c in C:
                if later := Y[y + 1 : y + 1 + rest[c]]:
                    m.rules.add(sum(m.grows[f, z, c] for z in later) <= rest[c] * (1 - m.grows[f, y, c]))
            for a, b in bonus if y else ():
                m.rules.add(2 * m.follows[f, y, a, b] <= m.grows[f, y - 1, a] + m.grows[f, y, b])
                m.rules.add(m.follows[f, y, a, b] <= m.grows[f, y, b])
                m.rules.add(m.follows[f, y, a, b] <= m.grows[f, y - 1, a])
    m.contract = pyo.Constraint(
        Y,
        C,
        rule=lambda m, y, c: (
            sum(area[f] * m.grows[f, y, c] for f in F) + m.bought[y, c] >= sum(area) // (crops + 2)
        ),
    )
    m.profit = pyo.Objective(
        expr=sum(area[f] * draw.randint(8, 14) * grows for (f, _, _), grows in m.grows.items())
        + sum(area[f] * bonus[a, b] * follows for (f, _, a, b), follows in m.follows.items())
        - 20 * sum(m.bought.values()),
        sense=pyo.maximize,
    )
    return m
