"""Whole fits of models with vectors, subsets and labels. Their modules are judged by a MILP solver."""

import json
import warnings
from itertools import combinations
from random import Random

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import tighten
from tighten.fitting.evidence.probes import Probes
from tighten.milp.extraction import formulation_of
from tighten.milp.loading import load_model
from tighten.sweeps.grid import Grid

QUICK = {"time_limit": 6, "proof_time_limit": 0}


def maximiser(model, relaxed):
    """From costs by key, the optimum and the point by key; and a way to add a module's rows."""
    formulation = formulation_of(model)
    columns = {variable.key: at for at, variable in enumerate(formulation.variables)}
    highs = highspy.Highs()
    for option, value in (("output_flag", False), ("mip_rel_gap", 0.0)):
        highs.setOptionValue(option, value)
    for at, one in enumerate(formulation.variables):
        highs.addVar(-np.inf if one.lower is None else one.lower, np.inf if one.upper is None else one.upper)
        if one.integer and not relaxed:
            highs.changeColIntegrality(at, highspy.HighsVarType.kInteger)

    def add(terms, sense, rhs):
        highs.addRow(rhs if sense == "==" else -np.inf, rhs, len(terms), list(terms), list(terms.values()))

    for row in formulation.rows:
        add(dict(row.terms), row.sense, row.rhs)

    def maximum(costs, separate=lambda point: []):
        for key, cost in costs.items():
            highs.changeColCost(columns[key], -cost)
        while True:
            assert highs.run() == highspy.HighsStatus.kOk
            if not (cuts := separate(dict(zip(columns, highs.getSolution().col_value, strict=True)))):
                return -highs.getObjectiveValue()
            for cut in cuts:
                add({columns[key]: a for key, a in cut.terms.items()}, cut.sense, cut.rhs)

    return maximum


def assert_gives_the_hull(module, model, parameters, cost):
    """The LP reaches the MILP's optimum, through the extended formulation and through cutting planes."""
    loose, tight = (load_model(model).build(parameters) for _ in range(2))
    module.add_to(tight, **parameters)
    whole, extended, cutting, plain = (
        maximiser(loose, False),
        maximiser(tight, True),
        *(maximiser(loose, True) for _ in range(2)),
    )
    generator, gaps = Random(0), []
    for _ in range(5):
        costs = {one.key: cost(one.name, generator) for one in formulation_of(loose).variables}
        best = pytest.approx(whole(costs), abs=1e-4)
        assert extended(costs) == best
        assert cutting(costs, lambda point: module.separate(point, **parameters)) == best
        gaps.append(plain(costs) != best)
    assert any(gaps)


@pytest.fixture(scope="module")
def lots(root):
    file = root / "examples/models/lots.py"
    return file, tighten.fit(file, {"T": "2..3", "demand[T]": "1..9"}, max_cases=12, **QUICK)


def test_lot_sizing_is_one_choice_that_holds_with_zero_demands(lots):
    file, report = lots
    assert report.complete
    assert [record.family.name for record in report.families] == ["choice_1"]
    parameters = {"T": 15, "demand": [0, 0, 40, 7, 0, 7, 7, 120, 1, 0, 33, 5, 61, 2, 0]}
    scales = {"make": 3, "stock": 1, "set_up": 150}
    assert_gives_the_hull(report.module(), file, parameters, lambda name, g: -scales[name] * g.random())


def test_a_report_with_vectors_is_read_back_and_checked(lots, tmp_path):
    file, report = lots
    (tmp_path / "report.json").write_text(json.dumps(report.to_json()))
    again = tighten.read_report(tmp_path / "report.json")
    assert again.cases == report.cases
    assert again.source() == report.source()
    assert tighten.check(again, file, T=5, demand=[4, 0, 9, 9, 2]).gives_hull
    with pytest.raises(tighten.InputError, match="demand"):
        tighten.check(again, file, T=2, demand=[4, 0, 9])
    with pytest.raises(tighten.InputError, match=r"demand\[1\]"):
        tighten.check(again, file, T=2, demand=[4, float("nan")])


def test_vectors_outside_the_grid_have_ties_zeros_and_every_order():
    grid = Grid.of({"n": "3..4", "need[n]": "1.0..9.0"})
    drawn = [case["need"].plain() for case in Probes(grid, grid.cases(60, 0), 0).round(0, [], {"n"})]
    long = [need for need in drawn if len(need) > 2]
    assert sum(0 in need for need in long) > 5
    assert sum(len(set(need)) < len(need) and 0 not in need for need in long) > 5
    assert {sorted(set(need)) == need for need in long} == {True, False}
    assert min(map(min, long)) == 0 and max(map(max, long)) > 90


def test_parity_needs_no_vector_to_be_found(shared):
    file = f"{shared}/models/subsets.py:parity"
    report = tighten.fit(file, n="3..5", **QUICK)
    assert report.complete
    assert len(report.families) == 1
    assert_gives_the_hull(report.module(), file, {"n": 15}, lambda name, g: g.uniform(-1, 1))


@pytest.mark.slow
def test_patterns_do_not_displace_plain_families_that_give_more(root):
    report = tighten.fit(root / "examples/models/location.py", clients="2..4", sites="2..3", time_limit=20)
    assert any(str(record.family).startswith("serve[u, t] <= open[t]") for record in report.families)


def products(n):
    """On labels whose own order is not the alphabet's."""
    names = [f"item{number}" for number in range(8, 8 + n)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(names, domain=pyo.Binary)
    m.both = pyo.Var(list(combinations(names, 2)), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for i, j in m.both:
        m.rows.add(2 * m.both[i, j] <= m.x[i] + m.x[j])
        m.rows.add(m.both[i, j] >= m.x[i] + m.x[j] - 1)
    return m


def test_labels_that_can_be_swapped_give_one_family_for_all_distinct_ones():
    report = tighten.fit(products, n="2..4", **QUICK)
    assert len(report.families) == 3
    assert [len(case.unexplained) for case in report.cases if case.role != "outside"] == [0, 0, 16]
    rows = report.module().rows(n=6, labels=list("fedcba"))
    found = {(frozenset((index, a) for (_, index), a in row.terms.items()), row.rhs) for row in rows}
    wanted = {(frozenset([(pair, 1), ((one,), -1)]), 0) for pair in combinations("fedcba", 2) for one in pair}
    for three in combinations("fedcba", 3):
        pairs = list(combinations(three, 2))
        wanted.add((frozenset([*(((one,), 1) for one in three), *((pair, -1) for pair in pairs)]), 1))
        wanted |= {
            (frozenset([((one,), -1), *((pair, 1 if one in pair else -1) for pair in pairs)]), 0)
            for one in three
        }
    assert found == wanted
    assert len(rows) == len(wanted)


def week(rest):
    days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    m = pyo.ConcreteModel()
    m.night = pyo.Var(days, domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for at, day in enumerate(days):
        for later in days[at + 1 : at + 1 + rest]:
            m.rows.add(m.night[day] + m.night[later] <= 1)
    return m


def test_ordered_labels_are_a_running_index():
    report = tighten.fit(week, rest="1..4", proof_time_limit=0)
    assert report.complete
    assert len(report.families) == 1
    windows = [[index[0] for _, index in row.terms] for row in report.module().rows(rest=2)]
    assert ["thu", "fri", "sat"] in windows


def positive_sizes(T, size):
    if min(size) <= 0:
        raise ValueError("a size must be positive")
    m = pyo.ConcreteModel()
    m.cargo = pyo.Var(range(T), bounds=lambda m, t: (0, size[t]))
    m.used = pyo.Var(range(T), domain=pyo.Binary)
    m.link = pyo.Constraint(range(T), rule=lambda m, t: m.cargo[t] <= (1 + max(size)) * m.used[t])
    return m


def test_a_guard_keeps_out_the_vectors_on_which_the_model_raises():
    report = tighten.fit(positive_sizes, {"T": "1..2", "size[T]": "1.0..9.0"}, max_cases=12, **QUICK)
    assert report.complete
    rows = report.module().rows(T=3, size=[0.25, 70.0, 2.0])
    assert [row.terms["used", (t,)] / row.terms["cargo", (t,)] for t, row in enumerate(rows)] == [
        -0.25,
        -70,
        -2,
    ]
    with warnings.catch_warnings(action="ignore"):
        assert report.module().rows(T=3, size=[0.0, 70.0, 2.0]) == []
