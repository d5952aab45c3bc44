"""The Polyhedra format of cddlib and lrs: ``.ine`` for inequalities and ``.ext`` for generators."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from porta_like.errors import InputError
from porta_like.formats.document import MAX_ROWS, Document, Lines, check_size, declared_columns, declared_size
from porta_like.rationals import Number, Vector, excerpt, number_text, parse_number, quotient
from porta_like.representations import HRepresentation, VRepresentation

_NUMBER_TYPES = ("integer", "rational", "real")

_number = lru_cache(maxsize=4096)(parse_number)


@dataclass
class _Options:
    """What stands before ``begin`` and after ``end``, without titles and what only steers a program."""

    generators: bool
    linearity: frozenset[int] = frozenset()
    linearity_line: int = 0
    nonnegative: bool = False
    kept: frozenset[int] | None = None
    removed: frozenset[int] | None = None

    def read(self, line: str, lines: Lines) -> bool:
        """Take in a line, and say whether it was an option that bears on the polyhedron."""
        keyword, *words = line.lower().split()
        if keyword.replace("_", "-") in ("h-representation", "v-representation"):
            self.generators = keyword.startswith("v")
        elif keyword in ("h", "v") and words == ["representation"]:
            self.generators = keyword == "v"
        elif keyword == "hull" and not words:
            self.generators = True
        elif keyword == "nonnegative" and not words:
            self.nonnegative = True
        elif keyword in ("linearity", "equality", "partial_enum") and _is_list(words):
            self.linearity_line = lines.number
            self.linearity |= _indices(keyword, words, lines)
        elif keyword == "project" and _is_list(words):
            self.kept = _indices(keyword, words, lines)
        elif keyword == "eliminate" and _is_list(words):
            self.removed = _indices(keyword, words, lines)
        else:
            return False
        return True


def _is_list(words: list[str]) -> bool:
    """Whether a keyword begins an option, and not a title that happens to start with it."""
    return not words or not words[0][0].isalpha()


def _indices(keyword: str, words: list[str], lines: Lines) -> frozenset[int]:
    """A count and that many numbers from 1, which may run over several lines. They are returned from 0."""
    words = _uncommented(words) or next(lines, "?").split()
    count = declared_size(words[0], f"the count after {keyword}", 0, MAX_ROWS)
    while len(words) <= count and (line := next(lines, "end"))[0].isdigit():
        words += _uncommented(line.split())
    if len(words) != count + 1:
        raise InputError(f"{keyword} announces {count:,} numbers and has {len(words) - 1:,}")
    return frozenset(declared_size(word, f"an entry of {keyword}", 1, MAX_ROWS) - 1 for word in words[1:])


def _uncommented(words: list[str]) -> list[str]:
    return next((words[:k] for k, word in enumerate(words) if word.startswith("*")), words)


def parse_ine(lines: Lines) -> Document:
    return _parse(lines, _Options(generators=False))


def parse_ext(lines: Lines) -> Document:
    return _parse(lines, _Options(generators=True))


def _parse(lines: Lines, options: _Options) -> Document:
    for line in lines:
        if line.lower().split()[0] == "begin":
            break
        options.read(line, lines)
    else:
        raise InputError("'begin' is missing" if lines.number else "the file is empty")
    columns, rows, starts = _matrix(lines, line.split()[1:])
    for line in lines:
        if line.lower() == "begin":
            lines.note("second", "a second matrix begins here; it and all after it is ignored")
            break
        if not (line.startswith("*") or line.lower().endswith("representation") or options.read(line, lines)):
            lines.note("option", f"{excerpt(line)} after 'end' is ignored")
    if max(options.linearity, default=-1) >= len(rows):
        lines.number = options.linearity_line
        raise InputError(f"linearity names row {max(options.linearity) + 1:,} of {len(rows):,}")
    if options.generators:
        return Document(_generators(columns, rows, options.linearity, starts, lines))
    if max((options.kept or frozenset()) | (options.removed or frozenset()), default=-1) >= columns:
        raise InputError(f"the projection names a variable past the last, which is {columns:,}")
    removed = options.removed if options.kept is None else set(range(columns)) - options.kept
    rows = [(*(-entry for entry in row[1:]), row[0]) for row in rows]
    if options.nonnegative:
        check_size(len(rows) + columns, columns + 1)
        rows += [tuple(-(j == k) for k in range(columns + 1)) for j in range(columns)]
    inequalities, equations = _split(rows, options.linearity)
    return Document(
        HRepresentation(columns, inequalities, equations),
        elimination=None if removed is None else tuple(sorted(removed)),
        equation_places=options.linearity,
    )


def _matrix(lines: Lines, header: list[str]) -> tuple[int, list[Vector], list[int]]:
    """The number of variables, the rows, and the line of each. lrs writes ``*****`` as its row count."""
    while not header:
        header = next(lines, "end").split()
        if header[0].startswith("*") and not (len(header) == 3 and header[2].lower() in _NUMBER_TYPES):
            header = []
    if len(header) < 3 or header[2].lower() not in _NUMBER_TYPES:
        raise InputError(f"expected 'rows columns integer|rational|real', not {excerpt(' '.join(header))}")
    declared = None if set(header[0]) == {"*"} else declared_size(header[0], "the row count", 0, MAX_ROWS)
    width = declared_columns(header[1], extra=1) + 1
    check_size(declared or 0, width)
    entries: list[Number] = []
    starts: list[int] = []
    words = header[3:]
    ragged = 0
    while not (ended := bool(words) and words[-1].lower() == "end") or len(words) > 1:
        entries += map(_number, words[: len(words) - ended])
        starts += [lines.number] * (-(-len(entries) // width) - len(starts))
        if len(entries) % width:
            ragged = ragged or lines.number
        if ended:
            break
        if (line := next(lines, None)) is None:
            raise InputError("'end' is missing, so the file may be cut short")
        words = _uncommented(line.split()) if "*" in line else line.split()
        if declared is None and line[0].isalpha() and line.lower() != "end":
            # lrs repeats its heading when it moves to longer integers.
            words = []
    if len(entries) % width or declared not in (None, len(starts)):
        # A row may run over several lines, so one that ends early is suspect only now.
        lines.number = ragged or lines.number
        expected = "rows" if declared is None else f"{declared:,} rows"
        raise InputError(f"expected {expected} of {width:,} numbers, found {len(entries):,} numbers")
    return width - 1, [tuple(entries[k : k + width]) for k in range(0, len(entries), width)], starts


def _split(rows: Sequence[Vector], linearity: frozenset[int]) -> tuple[list[Vector], list[Vector]]:
    return [row for i, row in enumerate(rows) if i not in linearity], [rows[i] for i in sorted(linearity)]


def _generators(
    columns: int, rows: list[Vector], linearity: frozenset[int], starts: list[int], lines: Lines
) -> VRepresentation:
    for row, start in zip(rows, starts, strict=True):
        if row[0] < 0:
            lines.number = start
            raise InputError(
                "a generator begins with 1 for a point or 0 for a ray, not with a negative number"
            )
    ordinary, linear = _split(rows, linearity)
    points, free = (
        [row[1:] if row[0] == 1 else tuple(quotient(x, row[0]) for x in row[1:]) for row in part if row[0]]
        for part in (ordinary, linear)
    )
    # A point under "linearity" may have a weight of either sign. That spans a line with another such point,
    # and from an ordinary point it gives a ray.
    directions = [row[1:] for row in linear if not row[0]] + [_difference(p, free[0]) for p in free[1:]]
    rays = [row[1:] for row in ordinary if not row[0]]
    if free:
        points, rays = free[:1], rays + [_difference(point, free[0]) for point in points]
    if rows and not points:
        points = [(0,) * columns]
    return VRepresentation(columns, points, rays, directions)


def _difference(first: Vector, second: Vector) -> Vector:
    return tuple(x - y for x, y in zip(first, second, strict=True))


def polyhedra_text(document: Document) -> str:
    polyhedron = document.polyhedron
    rows: list[Vector]
    if isinstance(polyhedron, HRepresentation):
        kind, linear = "H", len(polyhedron.equations)
        rows = [
            (r[-1], *(-entry for entry in r[:-1])) for r in (*polyhedron.equations, *polyhedron.inequalities)
        ]
        # Neither program reads a system without rows.
        rows = rows or [(1,) + (0,) * polyhedron.columns]
    elif polyhedron.points:
        kind, linear = "V", len(polyhedron.lines)
        rows = [(0, *ray) for ray in (*polyhedron.lines, *polyhedron.rays)]
        rows += [(1, *point) for point in polyhedron.points]
    else:
        kind, linear, rows = "V", 0, []
    lines = [*(f"* {line}" for line in document.comment), f"{kind}-representation"]
    if linear:
        lines.append(" ".join(map(str, ["linearity", linear, *range(1, linear + 1)])))
    lines += ["begin", f"{len(rows)} {polyhedron.columns + 1} rational"]
    lines += [" " + " ".join(map(number_text, row)) for row in rows]
    lines.append("end")
    if document.elimination is not None:
        kept = sorted(set(range(polyhedron.columns)) - set(document.elimination))
        lines.append(" ".join(map(str, ["project", len(kept), *(column + 1 for column in kept)])))
    return "\n".join([*lines, ""])
