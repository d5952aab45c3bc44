"""Fits the example models, and checks each module at parameters far from its grid.

    python benchmarks/fits.py [--seed N] [MODEL ...]

Prints Markdown. The peer of a fit is the time that the hulls of its grid take by themselves.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import patch

import tighten
from tighten.checks.proving import Proving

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
    "containers": ("payload=2.0..6.0 tonnes=7.0..30.0", "payload=21.7 tonnes=1000.25"),
    "runway": (
        "earliest=1.0..4.0 latest=14.0..18.0 behind_heavy=2.0..4.0 behind_light=1.0..2.0",
        "earliest=120.2 latest=300.0 behind_heavy=96.4 behind_light=60.0",
    ),
    "reactors": (
        "supply=8.0..12.0 small=2.0..4.0 large=5.0..7.0 low_yield=0.5..0.7 high_yield=0.75..0.95",
        "supply=820.5 small=130.0 large=1000.0 low_yield=0.31 high_yield=0.42",
    ),
    "servers": ("clients=2..3 servers=1..3 rate=1.0..4.0", "clients=5 servers=2 rate=940.5"),
    "pump": (
        "T=1..3 least=1.0..3.0 most=6.0..9.0 draw=1.0..4.0 volume=5.0..12.0",
        "T=24 least=35.5 most=120.0 draw=61.2 volume=150.0",
    ),
    "charging": ("T=2..5 power=2.0..4.0 energy=1.0..9.0", "T=16 power=7.4 energy=52.3"),
    "portfolio": ("n=2..4 least=0.05..0.2 most=0.5..0.9", "n=14 least=0.02 most=0.15"),
    "lots": ("T=3..5 demand[T]=1..9", "T=8 demand=[40,0,7,7,120,0,33,5]"),
    "neuron": (
        "n=2..4 weight[n]=0.5..3.0 threshold=0.5..4.0",
        "n=7 weight=[0.1,7,7,0,31.5,2,4] threshold=20.2",
    ),
    "blood_bank": ("T=2..4 use[1..T]=1..9", "T=8 use[1..T]=[40,0,7,7,120,0,33,5]"),
    "ferry": ("T=4..7 hold=6..9 need[T]=0..6", "T=12 hold=50 need=[10,0,45,3,3,21,0,0,39,17,8,30]"),
    "tankers": ("n=1..3 load=2.0..4.0 need[n]=1.0..12.0", "n=5 load=18.5 need=[100.2,37,0,61.9,24.4]"),
    "flood_wall": (
        "n=3..5 allowed=1..3 crest[n]=1.0..9.0",
        "n=8 allowed=3 crest=[4.2,11,7,7,0.5,9.1,3,15.8]",
    ),
    "compressor": ("T=5..8 least=2..6", "T=14 least=5"),
    "on_call": ("T=5..8 rest=1..3", "T=30 rest=6"),
    "teams": ("n=3..4", "n=7"),
}


def ranges(text: str) -> dict[str, str]:
    return dict(word.split("=") for word in text.split())


def line(name: str, seed: int) -> list[object]:
    grid, far = MODELS[name]
    file = EXAMPLES / "models" / f"{name}.py"
    started = time.perf_counter()
    hulls, proving = [], []

    def note_hulls(stage: str, done: int, total: int) -> None:
        if stage == "grid: hulls":
            hulls.append(time.perf_counter() - started)

    def timed(*arguments: object) -> object:
        before = time.perf_counter()
        standings = prove(*arguments)
        proving.append(time.perf_counter() - before)
        return standings

    prove = Proving.prove
    with patch.object(Proving, "prove", timed):
        report = tighten.fit(file, ranges(grid), seed=seed, cache=False, progress=note_hulls)
    seconds = time.perf_counter() - started
    for record in (record for record in report.families if record.proof.status != "proved"):
        print(f"{name}, {record.family.name}: {record.family}\n    {record.proof}", file=sys.stderr)
    shares = []
    for outside in (False, True):
        cases = [case for case in report.cases if (case.role == "outside") == outside]
        new = sum(case.new for case in cases)
        shares.append(f"{new - sum(len(case.unexplained) for case in cases):,} of {new:,}")
    check = tighten.check(report, file, ranges(far), time_limit=40)
    statuses = {verdict.status for verdict in check.verdicts.values()}
    verdict = "the hull" if check.gives_hull else "valid" if check.valid else "undecided"
    verdict = "**invalid**" if "invalid" in statuses else verdict
    closed = f"{report.strength.closed:.1%}" if report.strength else ""
    timing = f"{seconds:.1f} s ({seconds / hulls[-1]:.0f}x)"
    proved = sum(record.proof.status == "proved" for record in report.families)
    counts = [len(report.families), proved]
    return [f"`{name}`", grid, *counts, *shares, closed, f"{far}: {verdict}", timing, f"{sum(proving):.1f} s"]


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
        "| Model | Grid | Families | Proved | Explained in the grid | Outside it | Gap closed | Far case "
        "| Fit (over its hulls) | Of that, proofs |"
    )
    print("|---" * 10 + "|")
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
