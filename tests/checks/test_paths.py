"""Families over subsets are judged by longest paths and by a MILP. Listing their rows is the oracle."""

from random import Random

import pyomo.environ as pyo
import pytest

import tighten
from tighten.checks.paths import deciding_rows, stated
from tighten.hulls.case import Case
from tighten.lookup import find_families
from tighten.milp.loading import load_model
from tighten.sweeps.job import Job
from tighten.templates import Family, Var, Vector, chain, choice, symbols

T, t, i, j = symbols("T t i j")
demand, make, set_up, level, waived = Vector("demand"), *map(Var, ["make", "set_up", "level", "waived"])


def lot_rows(short=0):
    row = choice((i, 0, t), make[i], demand.sum(i, t - short) * set_up[i]) >= demand.sum(0, t)
    return Family.of("lots", row, over=[(t, 0, T - 1)])


def star_rows(more=0):
    link, last = (demand[i] - demand[j]) * waived[i], demand[i] * waived[i]
    steps = chain((i, 0, T - 1), j, first=-demand[i] - more, link=link, last=last, key=-demand[i])
    return Family.of("star", level + steps >= 0)


def scenarios(T, demand):
    m = pyo.ConcreteModel()
    m.level = pyo.Var(domain=pyo.NonNegativeReals)
    m.waived = pyo.Var(range(T), domain=pyo.Binary)
    m.meet = pyo.Constraint(range(T), rule=lambda m, i: m.level >= demand[i] * (1 - m.waived[i]))
    return m


@pytest.fixture(scope="module")
def models(root):
    return {"lots": load_model(root / "examples/models/lots.py"), "star": load_model(scenarios)}


@pytest.mark.parametrize("family", [lot_rows(), lot_rows(1), star_rows(), star_rows(1)])
def test_the_deciding_rows_say_what_all_rows_do(models, family):
    source, generator = models[family.name], Random(0)
    (named,) = find_families(family, source)
    for _ in range(8):
        parameters = {"T": 4, "demand": [generator.choice([0, 0, 2, 3, 3, 10**17]) for _ in range(4)]}
        model = source.formulation(parameters)
        columns = tuple(range(len(model.variables)))
        case = Case(parameters, model, columns, Job(model, columns).run())
        few = case.assess(deciding_rows(case, stated(named, model.variables, parameters)))
        every = case.assess(named.rows(model.variables, parameters))
        assert set(few.rows) <= set(every.rows)
        assert bool(few.violation) == bool(every.violation)
        if not every.violation:
            assert case.defined_by(few).keys() == case.defined_by(every).keys()
            assert case.missing(few) == case.missing(every)


@pytest.mark.parametrize(
    ("family", "status"),
    [(lot_rows(), "valid"), (lot_rows(1), "invalid"), (star_rows(), "valid"), (star_rows(1), "invalid")],
)
def test_the_solver_searches_the_rows_and_the_points_together(models, family, status):
    report = tighten.check(family, models[family.name], T=6, demand=[3, 8, 0, 5, 5, 1], max_points=0)
    assert report.cases[0].method == "solver"
    assert report.verdicts[family.name].status == status


def test_a_violation_is_found_among_more_rows_than_could_be_listed(models):
    report = tighten.check(lot_rows(1), models["lots"], T=40, demand=[*range(1, 41)], max_points=0)
    verdict = report.verdicts["lots"]
    assert (verdict.status, verdict.rows) == ("invalid", 2**41 - 2)
