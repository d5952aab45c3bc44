"""Fits the example models, and calls each module's ``add_to(verify=True)`` with the wrong parameters.

    python benchmarks/verifying.py [--classics FILE.py] [--trials 40] [--store] [MODEL ...]

Each call must raise, or cut off no feasible point. Prints Markdown, and fails if a point is cut off.
``--store`` keeps the modules for the tests, which repeat a few calls without fitting.
"""

import argparse
import gzip
import json
import re
import runpy
import sys
from pathlib import Path

import tighten
from tighten.codegen.runtime_file import MARKER
from tighten.milp.parameters import to_json

ROOT = Path(__file__).resolve().parent.parent
STORED = ROOT / "tests/generated/formats/modules_3.json.gz"
tried = runpy.run_path(str(ROOT / "tests/wrong_parameters.py"))["tried"]


def models(classics: Path | None) -> dict[str, tuple[Path, str, str]]:
    """The file, function and grid of each model. A classic has its grid at the start of its docstring."""
    examples = runpy.run_path(str(ROOT / "benchmarks/fits.py"))["MODELS"]
    found = {
        name: (ROOT / f"examples/models/{name}.py", "build", grid) for name, (grid, *_) in examples.items()
    }
    for name, function in runpy.run_path(str(classics)).items() if classics else ():
        if getattr(function, "__module__", "") == "<run_path>":
            found[f"classics.{name}"] = classics, name, re.split(r"[.,] ", function.__doc__)[0]
    return found


def sample_of(report: object, function: str, grid: dict[str, str]) -> dict:
    inside = [case for case in report.cases if case.role != "outside"]
    cases = [case.parameters for case in inside if case.status not in ("infeasible", "error")]
    return {
        "function": function,
        "grid": grid,
        "cases": [to_json(case) for case in cases[:: max(1, len(cases) // 20)]],
        "module": report.source().partition(f"\n{MARKER}")[0].rstrip(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MODEL")
    parser.add_argument("--classics", type=Path, help="a file of further models")
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--seconds", type=float, default=60, help="for each fit")
    parser.add_argument("--cases", type=int, default=24, help="the most cases of a grid")
    parser.add_argument("--store", action="store_true")
    args = parser.parse_intermixed_args()
    stored = json.loads(gzip.decompress(STORED.read_bytes())) if STORED.exists() else {}
    columns, faults = ["passed as built", "refused as built", "passed", "refused"], []
    print(f"| Model | {' | '.join(columns)} | cut off |\n|---|---:|---:|---:|---:|---:|")
    for name, (file, function, text) in models(args.classics).items():
        if args.names and name not in args.names:
            continue
        grid = dict(word.split("=") for word in text.split())
        report = tighten.fit(f"{file}:{function}", grid, total_time_limit=args.seconds, max_cases=args.cases)
        if not report.families:
            continue
        stored[name] = sample_of(report, function, grid)
        outcomes, own = tried(stored[name], file, args.trials)
        faults += [f"{name}: {fault}" for fault in own]
        print(
            f"| {name} | {' | '.join(str(outcomes[column]) for column in columns)} | {len(own)} |", flush=True
        )
        if args.store:
            STORED.write_bytes(gzip.compress(json.dumps(stored, sort_keys=True).encode(), mtime=0))
    print(*faults, sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
