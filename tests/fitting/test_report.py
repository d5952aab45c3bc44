import importlib.util
import json

import pytest

import tighten
from tighten.cli import main
from tighten.milp.loading import load_model
from tighten.templates import Family, Var, symbols

AWKWARD = '''
import pyomo.environ as pyo

def build(S, N, range, families, **more):
    m = pyo.ConcreteModel()
    m.unit = pyo.Block(["it's", 'a "b"'])
    for unit in m.unit.values():
        unit.add_component('x"""\\\\ \\n<b>', pyo.Var(pyo.RangeSet(S), domain=pyo.Binary))
        unit.add_component("lambda", pyo.Var(bounds=(0, N + more["lambda"])))
        first, level = unit.component_objects(pyo.Var)
        unit.rows = pyo.ConstraintList()
        unit.rows.add(2 * sum(first.values()) <= 3)
        unit.rows.add(level <= 99 * N * sum(first.values()))
    return m
'''


def imported(path):
    spec = importlib.util.spec_from_file_location("fitted", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="module")
def batches(root):
    return root / "examples/models/batches.py"


@pytest.fixture(scope="module")
def report(batches):
    return tighten.fit(batches, C="2..5", D="7..14")


def test_awkward_names_give_a_module_that_works(tmp_path):
    model, out = tmp_path / "awkward.py", tmp_path / "families.py"
    model.write_text(AWKWARD)
    grid = {"S": "2..3", "N": "2..4", "range": 1, "families": 2, "lambda": "1..3"}
    fitted = tighten.fit(model, grid, out=out)
    far = {"S": 6, "N": 30, "range": 1, "families": 2, "lambda": 17}
    assert tighten.check(out, model, far).gives_hull
    built = load_model(model).build(far)
    assert sum(imported(out).add_to(built, **far).values()) == 4
    assert "<b>" not in fitted._repr_html_().split("</b>", 1)[1]


def test_the_command_writes_a_module_a_report_and_latex(batches, tmp_path, capsys, report):
    out, stored, latex = (tmp_path / name for name in ("families.py", "report.json", "families.tex"))
    files = ["--out", str(out), "--report", str(stored), "--latex", str(latex)]
    assert main(["fit", str(batches), "C=2..5", "D=7..14", "--json", "--proof-time-limit", "0", *files]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(stored.read_text()) == report.to_json()
    assert tighten.read_report(stored).source() == out.read_text() == report.source()
    assert r"\bmod" in latex.read_text()
    (row,) = imported(out).rows(C=17, D=103)
    assert (row.terms, row.sense, row.rhs) == ({("made", ()): 1, ("batches", ()): -1}, "<=", 96)


def test_a_stored_report_of_format_1_opens_whole(root, batches):
    path = root / "tests/fitting/format_1.json"
    stored = tighten.read_report(path)
    assert json.loads(path.read_text()).items() <= stored.to_json().items()
    assert tighten.check(stored, batches, C=17, D=103).gives_hull


def test_a_stored_report_of_format_3_opens_whole(root):
    path = root / "tests/fitting/format_3.json"
    written, stored = json.loads(path.read_text()), tighten.read_report(path)
    assert all(stored.to_json()[key] == written[key] for key in ("version", "cases", "sizes", "stopped_by"))
    (record,) = stored.families
    assert (record.proof.status, record.facets.where) == ("proved", "T >= rest + t + 1")
    assert tighten.check(stored, root / "examples/models/on_call.py", T=16, rest=4).gives_hull


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:200], "not JSON"),
        (lambda text: text.replace('"version": 3', '"version": 99'), "newer"),
        (lambda text: text.replace('"Mod"', '"eval"'), "not a fit report"),
        (lambda text: text.replace('"outside"', '"Outside"'), "'Outside' is none of"),
        (lambda text: "[]", "not a fit report"),
    ],
)
def test_a_damaged_report_is_refused(report, tmp_path, change, cause):
    (tmp_path / "report.json").write_text(change(json.dumps(report.to_json())))
    with pytest.raises(tighten.InputError, match=cause):
        tighten.read_report(tmp_path / "report.json")


def test_the_report_counts_what_each_family_explains(report):
    (record,) = report.families
    grid = [case for case in report.cases if case.role != "outside"]
    assert sum(map(len, record.explained.values())) == sum(
        case.parameters["D"] % case.parameters["C"] > 0 for case in grid
    )
    assert any(report.cases[place].role == "outside" for place in record.checked)
    assert list(report.to_pandas()["family"]) == [record.family.name]


def test_a_written_family_that_fails_is_withheld(batches):
    C, D = symbols("C D")
    made = Var("made")
    written = [Family.of("sound", made <= D + C), Family.of("small_only", made <= 14)]
    found = tighten.fit(batches, C="2..5", D="7..14", written=written)
    assert [(r.family.name, r.origin) for r in found.families] == [("sound", "written"), ("link_1", "fitted")]
    assert "made <= 14" in dict(found.withheld)
    assert "small_only" not in found.module().FAMILIES


def test_a_given_family_that_is_invalid_stops_the_fit(batches):
    with pytest.raises(tighten.InputError, match="given family cap is invalid at C=2 D=9"):
        tighten.fit(batches, C="2..3", D="7..9", families=Family.of("cap", Var("made") <= 8))


def test_infeasible_cases_are_skipped_and_counted():
    found = tighten.fit("operation", p="2..4", K="3..9", keep=["delta"])
    assert [
        case.parameters for case in found.cases if case.role == "grid" and case.status == "infeasible"
    ] == [{"p": 4, "K": 3}]
    assert "skipped: 1 infeasible" in str(found)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["operation", "p=1..3"], 2, "needs the parameter K"),
        (["operation", "p=1..3", "k=5..8"], 2, "did you mean K"),
        (["operation", "p=9..10", "K=4..5"], 1, "infeasible in all 4 cases"),
        (["operation", "p=2", "K=5", "--keep", "delt"], 2, "did you mean delta"),
        (["operation", "p=2", "K=5", "--out", "absent/families.py"], 2, "absent"),
        (["operation", "p=2", "K=5", "--jobs", "0"], 2, "must be positive"),
        (["raises.py", "n=1..2"], 2, "line 2: ZeroDivisionError"),
        (["raises.py", "n=1..2", "--out", "raises.py"], 2, "named twice"),
    ],
)
def test_bad_input_gets_a_short_message(arguments, status, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "raises.py").write_text("def build(n):\n    return 1 / 0\n")
    assert main(["fit", *arguments]) == status
    assert cause in capsys.readouterr().err
