"""A memetic algorithm (Moscato 1989): a population of schedules, bred in pairs and improved by local search.

The local search is tabu search for the makespan, and annealing for tardiness. A member also carries a way to
share out the resource.
"""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule, tight_schedule
from tighten.jobshop.methods.bounds.machines import machine_bound
from tighten.jobshop.methods.local_search.annealing import Costs, anneal
from tighten.jobshop.methods.local_search.arrays import Arrays, whole_array
from tighten.jobshop.methods.local_search.tabu import tabu_search
from tighten.jobshop.run.dispatching import longest_tail_first
from tighten.jobshop.run.search import Search

_SLICE_SECONDS = 0.5
"""About the longest that compiled code runs before its best schedule is handed in."""

_LARGEST_POPULATION, _MOST_EFFORT = 30, 64
"""The population and the length of a local search about double with each epoch, up to these."""

_MOVES_AN_OPERATION, _TABU_PATIENCE = 300, 1000
"""One unit of effort: annealing moves for each operation, or tabu moves without a better schedule."""

_UNSEEDED_SIZE = 8
"""A population this large starts without the incumbent, which would soon take it over."""

_IDLE_TO_SEED, _IDLE_TO_RESTART = 3, 4
"""After so many children a member without progress, the incumbent joins, and then the epoch ends."""

_BLEND = (0.3, 0.6)
"""The second parent's share in a child is drawn between these."""

_SAME_PARENTS, _TWINS, _MACHINE_DISTANCE = 0.01, 0.02, 0.1
"""Distances: below the first, parents are too alike to cross, and below the second, only one member stays.

The third is what changing every machine adds to a distance.
"""

_HOTTEST, _HEAT_RANGE = 0.3, 30
"""Annealing's first temperature is drawn on a log scale, from the first down to that over the second."""

_REALLOCATE_CHANCE, _SHIFTS_A_STATION, _MOST_SHIFTS = 0.4, 3, 60
"""How often a member's resource is shifted first, and how many shifts in a row may fail."""

_FIRST_SLICE_MOVES = 20
"""The moves in a slice of local search. They double until a slice takes about ``_SLICE_SECONDS``."""


@dataclass
class _Member:
    """A schedule: each operation's start and option in ``Arrays``, and each station's amount."""

    start: np.ndarray
    option: np.ndarray
    allocation: Mapping[str, int]
    value: float = math.inf

    @property
    def rank(self) -> np.ndarray:
        return np.argsort(np.argsort(self.start, kind="stable"))


def evolve(search: Search, seed: int = 0, interpret: bool = False) -> Iterator[None]:
    """Offer the search better and better schedules, pausing after each local search. It never ends.

    Each epoch starts afresh with more members and longer local searches than the last. With ``interpret``
    the tabu search runs without being compiled.
    """
    breeder = _Breeder(search, seed, interpret)
    size, effort = 1, 1
    while True:
        members: list[_Member] = []
        for count in range(size):
            member = breeder.at_random() if count else breeder.incumbent()
            yield from breeder.improve(
                member if size < _UNSEEDED_SIZE or count else breeder.at_random(), effort, members
            )
        idle = 0
        while idle < _IDLE_TO_RESTART * size:
            before = sum(member.value for member in members)
            yield from breeder.improve(breeder.child(members), effort, members)
            breeder.cull(members)
            idle = 0 if sum(member.value for member in members) < before else idle + 1
            if idle == _IDLE_TO_SEED * size and min(member.value for member in members) > breeder.best:
                yield from breeder.improve(breeder.incumbent(), effort, members)
                breeder.cull(members)
        size, effort = min(_LARGEST_POPULATION, 2 * size + 2), min(_MOST_EFFORT, 2 * effort)


class _Breeder:
    """The operators: new members, crossover, replacement and local search."""

    def __init__(self, search: Search, seed: int, interpret: bool) -> None:
        self.interpret = interpret
        self.search, self.random = search, np.random.default_rng(seed)
        self.tardiness = search.objective is Objective.TARDINESS
        network = Network.of(search.shop)
        self.network = network if self.tardiness else network.by_unit()
        self.first = search.schedule or longest_tail_first(network)
        fixed = self.network.at(self.first.allocation)
        self.arrays, self.costs = Arrays.of(fixed), Costs.of(fixed)
        self.options = [mode for modes in fixed.modes for mode in modes]
        self.nominal = whole_array(
            operation.times[fixed.types[mode.machine]]
            for operation, modes in zip(search.shop.operations, fixed.modes, strict=True)
            for mode in modes
        )
        self.ticks = {1: int(1 / network.tick)}
        if resource := search.shop.resource:
            amounts = {amount for listed in resource.configurations.values() for amount in listed}
            self.ticks |= {amount: int(resource.factor(amount) / network.tick) for amount in amounts}
        self.needed = machine_bound(network)[1] if resource else {}
        self.best = math.inf
        self.moves = _FIRST_SLICE_MOVES

    def incumbent(self) -> _Member:
        schedule: Schedule = self.search.schedule or self.first
        modes, starts = self.network.squeezed(schedule)
        first = self.arrays.first_option
        option = whole_array(
            next(o for o in range(first[v], first[v + 1]) if self.options[o].machine == mode.machine)
            for v, mode in enumerate(modes)
        )
        return _Member(whole_array(starts), option, schedule.allocation)

    def at_random(self) -> _Member:
        """Operations in a random order, mostly on their quicker machines."""
        gaps = self.random.exponential(size=len(self.network)) + 1e-3
        key = gaps.tolist()
        for v, w in self.network.arcs:
            key[w] = max(key[w], key[v] + gaps[w])
        first = self.arrays.first_option
        owner = np.repeat(np.arange(len(key)), np.diff(first))
        option = np.lexsort((self.nominal * self.random.uniform(1, 2, len(owner)), owner))[first[:-1]]
        if self.random.random() < 0.5:
            allocation = self._shifted(self.needed, 0)
        else:
            allocation = self._shifted((self.search.schedule or self.first).allocation)
        return _Member(np.argsort(np.argsort(key)), option, allocation)

    def child(self, members: list[_Member]) -> _Member:
        """A point between two members. A blend of two orders keeps every precedence that both have."""
        one, other = (members[index] for index in self.random.permutation(len(members))[[0, -1]])
        share = self.random.uniform(*_BLEND)
        allocation = self._shifted(one.allocation) if self.random.random() < 0.5 else one.allocation
        if one is other or self._distance(one, other) < _SAME_PARENTS:
            other, share = self.at_random(), share / 3
            allocation = other.allocation
        key = (1 - share) * one.rank + share * other.rank
        option = np.where(self.random.random(len(key)) < share, other.option, one.option)
        return _Member(np.argsort(np.argsort(key)), option, allocation)

    def cull(self, members: list[_Member]) -> None:
        """Remove the worse of the newest member and its near twin, or else the worst of all."""
        newest = len(members) - 1
        distance, twin = min((self._distance(members[-1], members[k]), k) for k in range(newest))
        candidates = (twin, newest) if distance < _TWINS else range(len(members))
        del members[max(candidates, key=lambda k: members[k].value)]

    def _distance(self, one: _Member, other: _Member) -> float:
        """The mean shift of a start as a share of the makespan, plus a little for each other machine."""
        shift = np.abs(one.start - other.start).mean() / max(1, one.start.max())
        return float(shift + _MACHINE_DISTANCE * (one.option != other.option).mean())

    def _shifted(self, allocation: Mapping[str, int], most_lowered: int = 2) -> Mapping[str, int]:
        """Lower a station or two, then raise others at random for as long as the total allows."""
        if (resource := self.search.shop.resource) is None:
            return allocation
        stations = resource.configurations
        shifted = dict(allocation)
        names = [list(stations)[index] for index in self.random.permutation(len(stations))]
        above_least = [name for name in names if shifted[name] > stations[name][0]]
        lowered = above_least[: min(most_lowered, int(self.random.integers(1, 3)))]
        for name in lowered:
            shifted[name] = max(amount for amount in stations[name] if amount < shifted[name])
        self.random.shuffle(names)
        for name in sorted(names, key=lambda name: name in lowered):
            most = shifted[name] + resource.total - sum(shifted.values())
            shifted[name] = max(amount for amount in stations[name] if amount <= most)
        return shifted

    def _arrays_at(self, allocation: Mapping[str, int]) -> Arrays:
        if not allocation:
            return self.arrays
        ticks = whole_array(self.ticks[allocation.get(name, 1)] for name in self.network.types)
        return self.arrays._replace(time=self.nominal * ticks[self.arrays.machine])

    def _search_from(self, member: _Member, arrays: Arrays, wanted: int) -> bool:
        """Improve a member in place for at most one slice. True if the slice ended before the search did."""
        seed, moves = int(self.random.integers(2**31)), min(wanted, self.moves)
        if self.tardiness:
            heat = _HOTTEST * _HEAT_RANGE ** -self.random.random()
            member.value = anneal(arrays, self.costs, member.start, member.option, moves, heat, seed)
            return moves < wanted
        goal = round(self.search.bound / self.network.tick) if self.search.schedule else 0
        member.value, cut_short = tabu_search(
            arrays, member.start, member.option, wanted, self.moves, goal, seed, self.interpret
        )
        return cut_short

    def _reallocate(self, member: _Member) -> None:
        """Shift the resource for as long as that helps the member's order as it stands."""
        self._search_from(member, self._arrays_at(member.allocation), 1)
        idle = 0
        while idle < min(_MOST_SHIFTS, _SHIFTS_A_STATION * len(member.allocation)) and self.search.remaining:
            trial = _Member(member.start.copy(), member.option.copy(), self._shifted(member.allocation))
            self._search_from(trial, self._arrays_at(trial.allocation), 1)
            idle += 1
            if trial.value < member.value:
                vars(member).update(vars(trial))
                idle = 0

    def improve(self, member: _Member, effort: int, members: list[_Member]) -> Iterator[None]:
        """Run the local search on a member, in slices, and add it to the others."""
        if (
            member.allocation
            and not self.interpret
            and (not members or self.random.random() < _REALLOCATE_CHANCE)
        ):
            self._reallocate(member)
        arrays = self._arrays_at(member.allocation)
        unit_of_effort = _MOVES_AN_OPERATION * len(member.start) if self.tardiness else _TABU_PATIENCE
        going = True
        while going:
            began, before = time.monotonic(), member.value
            cut_short = self._search_from(member, arrays, effort * unit_of_effort)
            slice_too_short = cut_short and time.monotonic() - began < _SLICE_SECONDS / 2
            self.moves *= 2 if slice_too_short else 1
            going = slice_too_short or (cut_short and member.value < before)
            if member.value < self.best:
                self.best = member.value
                self._offer(member)
            yield
        members.append(member)

    def _offer(self, member: _Member) -> None:
        types = self.network.types
        machines = [types[machine] for machine in self.arrays.machine[member.option]]
        self.search.offer(
            tight_schedule(self.search.shop, machines, member.start.tolist(), member.allocation),
            by="annealing" if self.tardiness else "tabu-search",
        )
