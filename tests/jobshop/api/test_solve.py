import math
import subprocess
import sys

import pytest
from jobshop.small_shops import jammed_shop, small_shop

from tighten import InputError, solve, verify
from tighten.jobshop import draw


@pytest.mark.parametrize(("name", "best"), [("shop-8", 1925.0), ("shop-40", 6748.3)])
def test_the_default_solve_proves_the_known_optima(root, name, best):
    result = solve(root / f"examples/shops/{name}.json", time_limit=math.inf)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", best, best, 0)
    assert verify(result.shop, result.schedule).objective == best


def test_the_result_names_what_ended_the_run(root):
    assert solve(root / "examples/shops/shop-8.json", formulation="hull").ended_by == "hull"
    result = solve(draw(1))
    assert (result.method, result.ended_by) == ("decomposition", "dispatching")


def test_no_time_still_gives_a_checked_schedule_and_a_bound():
    result = solve(draw(127), time_limit=0)
    assert (result.status, result.ended_by) == ("feasible", None)
    assert 0 < result.bound < verify(result.shop, result.schedule).objective == result.objective


def test_the_search_stops_at_the_gap_asked_for_and_reports_as_it_goes():
    seen = []
    result = solve(draw(127, flexible=0.2), gap=0.02, time_limit=math.inf, progress=seen.append)
    assert result.gap <= 0.02 < seen[0].gap
    assert [step.gap for step in seen] == sorted((step.gap for step in seen), reverse=True)


def test_ctrl_c_keeps_the_best_so_far():
    def press(result):
        if result.method:
            raise KeyboardInterrupt

    result = solve(draw(127), time_limit=math.inf, progress=press)
    assert result.interrupted
    assert verify(result.shop, result.schedule)


def test_an_infeasible_shop_has_no_schedule_to_show():
    result = solve(jammed_shop(), time_limit=math.inf)
    assert (result.status, result.objective, result.gap, result.to_dict()["schedule"]) == (
        "infeasible",
        None,
        None,
        [],
    )
    with pytest.raises(InputError, match="no schedule"):
        result.plot()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time_limit": -1}, "time limit must be at least 0"),
        ({"time_limit": math.nan}, "time limit must be a number"),
        ({"gap": 5}, "gap must be at most 1"),
        ({"objective": "cost"}, "unknown objective 'cost'"),
        ({"formulation": "hul"}, "did you mean 'hull'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(small_shop(0), **arguments)


def test_a_script_needs_no_main_guard_and_loads_no_polyhedral_code(root, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, tighten\n"
        "print(tighten.solve(sys.argv[1], time_limit=1e6).objective)\n"
        "import tighten.jobshop.methods.lagrangian.tasks, tighten.jobshop.formulations.yan\n"
        "import tighten.solvers.highs\n"
        "print({'sympy', 'cdd', 'ppl', 'ortools', 'matplotlib'} & set(sys.modules))\n"
    )
    command = [sys.executable, "script.py", root / "examples/shops/shop-8.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("1925.0\nset()\n", "")
