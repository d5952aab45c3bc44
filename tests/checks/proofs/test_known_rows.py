"""The literature's rows are proved on textbook models, and no spoiled one is unless it is still valid."""

import runpy
from dataclasses import replace
from pathlib import Path
from random import Random

import pyomo.environ as pyo
import pytest
import sympy
from pyomo.gdp import Disjunct, Disjunction

import tighten
from tighten.checks.proofs.prover import attempt
from tighten.checks.proofs.trusted.meaning import Setting
from tighten.sweeps.grid import Grid
from tighten.templates import Count, Family, Var, Vector, choice, for_all, option, symbols, total
from tighten.templates.language import Choice

ROOT = Path(__file__).parents[3]
T, U, n, t, i, j, last, room, d, a, b, width = symbols("T U n t i j last room d a b width")
bias, low, high, power, energy = symbols("bias low high power energy", real=True)
on, start, x, y, z = map(Var, ("on", "start", "x", "y", "z"))
weight, real_weight = Vector("weight"), Vector("weight", real=True)


def example(name):
    return runpy.run_path(str(ROOT / f"examples/models/{name}.py"))["build"]


def changeover(n, T):
    m, items, later = pyo.ConcreteModel(), range(n), range(1, T)
    m.x, m.y = pyo.Var(items, range(T), domain=pyo.Binary), pyo.Var(items, items, later, domain=pyo.Binary)
    m.one = pyo.Constraint(range(T), rule=lambda m, t: sum(m.x[i, t] for i in items) == 1)
    m.both = pyo.Constraint(
        items, items, later, rule=lambda m, i, j, t: m.y[i, j, t] >= m.x[i, t - 1] + m.x[j, t] - 1
    )
    m.only = pyo.Constraint(
        items, items, later, rule=lambda m, i, j, t: 2 * m.y[i, j, t] <= m.x[i, t - 1] + m.x[j, t]
    )
    return m


def round_the_clock(T, U):
    m = pyo.ConcreteModel()
    m.on, m.start = (pyo.Var(range(T), domain=pyo.Binary) for _ in range(2))
    m.was_off = pyo.Constraint(range(T), rule=lambda m, t: m.start[t] <= 1 - m.on[(t - 1) % T])
    m.stays = pyo.Constraint(
        range(T), rule=lambda m, t: U * m.start[t] <= sum(m.on[(t + k) % T] for k in range(U))
    )
    return m


def knapsack(n, weight, room):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.fits = pyo.Constraint(expr=sum(weight[i] * m.x[i] for i in range(n)) <= room)
    return m


def neuron(n, weight, bias):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(range(n), bounds=(0, 1)), pyo.Var(bounds=(0, None)), pyo.Var(domain=pyo.Binary)
    least, most = bias + sum(min(w, 0) for w in weight), bias + sum(max(w, 0) for w in weight)
    inner = sum(weight[i] * m.x[i] for i in range(n)) + bias
    m.above = pyo.Constraint(expr=m.y >= inner)
    m.firing = pyo.Constraint(expr=m.y <= inner - least * (1 - m.z))
    m.idle = pyo.Constraint(expr=m.y <= most * m.z)
    return m


def pump(T, low, high):
    m = pyo.ConcreteModel()
    m.x, m.run, m.rest = pyo.Var(range(T), bounds=(0, 1000)), Disjunct(range(T)), Disjunct(range(T))
    for t in range(T):
        m.run[t].limits = pyo.Constraint(expr=(low, m.x[t], high))
        m.rest[t].limits = pyo.Constraint(expr=m.x[t] == 0)
    m.mode = Disjunction(range(T), rule=lambda m, t: [m.run[t], m.rest[t]])
    return m


def squares(width, a, b):
    m, side = pyo.ConcreteModel(), [a, b]
    m.x, m.y = (pyo.Var(range(2), bounds=lambda _, i: (0, width - side[i])) for _ in range(2))
    m.apart = Disjunction(expr=[[z[i] + side[i] <= z[1 - i]] for z in (m.x, m.y) for i in (0, 1)])
    return m


def one_of(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, 2))
    m.few = pyo.SOSConstraint(var=m.x, sos=1)
    return m


def crowded(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.alone = pyo.Constraint(
        range(n), rule=lambda m, i: sum(m.x[j] for j in m.x if j != i) <= n * (1 - m.x[i])
    )
    return m


runs, left = Var("run.binary_indicator_var"), Var("apart_disjuncts.binary_indicator_var")
make, setup, charge, plugged, stop = map(Var, ("make", "setup", "charge", "plugged", "stop"))
periods = sympy.ceiling(energy / power)
rest = energy - power * (periods - 1)
w, use = real_weight[i], Vector("use")
KNOWN = {
    "changeover": (
        changeover,
        "n=2..3 T=2..3",
        total(y[i, j, t], (j, 0, n - 1)) <= x[i, t - 1],
        [(i, 0, n - 1), (t, 1, T - 1)],
    ),
    "forcing": (
        example("three_binaries"),
        "T=4..5 U=1..3 D=1..2",
        total(stop[i], (i, t + 1, t + U)) <= on[t],
        [(t, 0, T - 1)],
        (U >= 1) & (symbols("D") >= 1),
    ),
    "cycle": (
        round_the_clock,
        "T=3..5 U=1..4",
        total(start[i % T], (i, t - U + 1, t)) <= on[t],
        [(t, 0, T - 1)],
        (U >= 1) & (T >= 1),
    ),
    "odd hole": (example("ring"), "n=3..7", total(x[i], (i, 0, n - 1)) <= sympy.floor(n / 2), [], n >= 1),
    "cover": (
        knapsack,
        "n=2..4 weight[n]=1..5 room=3..8",
        choice((i, 0, n - 1), option(x[i] - 1, weight=weight[i]), 0, count=Count(">=", room + 1)) <= -1,
        [],
        for_all(weight[i] >= 0, (i, 0, n - 1)),
    ),
    "relu": (
        neuron,
        "n=1..3 weight[n]=-4.0..4.0 bias=-3.0..3.0",
        y <= bias * z + choice((i, 0, n - 1), w * x[i] - sympy.Min(0, w) * (1 - z), sympy.Max(0, w) * z),
    ),
    "lots": (
        example("lot_sizing"),
        "T=2..4 d=1..3",
        choice((i, 1, t), make[i], d * (t - i + 1) * setup[i]) >= d * t,
        [(t, 1, T)],
        d >= 0,
    ),
    "first set-up": (
        example("blood_bank"),
        "T=2..3 use[1..T]=1..9",
        Var("stock")[t - 1] + total(use.sum(i, j) * Var("delivery")[i], (i, t, j)) >= use.sum(t, j),
        [(t, 1, T), (j, t, T)],
        for_all(use[i] >= 0, (i, 1, T)),
    ),
    "flow cover": (
        example("charging"),
        "T=2..3 power=2.0..4.0 energy=1.0..6.0",
        choice((i, 0, T - 1), charge[i], rest * plugged[i]) >= rest * periods,
        [],
        (power > 0) & (energy >= 0),
    ),
    "disjunct": (pump, "T=1..2 low=2.0..4.0 high=10.0..14.0", x[t] <= high * runs[t], [(t, 0, T - 1)]),
    "squares": (squares, "width=6..7 a=1..3 b=1..3", x[1] >= a * left[0]),
    "ordered set": (one_of, "n=2..4", total(x[i], (i, 0, n - 1)) <= 2),
    "skipped index": (crowded, "n=2..5", total(x[i], (i, 0, n - 1)) <= 1),
}


def spoiled(family, generator):
    """A limit, an index, a coefficient or a count that is off by one, or no guard."""
    by = generator.choice([1, -1])

    def changed(terms):
        at = generator.randrange(len(terms))
        term = terms[at]
        ways = [replace(term, coefficient=term.coefficient + by)]
        ways += [replace(term, index=(*term.index[:-1], index + by)) for index in term.index[-1:]]
        for span in term.over:
            ways += [
                replace(term, over=(span._replace(**{end: getattr(span, end) + by}),))
                for end in ("first", "last")
            ]
        return (*terms[:at], generator.choice(ways), *terms[at + 1 :])

    ways = [replace(family, rhs=family.rhs - 1), replace(family, guard=sympy.true)]
    ways += [replace(family, terms=changed(family.terms)) for _ in range(3) if family.terms]
    for binder in family.binders:
        for at, piece in enumerate(binder.options):
            other = replace(piece, terms=changed(piece.terms)) if piece.terms else replace(piece, constant=by)
            ways.append(
                replace(
                    family,
                    binders=(
                        replace(binder, options=(*binder.options[:at], other, *binder.options[at + 1 :])),
                    ),
                )
            )
        if binder.count:
            fewer = replace(binder.count, value=binder.count.value - 1)
            ways.append(replace(family, binders=(Choice(binder.span, binder.options, fewer),)))
    return generator.choice(ways)


def answer_of_cvc5(script):
    cvc5 = pytest.importorskip("cvc5")
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("rlimit-per", "300000")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "proof")
    commands = iter(lambda: None if (one := parser.nextCommand()).isNull() else one, None)
    return "".join(one.invoke(solver, parser.getSymbolManager()) for one in commands).split()[0]


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_family_is_proved_and_no_invalid_variant_of_it(name, variants=4, work=200):
    model, ranges, *row = KNOWN[name]
    family, ranges = Family.of(name, *row), dict(word.split("=") for word in ranges.split())
    report, grid = tighten.prove(family, model, ranges), Grid.of(ranges)
    assert report.proved and not report.premises.left_out
    setting = Setting(tuple(grid.ranges), grid.reals, report.index_sets, report.premises, grid.shapes())
    generator, unproved = Random(0), 0
    for variant in dict.fromkeys(spoiled(family, generator) for _ in range(variants)):
        if attempt(setting, variant, [], [], work, 600).obligation is None:
            unproved += 1
        elif variant != family:
            # The hull's points judge it, which owe nothing to the prover.
            for case in grid.cases(6, 1):
                (verdict,) = tighten.check(variant, model, case).verdicts.values()
                assert verdict.violated is None and verdict.status != "undecided", (variant, case)
    assert unproved
    assert answer_of_cvc5(report.obligations[name]) != "sat"
