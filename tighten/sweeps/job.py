"""The work done for one case: list its points and, if they are few enough, find their facets."""

import json
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Literal

from porta_like.errors import Cause, EngineError, InputError, LimitError
from tighten.hulls.case import Listing
from tighten.hulls.steps import Route, describe_hull
from tighten.milp.formulation import Formulation

FINDING_FACETS = "finding facets"
"""What a job reports once its points are listed."""


@dataclass(frozen=True)
class Job:
    """A formulation and the columns to project it on. The limits are counts of points; None is no limit."""

    formulation: Formulation
    columns: tuple[int, ...]
    max_points: int | None = None
    max_points_for_facets: int | None = None
    route: Route = field(default_factory=Route)

    def digest(self) -> str:
        """A name that depends on the numbers in the job, and on nothing else."""
        variables = [(v.integer, str(v.lower), str(v.upper)) for v in self.formulation.variables]
        rows = sorted((row.terms, row.sense, row.rhs) for row in self.formulation.rows)
        content = [variables, rows, self.columns, self.max_points, self.max_points_for_facets]
        # A route that was asked for by name is really taken, and not answered from another's result.
        content += [] if self.route == Route() else [self.route.method, self.route.engine]
        return sha256(json.dumps(content).encode()).hexdigest()

    def run(self) -> Listing:
        limits = self.max_points, self.max_points_for_facets
        # Only the direct method can stop at a number of points.
        route = self.route if self.route.method != "auto" else Route("direct", self.route.engine)
        found = describe_hull(self.formulation, self.columns, route, *limits, step_3=FINDING_FACETS)
        return Listing.of(found.generators, found.system)


@dataclass(frozen=True)
class Failure:
    """Why a case has no answer. A limit has a ``cause``, and may come after the points are ``listed``."""

    kind: Literal["error", "limit", "crash"]
    message: str
    cause: Cause | None = None
    listed: bool = False

    @classmethod
    def of(cls, error: InputError | LimitError | EngineError) -> "Failure":
        if isinstance(error, LimitError):
            return cls("limit", str(error), error.cause, error.activity == FINDING_FACETS)
        return cls("error" if isinstance(error, InputError) else "crash", str(error))

    def error(self, place: str) -> Exception:
        message = f"{self.message} (at {place})"
        if self.kind == "limit":
            return LimitError(message, cause=self.cause or "size")
        return InputError(message) if self.kind == "error" else EngineError(message)
