import bz2
import gzip
import lzma
from fractions import Fraction
from pathlib import Path

import pytest

import porta_like
import tighten
from porta_like import InputError, VRepresentation, files
from porta_like.conversion import generators_of
from porta_like.isolation import isolated
from porta_like.notes import noted
from tighten.milp.formulation import Formulation, Objective, Row, Variable
from tighten.milp.matrices import relaxation_of
from tighten.milp.reading import read_formulation
from tighten.milp.writing import write_formulation
from tighten.workbench.hull import hull_of

SAMPLES = Path(__file__).parent / "samples"
LP = "Maximize\n obj: x\nSubject To\n c: 0.1 x + 0.2 y <= 0.3\nBounds\n y <= 2.5\nGeneral\n x\nEnd\n"
MPS = """NAME m
ROWS
 N obj
 L c
COLUMNS
    M 'MARKER' 'INTORG'
    x obj 1 c 0.1
    M 'MARKER' 'INTEND'
    y c 0.2
RHS
    R c 0.3
BOUNDS
 PL B x
 UP B y 2.5
ENDATA
"""
IEQ = "DIM = 2\nINEQUALITIES_SECTION\n0.1x1 + 0.2x2 <= 0.3\nx1 >= 0\nx2 >= 0\nEND\n"
INE = "begin\n3 3 real\n.3 -.1 -.2\n0 1 0\n0 0 1\nend\n"


def saved(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
    return tmp_path / name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text", "integer"),
    [("m.lp", LP, ()), ("M.MPS", MPS, ()), ("m.ieq", IEQ, "x1"), ("m.ine", INE, "x1")],
)
def test_a_tenth_is_a_tenth(tmp_path, name, text, integer, encoding):
    hull = tighten.hull(saved(tmp_path, name, text, encoding), integer=integer)
    assert [variable.integer for variable in hull.variables] == [True, False]
    assert hull.vertices == ((0, 0), (0, Fraction(3, 2)), (3, 0))


def test_ranged_rows(tmp_path):
    text = MPS.replace("R c 0.3", "R c 1000.3\nRANGES\n    R c 1000.1")
    rows = read_formulation(saved(tmp_path, "m.mps", text)).rows
    assert rows == (Row(((0, -1), (1, -2)), "<=", -2), Row(((0, 1), (1, 2)), "<=", 10003))


def test_the_bounds_of_an_ieq_file_hold_for_its_integers_only(tmp_path):
    path = saved(tmp_path, "m.ieq", IEQ.replace("INEQ", "UPPER_BOUNDS\n1 1\nINEQ"))
    with pytest.warns(UserWarning, match="integers only"):
        assert [v.upper for v in read_formulation(path, "x2").variables] == [None, 1]
    assert [v.binary for v in read_formulation(path, "x1..x2").variables] == [True, True]
    with pytest.raises(InputError, match="no variable 'x3'"):
        read_formulation(path, "x1..x999999999")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.lp", "", "empty"),
        ("m.lp", "hello\n", "m.lp"),
        ("m.lp", LP.replace("<= 0.3", "+ 3 <= 5"), "line 4: .*constant"),
        ("m.lp", LP.replace("0.2 y", "0,2 y"), "line 4: .*'0,2'.*decimal point"),
        ("m.lp", LP.replace("0.2 y", "1/5 y"), "line 4: .*'1/5'"),
        ("m.lp", LP.replace("+ 0.2 y", "y"), "line 4: expected a sign"),
        ("m.lp", LP.replace("0.3", "3 y\n - x <= 1"), "line 4: .*right-hand side"),
        ("m.lp", LP.replace("c:", "c: 1 >="), "line 4: both relations"),
        ("m.lp", LP.replace("c:", "c: x = 1 ->"), "indicator x, which is not binary"),
        ("m.lp", LP.replace("End", ""), "End is missing"),
        ("m.lp", "max: 3x + 2y;\nc1: x + y <= 4;\n", "lp_solve"),
        ("m.lp", LP.replace("End", "General Constraints\n g: x = MAX ( y )\nEnd"), "general constraints"),
        ("m.lp", LP.replace("0.1 x", "- x").replace("End", "SOS\n S1:: x:1 y:2\nEnd"), "upper bound on x"),
        ("m.lp", LP.replace("0.2 y", "[ y * x ]"), "line 4: quadratic"),
        ("m.mps", MPS.replace("y c 0.2", "y c 0.2 d 1"), "line 9: there is no row 'd'"),
        ("m.mps", MPS.replace("y c 0.2", "y c 0.2 c 1"), "line 9: y has a second entry"),
        ("m.mps", MPS.replace("UP B", "XX B"), "line 14: unknown type of bound"),
        ("m.mps", MPS.replace("y 2.5", "y"), "line 14: expected a bound"),
        ("m.mps", MPS.replace("BOUNDS", "LIMITS"), "line 12: unknown section"),
        ("m.mps", MPS.replace("ENDATA", "QCMATRIX c\n x x 1\nENDATA"), "QCMATRIX"),
        ("m.gz", MPS, "must tell the format"),
        ("m.mps", MPS.replace("y c 0.2", "y c 0,2"), "0,2"),
        ("m.mps", MPS[: MPS.index("BOUNDS")], "m.mps"),
        ("m.ine", "V-representation\nbegin\n1 2 integer\n1 1\nend", "holds points"),
    ],
)
def test_what_would_change_the_hull_is_refused(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read_formulation(saved(tmp_path, name, text))


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".ieq", ".ine"])
def test_what_is_written_reads_back(tmp_path, suffix):
    columns = [
        ("x[a b]", True, None, None),
        ("x[a_b]", False, Fraction(-1, 3), Fraction(5, 2)),
        ("end", True, Fraction(-4), Fraction(-1)),
        ("inflow", True, Fraction(0), None),
        ("\u03b4\n1", False, None, Fraction(-2, 7)),
        ("RHS", False, Fraction(1), Fraction(1)),
    ]
    variables = tuple(Variable(label, (), *rest, label) for label, *rest in columns)
    rows = (Row(((0, 2), (1, -3)), "==", -1), Row(((2, 1), (3, 10**14 + 1)), "<=", 7), Row((), "<=", 1))
    model = Formulation(variables, rows, Objective(((1, Fraction(-1, 10)),), 3, True))
    write_formulation(tmp_path / f"m{suffix}", model)
    back = read_formulation(tmp_path / f"m{suffix}", "x1,x3..x4" if suffix in (".ieq", ".ine") else ())
    assert generators_of(relaxation_of(back)) == generators_of(relaxation_of(model))
    assert [v.integer for v in back.variables] == [v.integer for v in variables]
    assert back.objective == (model.objective if suffix in (".lp", ".mps") else None)


@pytest.mark.parametrize("name", ["ahorano", "modelo_1_casao_chico"])
def test_the_hull_of_a_porta_model_is_vint_and_then_traf(shared, name):
    folder = shared / "data/porta/vint_traf"
    hull = tighten.hull(folder / f"{name}.ieq", integer="all")
    assert VRepresentation(len(hull.variables), hull.vertices) == porta_like.traf(folder / f"{name}.poi.ieq")


TRIANGLE = {(0, 0), (0, 2), (2, 0)}
KNAPSACK = {(0, 0, 0), (0, 0, 3), (0, 1, 0), (0, 1, 1), (1, 0, 0), (1, 0, 2), (1, 1, 0)}


@pytest.mark.parametrize(
    ("name", "keep", "vertices", "note"),
    [
        ("binary_wide.lp", None, {(0, 0), (0, 1), (1, 0), (1, 1)}, "x is binary"),
        ("jump_binary_ub0.lp", None, {(0, 0), (0, 1)}, "x is binary"),
        ("negative_UP.mps", None, {(-2, 0), (-1, 0), (-1, 1), (-2, 2)}, "SCIP"),
        ("thirds_pulp.lp", "x,y", {(0, 0), (0, 3), (3, 0)}, "line 5: 0.666666666667"),
        ("knap_pulp.mps", None, KNAPSACK, "maximised"),
        ("knap_pyomo.mps", "x,y,z", KNAPSACK, ""),
        ("indexed_gurobi.lp", "x", {(0, 0, 0), (0, 0, 1), (0, 1, 0), (1, 0, 0), (1, 1, 0)}, ""),
        ("fixedbin_gurobi.mps", None, {(1, 0, 0), (1, 0, 2)}, ""),
        ("range_row.lp", None, {(0, 1), (0, 2), (1, 0), (2, 0)}, ""),
        ("lazy.lp", None, TRIANGLE, ""),
        ("empty_sections.lp", None, TRIANGLE, ""),
        ("dollar_comment.mps", None, TRIANGLE, ""),
    ],
)
def test_files_as_solvers_write_them(name, keep, vertices, note):
    formulation, notes = noted(read_formulation, SAMPLES / name)
    assert set(hull_of(formulation, keep=keep).vertices) == vertices
    assert note in " ".join(notes) if note else not notes


def test_the_sense_in_a_comment_reaches_the_written_file_and_its_note_leaves_a_child_process(tmp_path):
    formulation, notes = isolated(noted, read_formulation, SAMPLES / "knap_pulp.mps")
    write_formulation(tmp_path / "o.lp", formulation)
    assert (tmp_path / "o.lp").read_text().startswith("Maximize")
    assert len(notes) == 1


def lp(rows, rest=""):
    return f"Minimize\n obj: 0 x + 0 y\nSubject To\n{rows}\nBounds\n x <= 4\n y <= 4\n{rest}\nEnd\n"


BOX = {(0, 0), (0, 4), (4, 0), (4, 4)}
FIXED_COLUMNS = """NAME          two words
ROWS
 N  COST
 L  MY ROW
COLUMNS
    X ONE     COST      1.0            MY ROW    1.0
    X TWO     MY ROW    1.0D+00
RHS
              MY ROW    2.
BOUNDS
 UP           X ONE     7
ENDATA
"""


@pytest.mark.parametrize(
    ("name", "text", "vertices", "note"),
    [
        ("m.lp", lp(" c: x+1e-14y<=0"), {(0, 0)}, ""),
        ("m.lp", lp(f" x + {2**53 + 1} y = {2**53 + 1}\n x =< 0"), {(0, 1)}, ""),
        ("m.lp", lp(" 1st: 2 >= 2 * x - - y - x >= -inf \\ why"), TRIANGLE, ""),
        ("m.lp", "min 0x + 0y st x + y < 2 y <= 9 end", TRIANGLE, ""),
        ("m.lp", "min\n bin + end\nst\n bin + end <= 2.5\ngen\n bin\n end\nend", TRIANGLE, ""),
        ("m.lp", lp(" c: x + 0.333333 y <= 9"), BOX, "rounding of 1/3, but is read as it stands"),
        ("m.lp", lp("User Cuts\n c: x + y <= 1"), BOX, "user cut c"),
        ("m.lp", lp("").replace("0 y", "0 y + [ x ^ 2 + 2 x * y ] / 2"), BOX, "objective is quadratic"),
        ("m.lp", lp("") + "x <= 1", BOX, "after End"),
        ("m.lp", lp("", " x <= -1"), set(), "no value of x"),
        ("m.lp", lp("", "SOS\n s: S1:: x:1 y:2"), {(0, 0), (0, 4), (4, 0)}, ""),
        ("m.lp", lp(" x + y <= 2", " y >= 3\nSemi\n y"), {(0, 0), (2, 0)}, ""),
        ("m.lp", lp(" z = 1 -> x <= 0\n z = 0 -> y <= 0", "Binary\n z"), {(0, 0), (0, 4), (4, 0)}, ""),
        ("m.mps", FIXED_COLUMNS, TRIANGLE, ""),
        ("m.mps", MPS.replace(" PL B x\n", "").replace("y 2.5", "y 0"), {(0, 0), (1, 0)}, "binary"),
        ("m.mps", MPS.replace(" UP B y 2.5", " LO B y 2\n SC C y 2.5"), {(0, 0), (3, 0)}, "second vector"),
        ("m.mps", MPS.replace("R c", "c").replace("UP B y 2.5", "FX y 0"), {(0, 0), (3, 0)}, ""),
        (
            "m.mps",
            MPS.replace("ENDATA", " UP B x 1\nSOS\n S1 SOS s 1\n x 1\n y 2\nENDATA").replace("0.3", "0.4"),
            {(0, 0), (1, 0), (0, 2)},
            "given twice",
        ),
    ],
)
def test_dialects(tmp_path, name, text, vertices, note):
    path = saved(tmp_path, name, text)
    formulation, notes = noted(read_formulation, path)
    assert set(hull_of(formulation, keep=[v.label for v in formulation.variables[:2]]).vertices) == vertices
    assert note in " ".join(notes) if note else not notes


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".bz2", bz2), (".XZ", lzma)])
def test_compressed_files(tmp_path, monkeypatch, suffix, module):
    path = tmp_path / f"m.mps{suffix}"
    packed = module.compress(MPS.encode())
    path.write_bytes(packed)
    assert tighten.hull(path).vertices == ((0, 0), (0, Fraction(3, 2)), (3, 0))
    for damaged in (packed[:-20], packed[:30] + bytes(20) + packed[50:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged or cut short"):
            read_formulation(path)
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 2**20)
    path.write_bytes(module.compress(bytes(2**21)))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_formulation(path)
