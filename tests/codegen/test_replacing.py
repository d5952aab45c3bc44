"""Replacing rows and adding violated ones, judged by HiGHS."""

import gc
import math
import weakref
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from relaxations import bounds
from scipy.optimize import Bounds, LinearConstraint, milp
from tighten.generated import operation, two_operations

from tighten.builtin.operations import operation as loose
from tighten.builtin.operations import two_operations as chain
from tighten.checks.implied import implied_constraints
from tighten.codegen.runtime.redundancy import _Checker, _redundant
from tighten.codegen.runtime.simplex import _Range
from tighten.hulls.case import Case
from tighten.lookup import find_families
from tighten.milp.loading import load_model
from tighten.milp.parameters import value_of

INF = math.inf
# Several models here are only fragments of an operation.
pytestmark = pytest.mark.filterwarnings("ignore:the model lacks the premise")

HULL = ["residues", "contiguity", "beginning", "completion"]


def holds(row, ends, rows):
    """Whether the rows and bounds imply the row."""

    def dense(one):
        return [one.terms.get(j, 0) for j in range(len(ends))]

    others = [LinearConstraint([dense(one)], one.lower, one.upper) for one in rows]
    for sign, limit in ((1, row.upper), (-1, -row.lower)):
        if limit < INF:
            found = milp(
                -sign * np.array(dense(row)), constraints=others, bounds=Bounds(*zip(*ends, strict=True))
            )
            if not found.success or -found.fun > limit + 1e-7:
                return False
    return True


@pytest.mark.parametrize("seed", range(40))
def test_what_goes_is_implied_by_what_stays_and_nothing_else_is(seed):
    random, n = Random(seed), 4
    point = [random.randint(0, 2) for _ in range(n)]
    ends = [random.choice([(0, 2), (0, 2), (0, INF), (-INF, INF), (-1.5, 3)]) for _ in range(n)]

    def drawn():
        terms = {
            j: random.choice([-2, -1, 1, 1, 3, 0.25, -0.1])
            for j in random.sample(range(n), random.randint(1, 3))
        }
        at = round(sum(a * point[j] for j, a in terms.items()), 9)
        below, above = random.choice([(INF, 0), (INF, 1), (INF, 4), (2, INF), (3, 3), (INF, 2), (0, 0)])
        return _Range(terms, at - below, at + above)

    given, own = [drawn() for _ in range(4)], [drawn() for _ in range(6)]
    own += random.sample(own, 2)
    gone = _redundant(ends, given, own)
    kept = {r: row for r, row in enumerate(own) if r not in gone}
    assert gone
    for r, row in enumerate(own):
        assert holds(row, ends, [*given, *(other for k, other in kept.items() if k != r)]) == (r in gone)


def test_a_certificate_is_checked_and_not_trusted():
    rows = [_Range({0: 1}, 0, INF), _Range({1: 1}, 0, 1), _Range({0: 3, 1: -6}, -INF, 0)]
    checker = _Checker([*rows, _Range({0: 1}, -INF, 2), _Range({0: 1}, -INF, 2 - 1e-8)])
    assert checker.implied(3, {1: {2: 1 / 3}})
    assert not checker.implied(4, {1: {2: 1 / 3}})
    for wrong in (0.333, 0.34, -1 / 3):
        assert not checker.implied(3, {1: {2: wrong}})


def active(rows):
    return [index for index, row in rows.items() if row.active]


@pytest.mark.parametrize("sparse", [False, True])
def test_the_hull_replaces_all_of_yans_rows_call_by_call(sparse):
    def built(**options):
        m = chain(2, 3, 24)
        for j, p in ((1, 2), (2, 3)):
            variables = {name: m.component(f"{name}{j}") for name in ("delta", "b", "c")}
            operation.add_to(m, variables=variables, families=HULL, p=p, K=24, **options)
        before = active(m.rows)
        two_operations.add_to(m, p1=2, p2=3, K=24, **options)
        return m, before

    m, before = built(sparse=sparse, replace=True)
    assert (before, active(m.rows)) == ([len(m.rows)], [])
    names = ["delta1", "delta2", "b2", "c1"]
    assert bounds(m, names) == pytest.approx(bounds(built()[0], names))


@pytest.mark.parametrize("families", [["residues"], ["no_gaps"], ["contiguity", "beginning"], HULL[:3]])
def test_some_families_replace_only_what_they_imply(families):
    models = loose(3, 14), loose(3, 14)
    for m, replace in zip(models, (False, True), strict=True):
        operation.add_to(m, families=families, replace=replace, p=3, K=14)
    assert active(models[1].rows)
    names = ["delta", "b", "c"]
    assert bounds(models[1], names, 15) == pytest.approx(bounds(models[0], names, 15))


def slots():
    m = pyo.ConcreteModel()
    m.delta = pyo.Var(range(1, 7), domain=pyo.Binary)
    return m


def replacing(m, **options):
    operation.add_to(m, families=["residues"], replace=True, p=2, K=6, **options)


def test_what_may_change_neither_goes_nor_counts():
    m = slots()
    d, m.limit, m.other = m.delta, pyo.Param(initialize=2, mutable=True), pyo.Var(bounds=(0, 1))
    d[5].fix(0)
    d[6].setub(m.limit - 2)
    m.other.fix(0)
    m.plain = pyo.Constraint(expr=sum(d.values()) <= 2)
    m.mutable = pyo.Constraint(expr=sum(d.values()) <= m.limit)
    m.by_fixing = pyo.Constraint(expr=d[1] + d[3] >= 1)
    m.by_bound = pyo.Constraint(expr=d[2] + d[4] >= 1)
    m.foreign = pyo.Constraint(expr=d[1] + d[3] + m.other <= 1)
    m.changing = pyo.Constraint(expr=m.limit * d[1] >= 1)
    m.by_changing = pyo.Constraint(expr=d[3] <= 0.5)
    m.square = pyo.Constraint(expr=d[1] * d[3] <= 1)
    m.fixed_end = pyo.Constraint(expr=pyo.inequality(d[5], d[1], 1))
    replacing(m)
    assert [one.name for one in m.component_objects(pyo.Constraint) if not one.active] == ["plain"]
    assert d[5].fixed


def test_rows_do_not_justify_each_other_and_a_range_needs_both_ends():
    m = slots()
    d = m.delta
    m.twins = pyo.Constraint([1, 2], rule=lambda _, k: k * d[1] <= k * d[2])
    m.mirror = pyo.Constraint(expr=d[3] + d[5] >= d[4] + d[6])
    m.ranges = pyo.Constraint([0, 1], rule=lambda _, k: (k, d[1] + d[3], 1))
    m.own = pyo.Constraint(expr=d[1] + d[2] <= 5)
    replacing(m)
    assert len(active(m.twins)) + m.mirror.active == 1
    assert active(m.ranges) == [1] and m.own.active


def test_a_disjuncts_rows_are_no_evidence():
    gdp = pytest.importorskip("pyomo.gdp")
    m = slots()
    m.maybe = gdp.Disjunct()
    m.maybe.first = pyo.Constraint(expr=m.delta[1] >= 1)
    m.not_third = pyo.Constraint(expr=m.delta[3] <= 0)
    replacing(m)
    assert m.not_third.active and m.maybe.first.active


def test_calls_on_slices_of_one_model_see_later_rows_and_keep_no_model_alive():
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var([1, 2], range(1, 7), domain=pyo.Binary), pyo.ConstraintList()
    for job in (1, 2):
        m.rows.add(sum(m.x[job, :]) == 2)
        m.rows.add(m.x[1, job] + m.x[2, job] <= 1)
        replacing(m, variables={"delta": m.x[job, :]})
    assert active(m.rows) == [2, 4]
    alive = weakref.ref(m)
    del m
    gc.collect()
    assert alive() is None


def test_the_fit_names_the_constraints_that_are_implied(root):
    source = load_model(root / "examples/models/lots.py")
    cases = [{"T": len(demand), "demand": value_of("demand", demand)} for demand in ([3, 5, 7], [2, 0, 4, 1])]
    families = find_families(root / "examples/templates/lots.py", source)
    assert implied_constraints(families, [Case(c, source.formulation(c), ()) for c in cases]) == ("big_m",)
    source, case = load_model("operation"), {"p": 2, "K": 6}
    cases = [Case(case, source.formulation(case), ())]
    for names, expected in (("all", ("rows",)), (HULL[:3], ("rows (in part)",)), ("no_gaps", ())):
        assert implied_constraints(find_families(names, source), cases) == expected


@pytest.mark.parametrize("switched", [False, True])
def test_rounds_of_violated_rows_reach_the_bound_of_all(switched):
    def built():
        m = pyo.ConcreteModel()
        m.delta, m.on = pyo.Var(range(1, 13), bounds=(0, 1)), pyo.Var(bounds=(0.4, 0.5))
        m.length = pyo.Constraint(expr=sum(m.delta.values()) == 3 * (m.on if switched else 1))
        m.cost = pyo.Objective(expr=sum(k * 5 % 11 * m.delta[k] for k in m.delta))
        return m, {"families": HULL[:2], "switch": m.on if switched else None, "p": 3, "K": 12}

    (whole, keywords), solver = built(), pyo.SolverFactory("highs")
    count = sum(operation.add_to(whole, **keywords).values())
    solver.solve(whole)
    (m, keywords), added = built(), []
    with pytest.raises(ValueError, match="solve the relaxation first"):
        operation.add_to(m, violated=True, **keywords)
    while not added or added[-1]:
        solver.solve(m)
        added.append(sum(operation.add_to(m, violated=True, **keywords).values()))
    assert pyo.value(m.cost) == pytest.approx(pyo.value(whole.cost))
    assert 0 < sum(added) < count
