import datetime
import unicodedata
import warnings
from fractions import Fraction

import openpyxl
import pytest

from tighten import InputError, verify
from tighten.jobshop import Job, read_shop

HOURS = {"origin": "2026-03-02", "time_unit": "h"}


@pytest.fixture
def read(tmp_path):
    """The jobs of a table whose rows are separated by " / ", and all that was said in warnings."""

    def read(text, **options):
        (tmp_path / "plan.csv").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            shop = read_shop(tmp_path / "plan.csv", **options)
        return list(shop.jobs), " ".join(str(warning.message) for warning in caught)

    return read


def job(*operations, name="A", **facts):
    return Job(name, [{"Saw": time} if not isinstance(time, dict) else time for time in operations], **facts)


@pytest.mark.parametrize(
    ("text", "jobs", "said"),
    [
        (
            "Work Order No.,Equipment,Hours,Earliest Start,Need By / A,Saw,3,2,9",
            [job(3, release=2, due=9)],
            "",
        ),
        ("Task,Resource,Duration / A,Saw,3", [job(3)], ""),
        ("Job ID,Job Name,Machine,Time / A,Shaft,Saw,3", [job(3)], "'Job Name'"),
        ("Job,Machine,Time,Priority,Weight (kg) / A,Saw,3,2,80", [job(3)], "'Priority', 'Weight (kg)'"),
        ("Job,Machine,Time,Ready / A,Saw,3,yes", [job(3)], "'Ready'"),
        ("Job,Machine,,Time / A,Saw,7,3", [job(3)], "column 3, which has no heading"),
        ("Job,Machine,Time,Due,Deadline / A,Saw,3,4,5", [job(3, due=4)], "'Deadline'"),
        ("Order No,Part,Machine,Time / A,P,Saw,3 / B,P,Saw,2", [job(3), job(2, name="B")], "'Part'"),
        ("Order,Part,Machine,Time / 1,A,Saw,3 / 2,A,Saw,2", [job(3, 2)], "'Order'"),
        ("Job,Operation,Op Seq,Machine,Time / A,Trim,2,Saw,2 / A,Cut,1,Saw,1", [job(1, 2)], "'Operation'"),
        ("Job,Op,Machine,Time / A,O10,Saw,3 / A,O2,Saw,2", [job(2, 3)], "the numbers in their labels"),
        ("Job,Op,Machine,Time / A,Trim,Saw,3 / A,Cut,Saw,2 / A,Trim,Saw,1", [job(3, 2, 1)], "of the rows"),
        ("Job,Task,Machine,Time / A,Cut,Saw,3 / A,Cut,Mill,2", [job(3, {"Mill": 2})], "'Task'"),
        (
            "Job,Op,Machine,Time,After / A,O1,Saw,1, / A,O2,Saw,2, / A,O3,Saw,3,O1;O2",
            [job(1, 2, 3, precedences=[(0, 2), (1, 2)])],
            "",
        ),
        ("Job,Machine,Time / A,Saw or Mill,3", [job({"Saw": 3, "Mill": 3})], "a choice"),
        ("Job,Machine,Time / A,M1/M2,3", [job({"M1": 3, "M2": 3})], "a choice"),
        ('Job,Machine,Time / A,"Saw, large",3', [job({"Saw, large": 3})], "the name of one machine"),
        ("Job,Machine,Duration,Qty,Setup / A,Saw,3,5,1", [job(3)], "'Setup', 'Qty'"),
        ("Job,Machine,Cycle Time (s),Qty,Setup Min / A,Saw,3,5,1 / ,Saw,2,,", [job(75, 10)], "times"),
        ("Job,Machine,time_min,Release [h],Due in days / A,Saw,3,2,1", [job(3, release=120, due=1440)], "24"),
        ("Job,Machine,Time (h),Due (min) / A,Saw,1,20", [job(1, due=Fraction(1, 3))], ""),
        ("Job,Machine,Time (h),Due (moons) / A,Saw,1,2", [job(1, due=2)], "no known unit"),
        ("Job,Machine,Time / A,Saw,1h30 / A,Saw,45 min / A,Saw,0", [job(90, 45, 0)], "counted in min"),
        ("Job,Machine,Time / A,Saw,1:30", [job(1.5)], "hours and minutes"),
        ("Job,Machine,Time / A,Saw,0.333333333333", [job(Fraction(1, 3))], "simple fraction"),
        ("Job;Machine;Time / A;Saw;1,125 / A;Saw;0,5 / A;Saw;1.200", [job(1.125, 0.5, 1200)], ""),
        ('Job,Machine,Time / A,Saw,"1,202.5"', [job(1202.5)], ""),
        ("Job,Machine,Time,Due Date / A,Saw,1,46083", [job(1, due=46083)], "--origin"),
        ("Job,Op,Machine,Time / A,1,Saw,3 / A,1,Mill,0 / A,2,Saw,1", [job({"Saw": 3, "Mill": 0}, 1)], "of 0"),
    ],
)
def test_a_table_is_read_and_every_assumption_is_said(read, text, jobs, said):
    found, warned = read(text)
    assert found == jobs
    assert (said in warned) if said else not warned


def test_a_column_can_be_given_its_meaning(read):
    columns = {"Auftrag": "job", "dauer": "time", "Time": "ignore", "Prio": "weight"}
    assert read("Auftrag,Machine,Dauer (h),Time,Prio / A,Saw,2,9,4", columns=columns) == (
        [job(2, weight=4)],
        "",
    )


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14",
        "2026/3/14 00:00",
        "14.03.2026",
        "14/03/26",
        "3/14/2026 12:00 AM",
        "Sat 14-Mar-26",
        "March 14, 2026",
        "2026-03-13T24:00",
        "20260314",
        "46095",
    ],
)
def test_a_date_counts_from_the_origin(read, cell):
    assert read(f"Job;Machine;Time;Due Date / A;Saw;1;{cell}", **HOURS)[0] == [job(1, due=288)]


def test_the_heading_or_another_date_settles_the_order_of_day_and_month(read):
    assert read("Job,Machine,Time,Due (dd/mm/yyyy) / A,Saw,1,04/03/2026", **HOURS)[0][0].due == 48
    jobs, warned = read("Job,Machine,Time,Release,Due / A,Saw,1,02/27/2026,03/04/2026", **HOURS)
    assert (jobs, "before the origin" in warned) == ([job(1, due=48)], True)


def test_a_workbook_may_hold_dates_and_durations(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Job", "Machine", "Time (hh:mm)", "Due"])
    book.active.append(["A", "Saw", datetime.time(1, 30), datetime.datetime(2026, 3, 2, 6, 20)])
    book.active.append([None, "Saw", datetime.timedelta(hours=30)])
    book.save(tmp_path / "plan.xlsx")
    shop = read_shop(tmp_path / "plan.xlsx", origin=datetime.date(2026, 3, 2))
    assert shop.jobs == (job(1.5, 30, due=Fraction(19, 3)),)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Job,Machine,Length / A,Saw,3", {}, "a column for time; the headings here are .*'Length'"),
        ("Job\tMachine\tLength / 1\t2\t3", {}, "a column for time"),
        ("Auftrag;Maschine;Dauer / A;Saw;3", {}, "job or machine or time; .*'Auftrag', 'Maschine'"),
        ("Job,Part,Op,Machine,Time / A,P,1,Saw,3 / A,Q,1,Mill,3", {}, "'Job' and 'Part' both mean job"),
        ("Job,Machine,Time / A,M1+M2,3", {}, "several at once"),
        ('Job,Machine,Time / A,"M1,M2","3,4"', {}, "one number or a list"),
        ("Job,Op,Machine,Time / A,O1,Saw,3 / A,o 1,Mill,3", {}, "one operation in two ways"),
        ("Job,Machine,Time,Release (min),Due (h) / A,Saw,3,1,1", {}, "different units.*--time-unit"),
        ("Job,Machine,Time / A,Saw,3 / A,Saw,2 h", {}, "row 3: .* has a unit.*--time-unit"),
        ("Job,Machine,Time (h),Due (shifts) / A,Saw,3,1", {}, "in shift, which cannot be converted to h"),
        ("Job,Machine,Time (working hours),Due (working days) / A,Saw,3,1", {}, "cannot be converted"),
        ("Job,Machine,Time,Due / A,Saw,3,04/03/2026", HOURS, "its day or its month first"),
        ("Job,Machine,Time,Due / A,Saw,3,2026-02-30", HOURS, "not in the calendar"),
        ("Job,Machine,Time,Due / A,Saw,3,2026-03-04T10:00Z", HOURS, "time zone"),
    ],
)
def test_what_could_mean_two_things_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("labels", "theirs", "valid"),
    [("1 2", "1 2", True), ("1 2", "0 1", True), ("1 2", "2 1", False), ("Ö1 Ö2", "Ö1 Ö2", True)],
)
def test_a_schedule_goes_by_labels_or_by_positions(read, tmp_path, labels, theirs, valid):
    read("Job,Op,Machine,Time / Ä,{},Saw,1 / Ä,{},Saw,1".format(*labels.split()))
    text = "job,op,machine,start,end\nÄ,{},Saw,0,1\nÄ,{},Saw,1,2\n".format(*theirs.split())
    (tmp_path / "theirs.csv").write_text(unicodedata.normalize("NFD", text), "utf-8")
    assert verify(tmp_path / "plan.csv", tmp_path / "theirs.csv").valid is valid
