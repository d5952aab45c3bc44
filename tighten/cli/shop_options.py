"""The arguments that the shop commands share."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from tighten.display.reports import check_output
from tighten.jobshop.data.objectives import OBJECTIVES
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.io.reading import FORMATS, read_shop


def add_shop(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shop", metavar="SHOP", help="a shop file: JSON, CSV, Excel or a benchmark layout")
    parser.add_argument(
        "--format", choices=FORMATS, help="the shop's format (default: told from its content)"
    )
    parser.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1250 (default: detected)")
    add_columns(parser, "--column", "a column of the shop's table")
    parser.add_argument(
        "--time-unit",
        metavar="UNIT",
        help="count a table's times in s, min, h, d or week (default: as its time column)",
    )
    parser.add_argument("--origin", metavar="DATE", help="the date that is time 0, such as 2026-03-02T06:00")
    parser.add_argument(
        "--objective", choices=OBJECTIVES, help="default: tardiness if jobs have due dates, else makespan"
    )


def add_columns(parser: argparse.ArgumentParser, flag: str, subject: str) -> None:
    parser.add_argument(
        flag,
        action="append",
        default=[],
        metavar="HEADING=MEANING",
        help=f"what {subject} means, such as Kunde=job or Qty=ignore; may be given again",
    )


def columns_of(words: Sequence[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for word in words:
        heading, _, meaning = (part.strip() for part in word.rpartition("="))
        if not heading:
            raise InputError(f"{word!r} names no column; write HEADING=MEANING, as in Kunde=job")
        if columns.setdefault(heading, meaning.lower()) != meaning.lower():
            raise InputError(f"the heading {heading!r} is given two meanings")
    return columns


def add_solving(parser: argparse.ArgumentParser, written: str) -> None:
    parser.add_argument("--time-limit", type=float, default=60.0, metavar="S", help="seconds (default: 60)")
    parser.add_argument(
        "--gap",
        type=float,
        default=0.0,
        metavar="G",
        help="stop at this proven gap: 0.01 is 1%% (default: 0)",
    )
    parser.add_argument("--solver", default="highs", metavar="NAME", help="any MILP solver that Pyomo knows")
    parser.add_argument(
        "--out", action="append", default=[], metavar="FILE", help=f"write {written}; may be given again"
    )
    add_json(parser)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def shop_of(args: argparse.Namespace, outputs: Sequence[str] = (), suffixes: Sequence[str] = ()) -> Shop:
    """Read the shop, and make sure that the outputs can be written and that none of them is the shop."""
    shop = read_shop(
        args.shop,
        format=args.format,
        encoding=args.encoding,
        columns=columns_of(args.column),
        time_unit=args.time_unit,
        origin=args.origin,
    )
    for path in outputs:
        check_output(path, suffixes)
        if Path(path).exists() and Path(path).samefile(args.shop):
            raise InputError(f"{path}: that is the shop itself; choose another name")
    return shop


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))
