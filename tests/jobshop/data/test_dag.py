import random
from itertools import combinations, pairwise

import pytest

from tighten import InputError
from tighten.jobshop import Dag, Job, Schedule, Shop, greedy_schedule


def paths(dag, path):
    yield path
    for v, w in dag.arcs:
        if v == path[-1]:
            yield from paths(dag, [*path, w])


def test_tight_starts_and_the_critical_path_match_all_paths():
    for seed in range(100):
        rng = random.Random(seed)
        arcs = [pair for pair in combinations(rng.sample(range(6), 6), 2) if rng.random() < 0.4]
        times, heads, tails = ([rng.randint(0, 9) for _ in range(6)] for _ in range(3))
        dag = Dag(times, arcs, heads, tails)
        weight = {
            tuple(p): heads[p[0]] + sum(times[v] for v in p[:-1]) for u in range(6) for p in paths(dag, [u])
        }
        assert dag.tight_schedule() == [max(w for p, w in weight.items() if p[-1] == v) for v in range(6)]
        length = {p: w + times[p[-1]] + tails[p[-1]] for p, w in weight.items()}
        assert dag.makespan() == max(length.values()) == length[tuple(dag.critical_path())]


def test_a_schedule_gives_its_selection_and_lead_times():
    shop = Shop({"A": 1, "B": 1}, [Job("x", [{"A": 3}, {"B": 4}], release=1), Job("y", [{"A": 2}])])
    dag = Dag.of(shop, greedy_schedule(shop, "P"))
    assert list(pairwise(dag.critical_path())) == [(2, 0), (0, 1)]
    assert dag.makespan() == 9
    assert dag.lead_times() == [4, 5, 2]
    assert dag.lead_times([1, 4, 4]) == [3, 4, 6]
    with pytest.raises(InputError, match="is missing"):
        Dag.of(shop, Schedule(()))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 1], [(0, 1), (1, 0)]), "cycle"),
        (([1], [(0, 1)]), "from 0 to 0"),
        (([1], (), [1, 2]), "heads must"),
    ],
)
def test_bad_graphs_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Dag(*arguments)
