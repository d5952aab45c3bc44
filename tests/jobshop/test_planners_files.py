"""Files as planners and public sets have them, through the commands."""

import json
from pathlib import Path

import pytest

from tighten.cli import main


@pytest.fixture
def run(monkeypatch, capsys):
    monkeypatch.chdir(Path(__file__).with_name("planners"))

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "best", "warning"),
    [
        ("deadline.csv", 0, "'Deadline' is read as a due date"),
        ("task_order.csv", 7, None),
        ("setup.csv", 50, "'Setup Time' plus 'Qty' times 'Run Time'"),
        ("setup.csv --column qty=ignore", 30, "'Setup Time' plus 'Run Time'"),
        ("machine_list.csv", 10, "a choice of one"),
        ("mixed_units.csv", 0, None),
        ("op_labels.csv", 5, None),
        ("job_and_part.csv", 5, "ignored the column 'Part Number'"),
        ("order_heading.csv", 5, None),
        ("half_hours.csv", 2.25, None),
        ("half_hours.csv --time-unit min", 135, None),
        ("dates.csv --origin 2026-03-01T21:00 --time-unit h", 2, "the start of that day"),
        ("zero_time.txt", 11, None),
        ("ragged.txt", 11, "jobs of unequal length"),
        ("minutes.csv", 1571, None),
        ("tiny_weights.json", 2.8e-6, None),
        ("mixed_weights.json", 0.28, None),
    ],
)
def test_the_optimum_is_proved_and_its_files_verify(run, tmp_path, line, best, warning):
    paths = [tmp_path / "plan.csv", tmp_path / "plan.json"]
    status, out, err = run(f"solve {line} --json --time-limit 600", "--out", paths[0], "--out", paths[1])
    answer = json.loads(out)
    assert (status, answer["status"], answer["objective"], answer["bound"]) == (0, "optimal", best, best)
    assert (warning in err) if warning else ("tighten solve:" not in err)
    for path in paths:
        assert json.loads(run(f"verify {line} --json", path)[1])["objective"] == best


def test_a_job_waits_for_its_ready_time(run):
    entries = json.loads(run("solve deadline.csv --json")[1])["schedule"]
    assert min(entry["start"] for entry in entries if entry["job"] == "A") == 20


def test_decimal_times_are_written_as_decimals(run):
    entries = json.loads(run("solve half_hours.csv --json --time-limit 0")[1])["schedule"]
    assert [entry["end"] - entry["start"] for entry in entries] == [1.5, 0.75]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("dates.csv", "--origin DATE and --time-unit UNIT"),
        ("dates.csv --origin soon", "the origin soon is no date"),
        ("dates.csv --time-unit fortnight", "unknown unit of time"),
        ("setup.csv --column Qty", "write HEADING=MEANING"),
        ("setup.csv --column Qty=amount", "unknown meaning"),
        ("setup.csv --column Pieces=quantity", "unknown heading 'Pieces'"),
    ],
)
def test_a_refusal_names_the_option(run, line, words):
    status, _, err = run(f"solve {line}")
    assert (status, words in err) == (2, True)


def test_a_schedule_may_use_the_tables_own_numbers(run):
    assert run("verify own_numbers.csv own_numbers_schedule.csv")[:2] == (
        0,
        "valid: the makespan objective is 5\n",
    )


def test_a_schedule_may_have_headings_and_dates_of_its_own(run, tmp_path):
    (tmp_path / "theirs.csv").write_text(
        "Auftrag;Op;Resource;Start;Finish\n"
        "A;10;Saw;2026-03-02 06:00;2026-03-02 09:00\n"
        "A;20;Mill;2026-03-02 08:30;2026-03-02 10:30\n"
    )
    options = "--schedule-column Auftrag=job --origin 2026-03-02T06:00 --time-unit h"
    status, out, _ = run(f"verify {options} own_numbers.csv", tmp_path / "theirs.csv")
    assert status == 1
    assert "operation 1 (labelled 20) starts at 2.5, before operation 0 (labelled 10) ends at 3" in out
