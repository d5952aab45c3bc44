import pytest

from tighten import InputError
from tighten.jobshop import Job, Shop, read_shop

HEADER, ROWS = "job,operation,machine,time,due\n", "A,10,Saw,30,2\nA,20,Mill,45,2\nB,10,Saw,15,1\n"


def shop(hour=1):
    jobs = [Job("A", [{"Saw": 30}, {"Mill": 45}], due=2 * hour), Job("B", [{"Saw": 15}], due=hour)]
    return Shop({"Saw": 1, "Mill": 1}, jobs)


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
        return read_shop(tmp_path / "plan.csv", **options)

    return from_text


@pytest.mark.parametrize(
    "total", ["Total,,,90,", "Grand total:,,,90,5", ",,TOTAL,90,", ",Sum,,90,", "Summe,40,,90,", ",,,90,"]
)
def test_a_row_of_totals_is_no_operation(read, total):
    with pytest.warns(UserWarning, match="ignored.*row 5"):
        assert read(f"{HEADER}{ROWS}{total}\n") == shop()


def test_subtotals_are_no_operations(read):
    with pytest.warns(UserWarning, match="2 rows of totals, from row 4"):
        assert read(HEADER + ROWS.replace("B,", "A Total,,,75,\nB,") + "B,subtotal,,15,\n") == shop()


@pytest.mark.parametrize("row", [",,,15,", "Total Care,10,,90,", "C,,,90,", "Totality,,,90,"])
def test_a_forgotten_machine_is_still_an_error(read, row):
    with pytest.raises(InputError, match="row 5: the machine is missing"):
        read(f"{HEADER}{ROWS}{row}\n")


def test_a_job_may_be_called_total(read):
    assert read(HEADER + ROWS.replace("B", "Total")).jobs[1].name == "Total"


@pytest.mark.parametrize("units", [",,,min,h", "-,-,-,[min],[h]", "name,no.,name,(minutes),in hours"])
def test_a_row_of_units_gives_the_columns_their_units(read, units):
    with pytest.warns(UserWarning, match="row 2 is read as the units"):
        assert read(f"{HEADER}{units}\n{ROWS}") == shop(hour=60)
        renamed = HEADER.replace("time", "Dauer je Los")
        assert read(f"{renamed}{units}\n{ROWS}", columns={"Dauer je Los": "time"}) == shop(hour=60)


def test_a_row_of_dashes_names_no_unit(read):
    with pytest.warns(UserWarning, match="row 2"):
        assert read(f"{HEADER},-,,-,-\n{ROWS}") == shop()


def test_a_row_of_units_must_agree_with_the_header(read):
    with pytest.raises(InputError, match="another unit"):
        read(f"{HEADER.replace('time', 'time (h)')},,,min,h\n{ROWS}")
