"""Seeded shops with releases, alternatives and negative due dates, and their optima by CP-SAT."""

import math
import random
from dataclasses import replace
from functools import cache

from benchmarks.cpsat import solve_with_cpsat
from tighten.jobshop import Job, Shop
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.run.dispatching import offer_dispatched
from tighten.jobshop.run.search import Search


@cache
def small_shop(seed, jobs=5, longest=6):
    """A third have no horizon, a third the shortest one that can be met, and a third a looser one."""
    rng = random.Random(seed)
    machines = {"A": 1, "B": 1, "C": 2}

    def job(number):
        operations = [
            {name: rng.randint(1, longest) for name in rng.sample(list(machines), rng.choice([1, 1, 2]))}
            for _ in range(rng.randint(1, 3))
        ]
        due = None if number and rng.random() < 0.15 else rng.randint(-longest, 3 * longest)
        return Job(f"P{number}", operations, rng.randint(0, longest), due, rng.choice([0, 1, 1, 2.5, 10]))

    shop = Shop(machines, [job(number) for number in range(jobs)], tardiness_share=rng.choice([1, 0.9, 0.5]))
    if seed % 3 == 0:
        return shop
    return replace(shop, horizon=int(optimum(shop, "makespan")) + (seed % 3 == 2) * longest)


def optimum(shop, objective="tardiness"):
    peer = solve_with_cpsat(shop, objective, math.inf, workers=1)
    assert peer.status in ("optimal", "infeasible")
    return math.inf if peer.objective is None else peer.objective


def dispatched(shop, objective=Objective.TARDINESS, **settings):
    """A search with no deadline, as ``solve`` hands it to a method."""
    search = Search(shop, objective, math.inf, **settings)
    offer_dispatched(search)
    return search


def jammed_shop():
    """Each job and each machine would fit the horizon of 5 by itself, but the optimal makespan is 6."""
    return Shop({"A": 1, "B": 1}, [Job(name, [{"A": 2}, {"B": 2}], due=0) for name in "PQ"], horizon=5)
