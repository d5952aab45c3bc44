"""One suite over every name in the table."""

import math
import random
from dataclasses import replace
from functools import cache

import pyomo.environ as pyo
import pytest
from jobshop.brute_force import tiny_shop
from jobshop.small_shops import dispatched, jammed_shop, optimum, small_shop

from tighten.jobshop import Job, Shop, read_shop
from tighten.jobshop.api.solve import run_named
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.protocol import Formulation, Procedure
from tighten.jobshop.formulations.running import run_model
from tighten.jobshop.formulations.table import FORMULATIONS, formulation_named
from tighten.jobshop.run.search import Search
from tighten.solvers.highs import Matrix
from tighten.solvers.outcome import Request

LADDER = [name for name in FORMULATIONS if name.startswith("yan-")] + ["hull"]


@cache
def cases():
    plain = {"choices": False, "units": False, "graphs": False, "top": 4}
    shops = [
        *(small_shop(seed, jobs=3, longest=4) for seed in (3, 4, 8)),
        *(
            tiny_shop(seed, **{**plain, feature: True})
            for seed, feature in enumerate(["choices", "graphs", "resource"])
        ),
        tiny_shop(7, **plain),
    ]
    return [
        (shop, objective, optimum(shop, objective))
        for shop in shops
        for objective in (Objective.TARDINESS, Objective.MAKESPAN)
    ]


def relaxation(name, shop):
    model = formulation_named(name).build(shop, Objective.TARDINESS, None)
    return Matrix(model.pyomo).solve(Request(math.inf, relax=True)).bound


@pytest.mark.parametrize("name", FORMULATIONS)
def test_the_optimum_is_that_of_cpsat(name):
    named = formulation_named(name)
    usable = [case for case in cases() if named.objection(*case[:2]) is None]
    assert usable
    for shop, objective, best in usable:
        search = Search(shop, objective, math.inf)
        search.bound = 0.0
        if isinstance(named, Procedure):
            run_named(search, name)
        else:
            model = named.build(shop, objective, dispatched(shop, objective).schedule)
            own = run_model(search, model, stop_when_settled=False).bound
            if getattr(named, "exact", True):
                assert own == pytest.approx(best, abs=float(search.step))
        assert search.bound <= best + 1e-9
        assert best <= search.value + 1e-9
        if getattr(named, "exact", True):
            assert search.settled


@pytest.mark.parametrize(
    "name", [name for name in FORMULATIONS if isinstance(formulation_named(name), Formulation)]
)
def test_the_size_estimate_is_of_the_right_order(name):
    named = formulation_named(name)
    shop, objective, _ = next(case for case in cases() if named.objection(*case[:2]) is None)
    actual = Matrix(named.build(shop, objective, None).pyomo).size["nonzeros"]
    assert actual / 3 <= named.nonzeros(shop, objective, None) <= 10 * actual


@pytest.mark.parametrize("name", LADDER)
@pytest.mark.parametrize("objective", [Objective.TARDINESS, Objective.MAKESPAN])
def test_a_start_satisfies_every_row_and_reads_back(name, objective):
    for seed in (0, 3, 6):
        search = dispatched(small_shop(seed), objective)
        model = formulation_named(name).build(search.shop, objective, search.schedule)
        assert model.set_start(search.schedule)
        for row in model.pyomo.component_data_objects(pyo.Constraint):
            assert row.slack() > -1e-9, row.name
        assert pyo.value(model.pyomo.objective) == pytest.approx(search.value)
        assert [entry.end for entry in model.schedule()] == [entry.end for entry in search.schedule]


@pytest.mark.parametrize("name", LADDER)
def test_a_horizon_that_cannot_be_met_is_proved_so(name):
    search = Search(jammed_shop(), Objective.TARDINESS, math.inf)
    run_model(search, formulation_named(name).build(search.shop, Objective.TARDINESS, None))
    assert search.result().status == "infeasible"


@pytest.mark.parametrize("name", LADDER)
@pytest.mark.parametrize("due", [-500, 500])
def test_due_dates_far_outside_the_horizon(name, due):
    shop = Shop({"A": 1}, [Job("P", [{"A": 2}], due=due), Job("Q", [{"A": 3}], due=1, weight=3)], 6, 0.5)
    search = Search(shop, Objective.TARDINESS, math.inf)
    run_model(search, formulation_named(name).build(shop, Objective.TARDINESS, None))
    assert search.value == search.bound == optimum(shop)


def test_the_lp_bounds_of_the_ladder(root):
    shop = read_shop(root / "examples/shops/shop-8.json")
    bounds = {name: round(relaxation(name, shop), 2) for name in LADDER}
    assert bounds == {
        "yan-a": 1847.3,
        "yan-b": 1847.3,
        "yan-c": 1850.05,
        "yan-d": 1920.53,
        "yan-e": 1921.0,
        "yan-f": 1921.08,
        "yan-g": 1925.0,
        "hull": 1925.0,
    }


@pytest.mark.parametrize("seed", range(5))
def test_the_hull_of_one_job_has_integral_optima_for_any_costs(seed):
    rng = random.Random(seed)
    job = Job("P", [{"A": 2, "B": 4}, {"A": 3, "C": 1}, {"B": 2}], release=1, due=3)
    model = (
        formulation_named("hull")
        .build(Shop(dict.fromkeys("ABC", 3), [job], 14), Objective.TARDINESS, None)
        .pyomo
    )
    variables = list(model.component_data_objects(pyo.Var))
    model.objective.set_value(sum(rng.uniform(-1, 1) * variable for variable in variables))
    Matrix(model).solve(Request(math.inf, relax=True))
    assert all(abs(variable.value - round(variable.value)) < 1e-7 for variable in variables)


@pytest.mark.parametrize("seed", range(8))
def test_the_hull_takes_precedence_graphs(seed):
    shop = replace(tiny_shop(seed, jobs=4, length=3, top=4), horizon=None)
    for objective in (Objective.TARDINESS, Objective.MAKESPAN):
        search = dispatched(shop, objective)
        own = run_model(
            search, formulation_named("hull").build(shop, objective, search.schedule), stop_when_settled=False
        )
        assert search.rounded_up(own.bound) == search.value == pytest.approx(optimum(shop, objective))
