"""Families over subsets: the graphs of a module against listing every subset by the definition."""

import json
import random
from fractions import Fraction
from itertools import combinations, product

import highspy
import pytest
import sympy

from tighten.codegen.module_families import module_families
from tighten.codegen.writer import Blueprint
from tighten.milp.formulation import Row, Variable
from tighten.templates import (
    EVEN,
    ODD,
    Count,
    Eq,
    Family,
    Mod,
    Var,
    Vector,
    chain,
    choice,
    option,
    symbols,
    total,
)
from tighten.templates.language import Choice, IndexSet, Span
from tighten.templates.storing import family_from_json, family_json
from tighten.templates.vectors import Shape, evaluate

n, i, j, k, t = symbols("n i j k t")
x, y = Var("x"), Var("y")
SIZE = 4
KEYS = [(name, (at,)) for name in "xy" for at in range(SIZE)]
COLUMNS = [Variable(name, index, False, None, None, name) for name, index in KEYS]


def random_family(rng, real):
    data = Vector("data", real=real)

    def piece(*indices, weighed=False):
        at, other = rng.choice(indices), rng.choice(indices)
        numbers = [1, -1, 2, data[at], -data[other], data[at] - data[t], data.sum(t, other), data.max(0, at)]
        terms = [x[at], y[other], x[at + 1], total(y[k], (k, t, at))]
        value = sum(rng.choice(numbers) * term for term in rng.sample(terms, rng.randint(0, 2)))
        when = rng.choice([sympy.true] * 4 + [data[at] >= 2, Eq(Mod(other, 2), 0)])
        weight = rng.choice([0, 1, 1, at]) if weighed else 0
        return option(value + rng.choice([0, *numbers]), when=when, weight=weight)

    def turns(*indices):
        return [piece(*indices) for _ in range(rng.choice([0, 1, 1, 2, 3]))]

    def binder():
        count = rng.choice(
            [None, None, ODD, EVEN, Count("==", 1, 3), *(Count(r, t) for r in ("==", "<=", ">="))]
        )
        span = rng.choice([(i, 0, n - 1), (i, t, n - 1), (i, n - 1, 1, -1), (i, 2, t)])
        if rng.random() < 0.5:
            options = [piece(i, weighed=bool(count)) for _ in range(rng.randint(1, 2))]
            return choice(span, *options, option(y[i], weight=int(bool(count))), count=count)
        key = rng.choice([None, data[i], -data[i]])
        roles = {"first": piece(i), "each": turns(i), "link": turns(i, j), "last": turns(i)}
        return chain(span, j, **roles, key=key, count=count)

    left = binder() - (choice((i, 0, 1), x[i], 1) if rng.random() < 0.2 else 0)
    left = left if rng.random() < 0.8 else choice((i, 0, 0), -x[i], 0) + left
    return Family.of("f", left + x[t] <= data[t] + rng.randint(0, 6), over=[(t, 1, 2)])


def members(span, values):
    first, last, step = (evaluate(end, values) for end in span[1:])
    return range(first, last + (1 if step > 0 else -1), step)


def written_out(terms, constant, values):
    found = [(None, evaluate(constant, values))]
    for term in terms:
        for inner in product(*(members(span, values) for span in term.over)):
            at = values | {span.index.name: one for span, one in zip(term.over, inner, strict=True)}
            found.append(((term.variable, (evaluate(term.index[0], at),)), evaluate(term.coefficient, at)))
    return found


def counts(count, number, values):
    if count is None:
        return True
    wanted = evaluate(count.value, values)
    if count.modulus:
        return (number - wanted) % count.modulus == 0
    return {"==": number == wanted, "<=": number <= wanted, ">=": number >= wanted}[count.relation]


def ways(binder, values):
    """Each way through a binder, as its pieces with the indices that they are at."""
    indices = list(members(binder.span, values))
    if isinstance(binder, Choice):
        for picks in product(binder.options, repeat=len(indices)):
            way = [(pick, at, None) for pick, at in zip(picks, indices, strict=True)]
            weight = sum(evaluate(pick.weight, values | {"i": at}) for pick, at, _ in way)
            if counts(binder.count, weight, values):
                yield way
        return
    if binder.key is not None:
        indices.sort(key=lambda at: evaluate(binder.key, values | {"i": at}))
    for length in (size for size in range(1, SIZE + 1) if counts(binder.count, size, values)):
        for chosen in combinations(indices, length):
            way = [(binder.first, chosen[0], None)]
            for place, at in enumerate(chosen):
                inner = place + 1 < length
                for turns in filter(None, (binder.each, binder.link if inner else binder.last)):
                    way.append((turns[place % len(turns)], at, chosen[place + 1] if inner else None))
            yield way


def by_definition(family, parameters):
    """For each value of the running index its rows, as sets of terms with a right-hand side."""
    for running in members(family.over[0], parameters):
        values, known, rows = parameters | {"t": running}, {}, set()
        shared = written_out(family.terms, -family.rhs, values)
        for parts in product(*(list(ways(binder, values)) for binder in family.binders)):
            steps = [step for way in parts for step in way]
            for piece, at, after in set(steps) - set(known):
                inside = values | {"i": at, "j": after}
                there = evaluate(piece.when, inside)
                known[piece, at, after] = there and written_out(piece.terms, piece.constant, inside)
            if all(known[step] for step in steps):
                sums = dict.fromkeys([None, *KEYS], 0)
                for key, number in shared + [pair for step in steps for pair in known[step]]:
                    sums[key] = sums.get(key, 0) + number
                terms = frozenset((key, sums[key]) for key in KEYS if sums[key])
                if terms or sums[None] > 0:
                    rows.add((terms, -sums[None]))
        yield rows


def plain(row):
    return frozenset(row.terms.items()), row.rhs


def excess(row, point):
    return sum(a * point[key] for key, a in row[0]) - row[1]


def optimum(rows, costs):
    solver = highspy.Highs()
    solver.silent()
    columns = {key: solver.addVariable(-3, 3, obj=cost) for key, cost in costs.items()}
    for terms, rhs in rows:
        for key, _ in terms:
            if key not in columns:
                columns[key] = solver.addVariable(-highspy.kHighsInf, highspy.kHighsInf)
        places, values = [columns[key].index for key, _ in terms], [float(a) for _, a in terms]
        solver.addRow(-highspy.kHighsInf, float(rhs), len(places), places, values)
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() if solved else None


@pytest.mark.parametrize("seed", range(60))
def test_listing_separating_and_extending_agree_with_the_definition(seed):
    rng, real = random.Random(seed), seed % 2 == 1
    family = random_family(rng, real)
    stored = family_from_json(json.loads(json.dumps(family_json(family))), family.reals)
    index_sets = tuple(IndexSet(name, (Span(i, sympy.S.Zero, n - 1),)) for name in "xy")
    shapes = {"data": Shape(0, n - 1)}
    module = Blueprint(("n", "data"), (stored,), index_sets, reals=family.reals, vectors=shapes).load()
    data = [Fraction(rng.randint(-2, 9), 2) if real else rng.randint(-1, 4) for _ in range(SIZE)]
    parameters = {"n": SIZE, "data": data}
    groups = list(by_definition(family, parameters))
    every = set().union(*groups)
    listed = module.rows(expand=True, **parameters)
    assert sorted(map(hash, map(plain, listed))) == sorted(map(hash, every))
    assert real or all(type(a) is int for row in listed for a in (row.rhs, *row.terms.values()))

    (named,) = module_families(module)
    over_columns = {Row.scaled({KEYS.index(key): a for key, a in terms}, "<=", rhs) for terms, rhs in every}
    assert set(named.rows(COLUMNS, parameters)) == over_columns
    assert named.count(parameters) >= len(every)
    separator = named.separator(COLUMNS, parameters)
    for _ in range(6):
        point = {key: Fraction(rng.randint(-6, 6), 3) for key in KEYS}
        worst = [max((excess(row, point) for row in rows), default=0) for rows in groups]
        found = [plain(row) for row in module.separate(point, **parameters)]
        assert set(found) <= every
        violations = [excess(row, point) for row in found]
        assert violations == sorted(violations, reverse=True)
        assert set(violations) == {by for by in worst if by > 0}
        exact = separator(list(point.values()))
        assert set(exact) <= over_columns
        assert bool(exact) == bool(found)
        along = any(row.activity(tuple(point.values())) > 0 for row in over_columns)
        assert bool(separator(list(point.values()), ray=True)) == along

    extended = [plain(row) for row in module.rows(extended=True, **parameters)]
    in_columns = [(row.terms, row.rhs) for row in named.extended(COLUMNS, parameters)[1]]
    for _ in range(3):
        costs = {key: rng.randint(-5, 5) for key in KEYS}
        expected = optimum(every, costs)
        assert optimum(extended, costs) == pytest.approx(expected, abs=1e-6)
        assert optimum(in_columns, dict(enumerate(costs.values()))) == pytest.approx(expected, abs=1e-6)

    paths = set()
    for arcs in named.graphs(COLUMNS, parameters):
        reached = {0: {(0,) * (len(KEYS) + 1)}}
        for tail, head, terms, constant in arcs:
            step = [*(terms.get(column, 0) for column in range(len(KEYS))), constant]
            reached.setdefault(head, set()).update(
                tuple(map(sum, zip(way, step, strict=True))) for way in reached[tail]
            )
        paths |= {Row.scaled(dict(enumerate(way[:-1])), "<=", -way[-1]) for way in reached[arcs[-1][1]]}
    assert {row for row in paths if row.terms or row.rhs < 0} == over_columns
