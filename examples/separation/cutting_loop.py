"""A root cutting loop on Pyomo with HiGHS, for items that share a machine.

tighten fit examples/models/lots.py T=2..3 "demand[T]=1..9" --max-cases 12 --out item_rows.py
python examples/separation/cutting_loop.py item_rows.py
"""

import runpy
import sys
from pathlib import Path
from random import Random

import pyomo.environ as pyo

item = runpy.run_path(str(Path(__file__).resolve().parents[1] / "models/lots.py"))["build"]


def relaxed_plant(demands, capacity):
    """The LP relaxation. Stock costs 1 a period, and a set-up costs 300."""
    T = len(demands[0])
    m = pyo.ConcreteModel()
    m.item = pyo.Block(range(len(demands)))
    for block, demand in zip(m.item.values(), demands, strict=True):
        block.transfer_attributes_from(item(T, demand))
        block.set_up.domain = pyo.UnitInterval
    m.capacity = pyo.Constraint(range(T), rule=lambda m, t: sum(m.item[:].make[t]) <= capacity)
    m.cost = pyo.Objective(expr=sum(m.item[:].stock[:]) + 300 * sum(m.item[:].set_up[:]))
    return m


def cutting_loop(m, demands, separate):
    """Solve and add violated rows until there are none. Yields each round's bound and number of cuts."""
    solver = pyo.SolverFactory("highs")
    m.cuts = pyo.ConstraintList()
    while True:
        solver.solve(m)
        before = len(m.cuts)
        for block, demand in zip(m.item.values(), demands, strict=True):
            columns = {(x.local_name, (t,)): x[t] for x in block.component_objects(pyo.Var) for t in x}
            point = {key: x.value for key, x in columns.items()}
            for row in separate(point, T=len(demand), demand=demand):
                left = sum(coefficient * columns[key] for key, coefficient in row.terms.items())
                m.cuts.add(left == row.rhs if row.sense == "==" else left <= row.rhs)
        yield pyo.value(m.cost), len(m.cuts) - before
        if len(m.cuts) == before:
            return


def main(module):
    random = Random(0)
    demands = [[random.choice([0, random.randint(20, 120)]) for _ in range(15)] for _ in range(4)]
    m = relaxed_plant(demands, capacity=320)
    for bound, cuts in cutting_loop(m, demands, module["separate"]):
        print(f"bound {bound:9.2f}, {cuts:2} cuts")

    at_once = relaxed_plant(demands, capacity=320)
    for block, demand in zip(at_once.item.values(), demands, strict=True):
        module["add_to"](block, T=len(demand), demand=demand)
    pyo.SolverFactory("highs").solve(at_once)
    print(f"bound {pyo.value(at_once.cost):9.2f} from add_to")
    assert abs(pyo.value(at_once.cost) - pyo.value(m.cost)) < 1e-3


if __name__ == "__main__":
    main(runpy.run_path(sys.argv[1]))
