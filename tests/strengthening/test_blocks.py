"""Finding slices and windows, with names and without."""

import random
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

from tighten.milp.extraction import formulation_of
from tighten.milp.formulation import Formulation, Row
from tighten.strengthening.blocks.names import stem_and_index
from tighten.strengthening.blocks.proposals import proposals
from tighten.strengthening.blocks.restriction import Detail, restriction
from tighten.strengthening.matrix import Matrix

SLOW = Path(__file__).parents[2] / "examples" / "slow"


def example(name, **arguments):
    return formulation_of(runpy.run_path(str(SLOW / f"{name}.py"))["build"](**arguments))


def found_blocks(model, anonymous):
    """For each proposal, its blocks as sets of the model's own variables."""
    order, rows = list(range(len(model.variables))), list(model.rows)
    seen = model
    if anonymous:
        draw = random.Random(0)
        draw.shuffle(order)
        draw.shuffle(rows)
        place = {j: k for k, j in enumerate(order)}
        seen = Formulation(
            tuple(replace(model.variables[j], name=f"C{k:04}", index=()) for k, j in enumerate(order)),
            tuple(
                Row(tuple(sorted((place[j], a) for j, a in row.terms)), row.sense, row.rhs) for row in rows
            ),
        )
    return [
        {frozenset(model.variables[order[k]].key for k in block) for block in proposal.blocks}
        for series in proposals(Matrix(seen))
        for proposal in series
    ]


@pytest.mark.parametrize("anonymous", [False, True])
def test_each_tram_is_a_slice(anonymous):
    model = example("fleet", trams=5, days=12)
    keys = [variable.key for variable in model.variables if variable.name != "cancelled"]
    assert {frozenset(key for key in keys if key[1][0] == k) for k in range(5)} in found_blocks(
        model, anonymous
    )


@pytest.mark.parametrize("anonymous", [False, True])
def test_each_pair_of_near_masts_is_a_window(anonymous):
    model = example("radio", masts=8, channels=4)
    keys = [variable.key for variable in model.variables]
    windows = {
        frozenset(key for key in keys if (key[1][:2] == pair if key[0] == "both" else key[1][0] in pair))
        for pair in ((i, j) for i in range(8) for j in range(8) if 0 < j - i <= 2)
    }
    assert windows in found_blocks(model, anonymous)


def test_copies_have_one_system():
    model = example("radio", masts=8, channels=4)
    matrix = Matrix(model)
    windows = next(series[0] for series in proposals(matrix) if series[0].shape == "window")
    assert len(windows.blocks) == 13
    assert len({restriction(matrix, block.tolist(), Detail.EXACT).system for block in windows.blocks}) == 1


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        (("unit.on", (2, 5)), ("unit.on", ("2", "5"))),
        (("unit(2)_on", (5,)), ("unit_on", ("2", "5"))),
        (("on_2_5", ()), ("on", ("2", "5"))),
        (("c_u_capacity(3)_", ()), ("capacity", ("3",))),
    ],
)
def test_names_give_a_kind_and_an_index(key, expected):
    assert stem_and_index(key) == expected
