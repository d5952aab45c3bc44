import random
from dataclasses import replace
from fractions import Fraction

import highspy
import pytest
from jobshop.brute_force import optimum, tiny_shop

from tighten import compare, export, solve, verify
from tighten.jobshop import Dag, Job, Shop, cutting_planes, greedy_schedule, solve_coarsely
from tighten.jobshop.data.objectives import Objective


def in_units_of(shop, unit):
    def scaled(job):
        operations = [{machine: time * unit for machine, time in times.items()} for times in job.operations]
        return replace(job, operations=operations, release=job.release * unit, due=job.due and job.due * unit)

    return replace(shop, jobs=list(map(scaled, shop.jobs)), horizon=shop.horizon and shop.horizon * unit)


@pytest.mark.parametrize("objective", [Objective.MAKESPAN, Objective.TARDINESS])
@pytest.mark.parametrize("unit", [0.1, Fraction(1, 60), 3600, 1e-6])
def test_the_optimum_follows_the_unit_of_time(unit, objective):
    shop = tiny_shop(3, horizon=False)
    result = solve(in_units_of(shop, unit), objective=objective, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(unit) * optimum(shop, objective), rel=1e-12, abs=0)
    assert verify(result.shop, result.schedule, objective=objective).objective == result.objective


@pytest.mark.parametrize("objective", [Objective.MAKESPAN, Objective.TARDINESS])
@pytest.mark.parametrize("seed", range(8))
def test_an_operation_of_no_time_needs_no_machine(seed, objective):
    """The enumeration gets a machine with units to spare for such operations."""
    rng, shop = random.Random(seed), tiny_shop(seed, graphs=False, horizon=False, length=3, choices=False)
    idle = {
        (j, i) for j, job in enumerate(shop.jobs) for i in range(1 - j, 4) if rng.random() < 0.3 * (1 + j)
    }

    def idling(machine):
        jobs = [
            replace(
                job, operations=[{machine: 0} if (j, i) in idle else t for i, t in enumerate(job.operations)]
            )
            for j, job in enumerate(shop.jobs)
        ]
        return replace(shop, machines={**shop.machines, "spare": 12}, jobs=jobs)

    result = solve(idling("M0"), formulation="hull", objective=objective, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(idling("spare"), objective))
    assert verify(result.shop, result.schedule, objective=objective).objective == result.objective


def test_precedences_pass_through_operations_of_no_time():
    operations = [{"A": 2}, {"A": 0}, {"B": 0}, {"B": 3}, {"C": 4}]
    job = Job("P", operations, precedences=[(0, 2), (4, 2), (2, 1), (1, 3)])
    result = solve(Shop(dict.fromkeys("ABC", 1), [job]))
    assert [entry.start for entry in result.schedule] == [0, 4, 4, 4, 0]


SHOP = Shop(
    {"A": 1},
    [Job("P", [{"A": 1.5}, {"A": 0}], due=1), Job("Q", [{"A": 0.25}], due=0), Job("R", [{"A": 0}], 2.5, 2)],
)


@pytest.mark.parametrize(("objective", "best"), [("tardiness", 0.75 + 0.25 + 0.5), ("makespan", 2.5)])
def test_every_entrance_answers_in_the_shops_own_unit(tmp_path, objective, best):
    export(SHOP, tmp_path / "model.lp", objective=objective)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(best)
    (trial,) = compare(SHOP, "hull", objective=objective)
    assert (trial.objective, trial.lp_bound) == (best, pytest.approx(best))
    coarse = solve_coarsely(SHOP, 1, objective=objective)
    assert 0 < coarse.value <= best <= verify(SHOP, coarse.schedule, objective=objective).objective


def test_heuristics_and_cuts_take_such_a_shop():
    assert Dag.of(SHOP, greedy_schedule(SHOP, "P")).makespan() == 2.5
    assert cutting_planes(SHOP)[-1].bound == pytest.approx(2.5)
