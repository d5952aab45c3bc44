"""Running a function in a child process, where it can be stopped at a limit and may crash.

Forking is unsafe beside threads, and starting Python is slow, so workers are started afresh and then reused
for a short while. Each has a process group of its own, led by a shell that waits on a pipe from the caller.
When that pipe closes, for whatever reason, the shell kills the group. So nothing outlives the caller, not
even an engine that holds the interpreter lock.
"""

import atexit
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from numbers import Real
from typing import Any, TypeVar

import psutil

from porta_like.errors import Cause, EngineError, InputError, LimitError
from porta_like.progress import report, watching

__all__ = ["Limits", "isolated"]

T = TypeVar("T")

_TICK_SECONDS = 0.1
_IDLE_SECONDS = 30.0
_IDLE_BYTES = 400 * 2**20
_DEFAULT_MEMORY_SHARE = 0.8
_START = (
    "import sys; sys.path[:] = sys.argv[2:]; import porta_like.isolation as i; i._serve(int(sys.argv[1]))"
)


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

    def run(self, function: Callable[..., T], *args: Any) -> T:
        call = pickle.dumps((function, args), pickle.HIGHEST_PROTOCOL)
        worker = _hire()
        try:
            succeeded, outcome = worker.run(call, self)
        except BaseException:
            worker.stop()
            raise
        if isinstance(outcome, EngineError) or worker.resident_bytes() > _IDLE_BYTES:
            worker.stop()
        else:
            _release(worker)
        if not succeeded:
            raise outcome
        result: T = outcome
        return result


class _Worker:
    def __init__(self) -> None:
        self.retirement: threading.Timer | None = None
        self.guard = subprocess.Popen(
            ["/bin/sh", "-c", "read line; kill -s KILL 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self.connection, far_end = Pipe()
        with far_end:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(far_end.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                process_group=self.guard.pid,
                env={**os.environ, "CYSIGNALS_CRASH_QUIET": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
        _living.add(self)

    def run(self, call: bytes, limits: Limits) -> tuple[bool, Any]:
        """Whether the call succeeded, and its result or exception."""
        ceiling = limits.memory or int(_DEFAULT_MEMORY_SHARE * psutil.virtual_memory().total)
        checked = time.monotonic()
        activity = "starting"
        try:
            self.connection.send((_directory(), sys.path, dict(os.environ), call))
            while True:
                remaining = limits.deadline - time.monotonic()
                if remaining <= 0:
                    raise _stopped("time", f"{limits.seconds:g} s", activity)
                message = (
                    self.connection.recv() if self.connection.poll(min(remaining, _TICK_SECONDS)) else None
                )
                if isinstance(message, str):
                    activity = message
                finished = isinstance(message, tuple)
                if time.monotonic() - checked >= _TICK_SECONDS or (finished and limits.memory):
                    checked = time.monotonic()
                    if self.resident_bytes(engines=True) > ceiling:
                        raise _stopped("memory", f"{ceiling / 2**20:,.0f} MiB", activity)
                    report(activity)
                if isinstance(message, tuple):
                    return message
        except (EOFError, ConnectionError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            status = self.process.returncode or 0
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise EngineError(f"the computation crashed ({cause}; {activity})") from None

    def resident_bytes(self, engines: bool = False) -> int:
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self.process.pid)
            for member in [process, *(process.children(recursive=True) if engines else [])]:
                total += member.memory_info().rss
        return total

    def stop(self) -> None:
        with _lock:
            if self not in _living:
                return
            _living.remove(self)
        # The guard has not been waited for, so its id still names this group and no other.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.guard.pid, signal.SIGKILL)
        self.close_pipes()
        self.process.wait()
        self.guard.wait()

    def close_pipes(self) -> None:
        self.connection.close()
        if self.guard.stdin:
            self.guard.stdin.close()


def _stopped(cause: Cause, limit: str, activity: str) -> LimitError:
    return LimitError(f"stopped at the {cause} limit of {limit} ({activity})", cause=cause, activity=activity)


_lock = threading.Lock()
_living: set[_Worker] = set()
_idle: list[_Worker] = []


def _directory() -> str:
    try:
        return os.getcwd()  # noqa: PTH109
    except FileNotFoundError:
        return "/"


def _hire() -> _Worker:
    while True:
        with _lock:
            if not _idle:
                break
            worker = _idle.pop()
        if worker.retirement:
            worker.retirement.cancel()
        if worker.process.poll() is None:
            return worker
        worker.stop()
    return _Worker()


def _release(worker: _Worker) -> None:
    worker.retirement = threading.Timer(_IDLE_SECONDS, _retire, [worker])
    worker.retirement.daemon = True
    worker.retirement.start()
    with _lock:
        _idle.append(worker)


def _retire(worker: _Worker) -> None:
    with _lock:
        if worker not in _idle:
            return
        _idle.remove(worker)
    worker.stop()


@atexit.register
def _stop_all() -> None:
    for worker in list(_living):
        worker.stop()


def _disown_all() -> None:
    """A forked copy of the caller must neither use its workers nor keep them alive."""
    global _lock
    _lock = threading.Lock()
    for worker in _living:
        worker.close_pipes()
    _living.clear()
    _idle.clear()


os.register_at_fork(after_in_child=_disown_all)


def _serve(descriptor: int) -> None:
    """The worker's side: answer calls until the caller goes."""
    os.set_inheritable(descriptor, False)
    connection = Connection(descriptor)
    sys.stdout = sys.stderr
    with suppress(EOFError, ConnectionError), watching(connection.send):
        while True:
            directory, sys.path[:], environment, call = connection.recv()
            os.environ.clear()
            os.environ.update(environment, CYSIGNALS_CRASH_QUIET="1", OPENBLAS_NUM_THREADS="1")
            os.chdir(directory)
            connection.send_bytes(_answer(call))


def _answer(call: bytes) -> bytes:
    try:
        function, args = pickle.loads(call)
        return pickle.dumps((True, function(*args)), pickle.HIGHEST_PROTOCOL)
    except MemoryError:
        return pickle.dumps((False, LimitError("the machine ran out of memory", cause="memory")))
    except Exception as error:
        if not isinstance(error, InputError | LimitError | EngineError):
            error.add_note(f"In the child process:\n{traceback.format_exc()}")
        try:
            answer = pickle.dumps((False, error))
            pickle.loads(answer)
        except Exception:
            return pickle.dumps(
                (False, EngineError(f"the computation failed: {type(error).__name__}: {error}"))
            )
        return answer
    except BaseException as error:
        # PPL's wrapper turns a segmentation fault into an exception of this kind.
        return pickle.dumps(
            (False, EngineError(f"the computation crashed ({type(error).__name__}: {error})"))
        )
