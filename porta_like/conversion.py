"""From rows to generators and back, in this process, with canonical results."""

from collections.abc import Iterable, Iterator

from porta_like.canonical import canonical_generators, canonical_system
from porta_like.engines import Generator, load_engine
from porta_like.progress import report
from porta_like.rationals import Vector
from porta_like.representations import HRepresentation, VRepresentation, empty_system


def stream_generators(system: HRepresentation, engine: str = "auto") -> Iterator[Generator]:
    """A minimal set of generators, one at a time. If none of them is a point the polyhedron is empty."""
    report(f"finding the vertices of {len(system.inequalities):,} inequalities")
    return load_engine(engine).generators(system)


def collect(columns: int, generators: Iterable[Generator]) -> VRepresentation:
    found: dict[str, list[Vector]] = {"point": [], "ray": [], "line": []}
    for kind, vector in generators:
        found[kind].append(vector)
    return VRepresentation(columns, *found.values()) if found["point"] else VRepresentation(columns)


def generators_of(system: HRepresentation, engine: str = "auto") -> VRepresentation:
    """The vertices, extreme rays and lines of the solution set."""
    return canonical_generators(collect(system.columns, stream_generators(system, engine)))


def facets_of(generators: VRepresentation, engine: str = "auto") -> HRepresentation:
    """The equations and facets of the convex hull."""
    if not generators.points:
        return empty_system(generators.columns)
    generators = canonical_generators(generators)
    report(f"finding the facets of {len(generators.points):,} points")
    return canonical_system(load_engine(engine).constraints(generators))
