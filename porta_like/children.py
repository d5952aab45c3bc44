"""The pool of child processes. Each runs one call at a time, and can talk with its caller meanwhile.

Forking is unsafe beside threads, ``multiprocessing`` would run the user's script again, and starting Python
is slow. So children are started afresh and then reused for a short while. Each has a process group of its
own, led by a shell that waits on a pipe from the caller. When that pipe closes, for whatever reason, the
shell kills the group. So nothing outlives the caller, not even an engine that holds the interpreter lock.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from queue import SimpleQueue
from typing import Any

import psutil

from porta_like.errors import EngineError
from porta_like.serving import QUIET, Event

_IDLE_SECONDS = 30.0
_IDLE_BYTES = 400 * 2**20
_START = "import sys; sys.path[:] = sys.argv[2:]; import porta_like.serving as s; s.serve(int(sys.argv[1]))"


class Child:
    """The caller's end of a child process. Whoever starts a call ends it with ``release`` or ``stop``."""

    def __init__(self) -> None:
        self._retirement: threading.Timer | None = None
        self._search_path = os.environ.get("PATH")
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", "read line; kill -s KILL 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self._connection, far_end = Pipe()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(far_end.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                process_group=self._guard.pid,
                env={**os.environ, **QUIET},
            )
        self._outbox: SimpleQueue[bytes] = SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        _living.add(self)

    @classmethod
    def calling(cls, function: Callable[..., Any], *args: Any) -> "Child":
        """A child that has begun ``function(*args)`` in this process's folder and environment."""
        call = pickle.dumps((function, args), pickle.HIGHEST_PROTOCOL)
        child = cls._idle_one() or cls()
        child._outbox.put(pickle.dumps(("call", (_directory(), sys.path, dict(os.environ), call))))
        return child

    @staticmethod
    def _idle_one() -> "Child | None":
        """Pyomo remembers which programs it could not find, so a new PATH needs a new child."""
        while True:
            with _lock:
                if not _idle:
                    return None
                child = _idle.pop()
            if child._retirement:
                child._retirement.cancel()
            if child._process.poll() is None and child._search_path == os.environ.get("PATH"):
                return child
            child.stop()

    def send(self, message: Any) -> None:
        """Pass a message to the running call. This never waits, however busy the child is."""
        self._outbox.put(pickle.dumps(("message", message), pickle.HIGHEST_PROTOCOL))

    def _write(self) -> None:
        with suppress(OSError):
            while data := self._outbox.get():
                self._connection.send_bytes(data)

    def receive(self) -> tuple[Event, Any]:
        """The next event of a child that ``with_news`` gave. With "crash" comes its cause in words."""
        try:
            event: tuple[Event, Any] = self._connection.recv()
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            status = self._process.returncode or 0
            return "crash", signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return event

    def fileno(self) -> int:
        return self._connection.fileno()

    def resident_bytes(self, engines: bool = False) -> int:
        """The child's memory, and with ``engines`` that of the programs that it runs."""
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for member in [process, *(process.children(recursive=True) if engines else [])]:
                total += member.memory_info().rss
        return total

    def release(self, outcome: object = None) -> None:
        """Keep a child whose call has ended for the next call, unless it is large or may be damaged."""
        if isinstance(outcome, EngineError) or self.resident_bytes() > _IDLE_BYTES:
            self.stop()
            return
        self._retirement = threading.Timer(_IDLE_SECONDS, self._retire)
        self._retirement.daemon = True
        self._retirement.start()
        with _lock:
            _idle.append(self)

    def _retire(self) -> None:
        with _lock:
            if self not in _idle:
                return
            _idle.remove(self)
        self.stop()

    def stop(self) -> None:
        """Kill the child and all that it started."""
        with _lock:
            if self not in _living:
                return
            _living.remove(self)
        # The guard has not been waited for, so its id still names this group and no other.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        self._outbox.put(b"")
        self._writer.join(1)
        self._close_pipes()
        self._process.wait()
        self._guard.wait()

    def _close_pipes(self) -> None:
        self._connection.close()
        if self._guard.stdin:
            self._guard.stdin.close()


def with_news(children: Iterable[Child], seconds: float) -> list[Child]:
    """Those that have an event to receive, after waiting at most so long for the first."""
    waiting = {child.fileno(): child for child in children}
    ready = wait(list(waiting), seconds)
    return [child for descriptor, child in waiting.items() if descriptor in ready]


_lock = threading.Lock()
_living: set[Child] = set()
_idle: list[Child] = []


def _directory() -> str:
    try:
        return os.getcwd()  # noqa: PTH109
    except FileNotFoundError:
        return "/"


@atexit.register
def _stop_all() -> None:
    for child in list(_living):
        child.stop()


def _disown_all() -> None:
    """A forked copy of the caller must neither use its children nor keep them alive."""
    global _lock
    _lock = threading.Lock()
    for child in _living:
        child._close_pipes()
    _living.clear()
    _idle.clear()


os.register_at_fork(after_in_child=_disown_all)
