from fractions import Fraction

import pytest

import porta_like
import tighten
from porta_like import InputError, VRepresentation
from porta_like.conversion import generators_of
from tighten.milp.formulation import Formulation, Objective, Row, Variable
from tighten.milp.matrices import relaxation_of
from tighten.milp.reading import read_formulation
from tighten.milp.writing import write_formulation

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
        ("m.lp", LP.replace("0.2 y", "1e-14 y"), "would not read it as written"),
        ("m.lp", LP.replace("0.3", "9007199254740993"), "line 4: HiGHS would round"),
        ("m.lp", LP.replace("0.2 y", "[ y * x ]"), "line 4: quadratic"),
        ("m.lp", LP.replace("End", "Semi\n y\nEnd"), "y is semi-continuous"),
        ("m.mps", MPS.replace("y c 0.2", "y c 0.2 d 1"), "would not read it as written"),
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
