"""One model at one set of parameters, and the exact questions that can be put to its points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from porta_like.errors import LimitError
from porta_like.incidence import homogeneous
from porta_like.isolation import isolated
from porta_like.linear import Subspace, negated
from porta_like.rationals import IntegerVector
from porta_like.representations import HRepresentation, VRepresentation
from tighten.milp.formulation import Formulation, Row, Variable
from tighten.milp.matrices import bound_rows, dense, renumbered, sparse
from tighten.milp.parameters import Parameters, case_text

Array = np.ndarray[Any, Any]
Point = tuple[Fraction, ...]
FamilyRows = tuple[tuple[str, tuple[Row, ...]], ...]

_BLOCK = 4_000_000  # slacks held at once
_PRIME = 2**31 - 1
_IMPLYING_SECONDS = 10.0  # for the equations that one set of inequalities implies


@dataclass(frozen=True)
class Listing:
    """A hull's generators and, where they were computed, its rows ``(a..., b)``.

    A point x is stored as a positive multiple of ``(-x, 1)`` and a ray r as ``(-r, 0)``, so that a row's
    product with one has the sign of its slack there. A line is two rays.
    """

    generators: tuple[IntegerVector, ...]
    equations: tuple[IntegerVector, ...] | None = None
    facets: tuple[IntegerVector, ...] | None = None

    @classmethod
    def of(cls, generators: VRepresentation, system: HRepresentation | None = None) -> "Listing":
        lines = [(*line, 0) for line in generators.lines]
        lifted = (*homogeneous(generators), *lines, *map(negated, lines))
        return cls(lifted, system.equations, system.inequalities) if system else cls(lifted)


@dataclass(frozen=True)
class Assessment:
    """How some rows stand to a case's generators.

    A face is the set of generators that a row is tight on. A row that is not valid has none.
    """

    rows: tuple[Row, ...]
    faces: tuple[bytes, ...]
    violation: tuple[Row, Point] | None


@dataclass(frozen=True, eq=False)
class Case:
    """A model at given parameters: its ``base`` formulation, and the rows that each family has ``added``.

    Rows are over ``variables``, which are the formulation's ``columns``. ``model`` is as the caller gave it.
    Where a fit counts the positions of text labels, ``numbered`` has the variables with those for indices.
    """

    parameters: Parameters
    base: Formulation
    columns: tuple[int, ...]
    listing: Listing | None = None
    added: FamilyRows = ()
    name: str = "a formulation"
    model: Any = None
    numbered: tuple[Variable, ...] = ()

    @cached_property
    def formulation(self) -> Formulation:
        return self.base.with_rows(row for _, rows in self.added for row in rows)

    @property
    def title(self) -> str:
        return f"{self.name} {case_text(self.parameters)}" if self.parameters else self.name

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(self.formulation.variables[column] for column in self.columns)

    @property
    def has_hull(self) -> bool:
        return self.listing is not None and self.listing.facets is not None

    @cached_property
    def generators(self) -> Array:
        assert self.listing is not None
        return _integers(self.listing.generators, len(self.columns) + 1)

    @cached_property
    def facets(self) -> Assessment:
        assert self.listing is not None
        return self.assess([sparse(facet, "<=") for facet in self.listing.facets or ()])

    @cached_property
    def own(self) -> Assessment:
        """The model's rows and bounds, as far as they are over the kept columns."""
        return self.assess([*bound_rows(self.variables), *self.restricted(self.formulation.rows)])

    @cached_property
    def new_facets(self) -> tuple[Row, ...]:
        """The facets that no row or bound of the model defines.

        A facet can be written in many ways on the hull's equations, so rows are compared by their faces.
        """
        return self.facets_beyond(self.own)

    def facets_beyond(self, *assessments: Assessment) -> tuple[Row, ...]:
        given = {face for assessment in assessments for face in assessment.faces}
        pairs = zip(self.facets.rows, self.facets.faces, strict=True)
        return tuple(row for row, face in pairs if face not in given)

    def defined_by(self, assessment: Assessment) -> dict[Row, Row]:
        """For each facet that one of the rows defines, the shortest such row."""
        pairs = sorted(
            zip(assessment.faces, assessment.rows, strict=True), key=lambda pair: len(pair[1].terms)
        )
        shortest = dict(reversed(pairs))
        facets = zip(self.facets.rows, self.facets.faces, strict=True)
        return {facet: shortest[face] for facet, face in facets if face in shortest}

    def restricted(self, rows: Iterable[Row]) -> list[Row]:
        """Those of the formulation's rows that are over the kept columns, in terms of ``variables``."""
        return renumbered(rows, {column: place for place, column in enumerate(self.columns)})

    def assess(self, rows: Sequence[Row]) -> Assessment:
        faces: list[bytes] = []
        violation = None
        width = len(self.columns)
        step = max(1, _BLOCK // max(len(self.generators), width + 1))
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            slacks = exact_products(
                _integers([dense(row, width) for row in part], width + 1), self.generators
            )
            tight = slacks == 0
            wrong = (slacks < 0) | (~tight & np.array([[row.sense == "=="] for row in part]))
            if violation is None and wrong.any():
                row, generator = np.argwhere(wrong)[0]
                violation = part[row], self._point_violating(part[row], generator)
            packed = zip(np.packbits(tight, axis=1), wrong.any(axis=1), strict=True)
            faces += [b"" if invalid else line.tobytes() for line, invalid in packed]
        return Assessment(tuple(rows), tuple(faces), violation)

    def _point_violating(self, row: Row, generator: int) -> Point:
        """The generator if it is a point, and otherwise a point far enough along it."""
        *vector, scale = map(int, self.generators[generator])
        if scale:
            return tuple(Fraction(-entry, scale) for entry in vector)
        start = self._point_violating(row, int(np.flatnonzero(self.generators[:, -1])[0]))
        distance = int(abs(Fraction(row.rhs - row.activity(start)))) + 1
        return tuple(entry - distance * step for entry, step in zip(start, vector, strict=True))

    def facet_count(self, assessment: Assessment) -> int:
        """How many of some valid rows define facets."""
        if self.has_hull:
            return sum(map(set(self.facets.faces).__contains__, assessment.faces))
        residues = (self.generators % _PRIME).astype(np.int64)
        full = _rank(residues)
        is_facet = {}
        for face in set(assessment.faces):
            tight = residues[np.unpackbits(np.frombuffer(face, np.uint8), count=len(residues)) > 0]
            is_facet[face] = len(tight) >= full - 1 and tight[:, -1].any() and _rank(tight) == full - 1
        return sum(bool(is_facet[face]) for face in assessment.faces)

    def missing(self, *added: Assessment) -> list[Row]:
        """The hull's equations and facets that the model's rows and the added ones do not give.

        With none missing, they describe exactly the hull.
        """
        assert self.listing is not None
        span = self.equations_given(*added)
        rows = []
        for equation in self.listing.equations or ():
            if equation not in span:
                rows.append(sparse(equation, "=="))
                span = self._span([*span.basis, equation])
        return [*rows, *self.facets_beyond(self.own, *added)]

    def news(self, added: Assessment) -> list[Row]:
        """Of some valid rows, one for each facet or independent equation that the model lacks."""
        wanted = set(self.facets.faces) - set(self.own.faces)
        span = self.equations_given()
        rows = []
        for row, face in zip(added.rows, added.faces, strict=True):
            if row.sense == "==" and (vector := dense(row, len(self.columns))) not in span:
                span = self._span([*span.basis, vector])
                rows.append(row)
            elif face in wanted:
                wanted.remove(face)
                rows.append(row)
        return rows

    def equations_given(self, *added: Assessment) -> Subspace:
        """The hull's equations that the rows state, or that follow from inequalities tight everywhere.

        If the latter are not found within a time limit, they are left out, and so count as missing.
        """
        everything = np.packbits(np.ones(len(self.generators), bool)).tobytes()
        tight = [
            row
            for assessment in (self.own, *added)
            for row, face in zip(assessment.rows, assessment.faces, strict=True)
            if face == everything
        ]
        width = len(self.columns)
        span = self._span(dense(row, width) for row in tight if row.sense == "==")
        others = sorted(filter(any, {span.reduce(dense(row, width)) for row in tight if row.sense == "<="}))
        if len(self._span(others).pivots) == len(others):
            return span
        return self._span([*span.basis, *_implied_equations(tuple(others))])

    def _span(self, vectors: Iterable[IntegerVector]) -> Subspace:
        return Subspace(vectors, range(len(self.columns) + 1))


@lru_cache(maxsize=256)
def _implied_equations(rows: tuple[IntegerVector, ...]) -> tuple[IntegerVector, ...]:
    """The lineality space, or nothing at a limit. The cache keeps a limit from being waited for twice."""
    try:
        return isolated(_lineality, rows, time_limit=_IMPLYING_SECONDS)
    except LimitError:
        return ()


def _lineality(rows: Sequence[IntegerVector]) -> tuple[IntegerVector, ...]:
    """The rows whose negatives are non-negative combinations of rows. They span the implied equations.

    By Farkas' lemma they are the implicit equations of the polar cone, which takes an exact LP for each.
    """
    # PPL takes over signals when it is imported, so only the child process does that.
    from porta_like.programs import Program

    polar = Program(len(rows[0]), [(*row, 0) for row in rows], ())
    return tuple(row for row in rows if polar.implies((*negated(row), 0)))


def _integers(vectors: Sequence[IntegerVector], width: int) -> Array:
    try:
        return np.array(vectors, dtype=np.int64).reshape(-1, width)
    except OverflowError:
        return np.array(vectors, dtype=object).reshape(-1, width)


def exact_products(rows: Array, vectors: Array, summands: int = 1) -> Array:
    """All scalar products, exactly: doubles serve only where they hold any sum of so many of them."""
    largest = [max(1, int(table.max(initial=0)), -int(table.min(initial=0))) for table in (rows, vectors)]
    kind = float if largest[0] * largest[1] * rows.shape[1] * summands < 2**53 else object
    return rows.astype(kind) @ vectors.astype(kind).T


def _rank(residues: Array) -> int:
    """The rank modulo a large prime."""
    rest, rank = residues, 0
    while rest.size:
        nonzero = np.flatnonzero(rest[:, 0])
        if len(nonzero):
            pivot = rest[nonzero[0]] * pow(int(rest[nonzero[0], 0]), -1, _PRIME) % _PRIME
            rest = rest.copy() if rank == 0 else rest
            rest[nonzero] = (rest[nonzero] - rest[nonzero, :1] * pivot) % _PRIME
            rank += 1
        rest = rest[:, 1:]
    return rank
