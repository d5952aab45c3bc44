"""Polyhedron files. The suffix decides the format."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from porta_like.errors import InputError
from porta_like.files import plain_suffix, read_text
from porta_like.formats.document import Document, Lines
from porta_like.formats.polyhedra import parse_ext, parse_ine, polyhedra_text
from porta_like.formats.porta_reading import parse_ieq, parse_poi
from porta_like.formats.porta_writing import porta_text
from porta_like.representations import HRepresentation, Representation, VRepresentation


@dataclass(frozen=True)
class Format:
    """``holds`` is the representation that is written, and ``dual`` is the suffix for the other one."""

    parse: Callable[[Lines], Document]
    text: Callable[[Document], str]
    holds: type[Representation]
    dual: str


FORMATS = {
    ".ieq": Format(parse_ieq, porta_text, HRepresentation, ".poi"),
    ".poi": Format(parse_poi, porta_text, VRepresentation, ".ieq"),
    ".ine": Format(parse_ine, polyhedra_text, HRepresentation, ".ext"),
    ".ext": Format(parse_ext, polyhedra_text, VRepresentation, ".ine"),
}


def format_of(path: str | PathLike[str]) -> Format:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(FORMATS)}")
    return FORMATS[suffix]


def read_document(path: str | PathLike[str]) -> Document:
    parse = (FORMATS.get(plain_suffix(path)) or format_of(path)).parse
    lines = Lines(read_text(path))
    with lines.located(str(path)):
        return parse(lines)
