"""The cases outside a grid, and the formulas for index sets."""

from itertools import product

import pyomo.environ as pyo
import pytest

from tighten.fitting.evidence.index_sets import fit_index_sets
from tighten.fitting.evidence.probes import Probes
from tighten.hulls.case import Case
from tighten.milp.extraction import formulation_of
from tighten.sweeps.grid import Grid
from tighten.templates.language import symbol


def probes(seed=0, **ranges):
    grid = Grid.of(ranges)
    return Probes(grid, grid.cases(200, seed), seed)


def test_probes_are_fresh_and_the_same_for_a_seed():
    source = probes(T="4..6", U="2..3")
    rounds = [source.round(number, [], {"T"}) for number in range(3)]
    drawn = [(case["T"], case["U"]) for cases in rounds for case in cases]
    assert len(set(drawn)) == len(drawn)
    assert set(drawn).isdisjoint(product((4, 5, 6), (2, 3)))
    assert {T for T, _ in drawn} >= set(range(1, 19))
    assert min(map(min, drawn)) == 1
    assert probes(T="4..6", U="2..3").round(0, [], {"T"}) == rounds[0]
    assert probes(1, T="4..6", U="2..3").round(0, [], {"T"}) != rounds[0]


def test_what_the_grid_fixed_or_tied_stays_so():
    drawn = probes(n="2..5", m="2*n", c="7").round(0, [], {"n"})
    assert max(case["n"] for case in drawn) > 5
    assert all((case["m"], case["c"]) == (2 * case["n"], 7) for case in drawn)


def test_a_guard_draws_probes_to_its_edge():
    def on_edge(guards):
        drawn = probes(a="5..20", b="2..8").round(0, guards, {"a", "b"})
        return sum(case["a"] == 2 * case["b"] + 9 for case in drawn)

    assert on_edge([(lambda case: case["a"] >= 2 * case["b"] + 9, [])]) > on_edge([]) + 2


@pytest.mark.parametrize(
    "cells",
    [
        lambda n, p: [(i,) for i in range(p, n + p - 1)],
        lambda n, p: [(i, j) for i in range(1, n + 1) for j in range(1, n + 1) if j - i >= p],
    ],
)
def test_an_index_set_is_right_far_from_its_cases(cells):
    cases = []
    for n, p in product(range(4, 8), (1, 2, 3)):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(cells(n, p), domain=pyo.Binary)
        cases.append(Case({"n": n, "p": p}, formulation_of(m), tuple(range(len(m.x)))))
    (found,) = fit_index_sets(cases, ["n", "p"], ["n", "p", "x"]).values()
    far = {symbol("n"): 13, symbol("p"): 5}
    box = product(*(range(axis.first.subs(far), axis.last.subs(far) + 1) for axis in found.axes))
    indices = [axis.index for axis in found.axes]
    inside = [cell for cell in box if found.condition.subs(far | dict(zip(indices, cell, strict=True)))]
    assert inside == cells(13, 5)
