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


def test_a_vector_is_drawn_at_its_length_and_in_every_order():
    grid = Grid.of({"T": "2..3", "demand[T]": "1..9", "need[1..T]": "1.0..9.0"})
    found = grid.cases(1000, 0)
    assert grid.reals == {"need"}
    assert all(len(case["demand"].plain()) == case["T"] for case in found)
    assert all(list(case["need"].plain()) == [*range(1, case["T"] + 1)] for case in found)
    assert {entry for case in found for entry in case["demand"]} == set(range(1, 10))
    orders = {tuple(sorted(range(1, 4), key=case["need"].at)) for case in found if case["T"] == 3}
    assert len(orders) == 6


def test_ranges_and_assumptions_can_name_a_vector():
    ranges = {"n": "6..7", "low[n]": "1..5", "high[n]": "low..9", "size": "max(high)..sum(high)"}
    found = Grid.of(ranges, ["low[i] <= low[i + 1]", "high >= 2"]).cases(1000, 0)
    assert len(found) > 20
    for case in found:
        low, high = case["low"].plain(), case["high"].plain()
        assert low == sorted(low)
        assert all(max(2, a) <= b <= 9 for a, b in zip(low, high, strict=True))
        assert max(high) <= case["size"] <= sum(high)


@pytest.mark.parametrize(
    ("ranges", "cause"),
    [
        ({"T": 3, "d[T]": "[3,5]"}, "the vector d must have 3 entries, but has 2"),
        ({"T": 2, "d[1..T]": {0: 3, 1: 5}}, "d must start at index 1"),
        ({"d": "[3,nan]"}, r"d\[1\] must be a number"),
        ({"d[2]": [3, float("nan")]}, r"d\[1\] must be a number"),
        ({"d": {1: 3, 3: 5}}, "vector d must be consecutive"),
        ({"d[T]": "1..9"}, "length of d names T"),
        ({"T": "2.0..3.0", "d[T]": "1..9"}, "length of d names T"),
        ({"d[1.5]": "1..9"}, "is not a vector"),
        ({"d[999999999]": "1..9"}, "length of d is past the limit"),
        ({"d": 1, "d[2]": "1..9"}, "d is given twice"),
        ({"d[2]": "1..9", "c": "1..d"}, "range of c needs a number"),
        ({"d": "1..9", "c": "1..d[0]"}, "takes d for a vector"),
        ({"d[2]": "1..9", "c": "1..d[2]"}, "entry that its vector lacks"),
    ],
)
def test_a_wrong_vector_is_refused_by_name(ranges, cause):
    with pytest.raises(InputError, match=cause):
        cases(**ranges)
