"""Small rows first: the facets of a hull's projections on a few neighbouring variables.

A hull with thousands of facets has too many to learn from, and its most useful rows need not be facets.
The facets of a projection are valid, few and short. A *window* is the variables that are projected on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from porta_like.canonical import canonical_generators, canonical_system
from porta_like.linear import Subspace
from porta_like.rationals import IntegerVector
from porta_like.representations import VRepresentation
from tighten.checks.programs import Program, float_rows
from tighten.checks.strength import TOLERANCE
from tighten.fitting.evidence.study import Study
from tighten.fitting.settings import OUTSIDE
from tighten.hulls.case import Case, Listing
from tighten.milp.matrices import bound_rows

Window = tuple[int, ...]


def with_small_rows(study: Study, cases: Sequence[Case]) -> dict[Case, Case]:
    """For each case that has any, a copy with its small rows in the place of its facets."""
    listed = [case for case in cases if len(case.generators) <= OUTSIDE.facet_points]
    calls = [(replace(case, model=None),) for case in listed]
    found = study.sweep.map(_small_rows, calls, study.seconds * OUTSIDE.time_share, "small rows")
    pairs = zip(listed, found, strict=True)
    return {
        case: replace(case, listing=one) for case, one in pairs if isinstance(one, Listing) and one.facets
    }


def windows(case: Case) -> Iterator[Window]:
    """Each variable by itself, and for each inequality its variables' entries at the indices that it names.

    So a row in ``place[i]``, ``place[j]`` and ``arc[i, j]`` gets ``arc[j, i]`` into its window as well.
    """
    variables = case.variables
    for name in dict.fromkeys(variable.name for variable in variables):
        yield tuple(at for at, variable in enumerate(variables) if variable.name == name)
    for row in (row for row in case.own.rows if row.sense == "<=" and len(row.terms) > 1):
        names = {variables[at].name for at, _ in row.terms}
        indices = {index for at, _ in row.terms for index in variables[at].index}
        yield tuple(at for at, one in enumerate(variables) if one.name in names and indices >= set(one.index))


def _small_rows(case: Case) -> Listing:
    """The facets of each window that cut off some of the model's relaxation, and the hull's equations."""
    assert case.listing is not None
    generators, width = case.listing.generators, len(case.columns)
    hulls: dict[VRepresentation, Sequence[IntegerVector]] = {}
    rows: dict[IntegerVector, None] = {}
    for window in dict.fromkeys(windows(case)):
        shadow = _projected(generators, window)
        if len(window) == width or len(shadow.points) > OUTSIDE.window_points:
            continue
        if shadow not in hulls:
            hulls[shadow] = _few_facets(shadow)
        for *coefficients, rhs in hulls[shadow]:
            entries = dict(zip(window, coefficients, strict=True))
            rows[(*(entries.get(at, 0) for at in range(width)), rhs)] = None
    equations = case.listing.equations
    if equations is None:
        equations = tuple(Subspace(generators, range(width + 1)).complement())
    return Listing(generators, equations, tuple(_cutting(case, list(rows))))


def _few_facets(shadow: VRepresentation) -> Sequence[IntegerVector]:
    """Its facets, or none if they are many.

    Few points can have a vast hull: the 120 tours of six towns have 319,015 facets. So the work is given up
    as soon as the hull of some of the points is far too large.
    """
    from porta_like.engines.parma import small_constraints

    if not shadow.points:
        return ()
    hull = small_constraints(canonical_generators(shadow), lambda size, done: size > OUTSIDE.window_ceiling)
    facets = () if hull is None else canonical_system(hull).inequalities
    return facets if len(facets) <= OUTSIDE.window_points else ()


def _projected(generators: Sequence[IntegerVector], window: Window) -> VRepresentation:
    points = {tuple(Fraction(-one[at], one[-1]) for at in window) for one in generators if one[-1]}
    rays = {tuple(-one[at] for at in window) for one in generators if not one[-1]}
    return VRepresentation(len(window), sorted(points), sorted(filter(any, rays)))


def _cutting(case: Case, rows: Sequence[IntegerVector]) -> Iterator[IntegerVector]:
    """Those that the model's own rows do not imply."""
    model, free = case.formulation, np.full(len(case.formulation.variables), np.inf)
    relaxation = Program(-free, free, float_rows([*model.rows, *bound_rows(model.variables)], len(free)))
    for row in rows:
        size, costs = max(map(abs, row)), np.zeros(len(free))
        costs[list(case.columns)] = [entry / size for entry in row[:-1]]
        if relaxation.maximum(costs) > row[-1] / size + TOLERANCE:
            yield row
