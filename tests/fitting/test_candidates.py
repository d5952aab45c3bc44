"""From sketches to a cover, on a model whose hull is known.

At most one of any W + 1 periods in a row is used, stated pair by pair. That is an interval graph, so the
facets are its maximal cliques: ``sum(x[t .. t + W]) <= 1``.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.cover import Coverage, choose
from tighten.fitting.formulas.formula import Formula, combine
from tighten.fitting.formulas.regression import Effort
from tighten.fitting.integers.completing import complete
from tighten.fitting.integers.generalising import generalise
from tighten.fitting.integers.ranges import propose_ranges
from tighten.fitting.integers.restating import restated
from tighten.fitting.shapes.pieces import Outline
from tighten.fitting.shapes.sample import NUMBER, Frame, Sample
from tighten.fitting.shapes.sketches import RHS, Shape, Sketcher, Slot
from tighten.hulls.case import Case
from tighten.milp.extraction import formulation_of
from tighten.sweeps.job import Job

T, W, t = map(Formula.of, ("p00", "p01", "r0"))
ONE, X = Formula(1), ("x", (NUMBER,))


def spaced(T, W):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1, T + 1), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for i, j in combinations(m.x, 2):
        if j - i <= W:
            m.rows.add(m.x[i] + m.x[j] <= 1)
    return Case({"T": T, "W": W}, formulation_of(m), tuple(range(T)))


def samples_at(sizes, widths):
    cases = [spaced(size, width) for size in sizes for width in widths]
    listed = (replace(case, listing=Job(case.formulation, case.columns).run()) for case in cases)
    return [Sample(case, ["T", "W"], {}) for case in listed]


@pytest.fixture(scope="module")
def samples():
    return samples_at(range(6, 10), (2, 3, 4))


def windows(size, length):
    return {(*(float(at <= i < at + length) for i in range(size)), 1.0) for at in range(size - length + 1)}


def rows(candidate, size, width):
    frame = Frame(spaced(size, width), ["T", "W"], {})
    return {tuple(row) for _, _, found in candidate.rows_in([frame]) for row in found.tolist()}


def less(formula, number):
    return formula.plus(Formula(-number))


def clique(home, first, last):
    """The family of the cliques that begin in a range."""
    start = Slot(0, 0, "first")
    entries = ((start, t), (Slot(0, 0, "last"), t.plus(W)), (Slot(0, 1, "coefficient"), ONE), (RHS, ONE))
    body = SumBody(Shape("<=", (Outline(X, 1, ("run",), (0,)),)), entries, (start,), home, (2.0,))
    return Candidate(body, ((first, last),))


def triple(home, place, *span):
    """``x[place] + x[place + 1] + x[place + 2] <= 1``, which is valid from W = 2 and a facet only there."""
    entries = [(Slot(at, 0, "at"), less(place, -at)) for at in range(3)]
    entries += [(Slot(at, 1, "coefficient"), ONE) for at in range(3)]
    shape = Shape("<=", (Outline(X, 1, ("point",), (0,)),) * 3)
    body = SumBody(
        shape, (*entries, (RHS, ONE)), (entries[0][0],) if span else (), home, (1.0,) if span else ()
    )
    return Candidate(body, (span,) if span else ())


def test_a_seed_is_generalised_to_the_cliques(samples):
    sketches = [Sketcher(one).of_facet(at)[0] for one in samples[::-1] for at in range(len(one.targets))]
    sketches.sort(key=lambda sketch: (2,) not in sketch.pieces[0].terms or (1,) in sketch.pieces[0].terms)
    best = generalise(sketches, np.ones(len(sketches)), Effort.LINEAR)[0]
    assert best.rows.all()
    found = complete(best.body, samples, Effort.LINEAR)
    assert not found.guard
    assert windows(20, 8) <= rows(found, 20, 7)
    assert all(np.ptp(np.flatnonzero(row[:-1])) <= 7 for row in rows(found, 20, 7))


def test_ranges_go_from_all_valid_rows_to_the_facets_alone(samples):
    body = clique(samples[0], ONE, T).body
    found = [*propose_ranges(body, samples, Effort.LINEAR)]
    assert (found[0], found[-1]) == (((ONE, T),), ((ONE, T.plus(W, -1)),))


def test_a_cover_takes_the_whole_family_and_not_its_parts(samples):
    whole = clique(samples[0], ONE, T.plus(W, -1))
    parts = [clique(samples[0], ONE, Formula(2)), clique(samples[0], Formula(3), T)]
    assert choose([*parts, whole], samples) == [whole]
    assert set(choose(parts, samples)) == set(parts)
    lacking = [Coverage(samples, parts[:1]).lack(sample) for sample in samples]
    assert lacking == [one.case.parameters["T"] - one.case.parameters["W"] - 2 for one in samples]


@pytest.mark.parametrize(
    "last",
    [
        combine("min", less(T, 2), combine("times", T, less(W, 1))),
        combine("times", less(T, 2), combine("min", ONE, combine("floor", W, Formula(2)))),
    ],
)
def test_an_end_that_switches_its_range_off_becomes_a_guard(samples, last):
    grid = [*samples, *samples_at((5, 6, 7), (1,))]
    (found,) = restated([triple(samples[0], t, ONE, last)], grid, grid)
    assert found.ranges == ((ONE, less(T, 2)),)
    assert [rows(found, 15, width) for width in (1, 2, 9)] == [set(), windows(15, 3), windows(15, 3)]


def test_an_end_stays_if_a_case_outside_the_grid_refutes_the_linear_one(samples):
    old = triple(samples[0], t, ONE, combine("min", less(T, 2), combine("times", T, less(W, 1))))
    assert restated([old], [*samples, *samples_at((6,), (5, 1))], samples) == [old]


def test_rows_pinned_to_either_end_become_one_running_family(samples):
    (found,) = restated([triple(samples[0], ONE), triple(samples[0], less(T, 2))], samples, samples)
    assert rows(found, 15, 5) == windows(15, 3)


def test_a_row_that_holds_in_one_place_stays_there():
    def early(size):
        case = spaced(size, 2)
        base = replace(case.base, rows=tuple(r for r in case.base.rows if max(dict(r.terms)) < 3))
        return Sample(replace(case, base=base, listing=Job(base, case.columns).run()), ["T", "W"], {})

    samples = [early(size) for size in (4, 5, 6)]
    old = triple(samples[0], ONE)
    assert old.gain(samples) == 3
    assert restated([old], samples, samples) == [old]
