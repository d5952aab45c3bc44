from xml.etree import ElementTree

import pytest
from jobshop.brute_force import tiny_shop
from jobshop.small_shops import dispatched

from tighten import verify
from tighten.jobshop import Job, Schedule, Shop, draw, read_shop

NAME = r"<b>$\x$"


@pytest.fixture
def result():
    return dispatched(Shop({NAME: 1}, [Job(NAME, [{NAME: 5}], due=0)])).result()


def test_names_stay_text_in_html(result):
    for shown in (result, result.shop, result.schedule, verify(result.shop, Schedule([]))):
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>$" not in shown._repr_html_()


def test_names_stay_text_in_the_gantt_chart(result, tmp_path):
    result.write(tmp_path / "gantt.svg")
    assert [element.text for element in ElementTree.parse(tmp_path / "gantt.svg").iter()].count(NAME) == 2
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_long_schedule_is_folded_and_pandas_has_all_of_it():
    result = dispatched(draw(400)).result()
    assert "not shown" in result.schedule._repr_html_()
    assert list(result.to_pandas()["end"]) == [entry.end for entry in result.schedule]


@pytest.mark.parametrize("graphs", [False, True])
def test_the_pandas_table_of_a_shop_reads_back_as_its_jobs(tmp_path, graphs):
    shop = tiny_shop(5, graphs=graphs, length=4)
    shop.to_pandas().to_csv(tmp_path / "shop.csv")
    assert read_shop(tmp_path / "shop.csv").jobs == shop.jobs
