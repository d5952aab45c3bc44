"""The work done for one case: list its points and, if they are few enough, find their facets."""

import json
from dataclasses import dataclass
from hashlib import sha256

from porta_like.canonical import canonical_system
from porta_like.conversion import facets_of
from porta_like.incidence import extreme_generators, homogeneous
from porta_like.linear import negated
from porta_like.progress import report, watching
from porta_like.rationals import IntegerVector
from porta_like.representations import VRepresentation
from tighten.hulls.direct import feasible_generators
from tighten.milp.formulation import Formulation
from tighten.milp.matrices import elimination_order, projected

FINDING_FACETS = "finding facets"
"""What a job reports once its points are listed, and so what a limit's message says from then on."""


@dataclass(frozen=True)
class Listing:
    """A hull's generators and, where they were computed, its rows ``(a..., b)``.

    A point x is stored as a positive multiple of ``(-x, 1)`` and a ray r as ``(-r, 0)``, so that a row's
    product with one has the sign of its slack there. A line is two rays.
    """

    generators: tuple[IntegerVector, ...]
    equations: tuple[IntegerVector, ...] | None = None
    facets: tuple[IntegerVector, ...] | None = None


@dataclass(frozen=True)
class Job:
    """A formulation and the columns to project it on. The limits are counts of points; None is no limit."""

    formulation: Formulation
    columns: tuple[int, ...]
    max_points: int | None = None
    max_points_for_facets: int | None = None

    def digest(self) -> str:
        """A name that depends on the numbers in the job, and on nothing else."""
        variables = [(v.integer, str(v.lower), str(v.upper)) for v in self.formulation.variables]
        rows = sorted((row.terms, row.sense, row.rhs) for row in self.formulation.rows)
        content = [variables, rows, self.columns, self.max_points, self.max_points_for_facets]
        return sha256(json.dumps(content).encode()).hexdigest()

    def run(self) -> Listing:
        found = feasible_generators(self.formulation, max_points=self.max_points)
        generators = projected(VRepresentation(len(self.formulation.variables), *found), self.columns)
        points = set(generators.points)
        if not points or (
            self.max_points_for_facets is not None and len(points) > self.max_points_for_facets
        ):
            return Listing(_lifted(generators))
        order = elimination_order([self.formulation.variables[column] for column in self.columns])
        report(FINDING_FACETS)
        with watching(lambda activity: None):
            system = canonical_system(facets_of(generators), order)
            generators = extreme_generators(generators, system)
        return Listing(_lifted(generators), system.equations, system.inequalities)


def _lifted(generators: VRepresentation) -> tuple[IntegerVector, ...]:
    lines = [(*line, 0) for line in generators.lines]
    return (*homogeneous(generators), *lines, *map(negated, lines))
