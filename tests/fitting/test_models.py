"""Fits of models that the fitter knows nothing about, judged at parameters far from their grids."""

from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import tighten
from tighten.milp.extraction import formulation_of
from tighten.milp.loading import load_model
from tighten.milp.matrices import relaxation_of


def words(text):
    return dict(word.split("=") for word in text.split())


def lp_maximum(model, direction):
    system = relaxation_of(formulation_of(model))
    rows, equations = (
        np.array(part, float).reshape(-1, len(direction) + 1)
        for part in (system.inequalities, system.equations)
    )
    found = linprog(
        -np.array(direction),
        rows[:, :-1],
        rows[:, -1],
        equations[:, :-1],
        equations[:, -1],
        bounds=(None, None),
    )
    return -found.fun if found.status == 0 else np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "grid", "far", "count"),
    [
        ("min_up_down", "T=6..9 U=1..4 D=1..4", "T=30 U=8 D=8", 2),
        ("start_precedence", "K=8..12 p=1..3 q=1..3", "K=41 p=5 q=11", 3),
        ("two_jobs", "H=14..17 p=1..4 q=1..4 r=0..5", "H=70 p=5 q=12 r=23", 6),
        ("batches", "C=2..6 D=7..20", "C=17 D=103", 1),
        ("trucks", "C=2..6 D=5..20", "C=23 D=1000", 1),
        ("discrete_lots", "T=5..9 C=3..6 d=1..3", "T=13 C=11 d=7", 3),
        ("overtime", "n=3..7 c=1..3", "n=40 c=9", 2),
        ("ring", "n=4..9", "n=13", 1),
    ],
)
def test_add_to_gives_the_hull_far_outside_the_grid(root, name, grid, far, count):
    file = root / f"examples/models/{name}.py"
    report = tighten.fit(file, words(grid))
    assert report.complete
    assert len(report.families) <= count
    parameters = {key: int(value) for key, value in words(far).items()}
    assert tighten.check(report, file, parameters).gives_hull

    # Independently of the checker: the tightened LP reaches the best feasible point, and no further.
    loose = load_model(file).build(parameters)
    hull = tighten.hull(loose)
    tight = loose.clone()
    report.module().add_to(tight, **parameters)
    generator = Random(1)
    for _ in range(15):
        direction = [generator.randint(-9, 9) for _ in hull.variables]
        unbounded = any(np.dot(direction, ray) > 0 for ray in hull.rays)
        best = np.inf if unbounded else max(float(np.dot(direction, vertex)) for vertex in hull.vertices)
        assert lp_maximum(tight, direction) == pytest.approx(best)


def planted(seed):
    """Random rows of a totally unimodular kind, so that they and the bounds are the hull."""
    generator = Random(seed)
    base, shift, stride = generator.randint(0, 1), generator.randint(-1, 1), generator.randint(1, 2)
    limit, sign = generator.randint(1, 2), generator.choice((1, -1))

    def rows(n, w):
        cells = range(base, base + n)
        for t in cells:
            if seed % 4 == 0:
                yield [(1, "x", t + stride * j) for j in range(w + limit)], limit
            elif seed % 4 == 1:
                yield (
                    [(1, "x", j) for j in cells if sign * j <= sign * t],
                    ((t if sign > 0 else n - t) + 1 + shift) // (w + 1),
                )
            elif seed % 4 == 2 and t + sign * w + shift in cells:
                yield [(1, "x", t), (-1, "y", t + sign * w + shift)], 0
            elif seed % 4 == 3:
                yield [(1, "x", j) for j in range(t % w, n + 1, w) if j >= t], 1

    def build(n, w, tight=False):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(base, base + n), domain=pyo.Binary)
        if seed % 4 == 2:
            m.y = pyo.Var(range(base, base + n), domain=pyo.Binary)
        m.rows = pyo.ConstraintList()
        for terms, rhs in rows(n, w):
            left = sum(a * m.component(name)[j] for a, name, j in terms if j in m.x)
            m.rows.add(left <= max(0, rhs) + (0 if tight else 0.5))
        return m

    return lambda n, w: build(n, w), lambda n, w: build(n, w, True)


@pytest.mark.parametrize("seed", range(8))
def test_a_planted_family_comes_back(seed):
    loose, tight = planted(seed)
    report = tighten.fit(loose, n="3..5" if seed % 4 == 2 else "6..9", w="1..3", time_limit=30)
    generator = Random(seed)
    for n, w in ((41, 7), (60, 2), (23, 11)):
        fitted = loose(n, w)
        report.module().add_to(fitted, n=n, w=w)
        for _ in range(6):
            direction = [generator.randint(-3, 9) for _ in fitted.component_data_objects(pyo.Var)]
            assert lp_maximum(fitted, direction) == pytest.approx(lp_maximum(tight(n, w), direction))


@pytest.mark.slow
def test_facets_that_no_family_can_state_give_a_partial_fit_that_is_valid(root):
    file = root / "examples/models/teams.py"
    report = tighten.fit(file, n="3..4", search_time_limit=10, time_limit=20)
    assert not report.complete
    assert "Partial" in str(report)
    assert report.families
    assert sum(len(case.unexplained) for case in report.cases) > 10
    assert tighten.check(report, file, n=7, max_points=0, time_limit=600).valid


def changing(n, k):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.row = pyo.Constraint(expr=2 * sum(m.x.values()) <= 2 * (k if n <= 7 else k + 1) + 1)
    return m


def test_a_change_just_outside_the_grid_is_caught():
    report = tighten.fit(changing, n="4..7", k="1..3")
    assert tighten.check(report, changing, n="4..7", k="1..3").gives_hull
    assert tighten.check(report, changing, n="8..11", k="1..5").valid
    assert tighten.check(report, changing, n="16..17", k=2, max_points=0).valid


def test_a_parameter_that_was_fixed_or_tied_is_guarded():
    def capped(n, k, size, spare=2):
        return changing(n, k)

    module = tighten.fit(capped, n="4..6", k=2, size="2*n").module()
    assert module.rows(n=5, k=2, size=10)
    assert not module.rows(n=5, k=3, size=10)
    assert not module.rows(n=5, k=2, size=11)
    assert not module.rows(n=5, k=2, size=10, spare=3)


def test_names_offsets_and_order_play_no_part():
    def disguised(a, b):
        m = pyo.ConcreteModel()
        m.zz = pyo.Var(range(a + 9, 9, -1), domain=pyo.Binary)
        m.c = pyo.Var(domain=pyo.Integers, bounds=(None, a + 9))
        m.rows = pyo.ConstraintList()
        for slot in m.zz:
            m.rows.add(slot >= m.c - b + 1 - 2 * a * (1 - m.zz[slot]))
            m.rows.add(slot <= m.c + 2 * a * (1 - m.zz[slot]))
        m.rows.add(sum(m.zz.values()) == b)
        return m

    report = tighten.fit(disguised, a="6..12", b="1..4")
    assert tighten.check(report, disguised, a=40, b=7).gives_hull


def test_a_gcd_does_not_hide_the_pattern():
    def either(a, b):
        m = pyo.ConcreteModel()
        m.x, m.y, m.z = pyo.Var(bounds=(0, a)), pyo.Var(bounds=(0, b)), pyo.Var(domain=pyo.Binary)
        m.rows = pyo.ConstraintList()
        m.rows.add(m.x <= (a + b) * m.z)
        m.rows.add(m.y <= (a + b) * (1 - m.z))
        return m

    (row,) = tighten.fit(either, a="2,4,6,8", b="4,8,12", keep=["x", "y"]).module().rows(a=35, b=91)
    assert (row.terms, row.rhs) == ({("x", ()): 91, ("y", ()): 35}, 35 * 91)


def test_two_running_indices_over_a_triangular_index_set():
    def products(n):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(n), domain=pyo.Binary)
        m.pair = pyo.Var([(i, j) for i in range(n) for j in range(i + 1, n)], domain=pyo.Binary)
        m.rows = pyo.Constraint(m.pair.index_set(), rule=lambda m, i, j: 2 * m.pair[i, j] <= m.x[i] + m.x[j])
        return m

    module = tighten.fit(products, n="2..4", time_limit=30).module()
    found = {frozenset(row.terms.items()) for row in module.rows(n=12)}
    pairs = [(i, j) for i in range(12) for j in range(i + 1, 12)]
    assert {frozenset({(("pair", pair), 1), (("x", (end,)), -1)}) for pair in pairs for end in pair} <= found
    assert all(index in pairs for row in found for (name, index), _ in row if name == "pair")


def counting(size, room):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.fits = pyo.Constraint(expr=size * m.n <= room)
    return m


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "room", "grid", "complete"),
    [
        (lambda d: 2 * d + 3, lambda T, d: T, {"T": "10..30", "d": "1..5"}, True),
        (lambda d: d * d + 2, lambda T, d: T + d, {"T": "10..30", "d": "1..4"}, False),
        (lambda d: 49, lambda T, d: 50 * T, {"T": "3..10", "d": 1}, True),
    ],
    ids=["within reach", "beyond reach", "a constant that tells late"],
)
def test_rounding_rows_are_valid_wherever_their_guards_hold(size, room, grid, complete):
    report = tighten.fit(lambda T, d: counting(size(d), room(T, d)), grid)
    assert report.complete == complete
    module = report.module()
    rows = [
        (row, room(T, d) // size(d))
        for T in range(1, 400)
        for d in range(1, 25)
        for row in module.rows(T=T, d=d)
    ]
    assert rows
    assert all(0 <= row.rhs >= row.terms["n", ()] * most for row, most in rows)


def test_a_variable_with_irregular_indices_is_never_taken_for_zero():
    def irregular(n, name="y"):
        slots = [t for t in range(n) if t.bit_count() != 2]
        m = pyo.ConcreteModel()
        m.x = pyo.Var(slots, domain=pyo.Binary)
        m.add_component(name, pyo.Var(slots, domain=pyo.Binary))
        m.rows = pyo.Constraint(slots, rule=lambda m, t: 2 * m.x[t] <= 2 * m.component(name)[t] + 1)
        return m

    module = tighten.fit(irregular, n="2..8").module()
    assert sum(module.add_to(irregular(20), n=20).values()) == len(irregular(20).x)
    with pytest.raises(ValueError, match="no variable 'y'"):
        module.add_to(irregular(20, "open"), n=20)
