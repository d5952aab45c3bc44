import math
from itertools import islice

import pytest
from jobshop.brute_force import optimum, tiny_shop

from tighten.jobshop import read_shop
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.methods.local_search.memetic import evolve
from tighten.jobshop.run.search import Search


def reaches(shop, objective, goal, turns, **options):
    """The search checks each schedule that it is offered."""
    search = Search(shop, objective, math.inf)
    return any(search.value <= goal + 1e-9 for _ in islice(evolve(search, **options), turns))


@pytest.mark.parametrize("objective", [Objective.MAKESPAN, Objective.TARDINESS])
def test_tiny_shops_reach_their_optimum(objective):
    for seed in range(40):
        shop = tiny_shop(seed, resource=seed % 3 == 0)
        assert reaches(shop, objective, optimum(shop, objective), 500), seed


@pytest.mark.parametrize(
    ("name", "best"), [("jsp/la02.txt", 655), ("fjsp/Mk01.fjs", 40), ("dag/YFJS03.txt", 347)]
)
def test_published_optima_are_reached(shared, name, best):
    assert reaches(read_shop(shared / "data" / name), Objective.MAKESPAN, best, 2000)


def test_the_tabu_search_also_runs_as_plain_python():
    shop = tiny_shop(5, horizon=False)
    assert reaches(shop, Objective.MAKESPAN, optimum(shop, Objective.MAKESPAN), 50, interpret=True)
