"""The trusted part against brute force. Its SMT-LIB text is read by code that shares nothing with it."""

import operator
import re
from collections import Counter
from fractions import Fraction
from functools import cache, reduce
from itertools import combinations, pairwise, product
from random import Random

import pytest
import sympy

from tighten.checks.proofs.trusted import rules
from tighten.checks.proofs.trusted.meaning import Meaning, Setting, UnsupportedError
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.symbols import Symbols
from tighten.checks.proofs.trusted.terms import Term, multiple, text_of
from tighten.codegen.writer import Blueprint
from tighten.templates import ODD, Count, Family, Var, Vector, chain, choice, for_all, option, symbols, total
from tighten.templates.language import IndexSet, Span
from tighten.templates.premises import Conditional, Premises
from tighten.templates.vectors import Shape

n, p, t, i, j = symbols("n p t i j")
rate = symbols("rate", real=True)
x, y, z, data = Var("x"), Var("y"), Var("z"), Vector("data")
WIDE = range(-5, 8)
SETTING = Setting(
    ("n", "p", "rate", "data"),
    frozenset({"rate"}),
    (
        IndexSet("x", (Span(i, sympy.S.One, n),)),
        IndexSet("y", (Span(i, sympy.S.Zero, n - p),)),
        IndexSet("z", (Span(i, sympy.S.Zero, sympy.S(2)), Span(j, sympy.S.Zero, n)), i < j),
    ),
    Premises(domains={"x": "binary", "z": "integer"}),
    {"data": Shape(0, n - 1)},
)
OPERATORS = {
    "+": lambda *a: sum(a),
    "*": lambda *a: reduce(operator.mul, a),
    "-": operator.neg,
    "/": Fraction,
    "<=": operator.le,
    "=": operator.eq,
    "not": operator.not_,
    "to_real": lambda a: a,
}


@cache
def parsed(text):
    stack = [[]]
    for token in re.findall(r"[()]|[^\s()]+", text):
        if token == "(":
            stack.append([])
        else:
            done = stack.pop() if token == ")" else token
            stack[-1].append(done)
    return stack[0][0]


@cache
def applied(universal, at):
    return universal(Term.of(at))


@cache
def term_at(one, point):
    return one.summand(tuple(map(Term.of, point)))


class World:
    """Values for the parameters and functions. A sum is added up, and any other constant is searched for."""

    def __init__(self, symbols, values):
        self.symbols, self.values = symbols, dict(values)

    def __call__(self, node):
        return self.value(parsed(text_of(node)))

    def value(self, node):
        if isinstance(node, str):
            return (
                Fraction(node)
                if node[0].isdigit()
                else {"true": True, "false": False}.get(node)
                if "." not in node
                else self.constant(node)
            )
        head, *arguments = node
        if head in ("and", "or"):
            return (all if head == "and" else any)(map(self.value, arguments))
        if head == "ite":
            return self.value(arguments[1 if self.value(arguments[0]) else 2])
        function = OPERATORS["*"] if head.startswith("n.") else OPERATORS.get(head) or self.values[head]
        return function(*map(self.value, arguments))

    def constant(self, name):
        if name not in self.values and name in self.symbols.sums:
            self.values[name] = self.added(self.symbols.sums[name])
        elif name not in self.values:
            self.search(name)
        return self.values[name]

    def search(self, name):
        definition = self.symbols.definitions[name].formula
        own = [
            one
            for one in self.symbols.named_in(text_of(definition))
            if one[0] == "w" and one not in self.values
        ]
        options = {"a": (True, False), "r": {Fraction(a, b) for a in range(-4, 5) for b in range(1, 8)}}
        universal = self.symbols.universals.get(name)
        for value, *places in product(
            options.get(name[0], sorted(range(-30, 31), key=abs)), *[WIDE] * len(own)
        ):
            trial = World(self.symbols, {**self.values, name: value, **dict(zip(own, places, strict=True))})
            if trial(definition) and (
                not universal or all(trial(applied(universal, at).formula) for at in WIDE)
            ):
                self.values[name] = value
                return
        raise AssertionError(f"nothing meets the definition of {name}")

    def added(self, one):
        axes = [WIDE] if one.arity == 1 else [range(-2, 8)] * one.arity
        return sum(self(term_at(one, point)) for point in product(*axes))


FAMILIES = [
    Family.of(
        "window",
        total(x[i], (i, t - p + 1, t)) <= rate * y[t - 1] + t,
        over=[(t, 0, n)],
        guard=sympy.Ne(p, n) | (t > 1),
    ),
    Family.of(
        "stride",
        total((i - t) * x[i + 1], (i, t, n, p)) == total(y[n - i], (i, n, t, -p)),
        over=[(t, 1, n, 2)],
    ),
    Family.of(
        "rounded",
        sympy.floor((t - n) / p) * x[t] + sympy.ceiling(rate / p) * y[t] <= (n - 9) % p,
        over=[(t, -1, n)],
    ),
    Family.of(
        "bent", sympy.Max(0, rate - t) * y[t] / rate <= sympy.Min(n, t) + abs(p - t), over=[(t, n, -1, -1)]
    ),
    Family.of(
        "ragged", total(j * z[i, j], (i, 0, 2), (j, i, t)) + total(z[1, i], (i, 0, n)) <= 3, over=[(t, 0, 2)]
    ),
    Family.of("doubled", total(y[2 * i] + x[(i + t) % n], (i, 0, n)) <= 2, over=[(t, 0, 1)]),
    Family.of(
        "data",
        total(data.sum(i, t) * x[i], (i, 0, t)) + data[t - 1] * y[t]
        <= data.max(t, n - 1) - data.min(0, t - 1),
        over=[(t, 0, n)],
        guard=for_all(data[i] >= -1, (i, t, n - 1)),
    ),
]


def drawn(generator, meaning):
    """Parameters, a point with values outside the index sets too, and the world of both."""
    size = generator.randint(1, 4)
    parameters = {
        "n": size,
        "p": generator.randint(1, 3),
        "rate": Fraction(generator.choice([-3, 1, 2, 7]), 2),
    }
    parameters["data"] = [generator.randint(-2, 3) for _ in range(size)]
    draws = {"x": lambda: generator.randint(0, 1), "y": lambda: Fraction(generator.randint(-3, 3), 2)}
    point = cache(lambda name, *index: draws.get(name, lambda: generator.randint(-2, 2))())
    values = {term.text: parameters[name] for name, term in meaning.parameters.items()}
    values |= {f"x.{name}": lambda *index, name=name: point(name, *map(int, index)) for name in "xyz"}
    values["d.data"] = lambda at: parameters["data"][int(at)] if 0 <= at < size else 99
    return parameters, point, World(meaning.symbols, values)


def module_of(family):
    shapes = dict(SETTING.shapes)
    return Blueprint(
        SETTING.parameters, (family,), SETTING.index_sets, reals=SETTING.reals, vectors=shapes
    ).load()


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_a_family_means_the_rows_that_its_module_gives(family):
    generator, module, compared = Random(1), module_of(family), 0
    meaning = Meaning(SETTING)
    for _ in range(14):
        parameters, point, world = drawn(generator, meaning)
        rows = module.rows(**parameters)
        listed = [
            sum(a * point(name, *index) for (name, index), a in row.terms.items()) - row.rhs for row in rows
        ]
        meant = []
        for at in range(-3, 8):
            scope = meaning.scope(family.over, [Term.of(at)])
            if world(meaning.applies(family, scope)) and world(meaning.has_terms(family, scope)):
                excess = world(meaning.left(family, scope) - meaning.number(family.rhs, scope))
                assert world(meaning.holds(family, scope)) == (
                    excess == 0 if family.sense == "==" else excess <= 0
                )
                meant.append(excess)
        # A row whose terms all drop out is meant as well, which only makes a proof say more.
        for excess in listed:
            meant.remove(excess)
        assert len(meant) <= 3
        compared += len(listed)
    assert compared >= 6


def test_a_choice_means_every_row_that_its_module_lists():
    picks = [
        option(x[i] - 1, weight=1),
        option(data[i] * y[i], when=sympy.Ne(i, 1)),
        option(-x[i], when=sympy.Ne(i, 2)),
    ]
    family = Family.of("odd", choice((i, 1, sympy.Min(n, 3)), *picks, count=ODD) <= rate)
    generator, module = Random(2), module_of(family)
    meaning = Meaning(SETTING)
    for _ in range(4):
        parameters, point, world = drawn(generator, meaning)
        rows = module.rows(**parameters, expand=True)
        listed = {
            sum(a * point(name, *index) for (name, index), a in row.terms.items()) - row.rhs for row in rows
        }
        scope, meant = meaning.parameters, set()
        applies, excess = meaning.applies(family, scope), meaning.left(family, scope) - scope["rate"]
        for way in product((-1, 1, 5), repeat=min(parameters["n"], 3)):
            picked = World(
                meaning.symbols, {**world.values, "c.pick": lambda at, way=way: way[int(at - 1) % len(way)]}
            )
            meant |= {picked(excess)} if picked(applies) else set()
        assert listed and meant == listed


CHAINS = [
    chain((i, 0, 5), j, first=i * y[0], link=(j - 2 * i) * x[i] + y[j], last=x[i] - i, key=(i * p) % 3),
    chain((i, 5, 0, -1), j, each=[x[i] + i, option(-y[i], when=sympy.Ne(i, 2))], key=i % 2, count=ODD),
    chain(
        (i, 0, 5),
        j,
        first=option(y[i], when=sympy.Ne(i, 1)),
        link=[option(i * j, when=j <= i + 2), -i * x[j], y[i]],
        last=[y[i], i, 2 * x[i]],
        count=Count(">=", p),
    ),
]


def chain_values(binder, parameters, point):
    """Each chain with its value, straight from the definition."""

    @cache
    def value(piece, *members):
        at = {n: parameters["n"], p: parameters["p"], **dict(zip((i, j), members, strict=False))}
        ranges = {"x": range(1, at[n] + 1), "y": range(at[n] - at[p] + 1)}
        terms = [(one, int(one.index[0].subs(at))) for one in piece.terms]
        found = piece.constant.subs(at) + sum(
            one.coefficient.subs(at) * point(one.variable, k) for one, k in terms if k in ranges[one.variable]
        )
        return Fraction(str(found)) if piece.when.subs(at) else None

    _, first, last, step = binder.span
    order = list(range(first, last + step, step))
    order.sort(key=lambda k: 0 if binder.key is None else binder.key.subs({i: k, p: parameters["p"]}))
    found = {}
    for members in (own for size in range(1, len(order) + 1) for own in combinations(order, size)):
        parts = [value(binder.first, members[0])]
        for role, places in ((binder.each, [*zip(members)]), (binder.link, [*pairwise(members)])):
            parts += [value(role[turn % len(role)], *at) for turn, at in enumerate(places) if role]
        parts += (
            [value(binder.last[(len(members) - 1) % len(binder.last)], members[-1])] if binder.last else []
        )
        counted = (
            len(members) % 2 if binder.count == ODD else not binder.count or len(members) >= parameters["p"]
        )
        found |= {members: sum(parts)} if counted and None not in parts else {}
    return found


@pytest.mark.parametrize("row", CHAINS, ids=["keyed", "downwards", "turns"])
def test_every_chain_is_meant_and_each_shorter_one_that_is_assumed_is_a_chain(row):
    family, meaning = Family.of("chain", row <= 0), Meaning(SETTING)
    (binder,), generator, assumed = family.binders, Random(4), Counter()
    known = meaning.chain(binder, 0, meaning.parameters)
    exists, value, shorter = known.exists(), known.value(), list(known.shorter())
    for _ in range(2):
        parameters, point, world = drawn(generator, meaning)
        values = chain_values(binder, parameters, point)
        listed = {
            sum(a * point(name, *index) for (name, index), a in one.terms.items()) - one.rhs
            for one in module_of(family).rows(**parameters, expand=True)
        }
        # A true row without terms is not listed.
        assert listed <= set(values.values()) and all(one <= 0 for one in set(values.values()) - listed)
        for members, true in values.items():
            given = {one.text: at for one, at in zip(known.members, (*members, *[99] * 5), strict=False)}
            given |= {**world.values, known.length.text: len(members), known.rest.text: 0}
            rest = true - World(meaning.symbols, given)(value)
            there = World(meaning.symbols, given | {known.rest.text: rest})
            assert there(exists) and there(value) == true
            inside = {total for own, total in values.items() if set(own) < set(members)}
            for holds, other in shorter:
                if there(holds):
                    assert there(other) in inside
                    assumed[len(members) > len(known.members)] += 1
    assert assumed[True] and assumed[False]


def test_a_sum_of_known_value_has_that_value():
    found = Symbols()
    a, b, c, d = terms = [found.constant("p", name) for name in "abcd"]
    known = [
        rules.count([(a, b)]),
        rules.count([(a, b), (d, c)]),
        rules.telescope(lambda at: at * at * at * c + at, a, b),
        rules.shifted(rules.count([(a, b)]), (d,)),
        rules.staircase(found, a, b, 1, c),
        rules.staircase(found, a, b, -1, d),
    ]
    for values in product(range(-2, 3), range(-1, 4), (-1, 0, 2), (-2, 1)):
        world = World(found, {term.text: value for term, value in zip(terms, values, strict=True)})
        for one in known:
            assert world(one.value) == world.added(one)


@pytest.mark.parametrize("direction", [1, -1])
def test_some_place_is_a_witness_whatever_the_sums_and_points(direction):
    generator, needed = Random(3), 0
    for _ in range(40):
        meaning = Meaning(SETTING)
        _, _, world = drawn(generator, meaning)
        first, last = (Term.of(generator.randint(-1, 4)) for _ in range(2))
        scope = {**meaning.parameters, "t": first}
        values = [meaning.term(term, scope) for term in FAMILIES[1].terms]
        sums = [meaning.symbols.sums[name] for one in values for name in meaning.symbols.named_in(one.text)]
        parts = [(Term.of(generator.randint(-2, 2)), one) for one in (*sums, rules.count([(first, last)]))]
        # Points are often equal as numbers although they differ as terms.
        points = [
            (generator.choice([Term.of(generator.randint(0, 3)), *map(scope.get, "np")]),) for _ in range(3)
        ]
        witness = rules.Witness(meaning.symbols, parts, points[: generator.randint(0, 3)], direction)
        facts = [witness.fact, *(witness.none_before(Term.of(at)) for at in range(-2, 7))]
        needed += world(witness.exceeds)
        worlds = (World(meaning.symbols, {**world.values, witness.place[0].text: at}) for at in range(-2, 7))
        serving = [one for one in worlds if all(one(fact.formula) for fact in facts)]
        assert len(serving) == (1 if world(witness.exceeds) else 9)
    assert needed >= 10


def test_the_sign_of_a_product_is_as_the_rule_says():
    found = Symbols()
    a, b = found.constant("p", "a"), found.constant("p", "b", whole=False)
    fact = rules.signs(a - 1, [b, b * a - 2])
    for one, other in product(range(-2, 4), (Fraction(k, 2) for k in range(-4, 5))):
        assert World(found, {a.text: one, b.text: other})(fact.formula)


def test_a_quotient_is_the_floor_for_either_sign():
    found = Symbols()
    a, b = found.constant("p", "a", whole=False), found.constant("p", "b")
    for top, bottom in product((Fraction(k, 2) for k in range(-7, 8)), (-3, -1, 1, 2)):
        assert World(found, {a.text: top, b.text: bottom})(found.floor(a, b)) == top // bottom


def test_only_premises_lemmas_and_earlier_rows_can_be_assumed():
    family, other = FAMILIES[2], FAMILIES[3]
    with pytest.raises(ValueError, match="may not be assumed"):
        Goal(SETTING, family, induction=1).row(other, [Term.of(1)])
    with pytest.raises(ValueError, match="may not be assumed"):
        Goal(SETTING, family).row(family, [Term.of(1)])
    for direction in (1, -1):
        goal = Goal(SETTING, family, induction=direction)
        itself, later = (goal.row(family, [goal.running[0] + by]) for by in (0, direction))
        assert goal.obligation([itself, later], True, 10) is None


@pytest.mark.parametrize(
    "family",
    [
        Family.of("chain", chain((i, 1, n), j, each=[x[i], -x[i], y[i], -y[i]]) <= 1),
        Family.of("ranked", data.ranked(0) * y[0] <= 1),
        Family.of("endless", x[t] <= 1, over=[(t, 0, t + 1)]),
        Family.of("broken", y[rate] <= 1),
    ],
    ids=lambda family: family.name,
)
def test_what_has_no_meaning_is_refused_and_not_passed_over(family):
    with pytest.raises(UnsupportedError):
        Goal(SETTING, family).violated()


def test_a_remainder_of_remainders_is_the_plain_one():
    found = Symbols()
    a, b, m = (found.constant("p", name) for name in "abm")
    nested = found.modulo(found.modulo(a - b, m) * 2 - found.modulo(b, m) + a, m)
    assert nested == found.modulo(a * 3 - b * 3, m)
    for one, other, modulus in product(range(-4, 6), range(-2, 3), (-3, 1, 2, 5)):
        world = World(found, {a.text: one, b.text: other, m.text: modulus})
        assert world(nested) == (2 * ((one - other) % modulus) - other % modulus + one) % modulus


def test_a_multiple_of_a_count_is_the_product():
    found = Symbols()
    a, b, factor = found.constant("p", "a"), found.constant("p", "b"), found.constant("p", "c", whole=False)
    count = rules.count([(a, b)]).value * 3 - rules.count([(b, a)]).summand((a,)) + a
    for values in product(range(-2, 3), range(-2, 3), (Fraction(-3, 2), 2)):
        world = World(found, dict(zip((a.text, b.text, factor.text), values, strict=True)))
        assert world(multiple(factor, count)) == values[2] * world(count)


def test_a_conditional_premise_holds_wherever_one_of_its_entries_is_zero():
    row = Family.of("row", 0 * y[t] <= -1, over=[(t, 0, n)])
    premise = Conditional(**vars(row), given=(*x[t].terms, *y[t - 1].terms))
    generator, meaning, answers = Random(5), Meaning(SETTING), set()
    for _ in range(20):
        parameters, point, world = drawn(generator, meaning)
        for at in range(-1, 6):
            exists = 1 <= at <= parameters["n"] and at - 1 <= parameters["n"] - parameters["p"]
            answers.add(applies := bool(exists and point("x", at) and point("y", at - 1)))
            assert world(meaning.holds(premise, meaning.scope(premise.over, [Term.of(at)]))) != applies
    assert answers == {True, False}
