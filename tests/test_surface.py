"""The public surface may grow, and never shrinks. ``python tests/test_surface.py`` records additions."""

import argparse
import inspect
import json
from importlib import import_module
from pathlib import Path

from tighten.cli import COMMANDS
from tighten.workbench.generate import RECIPES

RECORD = Path(__file__).with_name("surface.json")


def surface():
    found = {}
    for package in map(import_module, ("tighten", "tighten.jobshop", "tighten.templates", "porta_like")):
        for name in package.__all__:
            member = getattr(package, name)
            ours = callable(member) and member.__module__.startswith(("tighten", "porta_like"))
            if ours and not name.endswith("Error"):
                found[f"{package.__name__}.{name}"] = list(inspect.signature(member).parameters)
            else:
                found[f"{package.__name__}.{name}"] = []
    for name in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"tighten.cli.{name}").configure(parser)
        found[f"tighten {name}"] = [flag for action in parser._actions for flag in action.option_strings]
    for name in RECIPES:
        module = import_module(f"tighten.generated.{name}")
        found[module.__name__] = [*module.PARAMETERS, *module.VARIABLES, *module.FAMILIES]
    return found


def test_nothing_public_has_gone():
    now = surface()
    recorded = json.loads(RECORD.read_text())
    assert {
        name: [word for word in words if word in now[name]] for name, words in recorded.items()
    } == recorded


def test_the_reference_names_all_that_is_public(root):
    manual = "".join(page.read_text(encoding="utf-8") for page in root.glob("docs/*.md"))
    names = {name.rpartition(".")[2] for name in surface() if " " not in name}
    flags = {flag for name, words in surface().items() if " " in name for flag in words}
    assert not {name for name in names | flags if name not in manual}


if __name__ == "__main__":
    lines = [f" {json.dumps(name)}: {json.dumps(words)}" for name, words in surface().items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
