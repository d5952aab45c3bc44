from fractions import Fraction

import pytest

from porta_like import InputError
from tighten.cli.arguments import parse_parameters
from tighten.milp.loading import load_model
from tighten.workbench.hull import hull_of

MODEL = """import pyomo.environ as pyo
from a_neighbour_of_the_model import LOW

def build(size, /, top=4):
    print("building")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(LOW, top))
    m.c = pyo.Constraint(rule=lambda m: sum(m.x.values()) >= 12 // top)
    return m

def anything(**named):
    return build(named["lambda"])
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a_neighbour_of_the_model.py").write_text("LOW = 1\n")
    (tmp_path / "model.py").write_text(MODEL, encoding="utf-8-sig")
    return tmp_path / "model.py"


def test_a_file_with_a_neighbour_and_a_print(path, capsys):
    source = load_model(path)
    assert (source.parameters, source.defaults) == (("size", "top"), {"top": 4})
    assert [(v.lower, v.upper) for v in source.formulation({"size": 2}).variables] == [(1, 4)] * 2
    assert tuple(capsys.readouterr()) == ("", "building\n")
    assert len(load_model(f"{path}:anything").formulation({"lambda": 3}).variables) == 3


def test_each_model_has_its_own_neighbours(path, tmp_path_factory):
    load_model(path)
    other = tmp_path_factory.mktemp("other")
    (other / "a_neighbour_of_the_model.py").write_text("LOW = 2\n")
    (other / "model.py").write_text(MODEL)
    assert load_model(other / "model.py").formulation({"size": 1}).variables[0].lower == 2


def test_an_edit_counts_at_once(path):
    load_model(path)
    path.write_text(MODEL.replace("top=4", "top=5"))
    assert load_model(path).defaults == {"top": 5}


def test_a_false_row_is_an_infeasible_case(path, capfd):
    assert hull_of(load_model(path).formulation({"size": 0})).dimension == -1
    assert "ERROR" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "needs the parameter size"),
        ({"sise": 2}, "no parameter sise; did you mean size"),
        ({"size": 2, "q": 1}, "no parameter q; it takes size, top"),
        ({"size": 2, "top": 0}, "model.py, line 8: ZeroDivisionError"),
    ],
)
def test_failures_name_their_cause(path, parameters, message):
    with pytest.raises(InputError, match=message):
        load_model(path).build(parameters)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\ndef build(:", "line 2: SyntaxError"),
        ("\nimport a_missing_module", "line 2: ModuleNotFoundError"),
        ("raise SystemExit(3)", "line 1: SystemExit: 3"),
        ("def biuld(): pass", "no function build; did you mean biuld"),
    ],
)
def test_broken_files(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        load_model(path)


@pytest.mark.parametrize(
    ("model", "message"),
    [("operatoin", "did you mean operation"), ("absent.py", "cannot read"), (3, "not int")],
)
def test_unknown_models(model, message):
    with pytest.raises(InputError, match=message):
        load_model(model)


def test_parameter_words():
    assert parse_parameters(["p=3", "d=-2", "low=82.8"]) == {"p": 3, "d": -2, "low": Fraction(414, 5)}
    for words in (["p"], ["=3"], ["p=3,5"], ["p=1..4"], ["p=3", "p=4"]):
        with pytest.raises(InputError):
            parse_parameters(words)
