"""The search for rows that strengthen a model. A child process runs it, and sends each result once proved.

This is the method of Yan, Bragin and Luh on the model's own numbers: find a block, list its solutions, state
their hull, and copy that to the other blocks of its kind.
"""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from porta_like.errors import EngineError, InputError
from porta_like.progress import report
from porta_like.serving import caller
from tighten.milp.arrays import problem_of
from tighten.milp.formulation import Formulation, Row, Variable
from tighten.strengthening.agenda import Agenda
from tighten.strengthening.block import Block, EmptyBlockError
from tighten.strengthening.blocks.proposals import proposals, with_helpers
from tighten.strengthening.blocks.restriction import Detail
from tighten.strengthening.describing import describe, linking_constraints
from tighten.strengthening.diagrams.diagram import warm_up
from tighten.strengthening.findings import HELPER, Findings, InfeasibleError, Stage
from tighten.strengthening.kind import Kind
from tighten.strengthening.matrix import Matrix
from tighten.strengthening.relaxation import Relaxation, Status
from tighten.strengthening.root import RootRun, Standing
from tighten.strengthening.trial import Trial
from tighten.strengthening.trusted.checker import Checker
from tighten.strengthening.verdict import awaited, rows_help

# Shares of the time: for a search after which roots are compared, and for a search that finds nothing.
_SEARCH_SHARE = 0.7
_FRUITLESS_SHARE = 0.2
# Of the time left, for one kind of block; and of all the time, leaving some to send the results.
_TRIAL_SHARE = 0.7
_USABLE_SHARE = 0.95
# Where only the bound counts, slices and windows take turns of these shares of that time.
_TURN = {"slice": 0.6, "window": 0.5}
_GUIDANCE_SECONDS = 0.8
# The least share of the rise so far, or of the solver's own, that earns a kind of block its place.
_LEAST_SHARE = {"facets": 0.02, "cuts": 0.02, "flows": 0.1}
# Once something is found, a further kind gets this many times the time spent so far.
_FOLLOW_UP = {"facets": 0.3, "cuts": 5.0, "flows": 2.0}
_RISE = 1e-6


def search(model: Formulation, hidden: Collection[int], everything: bool, deadline: float) -> None:
    """``deadline`` is on the clock of ``time.time``, which processes share."""
    Search(model, hidden, everything, deadline - time.time(), caller.get().send).run()


class Search:
    """With ``everything``, whatever raises the LP bound is kept, and the solver's root is only reported."""

    def __init__(
        self,
        model: Formulation,
        hidden: Collection[int],
        everything: bool,
        seconds: float,
        send: Callable[[Findings | Stage], object],
    ) -> None:
        self._model, self._hidden, self._everything, self._send = model, hidden, everything, send
        self._started, self._seconds = time.monotonic(), seconds
        self._problem = problem_of(model)
        self._lp = Relaxation(self._problem)
        self._loose = RootRun(self._problem)
        self._findings = Findings()
        self._stages: list[Stage] = []
        # The last kind that got priced cuts, on a copy of the LP from before those.
        self._guide: Trial | None = None
        # All ends at the first moment. No rows are sought after the second, and no new kind after the third.
        self._end = self._started + seconds * _USABLE_SHARE
        self._deadline = self._end if everything else self._started + seconds * _SEARCH_SHARE
        self._patience = self._deadline if everything else self._started + seconds * _FRUITLESS_SHARE

    def run(self) -> None:
        with self._loose:
            if self._solve_relaxation():
                try:
                    self._try_blocks()
                    self._judge()
                except EmptyBlockError as empty:
                    raise _infeasibility(empty.block, empty.matrix) from None

    def _solve_relaxation(self) -> bool:
        report("solving the LP relaxation")
        status = self._lp.solve(self._started + self._seconds)
        if status == Status.kInfeasible:
            raise InfeasibleError("the model is infeasible, even as a linear program")
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
            raise InputError("the model's LP relaxation is unbounded, so there is no bound to raise")
        if status not in (Status.kOptimal, Status.kTimeLimit):
            raise EngineError(
                "HiGHS could not solve the LP relaxation; the model's numbers may be badly scaled"
            )
        if status == Status.kTimeLimit:
            self._tell(stopped="time")
            return False
        self._tell(lp_bound=self._lp.bound)
        self._patience += 2 * (time.monotonic() - self._started)
        return True

    def _try_blocks(self) -> None:
        report("compiling, which takes a while only the first time")
        started = time.monotonic()
        warm_up()
        report("looking for blocks")
        self._matrix = Matrix(self._model, self._hidden)
        agenda = Agenda(proposals(self._matrix), thorough=self._everything)
        self._patience += time.monotonic() - started
        while self._goes_on() and (item := agenda.next()):
            seconds = (self._deadline - time.monotonic()) / 3
            kind = Kind.of(self._matrix, item.proposal, self._lp.point, seconds, item.quick)
            if not kind:
                agenda.too_large(item)
            elif kind.detail == Detail.EXACT or not agenda.put_windows_first(item):
                stage = self._try(kind)
                agenda.tried(item, gained=bool(stage), whole_hull=kind.form == "flows")
                if stage and stage.helpers and item.proposal.shape == "window":
                    first = len(self._model.variables)
                    agenda.extend_slices(partial(with_helpers, matrix=self._matrix, first_helper=first))

    def _goes_on(self) -> bool:
        alone = self._loose.standing()
        _require_feasible(alone)
        if self._everything and (alone.finished or alone.seconds > _FRUITLESS_SHARE * self._seconds):
            self._loose.stop()
        closed = alone.best - self._lp.bound <= _RISE * max(1.0, abs(self._lp.bound))
        if closed or (alone.outcome == "solved" and not self._everything):
            return False
        if time.monotonic() >= self._deadline:
            self._tell(stopped="time")
        return time.monotonic() < min(self._deadline, self._patience)

    def _try(self, kind: Kind) -> Stage | None:
        """The kind's rows, checked and sent, if they raise the bound by enough."""
        if not kind.samples:
            return None
        lp, saved = self._lp, self._lp.save()
        before, duals, least = lp.bound, lp.duals, self._least_rise(kind)
        without = lp.copy() if kind.form == "cuts" and not self._everything else None
        trial = Trial(kind, lp, self._deadline_for(kind))
        if kind.may_cut_off(lp.point):
            trial.run(least, for_the_bound=self._everything)
        self._tell(tried=self._findings.tried + 1)
        if kind.proposal.modularity > 0 and not self._findings.linking:
            self._tell(linking=linking_constraints(self._matrix, kind.proposal))

        if lp.bound - before <= least or not (checked := self._checked(trial)):
            lp.restore(saved)
            return None
        rows, whole = checked
        stage = self._publish(trial, rows, len(whole), duals, before)
        if without:
            self._guide = Trial(kind, without, self._deadline)
        if whole:
            self._include(rows, whole)
        if not self._everything:
            now = time.monotonic()
            self._patience = now + max(0.5, (now - self._started) / 4)
        return stage

    def _deadline_for(self, kind: Kind) -> float:
        now = time.monotonic()
        seconds = (self._deadline - now) * _TRIAL_SHARE
        if self._everything:
            seconds *= _TURN[kind.proposal.shape]
        if self._stages and not self._everything:
            seconds = min(seconds, _FOLLOW_UP[kind.form] * max(1.0, now - self._started))
        return now + seconds

    def _publish(
        self, trial: Trial, rows: list[Row], helpers: int, duals: np.ndarray, before: float
    ) -> Stage:
        """Send the checked rows, which the LP has. ``duals`` and ``before`` are from the LP without them."""
        block = describe(trial, rows, helpers, self._weakness(duals), self._lp.bound - before)
        self._send(stage := Stage(tuple(rows), helpers, self._lp.bound, block))
        self._stages.append(stage)
        return stage

    def _include(self, flows: list[Row], whole: list[bool]) -> None:
        """Later blocks are cut from the model with these flows. Cuts would only widen their diagrams."""
        known = self._matrix.formulation
        numbers = enumerate(whole, len(known.variables) - len(self._model.variables) + 1)
        helpers = [Variable(HELPER, (k,), w, Fraction(0), Fraction(1), f"{HELPER}[{k}]") for k, w in numbers]
        extended = replace(known.with_rows(flows), variables=(*known.variables, *helpers))
        self._matrix = Matrix(extended, self._hidden)

    def _least_rise(self, kind: Kind) -> float:
        before = self._lp.bound
        least = _RISE * max(1.0, abs(before))
        if self._everything:
            return least
        alone = self._loose.standing().bound
        reached = max(before, alone if math.isfinite(alone) else before) - (self._findings.lp_bound or 0.0)
        return max(least, _LEAST_SHARE[kind.form] * reached)

    def _checked(self, trial: Trial) -> tuple[list[Row], list[bool]] | None:
        """The trial's rows as the check gives them, and which of its helpers are whole."""
        report("checking the rows exactly")
        rows: list[Row] = []
        whole: list[bool] = []
        matrix = trial.kind.matrix
        try:
            checker = _checker_of(matrix)
            for claim in trial.claims:
                rows += checker.rows_of(claim, len(matrix.integer) + len(whole))
                whole += checker.whole_helpers(claim)
        except EngineError as error:
            self._tell(refusals=(*self._findings.refusals, str(error)))
            return None
        return rows, whole

    def _weakness(self, duals: np.ndarray) -> np.ndarray:
        """For each row of the model, its old dual times its slack now. These add up to most of the rise."""
        problem = self._problem
        slack = problem.row_upper - problem.matrix @ self._lp.point[: len(problem.costs)]
        return np.abs(duals[: len(slack)] * slack)

    def _judge(self) -> None:
        if self._everything or not self._stages:
            alone = awaited(self._loose, self._end)
            _require_feasible(alone)
            self._tell(helps=bool(self._stages), alone=alone)
            return
        # Facets come in ever larger batches, each beside a run that shows whether the last was enough.
        seconds = max(_GUIDANCE_SECONDS, (time.monotonic() - self._started) / 4)
        self._add_guidance(seconds, None)
        growth = self._lp.problem().matrix.nnz / self._problem.matrix.nnz - 1
        with self._run_with_rows() as run:
            helps = rows_help(self._loose, run, self._findings.lp_bound or 0.0, growth, self._end)
            _require_feasible(self._loose.standing())
            self._tell(helps=helps, alone=self._loose.standing(), helped=run.standing())
            self._loose.stop()
            more = helps and self._add_guidance(seconds := 1.5 * seconds, run)
        while more and time.monotonic() < self._deadline:
            with self._run_with_rows() as run:
                more = self._add_guidance(seconds := 1.5 * seconds, run)

    def _run_with_rows(self) -> RootRun:
        problem = self._lp.problem()
        problem.integral[: len(self._problem.costs)] = self._problem.integral
        return RootRun(problem)

    def _add_guidance(self, seconds: float, run: RootRun | None) -> bool:
        """Priced cuts prove a bound but say little about where solutions are, as the blocks' facets do.

        So add facets that the LP without those cuts needs, unless the run finishes first. False if none came.
        """

        def is_done(_: object = None) -> bool:
            return run is not None and run.standing().outcome == "solved"

        if not (trial := self._guide):
            return False
        trial.claims, trial.deadline = [], min(self._deadline, time.monotonic() + seconds)
        trial.add_facets(is_done)
        if not trial.claims or is_done() or not (checked := self._checked(trial)):
            return False
        saved, before, duals = self._lp.save(), self._lp.bound, self._lp.duals
        self._lp.add(checked[0])
        if self._lp.solve(self._end) != Status.kOptimal:
            self._lp.restore(saved)
            return False
        self._publish(trial, checked[0], 0, duals, before)
        return True

    def _tell(self, **news: object) -> None:
        self._findings = replace(self._findings, **news)  # type: ignore[arg-type]
        self._send(self._findings)


def _require_feasible(alone: Standing) -> None:
    if alone.outcome == "infeasible":
        raise InfeasibleError(
            "the model is infeasible: its LP has a solution, but HiGHS finds no integer one"
        )


def _checker_of(matrix: Matrix) -> Checker:
    return Checker(matrix.formulation, matrix.lower, matrix.upper, matrix.integer, matrix.hidden)


def _infeasibility(empty: Block, matrix: Matrix) -> InfeasibleError:
    """The check passes the row ``0 <= -1`` only if the block has no solution."""
    _checker_of(matrix).rows_of(empty.claim([Row((), "<=", -1)]), len(matrix.integer))
    label = matrix.formulation.variables[empty.columns[0]].label
    return InfeasibleError(f"the model is infeasible: the rows around {label} have no integer solution")
