"""`measure` where a solver's answer is wrong, where time runs out, and on models that are not plain rows."""

import gzip
import json
import logging
from dataclasses import replace
from random import Random
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import tighten
from tighten.cli import main
from tighten.codegen.writer import Blueprint
from tighten.measuring import solves
from tighten.measuring.calls import Wording, call_text
from tighten.templates import Family, Var, symbols

T, t, size = symbols("T t size")
QUICK = {"variants": "all", "seeds": 1, "gap": 0}


def module(*families):
    return Blueprint(("T", "size"), families).load()


LINK = module(Family.of("link", Var("make")[t] <= size * Var("on")[t], [(t, 0, T - 1)], guard=size >= 2))


def plants(T=3, size=9, big=100, sense=1):
    """Each plant must make 3, less what the one before it made beyond that. Opening one costs 100."""
    m = pyo.ConcreteModel()
    m.on, m.make = pyo.Var(range(T), domain=pyo.Binary), pyo.Var(range(T), bounds=(0, size))
    m.link = pyo.Constraint(range(T), rule=lambda m, t: m.make[t] <= big * m.on[t])
    m.need = pyo.Constraint(range(T), rule=lambda m, t: sum(m.make[u] for u in range(t + 1)) >= 3 * (t + 1))
    cost = 5 + 100 * sum(m.on.values()) + sum(m.make.values())
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    return m


def lots(T, demand):
    m = pyo.ConcreteModel()
    m.on = pyo.Var(range(T), domain=pyo.Binary)
    m.make, m.stock = (pyo.Var(range(T), domain=pyo.NonNegativeReals) for _ in range(2))
    m.rows = pyo.ConstraintList()
    for t in range(T):
        m.rows.add((m.stock[t - 1] if t else 0) + m.make[t] == demand[t] + m.stock[t])
        m.rows.add(m.make[t] <= sum(demand[t:]) * m.on[t])
    m.cost = pyo.Objective(expr=100 * sum(m.on.values()) + 20 * sum(m.stock.values()))
    return m


def test_rows_that_cure_a_leaking_big_m_are_not_called_invalid():
    demand = [3, 9, 8, 7, 10_000_000]
    rows = [
        Family.of(f"period_{at}", Var("make")[at] <= need * Var("on")[at] + Var("stock")[at])
        for at, need in enumerate(demand)
    ]
    found = tighten.measure(Blueprint((), tuple(rows)).load(), lots(5, demand), **QUICK)
    assert not found.faults and found["loose"].error and not found["all"].error
    assert found.recommended.name == "all" and found.best_objective == pytest.approx(500)
    assert found.gap_closed(found["all"]) == pytest.approx(1)
    assert "wrong within the solver's tolerance" in repr(found) and "the optimum is 500" in repr(found)


@pytest.mark.parametrize(("rows", "wrong"), [(6, "loose"), (9, "all")])
def test_a_wrong_bound_is_the_solvers_error_and_not_a_familys(monkeypatch, rows, wrong):
    honest = solves.timed_solve

    def boastful(problem, attempt):
        timed = honest(problem, attempt)
        if attempt.relax or problem.matrix.shape[0] != rows:
            return timed
        return timed._replace(outcome=replace(timed.outcome, bound=timed.outcome.bound + 50))

    monkeypatch.setattr(solves, "timed_solve", boastful)
    found = tighten.measure(LINK, plants, **QUICK)
    assert not found.faults and [variant.name for variant in found if variant.error] == [wrong]
    assert found.recommended.name != wrong


def test_the_time_limit_stops_a_module_that_is_adding_rows():
    def add_to(block, **_):
        block.half_done = pyo.Var()
        while True:
            pass

    endless = SimpleNamespace(**vars(LINK) | {"add_to": add_to})
    found = tighten.measure(endless, model := plants(), {"T": 3, "size": 9}, time_limit=0.2)
    assert found.out_of_time and "ran out while the module's rows were being added" in repr(found)
    assert model.component("half_done") is None


def test_a_guard_that_leaves_every_family_out_is_named():
    found = tighten.measure(LINK, plants(), {"T": 3, "size": 1}, **QUICK)
    assert "adds no row" in repr(found) and "size >= 2" in repr(found)


def either():
    m = plants()
    m.shift = Disjunction(expr=[[m.make[0] <= 3], [m.make[0] >= 4, m.on[2] == 1]])
    return m


def piecewise():
    m = plants()
    m.wear = pyo.Var()
    m.curve = pyo.Piecewise(
        m.wear, m.make[0], pw_pts=[0, 3, 6, 9], f_rule=[0, 30, 31, 50], pw_constr_type="EQ"
    )
    m.cost.expr += m.wear
    return m


@pytest.mark.parametrize(("build", "optimum"), [(either, 214), (piecewise, 164)])
def test_disjunctions_and_piecewise_functions_are_measured(build, optimum):
    model = build()
    before = [component.name for component in model.component_objects(active=True)]
    found = tighten.measure(LINK, model, {"T": 3, "size": 9}, seeds=1, gap=0)
    assert not found.faults and found["all"].lp_bound > found["loose"].lp_bound
    assert [found[name].runs[0].objective for name in ("loose", "all")] == pytest.approx([optimum] * 2)
    assert [component.name for component in model.component_objects(active=True)] == before


@pytest.fixture
def files(tmp_path):
    labels = {"symbolic_solver_labels": True}
    plants().write(str(tmp_path / "loose.mps"), io_options=labels)
    plants(big=9).write(str(tmp_path / "tight.lp"), io_options=labels)
    (tmp_path / "tight.lp.gz").write_bytes(gzip.compress((tmp_path / "tight.lp").read_bytes()))
    return tmp_path


def test_a_module_is_measured_on_a_file(files):
    found = tighten.measure(LINK, files / "loose.mps", {"T": 3, "size": 9}, **QUICK)
    assert [variant.lp_bound for variant in found] == pytest.approx([23, 114])


def test_two_files_are_compared(files, capsys):
    words = ["measure", str(files / "loose.mps"), "--against", str(files / "tight.lp.gz"), "--seeds", "2"]
    assert main([*words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["best_objective"] == pytest.approx(114) and not found["faults"]
    assert [variant["lp_bound"] for variant in found["variants"]] == pytest.approx([23, 114])
    for variant in found["variants"]:
        assert len(variant["runs"]) == 2 and variant["lp_bound"] - 1e-6 <= variant["root_bound"] <= 114 + 1e-6
    assert main([words[0], f"{__file__}:plants", "T=4", *words[2:]]) == 1
    printed = capsys.readouterr().out
    assert printed.startswith("DIFFERENT") and "root bound" in printed


def test_two_models_that_maximise_are_compared():
    found = tighten.measure(plants, {"sense": -1}, against=plants(big=9, sense=-1), seeds=1)
    assert [variant.lp_bound for variant in found] == pytest.approx([-23, -114])
    assert found["second"].root_bound == pytest.approx(-114) and not found.faults


def test_the_root_bound_is_the_one_before_branching():
    def split():
        m = pyo.ConcreteModel()
        m.x, m.miss = pyo.Var(range(16), domain=pyo.Binary), pyo.Var(range(2), bounds=(0, None))
        weights = [Random(row).sample(range(1000), 16) for row in m.miss]
        sums = [sum(a * m.x[j] for j, a in enumerate(own)) - sum(own) // 2 for own in weights]
        m.rows = pyo.Constraint(m.miss.index_set(), [1, -1], rule=lambda m, i, s: s * sums[i] <= m.miss[i])
        m.cost = pyo.Objective(expr=sum(m.miss.values()))
        return m

    (run,) = tighten.measure(split, against=split, seeds=1, gap=0)["first"].runs
    assert run.nodes > 1 and run.root_bound < run.bound - 0.1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((plants,), {}, "--against"),
        (("a.mps", "b.mps"), {}, "no module"),
        ((plants, {"K": 1}), {"against": plants}, "neither model has a parameter K"),
        ((plants,), {"against": plants(sense=-1)}, "the other maximises"),
        ((plants,), {"against": plants(size=2)}, "second is infeasible"),
        ((plants,), {"against": plants, "variants": "all"}, "belong to a module"),
        ((plants,), {"against": "absent.mps"}, "cannot read"),
    ],
)
def test_a_wrong_comparison_is_refused(arguments, options, message):
    with pytest.raises(tighten.InputError, match=message):
        tighten.measure(*arguments, **options)


def test_another_solver_leaves_pyomos_logger_alone():
    level = logging.getLogger("pyomo").level
    found = tighten.measure(LINK, plants, solver="appsi_highs", **QUICK)
    assert found.best_objective == pytest.approx(114) and logging.getLogger("pyomo").level == level


def test_a_persistent_solver_is_given_the_model_in_each_round():
    code = call_text(Wording((), "rows", None), {}, 2, "gurobi_persistent")
    assert "    solver.set_instance(model)\n    solver.solve(model)\n" in code
