"""Proves the built-in modules, fits the models of models_to_prove.py, and gives each obligation to cvc5.

    python benchmarks/proofs.py [NAME ...]

Prints Markdown. benchmarks/fits.py counts the proofs of the example models.
"""

import runpy
import sys
import time
from collections import Counter
from importlib import import_module
from inspect import isfunction
from pathlib import Path
from tempfile import TemporaryDirectory

import cvc5

import tighten
from tighten.workbench.generate import RECIPES

SECONDS = 60
FILE = Path(__file__).with_name("models_to_prove.py")
MODELS = {name: value for name, value in runpy.run_path(str(FILE)).items() if isfunction(value)}


def answer_of_cvc5(path: Path) -> str:
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("tlimit-per", str(1000 * SECONDS))
    parser = cvc5.InputParser(solver)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(path))
    printed = ""
    while not (command := parser.nextCommand()).isNull():
        printed += command.invoke(solver, parser.getSymbolManager())
    return printed.split()[0]


def claims(name: str) -> tuple[object, str, dict[str, str]]:
    """The families, their model and its grid."""
    if name in RECIPES:
        recipe = RECIPES[name][0]
        return import_module(f"tighten.generated.{name}"), recipe.model, dict(recipe.grid)
    grid = dict(word.split("=") for word in MODELS[name].__doc__.partition(". ")[0].split())
    return tighten.fit(f"{FILE}:{name}", grid), f"{FILE}:{name}", grid


def main() -> None:
    print("| Model | Families | Proved | Seconds | cvc5 confirms | contradicts | undecided |")
    print("|---" + "|---:" * 6 + "|")
    for name in sys.argv[1:] or [*RECIPES, *MODELS]:
        given = claims(name)
        started = time.perf_counter()
        report = tighten.prove(*given)
        seconds = time.perf_counter() - started
        with TemporaryDirectory() as folder:
            answers = Counter(map(answer_of_cvc5, report.write_smtlib(folder)))
        cells = [len(report.proofs), len(report.obligations), f"{seconds:.1f}"]
        cells += [answers["unsat"], answers["sat"], answers["unknown"]]
        print(f"| `{name}` | " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
