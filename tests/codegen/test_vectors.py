"""Modules with vectors of data and with labels."""

import json
from fractions import Fraction
from itertools import combinations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from tighten import InputError
from tighten.codegen.writer import Blueprint
from tighten.templates import (
    Family,
    Labels,
    Min,
    Var,
    Vector,
    ceiling,
    distinct,
    for_all,
    max_over,
    min_over,
    pair,
    sum_over,
    symbols,
    total,
)
from tighten.templates.expressions import from_tree, to_tree
from tighten.templates.language import IndexSet, Span
from tighten.templates.vectors import LabelSet, Shape, evaluate

T, a, b, i, j, k, t = symbols("T a b i j k t")
x, y, both = Var("x"), Var("y"), Var("both")
demand, supply, plants = Vector("demand"), Vector("supply", real=True), Labels("plants")
ZERO = sympy.S.Zero


def formulas(d):
    """Each formula with its meaning in plain Python, where ``v`` is 0 outside the vector."""
    return [
        (d[a], lambda v, r: v(r.start)),
        (d.sum(a, b), lambda v, r: sum(map(v, r))),
        (-d.sum(a, b), lambda v, r: -sum(map(v, r))),
        (d.min(a, b), lambda v, r: min(map(v, r), default=0)),
        (d.max(a, b), lambda v, r: max(map(v, r), default=0)),
        (sum_over(2 * d[i + 1] - d[i] + 3, (i, a, b)), lambda v, r: sum(2 * v(n + 1) - v(n) + 3 for n in r)),
        (sum_over(i * Min(d[i], 2), (i, a, b)), lambda v, r: sum(n * min(v(n), 2) for n in r)),
        (ceiling(d.sum(a, b) / 3), lambda v, r: -(-sum(map(v, r)) // 3)),
        (
            max_over(d.sum(a, i) - min_over(d[j], (j, i, b)), (i, a, b)),
            lambda v, r: max(
                (sum(map(v, range(r.start, n + 1))) - min(map(v, range(n, r.stop))) for n in r), default=0
            ),
        ),
    ]


def module_of(d):
    stored = [from_tree(json.loads(json.dumps(to_tree(e))), {"supply"}) for e, _ in formulas(d)]
    families = tuple(Family.of(f"f{at}", x <= formula) for at, formula in enumerate(stored))
    return Blueprint(("a", "b", d.symbol.name), families, reals=families[0].reals).load()


MODULES = {d: module_of(d) for d in (demand, supply)}


@given(
    st.lists(st.integers(-9, 9), max_size=9),
    st.integers(-2, 2),
    st.integers(-4, 11),
    st.integers(-4, 11),
    st.booleans(),
)
def test_formulas_over_a_vector_mean_what_they_say(entries, start, first, last, real):
    d = supply if real else demand
    data = {at: Fraction(entry, 6) if real else entry for at, entry in enumerate(entries, start)}
    values = {"a": first, "b": last, d.symbol.name: data}
    expected = [meaning(lambda at: data.get(at, 0), range(first, last + 1)) for _, meaning in formulas(d)]
    found = [row.rhs for row in MODULES[d].rows(**values)]
    assert found == expected == [evaluate(formula, values) for formula, _ in formulas(d)]
    assert real or all(type(number) is int for number in found)


def test_ranks_count_from_the_smallest_entry():
    module = Blueprint(
        ("demand",), (Family.of("f", x[i] <= demand.ranked(i), [(i, -1, demand.length)]),)
    ).load()
    assert [row.rhs for row in module.rows(demand=[7, 2, 7, 3])] == [0, 2, 3, 7, 7, 0]


def test_a_bound_index_is_neither_a_parameter_nor_captured():
    nested = sum_over(sum_over(demand[i] * j, (j, 0, i)), (i, 0, k))
    assert nested == sum_over(sum_over(demand[t] * a, (a, 0, t)), (t, 0, k))
    assert {found.name for found in nested.free_symbols} == {"demand", "k"}
    assert evaluate(nested.xreplace({k: i + j}), {"demand": [5, 7, 11], "i": 1, "j": 1}) == 7 + 3 * 11


@pytest.fixture(scope="module")
def capped():
    guard = for_all(demand[t] >= 0, (t, 1, T))
    cap = Family.of("cap", x[t] <= demand[t] * y[t], [(t, 1, T)], guard)
    off = Family.of("off", y[t] <= 0, [(t, 1, T)], guard & (demand[t] < 4))
    return Blueprint(("T", "demand"), (cap, off), vectors={"demand": Shape(1, T)}).load()


def test_every_kind_of_vector_gives_the_same_integer_rows(capped):
    m, data = pyo.ConcreteModel(), {1: 3, 2: 5, 3: 0}
    m.fixed = pyo.Param([3, 1, 2], initialize=data)
    m.mutable = pyo.Param([1, 2, 3], initialize={1: 3, 2: 5}, default=0, mutable=True)
    kinds = [[3, 5, 0], (3.0, 5.0, 0.0), np.array([3, 5, 0]), np.array([3.0, 5, 0]), data, pd.Series(data)]
    for vector in (*kinds, m.fixed, m.mutable, list(m.mutable.values())):
        rows = capped.rows(T=3, demand=vector)
        assert [row.terms.get(("y", (at,)), 0) for at, row in enumerate(rows[:3], 1)] == [-3, -5, 0]
        assert [row.terms for row in rows[3:]] == [{("y", (1,)): 1}, {("y", (3,)): 1}]
        assert {type(number) for row in rows for number in row.terms.values()} == {int}


def test_a_guard_for_all_indices_keeps_the_family_out_and_is_named(capped):
    assert capped.rows(T=3, demand=[3, -1, 0]) == []
    with pytest.warns(UserWarning, match=r"needs all\(demand\[i\] >= 0 for i = 1 .. T\)") as caught:
        assert capped.add_to(pyo.ConcreteModel(), T=3, demand=[3, -1, 0]) == {}
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("vector", "error", "cause"),
    [
        ([3, 5], ValueError, "'demand' must have 3 entries, but has 2"),
        ([0, 3, 5, 7], ValueError, "'demand' must have 3 entries, but has 4"),
        ({0: 3, 1: 5, 2: 7}, ValueError, "'demand' has no entry 3"),
        ([3, float("nan"), 7], ValueError, r"'demand\[2\]' must be finite"),
        (np.array([3, 5, np.inf]), ValueError, r"'demand\[3\]' must be finite"),
        ([3, 5.5, 7], TypeError, r"'demand\[2\]' must be an integer"),
        ([3, None, 7], TypeError, r"'demand\[2\]' must be a number"),
        (np.ones((3, 2)), TypeError, r"'demand\[1\]' must be a number"),
        *((other, TypeError, "'demand' must be a list or a dict") for other in (5, "357", {3, 5, 7}, None)),
    ],
)
def test_a_wrong_vector_is_refused_by_name(capped, vector, error, cause):
    for call in (capped.rows, lambda **given: capped.separate({}, **given)):
        with pytest.raises(error, match=cause):
            call(T=3, demand=vector)


def test_real_entries_are_the_decimals_that_they_stand_for():
    family = Family.of("f", x >= ceiling(supply.sum(0, 1) / supply[2]) + supply.sum(0, 1) * y)
    module = Blueprint(("supply",), (family,), reals=family.reals).load()
    (row,) = module.rows(supply=np.array([0.1, 0.2, 0.3], dtype=np.float32))
    assert (row.terms["y", ()], row.rhs) == (0.3, -1)
    point = {("x", ()): Fraction(13, 10) - Fraction(1, 10**30), ("y", ()): 1}
    (exact,) = module.separate(point, supply=[0.1, 0.2, 0.3])
    assert exact.terms["y", ()] == Fraction(3, 10)
    assert not module.separate(point | {("x", ()): Fraction(13, 10)}, supply=[0.1, 0.2, 0.3])


@pytest.fixture(scope="module")
def triangles():
    def product(one, other):
        return both[tuple(plants[at] for at in pair(one, other))]

    row = product(i, j) + product(i, k) <= x[plants[i]] + product(j, k)
    triangle = Family.of("triangle", row, [(index, 0, T - 1) for index in (i, j, k)], distinct(i, j, k))
    ramp = Family.of("ramp", x[plants[t + 1]] - x[plants[t]] <= demand[t], [(t, 0, T - 1)])
    one, two = Span(i, ZERO, T - 1), Span(j, ZERO, T - 1)
    index_sets = (
        IndexSet("x", (one,), labels=("plants",)),
        IndexSet("both", (one, two), i < j, labels=("plants", "plants")),
    )
    vectors, labels = {"demand": Shape(0, T - 1, "plants")}, {"plants": LabelSet(T, ("g08", "g09"))}
    return Blueprint(("T", "demand"), (triangle, ramp), index_sets, vectors=vectors, labels=labels).load()


@pytest.mark.parametrize("names", [["oslo", "bern", "rome", "kyiv"], [40, 7, 12, 9], None])
def test_one_family_serves_all_distinct_labels_and_gives_each_row_once(triangles, names):
    labels = names or ["g08", "g09", "g10", "g11"]
    data = dict(zip(labels[::-1], (4, 3, 2, 1), strict=True))
    rows = triangles.rows(T=4, demand=data, plants=names)
    expected = [
        {("x", (apex,)): -1} | {("both", two): 1 if apex in two else -1 for two in combinations(three, 2)}
        for three in combinations(labels, 3)
        for apex in three
    ]
    assert len(rows) == 12 + 4
    assert all(row.terms in expected for row in rows[:12])
    assert len({frozenset(row.terms.items()) for row in rows}) == 16
    assert (rows[12].terms, rows[12].rhs) == ({("x", (labels[1],)): 1, ("x", (labels[0],)): -1}, 1)
    assert (rows[15].terms, rows[15].rhs) == ({("x", (labels[3],)): -1}, 4)
    m = pyo.ConcreteModel()
    m.plants = pyo.Set(initialize=labels)
    m.x, m.both = pyo.Var(m.plants), pyo.Var(list(combinations(labels, 2)))
    assert triangles.add_to(m, T=4, demand=data, plants=m.plants) == {"triangle": 12, "ramp": 4}
    with pytest.raises(ValueError, match="should not exist"):
        triangles.add_to(m, T=4, demand=data, plants=labels[::-1])


@pytest.mark.parametrize(
    ("names", "error", "cause"),
    [
        (["a"], ValueError, "'plants' must have 2 labels"),
        (["a", "a"], ValueError, "the label 'a' twice"),
        (["a", "c"], ValueError, "'demand' has no entry 'c'"),
        ({"a", "b"}, TypeError, "must be a list of labels"),
        ("ab", TypeError, "must be a list of labels"),
        (["a", 1.5], TypeError, "text or integers"),
    ],
)
def test_wrong_labels_are_refused_by_name(triangles, names, error, cause):
    with pytest.raises(error, match=cause):
        triangles.rows(T=2, demand={"a": 1, "b": 2}, plants=names)


def test_labels_that_are_not_numbered_must_be_given_beyond_those_seen():
    family = Family.of("f", total(x[plants[i]], (i, 0, T - 1)) <= 1)
    module = Blueprint(("T",), (family,), labels={"plants": LabelSet(T, ('a"\n', "b"))}).load()
    assert module.rows(T=1)[0].terms == {("x", ('a"\n',)): 1}
    with pytest.raises(ValueError, match="'plants' must be given: it needs 3 labels"):
        module.rows(T=3)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (x <= demand[0] + demand.symbol, "demand is a list, but is used as a number"),
        (x <= plants[0], "can only index a variable"),
        (x[plants[0] + 1] <= 1, "can only index a variable"),
        (x <= supply[supply[0]], "not built from whole numbers"),
    ],
)
def test_a_list_in_the_wrong_place_is_refused(row, cause):
    family = Family.of("f", row)
    with pytest.raises(InputError, match=cause):
        Blueprint(tuple(family.parameters), (family,), reals=family.reals).load()
