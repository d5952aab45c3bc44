"""Saying what a reader ignored, rounded or had to decide, as Python warnings that survive a child process."""

import warnings
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")


class Notes:
    """The first remark of each kind, so that a habit of a whole file takes one line."""

    def __init__(self) -> None:
        self._kinds: dict[Hashable, tuple[str, int]] = {}

    def add(self, kind: Hashable, text: Callable[[], str]) -> None:
        """``text`` is called for the first of its kind only."""
        first, others = self._kinds.get(kind) or (text(), -1)
        self._kinds[kind] = first, others + 1

    def warn(self) -> None:
        for text, others in self._kinds.values():
            warnings.warn(text + (f" (and {others:,} more like it)" if others else ""), stacklevel=2)


def repeat(notes: Iterable[str]) -> None:
    """Warn, once each, of what :func:`noted` brought back."""
    for text in dict.fromkeys(notes):
        warnings.warn(text, stacklevel=3)


def noted(function: Callable[..., T], *args: Any) -> tuple[T, list[str]]:
    """``function(*args)`` and the texts of its user warnings. This is what a child process runs."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = function(*args)
    return result, [str(warning.message) for warning in caught if issubclass(warning.category, UserWarning)]
