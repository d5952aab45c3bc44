"""Runs `measure` on days of PGLib-UC and on Trigeiro's lot-sizing instances.

    python benchmarks/measuring.py generators DATA MODULE.py --results FOLDER
    python benchmarks/measuring.py lots DATA MODULE.py --results FOLDER

DATA holds the instances, named as in rts_gmlc_2020-01-27.json and X11117A. MODULE.py is the fit of
examples/models/generator.py or lots.py, as commitment.py and lots.py write it. Each measurement is kept in
FOLDER, and one that is there is not made again. Limits and ratios go by CPU time. Prints Markdown.
"""

import argparse
import json
from pathlib import Path
from statistics import fmean, geometric_mean

import commitment
import lots
import pyomo.environ as pyo

from tighten.cli.progress import stage_bar
from tighten.workbench.measure import measure


def day(path: Path) -> tuple[pyo.ConcreteModel, list]:
    data = json.loads(path.read_text())
    model, T = commitment.system(data), data["time_periods"]
    units = data["thermal_generators"]
    return model, [(model.unit[name], commitment.ratings(unit, T)) for name, unit in units.items()]


def plant(path: Path) -> tuple[pyo.ConcreteModel, list]:
    model, demands = lots.relaxed_plant(path)
    for item in model.item.values():
        item.set_up.domain = pyo.Binary
    return model, [(model.item[at], {"T": len(own), "demand": own}) for at, own in enumerate(demands)]


PROBLEMS = {"generators": (day, "rts_gmlc_*.json"), "lots": (plant, "X*")}


def seconds(variant: dict, key: str = "cpu_seconds") -> float:
    return geometric_mean(variant[f"add_{key}"] + run[key] for run in variant["runs"])


def line(instance: str, variant: dict, found: dict) -> str:
    loose, runs = found["variants"][0], variant["runs"]
    gaps = [run["gap"] for run in runs if run["gap"] is not None]
    lacking = len(runs) - len(gaps)
    name = f"**{variant['name']}**" if variant["name"] == found["recommended"] else variant["name"]
    ratio = f"{variant['ratio']:.2f}" if variant is not loose else ""
    ratio += " of the gap" * (variant["ratio_of"] == "gap") + " ~" * bool(variant["within_noise"])
    cells = [
        instance if variant is loose else "",
        name,
        f"{variant['nonzeros']:,}",
        "" if variant["gap_closed"] is None else f"{variant['gap_closed']:.0%}",
        f"{sum(run['complete'] for run in runs)} of {len(runs)}",
        ", ".join([f"{fmean(gaps or [0]):.2%}"] * bool(gaps) + [f"no solution in {lacking}"] * bool(lacking)),
        f"{seconds(variant):.1f} ({seconds(variant, 'seconds'):.1f})",
        "" if lacking and variant["ratio_of"] == "gap" else ratio,
    ]
    return f"| {' | '.join(cells)} |"


def report(results: dict[str, dict]) -> None:
    print(
        "| Instance | Variant | Non-zeros | LP gap closed | Finished | Final gap | CPU s (wall) | To loose |"
    )
    print("|---|---|---:|---:|---:|---:|---:|---:|")
    ratios: dict[str, list[float]] = {}
    for instance, found in results.items():
        for variant in (variant for variant in found["variants"] if variant["runs"]):
            print(line(instance, variant, found))
            ratio = seconds(variant) / seconds(found["variants"][0])
            for kind in [variant["kind"], *["recommended"] * (variant["name"] == found["recommended"])]:
                ratios.setdefault(kind, []).append(ratio)
    print("\nGeometric means of the time to the loose model's, with unfinished solves at their limit:\n")
    for kind, own in ratios.items():
        if kind not in ("loose", "ladder"):
            print(f"- {kind}: {geometric_mean(own):.2f} on {len(own)} of {len(results)} instances")
    for instance, found in results.items():
        for fault in found["faults"]:
            print(f"\nINVALID on {instance}: {fault['message']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problem", choices=PROBLEMS)
    parser.add_argument("data", type=Path)
    parser.add_argument("module", type=Path)
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--variants", help="as for tighten measure")
    parser.add_argument("--time-limit", type=float, default=3600, help="for each instance")
    parser.add_argument("--solve-time-limit", type=float, default=120)
    parser.add_argument("--report", action="store_true", help="print what is kept, and measure nothing")
    args = parser.parse_args()
    build, pattern = PROBLEMS[args.problem]
    options = {name: getattr(args, name) for name in ("variants", "time_limit", "solve_time_limit")}
    args.results.mkdir(parents=True, exist_ok=True)
    results = {}
    for path in sorted(args.data.glob(pattern)):
        kept = args.results / f"{path.stem}.json"
        if not kept.exists() and not args.report:
            model, blocks = build(path)
            with stage_bar() as progress:
                found = measure(args.module, model, blocks=blocks, clock="cpu", progress=progress, **options)
            if found.interrupted:
                break
            found.write(kept)
        if kept.exists():
            results[path.stem.removeprefix("rts_gmlc_")] = json.loads(kept.read_text())
    report(results)


if __name__ == "__main__":
    main()
