"""A premise is held, missing or cannot be checked. The modules here are written by hand."""

import gc
import warnings
import weakref
from dataclasses import replace
from itertools import product
from random import Random

import pyomo.environ as pyo
import pyomo.kernel
import pytest
import sympy
from pyomo.gdp import Disjunct, Disjunction
from scipy.optimize import linprog
from tighten.generated import operation, start_precedence

from tighten.builtin import operations, time_indexed
from tighten.codegen.writer import Blueprint
from tighten.templates import ODD, Eq, Family, Var, choice, option, symbols, total
from tighten.templates.language import IndexSet, Span, Term
from tighten.templates.premises import Conditional, Premises

pytestmark = pytest.mark.filterwarnings("error")

T, t, u, i, k = symbols("T t u i k")
x, y = Var("x"), Var("y")
ALL = [(t, 0, T - 1)]


def plan(families, premises, variables=("x", "y"), parameters=("T", "k"), proved=True):
    names = tuple(family.name for family in families)
    index_sets = tuple(IndexSet(name, (Span(t, sympy.S.Zero, T - 1),)) for name in variables)
    needs = dict.fromkeys(names, premises.names)
    return Blueprint(
        parameters,
        tuple(families),
        index_sets,
        premises=premises,
        needs=needs,
        proved=names if proved else (),
    )


def given(family, variable, *index):
    return Conditional(**vars(family), given=(Term(variable, index, sympy.S.One),))


LINKED = plan(
    [Family.of("cut", x[t] <= k * y[t], ALL)],
    Premises(
        (Family.of("link", x[t] <= 100 * y[t], ALL), Family.of("cap", x[t] <= k, ALL)),
        {"y": "binary"},
        indexed=("x", "y"),
    ),
)


@pytest.fixture(scope="module")
def linked():
    return LINKED.load()


def plant(m=None, cap=7):
    m = pyo.ConcreteModel() if m is None else m
    m.x, m.y = pyo.Var(range(3), bounds=(0, None)), pyo.Var(range(3), domain=pyo.Binary)
    m.link = pyo.Constraint(range(3), rule=lambda m, t: m.x[t] <= 100 * m.y[t])
    m.cap = pyo.Constraint(range(3), rule=lambda m, t: m.x[t] <= cap)
    return m


def complaint(module, block, **options):
    """The default warns once, of what ``verify=True`` raises."""
    with pytest.raises(ValueError, match="No rows were added") as raised:
        module.add_to(block, verify=True, **options)
    with pytest.warns(UserWarning, match="may cut off") as warned:
        assert module.add_to(block, **options)
    (warning,) = warned
    assert warning.filename == __file__
    assert str(warning.message).splitlines()[:-1] == str(raised.value).splitlines()[:-1]
    module.remove_from(block)
    return str(raised.value)


def test_one_message_names_every_premise_with_the_block_in_the_callers_variables(linked):
    m = pyo.ConcreteModel()
    m.site = pyo.Block(["north"])
    block = m.site["north"]
    block.flow, block.open = pyo.Var(range(3), bounds=(0, 47)), pyo.Var(range(3), bounds=(0, 1))
    options = {"variables": {"x": block.flow, "y": block.open}, "T": 3, "k": 7}
    assert complaint(linked, block, **options).splitlines() == [
        "the model lacks the premise 'link' of cut: no constraint gives "
        "site[north].flow[0] - 100 site[north].open[0] <= 0.",
        "the model lacks the premise 'cap' of cut: no constraint gives site[north].flow[0] <= 7.",
        "the model lacks the premise 'y is binary' of cut: site[north].open[0] is not binary.",
        "No rows were added to the block site[north], since they may cut off solutions. "
        "If they cannot, pass waive=['link', 'cap', 'y is binary']",
    ]
    rest = complaint(linked, block, waive=["link", "y is binary"], **options)
    assert "'cap'" in rest and "'link'" not in rest
    assert linked.add_to(block, waive=["link", "cap", "y is binary"], verify=True, **options)
    with pytest.raises(ValueError, match=r"no premise 'caps' to waive; there are \['link'"):
        linked.add_to(block, waive="caps", **options)


def test_rows_that_were_not_restated_cannot_be_checked_unless_a_proof_does_without():
    premises = replace(LINKED.premises, left_out=("odd", "cap"), reasons={"odd": "it is not linear"})
    assert plan(LINKED.families, premises).load().add_to(plant(), T=3, k=7, verify=True)
    opened = plan(LINKED.families, premises, proved=False).load()
    message = complaint(opened, plant(), T=3, k=7)
    assert "cannot be checked for the premise 'odd' of cut: its rows were not restated (it is not" in message
    assert opened.add_to(plant(), T=3, k=7, verify=True, waive=["odd", "the rest of cap"])
    assert "no premises" in complaint(
        plan(LINKED.families, Premises(), proved=False).load(), plant(), T=3, k=7
    )


def test_a_premise_on_a_variable_that_is_absent_or_too_long():
    module = plan([Family.of("cut", x[t] <= k, ALL)], LINKED.premises).load()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 7))
    assert "lacks the premise 'link' of cut: the model has no variable 'y'" in complaint(module, m, T=3, k=7)
    m.y = pyo.Var(range(4), domain=pyo.Binary)
    m.link = pyo.Constraint(range(3), rule=lambda m, t: m.x[t] <= 100 * m.y[t])
    message = complaint(module, m, T=3, k=7)
    assert "lacks the premise 'the indices of y' of cut: y[3] should not exist" in message
    assert "variables={'y': dict(variable.items())}" in message
    assert module.add_to(m, T=3, k=7, variables={"y": dict(m.y.items())}, verify=True)


@pytest.mark.parametrize(
    "switch",
    [
        lambda m: m.a,
        lambda m: 1 - m.a,
        lambda m: m.a + m.b,
        lambda m: m.named,
        lambda m: m.choice.indicator_var,
    ],
)
def test_any_switch_must_give_nothing_when_off(switch):
    m = time_indexed.start_precedence(6, 2, 2)
    m.a, m.b, m.choice = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary), Disjunct()
    m.named, m.one = pyo.Expression(expr=1 - m.b), pyo.Constraint(expr=m.a + m.b <= 1)
    options = {"K": 6, "p": 2, "q": 2, "switch": switch(m)}
    assert "zero when the switch is off" in complaint(start_precedence, m, **options)
    on = m.choice.binary_indicator_var if switch(m) is m.choice.indicator_var else switch(m)
    m.first_once.set_value(sum(m.first.values()) == on)
    m.second_once.set_value(sum(m.second.values()) == on)
    assert start_precedence.add_to(m, verify=True, **options)


@pytest.mark.parametrize(
    ("switch", "cause"),
    [
        (lambda m: m.a + m.b, "a + b is not binary"),
        (lambda m: 2 * m.a, "2 a is not binary"),
        (lambda m: m.a * m.b, "the switch is not linear"),
        (lambda m: 0, "zero when the switch is off"),
    ],
)
def test_what_is_no_switch(switch, cause):
    m = operations.operation(2, 5)
    m.a, m.b_, m.old = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary), m.b.name
    pair = type("Pair", (), {"a": m.a, "b": m.b_})
    message = complaint(operation, m, p=2, K=5, families="residues", switch=switch(pair))
    assert cause in message.replace("b_", "b")
    assert operation.add_to(m, p=2, K=5, switch=1, verify=True)


def test_a_complementary_binary_stands_for_its_twin(linked):
    m = plant()
    m.shut = pyo.Var(range(3), domain=pyo.Binary)
    m.y.domain = pyo.Reals
    for at in range(3):
        m.link[at] = m.x[at] + 90 * m.shut[at] <= 90
    assert "'link'" in complaint(linked, m, T=3, k=7)
    m.either = pyo.Constraint(range(3), rule=lambda m, t: m.y[t] + m.shut[t] <= 1)
    assert "'link'" in complaint(linked, m, T=3, k=7)
    for at in range(3):
        m.either[at] = m.y[at] + m.shut[at] == 1
    assert linked.add_to(m, T=3, k=7, verify=True)


@pytest.mark.parametrize(("lag", "holds"), [(2, True), (3, True), (1, False)])
def test_a_lag_may_be_folded_in_through_a_one_hot_sum(lag, holds):
    m = time_indexed.start_precedence(9, 2, 2)
    m.order.set_value(
        sum((s + lag) * x for s, x in m.first.items()) <= sum(s * x for s, x in m.second.items())
    )
    if holds:
        assert start_precedence.add_to(m, K=9, p=2, q=2, verify=True)
    else:
        assert "'order'" in complaint(start_precedence, m, K=9, p=2, q=2)


def test_whatever_is_accepted_through_equations_follows_by_linear_programming():
    random, accepted = Random(0), 0
    for _ in range(150):
        wanted, one, other = ([random.randint(-2, 2) for _ in range(5)] for _ in range(3))
        point = [random.randint(0, 1) for _ in range(5)]
        sides = [sum(a * at for a, at in zip(row, point, strict=True)) for row in (wanted, one, other)]
        if not (any(wanted) and any(one) and any(other)):
            continue
        f, g, scale = random.randint(-2, 2), random.randint(-2, 2), random.randint(1, 3)
        known = [scale * a + f * b + g * c for a, b, c in zip(wanted, one, other, strict=True)]
        limit, exact = scale * sides[0] + f * sides[1] + g * sides[2], random.random() < 0.4
        if not exact:
            known[random.randrange(5)] += random.choice([-1, 1])
            limit += random.randint(0, 3)
        m = pyo.ConcreteModel()
        m.x, m.rows = pyo.Var(range(5), bounds=(0, 1)), pyo.ConstraintList()
        m.rows.add(pyo.sum_product(known, m.x, index=range(5)) + 0 * m.x[0] <= limit)
        for row, side in zip((one, other), sides[1:], strict=True):
            m.rows.add(pyo.sum_product(row, m.x, index=range(5)) == side)
        row = Family.of("row", sum(a * x[at] for at, a in enumerate(wanted)) <= sides[0])
        try:
            plan([row], Premises((row,)), ("x",), ("T",)).load().add_to(m, T=5, verify=True)
        except ValueError:
            assert not exact
            continue
        accepted += 1
        most = linprog([-a for a in wanted], [known], [limit], [one, other], sides[1:], bounds=(0, 1))
        assert most.status == 2 or -most.fun <= sides[0] + 1e-7
    assert 60 < accepted < 140


RUN, REST = (f"{name}.binary_indicator_var" for name in ("run", "rest"))
PUMP = plan(
    [Family.of("cut", x[t] <= k * Var(RUN)[t], ALL)],
    Premises(
        (
            given(Family.of("high", x[t] <= k, ALL), RUN, t),
            given(Family.of("still", x[t] == 0, ALL), REST, t),
            Family.of("mode", Var(RUN)[t] + Var(REST)[t] == 1, ALL),
        )
    ),
    ("x", RUN, REST),
)


def pump(high):
    m = pyo.ConcreteModel()
    m.x, m.run, m.rest = pyo.Var(range(2), bounds=(0, 1000)), Disjunct(range(2)), Disjunct(range(2))
    for at in range(2):
        m.run[at].limits = pyo.Constraint(expr=(3, m.x[at], high))
        m.rest[at].limits = pyo.Constraint(expr=m.x[at] == 0)
    m.mode = Disjunction(range(2), rule=lambda m, t: [m.run[t], m.rest[t]])
    return m


@pytest.mark.parametrize("transformation", [None, "gdp.bigm", "gdp.hull"])
def test_a_disjuncts_rows_are_premises_under_its_indicator(transformation):
    module, right, wrong = PUMP.load(), pump(12), pump(20)
    for m in (right, wrong) if transformation else ():
        pyo.TransformationFactory(transformation).apply_to(m)
        for fixed in (one for one in m.component_data_objects(pyo.Var) if one.fixed):
            fixed.bounds, fixed.fixed = (0, 0), False  # Else there would be a warning that it can change.
    assert module.add_to(right, T=2, k=12, verify=True)
    message = complaint(module, wrong, T=2, k=12)
    assert "gives x[0] <= 12 where run[0].binary_indicator_var != 0" in message and "['high']" in message


def test_a_disjunction_and_each_disjunct_count_only_for_themselves():
    module, m = PUMP.load(), pump(20)
    m.rest[0].tight = pyo.Constraint(expr=m.x[0] <= 12)
    m.run[1].tight = pyo.Constraint(expr=m.x[1] <= 12)
    m.mode[1].deactivate()
    assert "['high', 'mode']" in complaint(module, m, T=2, k=12)
    m = pump(12)
    m.mode[1].xor = False
    assert "['mode']" in complaint(module, m, T=2, k=12)


@pytest.mark.parametrize(
    ("level", "order"), list(product((1, 2), ([0, 1, 2, 3], [3, 2, 1, 0], [0, 2, 1, 3])))
)
def test_a_special_ordered_set_must_keep_the_same_members_apart(level, order):
    apart = given(Family.of("apart", x[u] == 0, [*ALL, (u, t + 2, T - 1)]), "x", t)
    module = plan([Family.of("cut", total(x[t], *ALL) <= 2)], Premises((apart,)), ("x",), ("T",)).load()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    m.set = pyo.SOSConstraint(var=m.x, sos=level, weights={at: 1 + order[at] for at in range(4)})
    if level == 1 or order[1] - order[0] == order[2] - order[1]:
        assert module.add_to(m, T=4, verify=True)
        m.set.deactivate()
    assert "where x[0] != 0" in complaint(module, m, T=4)


@pytest.mark.parametrize("where", ["parameter", "sum", "fixed", "named", "row", "bound", "fixed in a row"])
def test_what_can_still_change_is_named_in_a_warning(linked, where):
    m = pyo.ConcreteModel()
    if where.startswith("fixed"):
        m.most = pyo.Var(bounds=(0, 50))
        m.most.fix(7)
    else:
        m.most = pyo.Expression(expr=7) if where == "named" else pyo.Param(initialize=7, mutable=True)
    plant(m, m.most if where.endswith("row") else 7)
    if where == "bound":
        m.cap.deactivate()
        m.x.setub(m.most)
    most = 7 if where.endswith(("row", "bound")) else 2 * m.most - 7 if where == "sum" else m.most
    with pytest.warns(UserWarning, match="present value of most, which can still change.*remove_from"):
        assert linked.add_to(m, T=3, k=most, verify=True)


def test_what_cannot_change_or_does_not_matter_is_not_warned_of(linked):
    m = plant()
    m.steady, m.other = pyo.Param(initialize=7), pyo.Param(initialize=5, mutable=True)
    m.side = pyo.Constraint(expr=m.x[0] <= m.other)
    m.x[1].fix(0)
    m.x[2].setub(m.other)
    m.y[0].fix(1)
    assert linked.add_to(m, T=3, k=m.steady, verify=True)


def test_a_row_that_was_added_to_an_inactive_list_is_no_premise(linked):
    m = plant(cap=50)
    m.spare = pyo.ConstraintList()
    m.spare.deactivate()
    for at in range(3):
        m.spare.add(m.x[at] <= 7)
    assert "['cap']" in complaint(linked, m, T=3, k=7)


def test_long_sums_and_helpers_are_bounded_together_in_a_disjunct():
    odd = choice((u, 0, 1), option(1 - y[u], weight=1), y[u], count=ODD)
    family = Family.of("odd", odd + total(x[i], (i, 0, t)) >= 1, ALL)
    m = pyo.ConcreteModel()
    m.own = Disjunct()
    m.own.x, m.own.y = (pyo.Var(range(30), domain=pyo.Binary) for _ in range(2))
    plan([family], Premises()).load().add_to(m.own, T=30, k=0, sparse=True)
    assert len(m.own.running_sum) and len(m.own.odd_path)
    assert all(None not in one.bounds for one in m.own.component_data_objects(pyo.Var))


def test_an_inactive_block_has_its_own_premises_and_those_around_it(linked):
    m = pyo.ConcreteModel()
    m.outer = plant(pyo.Block(concrete=True))
    m.outer.inner = pyo.Block()
    m.outer.deactivate()
    assert linked.add_to(m.outer, T=3, k=7, verify=True)
    options = {"variables": {"x": m.outer.x, "y": m.outer.y}, "T": 3, "k": 7}
    assert linked.add_to(m.outer.inner, verify=True, **options)
    assert "'link'" in complaint(linked, m, **options)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_replaced_premise_holds_for_as_long_as_what_replaced_it(sparse):
    m = operations.operation(3, 20)
    for _ in range(2):
        assert operation.add_to(m, p=3, K=20, replace=True, sparse=sparse, verify=True)
    assert not any(row.active for row in m.rows.values())
    m.residues.deactivate()
    m.residues_2.deactivate()
    with pytest.raises(ValueError, match="lacks the premise"):
        operation.add_to(m, p=3, K=20, verify=True)


@pytest.mark.parametrize(
    ("one", "other", "opposite"),
    [
        (k >= T + 1, k <= T, True),
        (k >= T, 2 * k <= 2 * T, True),
        (k >= 4, Eq(k, 3), True),
        (Eq(k % 2, 0), Eq(k % 2, 1), True),
        (k >= 4, k <= 100, False),
        (k >= 4, k >= 1, False),
        (k >= 4, T <= 3, False),
    ],
)
def test_a_family_is_not_missed_where_its_opposite_is_added(one, other, opposite):
    families = [Family.of(name, x[t] <= k, ALL, guard) for name, guard in (("one", one), ("other", other))]
    module, options = plan(families, Premises()).load(), {"T": 3, "k": 2 if one == (k >= T) else 3}
    with warnings.catch_warnings(record=True, action="always") as warned:
        assert list(module.add_to(plant(), **options)) == ["other"]
    assert len(warned) == (not opposite)
    with pytest.warns(UserWarning, match="left out one"):
        module.add_to(plant(), families="one", **options)


def test_no_model_is_kept_alive_and_a_copy_is_read_anew(linked):
    def scenario():
        m = plant()
        m.early = pyo.Constraint(rule=lambda _: m.x[0] <= 19)
        linked.add_to(m, variables={"x": m.x}, T=3, k=7, replace=True)
        copy = m.clone()
        linked.remove_from(copy)
        copy.cap.deactivate()
        assert "'cap'" in complaint(linked, copy, variables={"x": copy.x}, T=3, k=7)
        return weakref.ref(m), weakref.ref(copy)

    models = [alive for _ in range(3) for alive in scenario()]
    gc.collect()
    assert not any(alive() is not None for alive in models)


def test_what_is_no_block_is_refused_in_words(linked):
    m = plant()
    m.many = pyo.Block([1, 2])
    for block, cause in (
        (pyomo.kernel.block(), "pyomo.kernel is not supported"),
        (pyo.AbstractModel(), "abstract"),
        (m.many, "a single block"),
        (None, "a single block"),
    ):
        with pytest.raises(TypeError, match=cause):
            linked.add_to(block, T=3, k=7)
