import math

import pytest
from jobshop.brute_force import allocations, optimum, tight_schedules, tiny_shop

from tighten.jobshop import Job, Shop, with_resource
from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.running import run_model
from tighten.jobshop.methods.bounds.edge_finding import narrowed
from tighten.jobshop.methods.bounds.loads import Loads
from tighten.jobshop.methods.bounds.machines import machine_bound
from tighten.jobshop.run.search import Search


def test_no_bound_exceeds_the_optimum_and_many_beat_the_longest_path():
    stronger = 0
    for seed in range(60):
        shop = tiny_shop(seed, resource=seed % 3 == 0, choices=seed % 2, horizon=False)
        network, best = Network.of(shop), optimum(shop, "makespan")
        bound = machine_bound(network)[0] * network.tick
        assert max(shop.earliest_ends) <= bound <= best + 1e-9
        assert run_model(Search(shop, Objective.MAKESPAN, math.inf), Loads(network)).bound <= best + 1e-6
        stronger += bound > max(shop.earliest_ends)
    assert stronger > 15


def test_narrowing_keeps_every_schedule_within_the_deadline():
    narrower = refuted = 0
    for seed in range(90):
        shop = tiny_shop(
            seed, resource=seed % 3 == 0, choices=seed % 4 == 0, units=seed % 5 == 0, horizon=False
        )
        network = Network.of(shop)
        deadline = round(optimum(shop, "makespan") / network.tick) + seed % 2
        kept = narrowed(network.until(deadline))
        for allocation in allocations(shop):
            for placed in tight_schedules(shop, allocation):
                if max(end for _, _, end in placed.values()) > deadline * network.tick:
                    continue
                for v, operation in enumerate(shop.operations):
                    machine, start, end = placed[operation.job, operation.position]
                    assert kept.heads[v] <= start / network.tick < end / network.tick <= kept.latest_ends[v]
                    assert (machine, allocation.get(machine, 0)) in {
                        (network.types[mode.machine], mode.amount) for mode in kept.modes[v]
                    }
        narrower += kept.heads != network.heads
        refuted += narrowed(network.until(deadline - 2)) is None
    assert narrower > 20
    assert refuted > 60


def test_two_busy_stations_cannot_both_have_the_spare_amount():
    shop = Shop({"A": 1, "B": 1}, [Job(f"J{j}", [{"AB"[j % 2]: 6 + j % 2}]) for j in range(4)])
    network = Network.of(with_resource(shop, 3))
    assert machine_bound(network) == (12 / network.tick, {"A": 1, "B": 2})


def test_loads_see_that_not_all_can_have_the_quick_machine():
    shop = Shop({"A": 1, "B": 1}, [Job(f"J{j}", [{"A": 2, "B": 5}]) for j in range(7)])
    assert machine_bound(Network.of(shop)) == (7, {})
    assert run_model(
        Search(shop, Objective.MAKESPAN, math.inf), Loads(Network.of(shop))
    ).bound == pytest.approx(10)
