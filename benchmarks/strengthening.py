"""Runs `strengthen` on public models and on examples/slow, beside HiGHS and SCIP on the loose model.

    python benchmarks/strengthening.py SUITE DATA [--only PATTERN] [--no-peers]

The suites are `slow`, `bounds`, `neutral`, `kept` and `scale`. DATA has a folder of instances for each model:
changeovers, rosters, commitment, milp, lots, projects, assignment and warehouses. Solves use one thread and
end at a gap of 0.01%. The two peers run side by side, and nothing runs beside `strengthen`. Prints Markdown.
"""

import argparse
import csv
import math
import random
import runpy
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import flat
import highspy
import measuring
import numpy as np

import tighten
from tighten.cli import main as command
from tighten.milp.extraction import formulation_of
from tighten.milp.formulation import Formulation, Row
from tighten.milp.reading import read_formulation
from tighten.milp.writing import write_formulation

EXAMPLES = Path(__file__).parents[1] / "examples"


class Solve(NamedTuple):
    seconds: float
    gap: float

    def __str__(self) -> str:
        if self.gap <= 1e-4:
            return f"{self.seconds:.1f} s"
        return f"gap {self.gap:.2%}" if math.isfinite(self.gap) else "no solution"


def loaded(path: Path, seconds: float) -> highspy.Highs:
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("time_limit", max(0.1, seconds))
    return solver


def highs(path: Path, seconds: float) -> Solve:
    solver, started = loaded(path, seconds), time.monotonic()
    solver.run()
    return Solve(time.monotonic() - started, solver.getInfo().mip_gap)


def scip(path: Path, seconds: float) -> Solve:
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/time": seconds, "limits/gap": 1e-4})
    started = time.monotonic()
    model.optimize()
    best = model.getPrimalbound()
    gap = abs(best - model.getDualbound()) / max(abs(best), 1e-9) if model.getNSols() else math.inf
    return Solve(time.monotonic() - started, gap)


def formulation(model: object) -> Formulation:
    return read_formulation(model) if isinstance(model, Path) else formulation_of(model)


def anonymous(build: Callable[[], object], scratch: Path) -> Path:
    """The model as a file, without its names and in another order."""
    model, draw = formulation(build()), random.Random(0)
    order = draw.sample(range(len(model.variables)), len(model.variables))
    place = {j: k for k, j in enumerate(order)}

    def moved(terms: tuple) -> tuple:
        return tuple(sorted((place[j], a) for j, a in terms))

    variables = tuple(replace(model.variables[j], label=f"C{k:05}") for k, j in enumerate(order))
    rows = tuple(
        Row(moved(row.terms), row.sense, row.rhs) for row in draw.sample(model.rows, len(model.rows))
    )
    objective = replace(model.objective, terms=moved(model.objective.terms))
    write_formulation(scratch / "anonymous.mps", Formulation(variables, rows, objective))
    return scratch / "anonymous.mps"


def yan(scratch: Path) -> Path:
    shop, path = EXAMPLES / "shops" / "shop-40.json", scratch / "yan.mps"
    command(["export", str(shop), "--formulation", "yan-a", "--out", str(path)])
    return path


def slow_models(data: Path, scratch: Path) -> Iterator[tuple[str, Callable[[], object], float]]:
    pigments = {
        path.stem: partial(flat.changeovers, path) for path in sorted(data.glob("changeovers/pigment*"))
    }
    rosters = {f"roster {k}": partial(flat.roster, data / f"rosters/Instance{k}.txt") for k in range(3, 8)}
    shop = {"yan-a": partial(yan, scratch)}
    for models, seconds, shuffled in (
        (pigments, 60, "pigment20b"),
        (rosters, 90, "roster 4"),
        (shop, 30, "yan-a"),
    ):
        yield from ((name, build, seconds) for name, build in models.items())
        yield f"{shuffled}, shuffled", partial(anonymous, models[shuffled], scratch), seconds
    for path in sorted(EXAMPLES.glob("slow/*.py")):
        yield path.name, runpy.run_path(str(path))["build"], 30


def neutral_models(data: Path) -> Iterator[tuple[str, Callable[[], object]]]:
    yield from ((path.name.split(".")[0], partial(Path, path)) for path in sorted(data.glob("milp/*.[ml]p*")))
    yield from (
        (path.name, lambda path=path: measuring.plant(path)[0]) for path in sorted(data.glob("lots/X*"))
    )
    for folder, build in (
        ("projects", flat.project),
        ("assignment", flat.assignment),
        ("warehouses", flat.warehouses),
    ):
        yield from ((path.stem, partial(build, path)) for path in sorted(data.glob(f"{folder}/*.[rt]*")))


def both_files(model: object, scratch: Path, **options: object) -> tuple[object, Path, Path]:
    """The report, and the model without and with its rows."""
    report = tighten.strengthen(model, **options)
    report.write(strong := scratch / "strong.mps")
    nothing = tighten.strengthen(model, time_limit=1e-9)
    nothing.write(loose := scratch / "loose.mps")
    return report, loose, strong


def line(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:,.1f}" if isinstance(c, float) else str(c) for c in cells) + " |", flush=True
    )


def heading(*cells: str) -> None:
    line(*cells)
    line(*["---"] * len(cells))


def slow(args: argparse.Namespace, scratch: Path) -> None:
    heading(
        "Model",
        "Limit",
        "HiGHS",
        "SCIP",
        "Strengthened",
        "Of that, `strengthen`",
        "LP bound",
        "With the rows",
    )
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name, build, seconds in slow_models(args.data, scratch):
            if fnmatch(name, args.only):
                report, loose, strong = both_files(build(), scratch)
                helped = highs(strong, seconds - report.seconds)
                runs = [] if args.no_peers else [pool.submit(peer, loose, seconds) for peer in (highs, scip)]
                peers = [run.result() for run in runs] or ["", ""]
                total = helped._replace(seconds=helped.seconds + report.seconds)
                bounds = report.lp_bound, report.strengthened_bound
                line(name, f"{seconds} s", *peers, total, f"{report.seconds:.1f} s", *bounds)


def bounds(args: argparse.Namespace, scratch: Path) -> None:
    heading("Model", "LP bound", "With the rows", "Rows", "Seconds", "First constraints of the largest rise")
    for path in sorted(args.data.glob("commitment/[re]*")):
        if fnmatch(path.name, args.only):
            model = measuring.day(path)[0] if path.suffix == ".json" else path
            report = tighten.strengthen(model, all=True, time_limit=60)
            names = ", ".join(max(report.blocks, key=lambda block: block.rise).constraints[:3])
            found = report.lp_bound, report.strengthened_bound, report.added_rows, report.seconds
            line(path.name.split(".")[0], *found, names)


def neutral(args: argparse.Namespace, scratch: Path) -> None:
    """A model to which nothing is added is solved as before, so only the others are solved."""
    heading("Model", "`strengthen`", "Rows", "Loose", "Strengthened")
    idle, ratios = [], []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name, build in neutral_models(args.data):
            if fnmatch(name, args.only):
                report, *files = both_files(build(), scratch)
                solves = list(pool.map(highs, files, [30, 30])) if report.added_rows else []
                ratios.append(solves[1].seconds / solves[0].seconds if solves else 1.0)
                idle += [] if solves else [report.seconds]
                line(name, f"{report.seconds:.1f} s", report.added_rows, *(solves or ["", ""]))
    print(f"\nNothing is added to {len(idle)} of {len(ratios)}, in {median(idle):.1f} s at the median.")
    print(f"The solves take {geometric_mean(ratios):.2f} of the loose time, as a geometric mean.")


def kept(args: argparse.Namespace, scratch: Path) -> None:
    """With --all, no bound passes the known optimum, and a good solution keeps its cost."""
    tables = [*args.data.glob("*/optima.csv"), args.data / "milp/index.csv"]
    rows = (row for table in tables for row in csv.DictReader(table.read_text().splitlines()))
    optima = {row["name"]: float(row["optimum"]) for row in rows if row.get("name") and row.get("optimum")}
    heading("Model", "Rows", "Bound within the optimum", "Solution kept")
    for name, build in neutral_models(args.data):
        if fnmatch(name, args.only):
            report, loose, strong = both_files(build(), scratch, all=True, time_limit=args.seconds)
            optimum, bound = optima.get(name), report.strengthened_bound
            within = "" if None in (optimum, bound) else bound <= optimum + 1e-6 * abs(optimum) + 1e-6
            line(
                name, report.added_rows, within, keeps_a_solution(loose, strong) if report.added_rows else ""
            )


def keeps_a_solution(loose: Path, strong: Path) -> bool | str:
    before, after = loaded(loose, 2), loaded(strong, 60)
    before.run()
    if before.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return "none found"
    whole = np.flatnonzero([kind == highspy.HighsVarType.kInteger for kind in before.getLp().integrality_])
    values = np.rint(before.getSolution().col_value)[whole]
    for solver in (before := loaded(loose, 60), after):
        solver.changeColsBounds(len(whole), whole, values, values)
        solver.run()
    feasible = after.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return feasible and math.isclose(
        before.getObjectiveValue(), after.getObjectiveValue(), rel_tol=1e-5, abs_tol=1e-5
    )


def scale(args: argparse.Namespace, scratch: Path) -> None:
    from tighten.strengthening.blocks.proposals import proposals
    from tighten.strengthening.matrix import Matrix

    fleet, radio = (
        runpy.run_path(str(EXAMPLES / "slow" / name))["build"] for name in ("fleet.py", "radio.py")
    )
    heading("Ten times the", "Time to find the blocks", "Memory")
    cases = {"trams": (fleet, 40), "days": (fleet, 100), "masts": (radio, 40)}
    for name, (build, size) in cases.items():
        costs = []
        for model in (formulation_of(build(**{name: factor * size})) for factor in (1, 10)):
            started = time.process_time()
            proposals(Matrix(model))
            seconds = time.process_time() - started
            tracemalloc.start()
            proposals(Matrix(model))
            costs.append((seconds, tracemalloc.get_traced_memory()[1]))
            tracemalloc.stop()
        line(name, *(f"{large / small:.1f} times" for small, large in zip(*costs, strict=True)))


def main() -> None:
    suites = {suite.__name__: suite for suite in (slow, bounds, neutral, kept, scale)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=suites)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", default="*", help="a pattern for the models' names")
    parser.add_argument("--no-peers", action="store_true", help="skip the solves of the loose models")
    parser.add_argument("--seconds", type=float, default=5, help="the time limit of the suite kept")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", message="(?!.*exact check)")
    with TemporaryDirectory() as scratch:
        suites[args.suite](args, Path(scratch))


if __name__ == "__main__":
    main()
