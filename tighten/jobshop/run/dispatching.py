"""A quick first schedule for any shop, by list scheduling with a priority rule."""

import heapq

from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule, tight_schedule
from tighten.jobshop.data.shop import Shop, Time
from tighten.jobshop.run.search import Search


def offer_dispatched(search: Search) -> None:
    """Offer the search the schedules of two rules: most work left first, and most urgent job first."""
    shop = search.shop
    work = [float(time + tail) for time, tail in zip(shop.shortest_times, shop.tails, strict=True)]
    if search.objective is Objective.TARDINESS:
        share = shop.tardiness_share
        rates = [share * job.weight * (job.due is not None) + 1 - share for job in shop.jobs]
        search.offer(
            dispatch(shop, [-rates[op.job] / w for op, w in zip(shop.operations, work, strict=True)]),
            by="dispatching",
        )
    if search.schedule is None or search.remaining:
        search.offer(dispatch(shop, [-left for left in work]), by="dispatching")


def longest_tail_first(network: Network) -> Schedule:
    """A first schedule for when none is known. It may end after the shop's horizon."""
    return dispatch(network.shop, [-tail for tail in network.tails])


def dispatch(shop: Shop, ranks: list[float]) -> Schedule:
    """Whenever a unit is free, start the waiting operation of least rank. The horizon is not heeded.

    An operation queues at the machine type where, by the work queued so far, it would end first.
    """
    allocation = _even_allocation(shop)
    operations = shop.operations
    idle = dict(shop.machines)
    backlog: dict[str, Time] = dict.fromkeys(shop.machines, 0)
    queues: dict[str, list[tuple[float, int, Time]]] = {machine: [] for machine in shop.machines}
    waiting = [max(1, len(operation.predecessors)) for operation in operations]
    machines = [""] * len(operations)
    starts: list[Time] = [0] * len(operations)
    # An event is the release of an operation, or its end after running for some time.
    events: list[tuple[Time, int, Time]] = sorted(
        (shop.jobs[operation.job].release, o, 0)
        for o, operation in enumerate(operations)
        if not operation.predecessors
    )
    while events:
        now, touched = events[0][0], {}
        while events and events[0][0] == now:
            _, o, ran = heapq.heappop(events)
            if ran:
                idle[machines[o]] += 1
                backlog[machines[o]] -= ran
                touched[machines[o]] = True
            for arrival in operations[o].successors if ran else (o,):
                waiting[arrival] -= 1
                if not waiting[arrival]:
                    times = {
                        m: shop.effective_time(m, p, allocation) for m, p in operations[arrival].times.items()
                    }
                    machine = machines[arrival] = min(
                        times, key=lambda m: backlog[m] / shop.machines[m] + times[m]
                    )
                    backlog[machine] += times[machine]
                    heapq.heappush(queues[machine], (ranks[arrival], arrival, times[machine]))
                    touched[machine] = True
        for machine in touched:
            while idle[machine] and queues[machine]:
                _, o, time = heapq.heappop(queues[machine])
                idle[machine] -= 1
                starts[o] = now
                heapq.heappush(events, (now + time, o, time))
    return tight_schedule(shop, machines, starts, allocation)


def _even_allocation(shop: Shop) -> dict[str, int]:
    """Start each station at its least amount, and raise the busiest one for as long as the total allows."""
    if shop.resource is None:
        return {}
    stations = shop.resource.configurations
    allocation = {machine: amounts[0] for machine, amounts in stations.items()}
    loads = {
        m: sum(op.times.get(m, 0) / len(op.times) for op in shop.operations) / shop.machines[m]
        for m in stations
    }
    factor = shop.resource.factor
    while True:
        spare = shop.resource.total - sum(allocation.values())
        raises = [
            (loads[machine] * factor(allocation[machine]), -amount, machine)
            for machine, amounts in stations.items()
            for amount in amounts
            if 0 < amount - allocation[machine] <= spare
        ]
        if not raises:
            return allocation
        _, amount, machine = max(raises)
        allocation[machine] = -amount
