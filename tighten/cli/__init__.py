"""The ``tighten`` command. Each subcommand is a module here with ``configure(parser)`` and ``run(args)``."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from porta_like.errors import EngineError, InputError, LimitError
from tighten import __version__

COMMANDS = {
    "strengthen": "find the weak blocks of a model as it stands, and add rows that make it solve faster",
    "hull": "find the convex hull of one small case",
    "fit": "generalise the facets of many cases into families, and write them as a module",
    "check": "test families on a model at any parameters",
    "prove": "prove families for all parameters, or refute them",
    "measure": "time a large model with and without a module, or against another model",
    "rewrite": "write a stored module again on today's runtime, or copy a built-in one",
    "generate": "rewrite the built-in constraint modules",
    "solve": "schedule a shop, with a proven bound",
    "compare": "solve a shop with several formulations and tabulate them",
    "export": "write a shop's formulation as LP or MPS",
    "verify": "check a schedule against a shop",
    "draw": "draw a random shop from a seed",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 1 for a negative answer and 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0] not in COMMANDS:
        _overview().parse_args(words)
    name = words[0]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command = import_module(f"tighten.cli.{name}")
        parser = argparse.ArgumentParser(prog=f"tighten {name}", description=COMMANDS[name])
        command.configure(parser)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(
                f"tighten {name}: {message}", file=sys.stderr
            )
            status: int = command.run(parser.parse_intermixed_args(words[1:]))
        sys.stdout.flush()
        return status
    except (InputError, LimitError, EngineError) as error:
        print(f"tighten {name}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print(f"tighten {name}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _overview() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="tighten", description="Tighten MILP formulations.")
    parser.add_argument("--version", action="version", version=f"tighten {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser
