"""Disjunctions, logic and special ordered sets, against their definitions and Pyomo's transformations."""

import io
import random
from itertools import product

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

from porta_like import InputError
from porta_like.conversion import facets_of
from porta_like.representations import VRepresentation
from tighten.milp.conditions import Helper
from tighten.milp.extraction import formulation_of
from tighten.milp.reading import read_formulation
from tighten.workbench.hull import hull_of


def vertices(model, labels):
    """The hull's vertices in these variables, and proof that reading left the model as it was."""
    before, after = io.StringIO(), io.StringIO()
    model.pprint(before)
    hull = hull_of(formulation_of(model), keep=labels)
    model.pprint(after)
    assert before.getvalue() == after.getvalue()
    order = [[v.label for v in hull.variables].index(label) for label in labels]
    return {tuple(vertex[j] for j in order) for vertex in hull.vertices}


def random_disjunctions(seed):
    draw = random.Random(seed)
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 5)), pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.d = Disjunct(range(3))
    m.d[0].inner = Disjunct(range(2))
    disjuncts = [*m.d.values(), *m.d[0].inner.values()]
    for disjunct in disjuncts:
        total, rhs = draw.choice([-2, 1, 3]) * m.x + draw.randint(-3, 3) * m.y, draw.randint(-4, 6)
        disjunct.row = pyo.Constraint(expr=draw.choice([total <= rhs, total == rhs, (rhs, total, rhs + 2)]))
    m.d[0].either = Disjunction(expr=list(m.d[0].inner.values()))
    m.any = Disjunction(expr=list(m.d.values()), xor=draw.random() < 0.7)
    m.logic = pyo.LogicalConstraint(expr=draw.choice(disjuncts).indicator_var.implies(~m.d[1].indicator_var))
    if draw.random() < 0.3:
        disjuncts.pop(2).deactivate()
    return m, ["x", "y", *(disjunct.binary_indicator_var.name for disjunct in disjuncts)]


@pytest.mark.parametrize("seed", range(20))
def test_disjunctions_are_what_pyomo_makes_of_them(seed):
    m, labels = random_disjunctions(seed)
    found = vertices(m, labels)
    assert [m.find_component(v.label) is not None for v in formulation_of(m).variables] == [True] * 7
    pyo.TransformationFactory("core.logical_to_linear").apply_to(m)
    pyo.TransformationFactory("gdp.bigm").apply_to(m, bigM=100)
    assert found == vertices(m, labels)


def test_bounds_may_come_from_rows_and_from_the_disjuncts():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(domain=pyo.NonNegativeReals)
    m.cap = pyo.Constraint(expr=m.y <= m.x)
    m.either = Disjunction(expr=[[m.x == 2.5], [m.x == 5, m.y <= 1]])
    assert vertices(m, ["x", "y"]) == {(2.5, 0), (2.5, 2.5), (5, 0), (5, 1)}


def test_a_disjunct_outside_the_block_is_refused():
    m = pyo.ConcreteModel()
    m.d, m.part = Disjunct(range(2)), pyo.Block()
    m.part.either = Disjunction(expr=list(m.d.values()))
    with pytest.raises(InputError, match=r"disjunct d\[0\]"):
        formulation_of(m.part)


def random_statement(draw, booleans, depth):
    if not depth:
        return draw.choice(booleans)
    a, b, c = (random_statement(draw, booleans, draw.randrange(depth)) for _ in range(3))
    count = draw.choice([pyo.atleast, pyo.atmost, pyo.exactly])(draw.randint(0, 3), a, b, c)
    return draw.choice(
        [
            ~a,
            a & b,
            pyo.land(a, True),
            pyo.lor(a, ~a, False),
            a | b,
            a ^ b,
            a.implies(b),
            a.equivalent_to(b),
            count,
            count,
            count,
        ]
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_logical_constraint_keeps_just_the_assignments_that_make_it_true(seed):
    draw = random.Random(seed)
    m = pyo.ConcreteModel()
    m.b = pyo.BooleanVar(range(3))
    m.each = pyo.LogicalConstraint(expr=pyo.atmost(3, m.b))
    m.statement = pyo.LogicalConstraint(expr=random_statement(draw, list(m.b.values()), seed % 4))
    found = vertices(m, ["b[0]", "b[1]", "b[2]"])
    for values in product((False, True), repeat=3):
        m.b.set_values(dict(enumerate(values)))
        assert (values in found) == pyo.value(m.statement.expr)


def test_logic_over_binaries_fixed_values_and_counts_in_a_disjunct():
    m = pyo.ConcreteModel()
    m.b, m.z, m.n = (
        pyo.BooleanVar(range(3)),
        pyo.Var(domain=pyo.Binary),
        pyo.Var(domain=pyo.Integers, bounds=(0, 9)),
    )
    m.b[0].associate_binary_var(m.z)
    m.b[1].fix(True)
    m.count = pyo.LogicalConstraint(expr=pyo.exactly(m.n, m.b))
    m.d = Disjunct()
    m.d.both = pyo.LogicalConstraint(expr=m.b[0] & m.b[2])
    assert vertices(m, ["n", "d.binary_indicator_var"]) == {(1, 0), (3, 0), (3, 1)}
    m.b[0].fix(False)
    assert vertices(m, ["n", "z"]) == {(1, 0), (2, 0)}


@pytest.mark.parametrize("seed", range(12))
def test_only_neighbours_in_an_ordered_set_are_non_zero(seed, tmp_path):
    draw = random.Random(seed)
    level, weights = 1 + seed % 2, draw.sample(range(1, 9), 4)
    ranges = [(0, 1) if seed % 3 == 0 else draw.choice([(0, 2), (-1, 1), (-2, 0)]) for _ in weights]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=pyo.Integers, bounds=lambda _, j: ranges[j])
    m.few = pyo.SOSConstraint(var=m.x, sos=level, weights=dict(enumerate(weights)))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    points = []
    for point in product(*(range(low, high + 1) for low, high in ranges)):
        places = [sorted(weights).index(weight) for weight, x in zip(weights, point, strict=True) if x]
        if max(places, default=0) - min(places, default=0) < level:
            points.append(point)
    expected = facets_of(VRepresentation(4, points))
    assert facets_of(VRepresentation(4, vertices(m, [x.name for x in m.x.values()]))) == expected
    for name in ("m.lp", "m.mps"):
        m.write(str(tmp_path / name), io_options={"symbolic_solver_labels": True})
        assert (
            facets_of(VRepresentation(4, hull_of(read_formulation(tmp_path / name), keep="x").vertices))
            == expected
        )


@pytest.mark.parametrize("form", ["SOS2", "CC", "DCC", "MC", "INC"])
def test_a_piecewise_function(form):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.Integers, bounds=(0, 6)), pyo.Var()
    m.f = pyo.Piecewise(m.y, m.x, pw_pts=[0, 2, 4, 6], f_rule=[0, 4, 2, 8], pw_constr_type="EQ", pw_repn=form)
    m.inside = pyo.Constraint(expr=(1, m.x, 5))
    assert vertices(m, ["x", "y"]) == {(1, 2), (2, 4), (4, 2), (5, 5)}
    assert all(
        (m.find_component(v.label) is None) == isinstance(v, Helper) for v in formulation_of(m).variables
    )
