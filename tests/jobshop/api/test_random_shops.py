import random
from collections import Counter

import pytest

from tighten.jobshop import draw
from tighten.jobshop.api.random_shops import with_new_due_dates, with_new_weights


def test_a_seed_fixes_the_shop():
    assert draw(20, seed=1) == draw(20, seed=1) != draw(20, seed=2)


def test_a_large_draw_has_the_shape_of_the_paper():
    shop = draw(3000, scale=10, flexible=0.2, latest_release=20)
    assert (len(shop.machines), min(shop.machines.values()), max(shop.machines.values())) == (17, 10, 60)
    weights = Counter(job.weight for job in shop.jobs)
    assert [weights[w] / 3000 for w in (1, 10, 100)] == pytest.approx([0.5, 0.4, 0.1], abs=0.03)
    assert sum(len(op.times) == 2 for op in shop.operations) / len(shop.operations) == pytest.approx(
        0.2, abs=0.03
    )
    assert {job.release for job in shop.jobs} == set(range(21))
    assert {job.due - job.release for job in shop.jobs} == set(range(-10, 31))


def test_a_redraw_changes_one_thing():
    shop, generator = draw(300), random.Random(0)
    moved = zip(shop.jobs, with_new_due_dates(shop, generator).jobs, strict=True)
    assert {(new.due - old.due, new.weight - old.weight) for old, new in moved} == {
        (k, 0) for k in range(-5, 6)
    }
    weighted = with_new_weights(shop, generator)
    assert weighted != shop
    assert [job.due for job in weighted.jobs] == [job.due for job in shop.jobs]
