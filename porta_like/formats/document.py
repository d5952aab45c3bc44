"""What a polyhedron file holds, and the pieces that the readers share."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from porta_like.errors import InputError
from porta_like.notes import Notes
from porta_like.rationals import IntegerVector, Vector, excerpt
from porta_like.representations import MAX_COLUMNS, MAX_ENTRIES, Representation
from porta_like.rounding import rounded_fraction

MAX_ROWS = 10_000_000

_LONG_DECIMAL = re.compile(r"(?<![0-9.])[0-9]{0,20}\.[0-9]{5,20}(?:[eE][+-]?[0-9]{1,3})?(?![0-9])")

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


def plain_characters(text: str) -> str:
    """The text with plain spaces, signs and relations."""
    if text.isascii():
        return text
    return text.translate(
        {**_TYPOGRAPHY, **{ord(c): " " for c in set(text) if unicodedata.category(c) == "Zs"}}
    )


class Lines:
    """The lines of a text that are not blank, without their ``#`` comments."""

    def __init__(self, text: str) -> None:
        self.number = 0
        self._lines = enumerate(plain_characters(text).split("\n"), 1)
        self._name = ""
        self._notes = Notes()

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        for number, raw in self._lines:
            if line := raw.partition("#")[0].strip():
                self.number = number
                if "." in line and not line.startswith("*"):
                    self._note_rounded(line)
                return line
        raise StopIteration

    def _note_rounded(self, line: str) -> None:
        """These formats have fractions, so a decimal is taken at its word."""
        for word in _LONG_DECIMAL.findall(line):
            if simpler := rounded_fraction(word):
                self.note("rounded", f"{word} is within rounding of {simpler}, but is read as it stands")

    def note(self, kind: str, text: str) -> None:
        self._notes.add(kind, lambda: f"{self._place()}: {text}")

    def _place(self) -> str:
        return f"{self._name}, line {self.number}" if self.number else self._name

    @contextmanager
    def located(self, name: str) -> Iterator[None]:
        """Put the file and the current line in front of any complaint, and end with the notes as warnings."""
        self._name = name
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._place()}: {error}") from None
        self._notes.warn()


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
