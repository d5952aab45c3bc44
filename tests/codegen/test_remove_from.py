"""Taking rows out again, and the helpers that come and go with them."""

import pickle
import runpy

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from relaxations import bounds
from tighten.generated import operation, two_operations

import tighten
from porta_like.files import read_text
from tighten.builtin import operations
from tighten.milp.extraction import formulation_of
from tighten.milp.loading import run_file


@pytest.fixture(scope="module")
def item(root):
    return runpy.run_path(str(root / "examples/models/lots.py"))["build"]


@pytest.fixture(scope="module")
def lots(root, tmp_path_factory):
    path = tmp_path_factory.mktemp("lots") / "lots_rows.py"
    path.write_text(read_text(root / "tests/generated/formats/module_2_item.py.gz"))
    return run_file(tighten.rewrite(path))


def optimum(m):
    pyo.SolverFactory("highs").solve(m)
    return pyo.value(m.cost)


def names(m):
    return [one.name for one in m.component_objects()]


def test_a_rolling_horizon_is_warned_and_can_renew_its_rows(item, lots):
    data = pyo.ConcreteModel()
    data.demand = pyo.Param(range(4), initialize=dict(enumerate([30, 40, 20, 35])), mutable=True)
    loose, tight = (item(4, list(data.demand.values())) for _ in range(2))
    for m in (loose, tight):
        m.cost = pyo.Objective(expr=sum(50 * m.set_up[t] + m.stock[t] for t in m.stock))
    for demand in ([30, 40, 20, 35], [30, 30, 15, 30], [5, 60, 0, 45]):
        data.demand.store_values(dict(enumerate(demand)))
        with pytest.warns(UserWarning, match="present value of demand, which can still change"):
            added = lots.add_to(tight, verify=True, replace=True, T=4, demand=data.demand)
        assert optimum(tight) == pytest.approx(optimum(loose))
        assert lots.remove_from(tight) == added
        assert names(tight) == names(loose)


@pytest.mark.parametrize(
    "copied", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_the_model_is_as_it_was_also_in_a_copy_and_across_blocks(copied):
    m = pyo.ConcreteModel()
    m.job = pyo.Block([1, 2])
    for block in m.job.values():
        block.transfer_attributes_from(operations.operation(3, 30))
    m.job[1].own = pyo.Constraint(expr=m.job[1].c <= 31)
    m.job[1].own.deactivate()
    before = formulation_of(m), names(m)
    added = [operation.add_to(block, p=3, K=30, sparse=True, replace=True) for block in m.job.values()]
    assert two_operations.remove_from(m) == {}
    m = copied(m)
    assert operation.remove_from(m) == {family: 2 * count for family, count in added[0].items()}
    assert (formulation_of(m), names(m)) == before
    assert operation.remove_from(m) == {}


@pytest.mark.parametrize("first", [operation, two_operations])
def test_another_modules_rows_keep_their_running_sums_and_nothing_stays_replaced_without_cause(first):
    def built(modules, **options):
        m = operations.two_operations(2, 3, 24)
        for j, p in ((1, 2), (2, 3)) if operation in modules else ():
            variables = {name: m.component(f"{name}{j}") for name in ("delta", "b", "c")}
            operation.add_to(m, variables=variables, p=p, K=24, **options)
        if two_operations in modules:
            two_operations.add_to(m, p1=2, p2=3, K=24, **options)
        return m

    second = two_operations if first is operation else operation
    m, seen = built([first, second], sparse=True, replace=True, verify=True), ["delta1", "delta2", "b2", "c1"]
    first.remove_from(m)
    assert bounds(m, seen) == pytest.approx(bounds(built([second]), seen))
    second.remove_from(m)
    assert (formulation_of(m), names(m)) == (formulation_of(built([])), names(built([])))


def test_rows_are_removed_from_the_block_that_they_were_moved_to():
    part, m = operations.operation(2, 6), pyo.ConcreteModel()
    added = operation.add_to(part, p=2, K=6, replace=True, variables={"delta": part.delta})
    m.job = pyo.Block()
    m.job.transfer_attributes_from(part)
    assert operation.remove_from(m) == added
    assert formulation_of(m.job) == formulation_of(operations.operation(2, 6))


def test_replace_leaves_a_row_with_a_named_expression():
    m = operations.operation(2, 6)
    m.limit, m.part = pyo.Expression(expr=1), pyo.Expression(expr=m.delta[1] + m.delta[5])
    m.by_limit = pyo.Constraint(expr=m.delta[1] + m.delta[5] <= m.limit)
    m.by_part = pyo.Constraint(expr=m.part <= 1)
    m.by_factor = pyo.Constraint(expr=m.limit * m.delta[1] + m.delta[5] <= 1)
    m.plain = pyo.Constraint(expr=m.delta[1] + m.delta[5] <= 1)
    operation.add_to(m, replace=True, p=2, K=6)
    assert m.by_limit.active and m.by_part.active and m.by_factor.active and not m.plain.active


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize("price", [40, 400])
def test_an_extended_formulation_in_a_disjunct_keeps_the_optimum(item, lots, transformation, price):
    optima = []
    for tightened in (False, True):
        m = pyo.ConcreteModel()
        m.own, m.buy = Disjunct(), Disjunct()
        m.own.transfer_attributes_from(item(4, [4, 2, 5, 3]))
        m.spent = pyo.Var(bounds=(0, 1000))
        for x in (*m.own.make.values(), *m.own.stock.values()):
            x.setub(14)
        m.own.bill = pyo.Constraint(
            expr=m.spent >= sum(30 * m.own.set_up[t] + 4 * m.own.stock[t] for t in range(4))
        )
        m.buy.bill = pyo.Constraint(expr=m.spent >= price)
        m.either, m.cost = Disjunction(expr=[m.own, m.buy]), pyo.Objective(expr=m.spent)
        if tightened:
            assert lots.add_to(m.own, T=4, demand=[4, 2, 5, 3], verify=True)
        pyo.TransformationFactory(transformation).apply_to(m)
        optima.append(optimum(m))
    with pytest.raises(ValueError, match="the rows in own were copied when it was transformed"):
        lots.remove_from(m)
    assert optima == pytest.approx([min(price, 80)] * 2)


def test_past_its_budget_replace_leaves_rows_where_they_are(item, lots, monkeypatch):
    """The search on a year of lot sizing took minutes. Its work is counted here, and not its time."""
    simplex, made = lots._remove_from.__globals__["_Simplex"], []
    start = simplex.__init__
    monkeypatch.setattr(simplex, "__init__", lambda self, *given: made.append(self) or start(self, *given))
    demand = [t * t % 17 for t in range(52)]
    assert lots.add_to(item(52, demand), replace=True, T=52, demand=demand)
    assert 0 < sum(one.work for one in made) < 1_200_000
