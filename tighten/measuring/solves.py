"""Timed solves within one time limit. A solver's solution is checked before it counts."""

import ctypes
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from porta_like.errors import EngineError, InputError, LimitError
from porta_like.progress import watching
from tighten.measuring.variants import Fault, Run, Variant
from tighten.solvers.outcome import Basis
from tighten.solvers.problem import Problem
from tighten.solvers.timing import Attempt, Timed, Times, timed_solve

_ROUNDING, _FEASIBILITY = 1e-9, 1e-6
"""A solution that misses a row by more than the first is solved for again. Solvers allow the second."""

_SAME_VALUE = 1e-4
"""Two values of the objective count as equal within this share of their size."""

_CHECK_SECONDS = 5.0
"""The least that the check of a solution gets, even when the time is up."""


@dataclass(frozen=True)
class Conditions:
    """``time_limit`` is for everything and ``solve_time_limit`` for one solve, both on the ``clock``."""

    solver: str
    gap: float
    seeds: int
    time_limit: float
    solve_time_limit: float
    clock: str


class OutOfTime(BaseException):
    """Like Ctrl-C, it must pass through code that catches every ordinary error."""


class Solves:
    """``variants`` and ``faults`` are fit to report at every moment, so that Ctrl-C keeps them.

    ``sign`` is -1 for an objective that is maximised. Problems always minimise.
    """

    def __init__(
        self, conditions: Conditions, sign: int, progress: Callable[[str, int, int], object]
    ) -> None:
        self.conditions, self.sign, self._progress = conditions, sign, progress
        self.variants: list[Variant] = []
        self.faults: list[Fault] = []
        self.remarks: list[str] = []
        self.out_of_time = self.interrupted = False
        self._started, self._in_children = Times(time.monotonic(), time.process_time()), 0.0
        self._doing = ""

    def run(self, work: Callable[[], None]) -> None:
        """Do the work until it ends, the time is up, or Ctrl-C is pressed."""
        try:
            with watching(lambda _: self._show()):
                work()
        except OutOfTime:
            self.out_of_time = True
        except KeyboardInterrupt:
            self.interrupted = True

    @property
    def spent(self) -> float:
        if self.conditions.clock == "cpu":
            return time.process_time() - self._started.cpu + self._in_children
        return time.monotonic() - self._started.wall

    @property
    def left(self) -> float:
        return max(0.0, self.conditions.time_limit - self.spent)

    def _show(self) -> None:
        limit = self.conditions.time_limit
        self._progress(self._doing, int(min(self.spent, limit)), math.ceil(limit))

    def turn_to(self, doing: str) -> None:
        if not self.left:
            raise OutOfTime
        self._doing = doing
        self._show()

    @contextmanager
    def on_time(self, doing: str) -> Iterator[None]:
        """Stop Python code that knows nothing of the time limit, such as a module's, when the time is up."""
        worker, ended, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()

        def watch(seconds: float) -> None:
            while not ended.wait(min(seconds, threading.TIMEOUT_MAX)):
                with lock:
                    if not (seconds := self.left) and not ended.is_set():
                        # A signal would reach only the main thread, and would displace the caller's own.
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(OutOfTime))
                        return

        try:
            threading.Thread(target=watch, args=(self.left,), daemon=True).start()
            yield
        except OutOfTime:
            self.remarks.append(f"The time ran out while {doing}.")
            raise
        finally:
            with lock:
                ended.set()

    def timed(self, problem: Problem, seconds: float, **how: Any) -> Timed:
        timed = timed_solve(problem, Attempt(self.conditions.solver, seconds, self.conditions.clock, **how))
        self._in_children += timed.times.cpu
        return timed

    def relax(self, variant: Variant, problem: Problem, basis: Basis | None = None) -> Timed:
        """Solve the relaxation, and enter its bound unless it is infeasible."""
        timed = self.timed(problem, self.left, relax=True, basis=basis)
        if not timed.outcome.complete:
            raise OutOfTime
        if timed.outcome.bound < math.inf:
            variant.lp_bound = self.sign * timed.outcome.bound
        return timed

    def solve(self, variant: Variant, problem: Problem, seed: int) -> tuple[Run, Any]:
        """Solve, and enter the run. Gives it with its checked solution, or with None.

        The run of an infeasible problem is not entered, and has an infinite bound.
        """
        self.turn_to(f"{variant.name}: seed {seed}")
        conditions, sign = self.conditions, self.sign
        seconds = min(self.left, conditions.solve_time_limit)
        outcome, found, times = self.timed(problem, seconds, gap=conditions.gap, seed=seed)
        if outcome.bound == math.inf:
            return Run(seed, times, True, bound=sign * math.inf), None
        values = None if found is None else self._checked(problem, found)
        objective, error = None, None
        if values is not None:
            objective = sign * max(problem.value(values), problem.value(found))
        if found is not None:
            error = self._leak(problem, found, values)
        bound, root = (sign * x if math.isfinite(x) else None for x in (outcome.bound, outcome.root_bound))
        run = Run(seed, times, outcome.complete, objective, bound, outcome.nodes, root, error)
        # A solver may have reached the gap and not yet have noticed.
        if run.gap is not None and run.gap <= conditions.gap:
            run = run._replace(complete=True)
        # A run that had less time than the others cannot be compared with them.
        if run.complete or seconds == conditions.solve_time_limit:
            variant.runs.append(run)
        else:
            self.out_of_time = True
        return run, values

    def _checked(self, problem: Problem, found: Any) -> Any:
        """The solution with its integers rounded, and the rest solved for again if that breaks a row.

        A solver takes 1e-7 for 0, and with a coefficient of 1e8 that is enough to open a closed plant.
        """
        rounded = np.where(problem.integral, np.rint(found), found)
        miss = problem.violations(rounded).max(initial=0)
        if miss <= _ROUNDING:
            return rounded
        completed = self.completed(problem, rounded)
        return rounded if completed is None and miss <= _FEASIBILITY else completed

    def completed(self, problem: Problem, values: Any) -> Any:
        """The best solution that has these values of the integers, or None if none is found."""
        if np.isnan(values[problem.integral]).any():
            return None
        try:
            timed = self.timed(problem.with_integers_at(values), max(self.left, _CHECK_SECONDS), relax=True)
        except (EngineError, InputError, LimitError):
            return None
        return timed.values if timed.outcome.complete else None

    def _leak(self, problem: Problem, found: Any, checked: Any) -> str | None:
        """What is wrong with the solver's solution, if the check lost more of it than the gap allows."""
        claimed = problem.value(found)
        start = f"it gave {self.sign * claimed:,.8g} for a point that"
        if checked is None:
            return f"{start} is not feasible once its integers are rounded"
        true = problem.value(checked)
        if is_past(true - self.conditions.gap * abs(true), claimed):
            return f"{start} is worth {self.sign * true:,.8g} once its integers are rounded"
        return None


def is_past(bound: float, value: float) -> bool:
    """Whether a lower bound exceeds a value by more than a solver's accuracy."""
    return bound - value > _SAME_VALUE * abs(value) + _FEASIBILITY
