"""``tighten fit``."""

import argparse
import json
from pathlib import Path

from porta_like.arguments import memory_size, seconds
from porta_like.engines import ENGINES
from porta_like.errors import InputError
from porta_like.files import check_writable, write_text
from tighten.cli.arguments import add_assume, parse_ranges


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a built-in name, or file.py[:function]")
    add(
        "ranges",
        metavar="NAME=RANGE",
        nargs="*",
        help="such as p=1..4, K=8,12,20, K=p+2..12, low=2.0..4.0 or demand[T]=1..9",
    )
    add_assume(parser)
    add("--name", dest="names", metavar="OLD=NEW", action="append", default=[], help="name a family")
    add("--out", metavar="FILE.py", help="write the module")
    add("--runtime", choices=["inside", "beside"], default="inside", help="in the module, or next to it")
    add("--report", metavar="FILE.json", help="write the whole report")
    add("--latex", metavar="FILE.tex", help="write the families as LaTeX")
    add("--json", action="store_true", help="print the whole report as JSON")
    add("--all", action="store_true", help="print every unexplained facet")
    add("--with", dest="families", metavar="FAMILIES", action="append", help="add these to the model first")
    add("--written", metavar="FILE.py", help="templates to check on the same cases and put in the module")
    add("--premises", metavar="FILE.py", help="templates for rows of the model that are not restated")
    add("--keep", metavar="NAMES", help="project the hulls on these variables, separated by commas")
    add("--method", choices=["auto", "vertices", "direct"], help="for the grid's hulls")
    add("--engine", choices=list(ENGINES), help="for the grid's hulls")
    add("--max-cases", type=int, default=150, metavar="N", help="sample a larger grid (default: 150)")
    add("--seed", type=int, default=0, help="for all sampling (default: 0)")
    add("--total-time-limit", type=seconds, default=300, metavar="SECONDS", help="for all (default: 300)")
    add("--search-time-limit", type=seconds, default=90, metavar="SECONDS", help="default: 90")
    add("--proof-time-limit", type=float, default=200, metavar="SECONDS", help="0 for none (default: 200)")
    add("--time-limit", type=seconds, default=60, metavar="SECONDS", help="for each case (default: 60)")
    add("--memory-limit", type=memory_size, metavar="SIZE", help="for each process, such as 2G")
    add("--jobs", type=int, metavar="N", help="cases at once (default: all cores)")
    add("--scheduler", metavar="URL", help="compute the hulls on this Dask cluster")
    add(
        "--cache", metavar="FOLDER", help="where hulls are kept (default: $TIGHTEN_CACHE or ~/.cache/tighten)"
    )
    add("--no-cache", action="store_true", help="neither read nor write the cache")


def _names(words: list[str]) -> dict[str, str]:
    pairs = [pair.partition("=") for word in words for pair in word.split(",")]
    for old, equals, _ in pairs:
        if not equals:
            raise InputError(f"--name {old}: write OLD=NEW, as in sum_1=minimum_up")
    return {old.strip(): new.strip() for old, _, new in pairs}


def run(args: argparse.Namespace) -> int:
    from tighten.cli.progress import stage_bar
    from tighten.fitting.limits import INTERRUPTED
    from tighten.milp.naming import split_names
    from tighten.reports.wording import text
    from tighten.workbench.fit import fit

    inputs = [args.model, args.written, args.premises, *(args.families or [])]
    taken = [Path(name.partition(".py:")[0] + ".py" * (".py:" in name)).resolve() for name in inputs if name]
    for path in filter(None, (args.out, args.report, args.latex)):
        if Path(path).resolve() in taken:
            raise InputError(f"{path} is named twice; write each output to a file of its own")
        taken.append(Path(path).resolve())
        check_writable(path)
    with stage_bar(args.total_time_limit) as progress:
        report = fit(
            args.model,
            parse_ranges(args.ranges),
            assume=args.assume or None,
            names=_names(args.names) or None,
            out=args.out,
            runtime=args.runtime,
            families=args.families,
            written=args.written,
            premises=args.premises,
            keep=args.keep and split_names(args.keep),
            method=args.method,
            engine=args.engine,
            max_cases=args.max_cases,
            seed=args.seed,
            total_time_limit=args.total_time_limit,
            search_time_limit=args.search_time_limit,
            proof_time_limit=args.proof_time_limit,
            time_limit=args.time_limit,
            memory_limit=args.memory_limit,
            jobs=args.jobs,
            scheduler=args.scheduler,
            cache=not args.no_cache and (args.cache or True),
            progress=progress,
        )
    if args.report:
        write_text(args.report, json.dumps(report.to_json(), indent=1) + "\n")
    if args.latex:
        write_text(args.latex, report.to_latex())
    if args.json:
        print(json.dumps(report.to_json()))
    else:
        print(text(report, None) if args.all else report)
        beside = ", with its runtime beside it" if args.runtime == "beside" else ""
        print(f"Wrote {args.out}{beside}." if args.out else "No module was written: name one with --out.")
    return 130 if report.stopped_by == INTERRUPTED else 0
