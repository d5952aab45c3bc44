"""Services are placed on servers. A server pays once for each software image that any service on it needs."""

import random

import pyomo.environ as pyo


def build(services=40, servers=8, images=10, seed=0):
    draw = random.Random(seed)
    S, H, K = range(services), range(servers), range(images)
    load, image = [draw.randint(2, 12) for _ in S], [draw.randrange(images) for _ in S]
    room = sum(load) * 5 // (4 * servers)
    m = pyo.ConcreteModel()
    m.placed, m.installed = pyo.Var(H, S, domain=pyo.Binary), pyo.Var(H, K, domain=pyo.Binary)
    m.somewhere = pyo.Constraint(S, rule=lambda m, s: sum(m.placed[h, s] for h in H) == 1)
    m.needs = pyo.Constraint(
        H,
        K,
        rule=lambda m, h, k: sum(m.placed[h, s] for s in S if image[s] == k) <= services * m.installed[h, k],
    )
    m.memory = pyo.Constraint(
        H, rule=lambda m, h: sum(load[s] * m.placed[h, s] for s in S) + 3 * sum(m.installed[h, :]) <= room + 6
    )
    m.cost = pyo.Objective(
        expr=sum(draw.randint(1, 15) * placed for placed in m.placed.values())
        + sum(draw.randint(20, 40) * installed for installed in m.installed.values())
    )
    return m
