import csv
import json
import math

import pytest
from jobshop.small_shops import optimum, small_shop

from tighten import InputError, compare
from tighten.jobshop import Job, Shop


@pytest.fixture(scope="module")
def comparison():
    shop = small_shop(6, jobs=4, longest=4)
    return compare(shop, ["yan-a", "hull", "default"], repeats=1, redraw="due", time_limit=math.inf)


def test_all_formulations_agree_on_each_draw(comparison):
    given, redrawn = ({trial.objective for trial in comparison if trial.draw == draw} for draw in (0, 1))
    assert given == {optimum(small_shop(6, jobs=4, longest=4))}
    assert len(redrawn) == 1
    assert redrawn != given
    loose, hull, default = comparison.trials[:3]
    assert loose.lp_bound < hull.lp_bound <= hull.bound + 1e-6
    assert loose.nonzeros > hull.nonzeros > hull.variables > 0
    assert (default.status, default.nonzeros) == ("optimal", None)


def test_the_table_is_the_same_in_every_form(comparison, tmp_path):
    for name in ("table.json", "table.csv", "chart.svg"):
        comparison.write(tmp_path / name)
    objectives = [trial.objective for trial in comparison]
    assert [
        row["objective"] for row in json.loads((tmp_path / "table.json").read_text())["trials"]
    ] == objectives
    assert [
        float(row["objective"]) for row in csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    ] == objectives
    assert list(comparison.to_pandas()["objective"]) == objectives
    for text in (repr(comparison), comparison._repr_html_(), (tmp_path / "chart.svg").read_text()):
        assert "yan-a" in text
        assert "LP bound" in text


def test_a_refusal_is_a_row_and_the_rest_go_on():
    shop = Shop({"A": 1}, [Job("P", [{"A": 1}, {"A": 1}], precedences=[])])
    refused, solved = compare(shop, ["yan-a", "hull"], time_limit=math.inf)
    assert (refused.status, solved.objective) == ("refused", 2)
    assert "precedence graphs" in refused.note


def test_the_lp_of_a_model_that_leaves_schedules_out_is_no_bound():
    (trial,) = compare(small_shop(0, jobs=3), "coarse-up", objective="makespan", time_limit=math.inf)
    assert (trial.lp_bound, trial.status) == (None, "feasible")


def test_ctrl_c_keeps_the_trials_made():
    def press(trial):
        raise KeyboardInterrupt

    stopped = compare(small_shop(0), ["hull", "yan-a"], time_limit=math.inf, progress=press)
    assert (stopped.interrupted, len(stopped)) == (True, 1)


def test_a_misspelt_name_is_refused_before_any_work():
    with pytest.raises(InputError, match="unknown formulation 'yan-z'"):
        compare(small_shop(0), ["hull", "yan-z"], progress=pytest.fail)
