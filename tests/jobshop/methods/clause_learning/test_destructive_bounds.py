import math
import random
from contextlib import suppress
from dataclasses import replace

import pytest
from jobshop.brute_force import optimum, tiny_shop

from benchmarks.cpsat import solve_with_cpsat
from tighten import InputError
from tighten.jobshop import Job, Shop, read_shop
from tighten.jobshop.data.checker import violations
from tighten.jobshop.data.network import Network
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.methods.clause_learning.destructive_bounds import (
    refute,
    refute_by_windows,
    refute_from_below,
)
from tighten.jobshop.methods.clause_learning.differences import Solver, System
from tighten.jobshop.methods.clause_learning.encoding import DeadlineSearch
from tighten.jobshop.run.search import Search


def run(routine, shop, objective=Objective.MAKESPAN):
    search = Search(shop, objective, math.inf)
    for _ in routine(search, Network.of(shop)):
        if search.settled:
            break
    return search


def decide(network, deadline):
    """The bare search, with no narrowing to help it."""
    search = DeadlineSearch(network.until(deadline))
    while not search.solver.refuted:
        if schedule := search.step():
            return schedule
    return None


@pytest.mark.parametrize("objective", [Objective.MAKESPAN, Objective.TARDINESS])
def test_tiny_shops_match_brute_force(objective):
    infeasible = 0
    for seed in range(80):
        shop = tiny_shop(seed, resource=seed % 3 == 0, choices=seed % 2)
        if seed % 4 == 1:
            with suppress(InputError):
                shop = replace(shop, horizon=math.ceil(optimum(shop, "makespan")) - 1)
        best = optimum(shop, objective)
        for search in run(refute, shop, objective), run(refute_from_below, shop, objective):
            assert search.bound == search.value == pytest.approx(best)
        assert objective == "tardiness" or run(refute_by_windows, shop).bound <= best + 1e-9
        infeasible += best == math.inf
    assert infeasible


@pytest.mark.parametrize("seed", range(24))
def test_larger_shops_are_decided_as_cpsat_decides_them(seed):
    shop = tiny_shop(
        seed, resource=seed % 3 == 0, choices=seed % 2, units=False, horizon=False, jobs=4, length=3, top=30
    )
    peer, network = solve_with_cpsat(shop, "makespan", 600, 1), Network.of(shop)
    assert peer.status == "optimal"
    best = round(peer.objective / network.tick)
    schedule = decide(network, best)
    assert not violations(shop, schedule)
    assert schedule.makespan == best * network.tick
    assert decide(network, best - 1) is None


@pytest.mark.parametrize("seed", range(12))
def test_larger_shops_have_cpsats_tardiness(seed):
    shop = tiny_shop(seed, resource=seed % 3 == 0, choices=seed % 2, horizon=False, jobs=4, length=3, top=30)
    peer, search = solve_with_cpsat(shop, "tardiness", 600, 1), run(refute, shop, Objective.TARDINESS)
    assert search.value == search.bound == pytest.approx(peer.objective)


@pytest.mark.parametrize(
    ("name", "best"),
    [("jsp/la04.txt", 590), ("jsp/la19.txt", 842), ("fjsp/MFJS07.fjs", 879), ("dag/DAFJS01.txt", 257)],
)
def test_published_optima_are_found_and_proved(shared, name, best):
    shop = read_shop(shared / "data" / name)
    search = run(refute, shop)
    assert search.value == search.bound == best


def test_running_out_of_room_changes_no_answer():
    rng = random.Random(1)
    machines = [f"M{k}" for k in range(5)]
    jobs = [Job(f"J{j}", [{m: rng.randint(1, 30)} for m in rng.sample(machines, 5)]) for j in range(6)]
    shop = Shop(dict.fromkeys(machines, 1), jobs)
    best = int(solve_with_cpsat(shop, "makespan", 600, 1).objective)
    for deadline in best - 1, best:
        search = DeadlineSearch(Network.of(shop).until(deadline))
        state = search.solver.state
        size = len(state.lower)
        search.solver.state = state._replace(
            trail=state.trail[: size + 1].copy(),
            watches=state.watches[:1].copy(),
            literals=state.literals[:size].copy(),
        )
        while not (found := search.step()) and not search.solver.refuted:
            pass
        assert (found is not None) == (deadline == best)
        assert len(search.solver.state.trail) > size + 1


def test_random_nogoods_are_decided_as_enumeration_decides_them():
    answers = []
    for seed in range(60):
        rng, system = random.Random(seed), System()
        switches = [system.binary() for _ in range(10)]
        nogoods = [[switch ^ rng.randint(0, 1) for switch in rng.sample(switches, 3)] for _ in range(46)]
        for nogood in nogoods:
            system.forbid(*nogood)
        solver = Solver(system)
        while not (solved := solver.step()) and not solver.refuted:
            pass
        points = (
            [(bits >> (switch // 2 - 1) ^ switch) & 1 for switch in range(2, 22)] for bits in range(1024)
        )
        assert solved == any(not any(all(on[s - 2] for s in nogood) for nogood in nogoods) for on in points)
        assert not solved or not any(all(map(solver.is_on, nogood)) for nogood in nogoods)
        answers.append(solved)
    assert 10 < sum(answers) < 55
