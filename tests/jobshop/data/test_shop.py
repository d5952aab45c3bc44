import math
from fractions import Fraction

import numpy as np
import pytest

from tighten import InputError
from tighten.jobshop import Job, Resource, Shop

CUT = {"saw": 2}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: Job("P", [{"saw": -1}]),
            "job 'P', operation 0: the time on 'saw' must be at least 0, not -1",
        ),
        (lambda: Shop({"saw": 1.5}, [Job("P", [CUT])]), "must be a whole number, not 1.5"),
        (lambda: Shop({"saw": 1}, [Job("P", [{"saw": 0}])]), "no operation takes any time"),
        (lambda: Job("P", [{"saw": True}]), "must be a number, not True"),
        (lambda: Job("P", [{"saw": 10**400}]), "must be at most"),
        (lambda: Job("P", [CUT, {}]), "job 'P', operation 1 must map machine types"),
        (lambda: Job("P", CUT), "operations must be a list"),
        (lambda: Job("P", []), "job 'P' has no operations"),
        (lambda: Job("P\x1b[2J", [CUT]), "control character"),
        (lambda: Job("P", [CUT], release=-1), "the release must be at least 0"),
        (lambda: Job("P", [CUT], weight=math.nan), "the weight must be a number"),
        (lambda: Job("P", [CUT], weight=-1), "the weight must be at least 0"),
        (
            lambda: Job("P", [CUT] * 2, precedences=[(0, 1), (1, 0)]),
            "job 'P': .* cycle, operations . -> . -> .",
        ),
        (lambda: Job("P", [CUT] * 2, precedences=[(0, 2)]), "two positions from 0 to 1"),
        (lambda: Shop({"saw": 1}, []), "no jobs"),
        (lambda: Shop({"saw": 0}, [Job("P", [CUT])]), "machine 'saw': the number of units"),
        (lambda: Shop({"mill": 1}, [Job("P", [CUT])]), "job 'P', operation 0: unknown machine 'saw'"),
        (lambda: Shop({"saw": 1}, [Job("P", [CUT])] * 2), "duplicate job name 'P': jobs number 1 and 2"),
        (
            lambda: Shop({"saw": 1}, [Job("P", [CUT], 3)], 4),
            "horizon 4 is too short: job 'P' cannot end before 5",
        ),
        (lambda: Shop({"saw": 1}, [Job(n, [CUT]) for n in "PQ"], 3), "machine 'saw' has 4 of work"),
        (lambda: Shop({"saw": 1}, [Job("P", [CUT])], tardiness_share=2), "tardiness_share must be at most 1"),
        (
            lambda: Shop({"saw": 1}, [Job("P", [CUT])], resource=Resource(1, {"x": [1]})),
            "unknown machine 'x'",
        ),
        (lambda: Resource(2, {"a": [1], "b": [2]}), "need at least 3"),
        (lambda: Resource(2, {"a": [1, 2]}, alpha=2), "leaves no time"),
    ],
)
def test_a_fault_is_named_with_its_place(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_shop_does_not_change_with_the_values_it_was_made_from():
    times = {"saw": np.int64(2)}
    shop = Shop({"saw": 1}, [Job("P", [times])])
    times["saw"] = 9
    assert shop.jobs[0].operations == (CUT,)
    assert type(shop.shortest_times[0]) is int


def test_heads_and_tails_follow_the_longest_path_of_a_graph():
    job = Job("P", [{"a": 1}, {"a": 5, "b": 4}, {"b": 2}], release=3, precedences=[(2, 0), (1, 0)])
    shop = Shop({"a": 1, "b": 1}, [job])
    assert (shop.heads, shop.tails, shop.earliest_ends) == ((7, 3, 3), (0, 1, 1), (8,))
    assert not shop.has_chains


def test_a_chain_spelt_out_is_a_chain():
    assert Job("P", [CUT] * 3, precedences=[(1, 2), (0, 1)]) == Job("P", [CUT] * 3)


def test_effective_times_are_exact():
    shop = Shop({"saw": 1}, [Job("P", [CUT])], horizon=1, resource=Resource(3, {"saw": [1, 3]}, alpha=0.9))
    assert shop.effective_time("saw", 2, {"saw": 3}) == Fraction(4, 5)
