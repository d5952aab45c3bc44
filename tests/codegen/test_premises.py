"""What a fit says of its proofs, and how ``add_to`` looks for their premises."""

import json
import runpy
import warnings
from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct
from tighten.generated import operation, start_precedence

import tighten
from tighten.builtin import operations, time_indexed
from tighten.codegen.proofs import Proof

SIZES = {"T": 168, "U": 8, "D": 6}


@pytest.fixture(scope="module")
def build(root):
    return runpy.run_path(str(root / "examples/models/min_up_down.py"))["build"]


@pytest.fixture(scope="module")
def report(root):
    grid = {"T": "4..6", "U": "1..3", "D": "1..3"}
    return tighten.fit(root / "examples/models/min_up_down.py", grid, proof_time_limit=200, time_limit=10)


@pytest.fixture(scope="module")
def module(report):
    return report.module()


def row_of(model, text):
    (found,) = (row for row in model.rows.values() if " ".join(str(row.expr).split()) == text)
    return found


def test_a_fit_says_everywhere_what_is_proved(report, module, tmp_path):
    assert module.PROVED == module.FAMILIES == ("sum_1", "sum_2")
    assert "Proved from rows (2); rows (3)" in module.sum_1.__doc__ and "Proved from" in str(report)
    assert report.to_latex().count(r"\text{(proved)}") == 2 and "proved" in report._repr_html_()
    (tmp_path / "report.json").write_text(json.dumps(report.to_json()))
    assert tighten.read_report(tmp_path / "report.json").source() == report.source()


def test_a_guard_keeps_only_what_its_proof_needs(report):
    assert [str(record.family.guard) for record in report.families] == ["True", "U >= 1"]


def test_the_model_itself_has_the_premises_at_any_size(module, build):
    assert module.add_to(build(**SIZES), **SIZES, verify=True) == {"sum_1": 168, "sum_2": 168}


@pytest.mark.parametrize("longer", ["U", "D"])
def test_premises_listed_for_one_block_do_not_stand_for_another_with_other_parameters(module, build, longer):
    sizes = {"T": 12, "U": 3, "D": 3}
    assert module.add_to(build(**sizes), **sizes, verify=True)
    with pytest.raises(ValueError, match="lacks the premise"):
        module.add_to(build(**sizes), **sizes | {longer: 4}, verify=True)


def deactivated(model):
    row_of(model, "start[100] <= on[105]").deactivate()


def loosened(model):
    row_of(model, "start[100] <= on[105]").set_value(model.start[100] <= model.on[105] + 1e-6)


def elsewhere(model):
    row_of(model, "start[100] <= on[105]").deactivate()
    model.perhaps = Disjunct()
    model.perhaps.row = pyo.Constraint(expr=model.start[100] <= model.on[105])


def not_linear(model):
    row_of(model, "start[100] <= on[105]").set_value(model.start[100] <= model.on[105] + model.on[1] ** 2)


def continuous(model):
    model.on[77].domain = pyo.UnitInterval


def general(model):
    model.start[9].domain = pyo.Integers


@pytest.mark.parametrize(
    ("change", "named"),
    [
        *(
            (change, r"'rows \(3\)' of sum_1, sum_2: no constraint gives .*on\[105\]")
            for change in (deactivated, loosened, elsewhere, not_linear)
        ),
        (continuous, r"on\[77\] is not binary"),
        (general, r"start\[9\] is not binary"),
    ],
)
def test_a_lacking_premise_is_named_and_the_model_stays_as_it_was(module, build, change, named):
    model = build(**SIZES)
    change(model)
    before = [one.name for one in model.component_objects()]
    with pytest.raises(ValueError, match=named):
        module.add_to(model, **SIZES, verify=True, sparse=True)
    assert [one.name for one in model.component_objects()] == before
    with pytest.warns(UserWarning, match=named):
        assert module.add_to(model, **SIZES)
    with warnings.catch_warnings(action="error"):
        assert module.add_to(model, **SIZES, verify=False)


def test_a_row_that_no_proof_used_may_go(module, build):
    model = build(12, 3, 3)
    row_of(model, "on[5] - on[4] <= start[5]").deactivate()
    assert module.add_to(model, T=12, U=3, D=3, families="sum_1", verify=True)


@pytest.mark.parametrize(
    "instead",
    [
        lambda m: 0.1 * m.on[6] >= m.start[5] / 10,
        lambda m: (None, 3 * (m.start[5] - m.on[6]), 0),
        lambda m: (0, m.on[6] - m.start[5], 1),
        lambda m: m.start[5] == m.on[6],
        lambda m: m.start[5] + m.on[1] <= m.on[6],
        lambda m: m.share * m.start[5] <= m.on[6],
        lambda m: m.on[6].fix(1) or pyo.Constraint.Skip,
    ],
)
def test_a_scaled_or_tighter_row_counts(module, build, instead):
    model = build(12, 3, 3)
    model.share = pyo.Param(initialize=2, mutable=True)
    row_of(model, "start[5] <= on[6]").deactivate()
    model.instead = pyo.Constraint(rule=instead)
    assert module.add_to(model, T=12, U=3, D=3, verify=True)


def test_slices_of_one_model_are_each_verified_as_it_now_stands(module):
    m = pyo.ConcreteModel()
    m.on, m.start = (pyo.Var("ab", range(first, 7), domain=pyo.Binary) for first in (1, 2))
    m.reach = pyo.Param(initialize=1, mutable=True)
    m.off = pyo.Constraint("ab", range(2, 7), rule=lambda m, g, t: m.start[g, t] <= m.reach - m.on[g, t - 1])
    pairs = [(t, u) for t in range(2, 7) for u in range(t, min(t + 2, 7))]
    m.stay = pyo.Constraint("ab", pairs, rule=lambda m, g, t, u: m.start[g, t] <= m.on[g, u])

    def add(unit):
        variables = {"on": m.on[unit, :], "start": m.start[unit, :]}
        return module.add_to(m, variables=variables, families=["sum_1"], T=6, U=2, D=1, verify=True)

    assert add("a")
    m.reach = 2
    with pytest.raises(ValueError, match=r"rows \(2\)"):
        add("b")
    m.reach = 1
    m.stay["b", 3, 4].deactivate()
    with pytest.raises(ValueError, match=r"rows \(3\)"):
        add("b")
    m.again = pyo.Constraint(expr=m.start["b", 3] <= m.on["b", 4])
    del m.stay["b", 2, 3]
    with pytest.raises(ValueError, match=r"rows \(3\)"):
        add("b")
    m.stay["b", 2, 3] = m.start["b", 2] <= m.on["b", 3]
    assert add("b")


def test_an_open_family_needs_all_the_premises(report, build):
    opened = replace(report, families=(replace(report.families[0], proof=Proof(note="no proof was found")),))
    model = build(12, 3, 3)
    row_of(model, "on[5] - on[4] <= start[5]").deactivate()
    assert opened.module().PROVED == () and "(open)" in opened.to_latex()
    with pytest.raises(ValueError, match=r"rows \(1\)"):
        opened.module().add_to(model, T=12, U=3, D=3, verify=True)


def test_a_module_without_premises_cannot_verify(root):
    old = tighten.read_report(root / "tests/fitting/format_1.json").module()
    model = runpy.run_path(str(root / "examples/models/batches.py"))["build"](4, 10)
    with pytest.raises(ValueError, match="no premises"):
        old.add_to(model, C=4, D=10, verify=True)


def test_a_premise_without_terms_still_has_to_hold():
    """At K=2 and p=3, "starts once" has no slot and reads 0 == 1. Anything would follow from it."""
    (row,) = start_precedence._MODULE.premise_rows("first_once", (2, 3, 1))
    assert (row.terms, row.sense, row.rhs) == ({}, "==", 1)


def test_a_switch_must_give_the_premises_when_on_and_nothing_when_off():
    model = time_indexed.start_precedence(6, 2, 2)
    model.used = pyo.Var(domain=pyo.Binary)
    options = {"K": 6, "p": 2, "q": 2, "switch": model.used, "verify": True}
    with pytest.raises(ValueError, match="when the switch is off"):
        start_precedence.add_to(model, **options)
    model.first_once.set_value(sum(model.first.values()) == model.used)
    model.second_once.set_value(sum(model.second.values()) == model.used)
    assert start_precedence.add_to(model, **options)
    with pytest.raises(ValueError, match="_once"):
        start_precedence.add_to(model, **{**options, "switch": None})


def test_an_expression_can_stand_for_a_variable():
    model = operations.operation(3, 9)
    assert operation.add_to(model, p=3, K=9, variables={"c": 1.0 * model.c + 0}, verify=True)
    with pytest.raises(ValueError, match=r"rows \(1\)"):
        operation.add_to(model, p=3, K=9, variables={"c": model.c + 1}, verify=True)
    with pytest.raises(ValueError, match="'order'"):
        start_precedence.add_to(_reversed(time_indexed.start_precedence(6, 2, 2)), K=6, p=2, q=2, verify=True)


def _reversed(model):
    model.order.set_value(model.order.expr.args[0] >= model.order.expr.args[1])
    return model
