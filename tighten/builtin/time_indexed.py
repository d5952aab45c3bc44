"""Time-indexed models in start and step variables, each with its precedence in one weak row."""

import pyomo.environ as pyo


def start_precedence(K: int, p: int, q: int) -> pyo.ConcreteModel:
    """Operations of lengths p and q in order: (2) of Thörnblad et al. (2013)."""
    if max(p, q) > K:
        raise ValueError("K must be at least p and q")
    m = pyo.ConcreteModel()
    m.first = pyo.Var(range(K - p + 1), domain=pyo.Binary, doc="1 where the first operation starts.")
    m.second = pyo.Var(range(K - q + 1), domain=pyo.Binary, doc="1 where the second starts.")
    m.first_once = pyo.Constraint(expr=sum(m.first.values()) == 1)
    m.second_once = pyo.Constraint(expr=sum(m.second.values()) == 1)
    first_end = sum((t + p) * x for t, x in m.first.items())
    m.order = pyo.Constraint(expr=first_end <= sum(t * x for t, x in m.second.items()))
    return m


def steps(K: int) -> pyo.ConcreteModel:
    """``finished[t]``: an operation has ended by time t. ``started[t]``: its successor has begun by then."""
    m = pyo.ConcreteModel()
    times = range(K + 1)
    m.finished = pyo.Var(times, domain=pyo.Binary)
    m.started = pyo.Var(times, domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for step in (m.finished, m.started):
        m.rows.add(step[K] == 1)
        for t in range(K):
            m.rows.add((K - t) * step[t] <= sum(step[u] for u in range(t + 1, K + 1)))
    m.rows.add(sum(m.started.values()) <= sum(m.finished.values()))
    return m


def configured_task(T: int, p1: int, p2: int) -> pyo.ConcreteModel:
    """One task on a station with two configurations: (4b), (4d), (4e) and (4h) of Sawkmie and Linderoth.

    ``x1[t]`` starts the task at t in configuration ``z1``, where it takes p1; likewise ``x2`` and ``z2``.
    """
    if max(p1, p2) > T:
        raise ValueError("T must be at least p1 and p2")
    m = pyo.ConcreteModel()
    m.x1 = pyo.Var(range(T - p1 + 1), domain=pyo.Binary)
    m.x2 = pyo.Var(range(T - p2 + 1), domain=pyo.Binary)
    m.z1, m.z2 = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.makespan = pyo.Var(bounds=(0, T))
    choices = ((m.x1, m.z1, p1), (m.x2, m.z2, p2))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.z1 + m.z2 == 1)
    m.rows.add(sum(m.x1.values()) + sum(m.x2.values()) == 1)
    for x, z, _ in choices:
        m.rows.add(sum(x.values()) <= z)
    m.rows.add(sum(p * z + sum(t * x[t] for t in x) for x, z, p in choices) <= m.makespan)
    return m
