import json

import numpy as np
import pyomo.environ as pyo
import pytest

import tighten
from tighten.cli.arguments import parse_parameters
from tighten.milp.parameters import case_text, from_json, to_json, value_of


def lots(T, demand, first=0):
    periods = range(first, first + T)
    m = pyo.ConcreteModel()
    m.make = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.on = pyo.Var(periods, domain=pyo.Binary)
    m.limit = pyo.Constraint(periods, rule=lambda m, t: m.make[t] <= demand[t] * m.on[t])
    return m


@pytest.mark.parametrize(
    ("demand", "first"), [([3, 0.1 + 0.2], 0), (np.array([3, 0.3]), 0), ({2: 0.3, 1: 3}, 1)]
)
def test_a_vector_reaches_the_model_exactly(demand, first):
    vertices = tighten.hull(lots, T=2, demand=demand, first=first).vertices
    assert [max(vertex[at] for vertex in vertices) * 10 for at in (0, 1)] == [30, 3]


@pytest.mark.parametrize(
    ("demand", "cause"),
    [([3], "the vector demand has 1 entry"), ([3, float("nan")], r"demand\[1\] must be a number")],
)
def test_a_wrong_vector_is_refused_by_name(demand, cause):
    with pytest.raises(tighten.InputError, match=cause):
        tighten.hull(lots, T=2, demand=demand)


def test_a_vector_survives_text_and_json():
    case = {"a": value_of("a", [3, 5]), "b": value_of("b", {1: 0.5, 2: 1 / 3, 3: 4}), "c": value_of("c", [])}
    stored = json.loads(json.dumps(to_json(case)))
    assert stored == {"a": [3, 5], "b": {"1": 0.5, "2": "1/3", "3": 4.0}, "c": []}
    assert {name: from_json(value) for name, value in stored.items()} == case
    assert parse_parameters(case_text(case).split()) == case
