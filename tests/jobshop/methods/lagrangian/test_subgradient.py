import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from jobshop.small_shops import dispatched, optimum, small_shop

from tighten.jobshop import read_shop
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.hull import HULL
from tighten.jobshop.methods.lagrangian import grid as grid_module
from tighten.jobshop.methods.lagrangian.grid import Grid
from tighten.jobshop.methods.lagrangian.shortest_paths import forced_bounds
from tighten.jobshop.methods.lagrangian.subgradient import LagrangianDual
from tighten.jobshop.methods.lagrangian.tasks import open_dual
from tighten.solvers.highs import Matrix
from tighten.solvers.outcome import Request


def enumerated_bounds(grid, windows, prices):
    """What ``forced_bounds`` should give, from a list of all paths of each job."""
    chains = grid.chains
    through, total = np.full((len(chains.time), grid.slots + 1), np.inf), -prices.sum(axis=1) @ chains.units
    for job, (first, last) in enumerate(itertools.pairwise(chains.first_operation)):
        modes = [range(*chains.first_mode[o : o + 2]) for o in range(first, last)]
        choices = [[(m, e) for m in some for e in range(windows[0, m], windows[1, m] + 1)] for some in modes]
        for path in itertools.product(*choices):
            ready = [chains.release[job], *(end for _, end in path)]
            if all(end - chains.time[m] >= before for (m, end), before in zip(path, ready, strict=False)):
                cost = sum(prices[chains.machine[m], end - chains.time[m] : end].sum() for m, end in path)
                for step in path:
                    through[step] = min(through[step], cost + chains.cost[job, ready[-1]])
        own = slice(modes[0].start, modes[-1].stop)
        if (least := through[own].min()) == np.inf:
            return np.full_like(through, np.inf)
        through[own] -= least
        total += least
    return through + total


@pytest.mark.parametrize("seed", range(12))
def test_forced_bounds_match_enumeration(seed):
    grid = Grid(replace(small_shop(3 * seed, jobs=3, longest=3), horizon=16), 16)
    rng = np.random.default_rng(seed)
    windows = grid.windows()
    windows += [[1], [-1]] * rng.integers(0, 5, windows.shape)
    prices = rng.random(LagrangianDual(grid).shape) * rng.integers(0, 9, LagrangianDual(grid).shape)
    np.testing.assert_allclose(
        forced_bounds(grid.chains, windows, prices), enumerated_bounds(grid, windows, prices)
    )


def test_prices_reach_the_lp_bound_of_the_hull(root):
    search = dispatched(read_shop(root / "examples/shops/shop-40.json"))
    lp = (
        Matrix(HULL.build(search.shop, Objective.TARDINESS, None).pyomo)
        .solve(Request(math.inf, relax=True))
        .bound
    )
    dual = open_dual(search, relaxed=True)
    assert lp - 0.2 < dual.opening(dual.grid.windows(), 2000).bound <= lp + 1e-6


@pytest.mark.parametrize("seed", range(24))
def test_neither_a_coarse_step_nor_few_priced_slots_leak_into_the_bound(seed, monkeypatch):
    shop = small_shop(seed, longest=30)
    monkeypatch.setattr(grid_module, "_MAX_SLOTS", [5, 20, 60, 4000][seed % 4])
    guess = max(job.release for job in shop.jobs) + (1 if seed < 12 else 80)
    dual = LagrangianDual(Grid(shop, guess if shop.horizon is None else shop.horizon))
    assert 0 <= dual.opening(dual.grid.windows(), 500).bound <= optimum(shop) + 1e-6
