import random
import subprocess
import sys
from fractions import Fraction
from itertools import product

import pytest

import porta_like
from porta_like import HRepresentation, InputError, VRepresentation, operations
from porta_like.conversion import facets_of, generators_of
from porta_like.projection import project

TRIANGLE = HRepresentation(2, [(-1, 0, 0), (0, -1, 0), (1, 1, 2)])


def random_system(draw, columns, rows, equations=0):
    def row():
        return [draw.randint(-3, 3) for _ in range(columns)] + [draw.randint(-1, 9)]

    return HRepresentation(columns, [row() for _ in range(rows)], [row() for _ in range(equations)])


def same_set(first, second):
    def facets(polyhedron):
        return facets_of(generators_of(polyhedron) if isinstance(polyhedron, HRepresentation) else polyhedron)

    return facets(first) == facets(second)


@pytest.mark.parametrize("seed", range(60))
def test_integer_points_are_those_of_a_full_scan(seed):
    draw = random.Random(seed)
    system = random_system(draw, 4, draw.randint(0, 5), seed % 3 == 0)
    lower, upper = [draw.randint(-3, 0) for _ in range(4)], [draw.randint(-1, 3) for _ in range(4)]

    def excess(row, point):
        return sum(a * x for a, x in zip(row, point, strict=False)) - row[-1]

    expected = tuple(
        point
        for point in product(*(range(low, high + 1) for low, high in zip(lower, upper, strict=True)))
        if all(excess(row, point) <= 0 for row in system.inequalities)
        and not any(excess(row, point) for row in system.equations)
    )
    assert operations.lattice_points(system, lower, upper).points == expected


def test_vint_finds_its_own_bounds_or_says_that_there_are_none():
    assert porta_like.vint(TRIANGLE).points == ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0))
    assert porta_like.vint(TRIANGLE, lower=[1, 1]).points == ((1, 1),)
    with pytest.raises(InputError, match="x2 is unbounded"):
        porta_like.vint(HRepresentation(2, [(0, -1, 0)], [(1, 0, 0)]))
    with pytest.raises(InputError, match="2 integers"):
        porta_like.vint(TRIANGLE, [0], [1])


def test_vint_skips_wide_gaps_and_refuses_too_many_points():
    sparse = HRepresentation(2, [], [(1, -(10**8), 0)])
    assert len(porta_like.vint(sparse, [0, 0], [10**9, 10**9]).points) == 11
    with pytest.raises(porta_like.LimitError, match="feasible points"):
        porta_like.vint(HRepresentation(60), [0] * 60, [1] * 60)


@pytest.mark.parametrize("seed", range(50))
def test_elimination_agrees_with_projecting_the_generators(seed):
    draw = random.Random(seed)
    system = random_system(
        draw, 5, draw.randint(0, 10) if seed else 30, draw.choice([0, 0, 1, 2]) if seed else 0
    )
    removed = draw.sample(range(5), draw.randint(0, 5) if seed else 3)
    whole = generators_of(system)
    free = [[int(j == k) for k in range(5)] for j in removed]
    assert project(system, removed) == facets_of(
        VRepresentation(5, whole.points, whole.rays, [*whole.lines, *free])
    )


@pytest.mark.parametrize("seed", range(20))
def test_both_representations_have_one_dimension(seed):
    draw = random.Random(seed)
    system = random_system(draw, 3, 5)
    flat = HRepresentation(3, [*system.inequalities, [-a for a in system.inequalities[0]]])
    assert operations.dimension_of(flat) == operations.dimension_of(generators_of(flat)) < 3


def test_validity_of_rows_and_points():
    square = VRepresentation(2, [(0, 0), (0, 2), (2, 0), (2, 2)], [], [(1, -1)])
    assert porta_like.posie(TRIANGLE, square) == VRepresentation(2, [(0, 0), (0, 2), (2, 0)])
    rows = HRepresentation(2, [(1, 1, 4), (1, 1, 3), (1, 0, 9), (1, 1, 5)], [(1, 1, 2)])
    assert porta_like.iespo(rows, square) == HRepresentation(2, [(1, 1, 4), (1, 1, 5)])
    tests = porta_like.fctp(rows, square)
    assert [(test.dimension, test.is_facet) for test in tests] == [
        (1, True),
        (None, False),
        (None, False),
        (-1, False),
    ]
    assert (tests[1].violating.points, tests[2].violating.rays) == (((2, 2),), ((1, -1),))


def test_wrong_arguments():
    with pytest.raises(InputError, match="expected VRepresentation"):
        porta_like.posie(TRIANGLE, TRIANGLE)
    with pytest.raises(InputError, match="2 variables and the points have 1"):
        porta_like.iespo(TRIANGLE, VRepresentation(1))
    with pytest.raises(InputError, match="from 0 to 1"):
        porta_like.fmel(TRIANGLE, [2])
    with pytest.raises(InputError, match="not list"):
        porta_like.traf([[1, 2]])


def test_importing_the_package_loads_no_engine():
    code = (
        "import sys, porta_like.files; print({'ppl', 'cdd', 'numpy', 'psutil', 'tighten'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("given", "answer"),
    [
        ("porta/distribution/example.ieq", "porta/distribution/example.ieq.poi"),
        ("porta/distribution/example.poi", "porta/distribution/example.poi.ieq"),
        ("porta/misc/cube4.ieq", "porta/misc/cube4.poi"),
        *(
            (f"porta/vint_traf/{name}.poi", f"porta/vint_traf/{name}.poi.ieq")
            for name in ("ahorano", "modelo_1_casao_chico", "2_gateways_2_canales_1_sensor")
        ),
        ("cdd/lrs/mp5.ine", "cdd/lrs/mp5.ext"),
    ],
)
def test_conversions_with_a_stated_answer(shared, given, answer):
    assert same_set(porta_like.traf(shared / "data" / given), porta_like.read(shared / "data" / answer))


@pytest.mark.parametrize(("name", "facets"), [("ccc5", 40), ("ccp6", 368), ("cyclic16-10", 660)])
def test_stated_facet_counts(shared, name, facets):
    assert len(porta_like.traf(shared / f"data/cdd/cddlib/{name}.ext").inequalities) == facets


def test_the_two_files_of_the_24_cell_are_polar(shared):
    facets = porta_like.traf(shared / "data/cdd/cddlib/reg24-5.ext").inequalities
    vertices = porta_like.traf(shared / "data/cdd/cddlib/reg24-5.ine").points
    assert len(facets) == 24
    assert {tuple(Fraction(-a, row[-1]) for a in row[:-1]) for row in facets} == set(vertices)


def test_other_stated_answers(shared):
    cdd = shared / "data/cdd"
    cut_polytope = porta_like.traf(cdd / "cddlib/ccp6.ext")
    assert set(cut_polytope.inequalities) == set(porta_like.read(cdd / "lrs/cp6.ine").inequalities)
    assert porta_like.traf(cdd / "cddlib/ex1.ine") == VRepresentation(
        2, [(-1, 4), (-1, 10), (0, 3)], [(1, 2), (2, 1)]
    )
    assert [porta_like.dim(cdd / f"cddlib/{name}.ine") for name in ("infeas", "nonfull", "allzero")] == [
        -1,
        2,
        3,
    ]
    projected = {(*row[:3], row[-1]) for row in porta_like.fmel(cdd / "cddlib/project1.ine").inequalities}
    assert projected == set(porta_like.read(cdd / "cddlib/project1res.ine").inequalities)


@pytest.mark.parametrize(
    ("model", "points"),
    [
        *(
            (f"vint_traf/{name}.ieq", f"vint_traf/{name}.poi")
            for name in ("ahorano", "modelo_1_casao_chico", "tres")
        ),
        ("misc/set_covering1.ieq", "misc/set_covering.poi"),
    ],
)
def test_vint_lists_portas_points_in_portas_order(shared, model, points):
    assert porta_like.vint(shared / "data/porta" / model) == porta_like.read(shared / "data/porta" / points)
