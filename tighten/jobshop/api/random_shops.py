"""Random shops in the shape of Yan, Bragin and Luh's section V, and their redrawn variants."""

import random
from collections.abc import Mapping
from dataclasses import replace

from tighten.jobshop.data.shop import MAX_OPERATIONS, Job, Shop
from tighten.jobshop.data.validation import real, whole

_UNITS = (1, 1, 2, 1, 6, 6, 6, 4, 2, 1, 6, 1, 4, 4, 1, 6, 2)
"""The number of units of each of the 17 machine types."""

# Each value with its frequency in percent.
_OPERATIONS = {1: 20, 2: 28, 3: 24, 4: 5, 5: 14, 6: 9}
_TIMES = {1: 15, 2: 16, 3: 17, 4: 16, 5: 9, 6: 7, 8: 8, 10: 6, 12: 6}
_WEIGHTS = {1: 50, 10: 40, 100: 10}


def draw(
    jobs: int,
    *,
    seed: int = 0,
    scale: int = 1,
    flexible: float = 0.0,
    latest_release: int = 0,
    horizon: int | None = None,
) -> Shop:
    """Draw a random shop in the shape of Yan, Bragin and Luh's factory.

    It has 17 machine types of 1 to 6 units. A job has 1 to 6 operations of 1 to 12 slots, and is due from 10
    before to 30 after its release. The same arguments give the same shop.

    Parameters
    ----------
    jobs
        The number of jobs.
    seed
        The seed of the random numbers.
    scale
        Multiplies each machine type's number of units.
    flexible
        The share of operations that have a second machine type, which is no faster.
    latest_release
        Releases are spread evenly from 0 to this.
    horizon
        The time by which all operations must end, if any.

    Returns
    -------
    Shop
        With a ``tardiness_share`` of 0.9.

    Raises
    ------
    InputError
        If an argument is out of range, or the horizon is plainly too short.

    Examples
    --------
    >>> len(draw(40, seed=1).jobs)
    40
    """
    jobs = whole(
        real(jobs, "the number of jobs", 1, MAX_OPERATIONS // max(_OPERATIONS)), "the number of jobs"
    )
    scale, latest_release = whole(scale, "the scale", 1), whole(latest_release, "the latest release", 0)
    flexible = real(flexible, "the flexible share", 0, 1)
    generator = random.Random(whole(seed, "the seed", 0))
    machines = {f"M{number}": units * scale for number, units in enumerate(_UNITS, 1)}
    drawn = []
    for number in range(1, jobs + 1):
        operations = [_operation(generator, machines, flexible) for _ in range(_pick(generator, _OPERATIONS))]
        release = generator.randint(0, latest_release)
        due = release + generator.randint(-10, 30)
        drawn.append(Job(f"P{number}", operations, release, due, _pick(generator, _WEIGHTS)))
    return Shop(machines, drawn, horizon, tardiness_share=0.9)


def _pick(generator: random.Random, frequencies: Mapping[int, int]) -> int:
    return generator.choices(list(frequencies), list(frequencies.values()))[0]


def _operation(generator: random.Random, machines: Mapping[str, int], flexible: float) -> dict[str, int]:
    """Work goes to each machine type in proportion to its units."""
    (machine,) = generator.choices(list(machines), list(machines.values()))
    times = {machine: _pick(generator, _TIMES)}
    other = generator.choice([name for name in machines if name != machine])
    extra = generator.randint(0, 3)
    if generator.random() < flexible:
        times[other] = times[machine] + extra
    return times


def with_new_weights(shop: Shop, generator: random.Random) -> Shop:
    """Weights drawn afresh, as for the paper's Figure 12."""
    return replace(shop, jobs=[replace(job, weight=_pick(generator, _WEIGHTS)) for job in shop.jobs])


def with_new_due_dates(shop: Shop, generator: random.Random) -> Shop:
    """Each due date moved by up to 5 either way, as for the paper's Figure 13."""
    jobs = [
        job if job.due is None else replace(job, due=job.due + generator.randint(-5, 5)) for job in shop.jobs
    ]
    return replace(shop, jobs=jobs)
