"""A module's command repeats its fit."""

import shlex

import numpy as np

import tighten
from tighten.cli import main

MODEL = '''
import pyomo.environ as pyo

def build(n, size, spare=1):
    """A bin that is open if anything is in it."""
    print("building")
    m = pyo.ConcreteModel()
    m.put = pyo.Var(range(n), domain=pyo.Binary, doc="Whether the item is in the bin.")
    m.open = pyo.Var(domain=pyo.Binary)
    m.row = pyo.Constraint(expr=sum(m.put.values()) <= (n + size + spare) * m.open)
    return m
'''


def test_the_command_in_a_module_writes_that_module(tmp_path, monkeypatch, capsys):
    (tmp_path / "bin.py").write_text(MODEL)
    options = {"assume": "size <= n", "keep": ("put", "open"), "max_cases": 4, "seed": 3, "jobs": 1}
    options["proof_time_limit"] = 200
    report = tighten.fit(tmp_path / "bin.py", n=range(2, 5), size=np.array([1, 2]), **options)
    assert "building" not in capsys.readouterr().out
    words = report.module().__doc__
    assert "A bin that is open" in words
    assert "put[0 .. n - 1]. Whether the item is in the bin." in words
    assert report.command in report.source()
    assert str(tmp_path) not in report.source()
    monkeypatch.chdir(tmp_path)
    assert main([*shlex.split(report.command)[1:], "--jobs", "1", "--out", "again.py"]) == 0
    assert (tmp_path / "again.py").read_text() == report.source()
