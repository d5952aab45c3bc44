"""``tighten solve``."""

import argparse
import math
import sys
import time

from tighten.cli.shop_options import add_shop, add_solving, print_json, shop_of
from tighten.display import figure, text_table
from tighten.display.reports import REPORTS
from tighten.jobshop.api.solve import solve
from tighten.jobshop.data.shop import as_decimal
from tighten.jobshop.formulations.table import FORMULATIONS
from tighten.jobshop.io.views import schedule_table
from tighten.jobshop.run.result import Result, result_facts


def configure(parser: argparse.ArgumentParser) -> None:
    add_shop(parser)
    parser.add_argument(
        "--formulation",
        metavar="NAME",
        help=f"one of {', '.join(FORMULATIONS)} (default: a method picked for the shop)",
    )
    add_solving(parser, "the schedule as .json or .csv, or its Gantt chart as .png, .svg or .pdf")


def run(args: argparse.Namespace) -> int:
    started = time.monotonic()
    shop = shop_of(args, args.out, REPORTS)
    reading = time.monotonic() - started
    result = solve(
        shop,
        formulation=args.formulation,
        objective=args.objective,
        time_limit=args.time_limit - max(0.0, min(reading, args.time_limit)),
        gap=args.gap,
        solver=args.solver,
        progress=_Progress(),
    )
    try:
        for path in args.out if result.schedule else ():
            result.write(path)
    finally:
        _show(result, args)
    return 0 if result.schedule else 1


def _show(result: Result, args: argparse.Namespace) -> None:
    if args.json:
        print_json(result.to_dict())
    else:
        if result.schedule and not args.out:
            table = schedule_table(result.schedule)
            print(text_table(table.headers, table.rows), end="\n\n")
        print(text_table([], result_facts(result)))
    if result.status == "infeasible":
        horizon = as_decimal(result.shop.horizon or 0)
        print(
            f"tighten solve: {args.shop}: the horizon {horizon} is too short: no schedule fits",
            file=sys.stderr,
        )
    elif result.schedule is None:
        print("tighten solve: no schedule was found; allow more time or a longer horizon", file=sys.stderr)


class _Progress:
    """A line for each better schedule, and for a better bound at most every two seconds."""

    def __init__(self) -> None:
        self._shown = -math.inf
        self._objective: float | None = None

    def __call__(self, result: Result) -> None:
        if result.seconds - self._shown < (2.0 if result.objective == self._objective else 0.2):
            return
        self._shown, self._objective = result.seconds, result.objective
        best, bound, gap = (
            str(x) or "-" for x in (figure(result.objective), figure(result.bound), figure(result.gap, ".3%"))
        )
        print(
            f"{result.seconds:6.1f} s   schedule {best:>12}   bound {bound:>12}   gap {gap:>8}",
            file=sys.stderr,
        )
