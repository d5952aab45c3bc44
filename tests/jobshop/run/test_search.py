import math

import pytest

from tighten import EngineError
from tighten.jobshop import Entry, Job, Schedule, Shop
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.run.search import Search


def search_and_schedule(weight=1, start=1):
    jobs = [Job("P", [{"A": 2}], due=-1, weight=weight)]
    search = Search(Shop({"A": 1}, jobs, horizon=9, tardiness_share=0.9), Objective.TARDINESS, 60)
    return search, Schedule([Entry("P", 0, "A", 0, start, start + 2)])


def test_the_objective_mixes_tardiness_and_flow_time():
    search, schedule = search_and_schedule(weight=10)
    assert search.offer(schedule)
    assert (search.value, search.bound) == (36.3, 27.2)
    assert search.result().status == "feasible"
    assert search.result().gap == pytest.approx(9.1 / 36.3)


def test_a_bound_is_rounded_up_to_the_step_but_noise_is_not():
    search, schedule = search_and_schedule()
    search.offer(schedule)
    search.prove(3.8 + 1e-7)
    assert (search.bound, search.result().status) == (3.8, "feasible")
    search.prove(3.81)
    assert (search.bound, search.result().status) == (3.9, "optimal")


def test_a_weight_with_many_digits_can_still_be_proved():
    search, schedule = search_and_schedule(weight=1 / 3)
    search.offer(schedule)
    search.prove(search.value - 1e-5)
    assert not search.settled
    search.prove(search.value - search.margin)
    assert search.result().status == "optimal"


def test_a_schedule_past_the_horizon_is_passed_over():
    search, schedule = search_and_schedule(start=8)
    assert not search.offer(schedule)
    assert search.result().status == "unknown"
    search.prove(math.inf)
    assert (search.result().status, search.result().bound) == ("infeasible", None)


def test_a_wrong_schedule_or_bound_is_an_error():
    search, schedule = search_and_schedule()
    with pytest.raises(EngineError, match="failed its check"):
        search.offer(Schedule([Entry("P", 0, "A", 0, 0, 1)]))
    search.offer(schedule)
    with pytest.raises(EngineError, match="above a checked schedule"):
        search.prove(4.0)
    assert (search.result().status, search.result().bound) == ("feasible", 2.9)


def test_a_schedule_below_the_bound_is_kept_and_the_bound_is_dropped():
    search, schedule = search_and_schedule()
    search.prove(5.0)
    with pytest.raises(EngineError, match="above a checked schedule"):
        search.offer(schedule)
    assert (search.result().status, search.value, search.bound) == ("feasible", 3.9, 2.9)


def test_one_step_counts_however_large_the_objective():
    jobs = [Job("P", [{"A": 10**6}], due=0, weight=10**9), Job("Q", [{"B": 1}], due=0, weight=0.001)]
    search = Search(Shop({"A": 1, "B": 1}, jobs), Objective.TARDINESS, 60)
    for start, status in (1, "feasible"), (0, "optimal"):
        assert search.offer(
            Schedule([Entry("P", 0, "A", 0, 0, 10**6), Entry("Q", 0, "B", 0, start, start + 1)])
        )
        assert search.result().status == status


def test_the_method_that_first_reaches_the_gap_ends_the_run():
    search, schedule = search_and_schedule()
    search.method, search.gap = "both", 0.1
    search.offer(schedule, by="heuristic")
    assert search.result().ended_by is None
    search.prove(3.7, by="relaxation")
    search.prove(3.9, by="latecomer")
    assert [search.result().to_dict()[key] for key in ("method", "ended_by")] == ["both", "relaxation"]
