"""The limits on a whole fit: its time, the memory of its own process, and Ctrl-C.

Each stage of a fit may run until a share of the limits is used, so that the stages after it have room to
check and write what was found. A long computation notices a limit whenever it reports its progress.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from porta_like.progress import watching
from tighten.fitting.settings import SHARES

INTERRUPTED, OUT_OF_TIME, OUT_OF_MEMORY = "Ctrl-C", "the total time limit", "the memory limit"
_MEMORY_INTERVAL = 0.05
"""Seconds between two looks at the memory, which are not free."""


class _Stopped(BaseException):
    """Like ``KeyboardInterrupt``, it is no error of the computation, and no handler of those may catch it."""


class Limits:
    """The time starts now. ``reached`` names the first limit that cut a stage short."""

    def __init__(self, seconds: float = math.inf, memory: int | None = None) -> None:
        self.reached = ""
        self._start, self._seconds = time.monotonic(), seconds
        self._process, self._looked = psutil.Process(), 0.0
        self._memory = memory or SHARES.memory * psutil.virtual_memory().total
        # A program that was large before it called the fit is not charged for that.
        resident = self._process.memory_info().rss
        self._allowance = resident if resident > self._memory / 2 else 0

    def seconds_left(self, share: float) -> float:
        """Until this share of the time is used."""
        return max(0.0, self._start + share * self._seconds - time.monotonic())

    @contextmanager
    def until(self, share: float) -> Iterator[None]:
        """Run a stage, and leave it in silence at a limit. A second Ctrl-C ends the fit."""
        try:
            with watching(lambda activity: self._check(share)):
                yield
        except _Stopped as stop:
            self.reached = self.reached or str(stop)
        except MemoryError:
            self.reached = self.reached or OUT_OF_MEMORY
        except KeyboardInterrupt:
            if self.reached == INTERRUPTED:
                raise
            self.reached = INTERRUPTED
            # From here the fit goes on as if a short time limit had ended its search just now.
            self._seconds = min(self._seconds, SHARES.seconds_after_interrupt / (1 - SHARES.search))
            self._start = time.monotonic() - SHARES.search * self._seconds

    def _check(self, share: float) -> None:
        if not self.seconds_left(share):
            raise _Stopped(OUT_OF_TIME)
        if (now := time.monotonic()) > self._looked + _MEMORY_INTERVAL:
            self._looked = now
            if self._process.memory_info().rss - self._allowance > max(share, SHARES.memory) * self._memory:
                raise _Stopped(OUT_OF_MEMORY)
