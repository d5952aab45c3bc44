"""What the solver makes of a model by itself, watched while it runs in a process of its own."""

import math
import time
from typing import Any, Literal, NamedTuple

from porta_like.children import Child, with_news
from porta_like.serving import caller
from tighten.solvers.problem import Problem

_REPORT_SECONDS = 0.05


class Standing(NamedTuple):
    """``bound`` is the one at the end of the root, or the latest if the root is not ``finished``."""

    bound: float = -math.inf
    best: float = math.inf
    seconds: float = 0.0
    finished: bool = False
    outcome: Literal["open", "solved", "infeasible", "failed"] = "open"


class RootRun:
    """A run of HiGHS on one thread. It goes on past the root, for better solutions, until it is stopped."""

    def __init__(self, problem: Problem) -> None:
        self._child: Child | None = Child.calling(_solve, problem)
        self._standing = Standing()
        self._started: float | None = None

    def standing(self, patience: float = 0.0) -> Standing:
        """The latest, after waiting at most so many seconds for news."""
        if not self._child:
            time.sleep(patience)
        while self._child and with_news([self._child], patience):
            event, content = self._child.receive()
            patience = 0.0
            if event in ("message", "return"):
                self._standing = content
                self._started = min(self._started or math.inf, time.monotonic() - content.seconds)
            elif event != "report":
                self._standing = self._standing._replace(outcome="failed")
            if self._standing.outcome != "open":
                self.stop()
        if self._child and self._started:
            return self._standing._replace(seconds=time.monotonic() - self._started)
        return self._standing

    def __enter__(self) -> "RootRun":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        if self._child:
            self._child.stop()
        self._child = None


def _solve(problem: Problem) -> Standing:
    from highspy import HighsModelStatus

    highs, line = problem.highs(integral=True), caller.get()
    # A child that has run HiGHS before would otherwise refuse another number of threads.
    highs.resetGlobalScheduler(True)
    highs.setOptionValue("threads", 1)
    started = time.monotonic()
    latest = Standing()

    def follow(event: Any) -> None:
        nonlocal latest
        data, seconds = event.data_out, time.monotonic() - started
        finished = latest.finished or data.mip_node_count > 0
        if finished != latest.finished or seconds >= latest.seconds + _REPORT_SECONDS:
            bound = latest.bound if latest.finished else max(latest.bound, data.mip_dual_bound)
            line.send(latest := Standing(bound, data.mip_primal_bound, seconds, finished))

    line.send(latest)
    highs.cbMipInterrupt.subscribe(follow)
    highs.run()
    status, info, seconds = highs.getModelStatus(), highs.getInfo(), time.monotonic() - started
    if status != HighsModelStatus.kOptimal:
        return latest._replace(outcome="infeasible" if status == HighsModelStatus.kInfeasible else "failed")
    bound = latest.bound if latest.finished else info.mip_dual_bound
    return Standing(bound, info.objective_function_value, seconds, True, "solved")
