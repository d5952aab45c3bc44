"""A model that another program has written as a file has the hull of the original."""

import random
import warnings
from fractions import Fraction

import highspy
import pulp
import pyomo.environ as pyo
import pytest

from tighten.milp.formulation import Formulation, Variable
from tighten.milp.matrices import ranged_rows
from tighten.milp.reading import read_formulation
from tighten.workbench.hull import hull_of

SEEDS = range(40)
NAMES = ["x", "y_1", "gen", "bin", "end", "RHS", "e1", "free"]


def random_model(seed):
    """Variables, and rows as coefficients with a lower and an upper end. The origin is often feasible."""
    draw = random.Random(seed)

    def number(low, high):
        divisor = draw.choice([1, 1, 1, 10, 3, 7, 73])
        return Fraction(draw.randint(low * divisor, high * divisor), divisor)

    variables = []
    for name in draw.sample(NAMES, draw.randint(2, 4)):
        integer = draw.random() < 0.6
        ends = [
            (0, 1),
            (0, 1),
            (0, None),
            (-2, 3),
            (1, 1),
            (None, 2),
            (-3, -1),
            (None, -1),
            (None, None),
            (0, 0),
        ]
        lower, upper = draw.choice(ends if integer else [*ends, (number(-2, 0), number(0, 3))])
        variables.append(Variable(name, (), integer, lower, upper, name))
    rows = [({j: 1}, -4, 4) for j in range(len(variables))]
    for _ in range(draw.randint(1, 3)):
        terms = {j: number(-3, 3) or 1 for j in draw.sample(range(len(variables)), 2)}
        low, high = number(-6, 0), number(1, 6)
        rows.append((terms, *draw.choice([(low, None), (None, high), (None, high), (low, high), (0, 0)])))
    return variables, rows


def floats(*ends, infinite=(None, None)):
    return [other if end is None else float(end) for end, other in zip(ends, infinite, strict=True)]


def by_pyomo(path, variables, rows):
    m = pyo.ConcreteModel()
    x = []
    for v in variables:
        binary = v.integer and v.lower in (0, 1) and v.upper in (0, 1)
        domain = pyo.Binary if binary else pyo.Integers if v.integer else pyo.Reals
        m.add_component(v.label, pyo.Var(domain=domain, bounds=tuple(floats(v.lower, v.upper))))
        x.append(m.component(v.label))
    m.rows = pyo.ConstraintList()
    for terms, *ends in rows:
        low, high = floats(*ends)
        m.rows.add((low, sum(float(a) * x[j] for j, a in terms.items()), high))
    m.cost = pyo.Objective(expr=x[0] + 7, sense=pyo.maximize)
    m.write(str(path), io_options={"symbolic_solver_labels": True})
    return [variable.name for variable in x]


def by_pulp(path, variables, rows):
    problem = pulp.LpProblem("model", pulp.LpMaximize)
    x = [
        pulp.LpVariable(v.label, *floats(v.lower, v.upper), "Integer" if v.integer else "Continuous")
        for v in variables
    ]
    problem += x[0] + 7
    for terms, low, high in rows:
        total = pulp.lpSum(float(a) * x[j] for j, a in terms.items())
        if low is not None:
            problem += total == float(low) if low == high else total >= float(low)
        if high is not None and low != high:
            problem += total <= float(high)
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))
    return [variable.name for variable in x]


def by_highs(path, variables, rows):
    highs = highspy.Highs()
    highs.silent()
    infinite = (-highspy.kHighsInf, highspy.kHighsInf)
    for j, v in enumerate(variables):
        highs.addCol(float(j == 0), *floats(v.lower, v.upper, infinite=infinite), 0, [], [])
        highs.passColName(j, v.label)
        highs.changeColIntegrality(j, highspy.HighsVarType(int(v.integer)))
    for terms, *ends in rows:
        highs.addRow(
            *floats(*ends, infinite=infinite), len(terms), list(terms), list(map(float, terms.values()))
        )
    highs.setMaximize()
    highs.writeModel(str(path))
    return [v.label for v in variables]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("write", [by_pyomo, by_pulp, by_highs])
def test_the_hull_is_that_of_the_original(tmp_path, write, suffix):
    feasible = 0
    for seed in SEEDS:
        variables, rows = random_model(seed)
        original = Formulation(tuple(variables), tuple(row for entry in rows for row in ranged_rows(*entry)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            labels = write(path := tmp_path / f"m{suffix}", variables, rows)
            formulation = read_formulation(path)
        hull = hull_of(formulation)
        order = [[v.label for v in hull.variables].index(label) for label in labels]
        found = {tuple(vertex[j] for j in order) for vertex in hull.vertices}
        assert found == set(hull_of(original).vertices), seed
        assert formulation.objective.maximize
        feasible += bool(found)
    assert feasible > len(SEEDS) // 2
