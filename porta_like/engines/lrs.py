"""Avis's reverse search, as a child process whose output is read as it comes.

lrs is given neither lines nor dependent columns: those are split off here, by linear algebra.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib.metadata import distribution

from porta_like.canonical import canonical_system
from porta_like.engines import Generator
from porta_like.errors import EngineError
from porta_like.incidence import homogeneous
from porta_like.linear import Subspace, negated
from porta_like.rationals import Number, Vector, number_text, parse_number, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation, empty_system

PROGRAM = str(distribution("passagemath-lrslib").locate_file("sage_wheels/bin/lrs"))
# Without a file name lrs copies its input to /tmp, and leaves it there if it is killed.
_COMMAND = [PROGRAM, "/dev/stdin"] if sys.platform == "linux" else [PROGRAM]


def generators(system: HRepresentation) -> Iterator[Generator]:
    width = system.columns
    system = canonical_system(system)
    if system == empty_system(width):
        return
    rows = (*system.equations, *system.inequalities)
    normals = Subspace([row[:-1] for row in rows], range(width))
    for line in normals.complement():
        yield "line", line
    kept = normals.pivots
    if not system.inequalities:
        corner = [quotient(row[-1], row[column]) for row, column in zip(system.equations, kept, strict=True)]
        yield "point", _spread(corner, kept, width)
        return
    matrix = [(row[-1], *(-row[column] for column in kept)) for row in rows]
    for output in _run("H", matrix, len(system.equations)):
        vector = output[1:] if len(kept) == width else _spread(output[1:], kept, width)
        yield ("point", vector) if output[0] else ("ray", primitive(vector))


def constraints(generators: VRepresentation) -> HRepresentation:
    width = generators.columns
    lines = [(*line, 0) for line in generators.lines]
    vectors = [*filter(any, [*homogeneous(generators), *lines, *map(negated, lines)])]
    span = Subspace(vectors, [width, *range(width)])
    kept = span.pivots
    facets = []
    if len(kept) > 1:
        matrix = [
            (1, *(quotient(vector[column], vector[-1]) for column in kept[1:]))
            if vector[-1]
            else tuple(vector[column] for column in kept)
            for vector in vectors
        ]
        facets = [_spread(output, kept, width + 1) for output in _run("V", matrix, 0)]
    return HRepresentation(width, facets, span.complement())


def _spread(values: Sequence[Number], columns: Sequence[int], width: int) -> Vector:
    vector: list[Number] = [0] * width
    for column, value in zip(columns, values, strict=True):
        vector[column] = value
    return tuple(vector)


@lru_cache(maxsize=2**16)
def _number(word: bytes) -> Number:
    return parse_number(word.decode())


def _run(kind: str, matrix: Sequence[Vector], equations: int) -> Iterator[Vector]:
    """The distinct rows of lrs's answer. It repeats rays, and any row after it moves to longer integers."""
    width = len(matrix[0])
    text = ["polyhedron", f"{kind}-representation"]
    if equations:
        text.append(" ".join(map(str, ["linearity", equations, *range(1, equations + 1)])))
    text += ["begin", f"{len(matrix)} {width} rational"]
    text += [" ".join(map(number_text, row)) for row in matrix]
    seen = set()
    complete = False
    with tempfile.TemporaryFile() as source:
        source.write("\n".join([*text, "end", ""]).encode())
        source.seek(0)
        with subprocess.Popen(
            _COMMAND, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as lrs:
            try:
                for line in lrs.stdout or ():
                    if line[0] not in b" -0123456789":
                        complete = complete or line.startswith((b"*Totals:", b"No feasible solution"))
                    elif line not in seen:
                        seen.add(line)
                        row = tuple(map(_number, line.split()))
                        if len(row) != width:
                            raise EngineError("lrs wrote a broken row; try another engine")
                        yield row
            except BaseException:
                lrs.kill()
                raise
    if not complete:
        raise EngineError(f"lrs stopped before the end (exit status {lrs.returncode}); try another engine")
