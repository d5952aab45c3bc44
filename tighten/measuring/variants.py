"""The ways to add a module to a model, and what is measured of each."""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from tighten.solvers.problem import Problem
from tighten.solvers.timing import Times

KINDS = ("ladder", "all", "sparse", "replace", "strongest", "violated")
"""What can be tried beside the loose model."""


class Way(NamedTuple):
    """The options of ``add_to``. With ``rounds``, it is called so often with ``violated=True``."""

    families: tuple[str, ...] = ()
    sparse: bool = False
    replace: bool = False
    rounds: int = 0


class Fault(NamedTuple):
    """What a tightened model got wrong. ``family`` is the one to blame, where that is known."""

    message: str
    family: str | None = None


class Run(NamedTuple):
    """One solve. It is ``complete`` if the solver stopped by itself. What is unknown is None.

    ``objective`` is that of a checked solution. ``error`` says how the solver's own answer was wrong.
    """

    seed: int
    times: Times
    complete: bool
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    root_bound: float | None = None
    error: str | None = None

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        distance = abs(self.objective - self.bound)
        return distance / abs(self.objective) if self.objective else None if distance > 1e-9 else 0.0


@dataclass(eq=False)
class Variant:
    """The model with the module added in one way. ``adding`` is the time that this took."""

    name: str
    kind: str
    way: Way
    variables: int | None = None
    rows: int | None = None
    nonzeros: int | None = None
    adding: Times = field(default_factory=Times)
    lp_bound: float | None = None
    runs: list[Run] = field(default_factory=list)
    note: str | None = None

    def set_size(self, problem: Problem) -> None:
        self.rows, self.variables = problem.matrix.shape
        self.nonzeros = int(problem.matrix.nnz)

    @property
    def root_bound(self) -> float | None:
        """The solver's bound after its own presolve and cuts, as a mean over the seeds."""
        known = [run.root_bound for run in self.runs if run.root_bound is not None]
        return fmean(known) if known else None

    @property
    def error(self) -> str | None:
        """How the solver was wrong, if it was in any run."""
        return next((run.error for run in self.runs if run.error), None)

    def seconds(self, clock: str) -> list[float]:
        """What each seed costs a user: adding the rows, and then solving."""
        return [self.adding.plus(run.times).on(clock) for run in self.runs]

    @property
    def gaps(self) -> list[float]:
        return [math.inf if run.gap is None else run.gap for run in self.runs]

    @property
    def unfinished(self) -> float:
        """The share of the runs that met the time limit."""
        return sum(not run.complete for run in self.runs) / max(1, len(self.runs))
