import datetime

import openpyxl
import pytest

from tighten import InputError
from tighten.jobshop import Job, Shop, read_shop

pytestmark = pytest.mark.filterwarnings("ignore:.*ignored")

CLEAN = """\
job,operation,machine,time,units,release,due,weight
Gehäuse,10,Säge,3,2,1,-4,2.5
Gehäuse,20,Säge,4,2,1,-4,2.5
Gehäuse,20,Mill,5,1,1,-4,2.5
007,10,Mill,6,1,0,9,1
"""
SHOP = Shop(
    {"Säge": 2, "Mill": 1},
    [Job("Gehäuse", [{"Säge": 3}, {"Säge": 4, "Mill": 5}], 1, -4, 2.5), Job("007", [{"Mill": 6}], 0, 9)],
)
GERMAN = CLEAN.replace(",", ";").replace("2.5", "2,5")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("ä", "a\u0308", 2), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (GERMAN.replace("\n", "\r\n"), "cp1252"),
        ("sep=;\nPlan, week 12;;\n;;\n" + GERMAN.replace("\n007", "\n;;;\n\n007"), "utf-8"),
        (CLEAN.replace("job,", " JOB ,").replace("due", "Due Date").replace("time", "Time (h)"), "utf-8"),
        (CLEAN.replace("2.5", '"2,5"').replace(",3,", ", 3.0 ,").replace("-4", "\u22124"), "utf-8"),
        (CLEAN.replace("Gehäuse,20", ",20").replace("4,2,1,-4,2.5", "4,,,,"), "utf-8"),
        (CLEAN.replace("\n", ",a remark\n"), "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "plan.csv").write_bytes(text.encode(encoding))
    assert read_shop(tmp_path / "plan.csv") == SHOP


def test_operations_follow_their_numbers_or_the_after_column(tmp_path):
    (tmp_path / "plan").write_text("part,step,machine,duration,after\nP,30,A,3,10 20\nP,20,A,2,\nP,10,A,1,\n")
    expected = Job("P", [{"A": 1}, {"A": 2}, {"A": 3}], precedences=[(0, 2), (1, 2)])
    assert read_shop(tmp_path / "plan").jobs == (expected,)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Mill,6", "Mill,-6", "row 5: the time must be at least 0, not -6"),
        ("Mill,6", "Mill,", "row 5: the time is missing"),
        ("Mill,6", "Mill,1.500", "row 5: the time 1.500 is ambiguous"),
        ("Mill,6", "Mill,6.0000000317", "the time 6.0000000317 has too many decimals"),
        ("0,9,1", "0,2024-01-02,1", "row 5: the due must be a plain number"),
        ("0,9,1", "0,9,1,5", "row 5: more cells than headings"),
        ("5,1,1,-4", "5,1,1,-3", "row 4: job 'Gehäuse' has due -3 here, but -4 in row 2"),
        ("20,Mill,5,1", "20,Säge,5,2", "row 4: .* twice; is the job name a duplicate"),
        ("units", "duration", "row 1: the headings 'time' and 'duration' both mean time"),
        ("Mill,6", "mill,6", "row 5: the machine 'mill' is nearly 'Mill' of row 4"),
        ("weight", "Wieght", "row 1: the heading 'wieght' is nearly 'weight'"),
        (",0,9,1\n", "", "row 5: .* cut off"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, old, new, message):
    (tmp_path / "plan.csv").write_text(CLEAN.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        read_shop(tmp_path / "plan.csv")


def test_another_code_page_must_be_named(tmp_path):
    name = "\u041a\u0440\u044b\u0448\u043a\u0430"
    (tmp_path / "plan.csv").write_text(f"job,machine,time\n{name},A,1\n", "cp1251")
    with pytest.raises(InputError, match=r"line 2: .* --encoding"):
        read_shop(tmp_path / "plan.csv")
    assert read_shop(tmp_path / "plan.csv", encoding="cp1251").jobs[0].name == name


def workbook(path, due=9):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Plan")
    sheet.append(["Week 12"])
    sheet.append([])
    for line in CLEAN.splitlines():
        sheet.append([float(c) if k and c[-1].isdigit() else c for k, c in enumerate(line.split(","))])
    sheet["G7"] = due
    book.save(path)
    return path


def test_an_excel_sheet_is_found_and_read(tmp_path):
    assert read_shop(workbook(tmp_path / "plan.xlsx")) == SHOP


@pytest.mark.parametrize("due", ["=4+5", datetime.date(2024, 1, 2)])
def test_a_formula_without_a_value_or_a_date_is_not_taken_for_a_number(tmp_path, due):
    with pytest.raises(InputError, match="row 7: the due must be a plain number"):
        read_shop(workbook(tmp_path / "plan.xlsx", due))


def test_a_cut_off_workbook_is_refused(tmp_path):
    path = workbook(tmp_path / "plan.xlsx")
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="cut off"):
        read_shop(path)
