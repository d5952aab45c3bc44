"""A league's fixtures are set. Choose who plays at home, so that few teams have two like rounds in a row."""

import random

import pyomo.environ as pyo


def build(teams=20, seed=0):
    draw = random.Random(seed)
    clubs, rounds, last = range(teams), list(range(teams - 1)), teams - 1
    order = draw.sample(rounds, len(rounds))
    games = [
        (r, (k + shift) % last if shift else last, (k - shift) % last)
        for r, k in enumerate(order)
        for shift in range(teams // 2)
    ]
    m = pyo.ConcreteModel()
    m.home = pyo.Var(clubs, rounds, domain=pyo.Binary)
    m.repeat = pyo.Var(clubs, rounds[1:], domain=pyo.NonNegativeReals)
    m.one_host = pyo.Constraint(games, rule=lambda m, r, a, b: m.home[a, r] + m.home[b, r] == 1)
    m.home_twice = pyo.Constraint(
        clubs, rounds[1:], rule=lambda m, a, r: m.repeat[a, r] >= m.home[a, r - 1] + m.home[a, r] - 1
    )
    m.away_twice = pyo.Constraint(
        clubs, rounds[1:], rule=lambda m, a, r: m.repeat[a, r] >= 1 - m.home[a, r - 1] - m.home[a, r]
    )
    m.fair = pyo.Constraint(
        clubs, rule=lambda m, a: (last // 2, sum(m.home[a, r] for r in rounds), last // 2 + 1)
    )
    m.breaks = pyo.Objective(expr=sum(m.repeat.values()))
    return m
