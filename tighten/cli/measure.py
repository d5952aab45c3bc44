"""``tighten measure``."""

import argparse
import json

from porta_like.arguments import seconds
from tighten.cli.arguments import parse_ranges, plain_value
from tighten.display.reports import REPORTS, check_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s MODULE MODEL [NAME=VALUE ...] [options]\n"
        "       %(prog)s MODEL --against OTHER [NAME=VALUE ...] [options]"
    )
    add = parser.add_argument
    add("module", metavar="MODULE", help="a generated module, a fit report, or a built-in module's name")
    add(
        "model",
        metavar="MODEL",
        nargs="?",
        help="file.py[:function] with an objective, or an .lp or .mps file",
    )
    add("parameters", metavar="NAME=VALUE", nargs="*", help="its arguments: numbers, lists or text")
    add("--against", metavar="OTHER", help="compare MODEL with this other model or file, and add no module")
    add(
        "--blocks",
        metavar="FUNCTION",
        help="a function in the model's file, or file.py:function, from the model to pairs of a block and "
        "its keywords for add_to (default: the whole model, with the arguments above)",
    )
    add("--families", metavar="NAMES", help="try only these, in this order, separated by commas")
    add(
        "--variants",
        metavar="NAMES",
        help="solve only these beside the loose model: ladder,all,sparse,replace,strongest,violated",
    )
    add("--solver", default="highs", metavar="NAME", help="any that Pyomo knows (default: highs)")
    add("--gap", type=float, default=0.01, help="the relative gap at which a solve ends (default: 0.01)")
    add("--seeds", type=int, default=3, metavar="N", help="solves of each variant (default: 3)")
    add("--time-limit", type=seconds, default=600, metavar="SECONDS", help="for everything (default: 600)")
    add(
        "--solve-time-limit",
        type=seconds,
        metavar="SECONDS",
        help="for one solve (default: a quarter of the time limit, over the seeds)",
    )
    add("--clock", choices=["wall", "cpu"], default="wall", help="for limits and ratios (default: wall)")
    add("--json", action="store_true", help="print the measurement as JSON")
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write the table as .json or .csv, or a chart as .png, .svg or .pdf; may be repeated",
    )


def run(args: argparse.Namespace) -> int:
    from tighten.cli.progress import stage_bar
    from tighten.workbench.measure import measure

    for path in args.out:
        check_output(path, REPORTS)
    names = (
        "against",
        "blocks",
        "families",
        "variants",
        "solver",
        "gap",
        "seeds",
        "time_limit",
        "solve_time_limit",
        "clock",
    )
    # A comparison has no module, so its words come one place earlier.
    words = [word for word in (args.module, args.model, *args.parameters) if word is not None]
    count = 2 if args.against is None else 1
    parameters = {name: plain_value(text) for name, text in parse_ranges(words[count:]).items()}
    with stage_bar() as progress:
        found = measure(
            args.module,
            args.model if args.against is None else parameters,
            parameters if args.against is None else None,
            progress=progress,
            **{name: getattr(args, name) for name in names},
        )
    try:
        for path in args.out if found else ():
            found.write(path)
    finally:
        print(json.dumps(found.to_dict()) if args.json else found)
    return 1 if found.faults else 130 if found.interrupted else int(found.recommended is None)
