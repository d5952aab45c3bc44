"""Solving in long periods and repairing the answer (Sawkmie and Linderoth, sections 2.3 and 2.4)."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from porta_like.errors import InputError, LimitError
from tighten.display import unknown
from tighten.jobshop.api.solve import open_search
from tighten.jobshop.data.network import ROUNDINGS, Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.validation import whole
from tighten.jobshop.formulations.running import check_buildable, run_model
from tighten.jobshop.formulations.time_indexed import DOWN, TimeIndexed
from tighten.jobshop.io.reading import ShopSource
from tighten.jobshop.run.dispatching import offer_dispatched
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import in_parallel

Meaning = Literal["lower bound", "estimate", "upper bound"]


@dataclass(frozen=True)
class CoarseResult:
    """What ``solve_coarsely`` found.

    Attributes
    ----------
    value
        The coarse answer, in the shop's units.
    meaning
        What that is to the optimum: "lower bound", "estimate" or "upper bound".
    complete
        Whether the coarse model was solved.
    objective
        The value of ``schedule``, if there is one.
    schedule
        The best coarse solution, repaired by (6). None if none was found within the shop's horizon.
    """

    value: float
    meaning: Meaning
    complete: bool
    objective: float | None
    schedule: Schedule | None


def solve_coarsely(
    shop: ShopSource,
    period: int,
    rounding: str = "down",
    *,
    objective: str | None = None,
    time_limit: float = 60.0,
) -> CoarseResult:
    """Solve Sawkmie and Linderoth's time-indexed model (4) in long periods, and repair its solution.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    period
        The length of a period, a whole number in the shop's unit of time.
    rounding
        How times are rounded to periods, as in (5): "down", "nearest" or "up". Down gives a lower bound even
        if time runs out.
    objective
        "makespan" or "tardiness". The default is tardiness if any job has a due date.
    time_limit
        In seconds.

    Returns
    -------
    CoarseResult
        The coarse value, what it says of the optimum, and the repaired schedule.

    Raises
    ------
    InputError
        If the shop or an argument is wrong.
    LimitError
        If the model is too large, or time runs out with no answer.
    """
    if rounding not in ROUNDINGS:
        raise InputError(unknown("rounding", rounding, ROUNDINGS))
    period = whole(period, "the period", 1)
    search = open_search(shop, objective, time_limit)
    formulation = replace(DOWN, rounding=rounding, period=int(period / search.reduction.unit))
    offer_dispatched(search)
    check_buildable(search, formulation, f"coarse-{rounding}")
    (result,) = in_parallel(search, partial(_solve, formulation=formulation), patient=True)
    if result is None and rounding == "down":
        network = formulation.network(search.shop, search.objective, search.schedule)
        return CoarseResult(
            search.reduction.value(_path_bound(network, search.objective)), "lower bound", False, None, None
        )
    if result is None:
        raise LimitError(
            f"the coarse model gave no answer in {time_limit:g} s; try a longer period", cause="time"
        )
    return result


def _path_bound(network: Network, objective: Objective) -> float:
    """What the coarse model costs at least, for when the solver has not got as far as its relaxation."""
    ends = network.job_ends([head + time for head, time in zip(network.heads, network.shortest, strict=True)])
    if objective is Objective.MAKESPAN:
        return float(max(ends) * network.tick)
    return float(sum(network.cost(job, end) for job, end in enumerate(ends)))


def _solve(search: Search, formulation: TimeIndexed) -> CoarseResult | None:
    shop, given = search.shop, search.reduction.value
    model: Any = formulation.build(shop, search.objective, search.schedule)
    outcome = run_model(search, model, stop_when_settled=False)
    solved = any(start.value for start in model.pyomo.starts.values())
    repaired = model.schedule() if solved else None
    if repaired and shop.horizon is not None and repaired.makespan > shop.horizon:
        repaired = None
    objective = given(search.objective.of(shop, repaired)) if repaired else None
    repaired = repaired and search.reduction.schedule(repaired)
    if formulation.rounding == "down":
        bound = search.rounded_up(max(outcome.bound, _path_bound(model.network, search.objective)))
        return CoarseResult(given(bound), "lower bound", outcome.complete, objective, repaired)
    if not solved:
        return None
    meaning: Meaning = "upper bound" if formulation.rounding == "up" and repaired else "estimate"
    digits = 6 - math.floor(math.log10(min(1.0, float(search.precision.least_rate))))
    return CoarseResult(
        given(abs(round(model.pyomo.cost(), digits))), meaning, outcome.complete, objective, repaired
    )
