"""``tighten compare``."""

import argparse
import sys

from tighten.cli.shop_options import add_shop, add_solving, print_json, shop_of
from tighten.display.reports import REPORTS
from tighten.jobshop.api.compare import REDRAWS, compare
from tighten.jobshop.api.trial import Trial
from tighten.jobshop.formulations.table import FORMULATIONS


def configure(parser: argparse.ArgumentParser) -> None:
    add_shop(parser)
    parser.add_argument(
        "--formulations",
        nargs="+",
        default=[],
        metavar="NAME",
        help=f"any of {', '.join(FORMULATIONS)} and default (if none is named: yan-a to yan-g and hull)",
    )
    parser.add_argument(
        "--repeats", type=int, default=0, metavar="N", help="also solve N redrawn copies of the shop"
    )
    parser.add_argument(
        "--redraw", choices=REDRAWS, default="weights", help="what is redrawn (default: weights)"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the seed of the redraws (default: 0)"
    )
    add_solving(parser, "the table as .json or .csv, or a chart as .png, .svg or .pdf")


def run(args: argparse.Namespace) -> int:
    comparison = compare(
        shop_of(args, args.out, REPORTS),
        [name for word in args.formulations for name in word.split(",") if name],
        objective=args.objective,
        time_limit=args.time_limit,
        gap=args.gap,
        solver=args.solver,
        repeats=args.repeats,
        redraw=args.redraw,
        seed=args.seed,
        progress=_report,
    )
    try:
        for path in args.out if comparison else ():
            comparison.write(path)
    finally:
        if args.json:
            print_json(comparison.to_dict())
        else:
            print(comparison)
    return 0 if any(trial.objective is not None for trial in comparison) else 1


def _report(trial: Trial) -> None:
    draw = f", draw {trial.draw}" if trial.draw else ""
    took = "" if trial.seconds is None else f" after {trial.seconds:.1f} s"
    print(f"{trial.formulation}{draw}: {trial.status}{took}", file=sys.stderr)
