"""Machine learning: a ReLU neuron on inputs between 0 and 1, with big-M rows for whether it is active."""

import pyomo.environ as pyo


def build(n, weight, threshold):
    m = pyo.ConcreteModel()
    m.signal = pyo.Var(range(n), bounds=(0, 1))
    m.output = pyo.Var(domain=pyo.NonNegativeReals)
    m.firing = pyo.Var(domain=pyo.Binary)
    drive = sum(weight[i] * m.signal[i] for i in range(n)) - threshold
    big = 1 + abs(threshold) + sum(map(abs, weight))
    m.at_least = pyo.Constraint(expr=m.output >= drive)
    m.if_active = pyo.Constraint(expr=m.output <= drive + big * (1 - m.firing))
    m.if_idle = pyo.Constraint(expr=m.output <= big * m.firing)
    return m
