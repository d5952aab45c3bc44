import math
from dataclasses import replace

import pytest
from jobshop.small_shops import dispatched, jammed_shop, optimum, small_shop

from tighten.jobshop import Job, Shop, read_shop
from tighten.jobshop.methods.lagrangian import grid as grid_module
from tighten.jobshop.methods.lagrangian.branch_and_bound import Tree
from tighten.jobshop.methods.lagrangian.neighbourhood_search import NeighbourhoodSearch
from tighten.jobshop.methods.lagrangian.tasks import close_gap, open_dual, raise_bound


def opened(search, relaxed=True):
    dual = open_dual(search, relaxed)
    return dual, dual.opening(dual.grid.windows(), 400)


@pytest.mark.parametrize("seed", range(45))
def test_branching_proves_the_optimum_of_cpsat(seed):
    search = dispatched(small_shop(seed, jobs=7))
    raise_bound(search)
    assert search.value == search.bound == pytest.approx(optimum(search.shop))


@pytest.mark.parametrize("seed", range(0, 36, 2))
def test_the_tree_never_loses_the_optimum_when_no_heuristic_finds_it(seed):
    search = dispatched(small_shop(seed, jobs=4, longest=4))
    best = optimum(search.shop)
    dual, root = opened(search)
    tree = Tree(dual, dual.grid.windows(), root)
    leaf = None
    while tree and leaf is None and tree.expanded < 150:
        leaf = tree.expand(best + 1e-6)
        assert tree.bound <= best + 1e-6
    assert leaf is None or dual.grid.cost_of(leaf) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_the_hull_over_the_usable_starts_keeps_the_optimum(seed):
    search = dispatched(small_shop(seed))
    dual, root = opened(search)
    close_gap(search, dual.grid, root, 10**6)
    assert search.value == search.bound == pytest.approx(optimum(search.shop))


def test_a_horizon_that_cannot_be_met_is_proved_so():
    search = dispatched(jammed_shop())
    raise_bound(search)
    assert search.result().status == "infeasible"


def test_times_with_a_common_measure_and_a_late_origin_lose_nothing():
    def stretched(job):
        operations = [{machine: 3600 * time for machine, time in times.items()} for times in job.operations]
        return Job(
            job.name, operations, 10**8 + 3600 * job.release, 10**8 + 3600 * (job.due or 0) + 7, job.weight
        )

    shop = small_shop(3)
    search = dispatched(Shop(shop.machines, [stretched(job) for job in shop.jobs], tardiness_share=0.9))
    raise_bound(search)
    assert search.value == search.bound == pytest.approx(optimum(search.shop))


@pytest.mark.parametrize("seed", [0, 3, 6])
def test_a_coarse_grid_still_gives_checked_schedules(seed, monkeypatch):
    monkeypatch.setattr(grid_module, "_MAX_SLOTS", 150)
    search = dispatched(small_shop(seed, jobs=6, longest=1000))
    first = search.value
    dual, root = opened(search, relaxed=False)
    assert not dual.grid.exact
    assert NeighbourhoodSearch(search, dual, root, seed=0).episode().cost < math.inf
    assert optimum(search.shop) <= search.value <= min(first, 1.1 * optimum(search.shop))


def test_one_episode_is_within_half_a_percent_on_a_factory_size_shop(root):
    search = dispatched(replace(read_shop(root / "examples/shops/shop-127.json"), horizon=None))
    dual, priced = opened(search)
    NeighbourhoodSearch(search, dual, priced, seed=0).episode()
    assert priced.bound <= search.value <= 1.005 * priced.bound


def test_bound_and_schedule_bracket_the_known_value_on_long_times(shared):
    search = dispatched(read_shop(shared / "data/twt/la17.json"))
    dual, priced = opened(search)
    NeighbourhoodSearch(search, dual, priced, seed=0).attempt(dual.grid.windows(), priced.prices, 500)
    assert 400 < priced.bound <= 899 <= search.value < 1400
