"""Building the variants and solving them, the most telling first, until the time is up."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from porta_like.errors import EngineError, InputError, LimitError
from porta_like.progress import watching
from tighten.display import counted
from tighten.measuring.noise import ranked
from tighten.measuring.subject import TOLERANCE, Fault, Subject
from tighten.measuring.variants import Run, Variant, Way
from tighten.solvers.highs import Matrix
from tighten.solvers.outcome import Basis
from tighten.solvers.problem import Problem
from tighten.solvers.timing import Attempt, Timed, Times, timed_solve

_LADDER_SHARE = 0.25
"""Of the time limit, for the ladder's LP bounds. The solves that decide need the rest."""

_STRONG_SHARE = 0.97
"""The strongest families are the shortest ladder that gives this share of what all give to the LP bound."""

_SPARSE_SHARE = 0.9
"""Running sums are combined with other options if they leave at most this share of the non-zeros."""

_ROUNDS, _ROUND_SHARE = 20, 0.02
"""Violated rows are added so often at most, and until a round adds only this share to the bound's rise."""


@dataclass(frozen=True)
class Conditions:
    """``time_limit`` is for everything and ``solve_time_limit`` for one solve, both on the ``clock``."""

    solver: str
    gap: float
    seeds: int
    time_limit: float
    solve_time_limit: float
    clock: str


class _OutOfTime(Exception):
    pass


class _Built(NamedTuple):
    """A variant's arrays, with the id of each column's variable."""

    variant: Variant
    problem: Problem
    columns: list[int]


class Trials:
    """``variants`` and ``faults`` are fit to report at every moment, so that Ctrl-C keeps them."""

    def __init__(
        self,
        subject: Subject,
        families: tuple[str, ...],
        kinds: Sequence[str],
        conditions: Conditions,
        progress: Callable[[str, int, int], object],
    ) -> None:
        self.subject, self.families, self.kinds, self.conditions = subject, families, kinds, conditions
        self.progress, self.sign = progress, subject.sign
        self.loose = Variant("loose", "loose", Way())
        self.variants: list[Variant] = []
        self.faults: list[Fault] = []
        self.out_of_time = False
        self._built: dict[str, _Built] = {}
        self._started, self._in_children = Times(time.monotonic(), time.process_time()), 0.0
        self._statuses: dict[Any, int] = {}
        self._doing = ""

    def run(self) -> None:
        try:
            with self.subject.restored():
                self.subject.add(Way(self.families))  # Wrong keywords and premises show before any solve.
            with self.subject.verified(), watching(lambda _: self._show()):
                self._begin()
                self._climb_ladder()
                self._try_options()
                self._solve_all()
        except _OutOfTime:
            self.out_of_time = True

    @property
    def spent(self) -> float:
        if self.conditions.clock == "cpu":
            return time.process_time() - self._started.cpu + self._in_children
        return time.monotonic() - self._started.wall

    def _show(self) -> None:
        limit = self.conditions.time_limit
        self.progress(self._doing, int(min(self.spent, limit)), math.ceil(limit))

    def _turn_to(self, doing: str) -> None:
        if self.spent >= self.conditions.time_limit:
            raise _OutOfTime
        self._doing = doing
        self._show()

    def _timed(self, problem: Problem, seconds: float, **how: Any) -> Timed:
        conditions = self.conditions
        left = max(0.0, conditions.time_limit - self.spent)
        timed = timed_solve(problem, Attempt(conditions.solver, min(seconds, left), conditions.clock, **how))
        self._in_children += timed.times.cpu
        return timed

    def _begin(self) -> None:
        """The loose model's LP and first solve, so that an invalid family is known from the start."""
        self._doing = "loose: LP"
        matrix = self.subject.matrix()
        relaxed = self._measure(self.loose, matrix)
        if matrix is None or relaxed is None:
            raise InputError("the loose model is infeasible or unbounded")
        self._matrix, self._root, self._root_statuses = matrix, relaxed, self._statuses
        self._solve(self.loose, 0)

    def _measure(self, variant: Variant, matrix: Matrix | None) -> Timed | None:
        """Enter the size and the LP bound of the model as it stands, unless an earlier one is the same."""
        if variant not in self.variants:
            self.variants.append(variant)
        if matrix is None:
            return self._infeasible(variant)
        variant.variables, variant.rows, variant.nonzeros = matrix.size.values()
        built = _Built(variant, matrix.problem(), [*map(id, matrix.columns)])
        for other in self._built.values():
            if other.variant is not variant and _same(other.problem, built.problem):
                variant.lp_bound, variant.note = other.variant.lp_bound, f"the same as {other.variant.name}"
                return None
        self._built[variant.name] = built
        rows = [(id(row.constraint), row.bound_type) for row in matrix.rows]
        basis = Basis(*([self._statuses.get(key, -1) for key in keys] for keys in (built.columns, rows)))
        try:
            timed = self._timed(built.problem, math.inf, relax=True, basis=basis if self._statuses else None)
        except (EngineError, LimitError) as error:
            if variant is self.loose:
                raise
            variant.note = str(error)
            return None
        if timed.outcome.bound == math.inf:
            return self._infeasible(variant)
        if not timed.outcome.complete:
            raise _OutOfTime
        variant.lp_bound = self.sign * timed.outcome.bound
        if found := timed.outcome.basis:
            self._statuses = dict(zip([*built.columns, *rows], [*found.columns, *found.rows], strict=True))
        self._check_bound(variant, variant.lp_bound)
        return timed

    def _infeasible(self, variant: Variant) -> Timed | None:
        variant.note = "infeasible"
        self._built.pop(variant.name, None)
        self._check_bound(variant, self.sign * math.inf)
        return None

    def _add(self, variant: Variant, way: Way) -> int:
        self._turn_to(f"{variant.name}: LP")
        started = Times.now()
        count = self.subject.add(way)
        variant.adding = variant.adding.plus(started.elapsed())
        return count

    def _climb_ladder(self) -> None:
        """Each family in turn, on top of those before it. The last rung is all of them."""
        stepwise = bool({"ladder", "strongest"} & set(self.kinds))
        deadline = self.spent + _LADDER_SHARE * self.conditions.time_limit
        done, adding = 0, Times()
        with self.subject.restored():
            while done < len(self.families):
                count = done + 1 if stepwise and self.spent < deadline else len(self.families)
                named = (
                    ("all", "all") if count == len(self.families) else (f"+ {self.families[done]}", "ladder")
                )
                variant = Variant(*named, Way(self.families[:count]), adding=adding)
                self._add(variant, Way(self.families[done:count]))
                self._measure(variant, self.subject.matrix())
                done, adding = count, variant.adding

    def _try_options(self) -> None:
        ladder, subject = list(self.variants), self.subject
        whole, sparse = ladder[-1], False
        if "sparse" in self.kinds and subject.offers("sparse"):
            tried = self._try("all", "sparse", Way(self.families, sparse=True))
            sparse = (tried.nonzeros or 0) <= _SPARSE_SHARE * (whole.nonzeros or 0)
        replacing = "replace" in self.kinds and subject.offers("replace")
        for with_sums in dict.fromkeys([False, sparse]) if replacing else ():
            self._try("all", "replace", Way(self.families, with_sums, True))
        if "strongest" in self.kinds and (rise := self._rise(whole)) > 0:
            rung = next(rung for rung in ladder if self._rise(rung) >= _STRONG_SHARE * rise)
            if rung is not whole or not replacing:
                way = Way(rung.way.families, sparse, subject.offers("replace"))
                self._try(f"up to {way.families[-1]}", "strongest", way)
        if "violated" in self.kinds and subject.offers("violated"):
            self._separate()

    def _rise(self, variant: Variant) -> float:
        """How much better its LP bound is than the loose one, beyond a solver's accuracy."""
        if variant.lp_bound is None or self.loose.lp_bound is None:
            return 0.0
        rise = self.sign * (variant.lp_bound - self.loose.lp_bound)
        return rise if rise > 1e-7 * max(1.0, abs(variant.lp_bound)) else 0.0

    def _try(self, stem: str, kind: str, way: Way) -> Variant:
        variant = Variant(stem + ", sparse" * way.sparse + ", replace" * way.replace, kind, way)
        self._statuses = {}
        with self.subject.restored():
            self._add(variant, way)
            self._measure(variant, self.subject.matrix())
        return variant

    def _separate(self) -> None:
        """Rounds of the rows that the LP's solution violates. The LPs count as time spent on adding."""
        variant = Variant("violated", "violated", Way(self.families))
        matrix: Matrix | None = self._matrix
        relaxed: Timed | None = self._root
        self._statuses = self._root_statuses
        with self.subject.restored():
            while matrix and relaxed and relaxed.values is not None and variant.way.rounds < _ROUNDS:
                matrix.store(relaxed.values)
                way = variant.way._replace(rounds=variant.way.rounds + 1)
                rise, adding = self._rise(variant), variant.adding
                if not self._add(variant, way):
                    variant.adding = adding
                    break
                variant.way, variant.adding = way, variant.adding.plus(relaxed.times)
                relaxed = self._measure(variant, matrix := self.subject.matrix())
                if 0 < self._rise(variant) <= rise / (1 - _ROUND_SHARE):
                    break
        if not variant.way.rounds:
            self._measure(variant, self._matrix)
        variant.note = variant.note or counted(variant.way.rounds, "round")

    def _solve_all(self) -> None:
        """One seed of each option, then the other seeds from the most promising down, and then the ladder."""
        chosen = [built.variant for built in self._built.values()][1:]
        # A rung that a variant of a chosen kind is the same as stands in for it.
        notes = {
            variant.note
            for variant in self.variants
            if variant.kind in self.kinds and variant.kind != "ladder"
        }
        main = [
            v
            for v in chosen
            if (v.kind != "ladder" and v.kind in self.kinds) or f"the same as {v.name}" in notes
        ]
        rungs = [variant for variant in chosen if variant not in main and variant.kind in self.kinds]
        seeds = range(self.conditions.seeds)
        for variant in sorted(main, key=lambda variant: variant.nonzeros or 0):
            self._solve(variant, 0)
        order = ranked(main, self.conditions.clock)
        for seed in seeds[1:]:
            for variant in (*order[:1], self.loose):
                self._solve(variant, seed)
        for variant, seed in [
            *((v, s) for v in order[1:] for s in seeds[1:]),
            *((v, s) for v in rungs for s in seeds),
        ]:
            self._solve(variant, seed)

    def _solve(self, variant: Variant, seed: int) -> None:
        self._turn_to(f"{variant.name}: seed {seed}")
        conditions, built = self.conditions, self._built[variant.name]
        cut_short = conditions.time_limit - self.spent < conditions.solve_time_limit
        try:
            outcome, values, times = self._timed(
                built.problem, conditions.solve_time_limit, gap=conditions.gap, seed=seed
            )
        except (EngineError, LimitError) as error:
            if variant is self.loose and not variant.runs:
                raise
            variant.note = str(error)
            return
        if outcome.bound == math.inf and variant is self.loose:
            raise InputError("the loose model is infeasible or unbounded")
        if outcome.bound == math.inf:
            variant.note = "infeasible"
        objective = (
            None if values is None else self.sign * float(built.problem.costs @ values + built.problem.offset)
        )
        bound = self.sign * outcome.bound if math.isfinite(outcome.bound) else None
        run = Run(seed, times, outcome.complete, objective, bound, outcome.nodes)
        # A solver may have reached the gap and not yet have noticed.
        run = run._replace(complete=run.complete or (run.gap is not None and run.gap <= conditions.gap))
        # A run that had less time than the others cannot be compared with them.
        if outcome.bound < math.inf and (run.complete or not cut_short):
            variant.runs.append(run)
        self._check_bound(variant, self.sign * outcome.bound)
        if values is not None:
            self._check_solution(built, np.where(built.problem.integral, np.rint(values), values))
        if cut_short and not run.complete:
            raise _OutOfTime

    def _check_bound(self, variant: Variant, bound: float) -> None:
        """No valid rows take a bound past a solution of the loose model."""
        known = [run.objective for run in self.loose.runs if run.objective is not None]
        best = min(known, key=lambda value: self.sign * value, default=None)
        if best is None or variant is self.loose or self.faults:
            return
        if self.sign * (bound - best) > 10 * TOLERANCE * max(1.0, abs(best)):
            has = f"has the bound {bound:,.10g}" if math.isfinite(bound) else "is infeasible"
            self.faults.append(
                Fault(f"{variant.name} {has}, and so cuts off a solution of the loose model, of {best:,.10g}")
            )

    def _check_solution(self, built: _Built, values: Any) -> None:
        """A loose solution must meet every family, and any other must meet the rows that were replaced."""
        if built.variant is self.loose:
            with self.subject.restored():
                self.subject.forget_values()
                self._matrix.store(values)
                found = self.subject.cutting_off(self.families)
            blamed = {fault.family for fault in self.faults}
            self.faults[:0] = [fault for fault in found if fault.family not in blamed]
        elif built.variant.way.replace:
            loose, own = self._built[self.loose.name], dict(zip(built.columns, values, strict=True))
            point = [
                own.get(key, rest)
                for key, rest in zip(loose.columns, loose.problem.nearest_zero(), strict=True)
            ]
            misses = loose.problem.violations(np.array(point))
            if len(misses) and misses.max() > 10 * TOLERANCE:
                name = self._matrix.rows[int(misses.argmax())].constraint.name
                self.faults.append(
                    Fault(f"{built.variant.name} has a solution that violates the model's {name}")
                )


def _same(first: Problem, second: Problem) -> bool:
    if first.matrix.shape != second.matrix.shape or (first.matrix != second.matrix).nnz:
        return False
    return bool((first.row_lower == second.row_lower).all() and (first.row_upper == second.row_upper).all())
