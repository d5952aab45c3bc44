"""The language of vectors, choices and chains: how it reads, and what it refuses."""

import json

import pytest
import sympy

from tighten import InputError
from tighten.codegen.module_families import module_families
from tighten.codegen.writer import Blueprint
from tighten.templates import (
    ODD,
    Count,
    Eq,
    Family,
    Labels,
    Var,
    Vector,
    chain,
    choice,
    distinct,
    for_all,
    option,
    sum_over,
    symbols,
    total,
)
from tighten.templates.notation import family_html, family_latex
from tighten.templates.storing import family_from_json, family_json

n, i, j, k = symbols("n i j k")
x, y, need = Var("x"), Var("y"), Vector("need", real=True)
EVERY = (i, 1, n)


@pytest.mark.parametrize(
    ("family", "text"),
    [
        (
            Family.of("f", y >= choice(EVERY, option(x[i] - need[i], weight=1), 0, count=Count("<=", k))),
            "choice(x[i] - need[i] counting 1 | 0  for i = 1 .. n, count at most k) <= y",
        ),
        (
            Family.of(
                "f", chain(EVERY, j, first=option(-1, when=Eq(i, 1)), link=(j - i) * x[j], key=-need[i]) >= 0
            ),
            "chain(first: -1 if i == 1; with next j: (j - i) * x[j]  "
            "for i = 1 .. n, by descending need[i]) >= 0",
        ),
        (
            Family.of(
                "f",
                x[Labels("s")[k]] <= need.max(1, k) - need.ranked(0),
                guard=for_all(need[j] >= 0, (j, 1, k)),
            ),
            "x[s[k]] <= max(need[1 .. k]) - sorted(need)[0]  if all(need[i] >= 0 for i = 1 .. k)",
        ),
        (
            Family.of("f", x[i] <= 1, guard=distinct(i, j, k) & (j < k)),
            "x[i] <= 1  if distinct(i, j, k) and j < k",
        ),
    ],
)
def test_a_family_reads_as_it_was_written_also_after_json(family, text):
    stored = family_from_json(json.loads(json.dumps(family_json(family))), family.reals)
    assert (str(family), stored) == (text, family)
    assert family_latex(family).count(r"\left") == family_latex(family).count(r"\right")


def test_a_family_knows_its_parameters_by_kind():
    row = chain(EVERY, j, link=need[j] * x[Labels("s")[i]], key=Vector("due")[i], count=Count("==", k)) <= 1
    family = Family.of("f", row)
    assert family.parameters == {"n", "k", "need", "due", "s"}
    assert (family.vectors, family.labels, family.reals) == ({"need", "due"}, {"s"}, {"need"})


def test_fractions_in_a_binder_are_multiplied_out():
    family = Family.of("f", choice(EVERY, x[i] / 2, sympy.Rational(1, 3)) <= 1)
    rows = Blueprint(("n",), (family,)).load().rows(n=1, expand=True)
    assert [(row.terms, row.rhs) for row in rows] == [({("x", (1,)): 3}, 6)]


def test_names_in_binders_stay_text_in_html_and_latex():
    data = Vector("<b>\\input{a}")
    family = Family.of("f", chain(EVERY, j, each=data.sum(1, i) * Var("<u>")[i], key=data[i]) <= data.length)
    assert not any(tag in family_html(family) for tag in ("<b>", "<u>"))
    assert "\\input" not in family_latex(family)


def load(row, over=()):
    family = Family.of("f", row, over)
    return Blueprint(tuple(sorted(family.parameters)), (family,), reals=family.reals).load()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Family.of("f", choice(EVERY, x[i], 0) == 1), "is an inequality"),
        (lambda: choice(EVERY), "needs options"),
        (lambda: choice(EVERY, x[i], 0, count=ODD), "both or neither"),
        (lambda: choice(EVERY, option(x[i], weight=1), 0), "both or neither"),
        (lambda: choice(EVERY, option(x[i], weight=1), count=3), "a count is"),
        (lambda: choice(EVERY, choice((j, 1, i), x[j], 0)), "inside another"),
        (lambda: total(choice(EVERY, x[i], 0), (k, 1, n)), "inside total"),
        (lambda: i * choice(EVERY, x[i], 0), "cannot multiply"),
        (lambda: chain(EVERY, j, each=option(x[i], weight=1)), "no weights"),
        (lambda: chain(EVERY, j, first=[x[i], y]), "one first member"),
        (lambda: chain(EVERY, x[i]), "successor is a symbol"),
        (lambda: option(x[i], when=i == 1), "write Eq and Ne"),
        (lambda: option(x[i], when=i + 1), "must be a condition"),
        (lambda: Count("<", 2), "compared by"),
        (lambda: Count("<=", 1, 2), "goes with =="),
        (lambda: sum_over(need[i], (i, 1, n, 2)), "without a step"),
        (lambda: need[i, j], "one index"),
        (lambda: load(chain(EVERY, j, each=x[j]) <= 1), "only stand in a chain's link"),
        (lambda: load(chain(EVERY, j, each=x[j]) <= 1, [(j, 1, n)]), "only stand in a chain's link"),
        (lambda: load(choice(EVERY, x[i], 0) <= 1, [EVERY]), "index i is already"),
        (lambda: load(choice(EVERY, option(x[i], weight=need[i]), 0, count=ODD) <= 1), "whole numbers"),
        (
            lambda: module_families(load(choice(EVERY, x[i], 0) <= 1))[0].rows([], {"n": 60}),
            "too many to list",
        ),
    ],
)
def test_a_wrong_binder_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
