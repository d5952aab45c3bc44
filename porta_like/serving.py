"""The life of a child process from ``children``: answer calls until the caller goes."""

import os
import pickle
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, Literal

from porta_like.errors import EngineError, InputError, LimitError
from porta_like.progress import watching

Event = Literal["report", "message", "return", "raise", "crash"]
"""What a caller hears of a call: any number of the first two, and then one of the others."""

QUIET = {"CYSIGNALS_CRASH_QUIET": "1", "OPENBLAS_NUM_THREADS": "1"}
"""Every child's environment has these: no crash dumps, and no threads that compete with other children."""

_OVER = object()


class Caller:
    """One call's line to the process that made it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lock = threading.Lock()
        self._inbox: SimpleQueue[Any] = SimpleQueue()

    def send(self, message: Any) -> None:
        self._emit("message", message)

    def messages(self) -> Iterator[Any]:
        """What the caller sends, as it comes, until the call is over. This is work for a thread."""
        return iter(self._inbox.get, _OVER)

    def _emit(self, event: Event, content: Any) -> None:
        self._write(pickle.dumps((event, content), pickle.HIGHEST_PROTOCOL))

    def _write(self, data: bytes) -> None:
        with self._lock:
            self._connection.send_bytes(data)


caller: ContextVar[Caller] = ContextVar("caller")
"""In a child, the line of the running call."""


def serve(descriptor: int) -> None:
    os.set_inheritable(descriptor, False)
    sys.stdout = sys.stderr
    calls: SimpleQueue[tuple[Caller, Any] | None] = SimpleQueue()
    threading.Thread(target=_listen, args=(Connection(descriptor), calls), daemon=True).start()
    with suppress(ConnectionError):
        while asked := calls.get():
            line, (directory, sys.path[:], environment, call) = asked
            os.environ.clear()
            os.environ.update(environment, **QUIET)
            os.chdir(directory)
            caller.set(line)
            with watching(partial(line._emit, "report")):
                line._write(_answer(call))
            line._inbox.put(_OVER)


def _listen(connection: Connection, calls: "SimpleQueue[tuple[Caller, Any] | None]") -> None:
    try:
        with suppress(EOFError, OSError):
            while True:
                kind, content = connection.recv()
                if kind == "call":
                    line = Caller(connection)
                    calls.put((line, content))
                else:
                    line._inbox.put(content)
    finally:
        calls.put(None)


def _answer(call: bytes) -> bytes:
    try:
        function, args = pickle.loads(call)
        return pickle.dumps(("return", function(*args)), pickle.HIGHEST_PROTOCOL)
    except MemoryError:
        return pickle.dumps(("raise", LimitError("the machine ran out of memory", cause="memory")))
    except Exception as error:
        if not isinstance(error, InputError | LimitError | EngineError):
            error.add_note(f"In the child process:\n{traceback.format_exc()}")
        try:
            answer = pickle.dumps(("raise", error))
            pickle.loads(answer)
        except Exception:
            return pickle.dumps(
                ("raise", EngineError(f"the computation failed: {type(error).__name__}: {error}"))
            )
        return answer
    except BaseException as error:
        # PPL's wrapper turns a segmentation fault into an exception of this kind.
        return pickle.dumps(
            ("raise", EngineError(f"the computation crashed ({type(error).__name__}: {error})"))
        )
