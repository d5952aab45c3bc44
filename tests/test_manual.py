"""Runs every example in the README and the docs, and every notebook."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """The blocks marked sh or python. Those marked bash are set-up commands and benchmarks."""
    return re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(blocks, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, folder):
    for language, code in blocks(page):
        command = (
            ["bash", "-eo", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
        )
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, f"{code}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        if not target.exists():
            broken.append(path)
        elif anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            if anchor not in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]:
                broken.append(f"{path}#{anchor}")
    assert not broken


SEQUELS = {
    "5-a-real-generator": """
import numpy as np

assert not report.complete and report.strength.closed > 0.95 and len(report.families) <= 20
assert "sum(start[i] for i = t - up + 1 .. t) <= on[t]  for t = 1 .. T" in str(report)
edges = [(170.0, 355.0, 33.8748696, 170.0, 6), (0.0, 20.5, 60.0, 9.0, 1), (5.5, 5.5, 0.0, 5.5, 30)]
for low, high, ramp, limit, up in edges:
    values = dict(zip(report.parameters, (9, low, high, ramp, 1.25 * ramp, limit, limit, up, 2)))
    assert tighten.check(rows, file, values, max_points=0, time_limit=600).valid
    optima = []
    for tightened in (False, True):
        m = example["build"](**values)
        variables = list(m.component_data_objects(pyo.Var))
        costs = np.random.default_rng(0).normal(size=len(variables)).tolist()
        m.cost = pyo.Objective(expr=sum(a * x for a, x in zip(costs, variables)))
        assert not tightened or rows.add_to(m, **values, verify=True)
        pyo.SolverFactory("appsi_highs").solve(m, options={"mip_rel_gap": 0})
        optima.append(pyo.value(m.cost))
    assert abs(optima[0] - optima[1]) <= 1e-6 * (1 + abs(optima[0]))
"""
}
"""Further claims about what a notebook has made, which is too slow to make again for a test."""


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run(path, folder):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code), "save the notebook with its outputs"
    if sequel := SEQUELS.get(path.stem):
        notebook.cells.append(nbformat.v4.new_code_cell(sequel))
    (folder / "notebooks").mkdir()
    client = nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": folder / "notebooks"}}
    )
    # The client's stand-in for widgets can hang the kernel. Without it, a widget's output goes to its cell.
    client.comm_open_handlers.clear()
    client.execute()
    assert not [output for cell in code for output in cell.outputs if output.output_type == "error"]
