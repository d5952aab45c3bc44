from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from porta_like import InputError
from tighten.milp.extraction import formulation_of
from tighten.milp.formulation import Objective
from tighten.milp.printing import row_text
from tighten.workbench.hull import hull_of


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(), pyo.Var(), pyo.Var()
    model.z.fix(2)
    model.a = pyo.Param(initialize=0.7, mutable=True)
    model.e = pyo.Expression(expr=model.x + 1)
    return model


def texts(model):
    formulation = formulation_of(model)
    return [row_text(row, formulation.variables) for row in formulation.rows]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (lambda m: 0.1 * m.x + 0.2 * m.x + 0.25 * m.y <= 1, ["6 x + 5 y <= 20"]),
        (lambda m: m.x / 3 >= 1, ["x >= 3"]),
        (lambda m: m.a * m.a * m.x + m.y / m.a == m.a**2, ["343 x + 1000 y == 343"]),
        (lambda m: m.z * m.x + m.z**2 <= m.y, ["2 x - y <= -4"]),
        (lambda m: (1, m.x + m.y + 1, 3), ["x + y >= 0", "x + y <= 2"]),
        (lambda m: (2, m.x, 2), ["x == 2"]),
        (lambda m: (None, -(m.e - 2 * m.y), np.float64(0.5)), ["-2 x + 4 y <= 3"]),
        (lambda m: m.x <= float("inf"), []),
        (lambda m: 10**30 * m.x + m.y <= 10**30 + 1, [f"{10**30} x + y <= {10**30 + 1}"]),
        (lambda m: m.x**1 + abs(m.z - 5) <= 4, ["x <= 1"]),
        (lambda m: m.z <= 2, []),
        (lambda m: m.z <= 1, ["0 <= -1"]),
        (lambda m: pyo.Constraint.Feasible, []),
        (lambda m: pyo.Constraint.Infeasible, ["0 <= -1"]),
    ],
)
def test_rows_are_exact(m, rule, expected):
    m.c = pyo.Constraint(rule=rule)
    assert texts(m) == expected


def test_blocks_names_and_what_is_switched_off():
    m = pyo.ConcreteModel()
    m.unit = pyo.Block([2, 1])
    for unit in m.unit.values():
        unit.on = pyo.Var([(5, "a")], domain=pyo.Binary)
        unit.c = pyo.Constraint(expr=unit.on[5, "a"] >= 1)
    m.unused = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(-1, 2.5))
    m.unit[1].deactivate()
    variables = formulation_of(m).variables
    assert [(v.key, v.integer, v.lower, v.upper) for v in variables] == [
        (("unused", ()), True, 0, Fraction(5, 2)),
        (("unit.on", (2, 5, "a")), True, 0, 1),
    ]
    assert texts(m) == ["unit[2].on[5,a] >= 1"]
    assert texts(m.unit[2]) == ["on[5,a] >= 1"]


def test_a_variable_fixed_outside_its_domain_is_infeasible(m):
    m.z.setub(1)
    with pytest.warns(UserWarning, match="variable z"):
        assert hull_of(formulation_of(m)).dimension == -1


def test_only_a_linear_objective_is_kept(m):
    m.o = pyo.Objective(expr=m.e * 0.5, sense=pyo.maximize)
    assert formulation_of(m).objective == Objective(((0, Fraction(1, 2)),), Fraction(1, 2), True)
    m.o.expr = m.x * m.y
    assert formulation_of(m).objective is None


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "bad is non-linear: x\\*y"),
        (lambda m: pyo.Constraint(expr=1 / m.x <= 1), "bad is non-linear"),
        (lambda m: pyo.Constraint(expr=abs(m.x) <= 1), "bad is non-linear"),
        (lambda m: pyo.Constraint(expr=m.x / (m.z - 2) <= 1), "bad: division by zero"),
        (lambda m: pyo.Constraint(expr=float("nan") * m.x <= 1), "bad: .* not a finite number"),
        (lambda m: pyo.Constraint(expr=pyo.inequality(m.y, m.x, 1)), "bad: .*variable"),
        (
            lambda m: pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1),
            "ordered set bad needs an upper bound on x",
        ),
        (lambda m: Disjunction(expr=[[m.x <= 0], [m.x >= 1]]), "bad_disjuncts.* needs an upper bound on x"),
        (lambda m: Complementarity(expr=complements(m.x >= 0, m.y >= 0)), "Complementarity bad"),
        (
            lambda m: pyo.LogicalConstraint(expr=pyo.lor(m.x <= 0, m.y <= 0)),
            "logical constraint bad: .*comparison",
        ),
        (lambda m: pyo.Var(domain=pyo.RangeSet(0, 6, 2)), "variable bad: its domain"),
    ],
)
def test_what_is_not_linear_is_refused_by_name(m, component, message):
    m.bad = component(m)
    with pytest.raises(InputError, match=message):
        formulation_of(m)


def test_a_transformed_disjunction_is_linear():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9))
    m.either = Disjunction(expr=[[m.x == 2], [m.x == 5]])
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert hull_of(formulation_of(m), keep="x").vertices == ((2,), (5,))


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="abstract"):
        formulation_of(pyo.AbstractModel())
    with pytest.raises(InputError, match="not NoneType"):
        formulation_of(None)


@pytest.mark.parametrize("n", [73, 51, 102, 80 / 9, 12 / 19])
def test_a_quotient_is_that_fraction(m, n):
    m.c = pyo.Constraint(expr=m.x / n == m.y)
    ratio = Fraction(n).limit_denominator(100)
    assert formulation_of(m).rows[0].terms == ((0, ratio.denominator), (1, -ratio.numerator))


@pytest.mark.parametrize(
    ("difference", "meant"), [(1 - 0.95, 0.05), (100.1 - 100, 0.1), (0.1 + 0.2 - 0.3, 0)]
)
def test_a_difference_that_has_lost_digits_is_named_and_mended(difference, meant):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Binary)
    m.loss = pyo.Constraint(expr=difference * m.x == meant * m.x)
    with pytest.warns(UserWarning, match=f"constraint loss: {difference} is within rounding"):
        assert hull_of(formulation_of(m)).vertices == ((0,), (1,))


@pytest.mark.parametrize(
    "options",
    [
        lambda m: {"domain": pyo.Binary & m.allowed},
        lambda m: {"domain": pyo.NegativeReals & pyo.PositiveIntegers},
        lambda m: {"domain": pyo.RangeSet(3, 2)},
        lambda m: {"domain": pyo.Integers, "bounds": (0.2, 0.8)},
        lambda m: {"bounds": (2, 1)},
    ],
)
def test_a_variable_without_a_value_is_named(m, options):
    m.allowed = pyo.Set(initialize=[2, 3])
    m.w = pyo.Var(**options(m))
    with pytest.warns(UserWarning, match="variable w can take no value"):
        assert hull_of(formulation_of(m)).dimension == -1
