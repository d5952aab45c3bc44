import json
import os
import random
import subprocess
import sys
from fractions import Fraction
from itertools import product

import highspy
import pyomo.environ as pyo
import pytest

import tighten
from porta_like import InputError, LimitError, VRepresentation, lattice
from porta_like.conversion import facets_of, generators_of
from porta_like.engines import ENGINES, is_available
from tighten.hulls.direct import feasible_generators
from tighten.milp.formulation import Formulation, Row, Variable
from tighten.milp.matrices import relaxation_of, system_of
from tighten.milp.naming import parse_row
from tighten.workbench.hull import hull_of

AVAILABLE = [name for name in ENGINES if is_available(name)]
BINARY = [(True, 0, 1)]
BOUNDED = [*BINARY, (True, -2, 3), (True, Fraction(1, 2), Fraction(7, 2))]
CONTINUOUS = [
    (False, 0, Fraction(5, 2)),
    (False, Fraction(-1, 3), None),
    (False, None, 2),
    (False, None, None),
]
UNBOUNDED = [(True, 0, None), (True, None, 1), (True, None, None)]


def formulation(kinds, *rows):
    variables = tuple(
        Variable(f"x{j}", (), integer, *(None if end is None else Fraction(end) for end in ends), f"x{j}")
        for j, (integer, *ends) in enumerate(kinds)
    )
    return Formulation(variables, tuple(parse_row(row, variables) for row in rows))


def random_formulation(seed, *pools):
    draw = random.Random(seed)
    kinds = draw.sample([draw.choice(pool) for pool in pools], len(pools))
    rows = [
        Row.scaled({j: draw.randint(-3, 3) for j in range(len(kinds))}, sense, draw.randint(-2, 6))
        for sense in draw.choices(["<=", "=="], [7, 1], k=draw.randint(0, 4))
    ]
    return formulation(kinds).with_rows(rows)


def scanned(model, reach):
    """The generators over each assignment of the integers within +-reach, found without any search."""
    width = len(model.variables)
    integers = [j for j, variable in enumerate(model.variables) if variable.integer]
    points, rays, lines = [], [], []
    for values in product(range(-reach, reach + 1), repeat=len(integers)):
        fixed = [Row(((j, 1),), "==", value) for j, value in zip(integers, values, strict=True)]
        fibre = generators_of(relaxation_of(model.with_rows(fixed)), "ppl")
        points, rays, lines = points + list(fibre.points), rays + list(fibre.rays), lines + list(fibre.lines)
    return VRepresentation(width, points, rays, lines)


def generators(hull):
    return VRepresentation(len(hull.variables), hull.vertices, hull.rays, hull.lines)


@pytest.mark.parametrize("engine", AVAILABLE)
def test_figure_7_of_the_paper(engine):
    hull = tighten.hull("operation", p=3, K=8, method="vertices", engine=engine)
    figure = """c + 2d1 + 2d2 - 7d3 + d4 + d5 - 8d6 = 0; -d1 + d3 - d4 + d6 - d7 = 0;
        -d2 + d3 - d5 + d6 - d8 = 0; -4b + 3c - 2d1 - 2d2 - d3 - d4 - d5 = 0; d3 + d6 = 1;
        -d8 <= 0; -d7 + d8 <= 0; -d6 + d7 <= 0; -d5 + d6 - d8 <= 0;
        -d4 + d5 - d7 + d8 <= 0; d4 + d7 <= 1; d7 <= 1"""
    for k in range(1, 9):
        figure = figure.replace(f"d{k}", f"delta[{k}]")
    rows = [parse_row(text, hull.variables) for text in figure.split(";")]
    assert (hull.relaxation.vertices, hull.relaxation.integral, hull.dimension) == (1234, 6, 5)
    assert generators_of(system_of(rows, 10)) == generators(hull)
    assert hull == tighten.hull("operation", p=3, K=8, method="direct", engine=engine)


@pytest.mark.parametrize("seed", range(60))
def test_all_methods_and_engines_agree_over_binaries(seed):
    model = random_formulation(seed, BINARY, BINARY, BINARY, BINARY + CONTINUOUS, BINARY + CONTINUOUS)
    hulls = {
        hull_of(model, method=method, engine=engine)
        for method in ("direct", "vertices")
        for engine in AVAILABLE
    }
    (hull,) = hulls
    assert generators_of(relaxation_of(hull.tightened())) == generators(hull)


@pytest.mark.parametrize("seed", range(80))
def test_bounded_integers_against_a_full_scan(seed, monkeypatch):
    monkeypatch.setattr(lattice, "_WIDE", 1 if seed % 2 else 100)
    model = random_formulation(seed, BOUNDED, BOUNDED, CONTINUOUS, CONTINUOUS)
    assert facets_of(generators(hull_of(model))) == facets_of(scanned(model, 3))


@pytest.mark.parametrize("seed", range(60))
def test_unbounded_integers_against_a_wide_scan(seed):
    model = random_formulation(seed, UNBOUNDED, UNBOUNDED + BOUNDED, CONTINUOUS)
    points, rays, lines = feasible_generators(model)
    seen, relaxed = scanned(model, 7), generators_of(relaxation_of(model))
    for point in points:
        assert all(x.denominator == 1 for x, v in zip(point, model.variables, strict=True) if v.integer)
    found = facets_of(VRepresentation(3, points, rays, lines))
    if points:
        # The points lie in the relaxation, nothing that the scan sees is missing, and the recession cone is
        # whole.
        assert facets_of(
            VRepresentation(3, relaxed.points + points, relaxed.rays, relaxed.lines)
        ) == facets_of(relaxed)
    assert found == facets_of(VRepresentation(3, points + seen.points, relaxed.rays, relaxed.lines))


@pytest.mark.parametrize("seed", range(60))
def test_dropping_vertices_is_right_or_refused(seed):
    model = random_formulation(seed, BOUNDED, BOUNDED + UNBOUNDED, CONTINUOUS)
    right = hull_of(model, method="direct")
    try:
        assert hull_of(model, method="vertices") == right
    except InputError:
        relaxed = generators_of(relaxation_of(model))
        integral = [
            point
            for point in relaxed.points
            if all(x.denominator == 1 for x, v in zip(point, model.variables, strict=True) if v.integer)
        ]
        assert facets_of(VRepresentation(3, integral, relaxed.rays, relaxed.lines)) != facets_of(
            generators(right)
        )


def test_the_lost_point_is_named():
    model = formulation([(True, 0, Fraction(3, 2))])
    assert hull_of(model).vertices == ((0,), (1,))
    with pytest.raises(InputError, match=r"do not fix x0.*\(x0=1\)"):
        hull_of(model, method="vertices")


def test_a_strip_without_integer_points_is_empty():
    hull = hull_of(formulation([(True, None, None)] * 2, "3 x0 - 3 x1 >= 1", "3 x0 - 3 x1 <= 2"))
    assert (hull.dimension, hull.vertices, hull.lines, hull.facets) == (-1, (), (), ())


def test_wide_bounds_are_not_walked_through():
    wide = [(True, 0, 10**12)] * 2
    assert len(hull_of(formulation(wide, "x0 - x1 <= 5")).vertices) == 5
    assert hull_of(formulation(wide, "x0 <= x1 - 1", "x1 <= x0 - 1")).dimension == -1


def test_points_are_counted_before_they_are_listed():
    with pytest.raises(LimitError, match="more than 1,000,000,000 feasible points"):
        feasible_generators(formulation(BINARY * 2000), max_points=10**9)
    assert len(feasible_generators(formulation(BINARY * 3), max_points=8)[0]) == 8


@pytest.mark.parametrize("seed", range(20))
def test_a_projection_is_the_hull_of_the_projected_vertices(seed):
    model = random_formulation(seed, BINARY, BINARY, CONTINUOUS, CONTINUOUS)
    whole = hull_of(model)
    parts = ([vector[1:3] for vector in kind] for kind in (whole.vertices, whole.rays, whole.lines))
    expected = facets_of(VRepresentation(2, *parts))
    for method in ("direct", "vertices"):
        hull = hull_of(model, keep="x2, x1", method=method)
        assert facets_of(generators(hull)) == expected
        assert hull_of(hull.tightened()).vertices == whole.vertices


def test_the_written_hull_solves_as_an_lp_to_the_integer_optimum(tmp_path):
    def knapsack(n):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(n), domain=pyo.Integers, bounds=(0, 2))
        m.room = pyo.Constraint(expr=sum((3 + 2 * i) * m.x[i] for i in m.x) <= 16.5)
        m.worth = pyo.Objective(expr=1 + sum((4 + 3.1 * i) * m.x[i] for i in m.x), sense=pyo.maximize)
        return m

    feasible = (x for x in product(range(3), repeat=4) if sum((3 + 2 * i) * x[i] for i in range(4)) <= 16)
    best = max(1 + sum((4 + 3.1 * i) * x[i] for i in range(4)) for x in feasible)
    for name in ("tight.lp", "tight.mps"):
        tighten.hull(knapsack, n=4).write(tmp_path / name)
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("solve_relaxation", True)
        highs.readModel(str(tmp_path / name))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(best)


def test_a_relaxation_with_many_vertices_keeps_just_its_facets():
    hull = hull_of(formulation([(False, 0, 1)] * 11, "x0 + x1 <= 2", "2 x0 + 2 x1 <= 3"))
    assert (hull.method, len(hull.vertices), len(hull.facets), hull.new_facets) == (
        "vertices",
        5 * 2**9,
        23,
        (),
    )


def test_a_plain_install_gives_the_same_hull(tmp_path):
    (tmp_path / "cdd.py").write_text("raise ImportError('absent')")
    command = [
        sys.executable,
        "-m",
        "tighten",
        "hull",
        "operation",
        "p=3",
        "K=8",
        "--method=vertices",
        "--json",
    ]
    options = {"env": {**os.environ, "PYTHONPATH": str(tmp_path)}, "capture_output": True, "text": True}
    expected = tighten.hull("operation", p=3, K=8, method="vertices", engine=AVAILABLE[1]).to_json()
    assert json.loads(subprocess.run(command, **options).stdout) == expected
    assert "install cddlib" in subprocess.run([*command, "--engine=cdd"], **options).stderr


def test_long_chains_have_one_vertex_for_each_schedule():
    assert len(tighten.hull("two-operations", p1=3, p2=3, K=60).vertices) == 55 * 56 // 2
    assert len(tighten.hull("three-operations", p1=3, p2=3, p3=3, K=30).vertices) == 22 * 23 * 24 // 6


def test_the_time_limit_covers_building_the_model(tmp_path):
    (tmp_path / "slow.py").write_text("def build():\n    while True:\n        pass\n")
    lines = []
    with pytest.raises(LimitError, match="time limit"):
        tighten.hull(tmp_path / "slow.py", time_limit=0.5, progress=lines.append)
    assert lines


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "guess"}, "unknown method"),
        ({"engine": "qhull"}, "unknown engine"),
        ({"keep": "delat"}, "did you mean delta"),
        ({"keep": []}, "at least one"),
        ({"integer": "b"}, "only for a file"),
        ({"K": 5001}, "past the limit of 5,000"),
        ({"K": 8.5}, "must be an integer"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        tighten.hull("operation", **{"p": 3, "K": 8, **options})
