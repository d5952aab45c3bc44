"""Rewriting a family for the reader leaves its rows as they are."""

import pytest

from tighten.codegen.module_families import module_families
from tighten.codegen.writer import Blueprint
from tighten.fitting.readable import unrolled
from tighten.reports.abbreviations import abbreviated
from tighten.templates import Count, Family, Var, ceiling, chain, choice, option, symbols, total
from tighten.templates.notation import paper_latex

n, b, i, j, t, u, v = symbols("n b i j t u v")
x, y = Var("x"), Var("y")


def rows(family):
    (named,) = module_families(Blueprint(("n",), (family,)).load())
    found = named.named_rows({"n": 6})
    return {(frozenset(row.terms.items()), row.rhs) for row in found}


@pytest.mark.parametrize(
    "binder",
    [
        choice((i, 0, n - 1), option(x[i] - 1, weight=1, when=i > 0), 0, count=Count("==", 2)),
        chain((i, 1, n), j, first=y, each=[x[i], -x[i]], link=(j - i) * x[j], last=i, count=Count("==", 3)),
    ],
)
def test_a_binder_of_fixed_size_becomes_plain_rows(binder):
    family = Family.of("few", binder <= 1)
    plain = unrolled(family, [t, u, v])
    assert not plain.binders
    assert rows(plain) == rows(family) != set()


def test_a_binder_whose_size_varies_stays():
    family = Family.of("some", choice((i, 0, n - 1), option(x[i], weight=1), 0, count=Count("<=", 2)) <= 2)
    assert unrolled(family, [t, u, v]) == family


def test_a_repeated_expression_gets_a_letter_that_is_free():
    trips = ceiling(b / n)
    short, meanings = abbreviated(Family.of("rounded", trips * x + y >= trips), ["k"])
    assert str(short) == "m * x + y >= m"
    assert list(meanings.values()) == [trips]
    assert r"\text{where } m = " in paper_latex(short, meanings)


def test_an_expression_in_a_summation_index_gets_none():
    family = Family.of("inner", total(ceiling(i / n) * (x[i] + y[i]), (i, 1, n)) <= 1)
    assert abbreviated(family, []) == (family, {})
