"""The two objectives, in exact arithmetic. Both are regular: neither ever gains from a later end."""

from collections.abc import Sequence
from enum import StrEnum
from fractions import Fraction

from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Job, Shop, Time, common_measure, exact


class Objective(StrEnum):
    """What is minimised. Public calls and files give its value, which ``chosen`` turns into a member."""

    MAKESPAN = "makespan"
    """The last end."""

    TARDINESS = "tardiness"
    """Weighted tardiness and flow time, mixed by ``tardiness_share``: Yan's (18) plus a constant."""

    @classmethod
    def chosen(cls, shop: Shop, name: str | None) -> "Objective":
        """The objective asked for, or else tardiness if any job has a due date and makespan if none has."""
        has_due_dates = any(job.due is not None for job in shop.jobs)
        if name is None:
            return cls.TARDINESS if has_due_dates else cls.MAKESPAN
        if name not in OBJECTIVES:
            raise InputError(unknown("objective", name, OBJECTIVES))
        objective = cls(name)
        if objective is cls.TARDINESS and not has_due_dates and shop.tardiness_share == 1:
            raise InputError("the tardiness objective needs due dates, and no job has one")
        return objective

    def of(self, shop: Shop, schedule: Schedule) -> Fraction:
        """The value of a complete schedule."""
        return self.at(shop, job_ends(shop, schedule))

    def at(self, shop: Shop, ends: Sequence[Time], jobs: Sequence[Job] | None = None) -> Fraction:
        """The value when the shop's jobs, or just these, end so."""
        if self is Objective.MAKESPAN:
            return Fraction(max(ends))
        late: dict[float, Time] = {}
        flow: Time = 0
        for job, end in zip(shop.jobs if jobs is None else jobs, ends, strict=True):
            flow += end - job.release
            if job.due is not None and end > job.due:
                late[job.weight] = late.get(job.weight, 0) + end - job.due
        share = exact(shop.tardiness_share)
        return share * sum(exact(weight) * time for weight, time in late.items()) + (1 - share) * flow

    def step(self, shop: Shop) -> Fraction:
        """A number of which the value of every tight schedule, so also the optimum, is a multiple."""
        tick = Fraction(1)
        if resource := shop.resource:
            amounts = {amount for listed in resource.configurations.values() for amount in listed}
            tick = common_measure([tick, *map(resource.factor, amounts)])
        if self is Objective.MAKESPAN:
            return tick
        share = exact(shop.tardiness_share)
        weights = {job.weight for job in shop.jobs if job.due is not None}
        return tick * (common_measure([1 - share, *(share * exact(weight) for weight in weights)]) or 1)


OBJECTIVES = tuple(objective.value for objective in Objective)


def job_ends(shop: Shop, schedule: Schedule) -> list[Time]:
    """For each job, the end of its last operation."""
    ends: dict[str, Time] = {job.name: 0 for job in shop.jobs}
    for entry in schedule:
        ends[entry.job] = max(ends[entry.job], entry.end)
    return list(ends.values())
