"""``tighten check``."""

import argparse
import json

from porta_like.arguments import memory_size, seconds
from tighten.cli.arguments import add_assume, add_families_and_model, parse_ranges


def configure(parser: argparse.ArgumentParser) -> None:
    add_families_and_model(parser)
    add = parser.add_argument
    add("ranges", metavar="NAME=VALUE", nargs="*", help="such as p=17 K=300, or a grid as for fit")
    add_assume(parser)
    add("--keep", metavar="NAMES", help="project the hull on these variables (default: as in a fit report)")
    add("--json", action="store_true", help="print the report as JSON")
    add(
        "--max-points",
        type=int,
        default=50_000,
        metavar="N",
        help="past this, use the MILP solver (default: 50000)",
    )
    add("--time-limit", type=seconds, default=120, metavar="SECONDS", help="for each case (default: 120)")
    add("--memory-limit", type=memory_size, metavar="SIZE", help="for each case, such as 2G")


def run(args: argparse.Namespace) -> int:
    from tighten.cli.progress import stage_bar
    from tighten.workbench.check import check

    with stage_bar() as progress:
        report = check(
            args.families,
            args.model,
            parse_ranges(args.ranges),
            assume=args.assume,
            keep=args.keep,
            max_points=args.max_points,
            time_limit=args.time_limit,
            memory_limit=args.memory_limit,
            progress=progress,
        )
    print(json.dumps(report.to_json()) if args.json else report)
    return 0 if report.valid else 1
