"""Seeded small MILPs made of blocks, and an oracle for added rows that lists the solutions."""

import random
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.optimize import linprog

from tighten.hulls.direct import feasible_generators
from tighten.milp.formulation import Formulation, Objective, Variable
from tighten.milp.matrices import ranged_rows

DOMAINS = [
    *[(True, 0, 1)] * 6,
    (True, -1, 2),
    (True, 0, None),
    (False, 0, None),
    (False, None, 3),
    (False, Fraction(-1, 2), Fraction(7, 3)),
    (False, None, None),
]
_generators = lru_cache(maxsize=1)(feasible_generators)


def random_milp(seed, blocks=2, width=4):
    """Blocks with rows of their own, and one that links them. It has a solution and a bounded objective."""
    draw = random.Random(seed)
    variables, rows, costs, solution = [], [], {}, []

    def number():
        if draw.random() < 0.05:
            return Fraction(repr(draw.uniform(-5, 5)))
        return Fraction(draw.choice([-5, -3, -2, -1, 1, 2, 3, 4]), draw.choice([1, 1, 1, 1, 2, 10]))

    def add_row(columns, equation=False):
        terms = {j: number() for j in columns}
        value = sum(a * solution[j] for j, a in terms.items())
        upper = value if equation else value + Fraction(draw.randint(0, 4), 2)
        rows.extend(ranged_rows(terms, value if equation else None, upper))

    for block in range(blocks):
        own = range(len(variables), len(variables) + width)
        for j in own:
            integer, *ends = draw.choice(DOMAINS) if j - own[0] > 1 else DOMAINS[0]
            lower, upper = (None if end is None else Fraction(end) for end in ends)
            name = "abcdefgh"[j - own[0]]
            variables.append(Variable(name, (block,), integer, lower, upper, f"{name}[{block}]"))
            solution.append(draw.randint(0, 1))
            if lower is not None and upper is not None:
                costs[j] = draw.choice([-7, -4, -3, 2, 5])
            elif lower is not None or upper is not None:
                costs[j] = draw.randint(1, 5) * (1 if upper is None else -1)
        for _ in range(draw.randint(2, width)):
            add_row(draw.sample(own, draw.randint(2, min(width, 4))), equation=draw.random() < 0.15)
    add_row(range(0, len(variables), width))
    return Formulation(tuple(variables), tuple(rows), Objective(tuple(sorted(costs.items()))))


def cuts_off_a_solution(model, rows, helpers=0):
    """Whether some vertex or ray of the model's hull breaks the rows, whatever the helpers are."""
    points, rays, lines = _generators(model)
    width = len(model.variables)
    plain = [row for row in rows if all(j < width for j, _ in row.terms)]
    directions = [*rays, *lines, *(tuple(-x for x in line) for line in lines)]
    for row in rows:
        for direction in directions:
            growth = row.activity((*direction, *[0] * helpers))
            if growth > 0 or (growth and row.sense == "=="):
                return True
    for row in plain:
        if any(
            row.activity(x) > row.rhs or (row.sense == "==" and row.activity(x) < row.rhs) for x in points
        ):
            return True
    return helpers > 0 and not all(_has_helpers(rows, point, helpers) for point in points)


def _has_helpers(rows, point, helpers):
    left, right = [], []
    for row in rows:
        size = max((abs(a) for _, a in row.terms), default=1)
        vector = np.zeros(helpers)
        for j, a in row.terms:
            if j >= len(point):
                vector[j - len(point)] = a / size
        rest = float((row.rhs - row.activity((*point, *[0] * helpers))) / size)
        left += [vector, -vector] if row.sense == "==" else [vector]
        right += [rest, -rest] if row.sense == "==" else [rest]
    return linprog(np.zeros(helpers), A_ub=left, b_ub=right, bounds=(0, 1)).status == 0
