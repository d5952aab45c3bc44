"""Families over subsets are planted in polyhedra, and the pattern search must get them back."""

from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise, product
from random import Random

import numpy as np
import pytest

from tighten.checks.paths import deciding_rows, stated
from tighten.fitting.candidates.candidate import Names
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.formulas.formula import Formula
from tighten.fitting.formulas.subset_sums import Library, Numbers, explain
from tighten.fitting.patterns.recogniser import PatternRecogniser
from tighten.fitting.pool import Pool
from tighten.fitting.shapes.sample import Sample
from tighten.hulls.case import Case
from tighten.lookup import find_families
from tighten.milp.formulation import Formulation, Row, Variable
from tighten.milp.loading import load_model
from tighten.sweeps.grid import Grid
from tighten.sweeps.job import Job
from tighten.templates import symbols

GRID = {"c": "2..9", "a[n]": "10..99", "b[n]": "100..199"}
SLOPES = [
    lambda p, i: p["a"][i],
    lambda p, i: p["b"][i] + p["c"],
    lambda p, i: p["b"][i] - p["a"][i],
    lambda p, i: sum(p["a"][i:]),
    lambda p, i: max(p["b"][: i + 1]),
    lambda p, i: min(p["b"][i], 150 + p["c"]),
]
DROPS = [lambda p, i: 1, lambda p, i: p["c"] - 1]


def planted_choice(generator):
    """Rows ``(coefficients, constant)``. Each index picks a rising line, or a falling one, or nothing."""
    rise, drop, fall = (
        generator.choice(SLOPES),
        generator.choice(DROPS),
        generator.choice([*SLOPES, None, None]),
    )

    def rows(p):
        options = [[(rise(p, i), -drop(p, i)), (-fall(p, i) if fall else 0, 0)] for i in range(p["n"])]
        return [([slope for slope, _ in way], sum(rest for _, rest in way)) for way in product(*options)]

    return rows


def planted_chain(generator):
    """Each member's coefficient is the step to the next one's height, in an order that the heights give."""
    name, other = generator.sample("ab", 2)
    heights = generator.choice(
        [
            lambda p, i: p[name][i],
            lambda p, i: sum(p[name][i:]),
            lambda p, i: sum(p[name][: i + 1]),
        ]
    )
    floor = generator.choice([lambda p: 0, lambda p: p["c"], lambda p: -min(p[other])])

    def rows(p):
        order = sorted(range(p["n"]), key=lambda i: -heights(p, i))
        for members in (members for size in range(1, p["n"] + 1) for members in combinations(order, size)):
            steps = [high - low for high, low in pairwise([*(heights(p, i) for i in members), floor(p)])]
            by_member = dict(zip(members, steps, strict=True))
            yield [-by_member.get(i, 0) for i in range(p["n"])], heights(p, members[0])

    return rows


def case_of(rows, parameters):
    """A model that has only its bounds, with the hull of ``z >= each row`` over the unit cube."""
    n = parameters["n"]
    variables = [Variable("x", (i,), False, 0, 1, f"x[{i}]") for i in range(n)]
    model = Formulation((*variables, Variable("z", (), False, None, None, "z")), ())
    plain = {name: value.plain() if name in "ab" else value for name, value in parameters.items()}
    full = model.with_rows(Row.scaled(dict(enumerate([*a, -1])), "<=", -b) for a, b in rows(plain))
    columns = tuple(range(n + 1))
    return Case(parameters, model, columns, Job(full, columns).run())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("plant", [planted_choice, planted_chain])
def test_a_planted_family_comes_back(plant, seed):
    rows, grid = plant(Random(seed)), Grid.of({"n": "2..4", **GRID})
    cases = grid.cases(24, seed)
    probes = Probes(grid, cases, seed)
    pool = Pool(partial(Sample, free=probes.free, origins={}), 600)
    recognisers = [PatternRecogniser(pool, probes, "<=", seed, lambda *_: None)]
    pool.grid += [pool.sample(case_of(rows, case)) for case in cases]
    pool.add(pool.grid)
    pool.search(recognisers, pool.grid)
    (found,) = pool.chosen
    family = replace(found.family(Names([*map(symbols, probes.free)], grid.ranges, {})), name="found")
    assert type(family.binders[0]).__name__.lower() in plant.__name__

    (named,) = find_families(family, load_model(lambda n, c, a, b: None))
    for parameters in Grid.of({"n": 5, **GRID}).cases(2, seed):
        larger = case_of(rows, parameters)
        assessment = larger.assess(deciding_rows(larger, stated(named, larger.variables, parameters)))
        assert assessment.violation is None
        assert len(larger.new_facets) >= 8
        assert not larger.missing(assessment)


def explained(features, seen):
    names = [Formula.of(f"p{at:02}") for at in range(len(features))]
    library = Library(names, np.ones(len(names)), features, np.zeros(len(names), bool))
    numbers = Numbers(seen, np.arange(len(seen)), np.ones(len(seen)), 0)
    return explain([library], numbers, np.random.default_rng(0))


def test_a_sum_of_features_is_found_among_outliers_and_noise_has_none():
    generator = np.random.default_rng(1)
    features = generator.uniform(1, 9, (30, 60))
    seen = features[3] - features[17] + features[25] + 4
    seen[50:] = generator.uniform(1, 9, 10)
    best = explained(features, seen)[0]
    assert best.formula == Formula.linear(["p03", "p17", "p25"], [1, -1, 1], 4)
    assert best.rows.tolist() == [True] * 50 + [False] * 10
    assert explained(features, generator.uniform(1, 9, 60)) == []
