"""Fits the example models, and checks each module at parameters far from its grid.

    python benchmarks/fits.py [--seed N] [MODEL ...]

Prints Markdown. The peer of a fit is the time that the hulls of its grid take by themselves.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import tighten

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
MODELS = {
    "min_up_down": ("T=6..9 U=1..4 D=1..4", "T=30 U=8 D=8"),
    "start_precedence": ("K=8..12 p=1..3 q=1..3", "K=41 p=5 q=11"),
    "two_jobs": ("H=14..17 p=1..4 q=1..4 r=0..5", "H=70 p=5 q=12 r=23"),
    "batches": ("C=2..6 D=7..20", "C=17 D=103"),
    "generation_limits": ("T=2..4 P=5..8 S=1..4", "T=6 P=90 S=35"),
    "three_binaries": ("T=5..8 U=1..3 D=1..3", "T=24 U=7 D=6"),
    "wagner_whitin": ("T=3..6 d=1..3", "T=8 d=17"),
    "discrete_lots": ("T=5..9 C=3..6 d=1..3", "T=13 C=11 d=7"),
    "trucks": ("C=2..6 D=5..20", "C=23 D=1000"),
    "lot_sizing": ("T=3..6 d=1..3", "T=8 d=17"),
    "location": ("clients=2..4 sites=2..3", "clients=5 sites=3"),
    "bin": ("n=4..7 w=2..4 C=4..10", "n=12 w=17 C=60"),
    "ring": ("n=4..9", "n=13"),
    "night_shifts": ("days=4..6 R=1..3", "days=8 R=5"),
    "working_hours": ("days=6..8 W=3..5 h=2..4 H=4..9", "days=14 W=9 h=12 H=30"),
    "overtime": ("n=3..7 c=1..3", "n=40 c=9"),
    "one_machine": ("n=1..3 T=4..6 p=1..3", "n=4 T=12 p=7"),
    "ordering": ("n=3..5", "n=6"),
}


def ranges(text: str) -> dict[str, str]:
    return dict(word.split("=") for word in text.split())


def line(name: str, seed: int) -> list[object]:
    grid, far = MODELS[name]
    file = EXAMPLES / "models" / f"{name}.py"
    started = time.perf_counter()
    hulls = []

    def note_hulls(stage: str, done: int, total: int) -> None:
        if stage == "grid: hulls":
            hulls.append(time.perf_counter() - started)

    report = tighten.fit(file, ranges(grid), seed=seed, cache=False, progress=note_hulls)
    seconds = time.perf_counter() - started
    shares = []
    for outside in (False, True):
        cases = [case for case in report.cases if (case.role == "outside") == outside]
        new = sum(case.new for case in cases)
        shares.append(f"{new - sum(len(case.unexplained) for case in cases):,} of {new:,}")
    check = tighten.check(report, file, ranges(far))
    verdict = "**invalid**" if not check.valid else "the hull" if check.gives_hull else "valid"
    timing = f"{seconds:.1f} s ({seconds / hulls[-1]:.0f}x)"
    return [f"`{name}`", grid, len(report.families), *shares, f"{far}: {verdict}", timing]


def command_seconds(*words: str, runs: int = 1) -> float:
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print(
        "| Model | Grid | Families | Explained in the grid | Outside it | Far case | Fit (over its hulls) |"
    )
    print("|---" * 7 + "|")
    for name in args.models or MODELS:
        print("| " + " | ".join(map(str, line(name, args.seed))) + " |", flush=True)
    if not args.models:
        bare, helping = (
            command_seconds("-c", "pass", runs=5),
            command_seconds("-m", "tighten", "--help", runs=5),
        )
        print(f"\n`tighten --help` takes {helping:.3f} s, {helping / bare:.1f} times a bare start of Python.")
        print(f"The demo takes {command_seconds(str(EXAMPLES / 'demo.py')):.0f} s.")


if __name__ == "__main__":
    main()
