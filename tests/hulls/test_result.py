import json
import pickle
import sys
from fractions import Fraction
from xml.etree import ElementTree

import pyomo.environ as pyo
import pytest
from matplotlib.mathtext import MathTextParser

import tighten
from porta_like import InputError
from tighten import display
from tighten.milp import printing
from tighten.milp.naming import parse_row

HOSTILE = "<script>alert(1)</script> $x$ \\end{gathered} %_#"


@pytest.fixture(scope="module")
def hull():
    return tighten.hull("operation", p=3, K=8)


@pytest.fixture(scope="module")
def hostile():
    m = pyo.ConcreteModel(HOSTILE)
    m.add_component("a<b>$", pyo.Var([HOSTILE, "plain"], domain=pyo.Binary))
    m.c = pyo.Constraint(expr=2 * sum(m.component("a<b>$").values()) <= 3)
    return tighten.hull(m)


def slacks(hull, row):
    values = [row.rhs - row.activity(vertex) for vertex in hull.vertices]
    return [Fraction(value, max(values)) for value in values]


def test_new_facets_are_those_that_no_given_row_defines(hull):
    texts = [
        printing.row_text(facet, hull.variables) for facet in hull.facets if facet not in hull.new_facets
    ]
    assert texts == ["delta[8] >= 0", "delta[4] + delta[7] <= 1"]
    assert "(given as delta[1] >= 0)" in str(hull)
    tight = tighten.hull("operation", p=3, K=8, families="all")
    assert tight.facets == hull.facets
    assert tight.new_facets == tight.new_equations == ()


def test_vertices_on_a_facet(hull):
    assert [vertex[0] for vertex in hull.vertices_on("delta[8] <= delta[7]")] == [1, 2, 3, 4, 6]
    assert all(len(hull.vertices_on(k)) == 5 for k in range(6))
    with pytest.raises(InputError, match="no facet 6"):
        hull.vertices_on(6)
    with pytest.raises(InputError, match="'gamma'"):
        hull.vertices_on("gamma <= 1")


def test_rows_that_cut_off_a_point(hull):
    centre = [Fraction(sum(column), 6) for column in zip(*hull.vertices, strict=True)]
    assert len(hull.cutting_off(centre)) == 0
    point = {"b": 2.5, "c": 4.5, "delta[1]..delta[3]": 0.5, "delta[4]": 0.5, "delta[6]": 0.5, "delta[5]": 0.5}
    assert len(hull.cutting_off(point)) == 0
    point |= {"b": 2, "c": 4, "delta[2]": 1, "delta[5]": 0}
    assert list(hull.cutting_off(point)) == [
        ("facet 1", "-delta[5] + delta[6] - delta[8] <= 0", Fraction(1, 2))
    ]


def test_tables_one_and_two_of_the_paper(hull):
    assert [row[-2] for row in hull.truth_table("delta[8] <= delta[7]")] == [True, False, True, True]
    table = hull.truth_table("delta[6] <= delta[5] + delta[8]")
    assert [row[:3] for row in table if not row[-2]] == [(0, 1, 0)]
    assert table[7] == (1, 1, 1, 1, True, False)
    with pytest.raises(InputError, match="b is not binary"):
        hull.truth_table("b >= 1")


def test_other_forms_have_the_same_slacks(hull):
    for facet in hull.facets:
        forms = [parse_row(text, hull.variables) for text, _ in hull.other_forms(facet)]
        assert len(forms) > 1
        assert all(slacks(hull, form) == slacks(hull, facet) for form in forms)
    assert hull.other_forms(0)[0][1] == 2


def test_facets_by_family(hull):
    some = hull.by_family("residues")
    assert {family for family, _, _ in some} == {"model", "residues", "unexplained"}
    everything = hull.by_family("all")
    assert len(some) == len(everything) == 11
    assert "unexplained" not in {family for family, _, _ in everything}


def test_tables_and_json(hull, monkeypatch):
    frame = hull.to_pandas()
    assert frame.shape == (11, 13)
    assert frame["new"].sum() == 9
    assert list(hull.formulation.to_pandas().columns[:2]) == ["b", "c"]
    assert list(hull.truth_table(3).to_pandas().columns) == [
        "delta[7]",
        "delta[8]",
        "slack",
        "satisfied",
        "feasible",
    ]
    assert json.loads(json.dumps(hull.to_json())) == pickle.loads(pickle.dumps(hull)).to_json()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="pip install pandas"):
        hull.to_pandas()


def test_names_are_typeset(hull):
    assert "&minus;<i>\u03b4</i><sub>7</sub> + <i>\u03b4</i><sub>8</sub> &le; 0" in hull._repr_html_()
    assert r"-{\delta}_{7} + {\delta}_{8} \le 0" in hull.to_latex()


def test_long_lists_are_folded_and_cut():
    page = display.Table("t", ["n"], [[n] for n in range(2000)])._repr_html_()
    assert page.split("<details>")[0].count("<td") == 20
    assert page.count("<td") == display.MAX_LISTED
    assert "1,500 more, not shown" in page


def test_a_users_text_stays_text(hostile):
    for shown in (
        hostile,
        hostile.formulation,
        hostile.truth_table(2),
        hostile.vertices_on(2),
        hostile.by_family(),
    ):
        page = shown._repr_html_().replace("&le;", "").replace("&ge;", "").replace("&minus;", "")
        root = ElementTree.fromstring(page)
        assert HOSTILE in "".join(root.itertext())
        assert "script" not in {element.tag for element in root.iter()}
        assert "$x$" not in page
    assert hostile.to_latex().count(r"\end{gathered}") == 1
    MathTextParser("path").parse("$" + display.name_latex("a_b {c} 5% \\d") + "$")


def test_the_heat_map_holds_the_signs_of_the_rows(hull):
    cells = hull.plot_coefficients().axes[0].collections[0].get_array()
    assert cells.shape == (11, 10)
    assert sorted(map(int, (cells != 0).sum(axis=1))) == sorted(
        len(r.terms) for r in hull.equations + hull.facets
    )


def test_the_projection_of_figure_2():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], domain=pyo.Binary)
    m.c = pyo.Constraint(expr=m.x[1] + m.x[2] >= 0.5)
    hull = tighten.hull(m)
    fractional, integral = hull.plot_projection("x[1]", "x[2]").axes[0].collections
    assert fractional.get_offsets().tolist() == [[0, 0.5], [0.5, 0]]
    assert integral.get_offsets().tolist() == [[0, 1], [1, 0], [1, 1]]
    counts, bounds = hull.plot_tightening(objective="x[1] + x[2] + 1").axes
    assert [bar.get_width() for bar in counts.patches] == [5, 3]
    assert list(bounds.lines[0].get_xdata()) == [1.5, 2]
    with pytest.raises(InputError, match="two different variables"):
        hull.plot_projection("x")


def test_the_papers_vertex_counts_as_families_are_added(hull):
    counts = hull.plot_tightening("20,26,36,37").axes[0]
    assert [counts.patches[k].get_width() for k in (0, 2, 4, 5)] == [1234, 250, 42, 6]


def test_pictures_take_any_name(hostile):
    for figure in (hostile.plot_coefficients(), hostile.plot_projection(), hostile.plot_tightening()):
        assert figure._repr_png_().startswith(b"\x89PNG")
