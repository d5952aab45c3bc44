"""A few of the random models of benchmarks/random_fits.py, and a test of their judge."""

from fractions import Fraction
from random import Random

import pytest
from random_models import FAR, RandomModel, judge

import tighten
from tighten.codegen.writer import Blueprint
from tighten.templates import Family, Var, symbols


@pytest.mark.parametrize("seed", [3, 8])
def test_no_family_that_ships_cuts_off_a_point(seed):
    model = RandomModel.draw(seed)
    report = tighten.fit(model.function(), model.grid, max_cases=12, jobs=1)
    judged, wrong = judge(model, report.module(), 40)
    assert report.families and len(judged) == len(report.families)
    assert not wrong


def test_a_family_that_was_fitted_on_negative_data_keeps_to_them():
    model = RandomModel(0, [("s + d[t] * x[t] >= 0", "range(n)")], {"d[n]": (-5.0, -1.0)})
    module = tighten.fit(model.function(), model.grid | {"n": "2..3"}, max_cases=12, jobs=1).module()
    assert module.rows(n=3, d=[-70, -2, -9], expand=True)
    assert not judge(model, module, 100)[1]


def test_the_judge_finds_a_family_that_is_false_only_off_the_grid():
    model = RandomModel(0, [("s <= a + 2 * z", None)], {"a": (1, 5)})
    a = symbols("a")
    families = Family.of("true", Var("s") <= a + 2), Family.of("false", Var("s") <= 3 * a)
    assert set(judge(model, Blueprint(("a",), families).load(), 100)[1]) == {"false"}


def test_the_judges_points_are_those_of_the_hull():
    rows = [("y[t] <= w[t] * x[t]", "range(n)"), ("sum(y[t] for t in range(n)) <= r", None)]
    model, parameters = RandomModel(0, rows, {"w[n]": (1, 5), "r": (1.0, 5.0)}), {"n": 3, "w": [2, 3, 5]}
    for r in (Fraction(9, 2), 5, FAR):
        hull = tighten.hull(model.function(), **parameters, r=r)
        assert set(model.points({**parameters, "r": r})[1]) == set(hull.vertices)


def test_the_models_vary():
    models = [RandomModel.draw(seed) for seed in range(100)]
    assert len({model.source for model in models}) > 90
    assert {key for model in models for key in model.data} == {"a", "b", "r", "q", "w[n]", "d[n]"}
    drawn = [model.fresh_parameters(Random(model.seed)).get("r", 0) for model in models]
    assert min(drawn) < 0 < max(drawn)
