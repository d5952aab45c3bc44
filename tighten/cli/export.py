"""``tighten export``."""

import argparse

from tighten.cli.shop_options import add_shop, shop_of
from tighten.jobshop.api.export import MODEL_FILES, export
from tighten.jobshop.formulations.table import FORMULATIONS


def configure(parser: argparse.ArgumentParser) -> None:
    add_shop(parser)
    parser.add_argument(
        "--formulation",
        default="hull",
        metavar="NAME",
        help=f"one of {', '.join(FORMULATIONS)} (default: hull)",
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="an .lp or .mps file")


def run(args: argparse.Namespace) -> int:
    shop = shop_of(args, [args.out], MODEL_FILES)
    export(shop, args.out, formulation=args.formulation, objective=args.objective)
    print(f"wrote {args.out}")
    return 0
