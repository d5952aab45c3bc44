import math
import os
import shutil
from importlib.util import find_spec
from random import Random

import pyomo.environ as pyo
import pytest
from jobshop.small_shops import dispatched, jammed_shop, optimum, small_shop

from tighten import EngineError, InputError, LimitError, solve, verify
from tighten.jobshop import Job, Shop
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.formulations.hull import HULL, HullModel
from tighten.jobshop.formulations.running import run_model
from tighten.jobshop.formulations.yan import ORIGINAL
from tighten.jobshop.run.search import Search
from tighten.solvers.highs import Matrix
from tighten.solvers.others import solve_with
from tighten.solvers.outcome import Request

PACKAGES = {"cplex": "cplex", "gurobi": "gurobipy", "scip": "pyscipopt", "xpress": "xpress"}
SOLVERS = [
    "appsi_highs",
    pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is absent")),
    pytest.param("cbc", marks=pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is absent")),
    *(
        pytest.param(name, marks=pytest.mark.skipif(not find_spec(package), reason=f"{package} is absent"))
        for name, package in PACKAGES.items()
    ),
]


@pytest.mark.filterwarnings("ignore:Using the Community license")
@pytest.mark.parametrize("solver", SOLVERS)
def test_other_solvers_give_the_same_answers(solver):
    shop = small_shop(0, jobs=4, longest=3)  # within every free licence
    assert dispatched(shop).value > optimum(shop)
    result = solve(shop, formulation="hull", solver=solver, time_limit=math.inf)
    assert (result.status, result.objective) == ("optimal", optimum(shop))
    assert (
        solve(jammed_shop(), formulation="yan-a", solver=solver, time_limit=math.inf).status == "infeasible"
    )
    bounds = [
        run_model(
            dispatched(shop, solver=name), HULL.build(shop, Objective.TARDINESS, None), relax=True
        ).bound
        for name in ("highs", solver)
    ]
    assert bounds[0] == pytest.approx(bounds[1])


def test_an_unknown_solver_is_refused_even_if_it_would_not_be_needed():
    with pytest.raises(InputError, match="unknown solver 'gurobbi'; did you mean 'gurobi'"):
        solve(Shop({"A": 1}, [Job("P", [{"A": 1}])]), solver="gurobbi")


def test_the_bound_of_a_restricted_model_is_capped():
    shop = Shop({"A": 1}, [Job("P", [{"A": 2}], due=0)])
    search = Search(shop, Objective.TARDINESS, math.inf)
    assert run_model(search, HullModel(shop, Objective.TARDINESS, [{"A": [5, 6]}], bound_cap=2)).bound == 7
    assert search.bound == 2


def test_a_partial_start_does_not_leak_into_the_bounds():
    shop, bounds = small_shop(0), []
    model = ORIGINAL.build(shop, Objective.TARDINESS, None).pyomo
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


def market_split(slack):
    """Cornuejols and Dawande's model: within any free licence, and out of reach of any solver."""
    rng, model = Random(1), pyo.ConcreteModel()
    model.x = pyo.Var(range(70), within=pyo.Binary)
    model.miss = pyo.Var(range(8), bounds=(0, slack))
    model.rows = pyo.ConstraintList()
    for miss in model.miss.values():
        weights = [rng.randrange(100) for _ in model.x]
        model.rows.add(sum(w * model.x[j] for j, w in enumerate(weights)) + miss == sum(weights) // 2)
    model.cost = pyo.Objective(expr=sum(model.miss.values()) + 1000 * (1 + model.x[0]))
    return model


@pytest.mark.filterwarnings("ignore:Using the Community license")
@pytest.mark.parametrize("solver", SOLVERS[2:])
def test_the_time_limit_and_the_gap_reach_the_solver(solver):
    """Neither solve would ever end otherwise. The first finds no solution, which is no failure."""
    outcome = solve_with(solver, market_split(0), Request(1))
    assert (outcome.complete, outcome.bound < math.inf) == (False, True)
    model = market_split(None)
    outcome = solve_with(solver, model, Request(math.inf, relative_gap=0.5))
    assert outcome.bound <= 1000.001 < pyo.value(model.cost) <= 2000


@pytest.fixture
def broken_cbc(tmp_path, monkeypatch):
    (tmp_path / "cbc").write_text('#!/bin/sh\ncase "$*" in *-solve*) exit 3;; esac\necho Version: 2.10.8\n')
    (tmp_path / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)


@pytest.mark.usefixtures("broken_cbc")
def test_a_solver_that_fails_loses_no_schedule(root):
    shop = small_shop(0, jobs=4, longest=3)
    with pytest.warns(UserWarning, match="the solver 'cbc' failed"):
        result = solve(shop, formulation="hull", solver="cbc")
    assert (result.status, "cbc" in result.details["failure"]) == ("feasible", True)
    assert result.bound <= optimum(shop) <= verify(shop, result.schedule).objective == result.objective
    with pytest.raises(EngineError, match="the solver 'cbc' failed"):
        solve(jammed_shop(), formulation="yan-a", solver="cbc")
    with pytest.warns(UserWarning, match="the solver 'cbc' failed"):
        result = solve(root / "tests/jobshop/planners/tiny_weights.json", solver="cbc", time_limit=600)
    assert (result.status, result.objective) == ("optimal", 2.8e-6)
