"""A progress bar for the stages of a sweep."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_LOG_SECONDS = 10


@contextmanager
def stage_bar() -> Iterator[Callable[[str, int, int], None]]:
    """One bar on standard error if that is a terminal, and otherwise a line every ten seconds."""
    terminal = sys.stderr.isatty()
    layout = "{desc}: {n_fmt}/{total_fmt} |{bar}| {elapsed}"
    due = time.monotonic() + _LOG_SECONDS
    with tqdm(total=1, leave=False, bar_format=layout, miniters=0, disable=not terminal) as bar:

        def show(stage: str, done: int, total: int) -> None:
            nonlocal due
            if terminal:
                bar.desc, bar.total, bar.n = stage, max(1, total), done
                bar.update(0)
            elif time.monotonic() >= due:
                due = time.monotonic() + _LOG_SECONDS
                print(f"{stage}: {done}/{total}", file=sys.stderr, flush=True)

        yield show
