"""Pieces, other forms of a row, and the equations that a case's rows imply."""

from collections import Counter
from itertools import product
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from porta_like.errors import LimitError
from tighten.fitting.shapes.pieces import Layout, splittings
from tighten.fitting.shapes.representatives import Representatives
from tighten.fitting.shapes.sample import NUMBER, Sample
from tighten.hulls import case as case_module
from tighten.hulls.case import Case, Listing
from tighten.milp.extraction import formulation_of
from tighten.milp.loading import load_model
from tighten.sweeps.job import Job


def layout(*sizes):
    cells = frozenset(product(*map(range, sizes)))
    return Layout(("x", (NUMBER,) * len(sizes)), cells, [(0, size - 1) for size in sizes])


@pytest.mark.parametrize("sizes", [(9,), (3, 4)])
def test_the_pieces_of_a_row_add_up_to_it(sizes):
    random, block = Random(0), layout(*sizes)
    for _ in range(30):
        terms = {cell: random.choice((1, 1, 2, -1)) for cell in random.sample(sorted(block.solid), 5)}
        found = splittings(terms, block)
        assert found
        for pieces in found:
            total = Counter()
            for piece in pieces:
                total.update(piece.terms)
            assert {cell: value for cell, value in total.items() if value} == terms


def test_a_stride_is_one_piece():
    (piece,) = splittings({(at,): 4 for at in range(2, 12, 3)}, layout(20))[0]
    numbers = {role: readings[0].seen for (_, role), readings in piece.readings.items()}
    assert numbers == {"first": 2, "last": 11, "step": 3, "coefficient": 4}


def test_a_sum_to_the_end_of_its_variable_could_go_on():
    (piece,) = splittings({(at,): 1 for at in range(3, 8)}, layout(8))[0]
    (first,), (last,) = piece.readings[0, "first"], piece.readings[0, "last"]
    assert (first.low, first.high, last.low, last.high) == (3, 3, 7, np.inf)


def test_every_form_of_a_facet_has_its_slacks(root):
    parameters = {"T": 5, "U": 2, "D": 2}
    formulation = load_model(root / "examples/models/three_binaries.py").formulation(parameters)
    columns = tuple(range(len(formulation.variables)))
    case = Case(parameters, formulation, columns, Job(formulation, columns).run())
    sample = Sample(case, list(parameters), {})
    representatives = Representatives(sample)
    assert sample.targets
    for facet in sample.targets:
        forms, sparsest = representatives.of(facet), representatives.sparsest(facet)
        assert len(forms) > 1
        slacks = case.generators @ facet
        for form in (*forms, *sparsest):
            own = case.generators @ form
            assert own.max() > 0
            assert np.array_equal(own * slacks.max(), slacks * own.max())
        assert np.count_nonzero(sparsest[0][:-1]) <= np.count_nonzero(facet[:-1])


def test_implied_equations_agree_with_another_solver():
    random, kinds = Random(0), set()
    for _ in range(15):
        rows = [tuple(random.randint(-1, 1) for _ in range(4)) for _ in range(6)]
        cone = np.array(rows).T
        expected = tuple(row for row in rows if linprog(np.zeros(6), A_eq=cone, b_eq=-np.array(row)).success)
        assert case_module._implied_equations(tuple(rows)) == expected
        kinds.add(len(expected))
    assert {0, 6} < kinds


def test_equations_that_are_not_found_in_time_count_as_missing(monkeypatch):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Binary)
    m.cycle = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] <= m.x[(i + 1) % 3])
    listing = Listing(((0, 0, 0, 1), (-1, -1, -1, 1)), ((1, -1, 0, 0), (0, 1, -1, 0)), ())
    case = Case({}, formulation_of(m), (0, 1, 2), listing)
    assert case.missing() == []

    def stopped(function, *args, time_limit):
        raise LimitError(f"stopped after {time_limit} s", cause="time")

    monkeypatch.setattr(case_module, "isolated", stopped)
    monkeypatch.setattr(case_module, "_implied_equations", case_module._implied_equations.__wrapped__)
    assert [row.sense for row in case.missing()] == ["==", "=="]
