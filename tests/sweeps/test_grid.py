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
