"""Fits the generator of examples/models, and tightens days of PGLib-UC with its module.

    python benchmarks/commitment.py DATA [--module FILE.py] [--peer FILE.py] [bounds] [scale] [validity]

DATA is a folder with PGLib-UC's files, named as in rts_gmlc_2020-01-27.json. Prints Markdown.
"""

import argparse
import gc
import json
import runpy
import time
import warnings
from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import highspy
import pyomo.environ as pyo

import tighten

GENERATOR = Path(__file__).resolve().parent.parent / "examples/models/generator.py"
GRID = (
    "T=2..5 low=2.0..4.0 high=14.0..18.0 ramp_up=2.0..5.0 ramp_down=2.0..5.0 "
    "start_limit=4.0..7.0 stop_limit=4.0..7.0 up=1..4 down=1..3"
)
ASSUME = ["0 <= low <= start_limit <= high", "low <= stop_limit <= high"]
generator = runpy.run_path(str(GENERATOR))["build"]


def ratings(unit: dict, T: int) -> dict:
    """The parameters of the generator for one unit of a file, whose ramps count from the minimum output."""
    low, high = unit["power_output_minimum"], unit["power_output_maximum"]
    return {
        "T": T,
        "low": low,
        "high": high,
        "ramp_up": unit["ramp_up_limit"],
        "ramp_down": unit["ramp_down_limit"],
        "start_limit": min(unit["ramp_startup_limit"], low + unit["ramp_up_limit"], high),
        "stop_limit": min(unit["ramp_shutdown_limit"], low + unit["ramp_down_limit"], high),
        "up": unit["time_up_minimum"],
        "down": unit["time_down_minimum"],
    }


def system(data: dict) -> pyo.ConcreteModel:
    """The whole problem. `unit[name]` is a generator, with its costs and its first period added."""
    T, units = data["time_periods"], data["thermal_generators"]
    m = pyo.ConcreteModel()
    m.unit = pyo.Block(list(units))
    for name, unit in units.items():
        m.unit[name].transfer_attributes_from(generator(**ratings(unit, T)))
        first_period(m.unit[name], unit, T)
        costs(m.unit[name], unit, T)
    green, blocks = data["renewable_generators"].values(), list(m.unit.values())
    m.renewable = pyo.Var(range(1, T + 1))
    m.rows = pyo.ConstraintList()
    for t in m.renewable:
        m.renewable[t].bounds = [
            sum(g[f"power_output_{end}"][t - 1] for g in green) for end in ("minimum", "maximum")
        ]
        m.rows.add(sum(b.power[t] for b in blocks) + m.renewable[t] == data["demand"][t - 1])
        m.rows.add(sum(b.offer[t] - b.power[t] for b in blocks) >= data["reserves"][t - 1])
    m.cost = pyo.Objective(expr=sum(b.cost for b in blocks))
    return m


def first_period(b: pyo.Block, unit: dict, T: int) -> None:
    rating, was_on, power = ratings(unit, T), unit["unit_on_t0"], unit["power_output_t0"]
    b.first_start = pyo.Expression(expr=0 if was_on else b.on[1])
    b.first_stop = pyo.Expression(expr=1 - b.on[1] if was_on else 0)
    left = rating["up"] - unit["time_up_t0"] if was_on else rating["down"] - unit["time_down_t0"]
    for t in range(1, T + 1):
        if t <= left:
            b.rows.add(b.on[t] == was_on)
        if unit["must_run"]:
            b.rows.add(b.on[t] == 1)
        if 1 < t <= rating["down" if was_on else "up"]:
            b.rows.add(b.on[t] <= b.on[1] if was_on else b.on[t] >= b.on[1])
    if was_on:
        b.rows.add(b.offer[1] <= (power + rating["ramp_up"]) * b.on[1])
        b.rows.add(b.power[1] >= (power - rating["ramp_down"]) * b.on[1])
        if power > rating["stop_limit"]:
            b.rows.add(b.on[1] == 1)
    else:
        b.rows.add(b.offer[1] <= rating["start_limit"] * b.on[1])


def costs(b: pyo.Block, unit: dict, T: int) -> None:
    periods, points, kinds = range(1, T + 1), unit["piecewise_production"], unit["startup"]
    b.share = pyo.Var(range(len(points)), periods, bounds=(0, 1))
    b.kind = pyo.Var(range(len(kinds)), periods, domain=pyo.Binary)
    stop = {1: b.first_stop, **b.stop}
    for t in periods:
        b.rows.add(sum(b.share[:, t]) == b.on[t])
        b.rows.add(sum(point["mw"] * b.share[k, t] for k, point in enumerate(points)) == b.power[t])
        b.rows.add(sum(b.kind[:, t]) == (b.start[t] if t > 1 else b.first_start))
        for k, (kind, colder) in enumerate(pairwise(kinds)):
            if t >= colder["lag"]:
                b.rows.add(b.kind[k, t] <= sum(stop[t - lag] for lag in range(kind["lag"], colder["lag"])))
            elif t > colder["lag"] - unit["time_down_t0"]:
                b.rows.add(b.kind[k, t] == 0)
    b.cost = pyo.Expression(
        expr=sum(point["cost"] * b.share[k, t] for k, point in enumerate(points) for t in periods)
        + sum(kind["cost"] * b.kind[k, t] for k, kind in enumerate(kinds) for t in periods)
    )


def tighten_all(
    model: pyo.ConcreteModel, data: dict, module: SimpleNamespace, verify: bool | None = None
) -> int:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "left out")
        return sum(
            sum(
                module.add_to(model.unit[name], **ratings(unit, data["time_periods"]), verify=verify).values()
            )
            for name, unit in data["thermal_generators"].items()
        )


def lp_bound(model: pyo.ConcreteModel, scratch: Path) -> tuple[float, int]:
    model.write(str(scratch / "day.lp"))
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(scratch / "day.lp"))
    solver.setOptionValue("solve_relaxation", True)
    solver.setOptionValue("solver", "ipm")
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue(), solver.getNumNz()


def fit(out: Path) -> None:
    started, hulls = time.perf_counter(), []

    def note_hulls(stage: str, done: int, total: int) -> None:
        if stage == "grid: hulls":
            hulls.append(time.perf_counter() - started)

    grid = dict(word.split("=") for word in GRID.split())
    report = tighten.fit(GENERATOR, grid, assume=ASSUME, out=out, cache=False, progress=note_hulls)
    seconds = time.perf_counter() - started
    print(f"The fit takes {seconds:.0f} s, {seconds / hulls[-1]:.0f} times its grid's hulls.")
    print(f"Its {len(report.families)} families close {report.strength.closed:.1%} of the LP gap.\n")


def bounds(folder: Path, module: SimpleNamespace, scratch: Path) -> None:
    print("| Day | Loose | With the module | Non-zeros, loose | With the module |\n|---|---:|---:|---:|---:|")
    for path in sorted(folder.glob("rts_gmlc_*.json")):
        data = json.loads(path.read_text())
        model = system(data)
        loose = lp_bound(model, scratch)
        tighten_all(model, data, module)
        tight = lp_bound(model, scratch)
        print(
            f"| {path.stem[-10:]} | {loose[0]:,.2f} | {tight[0]:,.2f} | {loose[1]:,} | {tight[1]:,} |",
            flush=True,
        )


def scale(data: dict, module: SimpleNamespace) -> None:
    for verify in (False, None):
        started = time.perf_counter()
        model = system(data)
        built = time.perf_counter()
        rows = tighten_all(model, data, module, verify)
        seconds = time.perf_counter() - built
        print(
            f"\nAdding {rows:,} rows to {len(model.unit)} generators with verify={verify} takes "
            f"{seconds:.1f} s, {seconds / (built - started):.2f} times as long as building the loose model.",
            flush=True,
        )
        del model
        gc.collect()


def against(data: dict, module: SimpleNamespace, peer: SimpleNamespace) -> None:
    """The two take turns unit by unit, so that both meet the same machine."""
    models, seconds = [system(data), system(data)], [0.0, 0.0]
    gc.freeze()  # Otherwise a pass over both models falls to whichever happens to be running.
    for name, unit in data["thermal_generators"].items():
        for at, one in enumerate((module, peer)):
            started = time.process_time()
            tighten_all(models[at], {**data, "thermal_generators": {name: unit}}, one)
            seconds[at] += time.process_time() - started
    print(
        f"\nAdding the module takes {seconds[0]:.1f} s, {seconds[0] / seconds[1]:.2f} times its peer's time."
    )


def validity(data: dict, module: SimpleNamespace) -> None:
    """HiGHS maximises the violation of every row, for one unit of each kind and a few more."""
    units = [ratings(unit, 16) for unit in data["thermal_generators"].values()]
    kinds = [
        lambda r: r["low"] == 0,
        lambda r: r["low"] == r["high"],
        lambda r: r["up"] == 1,
        lambda r: r["up"] > 16,
    ]
    kinds += [lambda r: r["high"] > r["low"] + 2 * r["ramp_up"] and r["up"] > 4]
    sample = [next(filter(kind, units)) for kind in kinds] + Random(0).sample(units, 5)
    reports = [tighten.check(module, GENERATOR, unit, max_points=0, time_limit=600) for unit in sample]
    rows = sum(verdict.rows for report in reports for verdict in report.verdicts.values())
    print(
        f"\nValid on {sum(report.valid for report in reports)} of {len(sample)} units at T=16: {rows:,} rows."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=["bounds", "scale", "validity"])
    parser.add_argument("--module", type=Path, help="use this module, or write it if it is not there")
    parser.add_argument(
        "--peer", type=Path, help="an earlier release's module, to time beside it on the ferc day"
    )
    args = parser.parse_intermixed_args()
    with TemporaryDirectory() as scratch:
        path = args.module or Path(scratch, "rows.py")
        if not path.exists():
            fit(path)
        module = SimpleNamespace(**runpy.run_path(str(path)))
        if "bounds" in args.parts:
            bounds(args.data, module, Path(scratch))
        for part in (part for part in (scale, validity) if part.__name__ in args.parts):
            part(json.loads(next(args.data.glob("ferc_*.json")).read_text()), module)
        if args.peer:
            day = json.loads(next(args.data.glob("ferc_*.json")).read_text())
            against(day, module, SimpleNamespace(**runpy.run_path(str(args.peer))))


if __name__ == "__main__":
    main()
