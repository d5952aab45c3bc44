"""Grids that only make sense together with their model."""

from fractions import Fraction

import pyomo.environ as pyo
import pytest

import tighten
from tighten.milp.loading import load_model
from tighten.milp.naming import split_names
from tighten.sweeps.grid import Grid
from tighten.templates import Family, Var, symbols, total
from tighten.workbench.ranges import refuse_large_sizes


def orders(open_set=False):
    m = pyo.AbstractModel()
    if open_set:
        m.T = pyo.Set()
    else:
        m.n = pyo.Param()
        m.T = pyo.RangeSet(m.n)
    m.demand, m.spare = pyo.Param(m.T), pyo.Param(m.T, default=0)
    m.make = pyo.Var(m.T, bounds=lambda m, t: (m.demand[t], 2 * m.demand[t] + m.spare[t]))
    return m


def upper_bounds(model, **parameters):
    variables = load_model(model, parameters).formulation(parameters).variables
    return {variable.index[0]: variable.upper for variable in variables}


def test_an_indexed_param_is_a_vector():
    third = Fraction(1, 3)
    assert upper_bounds(orders(), n=2, demand={1: third, 2: 5}) == {1: 2 * third, 2: 10}
    assert upper_bounds(orders(), n=2, demand=[3, 5], spare=[1, 0]) == {1: 7, 2: 10}
    assert upper_bounds(orders(open_set=True), demand={4: 3, 5: 5}) == {4: 6, 5: 10}
    assert upper_bounds(orders(open_set=True), demand=[3, 5]) == {0: 6, 1: 10}


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({}, "demand has no values"), ({"demand": [1]}, "must have 2 entries"), ({"demand": 1}, "is indexed")],
)
def test_an_indexed_param_without_its_values_is_named(parameters, cause):
    with pytest.raises(tighten.InputError, match=cause):
        upper_bounds(orders(), n=2, **parameters)


def pick_one(weight):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(weight)), domain=pyo.Binary)
    m.room = pyo.Constraint(expr=sum((10 + w) * m.x[i] for i, w in enumerate(weight)) <= 20)
    return m


@pytest.mark.parametrize("model", [pick_one, f"{__file__}:pick_one"])
def test_a_length_need_not_be_a_parameter_of_the_model(model):
    n, i = symbols("n i")
    family = Family.of("one", total(Var("x")[i], (i, 0, n - 1)) <= 1)
    report = tighten.check(family, model, {"n": "2..3", "weight[n]": "1..1"})
    assert report.gives_hull and [len(case.parameters["weight"]) for case in report.cases] == [2, 3]
    with pytest.raises(tighten.InputError, match="no parameter m"):
        tighten.check(family, model, {"m": 2, "weight[2]": "1..9"})


def row_of(T, most):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(T), bounds=(0, most))
    return m


def test_a_huge_range_is_refused_for_a_size_and_not_for_a_coefficient():
    refuse_large_sizes(Grid.of({"T": "2..4", "most": "6..1000000000"}), row_of, load_model(row_of))
    with pytest.raises(tighten.InputError, match="too large: already at T=1024"):
        tighten.fit(row_of, T="6..1000000000", most="1..3")


def test_names_are_not_split_inside_brackets():
    assert split_names("y_{1,2}, x[1,2],z(3,4),w") == ["y_{1,2}", "x[1,2]", "z(3,4)", "w"]
