"""Ordinary models that once gave a module which claimed more than the fit had seen."""

import runpy
from itertools import product

import pyomo.environ as pyo
import pytest
from tighten.generated import operation

import tighten
from tighten.fitting.evidence.far_sizes import last_steady_sizes
from tighten.fitting.evidence.real_probes import probes_for
from tighten.fitting.evidence.study import Study
from tighten.milp.loading import load_model
from tighten.sweeps.grid import Grid
from tighten.sweeps.sweep import Sweep


@pytest.fixture(scope="module")
def file(root):
    return root / "tests/models/ordinary.py"


@pytest.fixture(scope="module")
def models(file):
    return runpy.run_path(file)


def rounding(size, room, spare=0.5, strict=False):
    assert size + 2 <= room <= 9 * size
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.fits = pyo.Constraint(expr=size * m.n <= room + spare - strict)
    return m


@pytest.fixture(scope="module")
def rounded():
    return tighten.fit(rounding, size="2..5", room="7..16")


def test_there_are_no_rows_where_the_model_refuses_to_be_built(rounded):
    module = rounded.module()
    having = [
        (size, room)
        for size, room in product(range(1, 60), range(1, 200))
        if module.rows(size=size, room=room)
    ]
    assert set(product(range(2, 6), range(7, 17))) <= set(having)
    assert all(size + 2 <= room <= 9 * size for size, room in having)


def test_defaults_of_any_type_are_recorded_and_guarded(rounded):
    module, stored = rounded.module(), rounded.to_json()
    assert (stored["defaults"], stored["constants"]) == ({"spare": 0.5}, {"strict": "False"})
    assert module.rows(size=3, room=10) == module.rows(size=3, room=10, spare=0.5, strict=False) != []
    for other, condition in (({"spare": 0.75}, "spare == 0.5"), ({"strict": True}, "strict == False")):
        with pytest.warns(UserWarning, match=condition):
            assert module.add_to(rounding(3, 10), size=3, room=10, **other) == {}


@pytest.mark.slow
def test_a_model_that_changes_far_beyond_the_grid_is_noticed(file, models):
    report = tighten.fit(f"{file}:solar", T="2..4", least="1..3", grid="4..7", proof_time_limit=100)
    dawn = next(t for t, sun in enumerate(models["SUN"]) if sun)
    assert f"Past T={dawn} the model changes" in str(report)
    assert report.module().rows(T=dawn, least=2, grid=5)
    assert not report.module().rows(T=dawn + 1, least=2, grid=5)
    # Rows that come from a table cannot be restated, so the caller has to vouch for them.
    m, values = models["solar"](20, 2, 5), {"T": 20, "least": 2, "grid": 5}
    with pytest.raises(ValueError, match=r"cannot be checked for the premise 'rows'.*looks up a table"):
        report.module().add_to(m, **values, verify=True)
    assert report.module().add_to(m, **values, verify=True, waive=["rows"])
    with pytest.warns(UserWarning, match=f"the guard needs T <= {dawn}"):
        assert not report.module().add_to(models["solar"](96, 2, 5), T=96, least=2, grid=5)


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("start_precedence", {"K": "5..6", "p": "1..2", "q": "1..2"}),
        ("servers", {"clients": "2..3", "servers": "1", "rate": "1.0..4.0"}),
    ],
)
def test_a_model_that_only_shrinks_or_scales_has_not_changed(root, name, grid):
    file, space = root / f"examples/models/{name}.py", Grid.of(grid)
    study = Study(file, load_model(file), Sweep(jobs=1), (), None, 60)
    study.grid(cases := space.cases(8, 0))
    assert last_steady_sizes(study, probes_for(space, cases, 0)) == {}


def test_hulls_that_lack_nothing_confirm_nothing(root):
    report = tighten.read_report(root / "tests/fitting/format_1.json")
    cases = tuple(case for case in report.cases if case.role != "outside" or not case.new)
    unconfirmed = type(report)(**{**vars(report), "cases": cases, "families": ()})
    assert report.complete
    assert not unconfirmed.complete
    assert "Unconfirmed" in str(unconfirmed)


@pytest.mark.slow
def test_a_failed_look_up_is_never_a_zero(file, models):
    module = tighten.fit(f"{file}:open_days", days="2..5", products="1..3").module()
    m = models["open_days"](9, 2)
    lacking = {t: m.ready[t] for t in m.ready if t != 5}
    with pytest.raises(ValueError, match=r"look-up of ready\[5\] failed"):
        module.add_to(m, variables={"ready": lambda t: lacking[t]}, days=9, products=2)
    with pytest.warns(UserWarning, match=r"needs ready\[5\]"):
        assert sum(module.add_to(m, variables={"ready": lacking}, days=9, products=2).values()) == 2 * len(
            lacking
        )
    assert sum(module.add_to(m, days=9, products=2).values()) == len(m.make)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:left out")
@pytest.mark.parametrize("name", ["squares", "squares_big_m"])
def test_a_module_works_on_the_disjunctive_model_that_was_fitted(file, models, name):
    sizes = {"width": 11, "height": 10, "a": 3, "b": 4}
    report = tighten.fit(
        f"{file}:{name}", {**sizes, "width": "9..12", "a": "2..4"}, search_time_limit=5, time_limit=20
    )
    m = models[name](**sizes)
    before = tighten.hull(m).vertices
    assert report.module().add_to(m, **sizes)
    assert tighten.hull(m).vertices == before


def test_a_boolean_gets_the_binary_that_its_rows_need():
    def chain(n):
        m = pyo.ConcreteModel()
        m.pick = pyo.BooleanVar(range(n))
        pairs = [(i, j) for i in range(n) for j in range(i)]
        m.apart = pyo.LogicalConstraint(pairs, rule=lambda m, i, j: m.pick[i].implies(~m.pick[j]))
        return m

    m = chain(6)
    assert tighten.fit(chain, n="3..5", time_limit=10).module().add_to(m, n=6)
    hull = tighten.hull(m, keep=[m.pick[i].get_associated_binary().name for i in range(6)])
    assert sorted(map(sum, hull.vertices)) == [0, 1, 1, 1, 1, 1, 1]
    assert not hull.new_facets


def test_add_to_takes_a_slice_and_creates_no_entry():
    m = pyo.ConcreteModel()
    m.busy = pyo.Var(["g1", "g2"], range(1, 9), domain=pyo.Binary)
    operation.add_to(m, variables={"delta": m.busy["g2", :]}, families="residues", p=3, K=8)
    assert str(m.residues[1].expr) == "busy[g2,1] + busy[g2,4] + busy[g2,7]  ==  1"
    m.sparse = pyo.Var(pyo.Any, dense=False)
    m.sparse[1].value = 0
    with pytest.raises(ValueError, match=r"need delta\[4\]"):
        operation.add_to(m, variables={"delta": m.sparse}, families="residues", p=3, K=8)
    assert list(m.sparse) == [1]


ABSTRACT = """
import pyomo.environ as pyo

model = pyo.AbstractModel()
model.n, model.room = pyo.Param(within=pyo.PositiveIntegers), pyo.Param(default=2.5)
model.items_ = pyo.RangeSet(model.n)
model.x = pyo.Var(model.items_, domain=pyo.Binary)
model.few = pyo.Constraint(rule=lambda m: sum(m.x.values()) <= m.room)
"""


@pytest.mark.parametrize("ending", ["", "def build():\n    return model\n"])
def test_an_abstract_model_takes_its_params_from_the_grid(tmp_path, ending):
    (tmp_path / "abstract.py").write_text(ABSTRACT + ending)
    assert len(tighten.hull(tmp_path / "abstract.py", n=4).vertices) == 1 + 4 + 6
    (row,) = tighten.fit(tmp_path / "abstract.py", n="4..6", time_limit=10).module().rows(n=9)
    assert (len(row.terms), row.rhs) == (9, 2)


def test_a_row_that_is_always_true_gets_a_message_that_says_what_to_write(file):
    with pytest.raises(tighten.InputError, match=r"few\[0\].*Constraint.Skip"):
        tighten.hull(f"{file}:empty_sum")


def test_a_parameter_may_be_named_like_a_new_option():
    report = tighten.fit(
        lambda engine, names: rounding(engine, names), engine="2..4", names="7..12", time_limit=10
    )
    assert set(report.parameters) == {"engine", "names"}
