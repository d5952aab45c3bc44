import csv
import json

import pytest
from jobshop.brute_force import tiny_shop
from jobshop.small_shops import dispatched

from tighten import InputError, verify
from tighten.jobshop import Job, Resource, Shop
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.io.schedules import read_schedule


@pytest.mark.parametrize("suffix", [".json", ".csv"])
@pytest.mark.parametrize("seed", range(6))
def test_a_written_schedule_reads_back_exactly(tmp_path, seed, suffix):
    search = dispatched(tiny_shop(seed, resource=seed % 2, horizon=False))
    path = tmp_path / f"schedule{suffix}"
    for written in (search.schedule, search.result()):
        written.write(path)
        assert read_schedule(path) == search.schedule
        assert verify(search.shop, path).objective == search.value


def test_names_stay_text_in_csv_and_an_idle_station_keeps_its_resource(tmp_path):
    names = ["=1+1", "+1", "-1", "@x", "'=1", "'quoted", 'a,"b"', "007", "Gehäuse"]
    shop = Shop(
        {"=A": 1, "idle": 1}, [Job(name, [{"=A": 1}]) for name in names], resource=Resource(2, {"idle": [2]})
    )
    dispatched(shop, Objective.MAKESPAN).schedule.write(tmp_path / "schedule.csv")
    rows = list(csv.reader((tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines()))
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in row)
    assert verify(shop, tmp_path / "schedule.csv")


@pytest.mark.parametrize(("start", "valid"), [(2, True), (1, False)])
def test_without_units_only_the_count_of_running_operations_matters(tmp_path, start, valid):
    shop = Shop({"A": 2}, [Job(name, [{"A": 2}]) for name in "PQR"])
    text = f"Job;Operation;Machine;Start;End\nR;0;A;{start};{start + 2}\nP;0;A;0;2\nQ;0;A;0,5;2,5\n"
    (tmp_path / "theirs.csv").write_text(text)
    assert verify(shop, tmp_path / "theirs.csv").valid is valid


def test_rounded_decimals_stand_for_thirds(tmp_path):
    shop = Shop({"A": 1}, [Job("P", [{"A": 1}])], resource=Resource(3, {"A": [3]}))
    entry = {"job": "P", "operation": 0, "machine": "A", "unit": 0, "start": 1 / 3, "end": 2 / 3}
    (tmp_path / "theirs.json").write_text(json.dumps({"allocation": {"A": 3}, "schedule": [entry]}))
    assert verify(shop, tmp_path / "theirs.json").objective == 2 / 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"job": "P"}]', "entry 1 has no 'operation'"),
        ('{"version": 3, "schedule": []}', "format version is 3"),
        ("job,operation,machine,start,end\nP,0,A,soon,2\n", "row 2: the start must be a plain number"),
        ("job,operation,machine,start,end,version\nP,0,A,0,1,2\n", "row 2: the format version is 2"),
        ("job,start\n", "no header row"),
    ],
)
def test_a_malformed_file_is_bad_input_and_not_a_verdict(tmp_path, text, message):
    (tmp_path / "theirs").write_text(text)
    with pytest.raises(InputError, match=message):
        verify(Shop({"A": 1}, [Job("P", [{"A": 1}])]), tmp_path / "theirs")
