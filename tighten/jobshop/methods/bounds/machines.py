"""Bounds on the makespan from one machine type at a time, and the operations that can run nowhere else."""

from collections.abc import Iterator, Sequence

from tighten.jobshop.data.network import Network
from tighten.jobshop.methods.bounds.one_machine import carlier, phi

_CARLIER_WORK = 20_000
"""Nodes times tasks that one run of Carlier's algorithm may take."""


def machine_bound(network: Network) -> tuple[int, dict[str, int]]:
    """The best bound from the longest path, the total work and each machine type, in ticks.

    With a resource, it is the least makespan at which every station can get an amount that lets it keep up.
    Those amounts are returned too.
    """
    path = max(map(sum, zip(network.heads, network.shortest, network.tails, strict=True)))
    work = _parallel(network.heads, network.shortest, network.tails, sum(network.units))
    by_amount = [dict(_bounds_by_amount(network, machine)) for machine in range(len(network.types))]
    least = max(path, work, *(min(bounds.values()) for bounds in by_amount))
    total = network.shop.resource.total if network.shop.resource else 0

    def needs(makespan: int) -> list[int]:
        return [min(amount for amount, bound in bounds.items() if bound <= makespan) for bounds in by_amount]

    candidates = sorted({max(least, bound) for bounds in by_amount for bound in bounds.values()})
    best = next(makespan for makespan in candidates if sum(needs(makespan)) <= total)
    return best, {name: amount for name, amount in zip(network.types, needs(best), strict=True) if amount}


def _bounds_by_amount(network: Network, machine: int) -> Iterator[tuple[int, int]]:
    tasks, units = network.dedicated_to(machine), network.units[machine]
    heads, tails = [network.heads[v] for v in tasks], [network.tails[v] for v in tasks]
    for amount in network.amounts(machine):
        times = [mode.time for modes in tasks.values() for mode in modes if mode.amount == amount]
        if not tasks:
            yield amount, 0
        elif units == 1:
            yield amount, carlier(heads, times, tails, node_limit=_CARLIER_WORK // len(tasks)).bound
        else:
            yield amount, _parallel(heads, times, tails, units)


def _parallel(heads: Sequence[int], times: Sequence[int], tails: Sequence[int], units: int) -> int:
    """A bound for identical units: phi on one unit that is so many times as fast, or the mean over the units.

    With tasks enough, some optimal schedule uses every unit, and each unit then has a head and a tail.
    """
    units = min(units, len(times))
    pooled = phi([units * head for head in heads], times, [units * tail for tail in tails])
    summed = sum(sorted(heads)[:units]) + sum(times) + sum(sorted(tails)[:units])
    return -(-max(pooled, summed) // units)
