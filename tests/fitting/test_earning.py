"""An open family is withheld unless it gives facets of several cases and passes fresh ones."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest
import sympy

from tighten.codegen.writer import Blueprint
from tighten.fitting.evidence.earning import History, withhold_unearned
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.study import Study
from tighten.fitting.evidence.trial import Trial
from tighten.milp.loading import load_model
from tighten.sweeps.grid import Grid
from tighten.sweeps.sweep import Sweep
from tighten.templates import Family, Var, floor, symbols

size, room = symbols("size room")
taken = Var("taken")
ROUNDED = Family.of("rounded", taken <= floor(room / size), guard=size >= 1)


def crates(size, room):
    m = pyo.ConcreteModel()
    m.taken = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.fits = pyo.Constraint(expr=size * m.taken <= room)
    return m


def tried(family, giving=30):
    """The trial of a family that was shaped by every case of the grid."""
    grid = Grid.of({"size": "2..4", "room": "5..14"})
    cases = grid.cases(150, 0)
    study = Study(crates, load_model(crates), Sweep(1), (), None, 60)
    study.grid(cases)
    trial = Trial(study, Blueprint(("size", "room"), (family,)))
    trial.run(10)
    assert not trial.failures
    withhold_unearned(
        trial, Probes(grid, cases, 0), {family.name: History(study.in_grid()[:giving], study.in_grid())}, 30
    )
    return trial


def test_a_true_family_is_tried_on_fresh_cases_and_stays():
    trial = tried(ROUNDED)
    assert not trial.failures
    assert sum(trial.study.records[place].role == "outside" for place in trial.checked("rounded")) >= 4


@pytest.mark.parametrize(
    ("family", "reason"),
    [
        (
            Family.of("true_in_the_grid", taken <= sympy.Min(floor(room / size), 7), guard=size >= 1),
            "a feasible point violates",
        ),
        (replace(ROUNDED, guard=(size >= 2) & (room >= 5) & (size * room <= 26) & (size <= 4)), "fresh case"),
    ],
)
def test_a_family_without_evidence_is_withheld_with_the_reason(family, reason):
    assert reason in tried(family).failures[family.name]


def test_a_family_that_serves_two_cases_is_withheld():
    assert "gives facets of only 2 cases" in tried(ROUNDED, giving=2).failures["rounded"]


def test_a_guard_whose_cases_were_all_checked_needs_no_fresh_one():
    box = (size >= 2) & (size <= 4) & (room >= 5) & (room <= 14)
    assert not tried(replace(ROUNDED, guard=box)).failures
