import math
from itertools import pairwise

import pytest
from jobshop.brute_force import optimum, tiny_shop
from scipy.optimize import linprog

from tighten import InputError
from tighten.jobshop import Job, Shop, solve_coarsely, with_resource
from tighten.jobshop.data.checker import violations
from tighten.jobshop.data.objectives import Objective


@pytest.mark.parametrize("objective", [Objective.MAKESPAN, Objective.TARDINESS])
def test_each_rounding_means_what_its_label_says(objective):
    below = 0
    for seed in range(16):
        shop, period = tiny_shop(seed, resource=seed % 4), 2 + seed % 3
        best = optimum(shop, objective)
        down, nearest, up = (
            solve_coarsely(shop, period, rounding, objective=objective)
            for rounding in ("down", "nearest", "up")
        )
        assert (down.meaning, nearest.meaning) == ("lower bound", "estimate")
        assert down.value <= best + 1e-9
        assert up.meaning == ("upper bound" if up.schedule else "estimate")
        assert up.schedule is None or up.objective <= up.value + 1e-6
        for result in down, nearest, up:
            assert result.complete
            assert result.schedule or shop.horizon
            assert result.schedule is None or not violations(shop, result.schedule)
        below += 0 < down.value < best < math.inf
    assert below > 5


def test_a_coarse_bound_is_in_the_shops_units_and_times_may_round_to_zero():
    shop = with_resource(Shop({"A": 1}, [Job("x", [{"A": 22}, {"A": 3}]), Job("y", [{"A": 28}])]), 2)
    values = [solve_coarsely(shop, 5, rounding).value for rounding in ("down", "nearest", "up")]
    assert values == [20, 25, 35]
    assert solve_coarsely(shop, 5).objective == 26.5


def test_the_repair_is_the_optimum_of_the_linear_program_6():
    for seed in range(6):
        shop = tiny_shop(seed, resource=True, units=False, horizon=False, jobs=4)
        result = solve_coarsely(shop, 3, objective="makespan")
        entries, last = result.schedule.entries, len(shop.operations)
        arcs = [(v, w) for v, operation in enumerate(shop.operations) for w in (*operation.successors, last)]
        for machine in shop.machines:
            arcs += pairwise(
                sorted(
                    (v for v in range(last) if entries[v].machine == machine), key=lambda v: entries[v].start
                )
            )
        answer = linprog(
            [0] * last + [1],
            [[(u == v) - (u == w) for u in range(last + 1)] for v, w in arcs],
            [float(entries[v].start - entries[v].end) for v, _ in arcs],
            bounds=[*((shop.jobs[operation.job].release, None) for operation in shop.operations), (0, None)],
        )
        assert result.objective == pytest.approx(answer.fun)


@pytest.mark.parametrize(
    ("arguments", "cause"), [((0,), "period must be at least 1"), ((2, "floor"), "unknown rounding")]
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve_coarsely(tiny_shop(0), *arguments)
