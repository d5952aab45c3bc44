"""Factory-size shops beside CP-SAT, printed as Markdown tables.

    python -m benchmarks.shops [SECTION ...] [--time-limit S]

Every section but ``ladder`` runs the whole ``tighten solve`` command, and checks the schedule that it prints.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.cpsat import solve_with_cpsat
from tighten.jobshop import Shop, compare, draw, read_shop, verify

EXAMPLES = Path(__file__).resolve().parent.parent / "examples" / "shops"
FACTORIES = ("shop-89", "shop-127", "shop-127-flexible")

Rows = Iterator[Sequence[str]]


class Run(NamedTuple):
    objective: float
    bound: float
    seconds: float
    megabytes: float


def run_command(shop: Shop, time_limit: float, *options: str, cold: bool = False) -> Run:
    """Time the command and sample the memory of all its processes. If ``cold``, nothing is compiled yet."""
    with tempfile.TemporaryDirectory() as folder:
        source, answer = Path(folder, "shop.json"), Path(folder, "answer.json")
        shop.write(source)
        command = [
            sys.executable,
            "-m",
            "tighten",
            "solve",
            str(source),
            f"--time-limit={time_limit}",
            *options,
        ]
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder} if cold else None
        started, peak = time.monotonic(), 0
        with answer.open("w") as output:
            process = psutil.Popen(
                [*command, "--json"], stdout=output, stderr=subprocess.DEVNULL, env=environment
            )
            while process.poll() is None:
                with contextlib.suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                time.sleep(0.1)
        seconds = time.monotonic() - started
        result: dict[str, Any] = json.loads(answer.read_text())
        verdict = verify(shop, answer)
    if verdict.objective != result["objective"]:
        raise SystemExit(f"the schedule failed its check: {verdict}")
    return Run(result["objective"], result["bound"], seconds, peak / 1e6)


def number(value: float | None, style: str = ",.1f") -> str:
    return "none" if value is None else format(value, style)


def figures(objective: float | None, bound: float | None) -> list[str]:
    gap = None if objective is None or bound is None else 1 - bound / objective
    return [number(objective), number(bound), "proved" if gap == 0 else number(gap, ".3%")]


def beside_cpsat(shops: Iterable[tuple[str, Shop]], time_limit: float) -> Rows:
    yield [
        "Shop",
        "Schedule",
        "Bound",
        "Gap",
        "Seconds",
        "Peak MB",
        "CP-SAT schedule",
        "CP-SAT bound",
        "CP-SAT gap",
    ]
    for name, shop in shops:
        ours = run_command(shop, time_limit)
        peer = solve_with_cpsat(shop, "tardiness", time_limit)
        if ours.bound > (peer.objective or ours.bound) or (peer.bound or 0) > ours.objective:
            raise SystemExit(f"{name}: a bound is above the other solver's schedule: {ours}, {peer}")
        cost = [number(ours.seconds), number(ours.megabytes, ",.0f")]
        yield [name, *figures(ours.objective, ours.bound), *cost, *figures(peer.objective, peer.bound)]


def example(name: str) -> Shop:
    return read_shop(EXAMPLES / f"{name}.json")


def factory(time_limit: float) -> Rows:
    """The three factory-size shops, with {limit:g} s and two cores for each solver."""
    return beside_cpsat(((name, example(name)) for name in FACTORIES), time_limit)


def drawn(time_limit: float) -> Rows:
    """Other shops of 127 jobs from `tighten draw`, with {sixth:g} s for each solver."""
    shops = [
        (
            f"seed {seed}{', flexible' * bool(flexible)}{', releases' * bool(latest)}",
            draw(127, seed=seed, flexible=flexible, latest_release=latest),
        )
        for seed, (flexible, latest) in enumerate([(0, 0), (0.2, 0), (0, 20), (0.2, 20)], 1)
    ]
    return beside_cpsat(shops, time_limit / 6)


def tenfold(time_limit: float) -> Rows:
    """1,270 jobs on ten times the units, with {limit:g} s for each solver."""
    return beside_cpsat([("1,270 jobs, flexible", draw(1270, seed=1, scale=10, flexible=0.2))], time_limit)


def deadline(time_limit: float) -> Rows:
    """shop-127-flexible with `--time-limit 5`."""
    yield ["Run", "Schedule", "Bound", "Gap", "Seconds"]
    shop = example(FACTORIES[-1])
    runs = {
        "default": lambda: run_command(shop, 5),
        "default, first run on a machine": lambda: run_command(shop, 5, cold=True),
        "hull": lambda: run_command(shop, 5, "--formulation=hull"),
        "yan-e": lambda: run_command(shop, 5, "--formulation=yan-e"),
    }
    for name, start in runs.items():
        run = start()
        yield [name, *figures(run.objective, run.bound), number(run.seconds)]


def ladder(time_limit: float) -> Rows:
    """Yan's ladder on shop-40 in HiGHS, to a gap of 0.01% or for {limit:g} s, with no starting schedule."""
    yield [
        "Formulation",
        "Variables",
        "Rows",
        "Non-zeros",
        "Build s",
        "LP bound",
        "Schedule",
        "Bound",
        "Gap",
        "Nodes",
        "Seconds",
    ]
    for trial in compare(example("shop-40"), gap=1e-4, time_limit=time_limit):
        size = [number(count, ",") for count in (trial.variables, trial.rows, trial.nonzeros)]
        root = [number(trial.build_seconds), number(trial.lp_bound)]
        effort = [number(trial.nodes, ","), number(trial.seconds)]
        yield [trial.formulation, *size, *root, *figures(trial.objective, trial.bound), *effort]


def scale(time_limit: float) -> Rows:
    """Formulations of the factory-size shops in HiGHS, from the dispatched schedule, for {limit:g} s."""
    yield ["Shop", "Formulation", "Schedule", "Bound", "Gap"]
    for name in FACTORIES:
        for formulation in ("yan-e", "yan-g", "hull"):
            run = run_command(example(name), time_limit, f"--formulation={formulation}")
            yield [name, formulation, *figures(run.objective, run.bound)]


SECTIONS: dict[str, Callable[[float], Rows]] = {
    section.__name__: section for section in (factory, drawn, tenfold, deadline, ladder, scale)
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Benchmark the shop solver beside CP-SAT.")
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="S")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}")
    run_command(example("shop-40"), 60)  # Compile the inner loops, so that only the cold run pays for it.
    for name in args.sections or SECTIONS:
        caption = str(SECTIONS[name].__doc__).format(limit=args.time_limit, sixth=args.time_limit / 6)
        print(f"### {name}\n\n{caption}\n")
        for position, row in enumerate(SECTIONS[name](args.time_limit)):
            print(f"| {' | '.join(row)} |", flush=True)
            if position == 0:
                print("|---" + "|---:" * (len(row) - 1) + "|")
        print()


if __name__ == "__main__":
    main()
