"""The stages of a fit with real parameters, one by one."""

from fractions import Fraction
from itertools import combinations_with_replacement, product
from random import Random

import highspy
import numpy as np
import pytest

from porta_like.rationals import primitive
from tighten.checks.parametric import ParametricModel, ParametricRow, violations
from tighten.checks.programs import float_rows
from tighten.checks.strength import gaps
from tighten.fitting.formulas.guard_learning import learn_conjunction, whole_forms
from tighten.fitting.readable import plain_ranges
from tighten.fitting.reals.decoding import Code, polynomial, value_at
from tighten.fitting.reals.drafts import Drafter
from tighten.fitting.reals.regions import RegionFinder
from tighten.fitting.reals.seeds import Read
from tighten.fitting.reals.symbolic_coefficients import lift
from tighten.fitting.shapes.axes import Axes
from tighten.fitting.shapes.fibres import Fibres
from tighten.fitting.shapes.representatives import Representatives
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import Sketcher
from tighten.fitting.strongest import strongest
from tighten.hulls.case import Case
from tighten.milp.loading import load_model
from tighten.milp.naming import parse_row
from tighten.sweeps.job import Job
from tighten.templates import Family, Max, Min, Var, symbols
from tighten.workbench.hull import hull_of


@pytest.mark.parametrize(("count", "degree"), [(1, 1), (9, 1), (5, 2), (3, 4)])
def test_planted_polynomials_are_read_back(count, degree):
    generator = Random(count)
    names = [f"p{at}" for at in range(count)]
    code = Code({name: Fraction(generator.randint(1, 9999), 100) for name in names}, degree, 12)
    monomials = [m for power in range(degree + 1) for m in combinations_with_replacement(names, power)]
    for _ in range(20):
        row = [
            polynomial({generator.choice(monomials): generator.randint(-900, 900) for _ in range(4)})
            for _ in range(5)
        ]
        row.append((((), 1),))
        assert code.decode(primitive([Fraction(value_at(terms, code.values)) for terms in row])) == row


def test_a_number_that_is_no_short_polynomial_is_not_read():
    code = Code({"a": Fraction(3), "b": Fraction(7)}, 1, 12)
    a, b = code.values.values()
    assert code.decode(primitive([a * b, 1])) is None
    assert code.decode(primitive([a + 10**9, 1])) is None


NAMES = ["T", "up", "high", "ramp_up", "start_limit"]


@pytest.fixture(scope="module")
def generator(root):
    source = load_model(root / "examples/models/generator.py")

    def formulation(*values):
        fixed = {"low": 0, "down": 1, "ramp_down": 99, "stop_limit": 99}
        return source.formulation({**dict(zip(NAMES, values, strict=True)), **fixed})

    return formulation


def sample_of(generator, values, facets=None):
    model = generator(*values)
    columns = tuple(range(len(model.variables)))
    case = Case(
        dict(zip(NAMES, values, strict=True)), model, columns, Job(model, columns, None, facets).run()
    )
    return Sample(case, NAMES, {})


def test_one_facet_grows_into_the_ramp_trajectory(generator):
    """The row that the architecture page follows. Pan and Guan (2016) have it for every minimum up time."""
    reals = [Fraction("16.87"), Fraction("3.412"), Fraction("5.039")]
    home = sample_of(generator, [3, 2, *reals])
    code = Code(dict(zip(["p02", "p03", "p04"], reals, strict=True)), 1, 20)
    forms = [Representatives(home).sparsest(facet) for facet in home.targets]
    lifted = lift(generator(3, 2, *code.values.values()), home.case.columns, code, forms)
    labels = [variable.label for variable in home.case.variables]
    wanted = {
        "offer[3]": (((), 1),),
        "on[3]": ((("p02",), -1),),
        "start[3]": ((("p02",), 1), (("p04",), -1)),
        "start[2]": ((("p02",), 1), (("p03",), -1), (("p04",), -1)),
    }
    named = [
        {label: terms for label, terms in zip(labels, one.numbers, strict=False) if terms} for one in lifted
    ]
    target = named.index(wanted)

    others = [[T, up, *values] for T, up in product((2, 4, 5), (1, 2, 3, 4)) for values in (reals, [9, 6, 5])]
    samples = [home, *(sample_of(generator, values, 0) for values in others)]
    (seed,) = (one for one in Read(home, target, lifted[target]).seeds(Sketcher) if len(one.slopes) == 3)
    drafter = Drafter(seed, Axes.of(samples, ["p00", "p01"]), {})
    finder = RegionFinder(["p00", "p01"], list(code.values))
    (move,) = (move for move in drafter.moves(frozenset()) if move.grows_a_sum and move.side < 0)
    growing = drafter.draft(frozenset(), [move])
    longest = next(finder.collapses(growing, finder.region(growing, samples)))
    longest = finder.hinged(longest, (), samples)
    candidate = finder.finished(longest, finder.region(longest, samples))

    far = sample_of(generator, [5, 4, 20, 6, 5], 0)
    ((_, _, rows),) = candidate.rows_in([far])
    last = {variable.label: a for variable, a in zip(far.case.variables, rows[-1], strict=False) if a}
    assert (len(rows), candidate.guard) == (5, ())
    assert last == {"offer[5]": 1, "on[5]": -20, "start[5]": 15, "start[4]": 9, "start[3]": 3}


def test_a_conjunction_is_learnt_on_whole_numbers_and_reals():
    draw = np.random.default_rng(0)

    def points(count):
        whole, reals = draw.integers(0, 7, (2, count)), draw.integers(0, 40, (3, count)) / 4
        values = dict(zip("knabc", np.vstack([whole, reals]), strict=True))
        return values, (values["k"] <= values["n"] - 2) & (values["a"] + values["b"] > values["c"])

    values, good = points(3000)
    forms = {form: 1 + form.cost for form in whole_forms(("k", "n"))}
    found = learn_conjunction(values, forms, "abc", [], 1.0 * good, ~good, np.zeros(len(good), bool))
    values, good = points(3000)
    assert np.array_equal(np.logical_and.reduce([test(values) for test in found]), good)


def test_least_slacks_by_fibre_are_the_least_slacks():
    draw = np.random.default_rng(1)
    generators, rows = (
        np.vstack([draw.integers(0, 2, (3, 200)), draw.normal(size=(2, 200))]),
        draw.normal(size=(30, 5)),
    )
    fibres = Fibres(generators, np.array([True, True, True, False, False]))
    for _ in range(2):
        assert fibres.least_slacks(rows) == pytest.approx((rows @ generators).min(axis=1))


@pytest.fixture(autouse=True)
def after_a_users_own_solve():
    """HiGHS keeps the threads of a process's first solve, and fails if it is then asked for fewer."""
    solver = highspy.Highs()
    solver.silent()
    solver.maximize(solver.addIntegral(0, 3))


def test_a_violation_is_found_over_all_parameters_or_there_is_none():
    # 0 <= x <= a z and x <= b, in columns x, z and the rhs. Each number is (constant, a, b).
    zero, one, a, b = np.vstack([np.zeros(3), np.eye(3)])
    rows = np.array([[-one, zero, zero], [one, -a, zero], [one, zero, b]])
    none = np.zeros((0, 3))
    model = ParametricModel(
        rows, np.array([False, True]), np.array([[0.0], [1.0]]), np.zeros(2), np.full(2, 9.0), none
    )
    half = np.array([one, -(a + b) / 2, zero])
    difference = np.array([one, b - 2 * a, zero])
    families = [
        [ParametricRow(half, (), none)],
        [ParametricRow(difference, (), none)],
        [ParametricRow(difference, (), np.array([a - b]))],
        [ParametricRow(np.array([one, -a, zero]), ((1, 1, a - b),), none)],
        [ParametricRow(np.array([one, -b, zero]), ((1, 1, a - b),), none)],
    ]
    findings = violations(model, families, 1e-7, 4)
    assert [finding if isinstance(finding, str) else "violated" for finding in findings] == [
        *("valid", "violated", "valid", "valid", "violated")
    ]
    (at_a, at_b), (z,) = findings[1]
    assert min(at_a * z, at_b) > (2 * at_a - at_b) * z


def test_the_hull_closes_all_of_the_gap_and_is_chosen_over_its_weaker_copies(generator):
    model = generator(3, 2, 17, 4, 5)
    width = len(model.variables)
    facets = float_rows(hull_of(model).new_facets, width)
    closed, whole = np.sum(gaps(model, facets, 30, 0, 60), axis=0)
    assert closed == pytest.approx(whole)
    assert not np.sum(gaps(model, facets[:0], 30, 0, 60), axis=0)[0] > 1e-6
    weaker = facets + np.eye(width + 1)[-1] * 0.05
    idle = float_rows([parse_row("on[1] <= 2", model.variables)], width)
    assert strongest([model], 1, [[weaker, idle, facets]], [1, 1, 1.01], [], 0) == [2]


def test_ranges_lose_what_the_guard_decides():
    T, k, t = symbols("T k t")
    x = Var("x")
    family = Family.of("f", x[t] + x[t - k] <= 1, [(k, 1, T), (t, Max(1, k + 1), Min(T, T + k))], T >= 1)
    assert str(plain_ranges(family)).endswith("for k = 1 .. T  for t = k + 1 .. T  if T >= 1")
    assert str(plain_ranges(Family.of("f", x[t] <= 1, [(t, Max(1, T), T)], T >= 1))) == "x[T] <= 1  if T >= 1"
