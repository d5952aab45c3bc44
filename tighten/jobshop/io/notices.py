"""What a reader has to say about a file: faults, and warnings of what it left out or had to assume."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from porta_like.errors import InputError

_notices: ContextVar[list[str]] = ContextVar("notices")


@contextmanager
def about(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name before any fault in its content. If there is none, give the notices as warnings."""
    notices: list[str] = []
    token = _notices.set(notices)
    try:
        yield
    except InputError as error:
        separator = "," if str(error).startswith(("line ", "row ", "entry ")) else ":"
        raise InputError(f"{path}{separator} {error}") from None
    finally:
        _notices.reset(token)
    for text in dict.fromkeys(notices):
        warnings.warn(f"{path}: {text}", stacklevel=4)


def notice(text: str) -> None:
    """Say something of the file that is being read. The same words are shown once."""
    if (notices := _notices.get(None)) is None:
        warnings.warn(text, stacklevel=2)
    else:
        notices.append(text)


def quoted(names: Iterable[object]) -> str:
    return ", ".join(repr(str(name)[:60]) for name in names)
