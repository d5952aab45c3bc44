"""A model's premises read like the model, however it was written. Each is confirmed on built cases."""

import collections
import itertools
from dataclasses import dataclass

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

import tighten
from tighten.templates import Family, Var


def premises(model, variable="x", **grid):
    """A family without rows leaves nothing to search for."""
    report = tighten.prove(Family.of("none", 0 * Var(variable)[0] <= 1), model, grid, time_limit=1e-9)
    return {family.name: str(family) for family in report.premises.families}, dict(report.premises.reasons)


def rules(n, T):
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(T)
    m.Pairs = pyo.Set(initialize=m.T * m.T, filter=lambda m, s, t: s < t)
    m.x, m.y = pyo.Var(m.T, domain=pyo.Binary), pyo.Var(m.Pairs, domain=pyo.Binary)

    def rises(m, t):
        if t == m.T.first():
            return m.x[t] <= 1 - m.y[t, T]
        return pyo.Constraint.Skip if t == T else m.x[t] - m.x[m.T.prev(t)] <= 1 - m.y[t, T]

    m.rises = pyo.Constraint(m.T, rule=rises)

    @m.Constraint(m.T)
    def leaving(m, k):
        return pyo.quicksum(m.y[s, t] for s, t in m.Pairs if t == k) + m.x[m.T.nextw(k)] <= n

    return m


def test_rules_sets_and_skip():
    found, reasons = premises(rules, n="1..2", T="3..5")
    assert not reasons
    assert found["leaving"] == "sum(y[s, k] for s = 1 .. T) + x[k % T + 1] <= n  for k = 1 .. T"
    assert found["rises (2)"] == "x[t] + y[t, T] <= x[t - 1] + 1  for t = 2 .. T - 1"


def lines(n, w):
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(n), domain=pyo.Binary), pyo.ConstraintList()
    near, so_far = collections.defaultdict(list), 0
    for i, j in itertools.combinations(range(n), 2):
        near[j].append(i)
        if w[i] + w[j] > 6:
            m.rows.add(m.x[i] + m.x[j] <= 1)
    for i, own in enumerate(w):
        m.rows.add(sum(w[j] * m.x[j] for j in range(n) if j != i) <= max(w))
        m.rows.add(own * m.x[i] + (m.x[i - 1] if i else 0) <= so_far + sum(m.x[k] for k in near[i]))
        so_far += own
    return m


def test_each_line_of_a_list_is_one_premise():
    found, reasons = premises(lines, **{"n": "3..4", "w[n]": "1..5"})
    assert not reasons
    assert list(found.values()) == [
        "x[i] + x[j] <= 1  for i = 0 .. n - 1  for j = i + 1 .. n - 1  if w[i] + w[j] > 6",
        "sum(w[j] * x[j] for j = 0 .. n - 1) <= w[i] * x[i] + max(w[0 .. n - 1])  for i = 0 .. n - 1",
        "w[i] * x[i] + x[i - 1] <= sum(x[k] for k = 0 .. i - 1) + sum(w[0 .. i - 1])  for i = 0 .. n - 1",
    ]


@dataclass
class Plant:
    units: int
    size: int = 5

    @property
    def numbers(self):
        return range(self.units)


def blocks(n):
    plant, m = Plant(n), pyo.ConcreteModel()

    def unit(block, g):
        block.on, block.power = pyo.Var(domain=pyo.Binary), pyo.Var()
        block.most = pyo.Constraint(expr=block.power <= plant.size * g * block.on)

    m.unit, m.x = pyo.Block(plant.numbers, rule=unit), pyo.Var(plant.numbers, bounds=lambda _, g: (None, g))
    m.side = Disjunction(plant.numbers, rule=lambda m, g: [[m.x[g] <= 0], [m.x[g] <= g - 1]])
    return m


def test_blocks_classes_and_disjunctions():
    found, reasons = premises(blocks, n="2..3")
    assert not reasons
    assert found["unit.most"] == "unit.power[g] <= 5 * g * unit.on[g]  for g = 0 .. n - 1"
    assert found["side_disjuncts.constraint (2)"] == (
        "where side_disjuncts.binary_indicator_var[2 * g + 1] != 0: x[g] <= g - 1  for g = 0 .. n - 1"
    )


def test_an_abstract_model():
    m = pyo.AbstractModel()
    m.n = pyo.Param()
    m.T = pyo.RangeSet(0, m.n - 1)
    m.need = pyo.Param(m.T)
    m.x = pyo.Var(m.T, bounds=(None, 2 * m.n))
    m.met = pyo.Constraint(m.T, rule=lambda m, t: sum(m.x[u] - m.need[u] for u in m.T if u <= t) >= 0)
    assert premises(m, **{"n": "2..4", "need[n]": "1..5"}) == (
        {
            "met": "sum(x[u] for u = 0 .. t) >= sum(need[0 .. t])  for t = 0 .. n - 1",
            "upper bound of x": "x[i] <= 2 * n  for i = 0 .. n - 1",
        },
        {},
    )


TARIFF = [hour % 7 for hour in range(96)]
CALLS = []


def partly(n):
    CALLS.append(n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.priced = pyo.Constraint(expr=sum(TARIFF[t] * m.x[t] for t in m.x) <= 2)
    m.few = pyo.Constraint(expr=sum(m.x.values()) <= n - 1)
    m.first = pyo.Constraint(expr=m.x[0] <= 0)
    m.first.deactivate()
    return m


def test_what_is_left_out_has_its_reason_and_a_row_that_is_not_there_is_no_premise():
    found, reasons = premises(partly, n="3..5")
    assert list(found) == ["few"]
    line = partly.__code__.co_firstlineno + 4
    assert reasons == {"priced": f"line {line}: it looks up a table that is no parameter"}
    # Reading the source changed nothing of the model's own.
    assert all(type(n) is int for n in CALLS)


def test_a_function_without_source_is_said_to_have_none():
    names = {"pyo": pyo}
    exec(
        compile(
            "def f(n):\n m = pyo.ConcreteModel(); m.x = pyo.Var(range(n), bounds=(0, n)); return m",
            "<stdin>",
            "exec",
        ),
        names,
    )
    assert "define it in a file" in premises(names["f"], n="2..3")[1]["upper bound of x"]


def test_a_file_may_import_all_of_pyomo(tmp_path):
    file = tmp_path / "starred.py"
    file.write_text(
        "from pyomo.environ import *\ndef build(n):\n    m = ConcreteModel()\n"
        "    m.x = Var(RangeSet(n), bounds=(None, n))\n    return m\n"
    )
    assert premises(file, n="2..3")[0] == {"upper bound of x": "x[i] <= n  for i = 1 .. n"}
