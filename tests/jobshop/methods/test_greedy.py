import pytest
from jobshop.brute_force import allocations, tiny_shop

from tighten import InputError
from tighten.jobshop import greedy_schedule, read_shop
from tighten.jobshop.data.checker import violations
from tighten.jobshop.methods.greedy import RULES

FIGURE_5_10 = {
    "SFJS03": (255, 236, 255, 314, 304),
    "SFJS10": (608, 914, 617, 724, 693),
    "MFJS01": (526, 639, 522, 832, 576),
    "MFJS07": (1130, 1531, 1064, 1773, 1241),
    "MFJS10": (1559, 1845, 1500, 1970, 1642),
    "Mk04": (73, 103, 69, 119, 100),
    "Mk09": (336, 544, 329, 552, 405),
}


@pytest.mark.parametrize("name", FIGURE_5_10)
def test_the_rules_give_the_papers_makespans(shared, name):
    shop = read_shop(shared / f"data/fjsp/{name}.fjs")
    assert tuple(greedy_schedule(shop, rule).makespan for rule in RULES) == FIGURE_5_10[name]


@pytest.mark.parametrize("rule", RULES)
def test_schedules_are_feasible_with_graphs_units_releases_and_a_resource(rule):
    for seed in range(30):
        shop = tiny_shop(seed, resource=seed % 2, horizon=False, jobs=5, length=4)
        assert not violations(shop, greedy_schedule(shop, rule, allocation=allocations(shop)[-1]))


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="unknown rule 'F4'"):
        greedy_schedule(tiny_shop(0), "F4")
    with pytest.raises(InputError, match="each station"):
        greedy_schedule(tiny_shop(0, resource=True), "P")
