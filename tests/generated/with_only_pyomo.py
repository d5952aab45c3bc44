"""Uses the modules ``operation`` and ``item_rows`` with Pyomo alone. `.ci/oldest-pyomo` and a test run it."""

import sys
from importlib.util import find_spec

import item_rows
import operation
import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction
from pyomo.repn import generate_standard_repn
from pyomo.version import version

DEMAND = [4, 2, 5]


def one_operation(p, K):
    m, slots = pyo.ConcreteModel(), range(1, K + 1)
    m.delta = pyo.Var(slots, domain=pyo.Binary)
    m.b, m.c = (pyo.Var(domain=pyo.Integers, bounds=(1, K)) for _ in range(2))
    m.length = pyo.Constraint(expr=m.c == m.b + p - 1)
    m.busy = pyo.Constraint(expr=sum(m.delta.values()) == p)
    m.early = pyo.Constraint(slots, rule=lambda m, k: k <= m.c + K * (1 - m.delta[k]))
    m.late = pyo.Constraint(slots, rule=lambda m, k: (None, m.b - K * (1 - m.delta[k]), k))
    return m


def item(m, units=None):
    each, periods = 1 if units is None else units, range(3)
    m.make, m.stock = (pyo.Var(periods, bounds=(0, 11), units=units) for _ in range(2))
    m.set_up, m.rows = pyo.Var(periods, domain=pyo.Binary), pyo.ConstraintList()
    for t in periods:
        m.rows.add((m.stock[t - 1] if t else 0) + m.make[t] == DEMAND[t] * each + m.stock[t])
        m.rows.add(m.make[t] <= sum(DEMAND[t:]) * each * m.set_up[t])
    return m


def active(m):
    return list(m.component_data_objects(pyo.Constraint, active=True))


def holds(row):
    value = pyo.value(generate_standard_repn(row.body).to_expression())
    return (row.lb is None or row.lb <= value) and (row.ub is None or value <= row.ub)


def refuses(module, m, **parameters):
    try:
        module.add_to(m, verify=True, **parameters)
    except ValueError as error:
        return "lacks the premise" in str(error)
    return False


m = one_operation(3, 30)
before = active(m)
assert refuses(operation, m, p=4, K=30)
added = operation.add_to(m, p=3, K=30, verify=True, replace=True)
assert added["contiguity"] == 30 and sum(row.active for row in before) <= 2
for slots, is_a_run in (((5, 6, 7), True), ((5, 6, 10), False)):
    m.b.value, m.c.value = 5, 7
    m.delta.set_values({k: int(k in slots) for k in m.delta})
    assert all(map(holds, active(m))) == is_a_run
    assert bool(operation.add_to(m, p=3, K=30, violated=True, verify=True)) != is_a_run
assert operation.add_to(m, p=3, K=30, variables={"delta": m.delta[:]}, sparse=True, verify=True)
m = m.clone()
assert operation.remove_from(m) and [row.name for row in active(m)] == [row.name for row in before]

for transformation in ("gdp.bigm", "gdp.hull"):
    m = pyo.ConcreteModel()
    m.own, m.buy = Disjunct(), Disjunct()
    m.either = Disjunction(expr=[item(m.own), m.buy])
    assert refuses(item_rows, m.own, T=3, demand=[4, 2, 4])
    assert item_rows.add_to(m.own, T=3, demand=DEMAND, verify=True)
    pyo.TransformationFactory(transformation).apply_to(m)

if find_spec("pint"):
    from pyomo.util.check_units import assert_units_consistent

    m = item(pyo.ConcreteModel(), pyo.units.kg)
    assert item_rows.add_to(m, T=3, demand=DEMAND, verify=True, sparse=True, replace=True)
    assert_units_consistent(m)

assert "tighten" not in sys.modules
print(f"The modules work with Pyomo {version} on Python {sys.version.split()[0]}.")
