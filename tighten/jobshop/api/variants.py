"""The papers' instances: a shop with a resource or due dates added, and assembly shops drawn at random."""

import random
from collections.abc import Sequence
from dataclasses import replace

from porta_like.errors import InputError
from tighten.jobshop.data.shop import MAX_OPERATIONS, Job, Resource, Shop, exact
from tighten.jobshop.data.validation import real, sequence, whole
from tighten.jobshop.io.reading import ShopSource, as_shop

_TOTALS = {
    (1, 2): {5: (7, 9), 6: (9, 11), 10: (15, 17), 15: (23, 25)},
    (1, 2, 3): {5: (11, 13), 6: (14, 16), 10: (23, 25), 15: (37, 39)},
}
"""Sawkmie and Linderoth's Table 2: for each set of amounts and number of stations, two totals."""

_LARGEST_PRODUCT = 30
"""No product of ``assembly_shop`` has more operations than this."""


def with_resource(shop: ShopSource, total: int, amounts: Sequence[int] = (1, 2), alpha: float = 1.0) -> Shop:
    """Give a shop Sawkmie and Linderoth's resource, with every machine type as a station.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    total
        How much there is to share out.
    amounts
        The amounts of which each station gets one.
    alpha
        The amount k multiplies a station's times by ``1 - alpha * (1 - 1/k)``.

    Returns
    -------
    Shop
        A copy with the resource.

    Raises
    ------
    InputError
        If the total cannot give each station its least amount, or an amount leaves no time.
    """
    shop = as_shop(shop)
    return replace(
        shop, resource=Resource(total, dict.fromkeys(shop.machines, sequence(amounts, "amounts")), alpha)
    )


def resource_variants(shop: ShopSource) -> list[Shop]:
    """Derive from a job shop the four instances of Sawkmie and Linderoth's Table 2.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.

    Returns
    -------
    list of Shop
        Two totals with the amounts 1 and 2, and then two with 1, 2 and 3.

    Raises
    ------
    InputError
        Unless the shop has 5, 6, 10 or 15 machine types.
    """
    shop = as_shop(shop)
    if (stations := len(shop.machines)) not in _TOTALS[1, 2]:
        raise InputError(f"Table 2 has shops of 5, 6, 10 or 15 machines, not {stations}; use with_resource")
    return [
        with_resource(shop, total, amounts) for amounts in _TOTALS for total in _TOTALS[amounts][stations]
    ]


def with_due_dates(shop: ShopSource, dues: Sequence[int], base_weight: float = 10.0) -> Shop:
    """Give a shop due dates, and the objective (5) of Thörnblad et al. with the weights (8).

    Each completion time has the weight 1. The objective (5) is then twice the shop's tardiness objective,
    plus the sum of the releases.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    dues
        A whole number for each job.
    base_weight
        Their B. The weights that follow from it are kept to four decimals.

    Returns
    -------
    Shop
        A copy with these due dates and weights, and a ``tardiness_share`` of 0.5.

    Raises
    ------
    InputError
        If there is not one due date for each job.
    """
    shop = as_shop(shop)
    dues = [whole(due, "a due date") for due in sequence(dues, "the due dates")]
    if len(dues) != len(shop.jobs):
        raise InputError(f"there are {len(dues)} due dates for {len(shop.jobs)} jobs")
    base, farthest = exact(real(base_weight, "the base weight")), max(1, *map(abs, dues))
    jobs = [
        replace(job, due=due, weight=float(round(base * (farthest - due) / farthest, 4)))
        for job, due in zip(shop.jobs, dues, strict=True)
    ]
    return replace(shop, jobs=jobs, tardiness_share=0.5)


def assembly_shop(products: int, *, kinds: int = 3, stations: int = 20, seed: int = 0) -> Shop:
    """Products with a two-level bill of materials, after Sawkmie and Linderoth, section 3.5.

    Each kind of product has two to four subassemblies, each made of two or three parts, and a final assembly.
    A part takes one or two operations. The last quarter of the stations assemble; the others make parts.

    Parameters
    ----------
    products
        The number of jobs.
    kinds
        How many different products there are. The jobs take them in turn.
    stations
        The number of machine types, each of one unit.
    seed
        The seed of the random numbers.

    Returns
    -------
    Shop
        With a precedence graph for each job, and no resource.

    Raises
    ------
    InputError
        If an argument is out of range.
    """
    products, kinds = whole(products, "the number of products", 1), whole(kinds, "the number of kinds", 1)
    if products > (most := MAX_OPERATIONS // _LARGEST_PRODUCT):
        raise InputError(f"the number of products must be at most {most:,}, not {products:,}")
    stations = whole(real(stations, "the number of stations", 2, 10_000), "the number of stations")
    names = [f"S{number + 1}" for number in range(stations)]
    makers = len(names) - max(1, len(names) // 4)
    rng = random.Random(whole(seed, "the seed"))
    designs = [_design(rng, names[:makers], names[makers:]) for _ in range(min(kinds, products))]
    jobs = [replace(designs[number % kinds], name=f"P{number + 1}") for number in range(products)]
    return Shop(dict.fromkeys(names, 1), jobs)


def _design(rng: random.Random, makers: Sequence[str], assemblers: Sequence[str]) -> Job:
    operations: list[dict[str, int]] = []
    arcs: list[tuple[int, int]] = []

    def add(stations: Sequence[str], after: Sequence[int]) -> int:
        arcs.extend((before, len(operations)) for before in after)
        operations.append({rng.choice(stations): rng.randint(2, 20)})
        return len(operations) - 1

    def part() -> int:
        return add(makers, [add(makers, [])] if rng.random() < 0.5 else [])

    def subassembly() -> int:
        return add(assemblers, [part() for _ in range(rng.randint(2, 3))])

    add(assemblers, [subassembly() for _ in range(rng.randint(2, 4))])
    return Job("design", operations, precedences=arcs)
