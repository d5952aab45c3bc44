"""A channel from a long computation to whoever shows its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str], object]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(text: str) -> None:
    """Say what the computation is doing now."""
    listener = _listener.get()
    if listener is not None:
        listener(text)


@contextmanager
def watching(listener: Listener | None) -> Iterator[None]:
    """Send this thread's reports to ``listener``. ``None`` leaves them where they go now."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)
