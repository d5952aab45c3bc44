"""A progress bar for the stages of a sweep."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def stage_bar() -> Iterator[Callable[[str, int, int], None]]:
    """One bar on standard error, redrawn in place on a terminal and every ten seconds elsewhere."""
    terminal = sys.stderr.isatty()
    pause = 0.1 if terminal else 10
    layout = "{desc}: {n_fmt}/{total_fmt} |{bar}| {elapsed}"
    with tqdm(total=1, leave=False, bar_format=layout, mininterval=pause, miniters=0, delay=min(pause, 2)) as bar:

        def show(stage: str, done: int, total: int) -> None:
            bar.desc, bar.total, bar.n = stage, max(1, total), done
            bar.update(0)

        yield show
