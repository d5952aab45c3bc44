"""What a polyhedron file holds, and the pieces that the readers share."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from porta_like.errors import InputError
from porta_like.rationals import IntegerVector, Vector, excerpt
from porta_like.representations import MAX_COLUMNS, MAX_ENTRIES, Representation

MAX_ROWS = 10_000_000

# What word processors and PDF readers put in place of plain characters.
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2264": "<=", "\u2265": ">=", "\u200b": "", "\ufeff": ""}
)


@dataclass(frozen=True)
class Document:
    """A polyhedron with the side notes of its file. None of the notes changes the polyhedron.

    ``lower`` and ``upper`` bound the search of ``vint``. ``elimination`` lists the columns that ``fmel``
    removes, counted from 0. ``equation_places`` tells which rows of the file were equations, also counted
    from 0.
    """

    polyhedron: Representation
    valid: Vector | None = None
    lower: IntegerVector | None = None
    upper: IntegerVector | None = None
    elimination: tuple[int, ...] | None = None
    equation_places: frozenset[int] = frozenset()
    comment: tuple[str, ...] = ()


class Lines:
    """The lines of a text that are not blank, without their ``#`` comments."""

    def __init__(self, text: str) -> None:
        if not text.isascii():
            text = "".join(" " if unicodedata.category(c) == "Zs" else c for c in text).translate(_TYPOGRAPHY)
        self.number = 0
        self._lines = enumerate(text.split("\n"), 1)

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        for number, raw in self._lines:
            if line := raw.partition("#")[0].strip():
                self.number = number
                return line
        raise StopIteration

    @contextmanager
    def located(self, name: str) -> Iterator[None]:
        """Put the file and the current line in front of any complaint."""
        try:
            yield
        except InputError as error:
            place = f"{name}, line {self.number}" if self.number else name
            raise InputError(f"{place}: {error}") from None


def declared_size(word: str, what: str, least: int, most: int) -> int:
    """A count that a file states, checked before any memory is set aside for it."""
    if not (word.isascii() and word.isdigit()):
        raise InputError(f"{what} must be a whole number, not {excerpt(word)}")
    if len(word.lstrip("0")) > 18 or int(word[-18:]) > most:
        raise InputError(f"{what} {excerpt(word)[1:-1]} is past the limit of {most:,}")
    if int(word[-18:]) < least:
        raise InputError(f"{what} must be at least {least}")
    return int(word[-18:])


def declared_columns(word: str, extra: int = 0) -> int:
    return declared_size(word, "the dimension", extra, MAX_COLUMNS + extra) - extra


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_ENTRIES:
        raise InputError(
            f"{rows:,} rows of {columns:,} numbers are past the limit of {MAX_ENTRIES:,} numbers"
        )
