"""``strengthen`` as its users call it."""

import json
import runpy
import warnings
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from small_milps import cuts_off_a_solution, random_milp

import tighten
from tighten.cli import main
from tighten.milp.extraction import formulation_of
from tighten.milp.reading import read_formulation, read_solver_file
from tighten.milp.writing import write_formulation

SLOW = Path(__file__).parents[2] / "examples" / "slow"
radio = runpy.run_path(str(SLOW / "radio.py"))["build"]
SMALL = {"masts": 6, "channels": 3}


@pytest.fixture(scope="module")
def report():
    return tighten.strengthen(radio, SMALL, all=True, time_limit=200)


def optimum(model, relaxed=False):
    if relaxed:
        model = pyo.TransformationFactory("core.relax_integer_vars").create_using(model)
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def solved(path, relaxed=False):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.setOptionValue("solve_relaxation", relaxed)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.slow
def test_random_models_keep_their_solutions(tmp_path):
    strengthened = 0
    for seed in range(20):
        write_formulation(tmp_path / "in.lp", random_milp(seed))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*within rounding")
            warnings.filterwarnings("error", ".*exact check")
            found = tighten.strengthen(tmp_path / "in.lp", all=True, time_limit=200)
            found.write(tmp_path / "out.mps")
            model, out = read_formulation(tmp_path / "in.lp"), read_formulation(tmp_path / "out.mps")
        assert out.rows[: len(model.rows)] == model.rows
        assert not cuts_off_a_solution(model, out.rows[len(model.rows) :], found.added_variables), seed
        strengthened += found.added_rows > 0
    assert strengthened >= 8


def test_the_rows_raise_the_bound_and_keep_the_optimum_for_any_objective(report):
    model, loose = radio(**SMALL), radio(**SMALL)
    assert report.lp_bound == pytest.approx(optimum(loose, relaxed=True))
    block = report.add_to(model)
    assert (len(block.rows), len(block.flow)) == (report.added_rows, report.added_variables)
    assert optimum(model, relaxed=True) == pytest.approx(report.strengthened_bound)
    assert report.lp_bound + 10 < report.strengthened_bound <= optimum(loose) + 1e-6
    for seed in (1, 2):
        other, strong = radio(**SMALL, seed=seed), radio(**SMALL, seed=seed)
        report.add_to(strong)
        assert optimum(strong) == pytest.approx(optimum(other))


def test_the_report_is_in_the_users_names(report):
    block = max(report.blocks, key=lambda block: block.rise)
    assert {"interfering", "one_channel"} <= set(block.constraints)
    assert "uses[" in block.index and "uses[" in block.sample_row + str(report)
    assert sum(block.rise for block in report.blocks) == pytest.approx(
        report.strengthened_bound - report.lp_bound
    )
    assert list(report.to_pandas()["copies"]) == [block.copies for block in report.blocks]
    assert "<table" in report._repr_html_() and "data:image/png" in report._repr_html_()


def test_the_json_has_the_keys_of_its_stored_sample(report):
    stored, now = json.loads(Path(__file__).with_name("format_1.json").read_text()), report.to_json()
    assert stored["version"] == 1 and stored.keys() <= now.keys()
    assert stored["blocks"][0].keys() <= now["blocks"][0].keys()
    assert json.loads(json.dumps(now, allow_nan=False)) == now


def test_a_block_opens_as_a_hull(report):
    hull = report.blocks[0].hull()
    assert hull.new_facets and all(variable.name in ("uses", "both") for variable in hull.variables)
    assert {variable.name for variable in report.blocks[0].hull(keep="uses").variables} == {"uses"}


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_written_pyomo_model_keeps_its_names_and_optimum(report, tmp_path, suffix):
    report.write(path := tmp_path / f"strong{suffix}")
    assert solved(path) == pytest.approx(optimum(radio(**SMALL)))
    assert solved(path, relaxed=True) == pytest.approx(report.strengthened_bound)
    assert {"one_channel(0)", "licence(2)"} <= {row.name for row in read_solver_file(path)[1].constraints}


def test_another_model_is_refused(report):
    model = radio(**SMALL)
    model.one_channel[2].deactivate()
    with pytest.raises(tighten.InputError, match=r"one_channel\[2\] is missing"):
        report.add_to(model)
    model = radio(**SMALL)
    model.uses[1, 1].domain = pyo.UnitInterval
    with pytest.raises(tighten.InputError, match=r"uses\[1,1\]"):
        report.add_to(model)


def test_a_variable_that_came_later_is_left_alone():
    model = radio(masts=4, channels=5)
    found = tighten.strengthen(model, all=True, time_limit=200)
    model.zero = pyo.Var(range(3), bounds=(0, 0))
    found.add_to(model)
    assert found.added_variables and optimum(model) == pytest.approx(optimum(radio(masts=4, channels=5)))


def knapsacks(room=7):
    m = pyo.ConcreteModel()
    m.room = pyo.Param(initialize=room, mutable=True)
    m.take = pyo.Var(range(3), range(3), domain=pyo.Binary)
    m.fits = pyo.Constraint(
        range(3), rule=lambda m, k: sum((4 + i) * m.take[k, i] for i in range(3)) <= m.room
    )
    m.once = pyo.Constraint(range(3), rule=lambda m, i: sum(m.take[:, i]) <= 2)
    m.gain = pyo.Objective(expr=sum((5 + i + k) * x for (k, i), x in m.take.items()), sense=pyo.maximize)
    return m


def test_a_maximum_falls_and_a_mutable_param_is_named():
    model = knapsacks()
    before = formulation_of(model)
    found = tighten.strengthen(model, all=True, time_limit=200)
    assert formulation_of(model) == before
    assert found.lp_bound > found.strengthened_bound == pytest.approx(optimum(model))
    with pytest.warns(UserWarning, match="present values of room"):
        found.add_to(model)


def test_nothing_is_added_to_a_model_that_is_solved_at_once():
    found = tighten.strengthen(knapsacks(), time_limit=200)
    assert (found.added_rows, found.strengthened_bound) == (0, found.lp_bound)
    assert "solves the model as it stands" in str(found)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_disjunctions_keep_their_optimum(transformation):
    def build():
        m = pyo.ConcreteModel()
        m.flow = pyo.Var(range(3), bounds=(0, 10))
        m.fee = pyo.Var(range(3), bounds=(0, 50))
        m.mode = Disjunction(
            range(3),
            rule=lambda m, k: [
                [m.flow[k] == 0],
                [m.flow[k] <= 3 + k, m.fee[k] >= 8],
                [m.flow[k] >= 6, m.fee[k] >= 20 + k],
            ],
        )
        m.demand = pyo.Constraint(expr=sum(m.flow.values()) >= 13)
        m.cost = pyo.Objective(expr=sum(m.fee.values()))
        return m

    loose, strong = build(), build()
    found = tighten.strengthen(strong, all=True, time_limit=200)
    found.add_to(strong)
    for model in (loose, strong):
        pyo.TransformationFactory(transformation).apply_to(model)
    assert found.strengthened_bound > found.lp_bound + 1
    assert optimum(strong) == pytest.approx(optimum(loose))


STATED = """Maximize
 gain: 5 x + 4 y + 3 z + s + t + u + 2
Subject To
 pack: 4 x + 5 y + 6 z <= 7
 floor: 0.25 s + t >= 0.5
 span: -1 <= x - t <= 3
 only_if: x = 1 -> s <= 1
Bounds
 s <= 4
 t <= 2
 2 <= u <= 3
Binary
 x y z
Semi-Continuous
 u
SOS
 apart: S1:: s:1 t:2
End
"""


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_file_keeps_all_that_it_states(tmp_path, suffix):
    (tmp_path / "in.lp").write_text(STATED)
    found = tighten.strengthen(tmp_path / "in.lp", all=True, time_limit=200)
    found.write(tmp_path / f"out{suffix}")
    (model, before), (out, after) = (read_solver_file(tmp_path / name) for name in ("in.lp", f"out{suffix}"))
    assert found.added_rows and out.variables == model.variables and out.objective == model.objective
    assert set(model.rows) < set(out.rows) and not cuts_off_a_solution(model, out.rows)
    assert (after.objective_name, after.sets) == ("gain", before.sets)
    stated = {row.name: row for row in after.constraints}
    assert all(
        stated[row.name] == row for row in before.constraints if row.name != "span" or suffix == ".mps"
    )
    with pytest.raises(tighten.InputError, match="for the file"):
        found.add_to(knapsacks())


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("Min\n x\nst\n x + y >= 3\nBinary\n x y\nEnd", 1, "infeasible, even as a linear program"),
        ("Min\n x\nst\n 2 x + 2 y = 1\nBinary\n x y\nEnd", 1, "infeasible"),
        ("Max\n s\nst\n x - s <= 3\nBinary\n x\nEnd", 2, "unbounded"),
        ("Min\n x + [ x * y ] / 2\nst\n x + y >= 1\nBinary\n x y\nEnd", 2, "objective is quadratic"),
        ("Min\n x\nst\n x + y >= 1\nEnd", 0, "no integer variables"),
        ("Min\n 0 x\nst\n x + y >= 1\nBinary\n x y\nEnd", 0, "no objective"),
    ],
)
def test_a_model_that_cannot_be_strengthened_gets_a_message(tmp_path, capsys, body, status, words):
    (tmp_path / "m.lp").write_text(body)
    assert main(["strengthen", str(tmp_path / "m.lp"), "--all", "--time-limit", "200"]) == status
    assert words in "".join(capsys.readouterr())


def test_a_non_linear_pyomo_model_is_refused():
    model = knapsacks()
    model.gain.expr = model.take[0, 0] * model.take[1, 1]
    with pytest.raises(tighten.InputError, match="gain is non-linear"):
        tighten.strengthen(model)


def test_the_command_takes_arguments_in_order_or_by_name(tmp_path, capsys):
    out = tmp_path / "strong.mps"
    words = ["strengthen", str(SLOW / "radio.py"), "4", "channels=3", "--all", "--json", "--out", str(out)]
    assert main([*words, "--time-limit", "200"]) == 0
    assert solved(out, relaxed=True) == pytest.approx(
        json.loads(capsys.readouterr().out)["strengthened_bound"]
    )
    assert solved(out) == pytest.approx(optimum(radio(4, 3)))
    assert main([*words[:2], "--out", "strong.txt"]) == main([*words[:2], "1", "2", "3", "4"]) == 2


def test_an_interrupt_returns_what_is_proved_so_far(monkeypatch):
    from porta_like.isolation import Limits
    from tighten.strengthening.findings import Stage

    def run(self, function, *arguments, hear):
        def interrupting(news):
            hear(news)
            if isinstance(news, Stage):
                raise KeyboardInterrupt

        return original(self, function, *arguments, hear=interrupting)

    original = Limits.run
    monkeypatch.setattr(Limits, "run", run)
    found = tighten.strengthen(radio, SMALL, all=True, time_limit=200)
    assert found.stopped == "interrupt" and found.strengthened_bound > found.lp_bound


@pytest.mark.parametrize(
    ("limit", "cause"), [({"time_limit": 0.01}, "time"), ({"memory_limit": 2**20}, "memory")]
)
def test_a_limit_gives_a_report(limit, cause):
    found = tighten.strengthen(radio, SMALL, **limit)
    assert (found.stopped, found.added_rows) == (cause, 0) and f"{cause} limit" in str(found)
