"""Each command from its input files to the texts of its output files, named as PORTA names them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from porta_like import operations
from porta_like.errors import InputError
from porta_like.files import check_writable
from porta_like.formats import FORMATS, format_of, read_document
from porta_like.formats.document import Document
from porta_like.formats.porta_writing import constraint_lines, incidence_text, porta_text
from porta_like.progress import report
from porta_like.representations import HRepresentation, Representation, VRepresentation, empty_system


@dataclass(frozen=True)
class Request:
    inputs: tuple[Path, ...]
    out: Path | None = None
    engine: str = "auto"
    statistics: bool = False
    incidence: bool = False


@dataclass
class Outcome:
    """What to print, what to write, and whether the answer is that there is no point."""

    messages: list[str] = field(default_factory=list)
    files: dict[Path, str] = field(default_factory=dict)
    empty: bool = False


def traf(request: Request) -> Outcome:
    (path,) = request.inputs
    given = read_document(path).polyhedron
    kind = VRepresentation if isinstance(given, HRepresentation) else HRepresentation
    target = _target(request, path, kind)
    result = operations.transform(given, request.engine)
    if isinstance(given, VRepresentation):
        result = operations.porta_sorted(result)
        return _saved(
            request, target, Document(result, valid=given.points[-1] if given.points else None), given
        )
    return _saved(request, target, Document(result), given)


def convert(request: Request) -> Outcome:
    assert request.out is not None
    document = read_document(request.inputs[0])
    if not isinstance(document.polyhedron, format_of(request.out).holds):
        return traf(request)
    if (document.lower or document.upper) and format_of(request.out) is not FORMATS[".ieq"]:
        warnings.warn(
            f"{request.out}: this format has no LOWER_BOUNDS and UPPER_BOUNDS, so they are dropped",
            stacklevel=1,
        )
    return _saved(request, request.out, document)


def dim(request: Request) -> Outcome:
    hull = operations.affine_hull(read_document(request.inputs[0]).polyhedron)
    dimension = operations.dimension_of_flat(hull)
    equations = ["equations :", *constraint_lines(hull.equations, "==")] if hull.equations else []
    return Outcome([f"DIMENSION OF THE POLYHEDRON : {dimension}", *equations], empty=dimension < 0)


def vint(request: Request) -> Outcome:
    (path,) = request.inputs
    document, system = _system(path)
    target = _target(request, path, VRepresentation, stem=path.stem)
    try:
        points = operations.lattice_points(system, document.lower, document.upper)
    except InputError as error:
        raise InputError(f"{path}: {error}, as LOWER_BOUNDS and UPPER_BOUNDS") from None
    return _saved(request, target, Document(points))


def fmel(request: Request) -> Outcome:
    (path,) = request.inputs
    document, system = _system(path)
    if document.elimination is None:
        needed = "an ELIMINATION_ORDER" if path.suffix.lower() == ".ieq" else "a line 'project k i1 ... ik'"
        raise InputError(f"{path}: fmel needs {needed}")
    target = _target(request, path, HRepresentation)
    projection = operations.porta_sorted(operations.projection(system, document.elimination))
    return _saved(request, target, Document(projection))


def portsort(request: Request) -> Outcome:
    (path,) = request.inputs
    document = read_document(path)
    ordered = replace(document, polyhedron=operations.porta_sorted(document.polyhedron))
    return _saved(request, _target(request, path, type(document.polyhedron)), ordered)


def posie(request: Request) -> Outcome:
    pair = _Pair(request)
    target = _target(request, pair.system_path, VRepresentation)
    found = operations.satisfying_generators(pair.system, pair.generators)
    if not found.points and not found.rays:
        return Outcome(["no point or ray satisfies the system, so no file is written"], empty=True)
    return _saved(request, target, Document(found))


def iespo(request: Request) -> Outcome:
    pair = _Pair(request)
    target = _target(request, pair.generators_path, HRepresentation)
    valid = operations.valid_rows(pair.system, pair.generators)
    return _saved(request, target, Document(valid), pair.generators)


def fctp(request: Request) -> Outcome:
    pair = _Pair(request)
    outcome = Outcome()
    tests = iter(operations.row_tests(pair.system, pair.generators))
    for number in range(1, len(pair.system.inequalities) + len(pair.system.equations) + 1):
        if number - 1 in pair.equation_places:
            outcome.messages.append(f"row {number}: an equation, skipped")
            continue
        test = next(tests)
        name = f"{pair.system_path}{number}"
        for found in (test.violating, test.tight):
            if found.points or found.rays:
                name += ".poi"
                outcome.files[Path(name)] = porta_text(Document(found))
        if test.dimension is None:
            verdict = f"not valid, violated by {_contents(test.violating)}"
        else:
            face = "a facet" if test.is_facet else "no facet"
            verdict = f"valid, tight at {_contents(test.tight)}, dimension {test.dimension}, {face}"
        outcome.messages.append(f"row {number}: {verdict}")
    return outcome


COMMANDS: dict[str, Callable[[Request], Outcome]] = {
    command.__name__: command for command in (traf, dim, vint, fmel, fctp, posie, iespo, portsort, convert)
}


class _Pair:
    """A file of rows and a file of generators, given in either order."""

    def __init__(self, request: Request) -> None:
        read = [(path, read_document(path)) for path in request.inputs]
        read.sort(key=lambda entry: isinstance(entry[1].polyhedron, VRepresentation))
        (self.system_path, first), (self.generators_path, second) = read
        system, generators = first.polyhedron, second.polyhedron
        if not (isinstance(system, HRepresentation) and isinstance(generators, VRepresentation)):
            raise InputError("give one file of inequalities and one of points")
        if system.columns != generators.columns:
            raise InputError(
                f"{self.system_path} has {system.columns} variables "
                f"and {self.generators_path} has {generators.columns}"
            )
        self.system, self.generators, self.equation_places = system, generators, first.equation_places


def _system(path: Path) -> tuple[Document, HRepresentation]:
    document = read_document(path)
    if not isinstance(document.polyhedron, HRepresentation):
        raise InputError(f"{path}: this command needs inequalities, not points")
    return document, document.polyhedron


def _target(request: Request, source: Path, kind: type[Representation], stem: str | None = None) -> Path:
    """The output's path: the input's name with one more suffix, from the same family of formats."""
    if request.out is not None:
        if format_of(request.out).holds is not kind:
            suffixes = " or ".join(suffix for suffix, format in FORMATS.items() if format.holds is kind)
            raise InputError(f"{request.out}: the result belongs in a {suffixes} file")
        check_writable(request.out)
        return request.out
    format = format_of(source)
    target = source.with_name(
        (stem or source.name) + (source.suffix.lower() if format.holds is kind else format.dual)
    )
    check_writable(target)
    return target


def _saved(request: Request, target: Path, document: Document, dual: Representation | None = None) -> Outcome:
    report(f"writing {target}")
    result = document.polyhedron
    write = format_of(target).text
    text = porta_text(document, request.statistics) if write is porta_text else write(document)
    if request.incidence and write is porta_text:
        for system, generators in ((result, dual), (dual, result)):
            if isinstance(system, HRepresentation) and isinstance(generators, VRepresentation):
                text += incidence_text(system, generators)
    empty = result in (VRepresentation(result.columns), empty_system(result.columns))
    return Outcome([f"{target}: {'the empty set' if empty else _contents(result)}"], {target: text}, empty)


def _contents(polyhedron: Representation) -> str:
    if isinstance(polyhedron, HRepresentation):
        counts = [(len(polyhedron.equations), "equation", "equations")]
        counts.append((len(polyhedron.inequalities), "inequality", "inequalities"))
    else:
        counts = [(len(polyhedron.points), "point", "points"), (len(polyhedron.rays), "ray", "rays")]
        counts.append((len(polyhedron.lines), "line", "lines"))
    return ", ".join(f"{n:,} {one if n == 1 else many}" for n, one, many in counts if n) or "nothing"
