"""Writing ``.ieq`` and ``.poi`` files in PORTA's layout."""

from collections import Counter
from collections.abc import Sequence

from porta_like.errors import InputError
from porta_like.formats.document import Document
from porta_like.incidence import homogeneous, products
from porta_like.rationals import IntegerVector, Number, Vector, number_text
from porta_like.representations import HRepresentation, VRepresentation

_COUNTED = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5)


def porta_order(left: Sequence[Number], right: Number = 0) -> tuple[Number, ...]:
    """PORTA's sorting key: the rhs, how often each of -5 to 5 is a coefficient, and the coefficients."""
    return right, *_counts(left), *left


def _counts(left: Sequence[Number]) -> list[int]:
    counts = Counter([entry for entry in left if type(entry) is int])
    return [counts[value] for value in _COUNTED]


def porta_text(document: Document, statistics: bool = False) -> str:
    """The file's text. With ``statistics``, each row ends in the counts of its coefficients -5 to 5."""
    polyhedron = document.polyhedron
    if not polyhedron.columns:
        raise InputError("PORTA's formats need at least one variable")
    lines = [f"DIM = {polyhedron.columns}", ""]
    if document.comment:
        lines += ["COMMENT", *document.comment, ""]
    if isinstance(polyhedron, HRepresentation):
        lines += _notes(document) + _system(polyhedron, statistics)
    else:
        if rays := polyhedron.without_lines().rays:
            lines += ["CONE_SECTION", *_vectors(rays, statistics), ""]
        lines += ["CONV_SECTION", *_vectors(polyhedron.points, statistics), ""]
    return "\n".join([*lines, "END", ""])


def _notes(document: Document) -> list[str]:
    order = None
    if document.elimination is not None:
        steps = {column: step for step, column in enumerate(document.elimination, 1)}
        order = tuple(steps.get(column, 0) for column in range(document.polyhedron.columns))
    notes = {
        "VALID": document.valid,
        "LOWER_BOUNDS": document.lower,
        "UPPER_BOUNDS": document.upper,
        "ELIMINATION_ORDER": order,
    }
    lines = []
    for keyword, vector in notes.items():
        if vector is not None:
            lines += [keyword, " ".join(map(number_text, vector)) + " ", ""]
    return lines


def _system(system: HRepresentation, statistics: bool) -> list[str]:
    lines = ["INEQUALITIES_SECTION"]
    for rows, relation in ((system.equations, "=="), (system.inequalities, "<=")):
        if rows:
            lines += [*constraint_lines(rows, relation, statistics), ""]
    return lines


def constraint_lines(rows: Sequence[IntegerVector], relation: str, statistics: bool = False) -> list[str]:
    *columns, right = zip(*rows, strict=True)
    cells = []
    for index, column in enumerate(columns, 1):
        digits = {entry: number_text(abs(entry)) if abs(entry) != 1 else "" for entry in set(column) - {0}}
        if digits:
            width = max(map(len, digits.values()))
            texts = {entry: f"{'+-'[entry < 0]}{text:>{width}}x{index}" for entry, text in digits.items()}
            texts[0] = " " * len(next(iter(texts.values())))
            cells.append([texts[entry] for entry in column])
    lefts = ["".join(row) for row in zip(*cells, strict=True)] or [""] * len(rows)
    rights = [number_text(entry) for entry in right]
    width = max(map(len, rights))
    # PORTA's reader wants a term on each side.
    lefts = [left if left.strip() else "0x1".rjust(len(left)) for left in lefts]
    lines = [f"{left} {relation} {rhs:>{width}}" for left, rhs in zip(lefts, rights, strict=True)]
    return _numbered(lines, [row[:-1] for row in rows], statistics)


def _vectors(vectors: Sequence[Vector], statistics: bool) -> list[str]:
    cells = []
    for column in zip(*vectors, strict=True):
        # Equal entries mostly share one object, and hashing a fraction is slow.
        texts = {
            key: number_text(entry) for key, entry in dict(zip(map(id, column), column, strict=True)).items()
        }
        width = max(map(len, texts.values()))
        padded = {key: text.rjust(width) + " " for key, text in texts.items()}
        cells.append(map(padded.__getitem__, map(id, column)))
    return _numbered(["".join(row) for row in zip(*cells, strict=True)], vectors, statistics)


def _numbered(texts: Sequence[str], vectors: Sequence[Vector], statistics: bool) -> list[str]:
    width = max(3, len(str(len(texts))))
    if statistics:
        counts = (" ".join(f"{count:2}" for count in _counts(vector)) for vector in vectors)
        texts = [f"{text}  # {note}" for text, note in zip(texts, counts, strict=True)]
    return [f"({number:{width}}) {text}" for number, text in enumerate(texts, 1)]


def incidence_text(system: HRepresentation, generators: VRepresentation) -> str:
    """The table that follows END: a line for each inequality, with ``*`` at each generator on it.

    The generators come in the order of a ``.poi`` file, rays first.
    """
    rays = VRepresentation(system.columns, (), generators.without_lines().rays)
    vectors = homogeneous(rays) + homogeneous(VRepresentation(system.columns, generators.points))
    table = [
        "",
        "strong validity table :",
        f"a column for each of {len(rays.rays)} rays, then for each point",
    ]
    width = max(3, len(str(len(system.inequalities))))
    for number, slacks in enumerate(products(system.inequalities, vectors), 1):
        marks = "".join(["." if slack else "*" for slack in slacks])
        groups = " ".join(marks[start : start + 5] for start in range(0, len(marks), 5))
        table.append(f"{number:<{width}} | {groups} : {marks.count('*')}")
    return "\n".join([*table, ""])
