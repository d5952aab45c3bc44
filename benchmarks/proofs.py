"""Proves the built-in modules, and gives each obligation to cvc5.

    python benchmarks/proofs.py

Prints Markdown. benchmarks/fits.py counts the proofs of the example models.
"""

import time
from collections import Counter
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import cvc5

import tighten
from tighten.workbench.generate import RECIPES

SECONDS = 60


def answer_of_cvc5(path: Path) -> str:
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("tlimit-per", str(1000 * SECONDS))
    parser = cvc5.InputParser(solver)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(path))
    printed = ""
    while not (command := parser.nextCommand()).isNull():
        printed += command.invoke(solver, parser.getSymbolManager())
    return printed.split()[0]


def main() -> None:
    print(
        "| Module | Families | Proved | Seconds | cvc5 confirms | contradicts | undecided |\n|---"
        + "|---:" * 6
        + "|"
    )
    for name, (recipe, *_) in RECIPES.items():
        started = time.perf_counter()
        report = tighten.prove(import_module(f"tighten.generated.{name}"), recipe.model, recipe.grid)
        seconds = time.perf_counter() - started
        with TemporaryDirectory() as folder:
            answers = Counter(map(answer_of_cvc5, report.write_smtlib(folder)))
        cells = [len(report.proofs), len(report.obligations), f"{seconds:.1f}"]
        cells += [answers["unsat"], answers["sat"], answers["unknown"]]
        print(f"| `{name}` | " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
