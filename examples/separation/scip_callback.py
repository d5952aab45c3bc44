"""A cut callback in PySCIPOpt, for items that share a machine. It needs no Pyomo.

tighten fit examples/models/lots.py T=2..3 "demand[T]=1..9" --max-cases 12 --out item_rows.py
python examples/separation/scip_callback.py item_rows.py
"""

import runpy
import sys
from random import Random

from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Model, Sepa, quicksum


class ItemCuts(Sepa):
    """Hands SCIP the rows that each item's part of the LP solution violates."""

    def __init__(self, separate, items, demands):
        self.separate, self.items, self.demands, self.cuts = separate, items, demands, 0

    def sepaexeclp(self):
        scip, result = self.model, SCIP_RESULT.DIDNOTFIND
        for item, demand in zip(self.items, self.demands, strict=True):
            columns = {key: scip.getTransformedVar(x) for key, x in item.items()}
            point = {key: scip.getSolVal(None, x) for key, x in columns.items()}
            for row in self.separate(point, T=len(demand), demand=demand):
                lhs = row.rhs if row.sense == "==" else None
                cut = scip.createEmptyRowSepa(self, row.family, lhs=lhs, rhs=row.rhs, local=False)
                for key, coefficient in row.terms.items():
                    scip.addVarToRow(cut, columns[key], coefficient)
                infeasible = scip.addCut(cut)
                scip.releaseRow(cut)
                if infeasible:
                    return {"result": SCIP_RESULT.CUTOFF}
                self.cuts, result = self.cuts + 1, SCIP_RESULT.SEPARATED
        return {"result": result}


def plant(demands, capacity):
    """The model, and each item's variables by the keys of the rows. Stock costs 1, and a set-up 300."""
    scip, items, periods = Model(), [], range(len(demands[0]))
    for demand in demands:
        item, before = {}, 0
        for t in periods:
            make = item["make", (t,)] = scip.addVar()
            stock = item["stock", (t,)] = scip.addVar(obj=1)
            set_up = item["set_up", (t,)] = scip.addVar(obj=300, vtype="B")
            scip.addCons(before + make == demand[t] + stock)
            scip.addCons(make <= sum(demand[t:]) * set_up)
            before = stock
        scip.addCons(before == 0)
        items.append(item)
    for t in periods:
        scip.addCons(quicksum(item["make", (t,)] for item in items) <= capacity)
    scip.hideOutput()
    # SCIP's own cuts are off, so that the count of nodes shows what these do.
    scip.setSeparating(SCIP_PARAMSETTING.OFF)
    return scip, items


def main(module):
    random = Random(0)
    demands = [[random.choice([0, random.randint(20, 120)]) for _ in range(12)] for _ in range(3)]
    loose, _ = plant(demands, capacity=240)
    loose.optimize()
    print(f"without cuts: cost {loose.getObjVal():.2f}, {loose.getNTotalNodes()} nodes")

    scip, items = plant(demands, capacity=240)
    separator = ItemCuts(module["separate"], items, demands)
    scip.includeSepa(separator, "items", "rows of each item's hull", priority=1000, freq=1)
    scip.optimize()
    print(f"with {separator.cuts} cuts: cost {scip.getObjVal():.2f}, {scip.getNTotalNodes()} nodes")
    assert separator.cuts
    assert abs(scip.getObjVal() - loose.getObjVal()) < 1e-3


if __name__ == "__main__":
    main(runpy.run_path(sys.argv[1]))
