import pyomo.environ as pyo


def build(T, demand):
    """One item in lot sizing, with `demand[t]` due in period t and no stock at either end."""
    m = pyo.ConcreteModel()
    m.make = pyo.Var(range(T), domain=pyo.NonNegativeReals, doc="The amount made in a period.")
    m.stock = pyo.Var(range(T), domain=pyo.NonNegativeReals, doc="The amount in stock at its end.")
    m.set_up = pyo.Var(range(T), domain=pyo.Binary, doc="Whether anything can be made in it.")
    m.balance = pyo.Constraint(
        range(T), rule=lambda m, t: (m.stock[t - 1] if t else 0) + m.make[t] == demand[t] + m.stock[t]
    )
    m.big_m = pyo.Constraint(range(T), rule=lambda m, t: m.make[t] <= sum(demand[t:]) * m.set_up[t])
    m.empty = pyo.Constraint(expr=m.stock[T - 1] == 0)
    return m
