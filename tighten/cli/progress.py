"""A progress bar for the stages of a sweep."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from tighten.display import printable

_LOG_SECONDS = 10


@contextmanager
def stage_bar(seconds: float = math.inf) -> Iterator[Callable[[str, int, int], None]]:
    """One bar on standard error if that is a terminal, and otherwise a line every ten seconds.

    It shows a fit's round and what is left of its ``seconds``. Each family that is found gets a line.
    """
    terminal, start = sys.stderr.isatty(), time.monotonic()
    layout = "{desc}: {n_fmt}/{total_fmt} |{bar}| {elapsed}"
    due, round_text = start + _LOG_SECONDS, ""
    with tqdm(total=1, leave=False, bar_format=layout, miniters=0, disable=not terminal) as bar:

        def show(stage: str, done: int, total: int) -> None:
            nonlocal due, round_text
            left = max(0, start + seconds - time.monotonic())
            label = round_text + (f"{left:.0f} s left, " if left < math.inf else "") + stage
            if stage == "round":
                round_text = f"round {done}, "
            elif stage.startswith("found: "):
                bar.write(printable(label), file=sys.stderr)
            elif terminal:
                bar.desc, bar.total, bar.n = label, max(1, total), done
                bar.update(0)
            elif time.monotonic() >= due:
                due = time.monotonic() + _LOG_SECONDS
                print(f"{label}: {done}/{total}", file=sys.stderr, flush=True)

        yield show
