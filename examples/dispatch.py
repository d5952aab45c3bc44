"""The small system of generators, and where their module goes in it, for `tighten measure`."""

import runpy
from pathlib import Path

generator = runpy.run_path(str(Path(__file__).parent / "models" / "generator.py"))
build = generator["system"]


def blocks(model):
    """Each block that the module is for, with the keywords of `add_to`."""
    return [(unit, generator["ratings"](name)) for name, unit in model.unit.items()]
