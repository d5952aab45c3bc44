"""Running a function in a child process, where it can be stopped at a limit and may crash."""

import math
import time
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar

import psutil

from porta_like.children import Child, with_news
from porta_like.errors import Cause, EngineError, InputError, LimitError
from porta_like.progress import report

__all__ = ["Limits", "isolated"]

T = TypeVar("T")

_TICK_SECONDS = 0.1
_DEFAULT_MEMORY_SHARE = 0.8


def isolated(
    function: Callable[..., T], *args: Any, time_limit: float | None = None, memory_limit: int | None = None
) -> T:
    """``function(*args)``, computed in a child process. The function must be importable by its name.

    Its exception is raised again here. Passing ``time_limit`` seconds, or ``memory_limit`` bytes of resident
    memory (by default 80% of the machine's), raises ``LimitError``. A crash raises ``EngineError``.
    """
    return Limits(time_limit, memory_limit).run(function, *args)


class Limits:
    """A time limit, which starts now and is shared by several calls, and a memory limit for each of them."""

    def __init__(self, seconds: float | None = None, memory: int | None = None) -> None:
        for name, limit in (("time", seconds), ("memory", memory)):
            if limit is not None and not (isinstance(limit, Real) and float(limit) > 0):
                raise InputError(f"the {name} limit must be a positive number, not {limit!r}")
        self.seconds = seconds or math.inf
        self.deadline = time.monotonic() + self.seconds
        self.memory = memory

    def run(self, function: Callable[..., T], *args: Any, hear: Callable[[Any], object] | None = None) -> T:
        """``hear`` gets each message that the call sends on its way."""
        child = Child.calling(function, *args)
        try:
            succeeded, outcome = self._watch(child, hear)
        except BaseException:
            child.stop()
            raise
        child.release(outcome)
        if not succeeded:
            raise outcome
        result: T = outcome
        return result

    def _watch(self, child: Child, hear: Callable[[Any], object] | None) -> tuple[bool, Any]:
        """Whether the call succeeded, and its result or exception."""
        ceiling = self.memory or int(_DEFAULT_MEMORY_SHARE * psutil.virtual_memory().total)
        checked = time.monotonic()
        activity = "starting"
        while (remaining := self.deadline - time.monotonic()) > 0:
            heard = with_news([child], min(remaining, _TICK_SECONDS))
            event, content = child.receive() if heard else ("report", activity)
            if event == "crash":
                raise EngineError(f"the computation crashed ({content}; {activity})")
            if event == "report":
                activity = content
            if event == "message" and hear:
                hear(content)
            finished = event in ("return", "raise")
            if time.monotonic() - checked >= _TICK_SECONDS or (finished and self.memory):
                checked = time.monotonic()
                if child.resident_bytes(engines=True) > ceiling:
                    raise _stopped("memory", f"{ceiling / 2**20:,.0f} MiB", activity)
                report(activity)
            if finished:
                return event == "return", content
        raise _stopped("time", f"{self.seconds:g} s", activity)


def _stopped(cause: Cause, limit: str, activity: str) -> LimitError:
    return LimitError(f"stopped at the {cause} limit of {limit} ({activity})", cause=cause, activity=activity)
