import random
from itertools import combinations, permutations

import pytest
from jobshop.brute_force import optimum, tight_schedules, tiny_shop

from tighten import InputError
from tighten.jobshop import cutting_planes
from tighten.jobshop.formulations.cuts import KINDS, MAKESPAN, Task


def tasks_by_machine(shop):
    found = {machine: [] for machine in shop.machines}
    for v, operation in enumerate(shop.operations):
        ((machine, time),) = operation.times.items()
        found[machine].append(Task(v, shop.heads[v], time, shop.tails[v]))
    return list(found.values())


def random_point(rng, size, top):
    point = {("start", v): rng.uniform(0, top) for v in range(size)} | {MAKESPAN: rng.uniform(top, 2 * top)}
    return point | {("before", pair): rng.random() ** 0.3 for pair in permutations(range(size), 2)}


def point_of(shop, placed):
    starts = [placed[operation.job, operation.position][1] for operation in shop.operations]
    point = {("start", v): start for v, start in enumerate(starts)}
    point |= {("before", (v, w)): starts[v] < starts[w] for v, w in permutations(range(len(starts)), 2)}
    return point | {MAKESPAN: max(end for _, _, end in placed.values())}


@pytest.mark.parametrize("kind", KINDS)
def test_no_cut_removes_a_feasible_schedule(kind):
    touched = 0
    for seed in range(25):
        shop, rng = tiny_shop(seed, choices=False, units=False, horizon=False), random.Random(seed)
        points = [random_point(rng, len(shop.operations), 6) for _ in range(8)]
        cuts = [
            cut for point in points for tasks in tasks_by_machine(shop) for cut in KINDS[kind](tasks, point)
        ]
        for placed in tight_schedules(shop, {}):
            point = point_of(shop, placed)
            worst = max((cut.violation(point) for cut in cuts), default=-1)
            assert worst <= 0
            touched += worst == 0
    assert touched > 50


def whole_family(kind, tasks, point):
    """The shortfall of every inequality of (3.8), (3.9) or (3.11), written out from the paper."""
    for group in (g for size in range(1, len(tasks) + 1) for g in combinations(tasks, size)):
        work, pairs = sum(t.time for t in group), sum(v.time * w.time for v, w in combinations(group, 2))
        head, tail = min(t.head for t in group), min(t.tail for t in group)
        if kind == "basic":
            yield work * head + pairs - sum(t.time * point[t.start] for t in group)
        elif kind == "reverse-basic":
            yield (
                work * tail + pairs - sum(t.time * (point[MAKESPAN] - point[t.start] - t.time) for t in group)
            )
        else:
            for w in group:
                yield head + sum(v.time * point[v.before(w)] for v in group if v != w) - point[w.start]


@pytest.mark.parametrize("kind", ["basic", "reverse-basic", "half"])
def test_separation_finds_a_cut_exactly_when_the_family_has_one(kind):
    answers = []
    for seed in range(400):
        rng = random.Random(seed)
        tasks = [
            Task(v, rng.randint(0, 4), rng.randint(1, 5), rng.randint(0, 4)) for v in range(rng.randint(2, 5))
        ]
        point = random_point(rng, len(tasks), 30)
        answers.append(max(whole_family(kind, tasks, point)) > 0)
        assert any(cut.violation(point) > 0 for cut in KINDS[kind](tasks, point)) == answers[-1]
    assert 20 < sum(answers) < 380


def test_the_loop_raises_the_longest_path_towards_the_optimum():
    gained = 0
    for seed in range(8):
        shop = tiny_shop(seed, choices=False, units=False, horizon=False)
        stages = cutting_planes(shop)
        assert [stage.kind for stage in stages] == ["none", *KINDS]
        assert all(stage.complete for stage in stages)
        assert max(shop.earliest_ends) - 1e-6 <= stages[0].bound
        assert stages[-1].bound <= optimum(shop, "makespan") + 1e-6
        assert stages[-1].bound == pytest.approx(stages[0].bound + sum(stage.gain for stage in stages))
        gained += stages[-1].bound > stages[0].bound + 0.1
    assert gained >= 3


def test_the_loop_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="unknown kind of cut 'clique'"):
        cutting_planes(tiny_shop(0), ["clique"])
    with pytest.raises(InputError, match="no choice of machines"):
        cutting_planes(tiny_shop(0))
