"""Optima and bounds at any scale of weights and times, against enumeration in exact arithmetic."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest
from jobshop.brute_force import allocations, optimum, tight_schedules, tiny_shop

from tighten import solve, verify


def reweighted(shop, weights):
    jobs = [replace(job, weight=weight) for job, weight in zip(shop.jobs, weights, strict=True)]
    return replace(shop, jobs=jobs, tardiness_share=1)


def exact_cost(shop, ends):
    dated = [(job, end) for job, end in zip(shop.jobs, ends, strict=True) if job.due is not None]
    return sum(Fraction(repr(job.weight)) * max(0, end - job.due) for job, end in dated)


def exact_optimum(shop):
    schedules = (placed for given in allocations(shop) for placed in tight_schedules(shop, given))
    jobs = range(len(shop.jobs))
    return min(exact_cost(shop, [max(s[k][2] for k in s if k[0] == j) for j in jobs]) for s in schedules)


@pytest.mark.parametrize("power", range(-9, 10))
def test_scaling_all_weights_leaves_the_optimal_schedules_optimal(power):
    rng = random.Random(power)
    weights = [rng.randint(1, 9) for _ in range(4)]
    shop = reweighted(tiny_shop(100 + power, graphs=power % 2, horizon=False, jobs=4, length=1), weights)
    best, scaled = optimum(shop, "tardiness"), reweighted(shop, [w * 10.0**power for w in weights])
    for formulation in (None, "hull", "flexible", "time-indexed-aggregated"):
        result = solve(scaled, formulation=formulation, time_limit=600)
        assert result.status == "optimal"
        assert verify(shop, result.schedule).objective == best
        assert result.bound == pytest.approx(best * 10.0**power, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_weights_and_times_of_any_size_are_proved_exactly(seed):
    rng = random.Random(seed)
    shop = tiny_shop(seed, graphs=seed % 2, horizon=False, top=rng.choice([7, 3000, 10**8]))
    shop = reweighted(shop, [float(f"{rng.randint(1, 9)}e{rng.choice([-9, -3, 0, 9])}") for _ in shop.jobs])
    best, result = exact_optimum(shop), solve(shop, time_limit=600)
    ends = [max(entry.end for entry in result.schedule if entry.job == job.name) for job in shop.jobs]
    assert (result.status, exact_cost(shop, ends)) == ("optimal", best)
    if max(shop.shortest_times) < 10:
        assert solve(shop, formulation="hull", time_limit=600).bound <= float(best)
