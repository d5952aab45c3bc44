"""CP-SAT on any shop: the independent peer of the tests and benchmarks. The product never imports it."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from tighten.jobshop.data.shop import Shop, exact


class PeerResult(NamedTuple):
    status: str
    objective: float | None
    bound: float | None
    seconds: float


def solve_with_cpsat(shop: Shop, objective: str, time_limit: float = 60.0, workers: int = 2) -> PeerResult:
    """Optional intervals on cumulative machine types, with time scaled so that all of it is whole."""
    model = cp_model.CpModel()
    speeds = _speeds(model, shop)
    scale = math.lcm(*(factor.denominator for choices in speeds.values() for factor, _ in choices))
    total = sum(max(times.values()) for job in shop.jobs for times in job.operations)
    horizon = scale * (shop.horizon or max(job.release for job in shop.jobs) + total)
    intervals: dict[str, list[Any]] = {machine: [] for machine in shop.machines}
    job_ends = []
    for job in shop.jobs:
        starts = [model.new_int_var(scale * job.release, horizon, "") for _ in job.operations]
        ends = [model.new_int_var(0, horizon, "") for _ in job.operations]
        for times, start, end in zip(job.operations, starts, ends, strict=True):
            modes = [(m, int(p * factor * scale), on) for m, p in times.items() for factor, on in speeds[m]]
            chosen = [model.new_bool_var("") for _ in modes]
            model.add_exactly_one(chosen)
            model.add(end == start + sum(mode[1] * flag for mode, flag in zip(modes, chosen, strict=True)))
            for (machine, time, configured), flag in zip(modes, chosen, strict=True):
                model.add_implication(flag, configured)
                intervals[machine].append(model.new_optional_fixed_size_interval_var(start, time, flag, ""))
        for before, after in job.arcs:
            model.add(starts[after] >= ends[before])
        job_ends.append(model.new_int_var(0, horizon, ""))
        inner = {before for before, _ in job.arcs}
        model.add_max_equality(job_ends[-1], [end for j, end in enumerate(ends) if j not in inner])
    for machine, units in shop.machines.items():
        if units == 1:
            model.add_no_overlap(intervals[machine])
        else:
            model.add_cumulative(intervals[machine], [1] * len(intervals[machine]), units)
    divisor = scale * _minimise(model, shop, objective, job_ends, scale, horizon)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.num_workers = workers
    status = solver.status_name(solver.solve(model)).lower()
    value = round(solver.objective_value) / divisor if status in ("optimal", "feasible") else None
    bound = None if status == "infeasible" else round(solver.best_objective_bound) / divisor
    return PeerResult(status, value, bound, solver.wall_time)


def _speeds(model: Any, shop: Shop) -> dict[str, list[tuple[Fraction, Any]]]:
    """For each machine type, its possible time factors, each with the literal that selects it."""
    speeds = {machine: [(Fraction(1), model.new_constant(1))] for machine in shop.machines}
    if resource := shop.resource:
        used = []
        for machine, amounts in resource.configurations.items():
            flags = {amount: model.new_bool_var("") for amount in amounts}
            model.add_exactly_one(flags.values())
            speeds[machine] = [(resource.factor(amount), flag) for amount, flag in flags.items()]
            used += [amount * flag for amount, flag in flags.items()]
        model.add(sum(used) <= resource.total)
    return speeds


def _minimise(model: Any, shop: Shop, objective: str, ends: list[Any], scale: int, horizon: int) -> int:
    """Set the objective, and return the factor that made its coefficients whole."""
    if objective == "makespan":
        makespan = model.new_int_var(0, horizon, "")
        model.add_max_equality(makespan, ends)
        model.minimize(makespan)
        return 1
    share = exact(shop.tardiness_share)
    terms = []
    for job, end in zip(shop.jobs, ends, strict=True):
        terms.append((1 - share, end - scale * job.release))
        if job.due is not None:
            late = model.new_int_var(0, max(0, horizon - scale * job.due), "")
            model.add_max_equality(late, [0, end - scale * job.due])
            terms.append((share * exact(job.weight), late))
    factor = math.lcm(*(coefficient.denominator for coefficient, _ in terms))
    model.minimize(sum(int(coefficient * factor) * term for coefficient, term in terms))
    return factor
