"""Running methods side by side in child processes that share one search and can be stopped at any time.

A solver may overrun its time limit or ignore Ctrl-C, and only a process can be stopped from outside. The
children are fresh interpreters, because ``multiprocessing`` would run the user's script again in each.
"""

import atexit
import contextlib
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import IO, Any

import psutil

from porta_like.errors import EngineError, InputError, LimitError
from tighten.jobshop.search import Search

Task = Callable[[Search], Any]
"""A module-level function of a search, or a ``functools.partial`` of one."""

_GRACE_SECONDS = 1.5
"""How long after the deadline a child may still hand in what it has."""

_IDLE_BYTES = 300 * 2**20
"""A child that has finished is kept for the next task, to save its imports, unless it is this large."""

_START = "import sys; sys.path[:] = sys.argv[1:]; from tighten.jobshop.workers import serve; serve()"


def in_parallel(search: Search, *tasks: Task, patient: bool = False) -> list[Any]:
    """Run each task in a process of its own, on a copy of the search that is kept in step with this one.

    Returns what each task returned, or None for one that had to be stopped: at the deadline, or once the
    search is settled. If ``patient``, tasks may run to their end, within the deadline, even then. A single
    task that is started from within a child runs in that child.
    """
    if isinstance(search, _Copy) and len(tasks) == 1:
        return [tasks[0](search)]
    inbox: queue.SimpleQueue[tuple[_Worker, str, Any]] = queue.SimpleQueue()
    busy: dict[_Worker, int] = {}
    answers: list[Any] = [None] * len(tasks)
    stop = math.inf
    try:
        for number, task in enumerate(tasks):
            worker = _Worker.hire(inbox)
            busy[worker] = number
            worker.send("task", (task, _Copy.state_of(search)))
        while busy and time.monotonic() < min(stop, search.deadline + _GRACE_SECONDS):
            if search.settled and not patient:
                stop = min(stop, time.monotonic() + 0.1)
            try:
                worker, event, news = inbox.get(timeout=0.05)
            except queue.Empty:
                continue
            if worker not in busy:
                continue
            if event == "error":
                raise news
            if event == "return":
                answers[busy.pop(worker)] = news
                worker.release()
            elif event == "note":
                search.note(**news)
            else:
                getattr(search, event)(news)
                for other in busy.keys() - {worker}:
                    other.send(
                        "best", (search.schedule if event == "offer" else None, search.value, search.bound)
                    )
    finally:
        for worker in busy:
            worker.kill()
    return answers


def _surroundings() -> tuple[object, ...]:
    """What a child inherits. A notebook may change these between solves, say to put a solver on the path."""
    return os.getpid(), list(sys.path), os.environ.get("PATH")


def _write(stream: IO[bytes], event: str, news: Any) -> None:
    stream.write(pickle.dumps((event, news)))
    stream.flush()


class _Worker:
    """The parent's end of a child process. Threads do the reading and writing, so the parent never blocks."""

    idle: "queue.SimpleQueue[_Worker]" = queue.SimpleQueue()

    def __init__(self, inbox: "queue.SimpleQueue[tuple[_Worker, str, Any]]") -> None:
        self.inbox = inbox
        self.outbox: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self.parent, self.surroundings = os.getpid(), _surroundings()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()
        threading.Thread(target=self._speak, args=(self.process.stdin,), daemon=True).start()

    @classmethod
    def hire(cls, inbox: "queue.SimpleQueue[tuple[_Worker, str, Any]]") -> "_Worker":
        with contextlib.suppress(queue.Empty):
            while True:
                worker = cls.idle.get_nowait()
                if worker.surroundings == _surroundings() and worker.process.poll() is None:
                    worker.inbox = inbox
                    return worker
                worker.kill()
        return cls(inbox)

    def send(self, event: str, news: Any) -> None:
        self.outbox.put((event, news))

    def release(self) -> None:
        with contextlib.suppress(psutil.Error):
            if psutil.Process(self.process.pid).memory_info().rss < _IDLE_BYTES:
                self.idle.put(self)
                return
        self.kill()

    def kill(self) -> None:
        if self.parent == os.getpid() and self.process.poll() is None:
            _kill_descendants(self.process.pid)
            self.process.kill()
            self.process.wait()
        self.outbox.put(None)

    def _speak(self, stream: IO[bytes]) -> None:
        try:
            with contextlib.suppress(OSError), stream:
                while message := self.outbox.get():
                    _write(stream, *message)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            self.inbox.put((self, "error", error))

    def _listen(self, stream: IO[bytes]) -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError), stream:
            while True:
                event, news = pickle.load(stream)
                self.inbox.put((self, event, news))
        cause = f"a solver process ended with status {self.process.wait()}; it may have run out of memory"
        self.inbox.put((self, "error", EngineError(cause)))


def _kill_descendants(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()


@atexit.register
def _dismiss_idle() -> None:
    while not _Worker.idle.empty():
        _Worker.idle.get().kill()


class _Copy(Search):
    """A child's copy of the search. It reports its own news and takes in that of the other children."""

    def __init__(self, state: dict[str, Any], stream: IO[bytes]) -> None:
        vars(self).update(state, details={}, _progress=None)
        self._stream = stream
        self._lock = threading.RLock()

    @staticmethod
    def state_of(search: Search) -> dict[str, Any]:
        """The public fields. The monotonic clock is the same in all processes of a machine."""
        return {name: value for name, value in vars(search).items() if not name.startswith("_")}

    def offer(self, schedule: Any) -> bool:
        with self._lock:
            return super().offer(schedule)

    def prove(self, bound: Any) -> None:
        with self._lock:
            super().prove(bound)

    def note(self, **details: Any) -> None:
        super().note(**details)
        self._announce("note", details)

    def adopt(self, schedule: Any, value: float, bound: float) -> None:
        with self._lock:
            if schedule is not None and value < self.value:
                self.schedule, self.value = schedule, value
            self.bound = max(self.bound, bound)

    def _announce(self, event: str, news: Any) -> None:
        with self._lock:
            _write(self._stream, event, news)


def serve() -> None:
    """The life of a child: run the tasks that come, and end when the parent goes."""
    stream = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    tasks: queue.SimpleQueue[tuple[Task, _Copy]] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(tasks, stream), daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        while True:
            task, search = tasks.get()
            try:
                _write(stream, "return", task(search))
            except (InputError, LimitError, EngineError) as error:
                _write(stream, "error", error)
            except MemoryError:
                _write(stream, "error", LimitError("the solver ran out of memory"))
            except Exception as error:
                failure = EngineError(f"the solver failed: {type(error).__name__}: {error}")
                failure.add_note(traceback.format_exc())
                _write(stream, "error", failure)
    os._exit(1)


def _receive(tasks: "queue.SimpleQueue[tuple[Task, _Copy]]", stream: IO[bytes]) -> None:
    try:
        with contextlib.suppress(EOFError, pickle.UnpicklingError), os.fdopen(os.dup(0), "rb") as source:
            while True:
                event, news = pickle.load(source)
                if event == "task":
                    search = _Copy(news[1], stream)
                    tasks.put((news[0], search))
                else:
                    search.adopt(*news)
    except Exception as error:
        _write(stream, "error", EngineError(f"a solver process could not load its task: {error}"))
    finally:
        _kill_descendants(os.getpid())
        os._exit(0)
