import random
import threading
from fractions import Fraction
from itertools import combinations, product
from math import comb

import pytest
import sympy

from porta_like import EngineError, HRepresentation, InputError, VRepresentation
from porta_like.conversion import facets_of, generators_of
from porta_like.engines import ENGINES, automatic, is_available, lrs
from porta_like.incidence import extreme_generators
from porta_like.programs import minimal_system
from porta_like.representations import empty_system
from porta_like.scaling import column_scales

AVAILABLE = [name for name in ENGINES if is_available(name)]
SIZES = [1, 1, 2, 3, 30, 10**5, 2**31, 2**63, 10**30]


@pytest.fixture(params=AVAILABLE)
def engine(request):
    return request.param


def random_vectors(seed):
    draw = random.Random(seed)
    size = draw.choice(SIZES)

    def vectors(length, counts):
        entry = lambda: draw.choice([0, draw.randint(-size, size), draw.randint(-2, 2)])  # noqa: E731
        return [[entry() for _ in range(length)] for _ in range(draw.choice(counts))]

    return draw, draw.randint(0, 4), vectors


def random_system(seed):
    draw, n, vectors = random_vectors(seed)
    rows = [[*row[:-1], abs(row[-1]) if seed % 3 else row[-1]] for row in vectors(n + 1, range(11))]
    return HRepresentation(n, rows + rows[: draw.randint(0, 2)], vectors(n + 1, [0, 0, 0, 1, 2]))


def random_generators(seed):
    draw, n, vectors = random_vectors(seed)
    points = [[Fraction(x, draw.choice([1, 1, 2, 3])) for x in point] for point in vectors(n, range(10))]
    return VRepresentation(n, points + points[:1], vectors(n, [0, 0, 1, 4]), vectors(n, [0, 0, 0, 1, 2]))


def cube(n):
    return HRepresentation(
        n, [[sign * (j == k) for k in range(n)] + [1] for j in range(n) for sign in (1, -1)]
    )


def cyclic(points, dimension):
    return VRepresentation(dimension, [[t**k for k in range(1, dimension + 1)] for t in range(points)])


H, V = HRepresentation, VRepresentation
SPECIAL = {
    "no rows": (H(2), V(2, [(0, 0)], [], [(1, 0), (0, 1)])),
    "rows of zeros": (H(1, [(0, 0), (0, 5)], [(0, 0)]), V(1, [(0,)], [], [(1,)])),
    "no variables": (H(0, [(1,)]), V(0, [()])),
    "false constant": (H(2, [(0, 0, -1)]), V(2)),
    "empty with a recession cone": (H(2, [(1, 0, 0), (-1, 0, -1), (0, 1, 0)]), V(2)),
    "contradictory equations": (H(2, [], [(1, 1, 1), (2, 2, 3)]), V(2)),
    "single point": (H(2, [(1, 1, 9)], [(3, 0, 1), (0, 1, 2)]), V(2, [(Fraction(1, 3), 2)])),
    "implicit point": (H(2, [(-1, 0, 0), (0, -1, 0), (1, 1, 0)]), V(2, [(0, 0)])),
    "cone": (H(2, [(-1, 0, 0), (1, -1, 0)]), V(2, [(0, 0)], [(0, 1), (1, 1)])),
    "line off the origin": (H(2, [], [(1, -1, 2)]), V(2, [(0, -2)], [], [(1, 1)])),
    "half-plane, twice": (H(2, [(0, 1, 3), (0, 2, 6)]), V(2, [(0, 3)], [(0, -1)], [(1, 0)])),
    "900 digits": (H(1, [(3, 10**900), (-1, 0)]), V(1, [(0,), (Fraction(10**900, 3),)])),
}


@pytest.mark.parametrize("name", SPECIAL)
def test_special_polyhedra(name, engine):
    system, generators = SPECIAL[name]
    assert generators_of(system, engine) == generators
    assert facets_of(generators, engine) == minimal_system(system)


@pytest.mark.parametrize("seed", range(100))
def test_engines_agree_on_a_system_and_the_way_back_gives_its_facets(seed):
    system = random_system(seed)
    (generators,) = {generators_of(system, engine) for engine in AVAILABLE}
    assert {facets_of(generators, engine) for engine in AVAILABLE} == {minimal_system(system)}


@pytest.mark.parametrize("seed", range(100))
def test_engines_agree_on_generators_and_the_way_back_gives_the_extreme_ones(seed):
    generators = random_generators(seed)
    (system,) = {facets_of(generators, engine) for engine in AVAILABLE}
    assert {generators_of(system, engine) for engine in AVAILABLE} == {extreme_generators(generators, system)}


@pytest.mark.parametrize("seed", range(10))
def test_vertices_are_the_feasible_basic_solutions(seed):
    draw = random.Random(seed)
    rows = [[draw.randint(-3, 3) for _ in range(3)] + [draw.randint(1, 6)] for _ in range(7)]
    expected = set()
    for basis in map(sympy.Matrix, combinations(rows, 3)):
        if basis[:, :3].det():
            point = tuple(Fraction(x.p, x.q) for x in basis[:, :3].solve(basis[:, 3]))
            if all(sum(a * x for a, x in zip(row, point, strict=False)) <= row[3] for row in rows):
                expected.add(point)
    assert expected
    assert set(generators_of(HRepresentation(3, rows)).points) == expected


def test_numbers_too_long_for_lrs_go_to_ppl(engine, monkeypatch):
    monkeypatch.setattr(automatic, "_SMALL", 0)
    system = HRepresentation(1, [(3, 10**5000), (-1, 0)])
    if engine == "lrs":
        with pytest.raises(EngineError, match="at most 990 characters"):
            generators_of(system, engine)
    else:
        assert generators_of(system, engine).points == ((0,), (Fraction(10**5000, 3),))


def test_big_m_columns_are_scaled_without_changing_the_answer():
    rows = [(1, -50, 0, 0), (1, 50, 0, 60), (1, 0, -50, 0), (-1, 0, 50, 45), (-1, 0, 0, 0), (0, -1, 0, 0)]
    system = HRepresentation(3, rows)
    assert column_scales(system) == [1, 50, 50]
    assert generators_of(system, "lrs") == generators_of(system, "ppl")


def test_lrs_moves_to_long_integers_in_mid_search():
    draw = random.Random(5)
    system = HRepresentation(
        5, [[draw.randint(-60, 60) for _ in range(5)] + [draw.randint(40, 99)] for _ in range(25)]
    )
    found = [vector for kind, vector in lrs.generators(system) if kind == "point"]
    assert sorted(found) == list(generators_of(system, "ppl").points)


def test_auto_streams_a_large_answer():
    assert set(generators_of(cube(14)).points) == set(product((-1, 1), repeat=14))


def test_auto_takes_the_answer_of_ppl_where_lrs_would_take_hours(monkeypatch):
    monkeypatch.setattr(automatic, "_SMALL", 0)
    cross = HRepresentation(11, [(*signs, 1) for signs in product((-1, 1), repeat=11)])
    assert len(generators_of(cross).points) == 22
    assert len(facets_of(VRepresentation(11, product((0, 1), repeat=11))).inequalities) == 22


def test_auto_finds_the_facets_of_a_cyclic_polytope():
    assert len(facets_of(cyclic(20, 8)).inequalities) == comb(16, 4) + comb(15, 3)


def test_auto_works_outside_the_main_thread():
    found = []
    thread = threading.Thread(target=lambda: found.append(generators_of(cube(3))))
    thread.start()
    thread.join()
    assert found == [generators_of(cube(3), "ppl")]


def test_a_crash_of_lrs_is_an_error_and_not_a_short_answer(monkeypatch):
    monkeypatch.setattr(lrs, "_COMMAND", ["/bin/sh", "-c", "echo ' 1 1 1'; kill -s SEGV $$"])
    with pytest.raises(EngineError, match="lrs crashed"):
        generators_of(cube(2), "lrs")
    monkeypatch.setattr(automatic, "_SMALL", 0)
    assert len(generators_of(cube(2), "auto").points) == 4


def test_a_row_that_cuts_off_a_point_is_caught():
    with pytest.raises(EngineError):
        extreme_generators(VRepresentation(1, [(0,), (2,)]), HRepresentation(1, [(-1, 0), (1, 1)]))


def test_rays_without_a_point_are_the_empty_set(engine):
    assert facets_of(VRepresentation(2, [], [(1, 0)]), engine) == empty_system(2)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="row 2 of the inequalities has 2 numbers, not 3"):
        HRepresentation(2, [(1, 1, 1), (1, 1)])
    with pytest.raises(InputError, match="not a finite number"):
        VRepresentation(1, [(float("nan"),)])
    with pytest.raises(InputError, match="unknown engine"):
        generators_of(cube(1), "qhull")


def test_a_row_that_lrs_prints_again_after_an_overflow_counts_once():
    rows = [(2, -32769, 1), (32769, -8419, 32767), (-1, 0, 0), (0, 16307, 1), (-32768, 32767, 0)]
    found = [vector for _, vector in lrs.generators(HRepresentation(2, rows))]
    assert sorted(found) == list(generators_of(HRepresentation(2, rows), "ppl").points)
