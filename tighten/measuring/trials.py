"""Building the variants and solving them, the most telling first, until the time is up."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from porta_like.errors import EngineError, InputError, LimitError
from tighten.display import counted
from tighten.measuring.linear import Linear, has_conditions, linear_of
from tighten.measuring.noise import ranked
from tighten.measuring.solves import Solves, is_past
from tighten.measuring.subject import TOLERANCE, Subject
from tighten.measuring.variants import Fault, Variant, Way
from tighten.solvers.outcome import Basis
from tighten.solvers.problem import Problem
from tighten.solvers.timing import Timed, Times

_LADDER_SHARE = 0.25
"""Of the time limit, for the ladder's LP bounds. The solves that decide need the rest."""

_STRONG_SHARE = 0.97
"""The strongest families are the shortest ladder that gives this share of what all give to the LP bound."""

_SPARSE_SHARE = 0.9
"""Running sums are combined with other options if they leave at most this share of the non-zeros."""

_ROUNDS, _ROUND_SHARE = 20, 0.02
"""Violated rows are added so often at most, and until a round adds only this share to the bound's rise."""


class Trials:
    """Enters the loose model and the variants in ``solves``, with the faults that they show."""

    def __init__(
        self, solves: Solves, subject: Subject, families: tuple[str, ...], kinds: Sequence[str]
    ) -> None:
        self.solves, self.subject, self.families, self.kinds = solves, subject, families, kinds
        self.conditions, self.sign = solves.conditions, solves.sign
        self.loose = Variant("loose", "loose", Way())
        self._built: dict[Variant, Linear] = {}
        self._statuses: dict[Any, int] = {}
        self._best: Any = None
        """The best checked solution of the loose model."""

    def run(self) -> None:
        # Wrong keywords and premises show before any solve.
        with self.subject.restored(), self.solves.on_time("the module's rows were being added"):
            why_no_rows = self.subject.try_out(self.families)
        if why_no_rows:
            self.solves.remarks.append(f"The module adds no row to this model: {why_no_rows}.")
        with self.subject.verified():
            self._begin()
            self._climb_ladder()
            self._try_options()
            self._solve_all()

    def _begin(self) -> None:
        """The loose model's LP and first solve, so that an invalid family is known from the start."""
        self.solves.turn_to("loose: LP")
        relaxed = self._measure(self.loose, self._linear())
        if relaxed is None:
            raise InputError("the loose model is infeasible or unbounded")
        self._root, self._root_statuses = relaxed, self._statuses
        self._solve(self.loose, 0)

    def _linear(self) -> Linear | None:
        with self.solves.on_time("the model was being written for the solver"):
            return linear_of(self.subject.model)

    def _measure(self, variant: Variant, linear: Linear | None) -> Timed | None:
        """Enter the size and the LP bound of the model as it stands, unless an earlier one is the same."""
        if variant not in self.solves.variants:
            self.solves.variants.append(variant)
        if linear is None:
            return self._infeasible(variant)
        variant.set_size(linear.problem)
        for other, built in self._built.items():
            if other is not variant and _same(built.problem, linear.problem):
                variant.lp_bound, variant.note = other.lp_bound, f"the same as {other.name}"
                return None
        self._built[variant] = linear
        basis = Basis(
            *([self._statuses.get(key, -1) for key in keys] for keys in (linear.columns, linear.rows))
        )
        try:
            timed = self.solves.relax(variant, linear.problem, basis if self._statuses else None)
        except (EngineError, LimitError) as error:
            if variant is self.loose:
                raise
            variant.note = str(error)
            return None
        if timed.outcome.bound == math.inf:
            return self._infeasible(variant)
        if found := timed.outcome.basis:
            keys = [*linear.columns, *linear.rows]
            self._statuses = dict(zip(keys, [*found.columns, *found.rows], strict=True))
        variant.note = self._check_bound(variant, timed.outcome.bound) or variant.note
        return timed

    def _infeasible(self, variant: Variant) -> Timed | None:
        variant.note = self._check_bound(variant, math.inf) or "infeasible"
        self._built.pop(variant, None)
        return None

    def _add(self, variant: Variant, way: Way) -> int:
        self.solves.turn_to(f"{variant.name}: LP")
        started = Times.now()
        with self.solves.on_time(f"the rows of {variant.name!r} were being added"):
            count = self.subject.add(way)
        variant.adding = variant.adding.plus(started.elapsed())
        return count

    def _climb_ladder(self) -> None:
        """Each family in turn, on top of those before it. The last rung is all of them."""
        stepwise = bool({"ladder", "strongest"} & set(self.kinds))
        deadline = self.solves.spent + _LADDER_SHARE * self.conditions.time_limit
        done, adding = 0, Times()
        with self.subject.restored():
            while done < len(self.families):
                count = done + 1 if stepwise and self.solves.spent < deadline else len(self.families)
                named = (
                    ("all", "all") if count == len(self.families) else (f"+ {self.families[done]}", "ladder")
                )
                variant = Variant(*named, Way(self.families[:count]), adding=adding)
                self._add(variant, Way(self.families[done:count]))
                self._measure(variant, self._linear())
                done, adding = count, variant.adding

    def _try_options(self) -> None:
        ladder, subject = list(self.solves.variants), self.subject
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
        # The user's own program could not solve the relaxation of a model with disjunctions.
        if "violated" in self.kinds and subject.offers("violated") and not has_conditions(subject.model):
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
            self._measure(variant, self._linear())
        return variant

    def _separate(self) -> None:
        """Rounds of the rows that the LP's solution violates. The LPs count as time spent on adding."""
        variant = Variant("violated", "violated", Way(self.families))
        linear: Linear | None = self._built[self.loose]
        relaxed: Timed | None = self._root
        self._statuses = self._root_statuses
        with self.subject.restored():
            while linear and relaxed and relaxed.values is not None and variant.way.rounds < _ROUNDS:
                linear.store(relaxed.values)
                way = variant.way._replace(rounds=variant.way.rounds + 1)
                rise, adding = self._rise(variant), variant.adding
                if not self._add(variant, way):
                    variant.adding = adding
                    break
                variant.way, variant.adding = way, variant.adding.plus(relaxed.times)
                relaxed = self._measure(variant, linear := self._linear())
                if 0 < self._rise(variant) <= rise / (1 - _ROUND_SHARE):
                    break
        if not variant.way.rounds:
            self._measure(variant, self._built[self.loose])
        variant.note = variant.note or counted(variant.way.rounds, "round")

    def _solve_all(self) -> None:
        """One seed of each option, then the other seeds from the most promising down, and then the ladder."""
        chosen = list(self._built)[1:]
        # A rung that a variant of a chosen kind is the same as stands in for it.
        notes = {
            variant.note
            for variant in self.solves.variants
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
        try:
            run, values = self.solves.solve(variant, self._built[variant].problem, seed)
        except (EngineError, LimitError) as failure:
            if variant is self.loose and not variant.runs:
                raise
            variant.note = str(failure)
            return
        bound = -math.inf if run.bound is None else self.sign * run.bound
        if bound == math.inf and variant is self.loose:
            raise InputError("the loose model is infeasible or unbounded")
        error = self._check_bound(variant, bound)
        if bound == math.inf:
            variant.note = error or "infeasible"
        elif error and run in variant.runs:
            variant.runs[-1] = run._replace(error=error)
        if values is not None and variant is self.loose:
            self._check_families(values)
        elif values is not None:
            self._check_on_loose(variant, values)

    def _check_bound(self, variant: Variant, bound: float) -> str | None:
        """No valid rows take a bound past a solution of the loose model.

        If the variant has that solution after all, the solver has erred, and this says how.
        """
        if self._best is None or variant is self.loose or self.solves.faults:
            return None
        loose, own = self._built[self.loose], self._built.get(variant)
        best = loose.problem.value(self._best)
        if not is_past(bound, best):
            return None
        has = f"has the bound {self.sign * bound:,.10g}" if math.isfinite(bound) else "is infeasible"
        worth = f"{self.sign * best:,.10g}"
        kept = own and self.solves.completed(own.problem, own.point_from(loose, self._best))
        if own and kept is not None and is_past(bound, own.problem.value(kept)):
            return f"it found that the model {has}, though it has a solution of {worth}"
        message = f"{variant.name} {has}, and so cuts off a solution of the loose model, of {worth}"
        self.solves.faults.append(Fault(message))
        return None

    def _check_families(self, values: Any) -> None:
        """A solution of the loose model must meet every family."""
        loose = self._built[self.loose]
        if self._best is None or loose.problem.value(values) < loose.problem.value(self._best):
            self._best = values
        with self.subject.restored(), self.solves.on_time("a solution was being tested against the families"):
            self.subject.forget_values()
            loose.store(values)
            found = self.subject.cutting_off(self.families)
        blamed = {fault.family for fault in self.solves.faults}
        self.solves.faults[:0] = [fault for fault in found if fault.family not in blamed]

    def _check_on_loose(self, variant: Variant, values: Any) -> None:
        """A variant's solution must meet the rows that were replaced, and the loose model's bounds."""
        loose, own = self._built[self.loose], self._built[variant]
        if variant.way.replace:
            point = loose.point_from(own, values)
            misses = loose.problem.violations(np.where(np.isnan(point), loose.problem.nearest_zero(), point))
            if misses.max(initial=0) > 10 * TOLERANCE:
                name = loose.row_name(int(misses.argmax()))
                self.solves.faults.append(
                    Fault(f"{variant.name} has a solution that violates the model's {name}")
                )
                return
        value = own.problem.value(values)
        for at, run in enumerate(self.loose.runs):
            if run.bound is not None and not run.error and is_past(self.sign * run.bound, value):
                error = f"it gave the bound {run.bound:,.10g}, but a solution has {self.sign * value:,.10g}"
                self.loose.runs[at] = run._replace(error=error)


def _same(first: Problem, second: Problem) -> bool:
    if first.matrix.shape != second.matrix.shape or (first.matrix != second.matrix).nnz:
        return False
    return bool((first.row_lower == second.row_lower).all() and (first.row_upper == second.row_upper).all())
