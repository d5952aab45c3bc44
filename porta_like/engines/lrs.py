"""Avis's reverse search, as a child process whose output is read as it comes.

lrs is given neither lines nor dependent columns: those are split off here, by linear algebra.
"""

import os
import selectors
import subprocess
import sys
import tempfile
import time
from collections import abc
from collections.abc import Iterator, Sequence
from contextlib import closing
from importlib.metadata import distribution
from operator import getitem
from typing import TypeVar

from porta_like.canonical import canonical_system
from porta_like.engines import Generator
from porta_like.errors import EngineError
from porta_like.incidence import homogeneous
from porta_like.linear import Subspace, negated
from porta_like.progress import report
from porta_like.rationals import Number, Vector, number_text, parse_number, primitive, quotient
from porta_like.representations import HRepresentation, VRepresentation, empty_system
from porta_like.scaling import column_scales, scaled_row

PROGRAM = str(distribution("passagemath-lrslib").locate_file("sage_wheels/bin/lrs"))
# Without a file name lrs copies its input to /tmp, and leaves it there if it is killed.
_COMMAND = [PROGRAM, "/dev/stdin"] if sys.platform == "linux" else [PROGRAM]
_PULSE_SECONDS = 0.03
_MAX_CHARACTERS = 990

T = TypeVar("T")


def generators(system: HRepresentation) -> Iterator[Generator]:
    width = system.columns
    scales = column_scales(system)
    groups = (system.inequalities, system.equations)
    system = canonical_system(
        HRepresentation(width, *([scaled_row(row, scales) for row in rows] for rows in groups))
    )
    if system == empty_system(width):
        return
    rows = (*system.equations, *system.inequalities)
    normals = Subspace((row[:-1] for row in _reporting(rows)), range(width))
    for line in normals.complement():
        yield "line", primitive(list(map(quotient, line, scales)))
    kept = normals.pivots
    if not system.inequalities:
        corner = [
            quotient(row[-1], row[j] * scales[j]) for row, j in zip(system.equations, kept, strict=True)
        ]
        yield "point", _spread(corner, kept, width)
        return
    matrix = [(row[-1], *(-row[column] for column in kept)) for row in rows]
    for output in _run("H", matrix, len(system.equations), [1, *(scales[column] for column in kept)]):
        vector = output[1:] if len(kept) == width else _spread(output[1:], kept, width)
        yield ("point", vector) if output[0] else ("ray", primitive(vector))


def constraints(generators: VRepresentation) -> HRepresentation:
    width = generators.columns
    lines = [(*line, 0) for line in generators.lines]
    vectors = [*filter(any, [*homogeneous(generators), *lines, *map(negated, lines)])]
    span = Subspace(_reporting(vectors), [width, *range(width)])
    kept = span.pivots
    facets = []
    if len(kept) > 1:
        matrix = [
            (1, *(quotient(vector[column], vector[-1]) for column in kept[1:]))
            if vector[-1]
            else tuple(vector[column] for column in kept)
            for vector in vectors
        ]
        outputs = _run("V", matrix, 0, [1] * len(kept))
        facets = [
            (*row[1:], row[0]) if len(kept) > width else _spread(row, kept, width + 1) for row in outputs
        ]
    return HRepresentation(width, facets, span.complement())


def _spread(values: Sequence[Number], columns: Sequence[int], width: int) -> Vector:
    vector: list[Number] = [0] * width
    for column, value in zip(columns, values, strict=True):
        vector[column] = value
    return tuple(vector)


def _reporting(vectors: Sequence[T]) -> Iterator[T]:
    for number, vector in enumerate(vectors):
        if number % 200 == 199:
            report("lrs: preparing the input")
        yield vector


class _Numbers(dict[bytes, Number]):
    """Most answers repeat a few numbers many times over, so each is parsed once and shared."""

    def __init__(self, divisor: int) -> None:
        self.divisor = divisor

    def __missing__(self, word: bytes) -> Number:
        if len(self) > 100_000:
            self.clear()
        try:
            number: Number = int(word)
        except ValueError:
            number = parse_number(word.decode())
        value = self[word] = number if self.divisor == 1 else quotient(number, self.divisor)
        return value


def _run(kind: str, matrix: Sequence[Vector], equations: int, divisors: Sequence[int]) -> Iterator[Vector]:
    """The distinct rows of lrs's answer, each column divided by its divisor.

    lrs repeats rays, and may repeat any row, spaced differently, when it moves to longer integers.
    """
    width = len(matrix[0])
    text = ["polyhedron", f"{kind}-representation"]
    if equations:
        text.append(" ".join(map(str, ["linearity", equations, *range(1, equations + 1)])))
    text += ["begin", f"{len(matrix)} {width} rational"]
    text += [" ".join(map(number_text, row)) for row in _reporting(matrix)]
    if any(
        len(word) > _MAX_CHARACTERS for line in text if len(line) > _MAX_CHARACTERS for word in line.split()
    ):
        raise EngineError(f"lrs reads numbers of at most {_MAX_CHARACTERS} characters; try another engine")
    tables = {divisor: _Numbers(divisor) for divisor in divisors}
    numbers = [tables[divisor] for divisor in divisors]
    seen = set()
    complete = False
    with closing(_output("\n".join([*text, "end", ""]))) as output:
        for lines in output:
            for line in lines:
                if not line or line[0] not in b" -0123456789":
                    complete = complete or line.startswith((b"*Totals:", b"No feasible solution"))
                elif (row := b" ".join(words := line.split())) not in seen:
                    seen.add(row)
                    if len(words) != width:
                        raise EngineError("lrs wrote a broken row; try another engine")
                    yield tuple(map(getitem, numbers, words))
            report(f"lrs: {len(seen):,} {'vertices and rays' if kind == 'H' else 'facets'} so far")
    if not complete:
        raise EngineError("lrs crashed before it had finished; try another engine")


def _output(text: str) -> abc.Generator[list[bytes], None, None]:
    """lrs's whole lines as they come, and an empty list now and then while it is silent."""
    with tempfile.TemporaryFile() as source:
        source.write(text.encode())
        source.seek(0)
        lrs = subprocess.Popen(_COMMAND, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        with lrs, selectors.DefaultSelector() as selector:
            try:
                assert lrs.stdout is not None
                selector.register(lrs.stdout, selectors.EVENT_READ)
                lines, rest, due = [], b"", time.monotonic()
                while True:
                    if selector.select(_PULSE_SECONDS):
                        if not (chunk := os.read(lrs.stdout.fileno(), 2**16)):
                            break
                        *whole, rest = (rest + chunk).split(b"\n")
                        lines += whole
                    if time.monotonic() >= due or len(lines) > 500:
                        yield lines
                        lines, due = [], time.monotonic() + _PULSE_SECONDS
                yield lines
            finally:
                lrs.kill()
