"""Reading PORTA's ``.ieq`` and ``.poi`` files."""

import re
from collections.abc import Iterator
from functools import lru_cache

from porta_like.errors import InputError
from porta_like.formats.document import Document, Lines, check_size, declared_columns
from porta_like.linear import negated
from porta_like.rationals import (
    UNSIGNED_NUMBER,
    IntegerVector,
    Number,
    Vector,
    excerpt,
    parse_number,
    primitive,
)
from porta_like.representations import HRepresentation, VRepresentation

_SECTIONS = {
    ".ieq": ("VALID", "LOWER_BOUNDS", "UPPER_BOUNDS", "ELIMINATION_ORDER", "INEQUALITIES_SECTION"),
    ".poi": ("VALID", "CONV_SECTION", "CONE_SECTION"),
}
_KEYWORDS = {*_SECTIONS[".ieq"], *_SECTIONS[".poi"], "COMMENT", "END"}
_APPENDICES = ("dimension of the polyhedron", "strong validity table")
_LABEL = re.compile(r"\([^)]*\)")
_SLASH = re.compile(r" ?/ ?")
_RELATION = re.compile(r"(<=|=<|>=|=>|==|=)")
_SPLIT_NUMBER = re.compile(r"[0-9]\s+[0-9]")
_TERM = re.compile(rf"([+-]?)({UNSIGNED_NUMBER})?(?:(?(2)\*?)[xX]([0-9]{{1,18}}))?")

_number = lru_cache(maxsize=4096)(parse_number)


def parse_ieq(lines: Lines) -> Document:
    columns = _dimension(lines)
    notes: dict[str, Vector] = {}
    inequalities: list[IntegerVector] = []
    equations: list[IntegerVector] = []
    places = set()
    for section, line in _data(lines, ".ieq"):
        if section != "INEQUALITIES_SECTION":
            _note(notes, section, line, columns)
            continue
        check_size(len(inequalities) + len(equations) + 1, columns + 1)
        row, is_equation = _constraint(line, columns)
        if is_equation:
            places.add(len(inequalities) + len(equations))
        (equations if is_equation else inequalities).append(row)
    lower, upper, order = (
        tuple(map(int, notes[name])) if name in notes else None for name in _SECTIONS[".ieq"][1:4]
    )
    elimination = (
        None if order is None else tuple(j for _, j in sorted((k, j) for j, k in enumerate(order) if k))
    )
    system = HRepresentation(columns, inequalities, equations)
    return Document(system, notes.get("VALID"), lower, upper, elimination, frozenset(places))


def parse_poi(lines: Lines) -> Document:
    columns = _dimension(lines)
    notes: dict[str, Vector] = {}
    points: list[Vector] = []
    rays: list[Vector] = []
    for section, line in _data(lines, ".poi"):
        if section == "VALID":
            _note(notes, section, line, columns)
        else:
            (points if section == "CONV_SECTION" else rays).append(_vector(line, columns))
    if rays and not points:
        points.append((0,) * columns)
    return Document(VRepresentation(columns, points, rays), notes.get("VALID"))


def _dimension(lines: Lines) -> int:
    line = next(lines, None)
    if line is None:
        raise InputError("the file is empty")
    match = re.fullmatch(r"DIM\s*=\s*(\S+)", line, re.IGNORECASE)
    if not match:
        raise InputError(f"expected 'DIM = n', not {excerpt(line)}")
    if (columns := declared_columns(match[1])) == 0:
        raise InputError("the dimension must be at least 1")
    return columns


def _data(lines: Lines, suffix: str) -> Iterator[tuple[str, str]]:
    """Each data line up to END, without its label, and the section that it is in."""
    section = None
    seen: set[str] = set()
    heading = ""
    for line in lines:
        keyword = "_".join(line.upper().split()) if line[0].isalpha() else ""
        if keyword == "END" and line != "END" and heading == "COMMENT":
            continue
        if keyword == "END":
            _note_the_rest(lines)
            return
        if keyword in _KEYWORDS:
            if keyword != "COMMENT" and keyword not in _SECTIONS[suffix]:
                raise InputError(f"{keyword} does not belong in a {suffix} file")
            if keyword in seen - {"COMMENT"}:
                raise InputError(f"a second {keyword}")
            section, heading = keyword, line
            seen.add(keyword)
        elif section == "COMMENT":
            continue
        elif keyword.startswith("COMMENT_"):
            section = "COMMENT"
        elif section is None:
            raise InputError(f"expected one of {', '.join(_SECTIONS[suffix])}, not {excerpt(line)}")
        else:
            label = _LABEL.match(line)
            yield section, line[label.end() :] if label else line
    raise InputError("END is missing, so the file may be cut short")


def _note_the_rest(lines: Lines) -> None:
    """PORTA leaves a dimension or a table after END. Anything else there was perhaps meant to be read."""
    appendix = False
    for line in lines:
        appendix = appendix or line.lower().startswith(_APPENDICES)
        if line.upper() != "END" and (not appendix or "_".join(line.upper().split()) in _KEYWORDS):
            lines.note("end", f"{excerpt(line)} and all else after END is ignored; to have it read, move END")
            return


def _vector(line: str, columns: int) -> Vector:
    words = line.split()
    if "/ " in line or " /" in line or "\t" in line:
        words = _SLASH.sub("/", " ".join(words)).split()
    vector = tuple(map(_number, words))
    if len(vector) != columns:
        raise InputError(f"expected {columns:,} numbers, found {len(vector):,}")
    return vector


def _note(notes: dict[str, Vector], section: str, line: str, columns: int) -> None:
    if section in notes:
        raise InputError(f"{section} takes one row, but {excerpt(line)} follows it")
    vector = notes[section] = _vector(line, columns)
    if section != "VALID" and any(entry.denominator > 1 for entry in vector):
        raise InputError(f"{section} takes integers")
    if section == "ELIMINATION_ORDER":
        steps = sorted(filter(None, vector))
        if steps != list(range(1, len(steps) + 1)):
            raise InputError("the non-zero entries of ELIMINATION_ORDER must be 1, 2, 3, ..., each once")


def _constraint(line: str, columns: int) -> tuple[IntegerVector, bool]:
    """A row as ``(a, b)`` for ``a x <= b`` or ``a x == b``, and whether it is the second."""
    if split := _SPLIT_NUMBER.search(line):
        raise InputError(f"a space stands between the digits of {excerpt(split[0])}; is a sign missing?")
    parts = _RELATION.split("".join(line.split()))
    if len(parts) != 3:
        raise InputError(f"expected one of <=, >= and == in {excerpt(line.strip())}")
    row: list[Number] = [0] * (columns + 1)
    for side, text in ((1, parts[0]), (-1, parts[2])):
        if not text:
            raise InputError(f"one side of {parts[1]} is empty")
        position = 0
        while position < len(text):
            term = _TERM.match(text, position)
            if not term or not (term[2] or term[3]) or (position and not term[1]):
                raise InputError(f"expected a term such as +2x1 at {excerpt(text[position:])}")
            coefficient = (-side if term[1] == "-" else side) * _number(term[2] or "1")
            if not term[3]:
                row[columns] -= coefficient
            elif 1 <= int(term[3]) <= columns:
                row[int(term[3]) - 1] += coefficient
            else:
                raise InputError(f"x{term[3]} is not among x1 to x{columns}")
            position = term.end()
    scaled = primitive(row)
    return negated(scaled) if ">" in parts[1] else scaled, parts[1] in ("=", "==")
