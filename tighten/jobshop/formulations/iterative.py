"""Algorithm 1 of Thörnblad et al. 2013: the time-indexed model on ever finer periods."""

import math
import statistics
from dataclasses import dataclass

from porta_like.errors import LimitError
from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.formulations.protocol import Model
from tighten.jobshop.formulations.running import MAX_NONZEROS, run_model
from tighten.jobshop.formulations.time_indexed import BY_PERIOD, build_model, coarse_network
from tighten.jobshop.formulations.time_indexed_layout import Layout
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import in_parallel
from tighten.solvers.outcome import Request

_FIRST_STEPS = ((500_000, 1), (100_000, 2), (50_000, 4), (10_000, 8))
"""Table 2: from so many variables on, the first step is the median time over this."""

_SHRINKAGE = 1.8
"""Each step is the last one over this."""

_SOLUTIONS = 3
"""A coarse makespan round stops at so many new solutions, and is repeated with a shorter horizon."""

_ROOT_SECONDS = 1.0
"""Once an LP with (1e) takes longer than this, the later rounds use the aggregated rows (2)."""

_DENSEST = 2_000_000
"""With more non-zeros than this, (1e) takes longer to build than its relaxation may take to solve."""

_SHORTEST_COARSE_STEP = 5
"""A step that would be shorter than this is 1 instead."""


def step_lengths(shop: Shop) -> list[int]:
    """The lengths of the periods, from Table 2 down to 1 (section 5.2)."""
    times = [operation.times.values() for operation in shop.operations]
    variables = len(times) * sum(map(statistics.fmean, times))
    median = statistics.median(time for own in times for time in own)
    steps = [next((max(1, round(median / part)) for least, part in _FIRST_STEPS if variables >= least), 1)]
    while steps[-1] > 1:
        steps.append(round(steps[-1] / _SHRINKAGE) if steps[-1] / _SHRINKAGE >= _SHORTEST_COARSE_STEP else 1)
    return steps


@dataclass(frozen=True)
class Iterative:
    """Each round starts from the best schedule, squeezed. Only the last, in steps of 1, proves a bound."""

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        return BY_PERIOD.objection(shop, objective)

    def run(self, search: Search) -> None:
        in_parallel(search, refine)


def _has_slow_root(model: Model) -> bool:
    from tighten.solvers.highs import Matrix

    return not Matrix(model.pyomo).solve(Request(_ROOT_SECONDS, relax=True)).complete


def refine(search: Search) -> None:
    """Run the rounds in this process, and note each in the search."""
    exact, steps = Network.of(search.shop), step_lengths(search.shop)
    rounds: list[dict[str, object]] = []
    slow_root = False
    while steps and not search.finished:
        step, before = steps[0], search.value
        if step == 1:
            network = exact.no_worse_than(search.objective, search.schedule)
        else:
            network = coarse_network(exact, search.objective, search.schedule, step, "up")
        layout = Layout(aggregated=slow_root or Layout(aggregated=False).nonzeros(network) > _DENSEST)
        if (nonzeros := layout.nonzeros(network)) > MAX_NONZEROS:
            if rounds:
                return
            raise LimitError(
                f"the first model of the iterative procedure would have about {nonzeros:,} non-zeros, "
                f"and the limit is {MAX_NONZEROS:,}; solve without naming a formulation"
            )
        model = build_model(network, search.objective, layout, math.inf if step == 1 else -math.inf)
        limited = step > 1 and search.objective is Objective.MAKESPAN
        if limited and not layout.aggregated:
            slow_root = _has_slow_root(model)
        seconds = search.remaining / len(steps)
        stop = search.elapsed + seconds
        options = {"mip_max_improving_sols": _SOLUTIONS + 1} if limited else {}
        outcome = run_model(search, model, seconds=seconds, highs_options=options)
        rounds.append(
            {
                "step": step,
                "periods": network.horizon,
                "precedence": "(2)" if layout.aggregated else "(1e)",
                "objective": search.value if search.schedule else None,
                "seconds": search.elapsed,
            }
        )
        search.note(rounds=list(rounds))
        at_solution_limit = limited and not outcome.complete and search.elapsed < stop
        if not (at_solution_limit and search.value < before):
            del steps[0]


ITERATIVE = Iterative()
