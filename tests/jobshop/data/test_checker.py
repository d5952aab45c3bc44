from dataclasses import replace
from fractions import Fraction

import pytest

from tighten.jobshop import Entry, Job, Resource, Schedule, Shop
from tighten.jobshop.data.checker import violations

SHOP = Shop(
    {"A": 2, "B": 1}, [Job("P", [{"A": 3}, {"B": 2}], release=1), Job("Q", [{"A": 4, "B": 1}])], horizon=8
)
ENTRIES = [Entry("P", 0, "A", 0, 1, 4), Entry("P", 1, "B", 0, 4, 6), Entry("Q", 0, "A", 1, 0, 4)]


def test_a_valid_schedule_has_no_violations():
    assert violations(SHOP, Schedule(ENTRIES)) == []


@pytest.mark.parametrize(
    ("position", "change", "words"),
    [
        (0, {"start": 0, "end": 3}, "before its release at 1"),
        (1, {"start": 3, "end": 5}, "before operation 0 ends at 4"),
        (1, {"start": 7, "end": 9}, "after the horizon 8"),
        (1, {"end": 7}, "but takes 2"),
        (1, {"machine": "C"}, "cannot run on machine 'C'"),
        (2, {"unit": 0}, "overlaps"),
        (2, {"unit": 2}, "whose units are 0 to 1"),
        (2, {"machine": "B", "unit": 0, "start": Fraction(31, 10), "end": Fraction(41, 10)}, "overlaps"),
    ],
)
def test_each_broken_rule_is_reported_once(position, change, words):
    entries = list(ENTRIES)
    entries[position] = entries[position]._replace(**change)
    (fault,) = violations(SHOP, Schedule(entries))
    assert words in fault


def test_missing_repeated_and_foreign_entries_are_reported():
    entries = [*ENTRIES[:2], ENTRIES[1]._replace(start=6, end=8), Entry("R", 0, "A", 1, 0, 1)]
    assert violations(SHOP, Schedule(entries)) == [
        "job 'P', operation 1 is scheduled more than once",
        "job 'R', operation 0 is not in the shop",
        "job 'Q', operation 0 is missing",
    ]


def test_a_long_operation_overlaps_every_one_within_it():
    shop = Shop({"A": 1}, [Job("P", [{"A": 9}]), Job("Q", [{"A": 1}]), Job("R", [{"A": 1}])])
    entries = [Entry("P", 0, "A", 0, 0, 9), Entry("Q", 0, "A", 0, 1, 2), Entry("R", 0, "A", 0, 5, 6)]
    assert len(violations(shop, Schedule(entries))) == 2


def test_only_the_arcs_of_a_graph_order_its_operations():
    entries = [Entry("P", 0, "A", 0, 2, 5), Entry("P", 1, "B", 0, 1, 3), ENTRIES[2]]
    for precedences, count in (([], 0), ([(1, 0)], 1)):
        shop = replace(SHOP, jobs=[replace(SHOP.jobs[0], precedences=precedences), SHOP.jobs[1]])
        assert len(violations(shop, Schedule(entries))) == count


def test_the_allocation_sets_the_times_and_must_fit_the_total():
    shop = Shop({"A": 1, "B": 1}, [Job("P", [{"A": 2}])], resource=Resource(4, {"A": [1, 3], "B": [1, 2]}))
    entries = [Entry("P", 0, "A", 0, 0, Fraction(2, 3))]
    assert violations(shop, Schedule(entries, {"A": 3, "B": 1})) == []
    assert "the total is 4" in violations(shop, Schedule(entries, {"A": 3, "B": 2}))[0]
    assert "but takes 2" in violations(shop, Schedule(entries, {"A": 1, "B": 2}))[0]
    assert "'B' is given none" in violations(shop, Schedule(entries, {"A": 3}))[0]
