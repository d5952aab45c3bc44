"""``tighten draw``."""

import argparse

from tighten.jobshop.api.random_shops import draw
from tighten.jobshop.io.shop_json import shop_text
from tighten.jobshop.io.views import shop_summary


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("jobs", type=int, metavar="JOBS", help="the number of jobs")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--scale", type=int, default=1, metavar="N", help="multiply the machines' units by N")
    parser.add_argument(
        "--flexible",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="the share of operations with a second machine type",
    )
    parser.add_argument(
        "--latest-release", type=int, default=0, metavar="T", help="spread the releases from 0 to T"
    )
    parser.add_argument("--horizon", type=int, metavar="T", help="default: none")
    parser.add_argument("--out", metavar="FILE", help="a .json file (default: standard output)")


def run(args: argparse.Namespace) -> int:
    shop = draw(
        args.jobs,
        seed=args.seed,
        scale=args.scale,
        flexible=args.flexible,
        latest_release=args.latest_release,
        horizon=args.horizon,
    )
    if args.out is None:
        print(shop_text(shop), end="")
    else:
        shop.write(args.out)
        print(f"wrote {args.out}: {shop_summary(shop)}")
    return 0
