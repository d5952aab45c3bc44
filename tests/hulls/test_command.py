import json
import subprocess
import sys
from pathlib import Path

import pytest

from tighten.cli import main

NOISY = """import os
import pyomo.environ as pyo

def build(n):
    print("hello")
    os.system("echo from a program")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Binary)
    m.x.set_value(7)
    m.y = pyo.Var(bounds=(0, None))
    m.c = pyo.Constraint(expr=m.x**n <= m.y)
    return m
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noisy.py").write_text(NOISY)


def run(command, capsys):
    status = main(["hull", *command.split()])
    return status, *capsys.readouterr()


def test_json_has_the_promised_keys(capsys):
    status, out, _ = run("operation p=3 K=8 --method vertices --json", capsys)
    answer = json.loads(out)
    assert (status, answer["method"], answer["relaxation"]) == (
        0,
        "vertices",
        {"vertices": 1234, "integral": 6},
    )
    hull = answer["hull"]
    assert (hull["vertices"], hull["rays"], hull["dimension"], len(hull["equations"])) == (6, 0, 5, 5)
    assert hull["facets"][3] == {
        "text": "-delta[7] + delta[8] <= 0",
        "coefficients": {"delta[7]": -1, "delta[8]": 1},
        "sense": "<=",
        "rhs": 0,
        "new": True,
    }


def test_nothing_that_a_model_prints_reaches_the_json():
    command = [sys.executable, "-m", "tighten", "hull", "noisy.py", "n=1", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["relaxation"] is None
    assert "hello" in done.stderr


def test_an_infeasible_model_is_a_negative_answer(capsys):
    status, out, err = run("operation p=9 K=8 --json", capsys)
    assert (status, json.loads(out)["hull"]["dimension"]) == (1, -1)
    assert "infeasible" in err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("operation p=3", "needs the parameter K"),
        ("operation p=3 k=8", "did you mean K"),
        ("operation p=3 K=0", "K must be at least 1"),
        ("noisy.py n=2", "c is non-linear"),
        ("operation p=3 K=8 --with residue", "did you mean residues"),
        ("operation p=3 K=8 --out m.txt", "must end in .lp"),
        ("operation p=3 K=8 --out absent/m.lp", "no folder"),
        ("operation p=3 K=8 --plot m.bmp", "must end in .png"),
        ("absent.lp", "cannot read"),
    ],
)
def test_bad_input_gets_one_line(command, cause, capsys):
    status, out, err = run(command, capsys)
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]


def test_a_limit_is_a_negative_answer(capsys):
    status, out, err = run("two-operations p1=3 p2=3 K=12 --method vertices --time-limit 0.5", capsys)
    assert (status, out) == (1, "")
    assert "time limit" in err


def test_the_written_model_has_no_fractional_vertex_and_is_never_overwritten(capsys):
    assert run("operation p=3 K=8 --out tight.lp", capsys)[0] == 0
    answer = json.loads(run("tight.lp --method vertices --json", capsys)[1])
    assert answer["relaxation"] == {"vertices": 6, "integral": 6}
    assert run("tight.lp --out tight.lp", capsys)[0] == 2


def test_a_relaxation_too_large_to_draw_leaves_the_heat_map(capsys, monkeypatch):
    monkeypatch.setattr("tighten.cli.hull._PLOT_SECONDS", 0.3)
    status, _, err = run("operation p=4 K=30 --plot stripes.png", capsys)
    assert status == 0
    assert "left out" in err
    assert Path("stripes.png").read_bytes().startswith(b"\x89PNG")


def test_keep_and_plot(capsys):
    status, out, _ = run("operation p=2 K=5 --keep b --keep delta[1],delta[2] --plot all.svg --json", capsys)
    assert (status, json.loads(out)["hull"]["variables"]) == (0, ["b", "delta[1]", "delta[2]"])
    assert Path("all.svg").read_text().count('id="axes_') >= 4
