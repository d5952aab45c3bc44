"""The two objectives, in exact arithmetic. Neither ever gains from a later end."""

from collections.abc import Sequence
from fractions import Fraction

from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.schedule import Schedule
from tighten.jobshop.shop import Job, Shop, Time, common_measure, exact

OBJECTIVES = ("makespan", "tardiness")


def chosen_objective(shop: Shop, name: str | None) -> str:
    """The objective asked for, or else tardiness if any job has a due date and makespan if none has."""
    has_due_dates = any(job.due is not None for job in shop.jobs)
    if name is None:
        return "tardiness" if has_due_dates else "makespan"
    if name not in OBJECTIVES:
        raise InputError(unknown("objective", name, OBJECTIVES))
    if name == "tardiness" and not has_due_dates and shop.tardiness_share == 1:
        raise InputError("the tardiness objective needs due dates, and no job has one")
    return name


def job_ends(shop: Shop, schedule: Schedule) -> list[Time]:
    """For each job, the end of its last operation."""
    ends: dict[str, Time] = {job.name: 0 for job in shop.jobs}
    for entry in schedule:
        ends[entry.job] = max(ends[entry.job], entry.end)
    return list(ends.values())


def value_at(shop: Shop, objective: str, ends: Sequence[Time], jobs: Sequence[Job] | None = None) -> Fraction:
    """The objective when the jobs, or just these, end so. Tardiness is Yan's (18) plus a constant."""
    if objective == "makespan":
        return Fraction(max(ends))
    late: dict[float, Time] = {}
    flow: Time = 0
    for job, end in zip(shop.jobs if jobs is None else jobs, ends, strict=True):
        flow += end - job.release
        if job.due is not None and end > job.due:
            late[job.weight] = late.get(job.weight, 0) + end - job.due
    share = exact(shop.tardiness_share)
    return share * sum(exact(weight) * time for weight, time in late.items()) + (1 - share) * flow


def objective_value(shop: Shop, objective: str, schedule: Schedule) -> Fraction:
    """The objective of a complete schedule."""
    return value_at(shop, objective, job_ends(shop, schedule))


def objective_step(shop: Shop, objective: str) -> Fraction:
    """A number of which the objective of every tight schedule, so also the optimum, is a multiple."""
    tick = Fraction(1)
    if resource := shop.resource:
        amounts = {amount for listed in resource.configurations.values() for amount in listed}
        tick = common_measure([tick, *map(resource.factor, amounts)])
    if objective == "makespan":
        return tick
    share = exact(shop.tardiness_share)
    weights = {job.weight for job in shop.jobs if job.due is not None}
    return tick * (common_measure([1 - share, *(share * exact(weight) for weight in weights)]) or 1)
