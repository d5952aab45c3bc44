"""The route of ``auto`` for mixed-integer points, against PPL."""

import random
from fractions import Fraction
from itertools import product

import pytest
from polyhedra.test_conversion import cube, cyclic, random_generators, random_system

from porta_like import HRepresentation, VRepresentation
from porta_like.canonical import canonical_generators, canonical_system
from porta_like.conversion import collect, facets_of, generators_of
from porta_like.engines import automatic, incremental
from porta_like.engines.ordering import fibres, larger_ends_first, largest_faces_first
from porta_like.lattice import MixedSystem, mixed_integer_generators


def mixed_points(seed):
    """A few fibres over binaries, which stand anywhere among the columns, in numbers of any size."""
    draw = random.Random(seed)
    size, divisor = draw.choice([2, 3, 17, 10**4, 2**31, 2**62, 10**25]), draw.choice([1, 1, 1000])
    values = [0, *(Fraction(draw.randint(-size, size), divisor) for _ in range(3))]
    binaries, others = draw.randint(1, 3), draw.randint(2, 3)
    order = draw.sample(range(binaries + others), binaries + others)
    points = [
        (*fibre, *draw.choices(values, k=others))
        for fibre in product((0, 1), repeat=binaries)
        for _ in range(draw.randint(2, 9))
    ]
    rays = [[int(j == binaries) for j in order]] * draw.randint(0, 1)
    return VRepresentation(len(order), [[point[j] for j in order] for point in points], rays)


@pytest.mark.parametrize("seed", range(100))
def test_any_generators_and_any_rows_give_what_ppl_gives(seed):
    generators, system = random_generators(seed), random_system(seed)
    if generators.points:
        found = incremental.degenerate_constraints([generators])
        assert canonical_system(found) == facets_of(generators, "ppl")
    found = collect(system.columns, incremental.few_generators(system, 1000))
    assert canonical_generators(found) == generators_of(system, "ppl")


@pytest.mark.parametrize("seed", range(30))
def test_orders_that_take_turns_give_what_ppl_gives(seed, monkeypatch):
    monkeypatch.setattr(automatic, "_MANY_POINTS", 0)
    monkeypatch.setattr(automatic, "_MANY_COLUMNS", 0)
    monkeypatch.setattr(automatic, "_PPL_WORK", 0)
    monkeypatch.setattr(incremental, "_FIRST_CEILING", 3)
    monkeypatch.setattr(incremental, "_DEGENERATE", 0)
    generators = mixed_points(seed)
    assert facets_of(generators) == facets_of(generators, "ppl")


@pytest.mark.parametrize("seed", range(10))
def test_an_order_keeps_every_point(seed):
    points = list(canonical_generators(mixed_points(seed)).points)
    assert sorted(larger_ends_first(points)) == sorted(largest_faces_first(fibres(points))) == points


def test_the_largest_face_comes_first():
    points = [(0, 0), (0, 1), (5, 0), (7, 0), (9, 0), (9, 1)]
    assert {point[1] for point in largest_faces_first(fibres(points))[:4]} == {0}


def test_many_simplicial_facets_and_many_vertices_are_left_to_other_engines():
    assert incremental.degenerate_constraints([cyclic(60, 6)]) is None
    assert incremental.few_generators(cube(14), 100) is None


def test_large_fibres_are_listed_whole(monkeypatch):
    monkeypatch.setattr(automatic, "_SMALL_FIBRE", 100)
    # Each of seven amounts is at most 1 + z, and they add up to at most 9.
    rows = [(((j, 1), (7, -1)), 1) for j in range(7)] + [(tuple((j, 1) for j in range(7)), 9)]
    rows += [(((j, 1), (8, 1)), 3) for j in range(7)]
    found = mixed_integer_generators(
        MixedSystem(rows, [0] * 9, [None] * 7 + [1, 2], [False] * 7 + [True, False])
    )
    expected = set()
    for z in (0, 1):
        dense = [[dict(terms).get(j, 0) for j in range(9)] + [rhs] for terms, rhs in rows]
        dense += [[-(j == k) for k in range(9)] + [0] for j in range(9)] + [[0] * 8 + [1, 2]]
        expected.update(generators_of(HRepresentation(9, dense, [[0] * 7 + [1, 0, z]]), "lrs").points)
    assert sum(point[7] for point in expected) > automatic._SMALL_FIBRE
    assert set(found.points) == expected
