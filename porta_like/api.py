"""PORTA's commands as functions. Each takes polyhedra or paths to their files, and writes nothing.

Those with a ``time_limit`` (seconds) and a ``memory_limit`` (bytes) run in a child process, which is stopped
at a limit or by Ctrl-C.
"""

from collections.abc import Iterable, Sequence
from numbers import Integral
from os import PathLike
from typing import TypeVar

from porta_like import operations
from porta_like.engines import check_engine
from porta_like.errors import InputError
from porta_like.files import write_text
from porta_like.formats import format_of, read_document
from porta_like.formats.document import Document
from porta_like.isolation import isolated
from porta_like.operations import RowTest
from porta_like.representations import HRepresentation, Representation, VRepresentation

Source = Representation | str | PathLike[str]
R = TypeVar("R", HRepresentation, VRepresentation)


def read(path: str | PathLike[str]) -> Representation:
    """The polyhedron in an ``.ieq``, ``.poi``, ``.ine`` or ``.ext`` file.

    Parameters
    ----------
    path
        Its suffix tells the format.

    Returns
    -------
    HRepresentation or VRepresentation
        Whichever the file holds.

    Raises
    ------
    InputError
        With the place and the cause, if the file cannot be read.
    """
    return read_document(path).polyhedron


def write(path: str | PathLike[str], polyhedron: Representation) -> None:
    """Write rows as ``.ieq`` or ``.ine``, or generators as ``.poi`` or ``.ext``, atomically.

    Parameters
    ----------
    path
        Its suffix picks the format.
    polyhedron
        The representation that this format holds.

    Raises
    ------
    InputError
        If the suffix is unknown or is for the other representation, or the file cannot be written.
    """
    format = format_of(path)
    if not isinstance(polyhedron, format.holds):
        raise InputError(
            f"{path}: this file holds the other representation; use traf first, or a {format.dual} file"
        )
    if isinstance(polyhedron, VRepresentation) and not polyhedron.points:
        polyhedron = VRepresentation(polyhedron.columns)
    write_text(path, format.text(Document(polyhedron)))


def traf(
    polyhedron: Source,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Representation:
    """The other representation, minimal and canonical: the same whichever engine finds it.

    Parameters
    ----------
    polyhedron
        Either representation, or the path of a file with one.
    engine
        "auto", "ppl", "lrs" or "cdd".
    time_limit
        In seconds, if any.
    memory_limit
        In bytes, if any.

    Returns
    -------
    VRepresentation or HRepresentation
        Generators for rows, and rows for generators.

    Raises
    ------
    InputError
        If a file or an argument is wrong.
    LimitError
        If a limit comes before the answer.

    Examples
    --------
    >>> triangle = HRepresentation(2, [(-1, 0, 0), (0, -1, 0), (1, 1, 1)])
    >>> len(traf(triangle).points)
    3
    """
    check_engine(engine)
    given = _document(polyhedron).polyhedron
    return isolated(operations.transform, given, engine, time_limit=time_limit, memory_limit=memory_limit)


def dim(polyhedron: Source, *, time_limit: float | None = None, memory_limit: int | None = None) -> int:
    """The dimension, which is -1 for the empty set.

    Parameters
    ----------
    polyhedron
        Either representation, or the path of a file with one.
    time_limit
        In seconds, if any.
    memory_limit
        In bytes, if any.

    Returns
    -------
    int
        The dimension of the affine hull.

    Raises
    ------
    InputError
        If a file or an argument is wrong.
    LimitError
        If a limit comes before the answer.
    """
    given = _document(polyhedron).polyhedron
    return isolated(operations.dimension_of, given, time_limit=time_limit, memory_limit=memory_limit)


def vint(
    system: Source,
    lower: Sequence[int] | None = None,
    upper: Sequence[int] | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> VRepresentation:
    """The integer solutions within the bounds, which default to the file's and then to those of the rows.

    Parameters
    ----------
    system
        An ``HRepresentation``, or the path of a file with one.
    lower
        A least value for each column.
    upper
        A greatest value for each column.
    time_limit
        In seconds, if any.
    memory_limit
        In bytes, if any.

    Returns
    -------
    VRepresentation
        With the solutions as its points.

    Raises
    ------
    InputError
        If a file or an argument is wrong.
    LimitError
        If a limit comes before the answer.

    Examples
    --------
    >>> triangle = HRepresentation(2, [(-1, 0, 0), (0, -1, 0), (1, 1, 1)])
    >>> len(vint(triangle).points)
    3
    """
    document = _document(system)
    rows = _expect(document, HRepresentation)
    bounds = []
    for given, default in ((lower, document.lower), (upper, document.upper)):
        if given is not None and (
            len(given) != rows.columns or not all(isinstance(x, Integral) for x in given)
        ):
            raise InputError(f"bounds must be {rows.columns} integers")
        bounds.append(default if given is None else [int(end) for end in given])
    return isolated(
        operations.lattice_points, rows, *bounds, time_limit=time_limit, memory_limit=memory_limit
    )


def fmel(
    system: Source,
    eliminate: Iterable[int] | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> HRepresentation:
    """The equations and facets of the projection that removes some columns, counted from 0.

    They default to those that the file names. They stay in the result, with zero coefficients.

    Parameters
    ----------
    system
        An ``HRepresentation``, or the path of a file with one.
    eliminate
        The columns to remove.
    time_limit
        In seconds, if any.
    memory_limit
        In bytes, if any.

    Returns
    -------
    HRepresentation
        With as many columns as the system.

    Raises
    ------
    InputError
        If a file or an argument is wrong.
    LimitError
        If a limit comes before the answer.
    """
    document = _document(system)
    rows = _expect(document, HRepresentation)
    removed = document.elimination if eliminate is None else tuple(eliminate)
    if removed is None or not all(column in range(rows.columns) for column in removed):
        raise InputError(f"name the columns to eliminate, from 0 to {rows.columns - 1}")
    return isolated(operations.projection, rows, removed, time_limit=time_limit, memory_limit=memory_limit)


def posie(system: Source, generators: Source) -> VRepresentation:
    """The points and rays that satisfy the system. A line counts as two rays.

    Parameters
    ----------
    system
        An ``HRepresentation``, or the path of a file with one.
    generators
        A ``VRepresentation``, or the path of a file with one.

    Returns
    -------
    VRepresentation
        Those of the generators that pass.

    Raises
    ------
    InputError
        If either is of the wrong kind, or their numbers of columns differ.
    """
    return operations.satisfying_generators(*_pair(system, generators))


def iespo(system: Source, generators: Source) -> HRepresentation:
    """The rows that hold for all the points, rays and lines.

    Parameters
    ----------
    system
        An ``HRepresentation``, or the path of a file with one.
    generators
        A ``VRepresentation``, or the path of a file with one.

    Returns
    -------
    HRepresentation
        Those of the rows that pass.

    Raises
    ------
    InputError
        If either is of the wrong kind, or their numbers of columns differ.
    """
    return operations.valid_rows(*_pair(system, generators))


def fctp(system: Source, generators: Source) -> list[RowTest]:
    """For each inequality: the generators that violate it, those on it, and whether it is a facet.

    Parameters
    ----------
    system
        An ``HRepresentation``, or the path of a file with one.
    generators
        A ``VRepresentation``, or the path of a file with one.

    Returns
    -------
    list of RowTest
        In the order of the inequalities.

    Raises
    ------
    InputError
        If either is of the wrong kind, or their numbers of columns differ.
    """
    return operations.row_tests(*_pair(system, generators))


def portsort(polyhedron: Source) -> Representation:
    """The same rows or generators in PORTA's order.

    Parameters
    ----------
    polyhedron
        Either representation, or the path of a file with one.

    Returns
    -------
    HRepresentation or VRepresentation
        Of the kind that was given.

    Raises
    ------
    InputError
        If a file or an argument is wrong.
    """
    return operations.porta_sorted(_document(polyhedron).polyhedron)


def _document(source: Source) -> Document:
    if isinstance(source, Representation):
        return Document(source)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"expected an HRepresentation, a VRepresentation or a path, not {type(source).__name__}"
        )
    return read_document(source)


def _expect(document: Document, kind: type[R]) -> R:
    if not isinstance(document.polyhedron, kind):
        raise InputError(f"expected {kind.__name__}, not {type(document.polyhedron).__name__}")
    return document.polyhedron


def _pair(system: Source, generators: Source) -> tuple[HRepresentation, VRepresentation]:
    return _expect(_document(system), HRepresentation), _expect(_document(generators), VRepresentation)
