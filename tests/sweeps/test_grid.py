from fractions import Fraction

import pytest

from tighten import InputError
from tighten.sweeps.grid import Grid


def cases(most=1000, seed=0, **ranges):
    return [tuple(case.values()) for case in Grid.of(ranges).cases(most, seed)]


def test_the_ways_to_write_a_range():
    assert cases(K="8,12,20") == cases(K=[20, 8, 12]) == [(8,), (12,), (20,)]
    assert cases(d="-2..0, 5") == [(-2,), (-1,), (0,), (5,)]
    assert cases(p=range(1, 3), K=4) == [(1, 4), (2, 4)]
    assert cases(K="p+2..5", p="2..4") == [(4, 2), (5, 2), (5, 3)]


def test_a_large_grid_is_sampled_by_its_seed():
    ranges = {"a": "1..1000000000", "b": "a..a+1000000"}
    found = cases(50, 1, **ranges)
    assert len(set(found)) == 50
    assert all(a <= b <= a + 10**6 for a, b in found)
    assert found == cases(50, 1, **ranges) != cases(50, 2, **ranges)


@pytest.mark.parametrize(
    ("ranges", "cause"),
    [
        ({"p": "4..1"}, "no case"),
        ({"p": "1.5.2"}, "not numbers"),
        ({"p": "1e999"}, "not numbers"),
        ({"p": ""}, "not numbers"),
        ({"p": "open('x')"}, "not numbers"),
        ({"p": "9**9**9"}, "not numbers"),
        ({"p": "1..q"}, "q is neither"),
        ({"p": "q..3", "q": "p..3"}, "depend on themselves"),
        ({"p": "1//0"}, "divides by zero"),
        ({"p": "1..99999999999999"}, "limit"),
    ],
)
def test_a_wrong_range_is_refused(ranges, cause):
    with pytest.raises(InputError, match=cause):
        cases(**ranges)


def test_a_decimal_point_or_a_real_in_a_range_makes_a_parameter_real():
    grid = Grid.of(
        {"T": "2..3", "low": "2.0..4.0", "limit": "low..2*low", "eta": [0.85, Fraction(1, 3)]}, "limit > 3"
    )
    found = grid.cases(1000, 0)
    assert grid.reals == {"low", "limit", "eta"}
    assert {(case["T"], case["eta"]) for case in found} == {
        (T, e) for T in (2, 3) for e in (Fraction(17, 20), Fraction(1, 3))
    }
    assert all(
        2 <= case["low"] <= 4 and max(3, case["low"]) <= case["limit"] <= 2 * case["low"] for case in found
    )
    assert {2, 4} < {case["low"] for case in found}
    assert all(type(case["T"]) is int and type(case["low"]) is Fraction for case in found)
