"""The ``porta-like`` command."""

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from porta_like.arguments import add_computation_options, progress_line
from porta_like.commands import COMMANDS, Request
from porta_like.errors import EngineError, InputError, LimitError
from porta_like.files import replacing, write_text
from porta_like.isolation import isolated
from porta_like.notes import noted

# Each command's PORTA flags and what it does.
_USAGE = {
    "traf": ("poscvl", "facets from points and rays, or vertices and rays from inequalities"),
    "dim": ("pl", "the dimension, and the equations that hold"),
    "vint": ("", "the integer points that satisfy a system, within its bounds"),
    "fmel": ("pcl", "project a system, eliminating the variables of its ELIMINATION_ORDER"),
    "fctp": ("", "for each inequality, the points that violate it and the points on it"),
    "posie": ("", "the points and rays that satisfy a system"),
    "iespo": ("v", "the rows that hold for all points and rays"),
    "portsort": ("s", "sort rows or points"),
    "convert": ("", "write a polyhedron in another of the formats .ieq, .poi, .ine and .ext"),
}
_FLAGS = {
    "p": "write messages to FILE.prt",
    "s": "end each row with the counts of its coefficients -5 to 5",
    "v": "add a table of which points lie on which inequalities",
    "o": "no effect: the order of elimination is always chosen",
    "c": "no effect: the result never has redundant rows",
    "l": "no effect: numbers always have any size",
}
_PAIRED = ("fctp", "posie", "iespo")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 1 for an empty answer or a limit, and 2 for bad input."""
    parser = _parser()
    args = parser.parse_args(argv)
    jobs = [tuple(args.files)] if args.command in _PAIRED else [(path,) for path in args.files]
    if args.out and len(jobs) > 1:
        parser.error("--out takes one input file")
    status = 0
    try:
        for inputs in jobs:
            try:
                status = max(status, _run(args, Request(inputs, args.out, args.engine, args.s, args.v)))
            except (InputError, LimitError, EngineError) as error:
                place = "" if isinstance(error, InputError) else f"{inputs[0]}: "
                print(f"porta-like {args.command}: {place}{error}", file=sys.stderr)
                status = max(status, 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        print(f"porta-like {args.command}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _run(args: argparse.Namespace, request: Request) -> int:
    with progress_line():
        command = COMMANDS[args.command]
        outcome, notes = isolated(
            noted, command, request, time_limit=args.time_limit, memory_limit=args.memory_limit
        )
    for note in notes:
        print(f"porta-like {args.command}: {note}", file=sys.stderr)
    for path in outcome.files:
        if path.exists() and any(path.samefile(given) for given in args.files if given.exists()):
            raise InputError(f"{path}: the output would replace an input; rename it, or use --out")
    for path, text in outcome.files.items():
        if path.is_file():
            with replacing(f"{path}%") as older:
                shutil.copy2(path, older)
        write_text(path, text)
    messages = "".join(f"{message}\n" for message in outcome.messages)
    if args.p:
        write_text(f"{request.inputs[0]}.prt", messages)
    else:
        print(messages, end="", flush=True)
    return int(outcome.empty)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="porta-like", description="PORTA's commands, in exact arithmetic.")
    parser.set_defaults(out=None, engine="auto", **dict.fromkeys(_FLAGS, False))
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (flags, summary) in _USAGE.items():
        command = commands.add_parser(name, help=summary, description=summary)
        count: int | str = 2 if name in _PAIRED else 1 if name == "convert" else "+"
        command.add_argument("files", nargs=count, type=Path, metavar="FILE")
        if name == "convert":
            command.add_argument("out", type=Path, metavar="OUT")
        elif name not in ("dim", "fctp"):
            command.add_argument(
                "--out", type=Path, metavar="FILE", help="write here, not under PORTA's name"
            )
        for flag in flags:
            command.add_argument(f"-{flag}", action="store_true", help=_FLAGS[flag])
        add_computation_options(command, engine=name in ("traf", "convert"))
    return parser
