"""Violations that a solver's tolerances would hide."""

from fractions import Fraction

import pyomo.environ as pyo
import pytest

import tighten
from tighten.checks import solver
from tighten.checks.exact_solver import ExactSolver
from tighten.checks.paths import Paths
from tighten.milp.extraction import formulation_of
from tighten.milp.formulation import Row
from tighten.milp.naming import parse_row
from tighten.templates import Family, Var, symbols

T, t = symbols("T t")
most = symbols("most", real=True)


def trickle(T, most):
    m = pyo.ConcreteModel()
    m.on, m.flow = pyo.Var(range(T), domain=pyo.Binary), pyo.Var(range(T), domain=pyo.NonNegativeReals)
    m.link = pyo.Constraint(range(T), rule=lambda m, t: m.flow[t] <= most * m.on[t])
    return m


@pytest.mark.parametrize("size", [5e-12, 5e-6, 0.02, 7.0, 3e9])
def test_the_verdicts_do_not_depend_on_the_scale(size):
    shares = {"dry": 0, "nearly": 1 - Fraction(1, 10**9), "full": 1}
    families = [
        Family.of(name, Var("flow")[t] <= share * most, over=[(t, 0, T - 1)])
        for name, share in shares.items()
    ]
    report = tighten.check(families, trickle, T=24, most=size, max_points=0)
    assert [verdict.status for verdict in report.verdicts.values()] == ["invalid", "invalid", "valid"]
    assert 0 < max(report.verdicts["dry"].point[f"flow[{at}]"] for at in range(24)) <= Fraction(str(size))


def statuses(model, *rows):
    formulation = formulation_of(model)
    findings = solver._findings(formulation, [[parse_row(row, formulation.variables)] for row in rows], 60)
    return findings and [finding if isinstance(finding, str) else "invalid" for finding in findings]


def test_a_tiny_coefficient_of_an_unbounded_integer_counts():
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(0, 1)), pyo.Var(domain=pyo.NonNegativeIntegers)
    assert statuses(m, "x + 5e-10 n <= 1", "x - 5e-10 n <= 1") == ["invalid", "valid"]
    m.x.setub(None)
    m.rises = pyo.Constraint(expr=m.x <= 1 + 5e-10 * m.n)
    assert statuses(m, "x <= 2") == ["invalid"]


def test_what_is_left_after_a_long_decay_counts():
    m = pyo.ConcreteModel()
    m.on, m.left = pyo.Var(domain=pyo.Binary), pyo.Var(range(30))
    m.decay = pyo.Constraint(range(30), rule=lambda m, t: m.left[t] == (m.left[t - 1] / 2 if t else m.on))
    assert statuses(m, "left[29] <= 0", "left[29] <= on") == ["invalid", "valid"]


def test_a_row_that_is_barely_invalid_does_not_hide_another(monkeypatch):
    m = trickle(1, 10)
    m.full = pyo.Constraint(expr=m.flow[0] >= 10 * m.on[0])
    assert statuses(m, "flow[0] <= 9.999999 on[0]", "on[0] <= 0") == ["invalid", "invalid"]
    monkeypatch.setattr(solver, "_SECOND_LOOK_SECONDS", 0)
    assert statuses(m, "flow[0] <= 9.999999 on[0]", "on[0] <= 0")[1] == "invalid"


def test_a_model_is_infeasible_only_if_it_exactly_is():
    m = trickle(1, 5e-10)
    m.need = pyo.Constraint(expr=m.flow[0] >= 4e-10)
    assert statuses(m, "on[0] >= 1") == ["valid"]
    m.more = pyo.Constraint(expr=m.flow[0] >= 6e-10)
    assert statuses(m, "on[0] >= 1") is None


def test_what_floats_cannot_decide_is_undecided_if_exact_arithmetic_gives_up(monkeypatch):
    monkeypatch.setattr(ExactSolver, "check_row", lambda *_: "undecided")
    assert statuses(trickle(2, 5e-6), "flow[0] <= 0") == ["undecided"]


def test_a_family_over_subsets_is_decided_at_a_tiny_scale():
    formulation = formulation_of(trickle(3, 5e-9))
    flows = [at for at, variable in enumerate(formulation.variables) if variable.name == "flow"]
    choices = [(node, node + 1, terms, 0) for node, at in enumerate(flows) for terms in ({}, {at: 10**9})]
    families = [Paths([[*choices, (3, 4, {}, -limit)]], 8) for limit in (15, 14, 16)]
    enough, (row, point), spare = solver._findings(formulation, families, 60)
    assert enough == spare == "valid"
    assert row == Row.scaled(dict.fromkeys(flows, 10**9), "<=", 14) and row.activity(point) > row.rhs
