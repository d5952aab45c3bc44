"""Diagrams and their three forms, against the exact hulls of the same blocks."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from small_milps import cuts_off_a_solution, random_milp

from porta_like.errors import EngineError
from tighten.hulls.direct import feasible_generators
from tighten.milp.arrays import problem_of
from tighten.milp.formulation import Formulation, Objective, Row, Variable
from tighten.strengthening.block import Diagrams
from tighten.strengthening.blocks.restriction import Detail
from tighten.strengthening.certificate import Embedding
from tighten.strengthening.diagrams.diagram import Diagram
from tighten.strengthening.forms.facets import Facets
from tighten.strengthening.forms.flows import flow_rows
from tighten.strengthening.forms.rounding import rounded_cut
from tighten.strengthening.matrix import Matrix
from tighten.strengthening.relaxation import Relaxation
from tighten.strengthening.trusted.checker import Checker


def block_of(model, columns=None, detail=Detail.EXACT):
    matrix = Matrix(model)
    columns = range(len(model.variables)) if columns is None else columns
    block = Diagrams().block(matrix, np.array(columns), detail, 1e7)
    return block, Checker(model, matrix.lower, matrix.upper, matrix.integer)


def random_cuts(block, seed, count=4):
    directions = np.random.default_rng(seed).normal(size=(count, len(block.columns)))
    return [cut for direction in directions if (cut := rounded_cut(block.diagram, direction))]


@pytest.mark.parametrize("detail", Detail)
def test_flows_and_cuts_pass_the_check_and_keep_every_solution(detail):
    built = 0
    for seed in range(30):
        model = random_milp(100 * detail + seed, blocks=1, width=6)
        # Some columns stay outside, so that rows stick out.
        block, checker = block_of(model, random.Random(seed).sample(range(6), 5 + seed % 2), detail)
        if block:
            built += 1
            flows = flow_rows(block.diagram, block.visible)
            rows = checker.rows_of(block.claim(*flows), 6) + checker.rows_of(
                block.claim(random_cuts(block, seed)), 6
            )
            assert not cuts_off_a_solution(model, rows, len(flows.arcs)), seed
    assert built >= 15


def bounded_models(count):
    models = (random_milp(seed, blocks=1, width=5) for seed in range(10 * count))
    return [m for m in models if all(None not in (v.lower, v.upper) for v in m.variables)][:count]


@pytest.mark.parametrize("form", ["flows", "facets"])
def test_the_rows_give_the_hull(form):
    gaps = 0
    for model in bounded_models(40):
        block, checker = block_of(model)
        if not block:
            continue
        lp = Relaxation(problem_of(model))
        lp.solve(math.inf)
        loose = lp.bound
        if form == "flows":
            flows = flow_rows(block.diagram, block.visible)
            lp.add(checker.rows_of(block.claim(*flows), 5), len(flows.arcs))
            lp.solve(math.inf)
        else:
            facets = Facets(block.diagram, block.visible)
            while rows := facets.violated(lp.point[block.columns], math.inf):
                lp.add(checker.rows_of(block.claim(rows), 5))
                lp.solve(math.inf)
        optimum = min(sum(a * x[j] for j, a in model.objective.terms) for x in feasible_generators(model)[0])
        assert lp.bound == pytest.approx(float(optimum), abs=2e-3)
        gaps += loose < optimum - 0.01
    assert gaps >= 10


def spoilt(claim, draw):
    """The claim with one number changed, and its cuts made as strong as the changed graph would allow."""
    system, graph = claim.embedding.system, claim.graph
    target = draw.choice(["rhs", "bound", "ray", "integer", "row", *graph._fields])
    k = draw.randrange(len(system.lower))
    if target in graph._fields:
        array = getattr(graph, target).copy()
        if array.size:
            array.flat[draw.randrange(array.size)] += draw.choice([-2, -1, 1, 2])
        graph = graph._replace(**{target: array})
    elif target == "rhs":
        i = draw.randrange(len(system.rows))
        system = system._replace(rows=tuple((t, b - (n == i)) for n, (t, b) in enumerate(system.rows)))
    elif target == "bound":
        system = system._replace(upper=tuple(u - (j == k) for j, u in enumerate(system.upper)))
    elif target == "ray":
        system = system._replace(rays=(0,) * len(system.rays))
    elif target == "integer":
        system = system._replace(integer=(True,) * len(system.rays))
    embedding = Embedding(system, claim.embedding.columns, claim.embedding.sources)
    rows = [replace(row, rhs=row.rhs - 1) for row in claim.rows] if target == "row" else claim.rows
    return replace(claim, embedding=embedding, graph=graph, rows=tuple(rows)), target


def test_the_check_passes_no_false_claim():
    """Cuts are taken from a spoilt diagram, as a faulty search would take them."""
    false = 0
    for seed in range(30):
        model, draw = random_milp(seed, blocks=1, width=6), random.Random(seed)
        block, _ = block_of(model)
        for attempt in range(8 if block else 0):
            claim, target = spoilt(block.claim(random_cuts(block, seed)), draw)
            system = claim.embedding.system
            if target in ("rhs", "bound", "ray", "integer") and all(
                map(int.__le__, system.lower, system.upper)
            ):
                diagram = Diagram.of(system, 5000, exact=True)
                if not diagram or not len(diagram.arcs):
                    continue
                cuts = random_cuts(replace(block, diagram=diagram), attempt, count=12)
                claim = replace(claim, graph=diagram.graph, rows=tuple(cuts))
            elif target != "row":
                claim = replace(
                    claim, rows=tuple(replace(row, rhs=row.rhs - attempt % 2) for row in claim.rows)
                )
            columns = claim.embedding.columns
            rows = [Row(tuple((columns[j], a) for j, a in row.terms), "<=", row.rhs) for row in claim.rows]
            if cuts_off_a_solution(model, rows):
                false += 1
                with pytest.raises(EngineError, match="exact check"):
                    block_of(model)[1].rows_of(claim, 6)
    assert false >= 30


def binaries(count):
    return tuple(Variable("x", (j,), True, Fraction(0), Fraction(1), f"x[{j}]") for j in range(count))


def test_the_check_refuses_a_diagram_that_lacks_a_branch():
    model = Formulation(binaries(3), (Row(((0, 2), (1, 2), (2, 2)), "<=", 3),))
    block, checker = block_of(model)
    for arc in block.diagram.arcs:
        head = block.diagram.graph.head.copy()
        head[arc] = -1
        claim = replace(block.claim([]), graph=block.diagram.graph._replace(head=head))
        with pytest.raises(EngineError, match=r"may miss a solution|astray"):
            checker.rows_of(claim, 3)


def test_the_check_refuses_a_leaf_that_lacks_a_vertex():
    shares = tuple(Variable("y", (j,), False, Fraction(0), Fraction(2), f"y[{j}]") for j in range(3))
    model = Formulation((*binaries(1), *shares), (Row(((0, -3), (1, 1), (2, 1), (3, 1)), "<=", 0),))
    block, checker = block_of(model)
    graph = block.diagram.graph
    leaf = np.diff(graph.first_arc).argmax()
    arcs = range(graph.first_arc[leaf], graph.first_arc[leaf + 1])
    assert len(arcs) == 10  # The origin, 2 on one axis, and 2 and 1 on two axes.
    for arc in arcs:
        spans = graph.entry_spans.copy()
        spans[arc] = spans[arcs[0] if arc != arcs[0] else arcs[1]]
        with pytest.raises(EngineError, match="lacks a vertex"):
            checker.rows_of(replace(block.claim([]), graph=graph._replace(entry_spans=spans)), 4)


def test_the_check_refuses_bounds_and_integers_that_do_not_follow():
    stock = Variable("s", (), False, Fraction(0), None, "s")
    model = Formulation((*binaries(2), stock), (Row(((0, 2), (1, 3), (2, -2)), "==", 0),))
    Checker(model, [0, 0, 0], [1, 1, 3], [True, True, False])
    with pytest.raises(EngineError, match="bound does not follow"):
        Checker(model, [0, 0, 0], [1, 1, 2], [True, True, False])
    with pytest.raises(EngineError, match="need not be an integer"):
        Checker(model, [0, 0, 0], [1, 1, 3], [True, True, True])


def test_rounded_data_keeps_the_solutions_that_solvers_accept():
    thirds = Row.scaled(dict.fromkeys(range(4), Fraction("0.3333333")), "==", 1)
    block, _ = block_of(Formulation(binaries(4), (thirds,), Objective(())))
    assert block.diagram.best_point(np.ones(4)).sum() == 3
