"""A channel from a long computation to whoever shows its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str], object]

_listener: ContextVar[Listener] = ContextVar("listener", default=lambda text: None)


def current_listener() -> Listener:
    return _listener.get()


def report(text: str) -> None:
    """Say what the computation is doing now. A listener may stop it by raising an exception."""
    _listener.get()(text)


@contextmanager
def watching(listener: Listener | None) -> Iterator[None]:
    """Send this thread's reports to ``listener``. ``None`` leaves them where they go now."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)
