import math
import shutil

import pytest
from jobshop.small_shops import dispatched, jammed_shop, optimum, small_shop

from tighten import InputError, LimitError, solve
from tighten.jobshop import Job, Shop
from tighten.jobshop.formulations.hull import HULL, HullModel
from tighten.jobshop.formulations.yan import ORIGINAL
from tighten.jobshop.milp.highs import Matrix
from tighten.jobshop.milp.outcome import Request
from tighten.jobshop.milp.running import run_model
from tighten.jobshop.search import Search

SOLVERS = [
    "appsi_highs",
    pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is absent")),
    pytest.param("cbc", marks=pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is absent")),
]


@pytest.mark.parametrize("solver", SOLVERS)
def test_other_solvers_give_the_same_answers(solver):
    shop = small_shop(6)
    result = solve(shop, formulation="hull", solver=solver, time_limit=math.inf)
    assert (result.status, result.objective) == ("optimal", optimum(shop))
    assert (
        solve(jammed_shop(), formulation="yan-a", solver=solver, time_limit=math.inf).status == "infeasible"
    )
    bounds = [
        run_model(dispatched(shop, solver=name), HULL.build(shop, "tardiness", None), relax=True).bound
        for name in ("highs", solver)
    ]
    assert bounds[0] == pytest.approx(bounds[1])


def test_an_unknown_solver_is_refused_even_if_it_would_not_be_needed():
    with pytest.raises(InputError, match="unknown solver 'gurobbi'; did you mean 'gurobi'"):
        solve(Shop({"A": 1}, [Job("P", [{"A": 1}])]), solver="gurobbi")


def test_the_bound_of_a_restricted_model_is_capped():
    shop = Shop({"A": 1}, [Job("P", [{"A": 2}], due=0)])
    search = Search(shop, "tardiness", math.inf)
    assert run_model(search, HullModel(shop, "tardiness", [{"A": [5, 6]}], bound_cap=2)).bound == 7
    assert search.bound == 2


def test_a_partial_start_does_not_leak_into_the_bounds():
    shop, bounds = small_shop(0), []
    model = ORIGINAL.build(shop, "tardiness", None).pyomo
    model.operation[0].b.value = 25
    Matrix(model).solve(
        Request(math.inf, warm=True, on_bound=bounds.append, should_stop=lambda: len(bounds) > 20)
    )
    assert max(bounds) <= optimum(shop) + 1e-6


@pytest.mark.parametrize("name", ["yan-a", "hull"])
def test_a_model_too_large_is_refused_with_its_size(name):
    shop = Shop({"A": 1}, [Job(name, [{"A": 10**8 + ord(name)}], due=0) for name in "PQR"])
    with pytest.raises(LimitError, match=r"about [\d,]+ non-zeros.*solve without naming a formulation"):
        solve(shop, formulation=name)


def test_a_formulation_says_what_it_cannot_express():
    shop = Shop({"A": 1}, [Job("P", [{"A": 1}, {"A": 1}], precedences=[])])
    with pytest.raises(InputError, match="yan-a cannot express this shop: it has no precedence graphs"):
        solve(shop, formulation="yan-a")
