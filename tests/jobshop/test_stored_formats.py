"""Files written in each format, which every release must open whole."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import tighten
from tighten.jobshop import Job, Resource, Shop, read_shop

STORED = Path(__file__).with_name("format_1")


def test_a_stored_shop_keeps_every_feature():
    assert read_shop(STORED / "shop.json") == Shop(
        machines={"Saw": 1, "Mill": 2},
        horizon=50,
        tardiness_share=0.9,
        resource=Resource(total=4, configurations={"Saw": [1, 3], "Mill": [1, 2]}),
        jobs=[
            Job("=Shaft", [{"Saw": 4}, {"Mill": 4, "Saw": 7}], release=1, due=3, weight=10),
            Job("Frame", [{"Saw": 2}, {"Mill": 5}, {"Mill": 1}], precedences=[(0, 2), (1, 2)]),
        ],
    )


@pytest.mark.parametrize("name", ["schedule.json", "schedule.csv"])
def test_a_stored_schedule_keeps_its_value(name):
    verdict = tighten.verify(STORED / "shop.json", STORED / name)
    assert verdict.valid
    assert verdict.objective == json.loads((STORED / "schedule.json").read_text())["objective"]


def test_a_shop_of_format_2_keeps_its_times(tmp_path):
    stored = STORED.with_name("format_2") / "shop.json"
    shaft = Job("Shaft", [{"Saw": 1.5}, {"Mill": 0}, {"Mill": Fraction(1, 3)}], 0.25, 2.5, 1e10)
    assert read_shop(stored) == Shop({"Saw": 1, "Mill": 2}, [shaft], 12.5)
    read_shop(stored).write(tmp_path / "shop.json")
    assert json.loads((tmp_path / "shop.json").read_text()) == json.loads(stored.read_text())
