"""Fits one lot-sizing item, and tightens Trigeiro's capacitated instances with its module.

    python benchmarks/lots.py DATA [--module FILE.py]

DATA is a folder with the instance files of Trigeiro, Thomas and McClain (1989). Prints Markdown.
"""

import argparse
import runpy
import time
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pyomo.environ as pyo

import tighten

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
ITEM = EXAMPLES / "models/lots.py"
GRID = {"T": "3..5", "demand[T]": "1..9"}
item = runpy.run_path(str(ITEM))["build"]
cutting_loop = runpy.run_path(str(EXAMPLES / "separation/cutting_loop.py"))["cutting_loop"]


def relaxed_plant(path: Path) -> tuple[pyo.ConcreteModel, list[list[int]]]:
    """The LP relaxation of an instance, and each item's demands."""
    numbers = path.read_text().split()
    count, T, capacity = int(numbers[0]), int(numbers[1]), int(numbers[3])
    facts, table = [*map(float, numbers[4 : 4 + 4 * count])], numbers[4 + 4 * count :]
    demands = [[*map(int, table[at : count * T : count])] for at in range(count)]
    m = pyo.ConcreteModel()
    m.item = pyo.Block(range(count))
    loads, cost = [0] * T, 0
    for at, block in m.item.items():
        unit_time, holding, set_up_time, set_up_cost = facts[4 * at : 4 * at + 4]
        block.transfer_attributes_from(item(T, demands[at]))
        block.set_up.domain = pyo.UnitInterval
        for t in range(T):
            loads[t] += unit_time * block.make[t] + set_up_time * block.set_up[t]
            cost += holding * block.stock[t] + set_up_cost * block.set_up[t]
    m.capacity = pyo.Constraint(range(T), rule=lambda _, t: loads[t] <= capacity)
    m.cost = pyo.Objective(expr=cost)
    return m, demands


def bounds(folder: Path, module: SimpleNamespace) -> None:
    print("| Instance | Loose | With `add_to` | Its rows | With `separate` | Its cuts | Rounds |")
    print("|---|---|---|---|---|---|---|")
    for path in sorted(folder.iterdir()):
        m, demands = relaxed_plant(path)
        blocks = zip(m.item.values(), demands, strict=True)
        # The relaxation lacks the premise that set-ups are binary.
        added = sum(sum(module.add_to(b, T=len(d), demand=d, verify=False).values()) for b, d in blocks)
        pyo.SolverFactory("highs").solve(m)
        rounds = list(cutting_loop(*relaxed_plant(path), module.separate))
        cuts = sum(count for _, count in rounds)
        print(
            f"| {path.name} | {rounds[0][0]:,.2f} | {pyo.value(m.cost):,.2f} | {added:,} | "
            f"{rounds[-1][0]:,.2f} | {cuts:,} | {len(rounds)} |",
            flush=True,
        )


def separation_time(module: SimpleNamespace, T: int = 200) -> None:
    """At the loose model's LP optimum: each period makes its own demand, on as little set-up as it may."""
    random = Random(0)
    demand = [random.randint(1, 200) for _ in range(T)]
    point = {}
    for t in range(T):
        values = {"make": float(demand[t]), "stock": 0.0, "set_up": demand[t] / sum(demand[t:])}
        point |= {(name, (t,)): value for name, value in values.items()}
    seconds = []
    for _ in range(9):
        started = time.process_time()
        rows = module.separate(point, T=T, demand=demand)
        seconds.append(time.process_time() - started)
    print(f"\nSeparating one item of {T} periods gives {len(rows)} rows in {median(seconds):.3f} s of CPU.")


def replacing_time(module: SimpleNamespace) -> None:
    demand, seconds = [t * t % 17 for t in range(52)], []
    for replace in (False, True):
        m, started = item(52, demand), time.process_time()
        module.add_to(m, T=52, demand=demand, replace=replace)
        seconds.append(time.process_time() - started)
    print(f"A year with replace takes {seconds[1]:.2f} s, {seconds[1] / seconds[0]:.0f} times a plain call.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--module", type=Path, help="use this module, or write it if it is not there")
    args = parser.parse_args()
    with TemporaryDirectory() as scratch:
        path = args.module or Path(scratch, "rows.py")
        if not path.exists():
            tighten.fit(ITEM, GRID, out=path, cache=False)
        module = SimpleNamespace(**runpy.run_path(str(path)))
    bounds(args.data, module)
    separation_time(module)
    replacing_time(module)


if __name__ == "__main__":
    main()
