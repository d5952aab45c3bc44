import ast
import doctest
import inspect
import re
import subprocess
import sys
import tomllib
from importlib import import_module

import pytest

import tighten


def test_every_package_is_installed(root):
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    files = [file for top in ("porta_like", "tighten") for file in (root / top).rglob("*.py")]
    assert set(listed) == {".".join(file.parent.relative_to(root).parts) for file in files} | {
        "tighten.generated"
    }


def test_every_public_name_loads():
    import porta_like
    from tighten import jobshop, templates

    for package in (tighten, jobshop, templates, porta_like):
        assert all(hasattr(package, name) for name in package.__all__)


def imported_by(code):
    report = "import sys; print(*{name.partition('.')[0] for name in sys.modules})"
    return set(subprocess.check_output([sys.executable, "-c", f"{code}\n{report}"], text=True).split())


def test_the_command_starts_without_heavy_imports():
    assert not imported_by("import tighten.cli") & {
        "numpy",
        "pyomo",
        "sympy",
        "ppl",
        "cdd",
        "highspy",
        "numba",
    }


def test_the_workbench_does_not_import_the_job_shop():
    code = "import sys, tighten as t; t.hull, t.fit, t.check; print('tighten.jobshop' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("name", ["tighten", "tighten.jobshop"])
def test_type_checkers_see_the_names_that_load_lazily(name):
    package = import_module(name)
    (block,) = (
        node.body
        for node in ast.parse(inspect.getsource(package)).body
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    )
    seen = {one.name: getattr(import_module(line.module), one.name) for line in block for one in line.names}
    assert seen == {key: getattr(package, key) for key in package.__all__}
    assert set(package._HOMES) == set(package.__all__)


def public(*names):
    """The functions and classes of ours that these packages offer."""
    members = (getattr(package, key) for package in map(import_module, names) for key in package.__all__)
    return [
        one
        for one in dict.fromkeys(members)
        if callable(one)
        and one.__module__.startswith(("tighten", "porta_like"))
        and not one.__name__.endswith("Error")
    ]


@pytest.mark.parametrize(
    "member", public("tighten.jobshop", "tighten.templates", "porta_like"), ids=lambda member: member.__name__
)
def test_a_docstring_explains_every_parameter_and_its_examples_run(member):
    entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n    \S", inspect.getdoc(member), re.MULTILINE)
    explained = {name for entry in entries for name in re.findall(r"\w+", entry)}
    assert not set(inspect.signature(member).parameters) - explained
    runner = doctest.DocTestRunner()
    for examples in doctest.DocTestFinder().find(member):
        runner.run(examples)
    assert not runner.failures
