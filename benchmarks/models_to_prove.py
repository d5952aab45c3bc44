"""Six models, written as their authors would, that the prover was not built on. Each docstring has a grid."""

import math

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction


def maintenance(weeks, duration):
    """weeks=5..8 duration=2..3. A plant is serviced once, and is down for the weeks that this takes."""
    m = pyo.ConcreteModel()
    m.W = pyo.RangeSet(weeks)
    m.Starts = pyo.Set(initialize=m.W, filter=lambda m, w: w + duration - 1 <= weeks)
    m.begin = pyo.Var(m.Starts, within=pyo.Binary)
    m.running = pyo.Var(m.W, within=pyo.Binary)
    m.once = pyo.Constraint(expr=pyo.quicksum(m.begin[w] for w in m.Starts) == 1)

    @m.Constraint(m.Starts, m.W)
    def down(m, s, w):
        if s <= w < s + duration:
            return m.running[w] + m.begin[s] <= 1
        return pyo.Constraint.Skip

    return m


def backlog(T, capacity, demand):
    """T=2..4 capacity=4..7 demand=1..3. Production in whole batches against a steady demand."""
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(1, T)
    m.capacity, m.demand = pyo.Param(initialize=capacity), pyo.Param(m.T, initialize=demand)
    m.batches = pyo.Var(m.T, within=pyo.Binary)
    m.inventory = pyo.Var(m.T, within=pyo.NonNegativeReals)

    def balance_rule(m, t):
        if t == m.T.first():
            return m.inventory[t] == m.capacity * m.batches[t] - m.demand[t]
        return m.inventory[t] == m.inventory[m.T.prev(t)] + m.capacity * m.batches[t] - m.demand[t]

    m.balance = pyo.Constraint(m.T, rule=balance_rule)
    return m


def colouring(nodes, colours):
    """nodes=2..4 colours=2..3. A path is coloured, and a colour is paid for if any node has it."""
    m = pyo.ConcreteModel()
    m.V, m.C = pyo.Set(initialize=range(nodes)), pyo.Set(initialize=range(colours))
    m.E = pyo.Set(within=m.V * m.V, initialize=[(v, v + 1) for v in range(nodes - 1)])
    m.x, m.used = pyo.Var(m.V, m.C, domain=pyo.Binary), pyo.Var(m.C, domain=pyo.Binary)
    m.one = pyo.Constraint(m.V, rule=lambda m, v: sum(m.x[v, :]) == 1)
    m.differ = pyo.Constraint(m.E, m.C, rule=lambda m, u, v, c: m.x[u, c] + m.x[v, c] <= 1)
    m.paid = pyo.Constraint(m.C, rule=lambda m, c: sum(m.x[v, c] for v in m.V) <= len(m.V) * m.used[c])
    return m


def boiler(T, pilot, full):
    """T=1..3 pilot=1.0..3.0 full=8.0..12.0. It is cold, on its pilot flame, or at half load or more."""
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(T)
    m.steam = pyo.Var(m.T, bounds=(0, 2 * full))
    ranges = {"cold": (0, 0), "pilot": (pilot, pilot), "firing": (full / 2, full)}

    def mode_rule(disjunct, t, mode):
        least, most = ranges[mode]
        disjunct.output = pyo.Constraint(expr=pyo.inequality(least, disjunct.model().steam[t], most))

    m.mode = Disjunct(m.T, list(ranges), rule=mode_rule)
    m.choose = Disjunction(m.T, rule=lambda m, t: [m.mode[t, mode] for mode in ranges])
    return m


def transmitters(n, reach):
    """n=5..8 reach=1..2. Masts along a road interfere with all others within reach."""
    m = pyo.ConcreteModel()
    m.Sites = pyo.RangeSet(0, n - 1)
    m.Near = pyo.Set(m.Sites, initialize=lambda m, i: [j for j in m.Sites if j != i and abs(i - j) <= reach])
    m.mast = pyo.Var(m.Sites, domain=pyo.Binary)

    def quiet_rule(m, i):
        return sum(m.mast[j] for j in m.Near[i]) <= 2 * reach * (1 - m.mast[i])

    m.quiet = pyo.Constraint(m.Sites, rule=quiet_rule)
    return m


def couriers(n, parcels, load):
    """n=2..3 parcels=3..9 load=2..4. Vans share out the parcels, and are hired in order."""
    m = pyo.ConcreteModel()
    m.Vans = pyo.RangeSet(n)
    m.hired = pyo.Var(m.Vans, domain=pyo.Binary)
    m.carried = pyo.Var(m.Vans, domain=pyo.NonNegativeIntegers, bounds=(0, load))
    big = load * math.ceil(parcels / load)
    m.rows = pyo.ConstraintList()
    delivered = 0
    for van in m.Vans:
        delivered += m.carried[van]
        m.rows.add(m.carried[van] <= big * m.hired[van])
        if van > 1:
            m.rows.add(m.hired[van] <= m.hired[van - 1])
    m.rows.add(delivered == parcels)
    return m
