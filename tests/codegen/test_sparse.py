"""Running sums, against the dense rows: by substitution, and by LP bounds."""

import pickle
from fractions import Fraction
from random import Random

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from relaxations import bounds, nonzeros
from tighten.generated import operation, two_operations

from tighten.builtin.operations import two_operations as chain
from tighten.codegen.runtime.rows import Row
from tighten.codegen.runtime.sparse import _sparse

# Several models here are only fragments of an operation.
pytestmark = pytest.mark.filterwarnings("ignore:the model lacks the premise")

HULL = ["residues", "contiguity"]


def written_out(rows, links):
    sums = {}

    def expanded(pairs):
        total = {}
        for key, factor in pairs:
            for member, a in sums.get(key, {key: 1}).items():
                total[member] = total.get(member, 0) + factor * a
        return {key: a for key, a in total.items() if a}

    for key, link in links.items():
        sums[key] = expanded([(link.member, link.weight), *[(link.rest, 1)] * bool(link.rest)])
    return [row._replace(terms=expanded(row.terms.items())) for row in rows]


def weight(i):
    return 1 + i * i % 7


SUMS = {
    "prefix": lambda t, T: dict.fromkeys(range(t + 1), 1),
    "suffix": lambda t, T: dict.fromkeys(range(t, T), -2),
    "window": lambda t, T: dict.fromkeys(range(t, min(T, t + T // 3)), 1),
    "strided": lambda t, T: dict.fromkeys(range(t, T, 3), 1),
    "two strides": lambda t, T: dict.fromkeys(range(t, T, 4), 1) | dict.fromkeys(range(t + 1, T, 4), -1),
    "growing": lambda t, T: {i: i - t for i in range(t + 1, T)},
    "ramp": lambda t, T: {t - i: Fraction(1000 - 3 * i, 10) for i in range(min(t, T // 2))},
    "stairs": lambda t, T: {i: (i - t) // 3 for i in range(t + 3, T)},
    "weighted window": lambda t, T: {i: weight(i) for i in range(t, min(T, t + T // 2))},
    "weighted prefix": lambda t, T: {i: -weight(i) for i in range(t + 1)},
}


@pytest.mark.parametrize("name", SUMS)
@pytest.mark.parametrize("index", [lambda i: (i,), lambda i: (i, "a", 2)], ids=["alone", "first of three"])
def test_non_zeros_are_linear_in_the_horizon(name, index):
    for T in (60, 120):
        parts = ({("x", index(i)): a for i, a in SUMS[name](t, T).items()} for t in range(T))
        dense = [Row("f", {("y", ()): 1, **terms}, "<=", 1) for terms in parts]
        rows, links = _sparse(dense)
        assert written_out(rows, links) == dense
        assert sum(len(row.terms) for row in rows) + 3 * len(links) <= 11 * T


def test_decimal_coefficients_are_read_as_decimals():
    dense = [Row("f", {("x", (i,)): (i - t) / 10 for i in range(t + 1, 60)}, "<=", 1) for t in range(59)]
    rows, links = _sparse(dense)
    assert max(len(row.terms) for row in rows) <= 2
    for row, back in zip(dense, written_out(rows, links), strict=True):
        assert {key: float(a) for key, a in back.terms.items()} == row.terms


def test_rows_that_extend_one_another_share_their_sums():
    pairs = [(k, last) for last in range(40) for k in range(last)]
    parts = (
        {("y", (u,)): sum(map(weight, range(u, last + 1))) for u in range(k, last + 1)} for k, last in pairs
    )
    dense = [Row("f", terms, "<=", 0) for terms in parts]
    rows, links = _sparse(dense)
    assert written_out(rows, links) == dense
    assert sum(len(row.terms) for row in rows) + 3 * len(links) <= 5 * len(pairs)


@settings(max_examples=25)
@given(st.lists(st.sampled_from(list(SUMS)), min_size=1, max_size=3), st.integers(1, 45), st.integers(0, 99))
def test_any_mix_with_holes_is_the_same_rows_and_no_longer(names, T, seed):
    holes = set(Random(seed).sample(range(T), min(T, seed % 4)))
    dense = [
        Row(name, {("x", (i - 9,)): a for i, a in SUMS[name](t, T).items() if i not in holes}, "==", t)
        for name in names
        for t in range(T)
    ]
    rows, links = _sparse(dense)
    assert written_out(rows, links) == dense
    assert sum(len(row.terms) for row in rows) + 3 * len(links) <= sum(len(row.terms) for row in dense)


def tightened(sparse, K=40):
    m = chain(2, 3, K)
    for delta, p in ((m.delta1, 2), (m.delta2, 3)):
        operation.add_to(m, variables={"delta": delta}, families=HULL, sparse=sparse, p=p, K=K)
    return m


def precede(m, sparse=True):
    two_operations.add_to(m, sparse=sparse, p1=2, p2=3, K=40)
    return m


def helpers(m):
    return sum(len(one) for one in m.component_objects(pyo.Var) if "running_sum" in one.name)


@pytest.mark.parametrize("copy", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_modules_share_their_sums_even_in_a_copy(copy):
    dense, sparse = precede(tightened(False), False), copy(tightened(True))
    before = helpers(sparse)
    precede(sparse)
    assert helpers(sparse) == before > 0
    assert nonzeros(sparse) < 0.6 * nonzeros(dense)
    assert bounds(sparse, ["delta1", "delta2"]) == pytest.approx(bounds(dense, ["delta1", "delta2"]))


@pytest.mark.parametrize(
    "lose", [lambda m: m.running_sums.deactivate(), lambda m: m.del_component("running_sums")]
)
def test_sums_whose_equations_are_gone_are_made_again(lose):
    dense, sparse = tightened(False), tightened(True)
    lose(sparse)
    operation.add_to(sparse, variables={"delta": sparse.delta1}, families=HULL, sparse=True, p=2, K=40)
    assert bounds(sparse, ["delta1"]) == pytest.approx(bounds(dense, ["delta1"]))


MAPPINGS = {
    "slice": lambda m: m.x[1, :],
    "reversed": lambda m: lambda k: m.x[1, 31 - k],
    "sums": lambda m: {k: m.x[1, k] + m.x[2, k] for k in range(1, 31)},
    "zeros": lambda m: {k: m.x[1, k] if 4 < k < 27 else Fraction(0) for k in range(1, 31)},
}


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize("replace", [False, True])
def test_a_switch_and_mapped_variables_keep_the_bound(mapping, replace):
    def built(**options):
        m = pyo.ConcreteModel()
        m.x, m.on = pyo.Var([1, 2], range(1, 31), domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
        m.half = pyo.Constraint(expr=m.on <= 0.5)
        m.most = pyo.Constraint(expr=sum(m.x[1, k] for k in range(5, 27)) <= 2)
        variables = {"delta": MAPPINGS[mapping](m)}
        operation.add_to(m, variables=variables, families=HULL, switch=m.on, p=2, K=30, **options)
        return m

    sparse = built(sparse=True, replace=replace)
    assert helpers(sparse) and sparse.most.active != replace
    assert bounds(sparse, ["x", "on"]) == pytest.approx(bounds(built(), ["x", "on"]))


def test_a_disjunct_keeps_its_sums_to_itself():
    gdp = pytest.importorskip("pyomo.gdp")
    m = pyo.ConcreteModel()
    m.delta = pyo.Var(range(1, 31), domain=pyo.Binary)
    m.way = gdp.Disjunct([0, 1])
    m.either = gdp.Disjunction(expr=list(m.way.values()))
    for way in m.way.values():
        operation.add_to(way, variables={"delta": m.delta}, families=HULL, sparse=True, p=2, K=30)
    assert helpers(m.way[0]) == helpers(m.way[1]) > 0
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    m.most = pyo.Objective(expr=-sum(m.delta.values()))
    pyo.SolverFactory("highs").solve(m)
    assert pyo.value(m.most) == pytest.approx(-2)
