import shutil
from pathlib import Path

import pytest

import porta_like
from porta_like.arguments import memory_size
from porta_like.cli import main

TRIANGLE = """DIM = 2
UPPER_BOUNDS
1 1
ELIMINATION_ORDER
1 0
INEQUALITIES_SECTION
x1 + x2 <= 2
x1 >= 0
x2 >= 0
END
"""
POINTS = "DIM = 2\nCONV_SECTION\n0 0\n0 3\n2 0\nEND\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.ieq").write_text(TRIANGLE)
    Path("b.poi").write_text(POINTS)
    yield
    assert (Path("a.ieq").read_text(), Path("b.poi").read_text()) == (TRIANGLE, POINTS)


def written():
    return {path.name for path in Path().iterdir()} - {"a.ieq", "b.poi"}


@pytest.mark.parametrize(
    ("command", "output", "content"),
    [
        ("traf -ocl a.ieq", "a.ieq.poi", [(0, 0), (0, 2), (2, 0)]),
        ("traf -sv b.poi", "b.poi.ieq", [(0, -1, 0), (-1, 0, 0), (3, 2, 6)]),
        ("vint a.ieq", "a.poi", [(0, 0), (0, 1), (1, 0), (1, 1)]),
        ("fmel a.ieq", "a.ieq.ieq", [(0, -1, 0), (0, 1, 2)]),
        ("portsort -s a.ieq", "a.ieq.ieq", [(-1, 0, 0), (0, -1, 0), (1, 1, 2)]),
        ("posie a.ieq b.poi", "a.ieq.poi", [(0, 0), (2, 0)]),
        ("iespo -v b.poi a.ieq", "b.poi.ieq", [(-1, 0, 0), (0, -1, 0)]),
        ("convert a.ieq c.ine", "c.ine", [(1, 1, 2), (-1, 0, 0), (0, -1, 0)]),
        ("convert a.ieq c.ext", "c.ext", [(0, 0), (0, 2), (2, 0)]),
        ("traf a.ieq --engine lrs --out c.ext", "c.ext", [(0, 0), (0, 2), (2, 0)]),
    ],
)
def test_each_command_writes_under_portas_name(command, output, content):
    assert main(command.split()) == 0
    assert written() == {output}
    result = porta_like.read(output)
    assert sorted(getattr(result, "points", None) or result.inequalities) == sorted(content)


def test_fctp_separates_violating_and_tight_points(capsys):
    assert main(["fctp", "a.ieq", "b.poi"]) == 0
    found = {name: porta_like.read(name).points for name in written()}
    assert found == {
        "a.ieq1.poi": ((0, 3),),
        "a.ieq1.poi.poi": ((2, 0),),
        "a.ieq2.poi": ((0, 0), (0, 3)),
        "a.ieq3.poi": ((0, 0), (2, 0)),
    }
    assert "row 2: valid, tight at 2 points, dimension 1, a facet" in capsys.readouterr().out


def test_dim_prints_or_writes_a_protocol(capsys):
    Path("c.poi").write_text("DIM = 2\nCONV_SECTION\n0 1\n1 0\nEND\n")
    assert main(["dim", "c.poi"]) == main(["dim", "-p", "c.poi"]) == 0
    expected = "DIMENSION OF THE POLYHEDRON : 1\nequations :\n(  1) +x1+x2 == 1\n"
    assert capsys.readouterr().out == Path("c.poi.prt").read_text() == expected


def test_an_older_output_is_kept():
    Path("a.ieq.poi").write_text("older")
    assert main(["traf", "a.ieq"]) == 0
    assert Path("a.ieq.poi%").read_text() == "older"
    assert written() == {"a.ieq.poi", "a.ieq.poi%"}


def test_an_output_never_replaces_an_input(capsys):
    shutil.copy("b.poi", "a.ieq.poi")
    assert main(["posie", "a.ieq", "a.ieq.poi"]) == main(["convert", "a.ieq", "a.ieq"]) == 2
    assert Path("a.ieq.poi").read_text() == POINTS
    assert "would replace an input" in capsys.readouterr().err


def test_statuses_and_one_bad_file_among_several(capsys):
    Path("empty.ieq").write_text("DIM = 1\nINEQUALITIES_SECTION\nx1 <= 0\nx1 >= 1\nEND\n")
    assert main(["traf", "empty.ieq"]) == 1
    assert porta_like.read("empty.ieq.poi").points == ()
    assert main(["traf", "missing.ieq", "b.poi"]) == 2
    assert "b.poi.ieq" in written()
    assert main(["vint", "b.poi"]) == main(["fmel", "empty.ieq"]) == main(["posie", "a.ieq", "a.ieq"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 4


def test_the_layout_is_portas_to_the_byte(shared):
    shutil.copy(shared / "data/porta/distribution/example.poi", "example.poi")
    assert main(["traf", "example.poi"]) == 0
    assert (
        Path("example.poi.ieq").read_text()
        == (shared / "data/porta/distribution/example.poi.ieq").read_text()
    )


@pytest.mark.parametrize("name", ["bv7.ine", "cp6.ine", "mit.ine", "c30-15.ext"])
def test_a_hard_conversion_stops_at_the_time_limit_and_writes_nothing(shared, name, capsys):
    shutil.copy(shared / "data/cdd/lrs" / name, name)
    assert main(["traf", name, "--time-limit", "0.5"]) == 1
    assert "time limit of 0.5 s" in capsys.readouterr().err
    assert written() == {name}


def test_memory_sizes():
    assert [memory_size(text) for text in ("300", "300MB", "1.5g", "2 GiB")] == [
        300 << 20,
        300 << 20,
        3 << 29,
        2 << 30,
    ]
    with pytest.raises(SystemExit):
        main(["traf", "a.ieq", "--memory-limit", "lots"])
