import subprocess
import sys

import pytest
from jobshop.brute_force import optimum, tiny_shop

from tighten.jobshop import Job, Shop, read_shop, solve, with_resource
from tighten.jobshop.data.objectives import Objective

PATIENCE = 600


@pytest.mark.parametrize("objective", [Objective.MAKESPAN, Objective.TARDINESS])
@pytest.mark.parametrize("seed", range(4))
def test_the_default_proves_the_optimum_of_brute_force(seed, objective):
    shop = tiny_shop(seed, resource=seed % 2, top=4)
    result = solve(shop, objective=objective, time_limit=PATIENCE)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(shop, objective))


@pytest.mark.parametrize(
    ("name", "best"), [("jsp/la03.txt", 597), ("fjsp/MFJS04.fjs", 554), ("dag/YFJS01.txt", 773)]
)
def test_the_default_proves_published_optima(shared, name, best):
    result = solve(read_shop(shared / "data" / name), time_limit=PATIENCE)
    assert (result.status, result.objective, result.method) == ("optimal", best, "tabu-search+learning")
    assert result.ended_by in ("tabu-search", "clause-learning", "edge-finding", "load-balancing")


def test_a_horizon_that_no_schedule_meets_is_proved_so():
    jobs = [Job(job, [{"A": 2}, {"B": 2}]) for job in "xy"]
    assert solve(Shop({"A": 1, "B": 1}, jobs, horizon=5), time_limit=PATIENCE).status == "infeasible"


def test_long_times_are_solved_exactly():
    jobs = [Job("x", [{"A": 10**9}, {"B": 10**9 - 7}]), Job("y", [{"A": 10**9 - 3}, {"B": 10**9 - 1}])]
    result = solve(Shop({"A": 1, "B": 1}, jobs), time_limit=PATIENCE)
    assert (result.status, result.objective) == ("optimal", 3 * 10**9 - 10)


def test_ticks_too_fine_for_machine_words_go_to_the_solver():
    shop = Shop({"A": 1, "B": 1}, [Job("x", [{"A": 6}, {"B": 8}]), Job("y", [{"B": 5}, {"A": 9}])])
    shop = with_resource(shop, 50, range(1, 50))
    result = solve(shop, time_limit=PATIENCE)
    assert result.objective == pytest.approx(optimum(shop, "makespan"))
    assert result.bound == pytest.approx(result.objective, rel=1e-4)


def test_the_calling_process_loads_no_compiler_and_no_algebra():
    script = (
        "import sys; from tighten.jobshop import assembly_shop, solve; solve(assembly_shop(2), time_limit=1);"
        "print([name for name in ('numba', 'sympy', 'pyomo', 'cdd', 'ppl') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
