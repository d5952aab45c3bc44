"""Formulas and conditions are learnt on small numbers, and compared with Python's own on larger ones."""

from itertools import product
from random import Random

import numpy as np
import pytest

from tighten.fitting.formulas.guard_learning import learn_conditions
from tighten.fitting.formulas.regression import Effort, Observations, propose


def table(first, second):
    return dict(zip(("p00", "p01"), np.array(list(product(first, second)), float).T, strict=True))


NEAR, FAR = table(range(5, 15), range(2, 7)), table(range(3, 90, 7), range(1, 40, 3))


def truth(body, values):
    return np.array([body(int(a), int(b)) for a, b in zip(*values.values(), strict=True)])


def observed(numbers):
    seen = np.array(numbers, float)
    return Observations(NEAR, seen, seen, seen, np.arange(len(seen)), np.ones(len(seen)))


@pytest.mark.parametrize(
    "body",
    [lambda a, b: a - 2 * b + 1, lambda a, b: -(-a // b), lambda a, b: a % b + b, lambda a, b: a * b - a],
)
def test_a_law_is_recovered(body):
    best = propose(observed(truth(body, NEAR)), Effort.ONE_OPERATION)[0]
    assert np.array_equal(best.formula(FAR), truth(body, FAR))


def test_rows_of_another_family_are_left_out():
    numbers = truth(lambda a, b: a + b, NEAR)
    numbers[1::3] = 100
    best = propose(observed(numbers), Effort.LINEAR)[0]
    assert np.array_equal(best.formula(FAR), FAR["p00"] + FAR["p01"])
    assert np.array_equal(best.rows, numbers != 100)


def test_noise_has_no_body():
    random = Random(0)
    proposals = propose(observed([random.randrange(1000) for _ in NEAR["p00"]]), Effort.ONE_OPERATION)
    assert max(proposal.share for proposal in proposals) < 0.1


def admitted(conditions, values):
    return np.logical_and.reduce([condition(values) for condition in conditions])


@pytest.mark.parametrize("body", [lambda a, b: b >= 3, lambda a, b: a >= 2 * b, lambda a, b: a % b == 0])
def test_a_condition_is_recovered(body):
    holds = truth(body, NEAR)
    assert np.array_equal(admitted(learn_conditions(NEAR, 1.0 * holds, ~holds), FAR), truth(body, FAR))


def test_a_threshold_does_not_reach_into_the_unknown():
    sizes = np.array([1.0, 2, 7, 8, 9])
    guard = learn_conditions({"p00": sizes}, 1.0 * (sizes > 2), sizes <= 2)
    assert np.flatnonzero(admitted(guard, {"p00": np.arange(10.0)})).tolist() == [7, 8, 9]


def test_no_forbidden_point_is_admitted():
    random = Random(0)
    for _ in range(10):
        forbidden = np.array([random.random() < 0.1 for _ in NEAR["p00"]])
        passed = admitted(learn_conditions(NEAR, 1.0 * ~forbidden, forbidden), NEAR)
        assert passed.any()
        assert not (passed & forbidden).any()
