"""``tighten strengthen``: a model as it stands, with the hulls of its weak blocks."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from porta_like.arguments import memory_size, progress_line, seconds
from porta_like.errors import InputError
from tighten.cli.arguments import parse_ranges, plain_value


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="file.py[:function], or an .lp or .mps file")
    add("arguments", metavar="ARGUMENT", nargs="*", help="the function's, in order or as NAME=VALUE")
    add("--out", type=Path, metavar="FILE", help="write the model with the added rows (.mps or .lp)")
    add("--all", action="store_true", help="add whatever raises the LP bound, even if it does not help HiGHS")
    add("--time-limit", type=seconds, default=30, metavar="SECONDS", help="default: 30")
    add("--memory-limit", type=memory_size, metavar="SIZE", help="such as 500M (default: 2G)")
    add("--json", action="store_true", help="print the report as one JSON object")


def run(args: argparse.Namespace) -> int:
    from tighten.display.reports import check_output
    from tighten.strengthening.findings import InfeasibleError
    from tighten.strengthening.output import SUFFIXES
    from tighten.workbench.strengthen import strengthen

    if args.out:
        check_output(args.out, SUFFIXES)
        if args.out.exists() and Path(args.model).exists() and args.out.samefile(args.model):
            raise InputError(f"{args.out}: the output would replace the model; choose another name")
    model, arguments = _model_and_arguments(args.model, args.arguments)
    try:
        with progress_line():
            report = strengthen(
                model, arguments, all=args.all, time_limit=args.time_limit, memory_limit=args.memory_limit
            )
    except InfeasibleError as error:
        print(f"tighten strengthen: {error}", file=sys.stderr)
        return 1
    try:
        if args.out:
            report.write(args.out)
    finally:
        print(json.dumps(report.to_json()) if args.json else report, flush=True)
    if args.out:
        print(f"Wrote {args.out}", file=sys.stderr)
    return 130 if report.stopped == "interrupt" and not report.added_rows else 0


def _model_and_arguments(model: str, words: list[str]) -> tuple[Any, dict[str, Any]]:
    """Words without a name go to the function's first parameters."""
    from tighten.milp.loading import is_model_file, load_model

    named = [word for word in words if "=" in word and word.partition("=")[0].strip().isidentifier()]
    texts, bare = parse_ranges(named), [word for word in words if word not in named]
    source: Any = model
    if bare:
        source = None if is_model_file(model) else load_model(model, texts)
        free = [name for name in source.parameters if name not in texts] if source else []
        if len(bare) > len(free):
            raise InputError(f"{model} has no parameter left for the argument {bare[len(free)]}")
        texts |= dict(zip(free, bare, strict=False))
    return source, {name: plain_value(text) for name, text in texts.items()}
