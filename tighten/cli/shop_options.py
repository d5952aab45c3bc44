"""The arguments that the shop commands share."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from porta_like.errors import InputError
from tighten.jobshop.formats.reading import FORMATS, read_shop
from tighten.jobshop.objectives import OBJECTIVES
from tighten.jobshop.outputs import check_output
from tighten.jobshop.shop import Shop


def add_shop(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shop", metavar="SHOP", help="a shop file: JSON, CSV, Excel or a benchmark layout")
    parser.add_argument(
        "--format", choices=FORMATS, help="the shop's format (default: told from its content)"
    )
    parser.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1250 (default: detected)")
    parser.add_argument(
        "--objective", choices=OBJECTIVES, help="default: tardiness if jobs have due dates, else makespan"
    )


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
    shop = read_shop(args.shop, format=args.format, encoding=args.encoding)
    for path in outputs:
        check_output(path, suffixes)
        if Path(path).exists() and Path(path).samefile(args.shop):
            raise InputError(f"{path}: that is the shop itself; choose another name")
    return shop


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))
