"""What a proof rests on is shown and tried, so that no false family is proved from a wrong premise."""

import os
import runpy
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pyomo.environ as pyo
import pytest
import sympy

import tighten
from porta_like.isolation import isolated
from tighten.templates import Family, Var, Vector, for_all, symbols

CLAIMS = runpy.run_path(str(Path(__file__).parents[2] / "models/claims.py"))
n, cap, t, T, rest = symbols("n cap t T rest")
x = Var("x")


def verdict(family, model, grid, **options):
    report = tighten.prove(CLAIMS.get(family, family), CLAIMS.get(model, model), grid, **options)
    (name,) = report.proofs
    return report.proofs[name], report.refutations.get(name), report


def test_an_index_set_is_exact_and_shown_as_a_premise():
    grid = {"n": "2..3", "p[n]": "1..3"}
    assert verdict("far_apart", "horizon", grid)[0].status != "proved"
    beyond = Vector("p").sum(0, n - 1)
    proof, _, report = verdict(Family.of("few", Var("busy")[0] + Var("busy")[beyond] <= 1), "horizon", grid)
    assert proof.status == "proved" and "the indices of busy" in proof.premises
    assert "the indices of busy: busy[i]  for i = 0 .. sum(p[0 .. n - 1]) - 1" in str(report)
    assert report.to_json()["index_sets"][0]["variable"] == "busy"


def test_a_family_is_refuted_on_the_edge_of_its_own_guard():
    _, found, _ = verdict("first", "unlimited", {"n": "3..6", "cap": "1..3"})
    assert found.parameters["cap"] == 0
    assert verdict(replace(CLAIMS["first"], guard=cap >= 1), "unlimited", {"n": "3..6", "cap": "1..3"})[
        2
    ].proved


@pytest.mark.parametrize(
    ("family", "least"),
    [
        (CLAIMS["strided"], 2),
        (Family.of("floor", x[0] <= 1 + sympy.floor(n / (cap - 1)) ** 2, guard=cap >= 1), 2),
    ],
)
def test_a_family_is_not_proved_where_it_is_undefined(family, least):
    grid = {"n": "3..6", "cap": "2..4"}
    proof, _, _ = verdict(family, "unlimited", grid)
    assert proof.status == "open" and "cap - 1" in proof.note
    assert verdict(replace(family, guard=cap >= least), "unlimited", grid)[0].status == "proved"


def test_an_entry_may_divide_if_the_guard_keeps_all_from_zero():
    p, grid = Vector("p"), {"n": "2..3", "p[n]": "1..3"}
    row = Var("busy")[t] <= 1 + sympy.Mod(n, p[t])
    for least, status in ((0, "open"), (1, "proved")):
        family = Family.of("f", row, over=[(t, 0, n - 1)], guard=for_all(p[t] >= least, (t, 0, n - 1)))
        assert verdict(family, "horizon", grid)[0].status == status


def test_a_real_is_tried_between_the_integers_of_its_grid():
    _, found, _ = verdict("unrounded", "rounded", {"size": "2..6"})
    assert found.parameters["size"] == Fraction(5, 2)


def unread(limit):
    """A model whose row cannot be read from its source, so that a written premise must stand for it."""

    def build(n, cap):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(n), bounds=(0, None))
        m.most = pyo.Constraint(range(n), rule=lambda m, k: m.x[k] <= eval(limit, {"n": n, "cap": cap}))
        return m

    return build


@pytest.mark.parametrize(
    "limit",
    ["cap or 1", "cap + (cap == 7)", "cap + (n > 12 and cap > 12)", "cap + (cap > 100)", "cap + (n == 1)"],
    ids=["zero", "edge", "large together", "large alone", "least"],
)
def test_a_premise_that_holds_in_the_grid_is_tried_where_models_change(limit):
    most = Family.of("most", x[t] <= cap, over=[(t, 0, n - 1)])
    guard = (cap >= 0) & (cap <= 7) if "7" in limit else cap >= 0
    family, grid = replace(most, name="claim", guard=guard), {"n": "2..4", "cap": "2..4"}
    assert verdict(family, unread(limit), grid, premises=most)[0].status == "refuted"


def test_a_written_premise_is_checked_and_then_used():
    most, grid = Family.of("most", x[t] <= cap, over=[(t, 0, n - 1)]), {"n": "2..4", "cap": "2..4"}
    family = Family.of("two", x[0] + x[1] <= 2 * cap, guard=cap >= 0)
    proof, _, report = verdict(family, unread("cap"), grid)
    assert proof.status == "open" and "it calls eval" in report.premises.reasons["most"]
    proof, _, report = verdict(family, unread("cap"), grid, premises=most)
    assert proof.status == "proved" and not report.premises.left_out
    assert "The model had them in trials with n=" in str(report)
    with pytest.raises(
        tighten.InputError, match=r"the premise most does not hold: at n=. cap=. no row gives"
    ):
        verdict(family, unread("cap + 1"), grid, premises=most)


def test_a_fit_keeps_to_where_a_model_has_its_form():
    report = tighten.fit(CLAIMS["look_ahead"], T="5..8", rest="1..3", time_limit=10, proof_time_limit=200)
    assert any("a + 24" in str(one) for one in report.premises.families)
    assert report.module().rows(T=8, rest=3)
    for row in report.module().rows(T=30, rest=25):
        places = [index for _, (index,) in row.terms]
        assert max(places) - min(places) <= 24


def test_families_whose_numbered_names_collide_each_get_a_verdict():
    families = [Family.of(name, x[0] <= most) for name, most in (("a", 1), ("a", 0), ("a (2)", 2))]
    report = tighten.prove(families, CLAIMS["unlimited"], n="3..4", cap="1..2")
    statuses = {name: proof.status for name, proof in report.proofs.items()}
    assert statuses == {"a": "proved", "a (3)": "refuted", "a (2)": "proved"}


@pytest.mark.parametrize("call", [(os._exit, 3), (int, "no number")], ids=["process", "exception"])
def test_a_crash_of_the_prover_is_called_one(monkeypatch, call):
    monkeypatch.setattr("tighten.checks.proving.isolated", lambda *_, **__: isolated(*call))
    proof, _, _ = verdict(Family.of("f", x[0] <= 1), "unlimited", {"n": "3..4", "cap": "1..2"})
    assert proof.status == "open" and "the prover crashed" in proof.note


def test_a_folder_that_takes_no_files_is_found_before_the_proofs(tmp_path, monkeypatch):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tighten.checks.proofs.report.TemporaryFile", refuse)
    stages = []
    with pytest.raises(tighten.InputError, match="cannot write in it: Permission denied"):
        verdict(
            "first", "unlimited", {"n": 3, "cap": 1}, smtlib=tmp_path, progress=lambda *at: stages.append(at)
        )
    assert not stages
