"""What the commands share for a long computation: its limits, and a line that shows its progress."""

import argparse
import math
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from porta_like.engines import ENGINES
from porta_like.progress import watching

_UNITS = {"": 2**20, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}


def memory_size(text: str) -> int:
    """Bytes from ``500M``, ``1.5GB`` or ``2GiB``. Units are powers of 1,024, and a bare number is in MiB."""
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]*)?) *(?:([kmgt])(?:i?b)?)?", text.strip().lower())
    size = int(float(match[1]) * _UNITS[match[2] or ""]) if match else 0
    if size <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a memory size such as 500M or 2G")
    return size


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return value


def add_computation_options(parser: argparse.ArgumentParser, engine: bool = True) -> None:
    if engine:
        parser.add_argument("--engine", choices=list(ENGINES), default="auto", help="default: auto")
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="stop after this long")
    parser.add_argument(
        "--memory-limit",
        type=memory_size,
        metavar="SIZE",
        help="stop past this size, such as 500M or 2G (default: 80%% of the machine's memory)",
    )


@contextmanager
def progress_line() -> Iterator[None]:
    """Show progress on standard error after a second: one line on a terminal, and a slow log elsewhere."""
    started = 0.0
    terminal = sys.stderr.isatty()
    due, shown = 1.0, False

    def show(activity: str) -> None:
        nonlocal started, due, shown
        started = started or time.monotonic()
        elapsed = time.monotonic() - started
        if elapsed >= due:
            line = f"[{elapsed:.0f} s] {activity}"
            width = shutil.get_terminal_size().columns - 1
            sys.stderr.write(f"\r{line[:width]}\x1b[K" if terminal else line + "\n")
            sys.stderr.flush()
            due, shown = elapsed + (0.2 if terminal else min(elapsed, 30)), True

    try:
        with watching(show):
            yield
    finally:
        if terminal and shown:
            sys.stderr.write("\r\x1b[K")
