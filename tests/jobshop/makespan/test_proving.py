import math
import random

import pytest
from jobshop.brute_force import optimum, tiny_shop

from benchmarks.cpsat import solve_with_cpsat
from tighten.jobshop import Job, Shop, read_shop
from tighten.jobshop.checker import violations
from tighten.jobshop.makespan.deadlines import DeadlineSearch
from tighten.jobshop.makespan.differences import Solver, System
from tighten.jobshop.makespan.proving import refute, refute_by_windows, refute_from_below
from tighten.jobshop.network import Network
from tighten.jobshop.search import Search


def run(routine, shop, *arguments):
    search = Search(shop, "makespan", math.inf)
    for _ in routine(search, Network.of(shop), *arguments):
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


def test_tiny_shops_match_brute_force():
    infeasible = 0
    for seed in range(120):
        shop = tiny_shop(seed, resource=seed % 3 == 0, choices=seed % 2)
        best = optimum(shop, "makespan")
        for search in run(refute, shop, Network.of(shop).horizon), run(refute_from_below, shop):
            assert search.bound == search.value == pytest.approx(best)
        assert run(refute_by_windows, shop).bound <= best + 1e-9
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


@pytest.mark.parametrize(
    ("name", "best"),
    [("jsp/la04.txt", 590), ("jsp/la19.txt", 842), ("fjsp/MFJS07.fjs", 879), ("dag/DAFJS01.txt", 257)],
)
def test_published_optima_are_found_and_proved(shared, name, best):
    shop = read_shop(shared / "data" / name)
    search = run(refute, shop, Network.of(shop).horizon)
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
