"""``tighten hull``: the convex hull of one case."""

import argparse
import json
import math
import sys
from pathlib import Path

from porta_like.arguments import add_computation_options, progress_line
from porta_like.errors import InputError
from porta_like.files import check_writable
from tighten.builtin import MODELS
from tighten.cli.arguments import parse_parameters

# Without a limit of the user's, a relaxation too large to draw must not hold up the heat map.
_PLOT_SECONDS = 30


def configure(parser: argparse.ArgumentParser) -> None:
    models = f"file.py[:function], an .lp, .mps, .ieq or .ine file, or one of {', '.join(MODELS)}"
    parser.add_argument("model", metavar="MODEL", help=models)
    parser.add_argument(
        "parameters", nargs="*", metavar="NAME=VALUE", help="such as p=3, low=82.8 or demand=[3,5,7]"
    )
    parser.add_argument(
        "--with",
        dest="families",
        action="append",
        metavar="FAMILIES",
        help="add these first: built-in families or generated modules, separated by commas",
    )
    parser.add_argument(
        "--method",
        choices=["auto", "vertices", "direct"],
        default="auto",
        help="drop the relaxation's fractional vertices, or list the feasible points (default: auto)",
    )
    parser.add_argument("--keep", action="append", metavar="VARIABLES", help="project the hull onto these")
    parser.add_argument(
        "--integer",
        action="append",
        default=[],
        metavar="VARIABLES",
        help="a file's integer variables, such as x1,x4..x9, or all",
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the tightened model (.lp, .mps, .ieq, .ine)"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the three pictures (.png, .svg, .pdf)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_computation_options(parser)


def run(args: argparse.Namespace) -> int:
    from porta_like.isolation import Limits
    from tighten.workbench.hull import hull

    sys.set_int_max_str_digits(0)
    parameters = parse_parameters(args.parameters)
    _check_outputs(args)
    limits = Limits(args.time_limit, args.memory_limit)
    with progress_line():
        result = hull(
            args.model,
            parameters,
            families=args.families,
            method=args.method,
            engine=args.engine,
            keep=args.keep,
            integer=args.integer,
            # With any limit the model is built in the child too, where memory is watched.
            time_limit=args.time_limit or math.inf,
            memory_limit=args.memory_limit,
        )
    print(json.dumps(result.to_json()) if args.json else result, flush=True)
    if not result.vertices:
        print(f"tighten hull: {result._case.title} is infeasible, so its hull is empty", file=sys.stderr)
        return 1
    if Path(args.model).suffix.lower() in (".ieq", ".ine") and not args.integer:
        print("tighten hull: every variable was taken as continuous; see --integer", file=sys.stderr)
    if args.out:
        result.write(args.out)
        lacking = args.out.suffix.lower() in (".lp", ".mps") and result.formulation.objective is None
        print(f"Wrote {args.out}{', without an objective' if lacking else ''}", file=sys.stderr)
    if args.plot:
        from tighten.hulls.views.pictures import write_sheet

        with progress_line():
            reached = write_sheet(
                args.plot, result, limits if args.time_limit else Limits(_PLOT_SECONDS, args.memory_limit)
            )
        print(f"Wrote {args.plot}", file=sys.stderr)
        if reached:
            print(f"tighten hull: pictures of the relaxation are left out: {reached}", file=sys.stderr)
            return 1 if args.time_limit or args.memory_limit else 0
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after a long computation."""
    from tighten.milp.writing import check_output

    if args.out:
        check_output(args.out)
        if args.out.exists() and Path(args.model).exists() and args.out.samefile(args.model):
            raise InputError(f"{args.out}: the output would replace the model; choose another name")
    if args.plot:
        from tighten.hulls.views.pictures import check_picture

        check_picture(args.plot)
    for path in filter(None, (args.out, args.plot)):
        check_writable(path)
