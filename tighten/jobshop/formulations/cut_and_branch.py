"""The disjunctive model, strengthened by the cutting-plane loop before the solver branches."""

from dataclasses import dataclass

from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.shop import Shop
from tighten.jobshop.formulations.big_m import DISJUNCTIVE
from tighten.jobshop.formulations.cuts import KINDS
from tighten.jobshop.formulations.cutting_planes import add_cuts
from tighten.jobshop.formulations.running import check_buildable, run_model
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import in_parallel


@dataclass(frozen=True)
class CutAndBranch:
    """The loop for up to a third of the time, and then the solver on the model with its cuts."""

    def objection(self, shop: Shop, objective: Objective) -> str | None:
        if objective is not Objective.MAKESPAN:
            return "its cuts are for the makespan; try disjunctive"
        return DISJUNCTIVE.objection(shop, objective)

    def run(self, search: Search) -> None:
        check_buildable(search, DISJUNCTIVE, "disjunctive-cuts")
        in_parallel(search, _cut_and_branch, patient=True)


def _cut_and_branch(search: Search) -> None:
    model = DISJUNCTIVE.build(search.shop, Objective.MAKESPAN, search.schedule)
    add_cuts(search, model, tuple(KINDS), search.remaining / 3)
    run_model(search, model)


CUT_AND_BRANCH = CutAndBranch()
