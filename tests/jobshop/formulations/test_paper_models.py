import math
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from jobshop.brute_force import optimum, tiny_shop

from tighten import InputError, LimitError
from tighten.jobshop import Job, Shop, read_shop, solve, with_resource
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.iterative import step_lengths
from tighten.jobshop.formulations.running import run_model
from tighten.jobshop.formulations.table import formulation_named
from tighten.jobshop.run.dispatching import offer_dispatched
from tighten.jobshop.run.search import Search

FLEXIBLE = [
    "flexible",
    "flexible-cuts",
    "ooy",
    "benchmark",
    "alternative",
    "time-indexed",
    "time-indexed-aggregated",
]
RESOURCE = ["resource-disjunctive", "resource-time-indexed", "resource-surrogate"]
OBJECTIVES = [Objective.MAKESPAN, Objective.TARDINESS]


def shop_for(name, seed):
    if name in RESOURCE[1:]:
        return tiny_shop(seed, resource=True, length=1, top=3)
    plain = name == "disjunctive"
    return tiny_shop(seed, choices=not plain, units=not plain, resource=name in RESOURCE, top=5)


def built(name, shop, objective, dispatched=True):
    search = Search(shop, objective, math.inf)
    if dispatched:
        offer_dispatched(search)
    return search, formulation_named(name).build(shop, objective, search.schedule)


def lp_bound(name, shop, objective):
    return run_model(*built(name, shop, objective), relax=True).bound


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", ["disjunctive", *FLEXIBLE, *RESOURCE])
def test_the_models_own_optimum_is_that_of_brute_force(name, objective):
    for seed in range(6):
        shop = shop_for(name, seed)
        search, model = built(name, shop, objective)
        outcome = run_model(
            search, model, warm=False, stop_when_settled=False, highs_options={"mip_abs_gap": 0}
        )
        assert outcome.bound == pytest.approx(optimum(shop, objective), abs=1e-4)
        assert search.value == search.bound


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", ["disjunctive", *FLEXIBLE, *RESOURCE, "coarse-down", "coarse-up"])
def test_a_warm_start_satisfies_every_row(name, objective):
    for seed in range(6):
        search, model = built(name, replace(shop_for(name, seed), horizon=None), objective)
        assert model.set_start(search.schedule)
        for row in model.pyomo.component_data_objects(pyo.Constraint):
            assert min(row.lslack(), row.uslack()) > -1e-7, row.name
        if not name.startswith("coarse"):
            assert model.pyomo.cost() <= search.value + 1e-7


@pytest.mark.parametrize("name", ["disjunctive", *FLEXIBLE, *RESOURCE, "iterative", "disjunctive-cuts"])
def test_a_horizon_that_no_schedule_meets_is_proved_so(name):
    jobs = [Job(job, [{"A": 2}, {"B": 2}]) for job in "xy"]
    assert solve(Shop({"A": 1, "B": 1}, jobs, horizon=5), formulation=name).status == "infeasible"


def test_precedence_by_period_is_tighter_than_its_mean():
    gains = []
    for seed in range(12):
        shop = tiny_shop(seed, horizon=False, units=False, choices=False, jobs=4)
        gains.append(
            lp_bound("time-indexed", shop, Objective.TARDINESS)
            - lp_bound("time-indexed-aggregated", shop, Objective.TARDINESS)
        )
    assert min(gains) > -1e-6
    assert max(gains) > 0.01


def test_lp_bounds_on_mfjs07_are_the_papers(shared):
    shop = read_shop(shared / "data/fjsp/MFJS07.fjs")
    assert lp_bound("alternative", shop, Objective.MAKESPAN) == pytest.approx(764)
    assert lp_bound("flexible", shop, Objective.MAKESPAN) == pytest.approx(max(shop.earliest_ends))
    assert lp_bound("ooy", shop, Objective.MAKESPAN) < 764 / 2


@pytest.mark.parametrize(
    ("name", "shop", "cause"),
    [
        (
            "disjunctive",
            Shop({"A": 2}, [Job("x", [{"A": 1}]), Job("y", [{"A": 1}])]),
            "no choice of machines or units",
        ),
        ("flexible", with_resource(tiny_shop(0), 4), "no shared resource"),
        ("time-indexed", with_resource(tiny_shop(0), 4), "no shared resource"),
        ("iterative", with_resource(tiny_shop(0), 4), "no shared resource"),
        ("disjunctive-cuts", tiny_shop(0), "for the makespan"),
        ("ooy", Shop({"A": 1}, [Job("x", [{"A": 10**9}])]), "coarser unit"),
    ],
)
def test_a_formulation_says_what_it_cannot_express(name, shop, cause):
    with pytest.raises(InputError, match=cause):
        solve(shop, formulation=name)


def test_too_many_periods_are_refused():
    shop = Shop({"A": 1}, [Job(job, [{"A": 10**6}]) for job in "xy"])
    with pytest.raises(LimitError, match="non-zeros"):
        solve(shop, formulation="time-indexed")


def test_steps_follow_table_2_and_shrink():
    def shop(jobs, time):
        return Shop({"A": 1}, [Job(f"J{j}", [{"A": time}]) for j in range(jobs)])

    assert step_lengths(shop(10, 99)) == [1]
    assert step_lengths(shop(10, 100)) == [12, 7, 1]
    assert step_lengths(shop(25, 80)) == [20, 11, 6, 1]
    assert step_lengths(shop(50, 40)) == [20, 11, 6, 1]
    assert step_lengths(shop(200, 16)) == [16, 9, 5, 1]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_iterative_procedure_proves_bounds_only_in_its_last_round(objective, monkeypatch):
    from tighten.jobshop.formulations import iterative

    monkeypatch.setattr(iterative, "step_lengths", lambda shop: [4, 2, 1])
    refined = 0
    for seed in range(8):
        shop = tiny_shop(seed, units=False)
        search = Search(shop, objective, 1e6)
        iterative.refine(search)
        assert search.bound == search.value == pytest.approx(optimum(shop, objective))
        steps = [entry["step"] for entry in search.details["rounds"]]
        assert steps == sorted(steps, reverse=True)
        refined += steps[0] == 4 and steps[-1] == 1
    assert refined >= 3
