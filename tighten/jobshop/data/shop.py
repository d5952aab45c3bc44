"""A shop: machine types, jobs and an optional shared resource, checked once when it is made."""

import graphlib
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from porta_like import rationals
from porta_like.errors import InputError
from tighten.display import unknown
from tighten.jobshop.data.validation import MAX_NUMBER, mapping, real, sequence, text, whole

Time = int | Fraction
"""Times are exact: an ``int`` where they are whole."""

GivenTime = int | Any
"""A time in a shop's data. It may be a ``Fraction``, but solvers get a ``Reduction`` and so see only ints."""

MAX_OPERATIONS = 200_000
MAX_WEIGHT = 10**18


@lru_cache(maxsize=4096)
def exact(number: float) -> Fraction:
    """The decimal that a float was meant as: 9/10 for 0.9, and 3/10 for the product of 3 and 0.1."""
    short = f"{number:.12g}"
    return Fraction(short if abs(float(short) - number) <= 4 * math.ulp(number) else repr(number))


def plain(time: Time) -> Time:
    """The time as an ``int`` if it is whole."""
    return time.numerator if time.denominator == 1 else time


def as_decimal(time: Time) -> Time | float:
    """The time as people write it: 0.75 for 3/4. One that has no short decimal stays a fraction."""
    if time == int(time):
        return int(time)
    return float(time) if Fraction(f"{float(time):.12g}") == time else time


def common_measure(numbers: Iterable[Time]) -> Fraction:
    """The largest number of which all these are multiples."""
    numerators, denominators = zip(*(number.as_integer_ratio() for number in numbers), strict=True)
    return Fraction(math.gcd(*numerators), math.lcm(*denominators))


def as_time(value: Any, place: str, least: int = 0) -> Time:
    """``value`` as an exact time. A float stands for the decimal or simple fraction it is rounded from."""
    number = real(value, place, least)
    if isinstance(value, Fraction):
        return plain(value)
    if number.is_integer():
        return int(number)
    return plain(min(exact(number), rationals.exact(number), key=lambda time: time.denominator))


def _set_fields(instance: object, **fields: Any) -> None:
    """Put checked values into a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


@dataclass(frozen=True)
class Job:
    """A part to make. Times may be ints, floats or fractions, and are kept exactly.

    Parameters
    ----------
    name
        Unique within a shop.
    operations
        Each maps the machine types that can do it to their times.
    release
        No operation starts earlier.
    due
        It may be negative. A job without a due date is never late.
    weight
        The cost of each unit of time by which the job is late.
    precedences
        Pairs (before, after) of positions in ``operations``, counted from 0. Without them the operations run
        in order.
    labels
        A table's own names for the operations, which a schedule file may use in place of positions.

    Raises
    ------
    InputError
        If a number is out of range, or the precedences form a cycle.

    Examples
    --------
    >>> Job("Shaft", [{"Saw": 3}, {"Mill": 4, "Saw": 6}], due=6, weight=10).arcs
    ((0, 1),)
    """

    name: str
    operations: Sequence[Mapping[str, GivenTime]]
    release: GivenTime = 0
    due: GivenTime | None = None
    weight: float = 1.0
    precedences: Sequence[tuple[int, int]] | None = None
    labels: Sequence[str] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        place = f"job {text(self.name, 'a job name')!r}"
        operations = sequence(self.operations, f"{place}: operations")
        if not operations:
            raise InputError(f"{place} has no operations")
        _set_fields(
            self,
            operations=tuple(_times(times, f"{place}, operation {j}") for j, times in enumerate(operations)),
            release=as_time(self.release, f"{place}: the release"),
            due=None if self.due is None else as_time(self.due, f"{place}: the due date", -MAX_NUMBER),
            weight=real(self.weight, f"{place}: the weight", 0, MAX_WEIGHT),
            labels=tuple(text(label, f"{place}: a label") for label in sequence(self.labels, "labels")),
        )
        if self.precedences is not None:
            _set_fields(self, precedences=_acyclic(self.precedences, len(operations), place))

    @property
    def arcs(self) -> Sequence[tuple[int, int]]:
        """The pairs of positions (before, after), for a chain too."""
        return _chain(len(self.operations)) if self.precedences is None else self.precedences


def _chain(length: int) -> tuple[tuple[int, int], ...]:
    return tuple((j, j + 1) for j in range(length - 1))


def _times(times: Any, place: str) -> dict[str, Time]:
    return {
        text(machine, f"{place}: a machine name"): as_time(time, f"{place}: the time on {machine!r}")
        for machine, time in mapping(times, place, "machine types to times").items()
    }


def _acyclic(pairs: Any, length: int, place: str) -> tuple[tuple[int, int], ...] | None:
    """The sorted arcs, or None if they spell out the plain chain."""
    arcs = set()
    sorter: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for pair in sequence(pairs, f"{place}: precedences"):
        ends = [whole(end, f"{place}: a position", 0) for end in sequence(pair, f"{place}: a precedence")]
        if len(ends) != 2 or max(ends) >= length:
            raise InputError(f"{place}: precedence {ends} must be two positions from 0 to {length - 1}")
        arcs.add((ends[0], ends[1]))
        sorter.add(ends[1], ends[0])
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        cycle = " -> ".join(map(str, error.args[1]))
        raise InputError(f"{place}: the precedences form a cycle, operations {cycle}") from None
    ordered = tuple(sorted(arcs))
    return None if ordered == _chain(length) else ordered


@dataclass(frozen=True)
class Resource:
    """Sawkmie and Linderoth's resource, which is shared out once and makes stations faster.

    Parameters
    ----------
    total
        How much there is.
    configurations
        The amounts that each station, a machine type, may get. A type that is not listed takes none and works
        at its nominal speed.
    alpha
        The amount k multiplies a station's times by ``1 - alpha * (1 - 1/k)``.

    Raises
    ------
    InputError
        If the total cannot give each station its least amount, or an amount leaves no time.

    Examples
    --------
    >>> Resource(3, {"Saw": [1, 2], "Mill": [1, 2]}).factor(2)
    Fraction(1, 2)
    """

    total: int
    configurations: Mapping[str, Sequence[int]]
    alpha: float = 1.0

    def __post_init__(self) -> None:
        stations = mapping(self.configurations, "resource: configurations", "machine types to lists")
        _set_fields(
            self,
            total=whole(self.total, "resource: the total", 1),
            alpha=real(self.alpha, "resource: alpha"),
            configurations={name: self._amounts(name, amounts) for name, amounts in stations.items()},
        )
        least = sum(amounts[0] for amounts in self.configurations.values())
        if least > self.total:
            raise InputError(f"resource: the stations need at least {least}, but the total is {self.total}")
        for name, amounts in self.configurations.items():
            if self.factor(amounts[-1]) <= 0:
                raise InputError(
                    f"resource: with alpha {self.alpha}, {amounts[-1]} on {name!r} leaves no time"
                )

    @staticmethod
    def _amounts(name: str, amounts: Any) -> tuple[int, ...]:
        place = f"resource: the configurations of {name!r}"
        if not (listed := sequence(amounts, place)):
            raise InputError(f"{place} are empty")
        return tuple(sorted({whole(amount, place, 1) for amount in listed}))

    def factor(self, amount: int) -> Fraction:
        """Effective time over nominal time at a station that has ``amount``, their equation (1)."""
        return 1 - Fraction(repr(self.alpha)) * (1 - Fraction(1, amount))


class Operation(NamedTuple):
    """An operation in ``Shop.operations``. Its neighbours are given by their places in that list."""

    job: int
    position: int
    times: Mapping[str, int]
    predecessors: tuple[int, ...]
    successors: tuple[int, ...]


@dataclass(frozen=True, repr=False)
class Shop:
    """Machine types and the jobs to run on them. It is checked when it is made, and never changes.

    Parameters
    ----------
    machines
        Each machine type's number of identical units.
    jobs
        At least one.
    horizon
        Time starts at 0, and every operation ends by this if it is given.
    tardiness_share
        From 0 to 1: the weight of tardiness against flow time in the tardiness objective.
    resource
        A resource to share out among the machine types.

    Raises
    ------
    InputError
        If two jobs have one name, a machine type is unknown, or one job or machine type alone cannot meet the
        horizon.

    Examples
    --------
    >>> Shop({"Saw": 1, "Mill": 2}, [Job("Cover", [{"Saw": 2}, {"Mill": 5}])])
    <Shop: 1 job, 2 operations, 2 machine types>
    """

    machines: Mapping[str, int]
    jobs: Sequence[Job]
    horizon: GivenTime | None = None
    tardiness_share: float = 1.0
    resource: Resource | None = None

    def __post_init__(self) -> None:
        machines = mapping(self.machines, "machines", "machine types to their numbers of units")
        _set_fields(
            self,
            machines={
                text(name, "a machine name"): whole(units, f"machine {name!r}: the number of units", 1)
                for name, units in machines.items()
            },
            jobs=sequence(self.jobs, "jobs"),
            horizon=None if self.horizon is None else as_time(self.horizon, "the horizon"),
            tardiness_share=real(self.tardiness_share, "tardiness_share", 0, 1),
        )
        self._check_jobs()
        self._check_times()
        self._check_resource()
        if self.horizon is not None:
            self._check_horizon(self.horizon)

    def _check_jobs(self) -> None:
        if not self.jobs:
            raise InputError("the shop has no jobs")
        seen: dict[str, int] = {}
        for number, job in enumerate(self.jobs, 1):
            if not isinstance(job, Job):
                raise InputError(f"job number {number} must be a Job, not a {type(job).__name__}")
            if seen.setdefault(job.name, number) != number:
                raise InputError(
                    f"duplicate job name {job.name!r}: jobs number {seen[job.name]} and {number}"
                )
            for position, times in enumerate(job.operations):
                for machine in times:
                    if machine not in self.machines:
                        cause = unknown("machine", machine, self.machines)
                        raise InputError(f"job {job.name!r}, operation {position}: {cause}")
        if (count := sum(len(job.operations) for job in self.jobs)) > MAX_OPERATIONS:
            raise InputError(f"the shop has {count:,} operations; the limit is {MAX_OPERATIONS:,}")

    def _check_times(self) -> None:
        if not any(all(times.values()) for job in self.jobs for times in job.operations):
            raise InputError("no operation takes any time, so there is nothing to schedule")
        if self.time_step.denominator > 1:
            largest = max(abs(time) for time in self._given_times)
            if largest / common_measure([1, self.time_step]) > MAX_NUMBER:
                finest = max(self._given_times, key=lambda time: time.denominator)
                raise InputError(
                    f"the time {as_decimal(finest)} has too many decimals beside {as_decimal(largest)}, "
                    f"which would be over {MAX_NUMBER:,} steps; round the times"
                )

    @property
    def _given_times(self) -> set[GivenTime]:
        times = {time for job in self.jobs for times in job.operations for time in times.values()}
        return times | {time for job in self.jobs for time in (job.release, job.due or 0, self.horizon or 0)}

    @cached_property
    def time_step(self) -> Fraction:
        """The longest time of which all times, releases, due dates and the horizon are multiples."""
        return common_measure(self._given_times)

    def _check_resource(self) -> None:
        if not isinstance(self.resource, Resource | None):
            raise InputError(f"the resource must be a Resource, not a {type(self.resource).__name__}")
        for machine in self.resource.configurations if self.resource else ():
            if machine not in self.machines:
                raise InputError(f"resource: {unknown('machine', machine, self.machines)}")

    def _check_horizon(self, horizon: Time) -> None:
        short = f"the horizon {as_decimal(horizon)} is too short"
        for job, end in zip(self.jobs, self.earliest_ends, strict=True):
            if end > horizon:
                raise InputError(f"{short}: job {job.name!r} cannot end before {as_decimal(end)}")
        loads: dict[str, Time] = dict.fromkeys(self.machines, 0)
        for operation, time in zip(self.operations, self.shortest_times, strict=True):
            if len(operation.times) == 1:
                loads[next(iter(operation.times))] += time
        for machine, load in loads.items():
            if load > horizon * (units := self.machines[machine]):
                work = as_decimal(load)
                raise InputError(f"{short}: machine {machine!r} has {work} of work for {units} unit(s)")

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """All operations, job after job. Solvers know an operation by its place here."""
        found: list[Operation] = []
        for index, job in enumerate(self.jobs):
            first = len(found)
            before: list[list[int]] = [[] for _ in job.operations]
            after: list[list[int]] = [[] for _ in job.operations]
            for earlier, later in job.arcs:
                before[later].append(first + earlier)
                after[earlier].append(first + later)
            for j, times in enumerate(job.operations):
                found.append(Operation(index, j, times, tuple(before[j]), tuple(after[j])))
        return tuple(found)

    @cached_property
    def order(self) -> Sequence[int]:
        """The places of all operations, each after its predecessors."""
        if self.has_chains:
            return range(len(self.operations))
        graph = {o: operation.predecessors for o, operation in enumerate(self.operations)}
        return tuple(graphlib.TopologicalSorter(graph).static_order())

    @property
    def has_chains(self) -> bool:
        """Whether every job's operations run in the order listed."""
        return all(job.precedences is None for job in self.jobs)

    def effective_time(self, machine: str, nominal: int, allocation: Mapping[str, int]) -> Time:
        """The time that an operation takes once the resource, if any, is shared out."""
        if self.resource is None or machine not in allocation:
            return nominal
        return plain(nominal * self.resource.factor(allocation[machine]))

    @cached_property
    def shortest_times(self) -> tuple[Time, ...]:
        """For each operation, its time on its best machine in that machine's best configuration."""
        most = (
            {m: amounts[-1] for m, amounts in self.resource.configurations.items()} if self.resource else {}
        )
        return tuple(
            min(self.effective_time(machine, time, most) for machine, time in operation.times.items())
            for operation in self.operations
        )

    @cached_property
    def heads(self) -> tuple[Time, ...]:
        """For each operation, the earliest start that its release and predecessors allow."""
        heads: list[Time] = [self.jobs[operation.job].release for operation in self.operations]
        for o in self.order:
            for successor in self.operations[o].successors:
                heads[successor] = max(heads[successor], heads[o] + self.shortest_times[o])
        return tuple(heads)

    @cached_property
    def tails(self) -> tuple[Time, ...]:
        """For each operation, the least time from its end to the end of its job."""
        tails: list[Time] = [0] * len(self.operations)
        for o in reversed(self.order):
            for predecessor in self.operations[o].predecessors:
                tails[predecessor] = max(tails[predecessor], tails[o] + self.shortest_times[o])
        return tuple(tails)

    @cached_property
    def earliest_ends(self) -> tuple[Time, ...]:
        """For each job, its end if it had the shop to itself and never waited for a unit."""
        ends: list[Time] = [0] * len(self.jobs)
        for operation, head, time in zip(self.operations, self.heads, self.shortest_times, strict=True):
            ends[operation.job] = max(ends[operation.job], head + time)
        return tuple(ends)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the shop as JSON."""
        from tighten.jobshop.io.shop_json import write_shop

        write_shop(self, path)

    def to_pandas(self) -> Any:
        """A row for each operation and each machine type that can do it."""
        from tighten.jobshop.io.views import shop_table

        return shop_table(self).to_pandas()

    def _repr_html_(self) -> str:
        from tighten.jobshop.io.views import shop_html

        return shop_html(self)

    def __repr__(self) -> str:
        from tighten.jobshop.io.views import shop_summary

        return f"<Shop: {shop_summary(self)}>"
