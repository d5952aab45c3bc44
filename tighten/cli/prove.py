"""``tighten prove``."""

import argparse
import json

from porta_like.arguments import seconds
from tighten.cli.arguments import add_assume, add_families_and_model, parse_ranges


def configure(parser: argparse.ArgumentParser) -> None:
    add_families_and_model(parser)
    add = parser.add_argument
    add(
        "ranges",
        metavar="NAME=RANGE",
        nargs="*",
        help="the grid to confirm premises on; a fit report has its own",
    )
    add_assume(parser)
    add("--premises", metavar="FILE.py", help="templates for rows of the model that are not restated")
    add("--json", action="store_true", help="print the report as JSON")
    add("--smtlib", metavar="FOLDER", help="write each proof as a file that another solver can check")
    add("--time-limit", type=seconds, default=600, metavar="SECONDS", help="for all proofs (default: 600)")


def run(args: argparse.Namespace) -> int:
    from tighten.cli.progress import stage_bar
    from tighten.workbench.prove import prove

    with stage_bar() as progress:
        report = prove(
            args.families,
            args.model,
            parse_ranges(args.ranges),
            assume=args.assume or None,
            premises=args.premises,
            smtlib=args.smtlib,
            time_limit=args.time_limit,
            progress=progress,
        )
    print(json.dumps(report.to_json()) if args.json else report)
    return 0 if report.proved else 1
