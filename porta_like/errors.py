"""The failures that a caller is expected to handle. Each message is short enough to show as it is."""

from typing import Literal

Cause = Literal["time", "memory", "size"]


class InputError(ValueError):
    """The input is wrong. The message gives the place and the cause. Commands exit with 2."""


class LimitError(RuntimeError):
    """A time, memory or size limit was reached before the answer. Commands exit with 1.

    ``cause`` says which. ``activity`` is the last thing that a child process reported before it was stopped.
    """

    def __init__(self, *args: object, cause: Cause = "size", activity: str = "") -> None:
        super().__init__(*args)
        self.cause, self.activity = cause, activity


class EngineError(RuntimeError):
    """An engine or solver crashed, or gave an answer that failed its check. Commands exit with 1."""
