"""Trams run or rest each day, and must visit the workshop before they have run too many days."""

import random

import pyomo.environ as pyo


def build(trams=14, days=28, interval=7, seed=0):
    draw = random.Random(seed)
    cars, week = range(trams), range(days)
    worn = [draw.randint(0, interval) for _ in cars]
    m = pyo.ConcreteModel()
    m.runs, m.serviced = pyo.Var(cars, week, domain=pyo.Binary), pyo.Var(cars, week, domain=pyo.Binary)
    m.wear = pyo.Var(cars, week, bounds=(0, interval))
    m.cancelled = pyo.Var(week, domain=pyo.NonNegativeReals)
    m.one_place = pyo.Constraint(cars, week, rule=lambda m, k, d: m.runs[k, d] + m.serviced[k, d] <= 1)

    def wearing(m, k, d):
        return (
            m.wear[k, d] >= (m.wear[k, d - 1] if d else worn[k]) + m.runs[k, d] - interval * m.serviced[k, d]
        )

    m.wearing = pyo.Constraint(cars, week, rule=wearing)
    m.timetable = pyo.Constraint(
        week, rule=lambda m, d: sum(m.runs[k, d] for k in cars) + m.cancelled[d] >= trams - draw.randint(1, 3)
    )
    m.workshop = pyo.Constraint(week, rule=lambda m, d: sum(m.serviced[k, d] for k in cars) <= 2)
    m.cost = pyo.Objective(
        expr=sum(draw.randint(40, 60) * visit for visit in m.serviced.values())
        + 100 * sum(m.cancelled.values())
    )
    return m
