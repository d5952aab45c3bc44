import pytest
from jobshop.brute_force import tiny_shop

from tighten import InputError
from tighten.jobshop import Job, Shop, assembly_shop, greedy_schedule, resource_variants, with_due_dates
from tighten.jobshop.data.objectives import Objective, job_ends


def test_table_2_gives_four_shops():
    shop = Shop({f"M{k}": 1 for k in range(10)}, [Job("J", [{"M0": 1}])])
    found = [(v.resource.configurations["M9"], v.resource.total) for v in resource_variants(shop)]
    assert found == [((1, 2), 15), ((1, 2), 17), ((1, 2, 3), 23), ((1, 2, 3), 25)]
    with pytest.raises(InputError, match="5, 6, 10 or 15"):
        resource_variants(tiny_shop(0))


def test_due_dates_give_thornblads_objective():
    dues, weights = [-8, 2, 8], [20, 7.5, 0]
    shop = with_due_dates(tiny_shop(3, horizon=False), dues)
    schedule = greedy_schedule(shop, "P")
    ends = job_ends(shop, schedule)
    theirs = sum(
        end + weight * max(0, end - due) for end, due, weight in zip(ends, dues, weights, strict=True)
    )
    assert 2 * Objective.TARDINESS.of(shop, schedule) + sum(job.release for job in shop.jobs) == theirs
    with pytest.raises(InputError, match="2 due dates for 3 jobs"):
        with_due_dates(shop, [1, 2])


def test_assembly_products_are_trees_of_two_levels():
    shop = assembly_shop(7, seed=4)
    assert shop == assembly_shop(7, seed=4) != assembly_shop(7, seed=5)
    assert shop.jobs[0].operations == shop.jobs[3].operations
    finals = [operation for operation in shop.operations if not operation.successors]
    assert len(finals) == 7
    assert all(len(operation.successors) <= 1 for operation in shop.operations)
    for final in finals:
        assert 2 <= len(final.predecessors) <= 4
        assert all(2 <= len(shop.operations[v].predecessors) <= 3 for v in final.predecessors)
