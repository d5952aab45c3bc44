"""How late each job may end without losing every optimal schedule."""

import math

from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop, exact


def latest_ends(shop: Shop, objective: Objective, incumbent: Schedule | None) -> list[int]:
    """For each job, a time by which it ends in some optimal schedule and in the ``incumbent``.

    The incumbent must be tight, that is semi-active. After the last release such a schedule never leaves the
    whole shop idle. And no job of an optimal schedule costs more than the incumbent less what the other jobs
    cost at their earliest.
    """
    work = sum(max(operation.times.values()) for operation in shop.operations)
    latest = max(job.release for job in shop.jobs) + work
    if shop.horizon is not None:
        latest = min(latest, shop.horizon)
    if incumbent is None:
        return [latest] * len(shop.jobs)
    if objective is Objective.MAKESPAN:
        return [min(latest, math.ceil(incumbent.makespan))] * len(shop.jobs)
    spare = objective.of(shop, incumbent) - objective.at(shop, shop.earliest_ends)
    share = exact(shop.tardiness_share)
    ends = []
    for job, earliest in zip(shop.jobs, shop.earliest_ends, strict=True):
        # The ends at which the job's flow time alone, and its flow time and tardiness, use up the spare cost.
        limits = [earliest + spare / (1 - share)] if share < 1 else []
        if job.due is not None and (rate := share * exact(job.weight)):
            limits.append(earliest + (spare + rate * max(0, job.due - earliest)) / (rate + 1 - share))
        ends.append(min([latest, *map(math.floor, limits)]))
    return ends


def start_windows(shop: Shop, ends: list[int]) -> list[dict[str, range]]:
    """For each operation, its possible starts on each machine type that leaves any."""
    windows = []
    for operation, head, tail in zip(shop.operations, shop.heads, shop.tails, strict=True):
        latest_end = ends[operation.job] - int(tail)
        spans = {machine: range(int(head), latest_end - p + 1) for machine, p in operation.times.items()}
        windows.append({machine: span for machine, span in spans.items() if span})
    return windows


def count_starts(shop: Shop, objective: Objective, incumbent: Schedule | None) -> int:
    """How many starts there are in all, within the latest ends."""
    windows = start_windows(shop, latest_ends(shop, objective, incumbent))
    return sum(len(span) for spans in windows for span in spans.values())
