"""The invariants that ``state`` lists, checked after every step of a search."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest

from tighten.jobshop.methods.clause_learning import cdcl, differences
from tighten.jobshop.methods.clause_learning.differences import Solver, System

TASKS = 6


def one_machine(seed):
    """Tasks with windows and a weighted sum of starts, and for each order that fits its sum and its point."""
    rng, system = random.Random(seed), System()
    times, heads, weights = ([rng.randint(1, 6) for _ in range(TASKS)] for _ in range(3))
    lasts = [head + rng.randint(12, 24) for head in heads]
    starts = [system.integer(*window) for window in zip(heads, lasts, strict=True)]
    system.terms += zip(starts, weights, strict=True)
    pairs = list(itertools.combinations(range(TASKS), 2))
    for v, w in pairs:
        first = system.binary()
        system.require(starts[v], times[v], starts[w], first)
        system.require(starts[w], times[w], starts[v], first ^ 1)
    solutions = []
    for order in itertools.permutations(range(TASKS)):
        at, now = [0] * TASKS, 0
        for v in order:
            at[v] = max(now, heads[v])
            now = at[v] + times[v]
        if all(start <= last for start, last in zip(at, lasts, strict=True)):
            quantities = [1, *at, *(int(at[v] < at[w]) for v, w in pairs)]
            solutions.append([np.dot(at, weights), *(sign * x for x in quantities for sign in (1, -1))])
    return system, np.array(solutions)[:, 0], np.array(solutions)[:, 1:]


def nogoods(state):
    row = 0
    while row < state.counters[cdcl.LITERALS]:
        size = state.literals[row, 0]
        yield row, state.literals[row + 1 : row + 1 + size]
        row += size + 1


def check_trail(state):
    trail = state.trail[: state.counters[cdcl.EVENTS]]
    bounds, last, level = {}, {}, 0
    for event, (x, old, new, previous, reason, at, needed) in enumerate(trail.tolist()):
        assert (old, previous, needed) == (bounds.get(x, cdcl.NOTHING), last.get(x, -1), cdcl.NOTHING)
        assert old < new
        assert at == level + (at > 0 and reason == -1)
        bounds[x], last[x], level = new, event, at
    assert [*bounds.values()] == state.lower.tolist()
    assert [*last.values()] == state.latest.tolist()
    assert (state.lower[::2] + state.lower[1::2] <= 0).all()


def check_watches(state):
    wanted = Counter((x, value, row) for row, literals in nogoods(state) for x, value in literals[:2])
    assert wanted == Counter(
        (x, entry[cdcl.THRESHOLD], entry[cdcl.NOGOOD])
        for x, (start, size, _) in enumerate(state.watch_lists)
        for entry in state.watches[start : start + size]
    )
    assert all(len(set(literals[:, 0])) == len(literals) >= 2 for _, literals in nogoods(state))


def check_heap(state):
    heap = state.heap[: state.counters[cdcl.HEAP]]
    undecided = (state.phase >= 0) & (state.lower[::2] + state.lower[1::2] < 0)
    assert set(np.flatnonzero(undecided)) <= set(heap) == set(np.flatnonzero(state.place >= 0))
    assert state.place[heap].tolist() == list(range(len(heap)))
    assert all(state.activity[heap[(k - 1) // 2]] >= state.activity[heap[k]] for k in range(1, len(heap)))


def check_nothing_is_lost(state, points):
    for _, literals in nogoods(state):
        assert not (points[:, literals[:, 0]] >= literals[:, 1]).all(axis=1).any()
    trail = state.trail[: state.counters[cdcl.EVENTS]]
    root = trail[trail[:, cdcl.LEVEL] == 0]
    assert (points[:, root[:, cdcl.VARIABLE]] >= root[:, cdcl.NEW]).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_invariants_hold_on_the_way_to_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(differences, "_RESTART_CONFLICTS", 3)
    monkeypatch.setattr(differences, "_RESTARTS_TO_FORGET", 4)
    system, sums, points = one_machine(seed)
    solver, best, learnt = Solver(system), sums.max() + 100, 0
    solver.limit(best - 1)
    while True:
        solved = solver.step()
        if solver.refuted:
            break
        for check in (check_trail, check_watches, check_heap):
            check(solver.state)
        check_nothing_is_lost(solver.state, points[sums < best])
        learnt = max(learnt, len(list(nogoods(solver.state))))
        if solved:
            best = sum(weight * solver.state.lower[x] for x, weight in system.terms)
            solver.limit(best - 1)
    assert best == sums.min()
    assert learnt > 5
