"""A thermal generator with its limits written as plain big-M rules, and a small system of them."""

import pyomo.environ as pyo


def build(T, low, high, ramp_up, ramp_down, start_limit, stop_limit, up, down):
    """One generator over periods 1..T. `offer` is its power plus its reserve.

    It runs between `low` and `high`, changes by at most `ramp_up` and `ramp_down`, gives at most
    `start_limit` in its first period and `stop_limit` in its last, and stays `up` and `down` so long.
    """
    m = pyo.ConcreteModel()
    periods = range(1, T + 1)
    m.on = pyo.Var(periods, domain=pyo.Binary)
    m.start = pyo.Var(periods[1:], domain=pyo.Binary)
    m.stop = pyo.Var(periods[1:], domain=pyo.Binary)
    m.power = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.offer = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    for t in periods:
        m.rows.add(low * m.on[t] <= m.power[t])
        m.rows.add(m.power[t] <= m.offer[t])
        m.rows.add(m.offer[t] <= high * m.on[t])
    for t in periods[1:]:
        m.rows.add(m.on[t] - m.on[t - 1] == m.start[t] - m.stop[t])
        for u in range(t, min(t + up, T + 1)):
            m.rows.add(m.start[t] <= m.on[u])
        for u in range(t, min(t + down, T + 1)):
            m.rows.add(m.stop[t] <= 1 - m.on[u])
        m.rows.add(m.offer[t] <= start_limit + high * (1 - m.start[t]))
        m.rows.add(m.offer[t - 1] <= stop_limit + high * (1 - m.stop[t]))
        m.rows.add(m.offer[t] - m.power[t - 1] <= ramp_up + high * (1 - m.on[t - 1]))
        m.rows.add(m.power[t - 1] - m.power[t] <= ramp_down + high * (1 - m.on[t]))
    return m


# An invented system. Ratings are in MW and hours. Costs are for a MWh, an hour on and a start.
RATINGS = ("low", "high", "ramp_up", "ramp_down", "start_limit", "stop_limit", "up", "down")
UNITS = {
    "coal": ((140.0, 352.5, 61.5, 70.0, 160.0, 150.0, 8, 6), (17.2, 940, 6200)),
    "combined_1": ((95.0, 248.0, 48.8, 55.2, 110.0, 102.5, 5, 4), (23.9, 710, 2100)),
    "combined_2": ((88.5, 230.0, 52.4, 52.4, 88.5, 88.5, 5, 3), (24.6, 655, 1850)),
    "steam": ((42.0, 126.4, 27.5, 31.0, 55.0, 48.0, 4, 4), (29.3, 420, 1100)),
    "turbine_1": ((18.0, 84.2, 45.0, 45.0, 36.0, 30.0, 2, 2), (41.0, 310, 260)),
    "turbine_2": ((12.5, 61.0, 70.0, 70.0, 25.0, 40.0, 1, 1), (47.5, 240, 150)),
    "hydro": ((0.0, 45.0, 45.0, 45.0, 45.0, 45.0, 1, 1), (58.0, 0, 0)),
}
DEMAND = (
    *(362, 331, 318, 325, 384, 512, 698, 815, 760, 604, 468, 391),
    *(356, 372, 455, 618, 829, 968, 991, 902, 748, 586, 463, 394),
)
RESERVE = 0.05


def ratings(name):
    """The parameters of `build` for one unit of the system."""
    return {"T": len(DEMAND), **dict(zip(RATINGS, UNITS[name][0], strict=True))}


def system():
    """The cheapest way to meet a day's demand and reserve. `unit[name]` is a generator."""
    m = pyo.ConcreteModel()
    m.unit = pyo.Block(list(UNITS))
    m.rows = pyo.ConstraintList()
    cost = 0
    for name, (_, (energy, running, starting)) in UNITS.items():
        unit = m.unit[name]
        unit.transfer_attributes_from(build(**ratings(name)))
        cost += energy * sum(unit.power.values()) + running * sum(unit.on.values())
        cost += starting * sum(unit.start.values())
    for t, demand in enumerate(DEMAND, 1):
        m.rows.add(sum(unit.power[t] for unit in m.unit.values()) == demand)
        m.rows.add(sum(unit.offer[t] for unit in m.unit.values()) >= (1 + RESERVE) * demand)
    m.cost = pyo.Objective(expr=cost)
    return m
