"""Running methods side by side in child processes that share one search and can be stopped at any time.

A solver may overrun its time limit or ignore Ctrl-C, and only a process can be stopped from outside.
"""

import math
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

from porta_like.children import Child, with_news
from porta_like.errors import EngineError, InputError, LimitError
from porta_like.serving import Caller, caller
from tighten.jobshop.run.search import Search, is_failure

Task = Callable[[Search], Any]
"""A module-level function of a search, or a ``functools.partial`` of one."""

_GRACE_SECONDS = 1.5
"""How long after the deadline a child may still hand in what it has."""

_SETTLED_SECONDS, _POLL_SECONDS = 0.1, 0.05
"""How long children may go on once the search is settled, and how often the parent looks at the clock."""


def in_parallel(search: Search, *tasks: Task, patient: bool = False) -> list[Any]:
    """Run each task in a process of its own, on a copy of the search that is kept in step with this one.

    Returns what each task returned, or None for one that had to be stopped: at the deadline, or once the
    search is settled. If ``patient``, tasks may run to their end, within the deadline, even then. A single
    task that is started from within a child runs in that child. If a solver fails, the other tasks
    go on, and the failure is raised when they have ended.
    """
    if isinstance(search, _Copy) and len(tasks) == 1:
        return [tasks[0](search)]
    busy: dict[Child, int] = {}
    answers: list[Any] = [None] * len(tasks)
    failures: list[Exception] = []
    stop = math.inf
    try:
        for number, task in enumerate(tasks):
            busy[Child.calling(_run, task, _Copy.state_of(search))] = number
        while busy and time.monotonic() < min(stop, search.deadline + _GRACE_SECONDS):
            if search.settled and not patient:
                stop = min(stop, time.monotonic() + _SETTLED_SECONDS)
            for child in with_news(busy, _POLL_SECONDS):
                event, content = child.receive()
                if event == "crash":
                    cause = f"a solver process ended ({content}); it may have run out of memory"
                    event, content = "raise", EngineError(cause)
                if event == "raise":
                    if not is_failure(content):
                        raise content
                    failures.append(content)
                    del busy[child]
                    child.stop()
                elif event == "return":
                    answers[busy.pop(child)] = content
                    child.release()
                elif event == "message":
                    _share(search, busy.keys() - {child}, *content)
    finally:
        for child in busy:
            child.stop()
    if failures:
        raise failures[0]
    return answers


def _share(search: Search, others: set[Child], event: str, news: Any) -> None:
    """Take in one child's news, and pass what follows from it to the others."""
    if event == "note":
        search.note(**news)
        return
    getattr(search, event)(*news)
    for other in others:
        other.send((search.schedule if event == "offer" else None, search.exact_value, search.exact_bound))


def _run(task: Task, state: dict[str, Any]) -> Any:
    """A child's part. Solvers print what nobody asked for, and raise whatever they like."""
    search = _Copy(state, caller.get())
    threading.Thread(target=search.follow, daemon=True).start()
    try:
        with redirect_stdout(sys.__stdout__):  # In a child this leads nowhere.
            return task(search)
    except (InputError, LimitError, EngineError, MemoryError):
        raise
    except Exception as error:
        failure = EngineError(f"the solver failed: {type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        raise failure from None


class _Copy(Search):
    """A child's copy of the search. It reports its own news and takes in that of the other children."""

    def __init__(self, state: dict[str, Any], line: Caller) -> None:
        vars(self).update(state, details={}, _progress=None)
        self._line = line
        self._lock = threading.RLock()

    @staticmethod
    def state_of(search: Search) -> dict[str, Any]:
        """The public fields. The monotonic clock is the same in all processes of a machine."""
        return {name: value for name, value in vars(search).items() if not name.startswith("_")}

    def offer(self, schedule: Any, by: str | None = None) -> bool:
        with self._lock:
            return super().offer(schedule, by)

    def prove(self, bound: Any, by: str | None = None) -> None:
        with self._lock:
            super().prove(bound, by)

    def note(self, **details: Any) -> None:
        super().note(**details)
        self._announce("note", details)

    def follow(self) -> None:
        """Adopt the schedules and bounds that the parent has checked, until the task is over."""
        for schedule, value, bound in self._line.messages():
            with self._lock:
                if schedule is not None and value < self.exact_value:
                    self.schedule, self.exact_value = schedule, value
                self.exact_bound = min(max(self.exact_bound, bound), self.exact_value)

    def _announce(self, event: str, news: Any) -> None:
        self._line.send((event, news))
