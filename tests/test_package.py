import subprocess
import sys
import tomllib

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
        assert all(callable(getattr(package, name)) for name in package.__all__)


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
