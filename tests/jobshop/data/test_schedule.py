import random

import pytest
from jobshop.brute_force import tiny_shop

from tighten.jobshop.data.checker import violations
from tighten.jobshop.data.schedule import tight_schedule
from tighten.jobshop.run.dispatching import dispatch


@pytest.mark.parametrize("seed", range(30))
def test_any_priorities_give_a_valid_schedule_and_feasible_starts_never_move_later(seed):
    shop = tiny_shop(seed, jobs=6, length=3, horizon=False, resource=seed % 2)
    rng = random.Random(seed)
    first = dispatch(shop, [rng.random() for _ in shop.operations])
    machines = [entry.machine for entry in first]
    shuffled = tight_schedule(shop, machines, [rng.random() for _ in machines], first.allocation)
    assert violations(shop, first) == violations(shop, shuffled) == []

    noisy = [float(entry.start) + rng.uniform(-1e-6, 1e-6) for entry in shuffled]
    again = tight_schedule(shop, machines, noisy, first.allocation)
    assert violations(shop, again) == []
    assert all(new.start <= old.start for new, old in zip(again, shuffled, strict=True))
