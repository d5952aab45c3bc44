"""Modules as files: their two forms, those of earlier releases, and writing them again."""

import json
import os
import pickle
import runpy
import shutil
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

import pyomo.environ as pyo
import pytest
from tighten.generated import operation

import tighten
from porta_like.files import read_text
from tighten.cli import main
from tighten.codegen.entry_points import forget
from tighten.codegen.formulas import blueprint_in
from tighten.codegen.runtime_file import FILE_NAME, MARKER
from tighten.milp.loading import run_file
from tighten.workbench.generate import RECIPES

HERE = Path(__file__).parent
CASES = {
    "item": {"T": 4, "demand": [4, 0, 9, 2]},
    "min_up_down": {"T": 9, "U": 3, "D": 2},
    "pump": {"T": 2, "low": 3.0, "high": 12.5},
}


def stored(name, folder):
    """A sample, as a file that a user would have."""
    path = folder / f"{name.partition('.')[0]}.py"
    path.write_text(read_text(HERE / "formats" / name))
    return path


def example(root, name):
    return runpy.run_path(str(root / f"examples/models/{name}.py"))["build"]


@pytest.mark.parametrize("name", RECIPES)
def test_a_built_in_module_is_short_and_is_what_its_formulas_give(name, tmp_path):
    text = Path(import_module(f"tighten.generated.{name}").__file__).read_text()
    assert len(text.splitlines()) <= 300
    copy = tighten.rewrite(name, out=tmp_path / "copy.py").read_text()
    assert copy.partition(MARKER)[0] == text.partition(MARKER)[0]


@pytest.mark.parametrize("runtime", ["inside", "beside"])
def test_both_forms_run_without_tighten(runtime, tmp_path):
    tighten.rewrite("operation", out=tmp_path / "operation.py", runtime=runtime)
    tighten.rewrite(stored("module_2_item.py.gz", tmp_path), out=tmp_path / "item_rows.py", runtime=runtime)
    assert (tmp_path / FILE_NAME).exists() == (runtime == "beside")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    code = (
        "import collections, pickle, item_rows, operation\n"
        "rows = operation.rows(p=3, K=8, families='residues')\n"
        "worst = item_rows.separate(collections.defaultdict(int, {('make', (0,)): 1}), T=2, demand=[1, 1])\n"
        "print(len(pickle.loads(pickle.dumps(rows))), bool(worst))"
    )
    bare = subprocess.run([sys.executable, "-S", "-c", code], env=environment, capture_output=True, text=True)
    assert bare.stdout == "3 True\n", bare.stderr
    done = subprocess.run([sys.executable, HERE / "with_only_pyomo.py"], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_a_short_module_finds_its_runtime_in_a_package_and_says_if_it_is_too_old(tmp_path, monkeypatch):
    (folder := tmp_path / "shop_package").mkdir()
    short = tighten.rewrite("operation", out=folder / "cuts.py", runtime="beside")
    monkeypatch.syspath_prepend(tmp_path)
    rows = import_module("shop_package.cuts").rows(p=2, K=5)
    assert pickle.loads(pickle.dumps(rows)) == operation.rows(p=2, K=5)
    runtime = folder / FILE_NAME
    today = runtime.read_text()
    runtime.write_text(today.replace("\nRUNTIME_VERSION = ", "\nRUNTIME_VERSION = 0 * "))
    with pytest.raises(ImportError, match=r"the runtime is too old.*`tighten rewrite .*cuts\.py`"):
        runpy.run_path(str(short))
    assert main(["rewrite", str(short)]) == 0
    assert runtime.read_text() == today
    runtime.write_text(newer := today.replace("\nRUNTIME_VERSION = ", "\nRUNTIME_VERSION = 99"))
    tighten.rewrite(short)
    assert runtime.read_text() == newer and run_file(short).rows(p=2, K=5) == rows
    runtime.write_text("mine = 1\n")
    with pytest.raises(tighten.InputError, match="is not tighten's runtime"):
        tighten.rewrite(short)
    runtime.unlink()
    assert run_file(tighten.rewrite(short, runtime="inside")).rows(p=2, K=5) == rows
    assert not runtime.exists()


def test_a_fit_writes_the_runtime_beside_if_asked(tmp_path):
    words = ["fit", "steps", "K=3..5", "--out", str(tmp_path / "rows.py"), "--proof-time-limit", "0"]
    assert main([*words, "--runtime", "beside"]) == 0
    assert len((tmp_path / "rows.py").read_text().splitlines()) <= 300
    assert tighten.check(tmp_path / "rows.py", "steps", K=9).gives_hull
    with pytest.raises(tighten.InputError, match="name of the runtime"):
        tighten.fit("steps", K="3..5", out=tmp_path / FILE_NAME, runtime="beside")


@pytest.mark.parametrize("name", CASES)
def test_a_module_of_format_2_is_still_its_formulas_and_can_be_written_again(name, tmp_path):
    path = stored(f"module_2_{name}.py.gz", tmp_path)
    old = run_file(path)
    assert 2 - (name == "min_up_down") == old.FORMAT and blueprint_in(old)
    text = tighten.rewrite(path, runtime="beside").read_text()
    new = run_file(path)
    assert len(text.splitlines()) <= 300 and new.FORMAT == 3 and blueprint_in(new)
    assert new.rows(**CASES[name], expand=True) == old.rows(**CASES[name], expand=True)
    assert (new.__doc__, new.PROVED) == (old.__doc__, old.PROVED)
    assert all(getattr(new, one).__doc__ == getattr(old, one).__doc__ for one in old.FAMILIES)
    assert tighten.rewrite(path).read_text() == text


def test_a_module_that_is_written_again_verifies_as_a_new_one(root, tmp_path):
    module = run_file(tighten.rewrite(stored("module_2_min_up_down.py.gz", tmp_path)))
    build = example(root, "min_up_down")
    assert module.add_to(build(9, 3, 2), **CASES["min_up_down"], verify=True)
    with pytest.raises(ValueError, match=r"lacks the premise 'rows \(3\)'"):
        module.add_to(build(9, 2, 2), **CASES["min_up_down"], verify=True)
    module = run_file(tighten.rewrite(stored("module_2_pump.py.gz", tmp_path)))
    m = pyo.ConcreteModel()
    m.flow, m.run = pyo.Var(range(2), bounds=(0, 1000)), pyo.Block(range(2))
    for block in m.run.values():
        block.binary_indicator_var = pyo.Var(domain=pyo.Binary)
    with pytest.raises(
        ValueError, match="cannot be checked for the premise 'the rows that were not restated'"
    ):
        module.add_to(m, **CASES["pump"], verify=True)


def test_a_module_of_format_2_is_still_proved(root, tmp_path):
    path = stored("module_2_min_up_down.py.gz", tmp_path)
    report = tighten.prove(path, root / "examples/models/min_up_down.py", T="4..5", U="1..3", D="1..2")
    assert [one["status"] for one in report.to_json()["families"]] == ["proved", "proved"]


def test_modules_of_earlier_releases_are_still_measured(root, tmp_path):
    from tighten.builtin.time_indexed import steps

    for name, m, case in (
        ("module_1.txt", steps(5), {"K": 5}),
        ("module_2_item.py.gz", example(root, "lots")(**CASES["item"]), CASES["item"]),
    ):
        m.cost = pyo.Objective(expr=sum(m.component_data_objects(pyo.Var)))
        report = tighten.measure(stored(name, tmp_path), m, case, variants="all", seeds=1)
        assert [one.name for one in report] == ["loose", "all"] and not report.faults


def test_forgetting_empties_the_caches_of_either_format(root, tmp_path):
    path = stored("module_2_min_up_down.py.gz", tmp_path)
    old, new = run_file(path), run_file(tighten.rewrite(path))
    for module, caches in (
        (old, lambda: (old._LISTINGS, old._SHARED, old._VERDICTS)),
        (new, lambda: (new._MODULE.listings, new._MODULE.shared, new._MODULE.verdicts)),
    ):
        module.add_to(example(root, "min_up_down")(24, 9, 9), T=24, U=9, D=9, sparse=True, replace=True)
        assert all(caches())
        forget(module)
        assert not any(caches())


@pytest.mark.parametrize(
    ("before", "after"),
    [('"residues", "==", 1', '"residues", "==", 2'), ("def rows(", "def mine(): pass\ndef rows(")],
)
def test_changes_by_hand_are_not_written_over(before, after, tmp_path):
    path = tighten.rewrite("operation", out=tmp_path / "mine.py")
    text = path.read_text()
    path.write_text(changed := text.replace(before, after, 1))
    with pytest.raises(tighten.InputError, match="changed by hand"):
        tighten.rewrite(path)
    assert path.read_text() == changed
    with pytest.warns(UserWarning, match="only what its formulas give"):
        assert tighten.rewrite(path, out=tmp_path / "clean.py").read_text() == text


def test_a_report_is_written_as_its_module(root, tmp_path):
    report = shutil.copy(root / "tests/fitting/format_2.json", tmp_path)
    assert (
        tighten.rewrite(report, out=tmp_path / "rows.py").read_text() == tighten.read_report(report).source()
    )
    with pytest.raises(tighten.InputError, match="--out"):
        tighten.rewrite(report)
    assert json.loads(Path(report).read_text())["version"] == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("module_1.txt", "carries no formulas; rewrite its fit's report"),
        ("print('hello')", "is no generated module"),
        ("FORMAT = 99", "format 99 is from a newer tighten"),
        ("def (", "line 1: not a generated module"),
        ("FORMAT = 2\n1 / 0", "ZeroDivisionError"),
    ],
)
def test_what_cannot_be_written_again_is_left_as_it_is(text, cause, tmp_path):
    text = read_text(HERE / "formats" / text) if text.endswith(".txt") else text
    (path := tmp_path / "rows.py").write_text(text)
    with pytest.raises(tighten.InputError, match=cause), warnings.catch_warnings(action="error"):
        tighten.rewrite(path)
    assert path.read_text() == text
