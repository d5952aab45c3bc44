import math
import random

import pyomo.environ as pyo
import pytest
from jobshop.small_shops import dispatched, optimum, small_shop
from tighten.generated import operation

from tighten.jobshop import Job, Shop, read_shop
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.hull import HULL
from tighten.jobshop.formulations.running import run_model
from tighten.jobshop.formulations.yan import ORIGINAL
from tighten.jobshop.formulations.yan_sparse import GENERATED
from tighten.solvers.highs import Matrix
from tighten.solvers.outcome import Request

CHOICES = [{"A": 2, "B": 4}, {"A": 3, "C": 1}, {"B": 2}, {"C": 3}, {"A": 1, "B": 2}]
"""From a choice to a choice, to none, to none again, and back to a choice."""


def lp_bound(model):
    return Matrix(model.pyomo).solve(Request(math.inf, relax=True)).bound


def statuses(model):
    return [
        entry
        for block in model.pyomo.operation.values()
        for mode in block.on.values()
        for entry in mode.delta.values()
    ]


def cheapest_path(job, horizon, costs):
    """The least cost of a job alone, over every type and start. Costs are in the order of ``statuses``."""
    by_slot = iter(costs)
    ends = {job.release: 0}
    for times in job.operations:
        prices = {machine: [next(by_slot) for _ in range(horizon)] for machine in times}
        reached = {}
        for ready, cost in ends.items():
            for machine, time in times.items():
                for start in range(ready, horizon - time + 1):
                    total = cost + sum(prices[machine][start : start + time])
                    reached[start + time] = min(total, reached.get(start + time, math.inf))
        ends = reached
    return min(ends.values())


def test_the_lp_of_one_job_is_its_hull_whatever_the_choice_of_types():
    job = Job("P", CHOICES * 2, release=1, due=9)
    model = GENERATED.build(Shop(dict.fromkeys("ABC", 1), [job], 28), Objective.TARDINESS, None)
    rng, entries = random.Random(0), statuses(model)
    for _ in range(10):
        costs = [rng.randint(-9, 9) for _ in entries]
        model.pyomo.objective.set_value(sum(a * x for a, x in zip(costs, entries, strict=True)))
        assert lp_bound(model) == pytest.approx(cheapest_path(job, 28, costs))


@pytest.mark.parametrize("seed", range(3))
def test_a_solution_is_one_of_the_papers_model_although_delta_is_free(seed):
    jobs = [Job("P", CHOICES, due=12), Job("Q", CHOICES[1:4], 2, 5), Job("R", [{"C": 2}, {"B": 3}], due=4)]
    shop, rng = Shop(dict.fromkeys("ABC", 1), jobs, 19), random.Random(seed)
    model, paper = (one.build(shop, Objective.TARDINESS, None) for one in (GENERATED, ORIGINAL))
    entries = statuses(model)
    assert sum(entry.is_continuous() for entry in entries) > len(entries) / 2
    model.pyomo.objective.set_value(sum(rng.uniform(-1, 1) * entry for entry in entries))
    Matrix(model.pyomo).solve(Request(math.inf))
    for variable in paper.pyomo.component_data_objects(pyo.Var):
        if (ours := model.pyomo.find_component(variable.name)) is not None:
            assert ours.value == pytest.approx(round(ours.value), abs=1e-6)
            variable.setlb(max(variable.lb, round(ours.value)))
            variable.setub(round(ours.value) if variable.ub is None else min(variable.ub, round(ours.value)))
    assert Matrix(paper.pyomo).solve(Request(math.inf)).bound < math.inf


@pytest.mark.parametrize("seed", range(6))
def test_flexible_shops_have_the_lp_bound_of_the_hull_and_the_optimum_of_cpsat(seed):
    search = dispatched(small_shop(seed))
    model, hull = (one.build(search.shop, search.objective, search.schedule) for one in (GENERATED, HULL))
    assert lp_bound(model) == pytest.approx(lp_bound(hull))
    own = run_model(search, model, stop_when_settled=False).bound
    assert search.rounded_up(own) == search.value == pytest.approx(optimum(search.shop))


def test_the_rows_left_out_of_an_operation_are_those_that_replace_finds_implied():
    shop = Shop({"A": 1}, [Job("P", [{"A": 3}], release=7)], 10)
    block = ORIGINAL.build(shop, Objective.MAKESPAN, None).pyomo.operation[0]
    own = list(block.component_data_objects(pyo.Constraint))
    variables = {"delta": block.on[0].delta, "b": block.b, "c": block.c}
    families = [family for family in GENERATED.families if family in operation.FAMILIES]
    block.on[0].x.bounds = 1, 1
    operation.add_to(
        block, variables=variables, families=families, switch=block.on[0].x, replace=True, p=3, K=10
    )
    # The release is for room_before. The other two follow from the bounds alone, so replace leaves them be.
    assert [row.local_name for row in own if row.active] == ["within[1]", "within[20]", "order"]


def test_shop_40_has_the_lp_bound_of_the_hull_with_a_third_of_the_nonzeros_of_yan_f(root):
    search = dispatched(read_shop(root / "examples/shops/shop-40.json"))
    matrix = Matrix(GENERATED.build(search.shop, search.objective, search.schedule).pyomo)
    assert matrix.size["nonzeros"] <= 233_363 / 3
    assert matrix.solve(Request(math.inf, relax=True)).bound == pytest.approx(6748.125)
