"""One timed solve in a child process, so that the limit and Ctrl-C hold whatever the solver does."""

import math
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from porta_like.errors import EngineError, LimitError
from porta_like.isolation import isolated
from tighten.solvers.highs import solve_arrays
from tighten.solvers.others import solve_with
from tighten.solvers.outcome import Basis, Outcome, Request
from tighten.solvers.problem import Problem

CLOCKS = ("wall", "cpu")

_GRACE_SECONDS, _GRACE_SHARE = 20.0, 1.25
"""A child has to start and load the model, and solvers overrun. Past this it is killed."""

_OVERRUN_SECONDS, _TICK_SECONDS = 0.5, 0.05
"""HiGHS does not ask whether to stop in all its phases. So far past its limit, it is left behind."""

_SLOWEST_SHARE = 8
"""On the processor's clock, a solve is still stopped after this many times its limit in wall time."""


class Times(NamedTuple):
    """Seconds on each of the ``CLOCKS``."""

    wall: float = 0.0
    cpu: float = 0.0

    @classmethod
    def now(cls) -> "Times":
        """The processor's time includes that of the programs that this process has run."""
        return cls(time.monotonic(), time.process_time() + sum(os.times()[2:4]))

    def plus(self, other: "Times", factor: int = 1) -> "Times":
        return Times(self.wall + factor * other.wall, self.cpu + factor * other.cpu)

    def elapsed(self) -> "Times":
        return Times.now().plus(self, -1)

    def on(self, clock: str) -> float:
        return self[CLOCKS.index(clock)]


@dataclass(frozen=True)
class Attempt:
    """How to solve. HiGHS takes the seed. For another solver it shuffles the rows and columns."""

    solver: str
    seconds: float
    clock: str = "wall"
    gap: float = 0.0
    seed: int = 0
    relax: bool = False
    basis: Basis | None = None
    root_only: bool = False


class Timed(NamedTuple):
    """``values`` is the last solution found, if any."""

    outcome: Outcome
    values: Any
    times: Times


class _Overrun(EngineError):
    """Carries what a solve had reached. Being an engine's error, it has the busy child killed."""


def timed_solve(problem: Problem, attempt: Attempt) -> Timed:
    """Solve in a child. One that has to be killed gives neither a bound nor a solution."""
    started = time.monotonic()
    limit = _GRACE_SECONDS + _GRACE_SHARE * _wall_limit(attempt)
    try:
        return isolated(_solve, problem, attempt, time_limit=limit)
    except _Overrun as overrun:
        return Timed(*overrun.args)
    except LimitError as error:
        if error.cause != "time":
            raise
        return Timed(Outcome(), None, Times(time.monotonic() - started, attempt.seconds))


def _wall_limit(attempt: Attempt) -> float:
    """Only HiGHS can be stopped by the processor's clock."""
    return attempt.seconds * (_SLOWEST_SHARE if (attempt.clock, attempt.solver) == ("cpu", "highs") else 1)


def _solve(problem: Problem, attempt: Attempt) -> Timed:
    request = Request(
        _wall_limit(attempt),
        attempt.gap,
        relax=attempt.relax,
        basis=attempt.basis,
        root_only=attempt.root_only,
    )
    solve = _by_highs if attempt.solver == "highs" or not len(problem.costs) else _by_pyomo
    return solve(problem, attempt, request)


def _by_highs(problem: Problem, attempt: Attempt, request: Request) -> Timed:
    last: dict[str, Any] = {"values": None, "bound": -math.inf, "root": -math.inf}
    started = Times.now()
    request = replace(
        request,
        highs_options={"random_seed": attempt.seed},
        on_bound=lambda bound: last.update(bound=bound),
        on_root_bound=lambda bound: last.update(root=bound),
        should_stop=lambda: started.elapsed().on(attempt.clock) > attempt.seconds,
    )
    pool = ThreadPoolExecutor(1)
    solving = pool.submit(solve_arrays, problem, request, lambda values: last.update(values=np.array(values)))
    pool.shutdown(wait=False)
    while not wait([solving], _TICK_SECONDS).done:
        if started.elapsed().on(attempt.clock) > attempt.seconds + _OVERRUN_SECONDS:
            raise _Overrun(Outcome(last["bound"], root_bound=last["root"]), last["values"], started.elapsed())
    outcome = solving.result()
    branched = (outcome.nodes or 0) > 1
    outcome = replace(outcome, root_bound=last["root"] if branched else outcome.bound)
    return Timed(outcome, last["values"], started.elapsed())


def _by_pyomo(problem: Problem, attempt: Attempt, request: Request) -> Timed:
    solutions: list[Any] = [None]
    rows, columns = ([*range(count)] for count in problem.matrix.shape)
    if attempt.seed:
        for order in (rows, columns):
            random.Random(attempt.seed).shuffle(order)
    model = problem.pyomo(columns, rows)

    def store() -> None:
        values = np.array([model.x[j].value for j in range(len(columns))], dtype=float)
        solutions[0] = (
            None if np.isnan(values).all() else np.where(np.isnan(values), problem.nearest_zero(), values)
        )

    started = Times.now()
    outcome = solve_with(attempt.solver, model, replace(request, on_solution=store))
    return Timed(outcome, solutions[0] if outcome.bound < math.inf else None, started.elapsed())
