"""`measure` on small models, with the solves real and, for the verdict, their times made up."""

import json
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest
from tighten.generated import operation

from porta_like.errors import InputError
from tighten.builtin.operations import operation as one_operation
from tighten.cli import main
from tighten.codegen.writer import Blueprint
from tighten.measuring.result import Measurement
from tighten.measuring.solves import Conditions
from tighten.measuring.variants import Run, Variant, Way
from tighten.solvers.highs import Matrix
from tighten.solvers.timing import Attempt, Times, timed_solve
from tighten.templates import Family, Var, symbols
from tighten.templates.language import IndexSet
from tighten.workbench.measure import measure

PLANT = """
import pyomo.environ as pyo
from tighten.builtin.operations import operation

TIMES = {"a": 2, "b": 3}

def build(K=24, sense="min"):
    m = pyo.ConcreteModel()
    m.job = pyo.Block(list(TIMES))
    for name, p in TIMES.items():
        m.job[name].transfer_attributes_from(operation(p, K))
    m.machine = pyo.Constraint(range(1, K + 1), rule=lambda m, k: sum(m.job[:].delta[k]) <= 1)
    cost = 7 + sum(k * k % 13 * job.delta[k] + job.c / 100 for job in m.job.values() for k in job.delta)
    m.cost = pyo.Objective(expr=cost) if sense == "min" else pyo.Objective(expr=-cost, sense=pyo.maximize)
    return m

def blocks(model, K=24):
    return {model.job[name]: {"p": p, "K": K} for name, p in TIMES.items()}
"""
FAMILIES = ["residues", "contiguity", "beginning", "no_gaps"]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    path = tmp_path_factory.mktemp("plant") / "plant.py"
    path.write_text(PLANT)
    return path


def state(model):
    rows = [(row.name, row.active) for row in model.component_data_objects(pyo.Constraint)]
    return rows, [(one.name, one.value) for one in model.component_data_objects(pyo.Var)], set(vars(model))


@pytest.fixture(scope="module")
def found(plant):
    return measure("operation", plant, {"K": 24}, blocks="blocks", families=FAMILIES, seeds=2, gap=0)


def solved(model, relax=False):
    if relax:
        model = pyo.TransformationFactory("core.relax_integer_vars").create_using(model)
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.cost)


def test_every_kind_is_measured_and_reaches_the_same_optimum(found, plant):
    assert {variant.kind for variant in found} >= {"loose", "ladder", "all", "sparse", "replace", "violated"}
    assert not (found.faults or found.interrupted or found.out_of_time)
    optimum = solved(runpy.run_path(plant)["build"]())
    for variant in found:
        assert [run.objective for run in variant.runs] == pytest.approx([optimum] * 2), variant.name
    assert found["loose"].lp_bound < found["+ residues"].lp_bound < found["all"].lp_bound
    assert found["all, sparse"].nonzeros < found["all"].nonzeros > found["all, replace"].nonzeros


@pytest.mark.filterwarnings("error:the model lacks")
def test_each_call_gives_the_model_that_was_measured(found, plant, monkeypatch):
    monkeypatch.syspath_prepend(plant.parent)
    for variant in found.variants[1:]:
        model = runpy.run_path(plant)["build"]()
        exec(found.code(variant.way), {"model": model})
        matrix = Matrix(model)
        assert matrix.problem().integral.sum() == 52
        if variant.kind == "violated":  # Another interface may give another optimal vertex to cut off.
            assert matrix.size["rows"] > found["loose"].rows
        else:
            assert (matrix.size["rows"], matrix.size["nonzeros"]) == (variant.rows, variant.nonzeros)
            assert solved(model, relax=True) == pytest.approx(variant.lp_bound)
    del sys.modules["plant"]


def test_files_and_displays(found, tmp_path):
    for suffix in ("json", "csv", "svg"):
        found.write(tmp_path / f"m.{suffix}")
    written = json.loads((tmp_path / "m.json").read_text())
    sample = json.loads(Path(__file__).with_name("format_1.json").read_text())
    assert written == found.to_dict()
    for part in (lambda d: d, lambda d: d["variants"][1], lambda d: d["variants"][1]["runs"][0]):
        assert set(part(sample)) <= set(part(written))
    assert len(found.to_pandas()) == len((tmp_path / "m.csv").read_text().splitlines()) - 1 == 2 * len(found)
    assert "all, sparse" in (tmp_path / "m.svg").read_text()
    assert "Recommended" in found._repr_html_() and "<table" in found._repr_html_()


def test_a_maximum_and_ctrl_c_and_the_model_left_as_it_was(found, plant):
    made = runpy.run_path(plant)
    model = made["build"](sense="max")
    model.job["a"].b.value = 5
    before = state(model)

    def interrupt(doing, *_):
        if doing == "violated: LP":
            raise KeyboardInterrupt

    kept = measure(
        operation, model, blocks=made["blocks"](model), families=FAMILIES, gap=0, progress=interrupt
    )
    assert kept.interrupted and kept.recommended is None and "interrupted" in repr(kept)
    assert kept.best_objective == pytest.approx(-found.best_objective)
    assert kept["all, replace"].lp_bound == pytest.approx(-found["all"].lp_bound)
    assert kept.gap_closed(kept["+ residues"]) == pytest.approx(found.gap_closed(found["+ residues"]))
    assert state(model) == before


def earliest(p=3, K=9):
    m = one_operation(p, K)
    m.cost = pyo.Objective(expr=m.c)
    return m


def test_a_family_that_cuts_off_a_solution_is_the_first_thing_said(tmp_path, capsys):
    p, _ = symbols("p K")
    families = Family.of("fine", Var("c")[()] >= p), Family.of("late", Var("c")[()] >= p + 1)
    (tmp_path / "rows.py").write_text(Blueprint(("p", "K"), families, (IndexSet("c", ()),)).source())
    words = [str(tmp_path / "rows.py"), f"{__file__}:earliest", "p=4", "--seeds", "1", "--variants", "all"]
    assert main(["measure", *words]) == 1
    printed = capsys.readouterr().out
    assert printed.startswith("INVALID: late cuts off a solution of the loose model, by 1")
    assert "fine cuts" not in printed and "Recommended: add nothing" in printed


def stepping(K=4):
    m = pyo.ConcreteModel()
    m.finished, m.started = (pyo.Var(range(K + 1), domain=pyo.Binary) for _ in range(2))
    m.order = pyo.Constraint(expr=sum(m.started.values()) <= sum(m.finished.values()))
    m.cost = pyo.Objective(expr=-sum(m.started.values()))
    return m


def test_a_module_of_the_first_release_is_measured_without_the_new_options(root, tmp_path, capsys):
    (tmp_path / "old.py").write_text((root / "tests/generated/formats/module_1.txt").read_text())
    old = runpy.run_path(tmp_path / "old.py")
    assert "sparse" not in old["add_to"].__code__.co_varnames
    words = [str(tmp_path / "old.py"), f"{__file__}:stepping", "--seeds", "1", "--json"]
    assert main(["measure", *words]) == 0
    assert {one["kind"] for one in json.loads(capsys.readouterr().out)["variants"]} <= {
        "loose",
        "ladder",
        "all",
        "strongest",
    }


def test_the_time_limit_ends_it(monkeypatch):
    ticks = iter(range(0, 10**6, 10))
    monkeypatch.setattr("tighten.measuring.solves.Solves.spent", property(lambda _: next(ticks)))
    found = measure(operation, earliest, time_limit=200, solve_time_limit=20)
    assert found.out_of_time and found["loose"].lp_bound is not None
    assert "allow more time" in repr(found)


def test_another_solver_gets_the_same_problem_in_another_order(plant):
    problem = Matrix(runpy.run_path(plant)["build"](12)).problem()
    results = [timed_solve(problem, Attempt(solver, 60, seed=1)) for solver in ("highs", "appsi_highs")]
    for result in results:
        assert problem.violations(result.values).max() < 1e-6
        assert problem.costs @ result.values + problem.offset == pytest.approx(results[0].outcome.bound)


def spoiled(change):
    def build():
        change(m := earliest())
        return m

    return build


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (earliest, {"seeds": 0}, "seeds"),
        (earliest, {"gap": 1}, "0.01 for 1%"),
        (earliest, {"time_limit": -1}, "positive"),
        (earliest, {"solver": "hihgs"}, "unknown solver"),
        (earliest, {"families": "residue"}, "unknown family 'residue'"),
        (earliest, {"variants": ["dense"]}, "unknown variant"),
        (earliest, {"blocks": []}, "there are none"),
        (earliest, {"blocks": lambda m: [m.delta]}, "pairs of a block"),
        (earliest, {"blocks": [(earliest(), {})]}, "no such block"),
        (earliest, {"blocks": lambda m: [(m, {"p": 3, "K": 8})]}, r"the model: delta\[9\] should not exist"),
        (spoiled(lambda m: m.cost.deactivate()), None, "one active objective"),
        (spoiled(lambda m: m.rows.add(m.b * m.c <= 9)), None, "must be linear"),
        (spoiled(lambda m: m.rows.deactivate()), None, "unbounded"),
        (spoiled(lambda m: m.rows.add(m.b >= 99)), None, "infeasible"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(InputError, match=message):
        measure(operation, model, {"p": 3, "K": 9}, **options or {})


def made_up(*named, adding=0.0):
    """Each variant has a time for each seed, or a pair of the time at which it was stopped and its gap."""
    variants = []
    for name, results in named:
        pairs = [result if isinstance(result, tuple) else (result, 0) for result in results]
        runs = [Run(seed, Times(t, t), not gap, 100, 100 - 100 * gap) for seed, (t, gap) in enumerate(pairs)]
        way, spent = (Way((name,)), Times(adding, adding)) if variants else (Way(), Times())
        variants.append(Variant(name, "all", way, adding=spent, lp_bound=50, runs=runs))
    return Measurement(
        variants, [], Conditions("highs", 0.01, 3, 600, 50, "wall"), 1, lambda way: f"add({way[0]})"
    )


@pytest.mark.parametrize(
    ("loose", "other", "adding", "chosen", "noise"),
    [
        ([40, 44, 48], [10, 11, 12], 0, "other", False),
        ([20, 45, 30], [10, 35, 22], 0, "other", True),
        ([10, 11, 12], [40, 44, 48], 0, "loose", False),
        ([10, 11, 12], [9.5, 11, 12], 0, "loose", True),
        ([10, 11, 12], [2, 2, 2], 20, "loose", False),
        ([0.04, 0.04, 0.04], [0.01, 0.01, 0.01], 0, "loose", True),
        ([40], [10], 0, "other", True),
        ([45, 48, 49], [1, 1, (50, 0.3)], 0, "loose", True),
        ([(50, 0.09), (50, 0.1)], [(50, 0.02), (50, 0.021)], 0, "other", False),
    ],
)
def test_the_verdict(loose, other, adding, chosen, noise):
    found = made_up(("loose", loose), ("other", other), adding=adding)
    assert found.recommended.name == chosen
    assert found.against_loose(found["other"]).noise == noise == ("noise" in found.to_dict()["verdict"])
    assert repr(found).endswith("add(('other',))") == (chosen == "other")


def test_a_solve_without_a_solution_is_not_averaged_away():
    found = made_up(("loose", [(50, 0.02), (50, 0.02)]))
    found["loose"].runs[1] = Run(1, Times(50, 50), False, None, 90)
    assert ">2.00%" in repr(found)


def test_a_lucky_single_seed_does_not_win_and_names_stay_text():
    found = made_up(("loose", [40, 44]), ("<b>steady", [20, 22]), ("lucky", [1]))
    assert found.recommended.name == "<b>steady"
    assert "<b>steady" not in found._repr_html_()
    assert "allow more time" in repr(replace(found, variants=[], interrupted=True))
