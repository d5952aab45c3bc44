import random
from itertools import combinations, permutations

import pytest

from tighten import InputError
from tighten.jobshop.methods.bounds.one_machine import carlier, phi, schrage


def draw(seed):
    rng = random.Random(seed)
    size, spread = rng.randint(1, 7), rng.choice([3, 15, 40])
    return [[rng.randint(0, top) for _ in range(size)] for top in (spread, 12, spread)]


def makespan(order, heads, times, tails):
    now = worst = 0
    for task in order:
        now = max(now, heads[task]) + times[task]
        worst = max(worst, now + tails[task])
    return worst


def test_carlier_matches_brute_force_and_schrage_keeps_its_guarantee():
    branched = 0
    for seed in range(600):
        case = draw(seed)
        tasks = range(len(case[0]))
        optimum = min(makespan(order, *case) for order in permutations(tasks))
        exact, greedy, stopped = carlier(*case), schrage(*case), carlier(*case, node_limit=1)
        assert sorted(exact.order) == list(tasks)
        assert exact.bound == exact.makespan == makespan(exact.order, *case) == optimum
        assert greedy.makespan == makespan(greedy.order, *case) < optimum + max(1, *case[1])
        assert greedy.bound <= stopped.bound <= optimum <= stopped.makespan
        branched += greedy.makespan > optimum
    assert branched > 50


def test_phi_is_the_maximum_over_all_sets():
    for seed in range(300):
        heads, times, tails = draw(seed)
        sets = [s for size in range(1, len(heads) + 1) for s in combinations(range(len(heads)), size)]
        assert phi(heads, times, tails) == max(
            min(heads[v] for v in s) + sum(times[v] for v in s) + min(tails[v] for v in s) for s in sets
        )


def test_no_tasks_take_no_time():
    assert carlier([], [], []).makespan == 0


@pytest.mark.parametrize(("case", "cause"), [(([0], [1, 2], [0]), "2 times"), (([0], [-1], [0]), "negative")])
def test_bad_data_is_refused(case, cause):
    with pytest.raises(InputError, match=cause):
        carlier(*case)
