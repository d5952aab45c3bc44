"""Fits with real parameters, judged by brute force and by HiGHS at values that the fit never saw."""

import json
import runpy
import warnings
from fractions import Fraction
from math import ceil
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest

import tighten
from tighten.cli import main
from tighten.templates import Family, Max, Var, symbols

pytestmark = pytest.mark.filterwarnings("ignore:left out")


def words(text):
    return dict(word.split("=") for word in text.split())


def optimum(model, costs, relaxed=False):
    model = model.clone()
    variables = list(model.component_data_objects(pyo.Var))
    model.goal = pyo.Objective(expr=sum(a * x for a, x in zip(costs, variables, strict=True)))
    if relaxed:
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
    return pyo.value(model.goal)


def assert_hull(build, module, **parameters):
    """With plain floats and without tighten: the tightened LP's optimum is the MILP's."""
    loose, tight = build(**parameters), build(**parameters)
    module.add_to(tight, **parameters)
    generator = Random(0)
    for _ in range(8):
        costs = [generator.uniform(-1, 1) for _ in loose.component_data_objects(pyo.Var)]
        assert optimum(tight, costs, relaxed=True) == pytest.approx(optimum(loose, costs), rel=1e-6, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "grid", "far"),
    [
        (
            "runway",
            "earliest=1.0..4.0 latest=14.0..18.0 behind_heavy=2.0..4.0 behind_light=1.0..2.0",
            [(0.0, 310.5, 96.4, 60.0), (120.2, 300.0, 96.4, 200.0), (30.0, 90.5, 95.0, 0.0)],
        ),
        (
            "reactors",
            "supply=8.0..12.0 small=2.0..4.0 large=5.0..7.0 low_yield=0.5..0.7 high_yield=0.75..0.95",
            [(820.5, 130.0, 1000.0, 0.31, 0.42), (5.5, 7.0, 2.25, 0.9, 0.1)],
        ),
    ],
)
def test_the_module_gives_the_hull_in_other_orders_of_the_reals(root, name, grid, far):
    file = root / f"examples/models/{name}.py"
    report = tighten.fit(file, words(grid))
    assert report.complete
    for values in far:
        assert_hull(
            runpy.run_path(file)["build"], report.module(), **dict(zip(words(grid), values, strict=True))
        )


@pytest.mark.slow
def test_a_battery_gets_its_hull_for_any_efficiency(root):
    file = root / "tests/models/ordinary.py"
    report = tighten.fit(
        f"{file}:battery", words("T=1 size=10..14 charge=2..5 discharge=2..5 efficiency=0.8..0.95")
    )
    assert report.complete
    for efficiency in (0.03, 1 / 3, 0.9, 1.0):
        battery = runpy.run_path(file)["battery"]
        assert_hull(battery, report.module(), T=1, size=40, charge=300, discharge=7, efficiency=efficiency)


@pytest.fixture(scope="module")
def containers(root):
    return tighten.fit(root / "examples/models/containers.py", payload="2.0..6.0", tonnes="7.0..30.0")


def test_a_rounding_row_is_valid_and_tight_also_on_ties(containers):
    module = containers.module()
    for payload, tonnes in (
        (Fraction(a, 10), Fraction(b, 10)) for a in range(1, 40, 3) for b in range(0, 90, 7)
    ):
        (row,) = module.rows(payload=payload, tonnes=tonnes)
        points = [(n, max(0, tonnes - n * payload)) for n in range(ceil(tonnes / payload) + 2)]
        slacks = [
            row.rhs - row.terms.get(("containers", ()), 0) * n - row.terms["by_air", ()] * x
            for n, x in points
        ]
        assert min(slacks) == 0
        assert slacks.count(0) >= 2


def test_floats_are_read_as_they_were_meant_before_anything_is_rounded(containers):
    # In floats 0.3 / 0.1 is below 3, which would give a row for two containers and a bit.
    for tonnes in (0.3, 0.1 + 0.2, np.float32(0.3)):
        (row,) = containers.module().rows(payload=0.1, tonnes=tonnes)
        assert (row.terms, row.rhs) == ({("by_air", ()): -1}, 0)


def test_a_module_takes_every_kind_of_number(containers):
    module = containers.module()
    m = pyo.ConcreteModel()
    m.fixed, m.mutable = pyo.Param(initialize=2.5), pyo.Param([1], initialize=2.5, mutable=True)
    for payload in (2.5, Fraction(5, 2), np.float64(2.5), np.array(2.5), m.fixed, m.mutable[1]):
        (row,) = module.rows(payload=payload, tonnes=np.int64(9))
        assert (row.terms["containers", ()], row.rhs) == (-1.5, -6)
        assert type(row.rhs) is (Fraction if isinstance(payload, Fraction) else float)
    for bad, error in ((float("nan"), ValueError), ("2.5", TypeError), (None, TypeError)):
        with pytest.raises(error, match="payload"):
            module.rows(payload=bad, tonnes=9)


def test_rounding_cuts_off_no_point_at_any_scale(containers):
    generator, module = Random(0), containers.module()
    for _ in range(200):
        scale = 10 ** generator.randint(-6, 13)
        payload, tonnes = (float(f"{scale * generator.uniform(1, top):.11g}") for top in (3, 30))
        (row,) = module.rows(payload=payload, tonnes=tonnes)
        exact_payload, exact_tonnes = Fraction(repr(payload)), Fraction(repr(tonnes))
        for n in range(32):
            point = {("containers", ()): n, ("by_air", ()): max(0, exact_tonnes - n * exact_payload)}
            assert sum(Fraction(a) * point[key] for key, a in row.terms.items()) - Fraction(row.rhs) < 1e-7


def test_a_report_with_reals_is_stored_whole(containers, root, tmp_path):
    (tmp_path / "report.json").write_text(json.dumps(containers.to_json()))
    again = tighten.read_report(tmp_path / "report.json")
    assert (again.cases, again.source()) == (containers.cases, containers.source())
    path = root / "tests/fitting/format_2.json"
    stored = tighten.read_report(path)
    assert json.loads(path.read_text()).items() <= stored.to_json().items()
    assert tighten.check(
        stored, root / "examples/models/containers.py", payload=21.7, tonnes=1000.25
    ).gives_hull


def starting(T, low, high, limit):
    m = pyo.ConcreteModel()
    m.on = pyo.Var(range(T), domain=pyo.Binary)
    m.power = pyo.Var(range(T), bounds=(0, None))
    m.rows = pyo.ConstraintList()
    for t in range(T):
        m.rows.add(m.power[t] <= high * m.on[t])
        m.rows.add(m.power[t] >= low * m.on[t])
        if t:
            m.rows.add(m.power[t] <= limit + high * m.on[t - 1])
    return m


@pytest.mark.slow
def test_guards_are_the_true_conditions_and_the_assumptions():
    report = tighten.fit(
        starting, words("T=2..3 low=1.0..2.0 high=8.0..9.0 limit=3.0..5.0"), assume="low <= high"
    )
    assert report.complete
    assert all(case.parameters["low"] <= case.parameters["high"] for case in report.cases)
    assert all(record.throughout for record in report.families)
    assert str(report).count("low <= high") == 1
    for low, high, limit in (
        (0.0, 700.5, 0.0),
        (350.0, 700.5, 350.0),
        (350.0, 700.5, 349.9),
        (5.0, 5.0, 900.0),
    ):
        assert_hull(starting, report.module(), T=7, low=low, high=high, limit=limit)
    with pytest.warns(UserWarning, match="needs low <= high"):
        assert report.module().add_to(starting(3, 2.0, 1.0, 1.0), T=3.0, low=2.0, high=1.0, limit=1.0) == {}


def test_templates_with_reals_are_checked_exactly_and_by_the_solver():
    high, limit = symbols("high limit", real=True)
    T, t = symbols("T t")
    on, power = Var("on"), Var("power")
    sound = Family.of("sound", power[t] / high <= on[t], [(t, 0, T - 1)])
    wrong = Family.of(
        "wrong", power[t] + Max(0, high - limit + 0.001) * (1 - on[t - 1]) <= high, [(t, 1, T - 1)]
    )
    for options in ({}, {"max_points": 0}):
        report = tighten.check(
            [sound, wrong], starting, T=4, low=1.5, high=85.123456789, limit=33.8748696, **options
        )
        assert report.verdicts["sound"].status in ("valid", "facet-defining")
        assert -0.001 < max(report.verdicts["wrong"].point.values()) - Fraction("33.8748696") <= 0
    sampled = tighten.check(
        sound, starting, T=2, low="0.0..9.0", high="1.0..9.0", limit=2, assume="low < high"
    )
    assert sampled.valid
    assert all(case.parameters["low"] < case.parameters["high"] for case in sampled.cases)


def test_the_command_assumes_and_names(root, tmp_path, capsys):
    model, out = str(root / "examples/models/containers.py"), str(tmp_path / "rows.py")
    arguments = ["payload=2.0..6.0", "tonnes=7.0..30.0", "--assume", "1 <= payload <= tonnes", "--out", out]
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        assert main(["fit", model, *arguments, "--name", "link_1=rounding", "--name", "sum_9=absent"]) == 0
    assert "no family sum_9" in capsys.readouterr().err
    module = runpy.run_path(out)
    assert [row.family for row in module["rows"](payload=2.5, tonnes=9)] == ["rounding"]
    assert not module["rows"](payload=0.5, tonnes=9)
    assert main(["hull", model, "payload=2.5", "tonnes=28/3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"] == {"payload": 2.5, "tonnes": "28/3"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--assume", "payload"], "not a comparison"),
        (["--assume", "__import__('os') > 0"], "not a comparison"),
        (["--assume", "paylod <= 3"], "did you mean payload"),
        (["--assume", "payload > 100"], "no case of the grid meets"),
        (["--name", "link_1"], "OLD=NEW"),
        (["--name", "link_1=a b"], "cannot name a family"),
    ],
)
def test_a_wrong_assumption_or_name_is_refused(root, arguments, cause, capsys):
    model = str(root / "examples/models/containers.py")
    assert main(["fit", model, "payload=2.0..6.0", "tonnes=7.0..30.0", *arguments]) == 2
    assert cause in capsys.readouterr().err
