"""From a loose model to generated rows to a solved shop, and then a slow model strengthened as it stands."""

import runpy
import time
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import pyomo.environ as pyo

import tighten
from tighten.builtin.operations import operation
from tighten.jobshop import read_shop

SLOTS = 30


def loose_shop(shop):
    """Yan's model: a copy of the one-operation model for each operation, on its first machine type."""
    m = pyo.ConcreteModel()
    steps = [(j, *next(iter(times.items()))) for j, job in enumerate(shop.jobs) for times in job.operations]
    m.operation = pyo.Block(range(len(steps)))
    m.tardiness = pyo.Var(range(len(shop.jobs)), domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    ready = [job.release for job in shop.jobs]
    for block, (j, _, p) in zip(m.operation.values(), steps, strict=True):
        block.transfer_attributes_from(operation(p, SLOTS))
        m.rows.add(block.b >= ready[j] + 1)
        ready[j] = block.c
    for j, job in enumerate(shop.jobs):
        m.rows.add(m.tardiness[j] >= ready[j] - job.due)
    for machine, units in shop.machines.items():
        blocks = [m.operation[o] for o, step in enumerate(steps) if step[1] == machine]
        for k in range(1, SLOTS + 1):
            m.rows.add(sum(block.delta[k] for block in blocks) <= units)
    m.cost = pyo.Objective(expr=sum(float(job.weight) * m.tardiness[j] for j, job in enumerate(shop.jobs)))
    return m, [p for *_, p in steps]


def report(title, model):
    relaxed = pyo.TransformationFactory("core.relax_integer_vars").create_using(model)
    pyo.SolverFactory("appsi_highs").solve(relaxed)
    started = time.perf_counter()
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
    seconds = time.perf_counter() - started
    print(f"{title:20}{pyo.value(relaxed.cost):10.1f}{pyo.value(model.cost):10.1f}{seconds:10.1f}")


engine = "cdd" if find_spec("cdd") else "lrs"
print(f"== 1. The hull of one operation with p=3, K=8, by the paper's method, through {engine}\n")
print(tighten.hull("operation", p=3, K=8, method="vertices", engine=engine))

print("\n== 2. A fit over p=1..4, K=7..10, by the same method and engine\n")
with TemporaryDirectory() as folder:
    out = Path(folder, "families.py")
    print(tighten.fit("operation", p="1..4", K="7..10", method="vertices", engine=engine, out=out))
    families = runpy.run_path(str(out))

print("\n== 3. The generated module, at parameters far from that grid\n")
rows = families["rows"](p=12, K=300)
print(f"rows(p=12, K=300) gives {len(rows)} rows of the families {', '.join(families['FAMILIES'])}.")

shop = read_shop(Path(__file__).parent / "shops" / "demo.json")
print(f"\n== 4. A shop of {len(shop.jobs)} jobs in HiGHS, for weighted tardiness\n")
print(f"{'':20}{'LP bound':>10}{'optimum':>10}{'seconds':>10}")
report("without the module", loose_shop(shop)[0])
model, lengths = loose_shop(shop)
for block, p in zip(model.operation.values(), lengths, strict=True):
    families["add_to"](block, p=p, K=SLOTS)
report("with the module", model)

print("\n== 5. A slow model as it stands: channels for radio masts\n")
radio = runpy.run_path(str(Path(__file__).parent / "slow" / "radio.py"))["build"]
strong = radio(masts=14, channels=5)
found = tighten.strengthen(strong)
found.add_to(strong)
print(f"{found}\n\n{'':20}{'LP bound':>10}{'optimum':>10}{'seconds':>10}")
report("as it stands", radio(masts=14, channels=5))
report("strengthened", strong)
