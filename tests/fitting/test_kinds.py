"""Kinds of family that textbook models need. Each is judged by brute force at a case beyond its grid."""

import warnings
from itertools import combinations, permutations, product

import pyomo.environ as pyo
import pytest

import tighten
from tighten.codegen.module_families import module_families
from tighten.fitting.evidence.small_rows import _small_rows
from tighten.fitting.shapes.cycles import cyclic_axes
from tighten.hulls.case import Case
from tighten.milp.extraction import formulation_of
from tighten.milp.matrices import sparse
from tighten.milp.printing import row_text
from tighten.sweeps.job import Job
from tighten.sweeps.sweep import Sweep

QUICK = {"time_limit": 6, "max_cases": 30}


def case_of(model, facets=None):
    formulation = formulation_of(model)
    columns = tuple(range(len(formulation.variables)))
    return Case({}, formulation, columns, Job(formulation, columns, None, facets).run())


def neuron(n, weight, bias):
    """The weights are a dict from 1, and of either sign."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(list(weight), bounds=(0, 1)), pyo.Var(bounds=(0, None))
    m.fires = pyo.Var(domain=pyo.Binary)
    least, most = (bias + sum(end(w, 0) for w in weight.values()) for end in (min, max))
    inner = sum(weight[i] * m.x[i] for i in weight) + bias
    m.above = pyo.Constraint(expr=m.y >= inner)
    m.firing = pyo.Constraint(expr=m.y <= inner - least * (1 - m.fires))
    m.idle = pyo.Constraint(expr=m.y <= most * m.fires)
    return m


@pytest.fixture(scope="module")
def signed():
    return tighten.fit(neuron, {"n": "2..4", "weight[1..n]": "-4.0..4.0", "bias": "-3.0..3.0"}, **QUICK)


@pytest.mark.parametrize("weight", [[3.5, 2, 1, 4, 2, 3, 1.5], [3.5, -2, 1, -4, 0, -30]])
def test_a_neuron_with_signed_weights_gets_one_family_that_is_its_hull(signed, weight):
    assert len(signed.families) == 1
    far = {"n": len(weight), "weight": dict(enumerate(weight, 1)), "bias": 1.0}
    assert tighten.check(signed, neuron, far).gives_hull


def test_a_complete_fit_names_the_largest_hull_that_it_compared(signed):
    largest = max(case.parameters["n"] for case in signed.cases if case.status == "hull")
    assert signed.complete
    assert f"compared up to n={largest};" in str(signed)


def knapsack(n, weight, room):
    m = pyo.ConcreteModel()
    m.take = pyo.Var(range(n), domain=pyo.Binary)
    m.fits = pyo.Constraint(expr=sum(weight[i] * m.take[i] for i in range(n)) <= room)
    return m


@pytest.fixture(scope="module")
def covers():
    grid = {"n": "3..4", "weight[n]": "1..9", "room": "max(weight)..sum(weight)"}
    report = tighten.fit(knapsack, grid, search_time_limit=20, **QUICK)
    (record,) = (one for one in report.families if "counting weight" in str(one.family))
    return report, record.family.name


def test_the_covers_of_a_knapsack_are_one_family(covers):
    report, name = covers
    weight, room = [12, 7, 30, 7, 19, 0, 25], 44
    (named,) = (one for one in module_families(report.module()) if one.name == name)
    rows = named.named_rows({"n": 7, "weight": weight, "room": room})
    found = {(tuple(sorted(index[0] for _, index in row.terms)), row.rhs) for row in rows}
    subsets = (subset for size in range(8) for subset in combinations(range(7), size))
    assert found == {(one, len(one) - 1) for one in subsets if sum(weight[i] for i in one) > room}
    assert r"\text{for all } S \subseteq N" in report.to_latex()


def test_covers_are_separated_exactly(covers):
    report, name = covers
    weight, point = [12, 7, 30, 7, 19, 25], [0.9, 1, 0.2, 0.6, 0.8, 0.55]
    values = {("take", (i,)): x for i, x in enumerate(point)}
    (row,) = report.module().separate(values, families=[name], n=6, weight=weight, room=44)
    subsets = (one for size in range(7) for one in combinations(range(6), size))
    worst = max(sum(point[i] - 1 for i in one) + 1 for one in subsets if sum(weight[i] for i in one) > 44)
    assert sum(values[key] for key in row.terms) - row.rhs == pytest.approx(worst)


def test_a_partial_fit_lists_its_strongest_family_first_and_its_leftovers_by_shape(covers):
    report, _ = covers
    shares = [record.closed for record in report.families]
    assert shares == sorted(shares, reverse=True)
    assert 0 < shares[0] <= report.strength.closed
    assert "of the shape take <= a number" in str(report)


def test_a_limit_keeps_the_strength_that_was_measured_before_it(monkeypatch):
    waves, run = [], Sweep.map

    def one_wave_only(sweep, function, calls, seconds, stage):
        if stage == "strength":
            waves.append(calls)
            if len(waves) > 1:
                raise MemoryError
        return run(sweep, function, calls, seconds, stage)

    monkeypatch.setattr(Sweep, "map", one_wave_only)
    grid = {"n": "3..4", "weight[n]": "1..9", "room": "max(weight)..sum(weight)"}
    report = tighten.fit(knapsack, grid, search_time_limit=20, **QUICK)
    assert report.stopped_by == "the memory limit"
    assert 0 < report.strength.closed <= 1
    assert 0 < len(report.strength.cases) <= len(waves[0])


def spaced(T, gap, cyclic=True):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.on = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for t in range(1, T + 1):
        window = [(t + k - 1) % T + 1 for k in range(gap) if cyclic or t + k <= T]
        m.rows.add(sum(m.on[u] for u in window) >= len(window) * m.x[t])
    return m


def test_an_axis_is_cyclic_only_if_the_rows_wrap_round_and_have_an_order():
    def axes(*arguments):
        return {key[0] for key, _ in cyclic_axes([case_of(spaced(*arguments), 0)])}

    assert (axes(5, 2), axes(5, 2, False), axes(5, 1)) == ({"x", "on"}, set(), set())


def test_rows_that_wrap_round_are_one_family():
    report = tighten.fit(lambda T, gap: spaced(T, gap), T="4..5", gap="2..3", **QUICK)
    assert len(report.families) == 1
    with warnings.catch_warnings(action="error"):
        found = {frozenset(row.terms) for row in report.module().rows(T=9, gap=4)}
    pairs = product(range(1, 10), range(4))
    assert found == {frozenset([("x", (t,)), ("on", ((t + k - 1) % 9 + 1,))]) for t, k in pairs}


def test_the_small_rows_of_a_tour_are_valid_and_hold_the_lifted_ones():
    n, m = 6, pyo.ConcreteModel()
    arcs = list(permutations(range(n), 2))
    m.arc, m.place = pyo.Var(arcs, domain=pyo.Binary), pyo.Var(range(1, n), bounds=(1, n - 1))
    m.rows = pyo.ConstraintList()
    for town, end in product(range(n), range(2)):
        m.rows.add(sum(m.arc[arc] for arc in arcs if arc[end] == town) == 1)
    for i, j in permutations(range(1, n), 2):
        m.rows.add(m.place[i] - m.place[j] + (n - 1) * m.arc[i, j] <= n - 2)
    case = case_of(m, 0)
    rows = [sparse(row, "<=") for row in _small_rows(case).facets]
    assert case.assess(rows).violation is None
    assert "5 arc[1,2] + 3 arc[2,1] + place[1] - place[2] <= 4" in {row_text(r, case.variables) for r in rows}
