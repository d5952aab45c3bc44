"""Two models of one problem, solved in turn with the same seeds."""

import math
from collections.abc import Sequence

from porta_like.errors import InputError
from tighten.measuring.solves import Solves, is_past
from tighten.measuring.variants import Fault, Variant, Way
from tighten.solvers.others import stops_at_root
from tighten.solvers.problem import Problem


def compare(solves: Solves, names: Sequence[str], problems: Sequence[Problem]) -> None:
    """The first model takes the place of the loose one."""
    solves.variants += [
        Variant(name, kind, Way()) for name, kind in zip(names, ("loose", "other"), strict=True)
    ]
    pairs = list(zip(solves.variants, problems, strict=True))
    for variant, problem in pairs:
        variant.set_size(problem)
    for variant, problem in pairs:
        solves.turn_to(f"{variant.name}: LP")
        if solves.relax(variant, problem).outcome.bound == math.inf:
            raise InputError(f"{variant.name} is infeasible or unbounded")
    for seed in range(solves.conditions.seeds):
        for variant, problem in pairs:
            run, _ = solves.solve(variant, problem, seed)
            if run.bound is not None and math.isinf(run.bound):
                raise InputError(f"{variant.name} is infeasible or unbounded")
            _check_optima(solves)
    if stops_at_root(solves.conditions.solver):
        for variant, problem in pairs:
            _find_root_bound(solves, variant, problem)


def _check_optima(solves: Solves) -> None:
    """The bound of one model must not pass a solution of the other."""
    sign = solves.sign
    for one, other in (solves.variants, solves.variants[::-1]):
        bounds = [one.lp_bound, *(run.bound for run in one.runs)]
        bound = max((sign * value for value in bounds if value is not None), default=-math.inf)
        best = min(
            (sign * run.objective for run in other.runs if run.objective is not None), default=math.inf
        )
        if is_past(bound, best) and not solves.faults:
            message = (
                f"{one.name} has the bound {sign * bound:,.10g}, but {other.name} has a solution of "
                f"{sign * best:,.10g}, so the two do not have the same optimum"
            )
            solves.faults.append(Fault(message))


def _find_root_bound(solves: Solves, variant: Variant, problem: Problem) -> None:
    """Only HiGHS tells its root bound as it goes. Another solver is run again, and stopped after the root."""
    solves.turn_to(f"{variant.name}: root")
    seconds = min(solves.left, solves.conditions.solve_time_limit)
    bound = solves.timed(problem, seconds, gap=solves.conditions.gap, root_only=True).outcome.bound
    if variant.runs and math.isfinite(bound):
        variant.runs[0] = variant.runs[0]._replace(root_bound=solves.sign * bound)
