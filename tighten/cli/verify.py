"""``tighten verify``."""

import argparse
from dataclasses import asdict

from tighten.cli.shop_options import (
    add_columns,
    add_json,
    add_shop,
    columns_of,
    print_json,
    shop_of,
)
from tighten.display import counted, figure
from tighten.jobshop.api.verify import verify
from tighten.jobshop.io.json_text import VERSION
from tighten.jobshop.io.schedules import read_schedule

_MAX_SHOWN = 50


def configure(parser: argparse.ArgumentParser) -> None:
    add_shop(parser)
    parser.add_argument("schedule", metavar="SCHEDULE", help="a schedule as JSON, CSV or Excel")
    add_columns(parser, "--schedule-column", "a column of the schedule")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    shop = shop_of(args)
    schedule = read_schedule(
        args.schedule,
        args.encoding,
        shop=shop,
        columns=columns_of(args.schedule_column),
        time_unit=args.time_unit,
        origin=args.origin,
    )
    verdict = verify(shop, schedule, objective=args.objective)
    if args.json:
        print_json({"version": VERSION, "valid": verdict.valid, **asdict(verdict)})
    elif verdict:
        print(f"valid: the {verdict.objective_name} objective is {figure(verdict.objective)}")
    else:
        print(
            f"invalid: {counted(len(verdict.violations), 'violation')}",
            *verdict.violations[:_MAX_SHOWN],
            sep="\n  ",
        )
        if len(verdict.violations) > _MAX_SHOWN:
            print("  ... --json lists them all")
    return 0 if verdict else 1
