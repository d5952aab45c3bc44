"""Tiny random shops, and all their tight schedules by plain enumeration. No solver code is used."""

import random
from fractions import Fraction
from itertools import product

from tighten.jobshop import Job, Resource, Shop


def tiny_shop(
    seed, *, choices=True, units=True, graphs=True, resource=False, horizon=True, jobs=3, length=2, top=7
):
    rng = random.Random(seed)
    machines = {f"M{k}": rng.choice([1, 1, 2]) if units else 1 for k in range(rng.randint(2, 3))}

    def job(name):
        size = rng.randint(max(1, length - 1), length + (name == "J0"))
        operations = [
            {m: rng.randint(1, top) for m in rng.sample(list(machines), rng.randint(1, 1 + choices))}
            for _ in range(size)
        ]
        order = rng.sample(range(size), size)
        arcs = [(order[i], order[j]) for j in range(size) for i in range(j) if rng.random() < 0.5]
        return Job(
            name,
            operations,
            release=rng.choice([0, 0, rng.randint(0, top)]),
            due=rng.randint(-2, 2 * top) if name == "J0" or rng.random() < 0.8 else None,
            weight=rng.choice([0, 1, 2.5, 10]),
            precedences=arcs if graphs and rng.random() < 0.6 else None,
        )

    stations = {m: rng.choice([(1, 2), (1, 2, 3), (2, 3)]) for m in list(machines)[: rng.randint(2, 3)]}
    least = sum(amounts[0] for amounts in stations.values())
    shared = (
        Resource(least + rng.randint(0, 2), stations, rng.choice([1, 1, 0.5, 1.25])) if resource else None
    )
    fields = {"tardiness_share": rng.choice([1, 0.9, 0.5]), "resource": shared}
    listed = [job(f"J{j}") for j in range(jobs)]
    shop = Shop(machines, listed, **fields)
    if horizon and rng.random() < 0.4:
        loads = [sum(op.times[m] for op in shop.operations if list(op.times) == [m]) for m in machines]
        return Shop(machines, listed, int(max(*shop.earliest_ends, *loads)) + rng.randint(1, 3), **fields)
    return shop


def allocations(shop):
    if shop.resource is None:
        return [{}]
    stations = shop.resource.configurations
    choices = (amounts for amounts in product(*stations.values()) if sum(amounts) <= shop.resource.total)
    return [dict(zip(stations, amounts, strict=True)) for amounts in choices]


def tight_schedules(shop, allocation):
    """Each as {(job, position): (machine, start, end)}, built in order of start."""
    alpha = Fraction(str(shop.resource.alpha)) if shop.resource else 0
    speed = {m: 1 - alpha + Fraction(alpha, allocation.get(m, 1)) if alpha else 1 for m in shop.machines}
    tasks = [(j, i) for j, job in enumerate(shop.jobs) for i in range(len(job.operations))]

    def extend(placed, free, last):
        if len(placed) == len(tasks):
            yield placed
        for j, i in tasks:
            job = shop.jobs[j]
            before = [(j, a) for a, b in job.arcs if b == i]
            if (j, i) in placed or any(task not in placed for task in before):
                continue
            ready = max([job.release, *(placed[task][2] for task in before)])
            for machine, time in job.operations[i].items():
                start = max(ready, free[machine][0])
                end = start + time * speed[machine]
                if (start, j, i) > last and (shop.horizon is None or end <= shop.horizon):
                    units = {**free, machine: sorted([*free[machine][1:], end])}
                    yield from extend({**placed, (j, i): (machine, start, end)}, units, (start, j, i))

    return extend({}, {m: [0] * units for m, units in shop.machines.items()}, (-1,))


def value(shop, objective, placed):
    ends = [max(end for (j, _), (_, _, end) in placed.items() if j == job) for job in range(len(shop.jobs))]
    if objective == "makespan":
        return max(ends)
    share = shop.tardiness_share
    return sum(
        share * job.weight * (0 if job.due is None else max(0, end - job.due))
        + (1 - share) * (end - job.release)
        for job, end in zip(shop.jobs, ends, strict=True)
    )


def optimum(shop, objective):
    """Infinity if no schedule meets the horizon."""
    values = (value(shop, objective, s) for given in allocations(shop) for s in tight_schedules(shop, given))
    return float(min(values, default="inf"))
