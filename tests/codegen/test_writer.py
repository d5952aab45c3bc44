"""What a module says, what it carries, and how it is called."""

import ast
import inspect
import json
import os
import runpy
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
import sympy
from tighten.generated import operation

import tighten
from tighten.codegen.runtime_file import MARKER
from tighten.codegen.writer import Blueprint
from tighten.milp.parameters import VectorValue
from tighten.reports.docstring import fit_command, model_docs
from tighten.reports.fit import CaseRecord, FamilyRecord, FitReport
from tighten.templates import ODD, Family, Var, choice, option, symbols
from tighten.templates.language import IndexSet, Span
from tighten.templates.vectors import LabelSet, Shape

T, t = symbols("T t")
x = Var("x")
odd = Family.of("odd", choice((t, 0, T - 1), option(1 - x[t], weight=1), x[t], count=ODD) >= 1)


@pytest.fixture(scope="module")
def item(root):
    return runpy.run_path(str(root / "examples/models/lots.py"))["build"]


@pytest.fixture(scope="module")
def report(root, item):
    covered = runpy.run_path(str(root / "examples/templates/lots.py"))["covered"]
    index_sets = tuple(IndexSet(name, (Span(t, sympy.S.Zero, T - 1),)) for name in ("make", "set_up"))
    return FitReport(
        *("lots.py", ("T", "demand"), {}, (), (), (FamilyRecord(covered, "written", (), {}),), index_sets),
        *((CaseRecord({"T": 2, "demand": VectorValue((3, 4))}, "grid", "hull"),), (), False),
        vectors={"demand": Shape(0, T - 1)},
        labels={"weeks": LabelSet(T, ("w1", "w2"))},
        docs=model_docs(item, item(2, [1, 1])),
        command=fit_command(str(root / "examples/models/lots.py"), ["T=3..4", "demand[T]=1..9"], []),
    )


def defined(source):
    return [node.name for node in ast.parse(source).body if isinstance(node, ast.FunctionDef | ast.ClassDef)]


def test_the_families_come_first_and_the_runtime_is_the_same_for_all(report):
    plain = defined(inspect.getsource(operation))
    assert plain[: len(operation.FAMILIES) + 2] == [*operation.FAMILIES, "_unmet", "_premise_1"]
    one, other = (
        source.partition(MARKER) for source in (report.source(), Blueprint(("T",), (odd,)).source())
    )
    assert one[2] == other[2]
    assert len(set(defined(report.source()))) == len(defined(report.source()))
    assert "_Graph" in defined(one[2]) and "_Graph" not in defined(one[0])


def test_a_module_says_what_the_model_says_and_how_it_was_made(report, root):
    words = report.module().__doc__
    assert "One item in lot sizing" in words
    assert "make[0 .. T - 1]. The amount made in a period." in words
    assert "demand[0 .. T - 1]: integers" in words
    assert "tighten fit lots.py T=3..4 'demand[T]=1..9'" in words
    assert f"tighten {tighten.__version__}" in words
    assert "your own" in words
    assert str(root) not in report.source()
    assert "Add residues with contiguity, beginning" in operation.__doc__


def test_a_models_words_stay_words(report):
    def model():
        pass

    model.__doc__ = 'Ends """ here\\\n\n    raise SystemExit("\x00\r")'
    m = pyo.ConcreteModel()
    m.unit = pyo.Block([1])
    m.unit[1].on = pyo.Var(doc='"""\nimport os')
    docs = model_docs(model, m)
    assert docs.names == {"unit.on": '""" import os'}
    module = replace(report, docs=docs, command='"""; 1 / 0 #').module()
    assert 'Ends """ here\\' in module.__doc__


def test_the_text_depends_neither_on_json_nor_on_hash_seeds(report, root, tmp_path):
    stored = tmp_path / "report.json"
    stored.write_text(json.dumps(report.to_json()))
    assert tighten.read_report(stored) == report
    files = [stored, root / "tests/fitting/format_2.json"]
    code = (
        "import sys, tighten; print(*(tighten.read_report(f).source() for f in sys.argv[1:]), sep='', end='')"
    )
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        done = subprocess.run(
            [sys.executable, "-c", code, *files], env=environment, capture_output=True, text=True
        )
        assert done.stdout == report.source() + tighten.read_report(files[1]).source()


def test_signatures_name_the_parameters():
    for function in (operation.rows, operation.separate, operation.add_to):
        arguments = inspect.signature(function).parameters.values()
        assert [one.name for one in arguments if one.kind is one.KEYWORD_ONLY][:2] == ["p", "K"]
        assert not [one for one in arguments if one.kind is one.VAR_KEYWORD]
    with pytest.raises(TypeError, match=r"'k'.*the parameters are \['p', 'K'\]"):
        operation.rows(p=2, K=5, k=1)


def test_parameters_may_have_any_name():
    names = (
        "families",
        "point",
        "block",
        "tolerance",
        "expand",
        "others",
        "class",
        "a b",
        "_MODULE",
        "dict",
        "x",
    )
    family = Family.of("f", x <= sum(2**at * sympy.Symbol(name) for at, name in enumerate(names)))
    module = Blueprint(
        names, (family,), (IndexSet("x", ()),), defaults={"class": 1, "dict": 1}, constants={"sparse": "True"}
    ).load()
    given = dict.fromkeys(set(names) - {"class", "dict"}, 1)
    (row,) = module.rows(families_=["f"], sparse=True, **given)
    assert row.rhs == 2 ** len(names) - 1
    assert module.rows(sparse=False, **given) == []
    assert module.separate({("x", ()): row.rhs + 2}, tolerance_=1, **given) == [row]
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    assert module.add_to(m, **given) == {"f": 1}
    for wrong in (given | {"unknown": 1}, {name: 1 for name in given if name != "a b"}):
        with pytest.raises(TypeError, match="the parameters are"):
            module.rows(**wrong)


def test_separate_gives_the_violated_rows_worst_first():
    random, rows = Random(0), operation.rows(p=3, K=9)
    point = {key: Fraction(random.randint(0, 9), 9) for row in rows for key in row.terms}

    def violation(row):
        excess = sum(a * point[key] for key, a in row.terms.items()) - row.rhs
        return abs(excess) if row.sense == "==" else excess

    expected = sorted((row for row in rows if violation(row) > 0), key=violation, reverse=True)
    assert 0 < len(expected) < len(rows)
    assert operation.separate(point, p=3, K=9) == expected
    assert operation.separate(point, p=3, K=9, tolerance=1) == [row for row in expected if violation(row) > 1]


def test_only_floats_have_a_tolerance():
    def violated(by, **options):
        point = defaultdict(int, {("delta", (1,)): 1 + by})
        return operation.separate(point, p=1, K=3, families="residues", **options)

    assert violated(Fraction(1, 10**30))
    assert violated(np.float32(1e-4))
    assert not violated(1e-8)
    assert violated(1e-8, tolerance=0)


@pytest.mark.parametrize(
    ("point", "error", "cause"),
    [
        ({("delta", 1): 1}, ValueError, r"no value for the key \('delta', \(1,\)\)"),
        ({("delta", (1,)): float("nan")}, ValueError, "must be a finite number"),
        ({("delta", (1,)): None}, ValueError, "must be a finite number"),
        ([1.0], TypeError, "maps a name and an index"),
    ],
)
def test_a_wrong_point_is_refused(point, error, cause):
    with pytest.raises(error, match=cause):
        operation.separate(point, p=1, K=1, families="residues")


def test_rows_over_subsets_are_listed_only_when_asked():
    module = Blueprint(("T",), (odd, Family.of("first", x[0] <= 1))).load()
    with pytest.warns(UserWarning, match="left out odd"):
        assert [row.family for row in module.rows(T=300)] == ["first"]
    assert len(module.rows(T=300, extended=True)) < 5 * 300
    assert len(module.rows(T=6, expand=True, families="odd")) == 2**5
    (row,) = module.separate({("x", (at,)): int(at % 100 == 0) for at in range(300)}, T=300)
    assert [key[1] for key, a in row.terms.items() if a == 1] == [(0,), (100,), (200,)]


def plan_cost(demand, fees):
    """Wagner and Whitin's recursion, for a holding cost of 1."""
    best = [0]
    for end in range(1, len(demand) + 1):
        lots = ((start, demand[start:end]) for start in range(end))
        best.append(
            min(best[s] + fees[s] * any(lot) + sum(at * d for at, d in enumerate(lot)) for s, lot in lots)
        )
    return best[-1]


@pytest.mark.parametrize("options", [{}, {"sparse": True}])
def test_add_to_makes_the_lot_sizing_lp_exact(report, item, options):
    random, module = Random(1), report.module()
    for _ in range(4):
        demand = [random.choice([0, random.randint(1, 30)]) for _ in range(24)] + [5]
        fees = [random.randint(20, 90) for _ in demand]
        m = item(25, demand)
        m.set_up.domain = pyo.UnitInterval
        m.cost = pyo.Objective(expr=sum(m.stock[at] + fee * m.set_up[at] for at, fee in enumerate(fees)))
        assert module.add_to(m, T=25, demand=demand, **options)["covered"] <= 25 * 27
        pyo.SolverFactory("highs").solve(m)
        assert m.cost() == pytest.approx(plan_cost(demand, fees))


def test_a_switch_turns_an_extended_formulation_off():
    module = Blueprint(("T",), (odd,), (IndexSet("x", (Span(t, sympy.S.Zero, T - 1),)),)).load()
    for on, most in ((0, 0), (1, 2)):
        m = pyo.ConcreteModel()
        m.on, m.x = pyo.Var(bounds=(on, on)), pyo.Var(range(3), bounds=(0, on))
        m.ones = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
        module.add_to(m, T=3, switch=m.on)
        pyo.SolverFactory("highs").solve(m)
        assert m.ones() == pytest.approx(most)


def test_a_hull_takes_families_over_subsets(report, root):
    model, case = root / "examples/models/lots.py", {"T": 4, "demand": [3, 0, 7, 2]}
    for families in (None, report, root / "examples/templates/lots.py"):
        found = tighten.hull(model, case, families=families, method="vertices").to_json()["relaxation"]
        assert (found["vertices"] == found["integral"]) == (families is not None)
