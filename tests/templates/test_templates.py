import json

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from tighten import InputError
from tighten.codegen.runtime.rows import _ceiling, _span
from tighten.codegen.writer import Blueprint
from tighten.templates import Family, Max, Min, Mod, Var, ceiling, floor, symbols, total
from tighten.templates.expressions import Printer, from_tree, to_tree
from tighten.templates.notation import family_html, family_latex
from tighten.templates.storing import family_from_json, family_json

p, K, k, i = symbols("p K k i")
x, y = Var("x"), Var("y")


def rows(family, **parameters):
    module = Blueprint(tuple(parameters), (family,)).load()
    return [(row.terms, row.sense, row.rhs) for row in module.rows(**parameters)]


def combined(children):
    pairs = st.tuples(children, children)
    divisions = st.tuples(children, st.sampled_from([p, p + 1, sympy.Integer(3), 2 * p]))
    return st.one_of(
        *(pairs.map(lambda ab, f=f: f(*ab)) for f in (sympy.Add, sympy.Mul, lambda a, b: a - b, Min, Max)),
        *(divisions.map(lambda ab, f=f: f(ab[0] / ab[1])) for f in (floor, ceiling)),
        divisions.map(lambda ab: Mod(*ab)),
    )


expressions = st.recursive(
    st.sampled_from([p, K, k, *map(sympy.Integer, (-2, 1, 5))]), combined, max_leaves=6
)


@given(expressions, st.integers(1, 9), st.integers(-9, 30), st.integers(-9, 9))
def test_generated_arithmetic_and_json_agree_with_sympy(expression, p_value, K_value, k_value):
    values = {p: sympy.Integer(p_value), K: sympy.Integer(K_value), k: sympy.Integer(k_value)}
    expected = expression.xreplace(values)
    code = Printer(str, "python")(expression)
    assert eval(code, {"p": p_value, "K": K_value, "k": k_value, "_ceiling": _ceiling}) == expected
    assert from_tree(json.loads(json.dumps(to_tree(expression)))).xreplace(values) == expected


@given(*[st.integers(-12, 12)] * 4, st.integers(-4, 4).filter(bool))
def test_a_clipped_span_is_the_filtered_span(first, last, low, high, step):
    assert list(_span(first, last, step, (low, high))) == [
        n for n in _span(first, last, step) if low <= n <= high
    ]


def test_rows_of_a_strided_sum_with_a_guard_on_the_index():
    family = Family.of("f", total(i * x[i], (i, K, k, -p)) >= p * y + 1, [(k, 1, 3)], sympy.Ne(k, 2))
    assert rows(family, p=2, K=5) == [
        ({("x", (5,)): -5, ("x", (3,)): -3, ("x", (1,)): -1, ("y", ()): 2}, "<=", -1),
        ({("x", (5,)): -5, ("x", (3,)): -3, ("y", ()): 2}, "<=", -1),
    ]


def test_fractions_are_multiplied_out_exactly():
    assert rows(Family.of("f", 0.1 * x + p * y / 4 == 1), p=3) == [({("x", ()): 2, ("y", ()): 15}, "==", 20)]


def test_a_rounded_third_is_a_third():
    assert rows(Family.of("f", (1 / 3) * x <= 1)) == [({("x", ()): 1}, "<=", 3)]


def test_plain_sympy_symbols_mean_the_same_as_ours():
    family = Family.of("f", x[sympy.Symbol("k")] <= sympy.Symbol("p"), [(k, 1, 1)])
    assert family.parameters == {"p"}
    assert rows(family, p=4) == [({("x", (1,)): 1}, "<=", 4)]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: x * y, "linear"),
        (lambda: Family.of("f", x / p <= 1), "divisor"),
        (lambda: Family.of("f", p <= 1), "compare variables"),
        (lambda: Family.of("f", x <= 1, guard=p == 3), "write Eq and Ne"),
        (lambda: Family.of("f", x <= 1, guard=(p >= 1) & (K == 3)), "write Eq and Ne"),
        (lambda: Family.of("f", x <= 1, guard=p != K), "write Eq and Ne"),
        (lambda: rows(Family.of("f", total(x[i], (i, 7, 7)) <= x[i], [(i, 1, 3)])), "index i is already"),
        (lambda: rows(Family.of("f", total(x[K], (K, 1, 3)) <= 1), K=2), "index K is already"),
        (lambda: 0 <= x <= 1, "two families"),
        (lambda: total(x[i] + 1, (i, 1, K)), "needs a variable"),
        (lambda: total(x[i], (1, K)), "a range is"),
        (lambda: x + "__import__('os')", "neither a number"),
        (lambda: rows(Family.of("f", x[K / 2] <= 1), K=4), "not built from"),
    ],
)
def test_a_wrong_template_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_family_reads_as_it_was_written_also_after_json():
    family = Family.of("f", total(x[i], (i, k + 1, K, p)) <= (p - 1) * y["a", k], [(k, 1, K - p)], p >= 2)
    text = "sum(x[i] for i = k + 1 .. K step p) <= (p - 1) * y['a', k]  for k = 1 .. K - p  if p >= 2"
    assert str(family) == text
    assert str(family_from_json(json.loads(json.dumps(family_json(family))))) == text


def test_names_stay_text_in_html_and_latex():
    family = Family.of("f", Var("<b>$\\input{x}")["<i>"] <= sympy.Symbol("a_b{0}"))
    assert "<b>" not in family_html(family)
    assert "&lt;i&gt;" in family_html(family)
    assert "a_b{0}" in family_html(family)
    assert "\\input" not in family_latex(family)
